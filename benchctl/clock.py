"""Time. Nothing else in benchctl sleeps, so a dry run can skip every wait."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from benchctl.errors import Interrupted


class TimeSource(Protocol):
    def now(self) -> float:
        """Seconds since this source was made."""

    def advance(self, seconds: float) -> None:
        """Let up to this much time pass."""


class RealTime:
    LONGEST_SLEEP = 0.05  # a signal is noticed between sleeps

    def __init__(self, elapsed: float = 0.0) -> None:
        self._start = time.monotonic() - elapsed

    def now(self) -> float:
        return time.monotonic() - self._start

    def advance(self, seconds: float) -> None:
        time.sleep(min(seconds, self.LONGEST_SLEEP))


class VirtualTime:
    def __init__(self) -> None:
        self._now = 0.0

    def now(self) -> float:
        return self._now

    def advance(self, seconds: float) -> None:
        self._now += seconds


@dataclass
class StopRequest:
    """Once ``reason`` is set, from any thread or signal handler, every wait raises."""

    reason: str | None = None

    def honour(self) -> None:
        if self.reason:
            raise Interrupted(self.reason)


class Situation(NamedTuple):
    """What a guardian needs to know, should this be the last that it hears."""

    energised: bool = True
    setup: str | None = None


@dataclass
class Heartbeat:
    """Shows that the engine is at work. Its waits beat, and so does its traffic on a link."""

    situation: Callable[[], Situation] = Situation
    listener: Callable[[Situation], None] | None = None

    def beat(self) -> None:
        if self.listener:
            self.listener(self.situation())


@dataclass
class _Task:
    period: float
    action: Callable[[], None]
    due: float


class Clock:
    """Waits, and runs periodic work from within its waits, on the caller's thread."""

    _TICK = 1e-9

    def __init__(self, source: TimeSource, stop: StopRequest | None = None) -> None:
        self._source = source
        self.now = source.now
        self.heartbeat = Heartbeat()
        self._tasks: list[_Task] = []
        self._next_due = math.inf
        self._stop = stop or StopRequest()
        self._undisturbed = False

    def every(self, period: float, action: Callable[[], None]) -> Callable[[], None]:
        """Run ``action`` periodically until the returned function is called."""
        task = _Task(period, action, self.now() + period)
        self._tasks.append(task)
        self._next_due = min(self._next_due, task.due)

        def cancel() -> None:
            self._tasks = [other for other in self._tasks if other is not task]

        return cancel

    def poll(self) -> None:
        """Honour a request to stop, and run the periodic work that is due."""
        self.heartbeat.beat()
        if self._undisturbed:
            return
        self._stop.honour()
        if self.now() + self._TICK >= self._next_due:
            self._run_due_tasks()

    def sleep(self, seconds: float) -> None:
        end = self.now() + seconds
        self.poll()
        while (now := self.now()) + self._TICK < end:
            wake = end if self._undisturbed or end < self._next_due else self._next_due
            self._source.advance(wake - now if wake > now else 0.0)
            self.poll()

    def wait_until(self, condition: Callable[[], bool], timeout: float, period: float) -> bool:
        """Test ``condition`` once a period. False if it never held within the time-out."""
        end = self.now() + timeout
        while not condition():
            if self.now() >= end:
                return False
            self.sleep(period)
        return True

    @contextmanager
    def undisturbed(self) -> Iterator[None]:
        """Waits inside neither stop nor run periodic work."""
        before, self._undisturbed = self._undisturbed, True
        try:
            yield
        finally:
            self._undisturbed = before

    def _run_due_tasks(self) -> None:
        self._undisturbed = True  # as undisturbed() does, for a tenth of the cost
        try:
            for task in self._tasks:
                if self.now() + self._TICK >= task.due:
                    task.action()
                    missed = (self.now() - task.due) // task.period
                    task.due += (missed + 1) * task.period if missed > 0 else task.period
        finally:
            self._undisturbed = False
        self._next_due = math.inf
        for task in self._tasks:
            if task.due < self._next_due:
                self._next_due = task.due
