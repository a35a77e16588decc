"""What an instrument can do, whoever made it. Drivers implement these, and roles use them."""

from abc import ABC, abstractmethod
from collections.abc import Collection
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray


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

    def residual_voltage(self) -> float:
        """What is still on the terminals after switching off."""
        return 0.0


class VoltageSource(Source):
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


@dataclass(frozen=True)
class TracerRange:
    """One load line of a curve tracer, with the full-scale readings that it offers."""

    power: float
    open_circuit_voltage: float
    resistance: float
    voltage_step: float
    voltage_scales: tuple[float, ...]
    current_scales: tuple[float, ...]
    counts: int

    def suits(self, voltage: float, current: float) -> bool:
        """Whether it reaches these levels and resolves them. A level of 0 is not tested."""
        finest_current = 20 * self.current_scales[0] / self.counts
        return (not voltage or 10 * self.voltage_step <= voltage <= self.open_circuit_voltage) and (
            not current or finest_current <= current <= self.current_scales[-1]
        )


@dataclass(frozen=True)
class Curve:
    """Points in order of rising magnitude."""

    voltage: NDArray[np.float64]
    current: NDArray[np.float64]
    flags: NDArray[np.uint8]


class Tracer(Source):
    ranges: tuple[TracerRange, ...]  # weakest first

    @abstractmethod
    def select_range(self, load_line: TracerRange, negative: bool) -> None:
        """Leaves the supply at zero."""

    @abstractmethod
    def set_scales(self, voltage: float, current: float) -> None: ...

    @abstractmethod
    def acquire(self, open_circuit_voltage: float, sweep: bool) -> Curve:
        """One pulse at this level, or a sweep from zero up to it."""


class Switch(ABC):
    @property
    @abstractmethod
    def relays(self) -> Collection[int]: ...

    @abstractmethod
    def close_only(self, relays: Collection[int]) -> None:
        """Open all others first, then close these, and read back."""


class Thermometer(ABC):
    @abstractmethod
    def use_pt100(self) -> None: ...

    @abstractmethod
    def temperature(self) -> float:
        """Kelvin, or NaN on an overload."""
