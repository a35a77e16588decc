"""Decides what the plot of a run shows: which curves share a panel, and in what order."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from benchctl.report.summary import format_condition
from benchctl.store.contents import FLAG
from benchctl.store.reader import Measurement, Run
from benchctl.vocabulary import TERMS

_MOST_FACETS = 12
_MOST_POINTS = 4000


class Look(NamedTuple):
    """Kinds with one look share their panels. There is a panel for each scale."""

    title: str
    scales: tuple[str, ...] = ("linear",)
    last: bool = False


_HIDDEN = Look("", scales=())
_GATE = Look("Gate junction", scales=("log",))
_LOOKS = {
    "output_origin": _HIDDEN,
    "drain_leakage": _HIDDEN,
    "gate_reverse": _GATE,
    "gate_forward": _GATE,
    "diode": Look("Diode", scales=("log", "linear")),
    "heater": Look("Heater", last=True),
}


class Variable(NamedTuple):
    name: str
    unit: str

    @property
    def label(self) -> str:
        return TERMS[self.name].label if self.name in TERMS else self.name


@dataclass(frozen=True)
class Curve:
    x: NDArray[np.float64]
    y: NDArray[np.float64]
    flagged: NDArray[np.bool_]
    shade: float | str | None = None
    stderr: NDArray[np.float64] | None = None


@dataclass(frozen=True)
class Chart:
    """Panels, by title, on shared axes. A curve's ``shade`` is its value of ``coloured_by``."""

    panels: dict[str, list[Curve]]
    x: Variable
    y: Variable
    log: bool = False
    coloured_by: str | None = None

    @property
    def curves(self) -> list[Curve]:
        return [curve for curves in self.panels.values() for curve in curves]


def charts(run: Run) -> list[Chart]:
    families: dict[tuple[Look, Variable, Variable], list[Measurement]] = defaultdict(list)
    for each in run.measurements:
        look = _LOOKS.get(each.kind, Look(each.kind.replace("_", " ").capitalize()))
        x, y = (Variable(name, each.units[name]) for name in (each.axis, each.signal))
        if look.scales:
            families[look, x, y].append(each)
    first: list[Chart] = []
    last: list[Chart] = []
    for (look, x, y), family in families.items():
        (last if look.last else first).extend(_family_charts(family, look, x, y))
    return [*first, *_trends(run.to_dict()["results"]), *last]


def _family_charts(family: list[Measurement], look: Look, x: Variable, y: Variable) -> list[Chart]:
    names = dict.fromkeys(name for each in family for name in each.conditions)
    varying = [name for name in names if len({each.conditions.get(name) for each in family}) > 1]
    # Temperature colours the curves only where nothing else varies.
    colour = max(reversed(varying), key=lambda name: name != "temperature", default=None)
    panels: dict[str, list[Curve]] = defaultdict(list)
    for each in family:
        curve = _curve(each, each.conditions.get(colour) if colour else None)
        if np.isfinite(curve.y).any():
            others = {name: value for name, value in each.conditions.items() if name != colour}
            panels[_title(look.title, others)].append(curve)
    if not panels:
        return []
    titles = list(panels)
    spread = np.linspace(0, len(titles) - 1, min(len(titles), _MOST_FACETS)).round()
    shown = {titles[int(index)]: panels[titles[int(index)]] for index in spread}
    return [Chart(shown, x, y, scale == "log", colour) for scale in look.scales]


def _curve(measurement: Measurement, shade: float | str | None) -> Curve:
    points = measurement.to_numpy()
    if len(points) > _MOST_POINTS:
        points = points[_outline(points[measurement.signal], points[FLAG])]
    return Curve(points[measurement.axis], points[measurement.signal], points[FLAG] != 0, shade)


def _outline(values: NDArray[np.float64], flags: NDArray[np.uint8]) -> NDArray[np.intp]:
    """Indices that keep the ends of a long record, and each stretch's extremes and worst flag."""
    kept, stretch = [0, len(values) - 1], 4 * len(values) // _MOST_POINTS
    for start in range(0, len(values), stretch):
        part = slice(start, start + stretch)
        lowest = np.nan_to_num(values[part], nan=np.inf).argmin()
        highest = np.nan_to_num(values[part], nan=-np.inf).argmax()
        picks = (lowest, highest, flags[part].argmax())
        kept += [start + int(pick) for pick in picks]
    return np.unique(kept)


def _trends(results: Sequence[Mapping[str, Any]]) -> Iterator[Chart]:
    """Each result against temperature, at the first values of its other conditions."""
    series: dict[Variable, list[Mapping[str, Any]]] = defaultdict(list)
    for result in results:
        if result["value"] is not None and "temperature" in result["conditions"]:
            series[Variable(result["name"], result["unit"])].append(result)
    for variable, found in series.items():
        others = _besides_temperature(found[0])
        points = sorted(
            (result["conditions"]["temperature"], result["value"], result["stderr"] or 0.0)
            for result in found
            if _besides_temperature(result) == others
        )
        temperature, value, stderr = np.array(points).T
        if temperature[0] < temperature[-1]:
            curve = Curve(temperature, value, np.zeros(len(value), bool), stderr=np.abs(stderr))
            log = bool(0 < 100 * value.min() < value.max())
            panels = {_title(variable.name, others): [curve]}
            yield Chart(panels, Variable("temperature", "K"), variable, log)


def _besides_temperature(result: Mapping[str, Any]) -> dict[str, float | str]:
    return {name: value for name, value in result["conditions"].items() if name != "temperature"}


def _title(subject: str, conditions: Mapping[str, float | str]) -> str:
    parts = (
        ("" if name == "temperature" else f"{name} ") + format_condition(name, value)
        for name, value in conditions.items()
    )
    return ", ".join([subject, *parts])
