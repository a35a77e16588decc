"""All that a run needs in order to go on, besides the results and curves in its journal."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from benchctl.errors import blaming
from benchctl.store.replay import Replay
from benchctl.store.soundness import check_fields
from benchctl.store.writer import Tally


class Frame(NamedTuple):
    """Where a run stands within one block, repeat or call. Stored as a list, so only ever add."""

    start: float
    first_result: int
    item: int = 0
    round: int = 0
    first_round_results: int = 0


@dataclass(frozen=True)
class Checkpoint:
    """``position`` leads from the plan's body inwards. ``calls`` have been begun.

    Within a step that continues, ``memo`` and ``record`` are what it left in its context.
    """

    time: float = 0.0
    position: tuple[Frame, ...] = ()
    calls: int = 0
    tally: Tally = field(default_factory=Tally)
    stress_time: float = 0.0
    memo: Mapping[str, float] | None = None
    record: int | None = None
    bench: Mapping[str, Any] | None = None
    twin: Mapping[str, Any] | None = None

    @classmethod
    def last_in(cls, past: Replay | None) -> "Checkpoint":
        if past is None or (stored := past.checkpoint) is None:
            return cls()
        with blaming(past.path):
            position = tuple(Frame(*frame) for frame in stored["position"])
            last = cls(**{**stored, "position": position, "tally": Tally(*stored["tally"])})
            for record in (last, last.tally, *position):
                check_fields(record)
            if min(last.calls, *last.tally, *(own for frame in position for own in frame[1:])) < 0:
                raise ValueError("its checkpoint holds a negative count")
        return last

    def rehearsed_time(self, timeline: tuple[float, ...]) -> float:
        """When a rehearsal stood here."""
        reached = min(self.calls, len(timeline) - 1)
        if self.memo is None or not reached:
            return timeline[reached] if reached else 0.0
        return min(timeline[reached - 1] + self.time - self.position[-1].start, timeline[reached])
