"""What a kind of analysis is given: curves, from a run or another tool alike, and options."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from benchctl.analysis.fitting import Array
from benchctl.analysis.result import Result
from benchctl.store.reader import Run

Conditions = Mapping[str, float | str]

_ROUNDING = 1e-9


@dataclass(frozen=True)
class Range:
    low: float = -math.inf
    high: float = math.inf

    def holds(self, values: Array | float) -> Any:
        low, high = self.low - _ROUNDING * abs(self.low), self.high + _ROUNDING * abs(self.high)
        return (low <= values) & (values <= high)

    def upright(self) -> "Range":
        """Someone who looks at a negative curve may well give its range as negative."""
        return Range(-self.high, -self.low) if self.high <= 0 else self


@dataclass(frozen=True)
class Options:
    columns: Mapping[str, str] = field(default_factory=dict)
    ranges: Mapping[str, Range] = field(default_factory=dict)
    temperature: float | None = None
    method: str | None = None
    terms: int | None = None
    offset: bool = True
    opened: Path | None = None
    shorted: Path | None = None

    def upright(self, *roles: str) -> Self:
        """For a curve that is turned over in these roles."""
        turned = {role: own.upright() for role, own in self.ranges.items() if role in roles}
        return replace(self, ranges={**self.ranges, **turned})


@dataclass(frozen=True)
class Curve:
    """``columns`` are SI, by role; ``names`` and ``units`` are what the file has for each role.

    ``step`` has the settings and arguments with which a run took it. A foreign curve has none.
    """

    columns: Mapping[str, Array]
    flags: NDArray[np.uint8]
    conditions: Conditions = field(default_factory=dict)
    names: Mapping[str, str] = field(default_factory=dict)
    units: Mapping[str, str] = field(default_factory=dict)
    step: Mapping[str, Any] = field(default_factory=dict)

    def __getitem__(self, role: str) -> Array:
        return self.columns[role]

    def __len__(self) -> int:
        return len(self.flags)

    def rows(self, chosen: NDArray[Any]) -> Self:
        columns = {role: values[chosen] for role, values in self.columns.items()}
        return replace(self, columns=columns, flags=self.flags[chosen])

    def rising(self, role: str) -> Self:
        """Rounded values may repeat, and then keep the direction of the record."""
        way = -1 if len(self) and self[role][0] > self[role][-1] else 1
        order = np.arange(len(self))[::way]
        return self.rows(order[np.argsort(self[role][order], kind="stable")])

    def changed(self, **columns: Array) -> Self:
        return replace(self, columns={**self.columns, **columns})

    def trusted(self) -> Self:
        return self.rows(self.flags == 0)

    def within(self, options: Options) -> Self:
        inside = np.ones(len(self), bool)
        for role in options.ranges.keys() & self.columns.keys():
            inside &= options.ranges[role].holds(self[role])
        return self.rows(inside)

    def stamped(self, results: Iterable[Result], **conditions: float | str) -> list[Result]:
        whole = {**self.conditions, **conditions}
        return [replace(own, conditions={**whole, **own.conditions}) for own in results]


@dataclass(frozen=True)
class Role:
    """``names`` matches the headings that mean just this; failing those, any in ``unit`` will do.

    Those that ``never`` matches will not. A role that ``steps`` is a condition, with one curve for
    each of its values; if it ``sags``, its readings fall as the current rises.
    """

    name: str
    unit: str | None
    names: str = ""
    required: bool = True
    steps: bool = False
    sags: bool = False
    never: str = ""


@dataclass
class Outcome:
    """``notes`` say what was assumed or left out. ``curves`` are those that were corrected.

    ``simulated``: so was something else that the results rest on, such as a standard.
    """

    results: list[Result] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    curves: list[Curve] = field(default_factory=list)
    simulated: bool = False


@dataclass(frozen=True)
class Kind:
    """``methods`` maps a pattern of each method's name to how it is listed for the user."""

    roles: tuple[Role, ...]
    methods: Mapping[str, str]
    from_run: Callable[[Run], list[Curve]]
    analyse: Callable[[list[Curve], Options], Outcome]
    roles_by_method: Mapping[str | None, tuple[Role, ...]] = field(default_factory=dict)
