"""A circuit's equations through time, by Radau IIA collocation.

A node that holds no charge makes them differential-algebraic, which SciPy's integrators do not
take. Collocation conserves charge, stays stable over steps far longer than the ringing, and asks
for all of a step's stages at once, so a device's laws are called once for the lot.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy  # it loads scipy.sparse on first use, so a run with no shot never waits for that
from numpy.polynomial import legendre

from benchctl.models.circuit import Copies, Equations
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


# By chip and stage: a block's equations, and their slopes against its values and their rates.
_BlockTangent = tuple[Array, Array, Array]


@dataclass(frozen=True)
class _Point:
    """A state, with the equations' values and tangents there. ``blocks`` are for no change."""

    state: Array
    currents: Array
    conductances: Array
    charges: Array
    capacitances: Array
    blocks: list[_BlockTangent]


def integrate(
    equations: Equations, start: Mapping[str, float], duration: float
) -> tuple[Array, dict[str, Array]]:
    """The times, and every unknown at them. One that ``start`` leaves out begins at zero."""
    state = np.array([start.get(name, 0.0) for name in equations.unknowns])
    currents, conductances = equations.currents.evaluate(state[None, : equations.shared])
    charges, capacitances = equations.charges.evaluate(state[None, : equations.shared])
    blocks = [_evaluate(each, state[None], np.zeros_like(state)[None]) for each in equations.blocks]
    point = _Point(state, currents[0], conductances[0], charges[0], capacitances[0], blocks)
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
    size, stage = equations.shared, np.arange(_STAGES)
    slopes = _SLOPES / step
    sources = np.zeros((_STAGES, size))
    for row, source in equations.sources.items():
        sources[:, row] = source.at(now + step * _PLACES)

    # The first pass follows the tangents at the start, which costs no evaluation.
    changes, previous = np.zeros((_STAGES, len(start.state))), np.inf
    residual = sources - start.currents
    conductances, capacitances = start.conductances, start.capacitances[None]
    blocks = start.blocks
    # Beyond this the tangents are rubbish, and SuperLU can crash on a matrix made from them.
    wildest = 1e4 + 10 * np.abs(start.state).max()
    for iteration in range(_MOST_ITERATIONS):
        if iteration:
            states = start.state + changes
            currents, conductances = equations.currents.evaluate(states[:, :size])
            charges, capacitances = equations.charges.evaluate(states[:, :size])
            blocks = [_evaluate(each, states, slopes @ changes) for each in equations.blocks]
            residual = sources - currents - slopes @ (charges - start.charges)
        jacobian = np.multiply(slopes[:, None, :, None], capacitances.transpose(1, 0, 2), order="C")
        jacobian[stage, :, stage] += conductances
        correction = np.empty_like(changes)
        try:
            eliminated = [
                _eliminate(each, tangent, slopes, jacobian, residual)
                for each, tangent in zip(equations.blocks, blocks, strict=True)
            ]
            correction[:, :size] = _solve(jacobian, residual)
        except (RuntimeError, np.linalg.LinAlgError):  # singular
            return None
        for each, follow in zip(equations.blocks, eliminated, strict=True):
            correction[:, each.states] = follow(correction)
        changes += correction
        allowed = _NEWTON_TOLERANCE * np.abs(start.state + changes) + _NEGLIGIBLE
        excess = (np.abs(correction) / allowed).max()
        if iteration and excess <= 1:
            return changes, _Point(
                start.state + changes[-1],
                currents[-1] + conductances[-1] @ correction[-1, :size],
                conductances[-1],
                charges[-1] + capacitances[-1] @ correction[-1, :size],
                capacitances[-1],
                [
                    _at_end(each, tangent, correction, slopes @ (changes - correction))
                    for each, tangent in zip(equations.blocks, blocks, strict=True)
                ],
            )
        if not np.abs(changes).max() < wildest or (iteration > 3 and excess > previous):
            return None
        previous = excess
    return None


def _own(copies: Copies, stages: Array) -> Array:
    """A block's nodes and states, by chip and stage."""
    nodes = stages[:, : copies.views.shape[-1]] @ copies.views.transpose(0, 2, 1)
    return np.concatenate([nodes, stages[:, copies.states].transpose(1, 0, 2)], axis=-1)


def _evaluate(copies: Copies, states: Array, rates: Array) -> _BlockTangent:
    return copies.block.moving_tangent(_own(copies, states), _own(copies, rates))


def _at_end(
    copies: Copies, tangent: _BlockTangent, correction: Array, rates: Array
) -> _BlockTangent:
    """The last stage's tangent, carried through its correction and to rates of zero."""
    errors, by_value, by_rate = (part[:, -1:] for part in tangent)
    moved = by_value @ _own(copies, correction[-1:])[..., None]
    moved -= by_rate @ _own(copies, rates[-1:])[..., : by_rate.shape[-1], None]
    moved[..., by_rate.shape[-1] :, 0] -= _own(copies, rates[-1:])[..., by_rate.shape[-1] :]
    return errors + moved[..., 0], by_value, by_rate


def _eliminate(
    copies: Copies, tangent: _BlockTangent, slopes: Array, jacobian: Array, residual: Array
) -> Callable[[Array], Array]:
    """Adds a block to the shared ``jacobian`` and ``residual``, with its states solved for.

    That keeps the shared system small. Returns what finds the states' correction from the rest.
    """
    errors, by_value, by_rate = (part.repeat(_STAGES // part.shape[1], 1) for part in tangent)
    (chips, nodes, shared), states = copies.views.shape, copies.states.shape[1]
    # Every row at every stage, against the nodes at every stage; then the errors.
    by_node = by_rate[:, :, :, None] * slopes[:, None, :, None]
    np.einsum("csisj->csij", by_node)[...] += by_value[..., :nodes]
    by_node = by_node.reshape(chips, _STAGES, nodes + states, -1)
    outer = np.concatenate([by_node, errors[..., None]], axis=-1)
    inner = np.zeros((chips, _STAGES, states, _STAGES, states))
    np.einsum("csiti->cist", inner)[...] = slopes
    np.einsum("csisj->csij", inner)[...] += by_value[..., nodes:, nodes:]

    size = _STAGES * states
    following = np.linalg.solve(
        inner.reshape(chips, size, size), outer[:, :, nodes:].reshape(chips, size, -1)
    ).reshape(chips, _STAGES, states, -1)
    reduced = outer[:, :, :nodes] - by_value[..., :nodes, nodes:] @ following
    reduced = reduced.transpose(1, 0, 2, 3)
    view = copies.views.reshape(-1, shared)
    residual -= reduced[..., -1].reshape(_STAGES, -1) @ view
    spread = reduced[..., :-1].reshape(_STAGES, chips, -1, nodes) @ copies.views
    jacobian += (view.T @ spread.reshape(_STAGES, chips * nodes, -1)).reshape(jacobian.shape)

    def follow(correction: Array) -> Array:
        moved = (correction[:, :shared] @ copies.views.transpose(0, 2, 1)).reshape(chips, 1, -1, 1)
        drop = following[..., -1] + (following[..., :-1] @ moved)[..., 0]
        return np.asarray(-drop.transpose(1, 0, 2), float)

    return follow


def _solve(jacobian: Array, residual: Array) -> Array:
    """Sparse, as a dense solve of this size starts threads, which crawl on a busy machine.

    SuperLU wants columns, so it is given the transpose, which takes no copy.
    """
    size, by_row = residual.size, jacobian.ravel()
    filled = np.flatnonzero(by_row != 0).astype(np.int32)
    if not np.isfinite(values := by_row[filled]).all():
        raise np.linalg.LinAlgError
    starts = np.searchsorted(filled, size * np.arange(size + 1)).astype(np.int32)
    transpose = scipy.sparse.csc_array((values, filled % size, starts), shape=(size, size))
    # SciPy's stubs lack the argument that undoes the transpose.
    factors: Any = scipy.sparse.linalg.splu(transpose, relax=1, panel_size=1)
    solution: Array = factors.solve(residual.ravel(), "T")
    return solution.reshape(residual.shape)
