"""Sources of voltage and current."""

from abc import ABC, abstractmethod
from typing import NamedTuple

DISCHARGED_BELOW = 1.0  # volts


class Reading(NamedTuple):
    voltage: float
    current: float
    flag: int = 0


class Source(ABC):
    """Anything that can put energy into the device or the heater."""

    @abstractmethod
    def beyond_envelope(self, voltage: float, current: float) -> str | None:
        """Why it cannot give these magnitudes together, such as "gives at most 32 V"."""

    @abstractmethod
    def is_on(self) -> bool:
        """Asks the instrument."""

    @abstractmethod
    def switch_off(self) -> None:
        """Must work from any state, and leave the instrument's other channels alone."""

    def was_left_on(self) -> bool:
        """Whether it is on in a way that a freshly powered instrument is not."""
        return self.is_on()

    def residual_voltage(self) -> float:
        """What is still on the terminals after switching off."""
        return 0.0

    def is_discharged(self, time_constant: float) -> bool:
        """After switching off. ``time_constant`` is that of a bus across it, or 0 if unknown."""
        return abs(self.residual_voltage()) < DISCHARGED_BELOW


class VoltageSource(Source):
    meter_error = 0.3  # the volts by which a reading may be off, at any level

    @abstractmethod
    def apply(self, voltage: float, current_limit: float) -> None:
        """Set both levels and switch on."""

    @abstractmethod
    def adjust(self, voltage: float) -> None:
        """Change the voltage alone, in one message."""

    @abstractmethod
    def read(self) -> Reading: ...


class SmuChannel(VoltageSource):
    """Four quadrants, and readings that range themselves."""

    @abstractmethod
    def sense_remotely(self, four_wire: bool) -> None: ...


class PowerSupply(VoltageSource):
    """One quadrant."""

    max_voltage: float
    max_current: float

    def apply_for(self, voltage: float, current_limit: float, longest: float) -> None:
        """As ``apply``. A supply with a timer switches itself off after ``longest``."""
        self.apply(voltage, current_limit)

    def voltage(self) -> float:
        """Measured alone, where that takes fewer messages than ``read``."""
        return self.read().voltage

    def residual_voltage(self) -> float:
        """Its own capacitor, or a bus, stays charged."""
        return self.voltage()
