"""What source-measure units share."""

import math
from abc import abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import nullcontext
from typing import ClassVar

import numpy as np

from benchctl.bench.capabilities.source import Reading, SmuChannel
from benchctl.bench.capabilities.timed_source import (
    PulsedSource,
    PulseTiming,
    PulseTrain,
    Record,
    Sampler,
)
from benchctl.clock import Clock
from benchctl.units import format_quantity
from benchctl.vocabulary import Flag

LINE_CYCLE = 0.02  # at 60 Hz a reading only ends sooner
_AT_LIMIT = 0.995
_QUIET_TIME = 0.5  # periodic work waits, as the first readings of a record are the fewest
_HIGHEST_LEVEL = 210.0  # volts, of any of these SMUs
_RAMP_STEP = 10.0
_RAMP_DWELL = 0.01


class Channel(SmuChannel):
    envelope: ClassVar[tuple[tuple[float, float], ...]]  # volts, rising, and the amperes up to each
    current_ranges: ClassVar[tuple[float, ...]]
    overrange: ClassVar[float] = 1.011  # the highest limit that a range holds, as a share of it
    least_limit: ClassVar[float] = 0.0

    def beyond_envelope(self, voltage: float, current: float) -> str | None:
        if 0 < current < self.least_limit:
            return f"has no current limit below {format_quantity(self.least_limit, 'A')}"
        for most_voltage, most_current in self.envelope:
            if voltage <= most_voltage:
                fits = current <= most_current
                return None if fits else f"gives at most {most_current:g} A at {voltage:g} V"
        return f"gives at most {self.envelope[-1][0]:g} V"

    def full_scale(self, current_limit: float) -> float:
        """Of the range that just holds the limit."""
        holding = (own for own in self.current_ranges if current_limit <= own * self.overrange)
        return next(holding, self.current_ranges[-1])


class PulsingChannel(Channel, PulsedSource):
    pulse_widths: ClassVar[tuple[float, float]]

    def pulses(self, timing: PulseTiming) -> PulseTrain:
        return _PulseTrain(self, timing)

    def beyond_pulses(self, voltage: float, current: float, timing: PulseTiming) -> str | None:
        return self.beyond_envelope(voltage, current)

    @abstractmethod
    def fire(self, voltages: Sequence[float], current_limit: float, timing: PulseTiming) -> Record:
        """As ``PulseTrain.fire``."""


class PacedChannel(Channel, Sampler):
    """The computer's clock starts each short burst of readings, and tells when it did."""

    longest_burst: ClassVar[float] = 0.0  # seconds for which its own timer may hold up the link
    clock: Clock
    _current_limit = 0.0

    def sample(self, voltage: float, current_limit: float, interval: float, count: int) -> Record:
        clock, at_once = self.clock, max(int(self.longest_burst / interval), 1)
        with clock.undisturbed():
            self.apply(voltage, current_limit)
            began = clock.now()
            aperture = self._fix_range(interval / 2)
        times: list[float] = []
        readings: list[Reading] = []
        while left := count - len(readings):
            start, burst = clock.now(), min(at_once, left)
            times += [start + index * interval + aperture / 2 for index in range(burst)]
            readings += self._take(burst, interval)
            due = start + burst * interval
            with clock.undisturbed() if due < began + _QUIET_TIME else nullcontext():
                clock.sleep(due - clock.now())
        return record(began, times, readings)

    @abstractmethod
    def _fix_range(self, longest_aperture: float) -> float:
        """Until the next ``apply`` or ``read``. Returns how long a reading then integrates."""

    @abstractmethod
    def _take(self, count: int, interval: float) -> list[Reading]: ...

    def _in_order(self, level: str, limit: str, current_limit: float) -> tuple[str, str]:
        """The lower of two limits holds while the level changes, so neither leaves the envelope."""
        before, self._current_limit = self._current_limit, current_limit
        return (level, limit) if current_limit > before > 0 else (limit, level)

    def _reading(self, voltage: float, current: float, is_limited: bool = False) -> Reading:
        if math.isnan(voltage + current):
            return Reading(voltage, current, Flag.OVERFLOW)
        is_limited |= abs(current) >= _AT_LIMIT * self._current_limit
        return Reading(voltage, current, Flag.COMPLIANCE if is_limited else 0)


class _PulseTrain(PulseTrain):
    def __init__(self, channel: PulsingChannel, timing: PulseTiming) -> None:
        self._channel = channel
        self._timing = timing

    def beyond_envelope(self, voltage: float, current: float) -> str | None:
        (width, period), (shortest, longest) = self._timing, self._channel.pulse_widths
        if width < shortest:
            return f"gives no pulse shorter than {format_quantity(shortest, 's')}"
        if width > longest:
            return f"gives no pulse longer than {format_quantity(longest, 's')}"
        if period < 2 * width:
            return "needs a period from twice the pulse's width"
        return self._channel.beyond_pulses(voltage, current, self._timing)

    def fire(self, voltages: Sequence[float], current_limit: float) -> Record:
        return self._channel.fire(voltages, current_limit, self._timing)

    def is_on(self) -> bool:
        return self._channel.is_on()

    def switch_off(self) -> None:
        self._channel.switch_off()


def record(began: float, times: Sequence[float], readings: Sequence[Reading]) -> Record:
    voltage, current, flags = np.array(readings, dtype=float).T
    return Record(began, np.array(times), voltage, current, flags.astype(np.uint8))


def steps_down(level: float, clock: Clock) -> Iterator[float]:
    """The levels on the way to 0 V, with a pause after each. None from a garbled ``level``."""
    steps = math.ceil(abs(level) / _RAMP_STEP) if abs(level) <= _HIGHEST_LEVEL else 0
    for remaining in reversed(range(steps)):
        yield level * remaining / steps
        clock.sleep(_RAMP_DWELL)
