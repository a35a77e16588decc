"""How one run differs from another, result by result and curve by curve."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from benchctl.analysis.result import ResultRow
from benchctl.report.ageing import DRIFT, few_rounds
from benchctl.report.panels import Curve, Families, Variable

_SIGNIFICANT = 3.0  # standard errors


class Difference(NamedTuple):
    """``change`` is ``own`` less ``other``. Each figure is ``None`` where it has no meaning."""

    own: ResultRow
    other: ResultRow
    change: float | None = None
    stderr: float | None = None
    relative: float | None = None

    @property
    def significant(self) -> bool:
        return bool(self.stderr and self.change and abs(self.change) > _SIGNIFICANT * self.stderr)


class Deviation(NamedTuple):
    """RMS differences as fractions of the other curve's peak, over so many pairs of curves."""

    title: str
    x: Variable
    y: Variable
    pairs: int
    median: float
    worst: float
    worst_at: Mapping[str, float | str]


def differences(
    own: Sequence[ResultRow], other: Sequence[ResultRow]
) -> tuple[list[Difference], int]:
    """Those of like results, and the number of results that have no counterpart."""
    ours, theirs = _by_identity(own), _by_identity(other)
    shown = _by_identity(few_rounds(own))
    found = [_difference(result, theirs[key]) for key, result in shown.items() if key in theirs]
    return found, len(ours.keys() ^ theirs.keys())


def deviations(own: Families, other: Families) -> Iterator[Deviation]:
    for (look, x, y), curves in own.items():
        theirs = {_identity(each): each for each in other.get((look, x, y), ())}
        pairs = [
            (rms, each.conditions)
            for each in curves
            if each.style != "fit" and not look.last and _identity(each) in theirs
            if (rms := _deviation(each, theirs[_identity(each)])) is not None
        ]
        if pairs:
            median = float(np.median([rms for rms, _ in pairs]))
            yield Deviation(look.title, x, y, len(pairs), median, *max(pairs, key=lambda p: p[0]))


def _by_identity(results: Sequence[ResultRow]) -> dict[object, ResultRow]:
    """A result that is measured again is paired with the other run's repeat of it."""
    seen: Counter[object] = Counter()
    found: dict[object, ResultRow] = {}
    for result in results:
        key = result["name"], frozenset(result["conditions"].items())
        seen[key] += 1
        found[key, seen[key]] = result
    return found


def _identity(curve: Curve) -> object:
    return curve.style == "fit", frozenset(curve.conditions.items())


def _difference(own: ResultRow, other: ResultRow) -> Difference:
    if own["value"] is None or other["value"] is None:
        return Difference(own, other)
    change = own["value"] - other["value"]
    stderr = math.hypot(own["stderr"] or 0, other["stderr"] or 0) or None
    has_ratio = other["value"] and own["unit"] != "K" and not own["name"].endswith(DRIFT)
    return Difference(
        own, other, change, stderr, change / abs(other["value"]) if has_ratio else None
    )


def _deviation(own: Curve, other: Curve) -> float | None:
    """At our unflagged points, wherever the other curve reaches."""
    (x, y), (their_x, their_y) = _good_points(own), _good_points(other)
    if not len(their_x) or not (peak := np.abs(their_y).max()):
        return None
    inside = (their_x[0] <= x) & (x <= their_x[-1])
    gaps = y[inside] - np.interp(x[inside], their_x, their_y)
    return float(np.sqrt(np.mean(gaps**2)) / peak) if len(gaps) else None


def _good_points(curve: Curve) -> tuple[np.ndarray, np.ndarray]:
    """In rising order, and averaged where the axis repeats a value."""
    good = ~curve.flagged & np.isfinite(curve.x) & np.isfinite(curve.y)
    x, place, count = np.unique(curve.x[good], return_inverse=True, return_counts=True)
    return x, np.bincount(place, curve.y[good]) / count
