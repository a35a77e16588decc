"""Instruments that measure an impedance, and may bias it."""

import cmath
from abc import abstractmethod
from typing import NamedTuple

from benchctl.bench.capabilities.source import Source
from benchctl.units import format_quantity
from benchctl.vocabulary import Flag


class Impedance(NamedTuple):
    value: complex
    flag: int = 0

    @classmethod
    def read_as(cls, resistance: float, reactance: float, flag: int = 0) -> "Impedance":
        value = complex(resistance, reactance)
        return cls(value, flag if cmath.isfinite(value) else flag | Flag.OVERFLOW)


class ImpedanceMeter(Source):
    """As a source it is its own DC bias, on High. Its own fixture correction is not used."""

    max_bias: float
    frequencies: tuple[float, float]
    tells_of_limited_bias = True  # by a reading's flag, or by tripping

    @abstractmethod
    def levels(self, frequency: float) -> tuple[float, float]:
        """The weakest and the strongest test signal, in volts rms."""

    @abstractmethod
    def tune(self, frequency: float, level: float) -> None: ...

    @abstractmethod
    def apply_bias(self, voltage: float) -> None:
        """Set the bias and switch it on."""

    @abstractmethod
    def measure(self) -> Impedance:
        """A reading that began after this call."""

    def beyond_envelope(self, voltage: float, current: float) -> str | None:
        return f"gives at most {self.max_bias:g} V of bias" if voltage > self.max_bias else None

    def beyond_signal(self, frequency: float, level: float) -> tuple[str, str] | None:
        """Which of the two it cannot give, and why."""
        for name, value, unit, (least, most) in (
            ("frequency", frequency, "Hz", self.frequencies),
            ("level", level, "V", self.levels(frequency)),
        ):
            if not least <= value <= most:
                asked, low, high = (format_quantity(own, unit) for own in (value, least, most))
                return name, f"{asked} is outside the analyser's {low} to {high}"
        return None

    def narrow_span(self, frequency: float) -> tuple[list[float], int]:
        """For one that can only sweep: a two-point sweep, and which point is this frequency."""
        below = frequency * (1 - 1e-3)
        if below >= self.frequencies[0]:
            return [below, frequency], 1
        return [frequency, frequency * (1 + 1e-3)], 0
