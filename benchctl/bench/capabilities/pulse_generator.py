"""Generators that play a two-level pattern once for each command, into a high impedance."""

from abc import abstractmethod
from typing import NamedTuple

from benchctl.bench.capabilities.source import Source


class Pattern(NamedTuple):
    """Each sample is ``high`` volts or zero, and lasts ``interval``. Both ends are zero."""

    samples: tuple[bool, ...]
    interval: float
    high: float

    @property
    def duration(self) -> float:
        return len(self.samples) * self.interval


class PatternGenerator(Source):
    max_voltage: float
    max_rate: float
    max_points: int

    @abstractmethod
    def load(self, pattern: Pattern) -> None:
        """With the output off."""

    @abstractmethod
    def wrong_settings(self, pattern: Pattern) -> list[str]:
        """Reads back all that keeps it from free-running, or resting high, once it is on."""

    @abstractmethod
    def switch_on(self) -> None: ...

    @abstractmethod
    def fire(self) -> None:
        """Starts every channel of the instrument that is loaded and on, together."""

    def beyond_envelope(self, voltage: float, current: float) -> str | None:
        return f"gives at most {self.max_voltage:g} V" if voltage > self.max_voltage else None
