"""Instruments that record a single shot. All levels are volts at an input's connector."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from benchctl.units import format_quantity


class Span(NamedTuple):
    low: float
    high: float


class Timebase(NamedTuple):
    """The least to record on each side of the trigger, and the longest time between samples."""

    before: float
    after: float
    interval: float


class Trigger(NamedTuple):
    channel: int
    level: float
    rising: bool


class Trace(NamedTuple):
    """``start`` is the first sample's time, counted from the trigger."""

    start: float
    interval: float
    volts: NDArray[np.float64]
    clipped: NDArray[np.bool_]


class Digitiser(ABC):
    inputs: int
    max_points: int

    @abstractmethod
    def configure(self, spans: Mapping[int, Span], timebase: Timebase, trigger: Trigger) -> None:
        """Each span includes zero. The inputs are DC, 1 Mohm, at full bandwidth, not deskewed."""

    @abstractmethod
    def arm(self) -> None:
        """For one record. Returns once a trigger would be accepted."""

    @abstractmethod
    def force_trigger(self) -> None: ...

    @abstractmethod
    def has_record(self) -> bool:
        """Whether one was completed since arming."""

    @abstractmethod
    def stop(self) -> None: ...

    @abstractmethod
    def fetch(self, channel: int) -> Trace: ...

    def beyond_record(self, timebase: Timebase) -> str | None:
        duration, most = timebase.before + timebase.after, self.max_points * timebase.interval
        if duration <= most:
            return None
        asked, held = format_quantity(duration, "s", 3), format_quantity(most, "s", 3)
        return f"a record of {asked} is longer than the {held} that the oscilloscope holds"
