"""The date and time: the computer's, or a rehearsal's own."""

from datetime import UTC, datetime, timedelta
from typing import Protocol

from benchctl.clock import Clock, RealTime, StopRequest

_LONGEST_NAP = 10.0  # the computer may be suspended, or its clock set


class Calendar(Protocol):
    def now(self) -> datetime: ...

    def wait_until(self, moment: datetime) -> None: ...

    def spend(self, bench_time: float) -> None:
        """Take note that a run has used this many seconds."""


class RealCalendar:
    def __init__(self, stop: StopRequest) -> None:
        self._clock = Clock(RealTime(), stop)

    def now(self) -> datetime:
        return datetime.now(UTC)

    def wait_until(self, moment: datetime) -> None:
        while (left := (moment - self.now()).total_seconds()) > 0:
            self._clock.sleep(min(left, _LONGEST_NAP))

    def spend(self, bench_time: float) -> None:
        """They have passed already."""


class VirtualCalendar:
    def __init__(self, start: datetime) -> None:
        self._now = start.astimezone(UTC)

    def now(self) -> datetime:
        return self._now

    def wait_until(self, moment: datetime) -> None:
        self._now = max(self._now, moment)

    def spend(self, bench_time: float) -> None:
        self._now += timedelta(seconds=bench_time)
