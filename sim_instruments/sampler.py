"""Samples on a timer, of which only a few are worked out: the device relaxes smoothly between."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from benchctl.models.netlist import Array

from .instrument import Instrument
from .timeline import Process

# Of the time since the last change. A straight line is then within 6e-5 of any decay's amplitude.
GAP_SHARE = 0.03
LONGEST_GAP = 5.0  # seconds, so as to follow the heater


@dataclass
class Sampler:
    """``read`` takes a sample now, and is told its time.

    ``interpolate`` is told the times of samples that were passed over, and how far along the way
    from the last one that was read to the present each lies. ``finish`` follows the last sample.
    """

    instrument: Instrument
    first: float
    period: float
    count: int
    read: Callable[[float], None]
    interpolate: Callable[[Array, Array], None]
    finish: Callable[[], Process]

    def __post_init__(self) -> None:
        self._timeline = self.instrument.timeline
        self._taken = self._next_read = 0
        self._last_change = self.instrument.wiring.changed_at
        self._task = self.instrument.begin(self._run())

    def expect_change(self) -> None:
        """Call before anything jumps. The samples so far are taken, and the next one is read."""
        self._last_change = now = self._timeline.now
        if self._task.running and self._next_read > self._taken:
            self._pass_over(min(int((now - self.first) / self.period) + 1, self._next_read))
            self._next_read = self._taken
            self._task.cancel()
            self._task = self.instrument.begin(self._run())

    def stop(self) -> None:
        self.expect_change()
        self._task.cancel()

    def _run(self) -> Process:
        while self._taken < self.count:
            due = self.first + self._next_read * self.period
            yield max(due - self._timeline.now, 0.0)
            self._pass_over(self._next_read)
            self._taken = self._next_read = self._next_read + 1
            self.read(due)
            gap = min(GAP_SHARE * (due - self._last_change), LONGEST_GAP)
            self._next_read += max(min(int(gap / self.period), self.count - self._taken) - 1, 0)
        yield from self.finish()

    def _pass_over(self, until: int) -> None:
        if until > self._taken:
            times = self.first + np.arange(self._taken - 1, until, dtype=float) * self.period
            self._taken = until
            self.interpolate(times[1:], (times[1:] - times[0]) / (self._timeline.now - times[0]))
