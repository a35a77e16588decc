"""Instruments that regulate a temperature by themselves."""

from abc import abstractmethod
from collections.abc import Iterator
from typing import NamedTuple

from benchctl.bench.capabilities.source import Source
from benchctl.bench.heater_entry import HeaterEntry


class Heating(NamedTuple):
    share: float  # of full power
    power: float


class TemperatureController(Source):
    highest: float
    lowest: float | None = None  # only one that can cool has it

    def beyond_envelope(self, voltage: float, current: float) -> str | None:
        return "is no electrical source"

    @abstractmethod
    def objections(self, entry: HeaterEntry) -> Iterator[tuple[str, str]]:
        """Each key of the bench file's heater that does not suit it, and why. It sends nothing."""

    @abstractmethod
    def prepare(self, entry: HeaterEntry) -> None:
        """After a reset, set up the sensor and the loop. The output stays off."""

    @abstractmethod
    def temperature(self) -> float:
        """Kelvin, or NaN if the sensor is lost."""

    @abstractmethod
    def hold(self, target: float, cut_out: float) -> None:
        """Set its own limit to ``cut_out``, which needs no computer, and only then switch on."""

    @abstractmethod
    def heating(self) -> Heating | None:
        """What it gives, if it can tell. It raises if it has stopped regulating."""
