"""Tidies a sweep that comes with no word on how it was taken."""

import numpy as np
from numpy.typing import NDArray

from benchctl.analysis.fitting import Array

Indices = NDArray[np.intp]

_AT_LIMIT = 1e-3  # how nearly an instrument holds its compliance
_SAME_STEP = 0.01  # volts by which the readings of one set-point may differ
_FEWEST_IN_SWEEP = 5
_ONE_WAY = 0.9  # of a pass's steps, net, that go in its direction


def clamped(voltage: Array, current: Array) -> NDArray[np.bool_]:
    """The points that pile up at the highest current, as they do in compliance."""
    below = 1 - current / current.max() if current.max(initial=0) > 0 else np.ones_like(current)
    top = below <= _AT_LIMIT
    count, beneath = np.count_nonzero(top), np.count_nonzero(~top & (below <= 2 * _AT_LIMIT))
    piled = count > 2 + 3 * beneath or (count == 2 and not beneath and np.ptp(voltage[top]) > 0)
    return top & bool(piled)


def one_way(swept: Array) -> Indices:
    """The first pass from one end of the sweep to the other, in rising order."""
    if not len(swept):
        return np.arange(0)
    near = np.ptp(swept) / len(swept) / 4
    ends = np.argmax(swept <= swept.min() + near), np.argmax(swept >= swept.max() - near)
    chosen = np.arange(min(ends), max(ends) + 1)
    moves = np.sign(np.diff(swept[chosen]))
    is_steady = abs(moves.sum()) >= _ONE_WAY * np.count_nonzero(moves)
    if not (is_steady and 8 * len(chosen) > len(swept)):  # the rows are in no order
        chosen = np.arange(len(swept))
    return chosen[np.argsort(swept[chosen], kind="stable")]


def repeated_sweeps(swept: Array) -> list[Indices]:
    """The rows of each, if it only ever runs one way and then jumps back."""
    if len(swept) < _FEWEST_IN_SWEEP:
        return []
    jumps = np.flatnonzero(np.abs(np.diff(swept)) > np.ptp(swept) / 2)
    found = np.split(np.arange(len(swept)), jumps + 1)
    net_moves = (abs(np.sign(np.diff(swept[rows])).sum()) for rows in found)
    is_steady = sum(net_moves) >= _ONE_WAY * (len(swept) - len(found))
    return found if is_steady and min(map(len, found)) >= _FEWEST_IN_SWEEP else []


def restarts(swept: Array) -> bool:
    """Whether it jumps back again and again, as in a family of curves."""
    moves = np.diff(swept)
    jumps = np.count_nonzero(np.abs(moves) > np.ptp(swept) / 2)
    return bool(len(moves) > 5 and 0 < jumps < len(moves) / 5 and _passes(swept) > 1)


def _passes(swept: Array) -> int:
    upper = swept > swept.min() + np.ptp(swept) / 2
    return int(np.count_nonzero(np.diff(upper)))


def steps(stepped: Array, scatter: float = _SAME_STEP) -> list[Indices]:
    """The rows of each set-point, in the order in which they first come."""
    order = np.argsort(stepped, kind="stable")
    groups = np.split(order, np.flatnonzero(np.diff(stepped[order]) > scatter) + 1)
    return sorted((np.sort(own) for own in groups if len(own)), key=lambda own: int(own[0]))


def noise(readings: Array) -> float:
    """The scatter about a smooth curve, from third differences. Its corners do not count."""
    if len(readings) < 4:
        return 0.0
    return float(1.483 * np.median(np.abs(np.diff(readings, 3))) / 20**0.5)


def resolution(readings: Array) -> float:
    """The step of the digitiser that gave them, or next to nothing if they show none."""
    return float(np.gcd.reduce(np.round(readings * 1e12).astype(np.int64), initial=0)) / 1e12
