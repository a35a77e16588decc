"""A circuit's equations through time, by Radau IIA collocation.

A node that holds no charge makes them differential-algebraic, which SciPy's integrators do not
take. Collocation conserves charge, stays stable over steps far longer than the ringing, and asks
for all of a step's stages at once, so a device's laws are called once for the lot.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import scipy  # it loads scipy.sparse on first use, so a run with no shot never waits for that
from numpy.polynomial import legendre

from benchctl.models.circuit import Equations
from benchctl.models.netlist import Array

_STAGES = 5
_SAMPLES_PER_STEP = 16
# A step's highest-order term may be this share of the largest value that its unknown has had.
_TOLERANCE = 2e-3
_NEWTON_TOLERANCE = 2e-3
# Volts or amperes.
_NEGLIGIBLE = 1e-3
_MOST_ITERATIONS = 8
_MOST_STEPS_BETWEEN_CORNERS = 20_000
_STEP_AFTER_CORNER = 2e-9
_SHORTEST_STEP = 1e-16


def _collocation() -> tuple[Array, Array, Array, Array]:
    """The stages' places in a step, and three matrices on the changes since its start.

    They give the slope at each stage, the highest-order term, and evenly spaced samples.
    """
    stages = np.sort(legendre.legroots([0] * (_STAGES - 1) + [-1, 1]).real)
    series = np.linalg.inv(legendre.legvander(np.append(-1, stages), _STAGES))[:, 1:]
    slopes = 2 * legendre.legval(stages, legendre.legder(series)).T
    samples = legendre.legval(np.linspace(-1, 1, _SAMPLES_PER_STEP + 1)[1:], series).T
    return (stages + 1) / 2, slopes.astype(float), series[-1], samples.astype(float)


_PLACES, _SLOPES, _HIGHEST_TERM, _SAMPLES = _collocation()


class NotConverged(Exception):
    def __init__(self, time: float, state: Mapping[str, float]) -> None:
        self.time = time
        self.state = state


@dataclass(frozen=True)
class _Point:
    """A state, with the equations' values and tangents there."""

    state: Array
    currents: Array
    conductances: Array
    charges: Array
    capacitances: Array


def integrate(
    equations: Equations, start: Mapping[str, float], duration: float
) -> tuple[Array, dict[str, Array]]:
    """The times, and every unknown at them. One that ``start`` leaves out begins at zero."""
    state = np.array([start.get(name, 0.0) for name in equations.unknowns])
    currents, conductances = equations.currents.evaluate(state[None])
    charges, capacitances = equations.charges.evaluate(state[None])
    point = _Point(state, currents[0], conductances[0], charges[0], capacitances[0])
    times, states = [np.zeros(1)], [state[None]]
    now, largest = 0.0, np.abs(state)

    for corner in _corners(equations, duration):
        step, growth, attempts = _STEP_AFTER_CORNER, 5.0, 0
        while now < corner:
            attempts += 1
            if step < _SHORTEST_STEP or attempts > _MOST_STEPS_BETWEEN_CORNERS:
                raise NotConverged(now, dict(zip(equations.unknowns, point.state, strict=True)))
            end = corner if now + 1.1 * step >= corner else now + step
            step = end - now
            if not (solved := _collocate(equations, point, now, step)):
                step, growth = step / 4, 1.0
                continue
            changes, reached = solved
            peaks = np.maximum(largest, np.abs(reached.state))
            error = (np.abs(_HIGHEST_TERM @ changes) / (_TOLERANCE * peaks + _NEGLIGIBLE)).max()
            wanted = 0.8 * max(error, 1e-9) ** (-1 / _STAGES)
            if error > 1:
                step, growth = step * min(wanted, 0.5), 1.0
                continue
            times.append(np.linspace(now, end, _SAMPLES_PER_STEP + 1)[1:])
            states.append(point.state + _SAMPLES @ changes)
            now, point, largest = end, reached, peaks
            step, growth = step * min(wanted, growth), min(2 * growth, 5.0)

    # Late in a long shot, the samples of a very short step can round to one time.
    time, distinct = np.unique(np.concatenate(times), return_index=True)
    return time, dict(zip(equations.unknowns, np.concatenate(states)[distinct].T, strict=True))


def _corners(equations: Equations, duration: float) -> list[float]:
    """Where a step must end. Corners that differ only by rounding count as one."""
    times = np.concatenate([[0.0], *(source.times for source in equations.sources.values())])
    times = np.append(np.unique(times[(times >= 0) & (times < duration)]), duration)
    return [float(time) for time in times[np.diff(times, append=np.inf) > 1e3 * _SHORTEST_STEP]]


@np.errstate(all="ignore")
def _collocate(
    equations: Equations, start: _Point, now: float, step: float
) -> tuple[Array, _Point] | None:
    """Each stage's change since ``start``, and the step's end. None if Newton's method fails."""
    size, stage = len(start.state), np.arange(_STAGES)
    slopes = _SLOPES / step
    sources = np.zeros((_STAGES, size))
    for row, source in equations.sources.items():
        sources[:, row] = source.at(now + step * _PLACES)

    # The first pass follows the tangents at the start, which costs no evaluation.
    changes, previous = np.zeros((_STAGES, size)), np.inf
    residual = sources - start.currents
    conductances, capacitances = start.conductances, start.capacitances[None]
    for iteration in range(_MOST_ITERATIONS):
        if iteration:
            currents, conductances = equations.currents.evaluate(start.state + changes)
            charges, capacitances = equations.charges.evaluate(start.state + changes)
            residual = sources - currents - slopes @ (charges - start.charges)
        jacobian = slopes[:, None, :, None] * capacitances.transpose(1, 0, 2)
        jacobian[stage, :, stage] += conductances
        try:
            correction = _solve(jacobian, residual)
        except RuntimeError:  # singular
            return None
        changes += correction
        allowed = _NEWTON_TOLERANCE * np.abs(start.state + changes) + _NEGLIGIBLE
        excess = (np.abs(correction) / allowed).max()
        if iteration and excess <= 1:
            return changes, _Point(
                start.state + changes[-1],
                currents[-1] + conductances[-1] @ correction[-1],
                conductances[-1],
                charges[-1] + capacitances[-1] @ correction[-1],
                capacitances[-1],
            )
        if not np.isfinite(excess) or (iteration > 3 and excess > previous):
            return None
        previous = excess
    return None


def _solve(jacobian: Array, residual: Array) -> Array:
    """Sparse, as a dense solve of this size starts threads, which crawl on a busy machine."""
    size = residual.size
    by_column = jacobian.reshape(size, size).ravel("F")
    filled = np.flatnonzero(by_column != 0).astype(np.int32)
    starts = np.searchsorted(filled, size * np.arange(size + 1)).astype(np.int32)
    matrix = scipy.sparse.csc_array((by_column[filled], filled % size, starts), shape=(size, size))
    solution = scipy.sparse.linalg.splu(matrix, relax=1, panel_size=1).solve(residual.ravel())
    return np.asarray(solution, float).reshape(residual.shape)
