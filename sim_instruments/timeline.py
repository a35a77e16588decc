"""The twin's time: what instruments do on their own, between one message and the next."""

import heapq
import itertools
import math
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from benchctl.clock import TimeSource

Process = Iterator[float]
"""Yields the seconds until it acts again, or infinity to wait for ``Timeline.wake``."""


@dataclass(slots=True)
class Task:
    process: Process
    then: Callable[[], None] | None = None
    running: bool = True

    def cancel(self) -> None:
        self.running = False


class SkippingTime:
    """Real time plus the waits that were skipped, for programs that sleep on their own."""

    def __init__(self) -> None:
        self._origin = time.monotonic()

    def now(self) -> float:
        return time.monotonic() - self._origin

    def advance(self, seconds: float) -> None:
        self._origin -= seconds


class Timeline:
    """Runs processes late but in order: while one acts, ``now`` is the moment it was due."""

    _TICK = 1e-7

    def __init__(self, source: TimeSource) -> None:
        self._source = source
        self.now = source.now()
        self._agenda: list[tuple[float, int, Task]] = []
        self._order = itertools.count()
        self._acting = False

    @property
    def next_event(self) -> float:
        return self._agenda[0][0] if self._agenda else math.inf

    def start(self, process: Process, then: Callable[[], None] | None = None) -> Task:
        """The process runs at once up to its first wait. ``then`` is called when it has ended."""
        task = Task(process, then)
        self.wake(task, next(process, 0.0))
        return task

    def wake(self, task: Task, delay: float = 0.0) -> None:
        if delay < math.inf:
            heapq.heappush(self._agenda, (self.now + delay, next(self._order), task))

    def catch_up(self) -> None:
        if not self._acting:
            self.wait_until(self.now)

    def spend(self, seconds: float, not_before: float = 0.0) -> None:
        start = self._source.now()
        if start < self.now or start < not_before:
            start = max(self.now, not_before)
        self.wait_until(start + seconds)

    def wait_until(self, moment: float) -> None:
        source = self._source
        while (present := source.now()) + self._TICK < moment:
            source.advance(moment - present)
        if present < moment:
            present = moment
        if self._agenda and self._agenda[0][0] <= present:
            self._act_until(present)
        self.now = present

    def _act_until(self, present: float) -> None:
        self._acting = True
        try:
            while self._agenda and self._agenda[0][0] <= present:
                self.now, _, task = heapq.heappop(self._agenda)
                if not task.running:
                    continue
                delay = next(task.process, None)
                if delay is None:
                    task.running = False
                    if task.then:
                        task.then()
                else:
                    self.wake(task, delay)
        finally:
            self._acting = False
