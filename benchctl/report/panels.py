"""Decides what the plot of a run shows: which curves share a panel, and in what order."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from benchctl.analysis.result import ResultRow
from benchctl.report.ageing import DRIFT
from benchctl.report.looks import LOOKS, TABLE_ONLY, TOGETHER, Look
from benchctl.store.contents import FLAG
from benchctl.store.reader import Measurement, Run
from benchctl.units import format_quantity
from benchctl.vocabulary import is_auxiliary, unit_of

# The condition that tells apart the different quantities of one panel.
QUANTITY = "quantity"
# The one that tells apart overlaid devices or runs.
SOURCE = "source"

T = TypeVar("T")
Conditions = tuple[tuple[str, float | str], ...]
Style = Literal["line", "points", "fit", "unstressed", "reference"]

_OWN = ("line", "points", "unstressed")
_OF_AN_IGBT = {"c_gs": "c_ge", "c_ds": "c_ce", "c_gd": "c_gc"}
_MOST_FACETS = 12
_MOST_POINTS = 4000
_FEWEST_IN_TREND = 3
# A result is drawn against one of these only if no other condition varies, the last one last.
_BACKGROUND = ("v_bus", "temperature", "v_gs", "v_ge")
# Each value of these gets a curve of its own.
_FAMILIES = ("v_bus", "temperature", "duty")
# What a trap's filling depends on. Each is an axis, with a curve for each value of another.
_TRAPPING = {"v_stress": "temperature", "stress_time": "temperature", "temperature": "v_stress"}


class Variable(NamedTuple):
    name: str
    unit: str


@dataclass(frozen=True)
class Curve:
    x: NDArray[np.float64]
    y: NDArray[np.float64]
    flagged: NDArray[np.bool_]
    conditions: Mapping[str, float | str]
    style: Style = "line"
    stderr: NDArray[np.float64] | None = None


@dataclass(frozen=True)
class Chart:
    """Panels on shared axes, by the conditions that all of a panel's curves have."""

    title: str
    panels: dict[Conditions, list[Curve]]
    x: Variable
    y: Variable
    log: bool = False
    coloured_by: str = ""
    log_x: bool = False
    # For the legend, by the value that colours a curve.
    quoted: Mapping[float | str, str] = field(default_factory=dict)
    # By the same value, where colours must agree from chart to chart.
    palette: Mapping[float | str, str] = field(default_factory=dict)
    # Whose curves have the style "reference".
    reference: str = ""

    @property
    def curves(self) -> list[Curve]:
        return [curve for curves in self.panels.values() for curve in curves]


Families = dict[tuple[Look, Variable, Variable], list[Curve]]


def charts(run: Run) -> list[Chart]:
    return arranged(families_of(run), determined(run))


def determined(run: Run) -> list[ResultRow]:
    return [result for result in run.to_dict()["results"] if result["value"] is not None]


def families_of(run: Run) -> Families:
    drawn = {(each.kind, each.axis) for each in run.measurements}
    results = determined(run)
    return dict(_measured(run.measurements) | _trends(results, drawn) | _trapping(results))


def arranged(families: Families, results: Sequence[ResultRow] = ()) -> list[Chart]:
    ordered = sorted(families, key=lambda key: key[0].last)
    return [chart for key in ordered for chart in _charts(families[key], results, *key)]


def spread(items: Sequence[T], most: int) -> list[T]:
    """The first, the last, and others evenly between."""
    places = np.linspace(0, len(items) - 1, min(len(items), most)).round()
    return [items[int(place)] for place in places]


def colouring(family: Sequence[Curve], look: Look) -> str:
    """The condition that colours the curves. Temperature does only where nothing else varies."""
    names = dict.fromkeys(name for each in family for name in each.conditions)
    varying = [name for name in names if len({each.conditions.get(name) for each in family}) > 1]
    colour = max(reversed(varying), key=lambda name: name != "temperature", default="")
    return QUANTITY if look.names_kinds else look.coloured_by or colour


def _measured(measurements: Sequence[Measurement]) -> Families:
    """A kind that ends in ``_fit`` is a law, drawn through the points of the kind before that."""
    families: Families = defaultdict(list)
    kinds = {each.kind for each in measurements}
    for each in measurements:
        kind = each.kind.removesuffix("_fit")
        look = LOOKS.get(kind, Look(kind.replace("_", " ").capitalize()))
        if not look.scales or is_auxiliary(kind):
            continue
        style: Style = (
            "fit" if kind != each.kind else "points" if f"{kind}_fit" in kinds else "line"
        )
        quantity = _OF_AN_IGBT.get(kind, kind) if each.axis == "v_ce" else kind
        conditions = {**each.conditions, **({QUANTITY: quantity} if look.names_kinds else {})}
        points, x = each.to_numpy(), Variable(each.axis, each.units[each.axis])
        if look.sorts:
            points = np.sort(points, order=each.axis)
        for name in (each.signal, *look.also):
            own = look if name == each.signal else look._replace(scales=("linear",))
            kept = points[outline(points[name], points[FLAG])]
            curve = Curve(kept[each.axis], kept[name], kept[FLAG] != 0, conditions, style)
            families[own, x, Variable(name, each.units[name])].append(curve)
    return families


def outline(values: NDArray[np.float64], flags: NDArray[np.uint8]) -> NDArray[np.intp]:
    """Indices that keep the ends of a long record, and each stretch's extremes and worst flag."""
    if len(values) <= _MOST_POINTS:
        return np.arange(len(values))
    kept, stretch = [0, len(values) - 1], 4 * len(values) // _MOST_POINTS
    for start in range(0, len(values), stretch):
        part = slice(start, start + stretch)
        lowest = np.nan_to_num(values[part], nan=np.inf).argmin()
        highest = np.nan_to_num(values[part], nan=-np.inf).argmax()
        picks = (lowest, highest, flags[part].argmax())
        kept += [start + int(pick) for pick in picks]
    return np.unique(kept)


def _trends(results: Sequence[ResultRow], drawn: set[tuple[str, str]]) -> Families:
    """Each result against a condition that varies, unless a measurement already shows that."""
    series: dict[Variable, list[ResultRow]] = defaultdict(list)
    for result in results:
        if result["name"] not in {*TABLE_ONLY, "r_dynamic_ratio"}:
            series[Variable(result["name"], result["unit"])].append(result)
    families: Families = defaultdict(list)
    for (name, unit), found in series.items():
        names = dict.fromkeys(own for result in found for own in result["conditions"])
        axes = sorted(names, key=lambda own: _BACKGROUND.index(own) if own in _BACKGROUND else -1)
        trends = ((axis, curves) for axis in axes if (curves := list(_against(axis, found))))
        axis, curves = next(trends, ("", []))
        as_drift = axis == "stress_time" and (name + DRIFT, "") in series
        if not curves or (name, axis) in drawn or as_drift:
            continue
        values = np.concatenate([curve.y for curve in curves])
        log = 0 < 100 * values.min() < values.max() and axis in _BACKGROUND
        look, y = TOGETHER.get(name, (Look("", ("log" if log else "linear",)), name))
        if look.names_kinds:
            curves = [replace(own, conditions={**own.conditions, QUANTITY: name}) for own in curves]
        families[look, Variable(axis, unit_of(axis)), Variable(y, unit)] += curves
    return families


def _trapping(results: Sequence[ResultRow]) -> Families:
    """The dynamic resistance against each of its conditions, at the most of the remaining one."""
    ratio = Variable("r_dynamic_ratio", "")
    found = sorted(
        (result for result in results if result["name"] == ratio.name),
        key=lambda result: [-abs(result["conditions"].get(name, 0)) for name in _TRAPPING],
    )
    look = Look("Dynamic resistance")
    return {
        (look, Variable(axis, unit_of(axis)), ratio): list(_against(axis, found, (axis, family)))
        for axis, family in _TRAPPING.items()
    }


def _against(
    axis: str, results: Sequence[ResultRow], families: Sequence[str] = _FAMILIES
) -> Iterator[Curve]:
    """A curve for each of the families and each text, at the first values of other conditions."""
    series: dict[Conditions, list[tuple[float, float, float]]] = defaultdict(list)
    for result in results:
        others = dict(result["conditions"])
        if isinstance(level := others.pop(axis, None), int | float):
            point = (level, result["value"], abs(result["stderr"] or 0.0))
            series[tuple(others.items())].append(point)
    first = None
    for conditions, points in series.items():
        x, y, stderr = np.array(sorted(points)).T
        if len(set(x)) < (2 if axis in (*families, "i_load") else _FEWEST_IN_TREND):
            continue
        levels = [own for own in conditions if own[0] not in families and not _is_text(own[1])]
        first = levels if first is None else first
        if levels == first:
            yield Curve(x, y, np.zeros(len(y), bool), dict(conditions), stderr=stderr)


def _is_text(value: float | str) -> bool:
    return isinstance(value, str)


def _overlaid(family: list[Curve]) -> list[Curve]:
    """Curves from before a stress go into the panels of those from after it."""
    times = {each.conditions.get("stress_time", 0.0) for each in family}
    styles = {each.style for each in family}
    if len(times) != 2 or 0 not in times or not styles <= {"line", "reference"}:
        return family
    (later,) = times - {0}
    return [
        replace(
            each,
            conditions={**each.conditions, "stress_time": later},
            style="unstressed"
            if each.style == "line" and not each.conditions.get("stress_time")
            else each.style,
        )
        for each in family
    ]


def _charts(
    family: list[Curve], results: Sequence[ResultRow], look: Look, x: Variable, y: Variable
) -> list[Chart]:
    family = _overlaid(family)
    colour = colouring(family, look)
    panels: dict[Conditions, list[Curve]] = defaultdict(list)
    for curve in family:
        if np.isfinite(curve.y).any():
            panels[tuple(own for own in curve.conditions.items() if own[0] != colour)].append(curve)
    if not panels:
        return []
    lone = [key for key, own in panels.items() if sum(each.style in _OWN for each in own) == 1]
    if 1 < len(lone) < len(panels):
        # They are a sweep of another condition, which then colours them.
        aside = [curve for key in lone for curve in panels.pop(key)]
        rest = [curve for curves in panels.values() for curve in curves]
        return [chart for part in (rest, aside) for chart in _charts(part, results, look, x, y)]
    shown = dict(spread(list(panels.items()), _MOST_FACETS))
    quoted = {
        result["conditions"].get(colour): format_quantity(result["value"], result["unit"], digits=3)
        for result in results
        if result["name"] == look.quotes
    }
    return [
        Chart(look.title, shown, x, y, scale == "log", colour, look.log_x, quoted)
        for scale in look.scales
    ]
