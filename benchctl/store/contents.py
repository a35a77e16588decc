"""What a run holds, whether it was read from the journal or from the published file."""

from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from benchctl.analysis.result import Result

FLAG = "flag"


class Column(NamedTuple):
    name: str
    unit: str
    label: str
    dtype: str = "<f8"


class Criterion(NamedTuple):
    text: str
    passed: bool
    detail: str


class Event(NamedTuple):
    """``gaps`` is the time that had passed between sittings, which ``time`` leaves out."""

    time: float
    kind: str
    text: str
    gaps: float = 0.0


class Origin(NamedTuple):
    """What tells one run's rows from another's."""

    device_id: str
    recipe: str
    started: datetime
    status: str
    simulated: bool


class Findings(NamedTuple):
    """``results`` is the table as the file stores it."""

    origin: Origin
    results: NDArray[np.void]


@dataclass
class Layout:
    """All about one measurement except its points. Numbers count from 1.

    ``kept_under`` are the conditions by which steps recall it. Only the journal has them.
    """

    number: int
    kind: str
    columns: list[Column]
    signal: str
    axis: str
    conditions: dict[str, float | str]
    settings: dict[str, Any]
    started: datetime
    abandoned: bool = False
    kept_under: dict[str, float | str | None] | None = None

    @property
    def name(self) -> str:
        return f"{self.number:04d}_{self.kind}"

    @property
    def row(self) -> np.dtype[np.void]:
        return np.dtype([*((column.name, column.dtype) for column in self.columns), (FLAG, "u1")])


@dataclass
class Contents:
    """All about a run except its measurements."""

    title: str
    recipe: str
    device_id: str
    device_model: str | None
    simulated: bool
    seed: int
    started: datetime
    documents: dict[str, str]
    versions: dict[str, str]
    dry_run: bool = False
    status: str = "running"
    reason: str | None = None
    duration: float = 0.0
    journal_size: int = 0
    condition_units: dict[str, str] = field(default_factory=dict)
    instruments: dict[str, dict[str, Any]] = field(default_factory=dict)
    results: list[Result] = field(default_factory=list)
    abandoned_results: list[Result] = field(default_factory=list)
    criteria: list[Criterion] = field(default_factory=list)
    events: list[Event] = field(default_factory=list)
    twin: dict[str, Any] | None = None
