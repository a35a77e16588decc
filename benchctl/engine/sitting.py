"""A run may take several sittings. These are the terms of one."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from benchctl.engine.twin import Peaks
from benchctl.errors import Interrupted

WINDING_DOWN = 60.0  # seconds that a pause leaves for the safe state
_SLOWER_THAN_REHEARSED = 1.2

Address = tuple[int, ...]  # of an item in the plan, whatever the round


@dataclass(frozen=True)
class Forecast:
    """From a dry run of the same plan on the same bench's twin.

    ``units`` has the longest time taken by each step, or steps together, that cannot be continued.
    ``done`` is how much of the duration a run that is being resumed has behind it.
    """

    peaks: Peaks
    timeline: tuple[float, ...]
    file_size: int
    waived: tuple[str, ...]
    prompts: tuple[str, ...] = ()
    units: Mapping[Address, float] = field(default_factory=dict)
    done: float = 0.0

    @property
    def duration(self) -> float:
        return self.timeline[-1]

    @property
    def shortest_sitting(self) -> float:
        """With less time allowed the run can never finish. Reheating comes on top."""
        return max(map(self.needed_for, self.units), default=0.0) + WINDING_DOWN

    def needed_for(self, unit: Address) -> float:
        return _SLOWER_THAN_REHEARSED * self.units.get(unit, 0.0)


@dataclass(frozen=True)
class Sitting:
    """The run pauses before ``time_allowed`` is up. If ``unattended``, a prompt is a fault.

    A dry run's twin has lain ``idle`` since its last sitting, or since the run that left it in
    ``twin_state``. A ``forecast`` spares the rehearsal.
    """

    time_allowed: float = math.inf
    idle: float = 0.0
    twin_state: dict[str, Any] | None = None
    forecast: Forecast | None = None
    unattended: bool = False


OPEN_ENDED = Sitting()


class Paused(Interrupted):
    """The time allowed is up."""
