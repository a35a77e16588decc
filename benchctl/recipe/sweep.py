"""Sweeps: a value, a list, ``{from, to, step}``, ``{from, to, points}``, or a list of those."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

from benchctl.documents.nodes import Fields, Items, Node, mistake
from benchctl.documents.quantities import Unit
from benchctl.documents.validation import Problems, check_keys
from benchctl.errors import Place
from benchctl.units import format_quantity

MOST_POINTS = 1_000_000
RANGE_KEYS = ("from", "to", "step", "points", "spacing")


@dataclass(frozen=True)
class _Span:
    first: float
    last: float
    count: int
    first_place: Place
    last_place: Place
    logarithmic: bool = False

    def __iter__(self) -> Iterator[float]:
        first, last, intervals = self.first, self.last, self.count - 1
        # Rounding makes the third of 0.1, 0.2, 0.3 the number that its author would type.
        digits = 12 - math.ceil(math.log10(max(abs(first), abs(last)) or 1))
        for index in range(intervals):
            if self.logarithmic:
                yield float(f"{first * (last / first) ** (index / intervals):.12g}")
            else:
                yield round(first + (last - first) * index / intervals, digits) + 0.0
        yield last


@dataclass(frozen=True)
class Sweep:
    """SI values with both ends included, worked out as they are needed."""

    spans: tuple[_Span, ...]

    def __iter__(self) -> Iterator[float]:
        for span in self.spans:
            yield from span

    def __len__(self) -> int:
        return sum(span.count for span in self.spans)

    def ends(self) -> Iterator[tuple[float, Place]]:
        """Every value that could be an extreme, and where it was written."""
        for span in self.spans:
            yield span.first, span.first_place
            yield span.last, span.last_place

    def placed(self) -> Iterator[tuple[float, Place]]:
        for span in self.spans:
            for index, value in enumerate(span):
                yield value, span.last_place if index else span.first_place


def read_sweep(node: Node, unit: Unit) -> Sweep:
    problems, spans = Problems(), []
    for part in _parts(node):
        with problems.collect():
            spans.append(_read_span(part, unit))
    problems.raise_any()
    sweep = Sweep(tuple(spans))
    if not 0 < len(sweep) <= MOST_POINTS:
        raise mistake(node, f"a sweep has 1 to {MOST_POINTS:,} points, not {len(sweep):,}")
    return sweep


def _parts(node: Node) -> Iterator[Node]:
    if isinstance(node, Items):
        for item in node:
            yield from _parts(item)
    else:
        yield node


def _read_span(node: Node, unit: Unit) -> _Span:
    if not isinstance(node, Fields):
        value = unit.read_node(node)
        return _Span(value, value, 1, node.place, node.place)
    check_keys(node, RANGE_KEYS, required=("from", "to"))
    if ("step" in node) == ("points" in node):
        raise mistake(node, "give a sweep either 'step' or 'points'")
    units = {"from": unit, "to": unit, "step": replace(unit, difference=True), "points": Unit("")}
    problems, values = Problems(), {}
    for key in units.keys() & node.keys():
        with problems.collect():
            values[key] = units[key].read_node(node[key])
    problems.raise_any()
    first, last = values["from"], values["to"]
    if "step" in node:
        count = _count_steps(last - first, values["step"], unit, node["step"].place)
    elif values["points"].is_integer() and 2 <= values["points"] <= MOST_POINTS:
        count = int(values["points"])
    else:
        raise mistake(node["points"], f"'points' is a whole number from 2 to {MOST_POINTS:,}")
    spacing = node.get("spacing", "linear")
    if spacing not in ("linear", "log"):
        raise mistake(node["spacing"], "'spacing' is linear or log")
    if spacing == "log" and ("step" in node or first * last <= 0):
        raise mistake(node["spacing"], "a log sweep needs 'points', and must not reach zero")
    return _Span(first, last, count, node["from"].place, node["to"].place, spacing == "log")


def _count_steps(span: float, step: float, unit: Unit, place: Place) -> int:
    def show(value: float) -> str:
        return f"{value:.6g} K" if unit.symbol == "K" else format_quantity(value, unit.symbol, 6)

    if step == 0:
        raise mistake(place, "a step of zero never reaches 'to'; give it a size")
    steps = span / step
    if steps < 0:
        raise mistake(place, f"a step of {show(step)} leads away from 'to'; write {show(-step)}")
    if steps >= MOST_POINTS:
        raise mistake(place, f"this step makes more than the limit of {MOST_POINTS:,} points")
    if abs(steps - round(steps)) > 1e-6 or (span and not round(steps)):
        raise mistake(
            place,
            f"a step of {show(step)} does not divide the span of {show(span)}, so the sweep "
            f"would miss its end; change 'to' or 'step', or write 'points: {math.ceil(steps) + 1}'",
        )
    return round(steps) + 1
