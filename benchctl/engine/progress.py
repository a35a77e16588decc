"""How far a run has come. The engine writes it, and a display reads it from another thread."""

import time
from collections.abc import Callable, Sequence


class Progress:
    """``timeline`` is when each call began in a rehearsal, and then when the last one ended.

    Without one, every call counts alike. Time left is wall time, also where the clock is virtual.
    """

    def __init__(
        self, calls: int, now: Callable[[], float], timeline: Sequence[float] = ()
    ) -> None:
        self.label = "connecting"
        self.starts: list[float] = []
        self.is_virtual = False
        self._calls = max(calls, 1)
        self._now = now
        self._timeline = timeline
        self._wall_start = time.monotonic()

    def begin(self) -> None:
        self.starts.append(self._now())

    def go_back(self, calls: int, last_start: float) -> None:
        """To a checkpoint."""
        self.starts = [last_start] * calls

    @property
    def fraction(self) -> float:
        if self._timeline and self._timeline[-1]:
            return self._rehearsed_time() / self._timeline[-1]
        return min(max(len(self.starts) - 1, 0) / self._calls, 0.99)

    @property
    def time_left(self) -> float | None:
        if self._timeline and not self.is_virtual:
            return self._timeline[-1] - self._rehearsed_time()
        fraction = self.fraction
        return (time.monotonic() - self._wall_start) * (1 / fraction - 1) if fraction else None

    def _rehearsed_time(self) -> float:
        starts = self.starts
        if not starts:
            return 0.0
        index = min(len(starts), len(self._timeline) - 1) - 1
        within = self._now() - starts[-1]
        return min(self._timeline[index] + within, self._timeline[index + 1])
