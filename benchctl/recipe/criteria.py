"""Pass criteria, and what ends a ``repeat``."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

from benchctl.analysis.result import Result
from benchctl.documents.nodes import Fields, Node, Text, mistake
from benchctl.documents.validation import check_keys, with_fet_names
from benchctl.errors import suggest
from benchctl.recipe.parameter import Parameter
from benchctl.recipe.references import Absent
from benchctl.units import format_quantity
from benchctl.vocabulary import CHOICES, CONDITIONS, TERMS


@dataclass(frozen=True)
class Selection:
    """The results of one name that were taken under these conditions."""

    name: str
    at: Mapping[str, float | str]

    def of(self, results: Sequence[Result]) -> list[Result]:
        return [
            result
            for result in results
            if result.name == self.name
            if all(_equal(result.conditions.get(key), value) for key, value in self.at.items())
        ]

    def __str__(self) -> str:
        return self.name + _spell_conditions(self.at)


@dataclass(frozen=True)
class Criterion:
    selection: Selection
    least: float = -math.inf
    most: float = math.inf

    def __str__(self) -> str:
        sides = (("at least", self.least), ("at most", self.most))
        limits = [f"{side} {self._show(value)}" for side, value in sides if math.isfinite(value)]
        return f"{self.selection} is {' and '.join(limits)}"

    def judge(self, results: Sequence[Result]) -> tuple[bool, str]:
        """It passes only if something was measured, and all of that lies within the limits."""
        selected = self.selection.of(results)
        if not selected:
            return False, "nothing was measured under these conditions"
        values = []
        for result in selected:
            where = _spell_conditions(result.conditions)
            if result.value is None:
                return False, f"undetermined{where}: {result.reason}"
            if not self.least <= result.value <= self.most:
                return False, self._show(result.value) + where
            values.append(result.value)
        return True, " to ".join(map(self._show, sorted({min(values), max(values)})))

    def _show(self, value: float) -> str:
        return format_quantity(value, TERMS[self.selection.name].unit)


@dataclass(frozen=True)
class Drift:
    selection: Selection
    fraction: float

    def reached(self, first: Sequence[Result], latest: Sequence[Result]) -> bool:
        """A result that can no longer be determined has drifted too."""
        return any(
            now.value is None or abs(now.value - then.value) >= self.fraction * abs(then.value)
            for then, now in zip(self.selection.of(first), self.selection.of(latest), strict=False)
            if then.value is not None
        )

    def __str__(self) -> str:
        return f"{self.selection} drifted by {100 * self.fraction:g} %"


@dataclass(frozen=True)
class Threshold:
    selection: Selection
    magnitude: float

    def reached(self, first: Sequence[Result], latest: Sequence[Result]) -> bool:
        """A result that cannot be determined may have reached it."""
        values = (result.value for result in self.selection.of(latest))
        return any(value is None or abs(value) >= self.magnitude for value in values)

    def __str__(self) -> str:
        size = format_quantity(self.magnitude, TERMS[self.selection.name].unit)
        return f"{self.selection} reached {size}"


Until = Drift | Threshold


def read_criterion(name: Text, node: Node, available: Collection[str]) -> Criterion:
    if not isinstance(node, Fields) or node.keys() <= {"at"}:
        raise mistake(node, f"give '{name}' a 'min', a 'max' or both, as in {{max: 1 V}}")
    check_keys(node, ("min", "max", "at"))
    selection = _read_selection(name, node, available)
    least, most = (
        _read_term(name, node[key]) if key in node else default
        for key, default in (("min", -math.inf), ("max", math.inf))
    )
    if least > most:
        raise mistake(node, f"'{name}' has its min above its max; swap them")
    return Criterion(selection, least, most)


def read_until(node: Node, available: Collection[str]) -> Until | None:
    """None if its limit is an optional parameter that was left out."""
    if not isinstance(node, Fields):
        raise mistake(node, "write 'until: {result: r_on, drift: 5 %}'")
    key = "reaches" if "reaches" in node else "drift"
    check_keys(node, ("result", "drift", "reaches", "at"), required=("result", key))
    if key == "reaches" and "drift" in node:
        raise mistake(node, "give 'until' a 'drift' or a 'reaches', not both")
    name = Text(str(Parameter(type="text").read("result", node["result"])), node["result"].place)
    selection = _read_selection(name, node, available)
    if isinstance(node[key], Absent):
        return None
    limit = Parameter("" if key == "drift" else TERMS[name].unit, sign="positive").read(
        key, node[key]
    )
    assert isinstance(limit, float)
    if (key == "drift" or name.endswith("_drift")) and limit >= 1 and "%" not in node[key]:
        raise mistake(node[key], f"a drift of {limit:g} is ambiguous; write it with %")
    return Drift(selection, limit) if key == "drift" else Threshold(selection, limit)


def _read_selection(name: Text, node: Fields, available: Collection[str]) -> Selection:
    if name not in available:
        hint = suggest(name, available)
        raise mistake(name, f"no earlier step in this list gives the result '{name}'; {hint}")
    at = node.get("at", Fields({}, node.place))
    if not isinstance(at, Fields):
        raise mistake(at, "'at' lists conditions, as in {v_gs: 0 V}")
    at = with_fet_names(at, CONDITIONS)
    check_keys(at, CONDITIONS)
    return Selection(str(name), {str(key): _read_condition(key, own) for key, own in at.items()})


def _read_condition(name: str, node: Node) -> float | str:
    if name in CHOICES:
        return str(Parameter(type="text", choices=CHOICES[name]).read(name, node))
    return _read_term(name, node)


def _read_term(name: str, node: Node) -> float:
    value = Parameter(TERMS[name].unit).read(name, node)
    assert isinstance(value, float)
    return value


def _equal(condition: float | str | None, value: float | str) -> bool:
    if isinstance(value, str):
        return condition == value
    return isinstance(condition, int | float) and math.isclose(condition, value, abs_tol=1e-12)


def _spell_conditions(conditions: Mapping[str, float | str]) -> str:
    spelt = [
        f"{key} {value if isinstance(value, str) else format_quantity(value, TERMS[key].unit)}"
        for key, value in conditions.items()
    ]
    return f" at {', '.join(spelt)}" if spelt else ""
