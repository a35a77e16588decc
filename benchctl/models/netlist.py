"""A device at one temperature, as branches that carry current or hold charge.

The terminals are the nodes ``D`` (drain or anode), ``G`` and ``S`` (source or cathode).
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from benchctl.models.block import Array as Array
from benchctl.models.block import Block

Complex = NDArray[np.complex128]
# One float, or an array with a value for each point of a sweep.
Values = Any
Law = Callable[..., tuple[Values, ...]]


@dataclass(frozen=True)
class Branch:
    """A current from the first node to the second, or a charge on the first against the second.

    Any further nodes control it. ``law`` takes the voltage of every node but the second, measured
    from the second, and returns the value followed by its slope against each of them.

    The other fields tell a solver where a tangent misleads. A current may be exponential in the
    voltage across it, from ``knee`` up to ``straight_from``, and grow by e every ``e_fold`` volts.
    A channel ``saturates``.
    """

    nodes: tuple[str, ...]
    law: Law
    knee: float = np.inf
    e_fold: float = 1.0
    straight_from: float = np.inf
    saturates: bool = False


class Network:
    """Branches added up at their nodes. Voltages have ``nodes`` along their last axis."""

    def __init__(self, branches: Sequence[Branch], nodes: tuple[str, ...]) -> None:
        self.branches = branches
        self._size = len(nodes)
        wiring = _wiring(tuple([branch.nodes for branch in branches]), nodes)
        self._incidence, self._controls, self._stamps = wiring

    @cached_property
    def _bends(self) -> Array:
        rows = [(own.knee, own.e_fold, own.straight_from, own.saturates) for own in self.branches]
        return np.array(rows, float).reshape(-1, 4).T

    def evaluate(self, voltages: Array) -> tuple[Array, Array]:
        """What leaves each node through the branches, and its Jacobian."""
        sweep = voltages.shape[:-1]
        controls = self._controls @ voltages.T
        values = np.empty((len(self.branches), *sweep))
        slopes = np.empty_like(controls)
        # Python's own floats are several times faster than NumPy's.
        arguments = controls if sweep else controls.tolist()
        row = 0
        for index, branch in enumerate(self.branches):
            values[index], *own = branch.law(*arguments[row : row + len(branch.nodes) - 1])
            for slope in own:
                slopes[row] = slope
                row += 1
        jacobian = (slopes.T @ self._stamps).reshape(*sweep, self._size, self._size)
        return values.T @ self._incidence, jacobian

    def safe_fraction(self, voltages: Array, step: Array) -> Array:
        """How much of a Newton step to take.

        An exponential may rise only to the current that its tangent promised. A channel's voltage
        may not collapse at once: a saturated one's tangent would fling it far into reverse.
        """
        knees, e_folds, straight_from, saturates = self._bends
        rise = step @ self._incidence.T
        if (np.abs(rise) <= np.minimum(e_folds, 1.0)).all():
            return np.ones(1)
        across = voltages @ self._incidence.T
        free = np.maximum(knees - across, 0) + e_folds
        allowed = free + e_folds * np.log1p(np.maximum(rise - free, 0) / e_folds)
        allowed = np.where((rise > 0) & (across < straight_from), allowed, np.inf)
        collapsing = saturates * across * rise < 0
        allowed = np.where(collapsing, 0.5 * np.abs(across) + 1.0, allowed)
        return np.asarray(1 / (np.abs(rise) / allowed).max(axis=-1, keepdims=True, initial=1.0))


class Netlist:
    """A ``block`` adds its equations to the branches'."""

    def __init__(
        self,
        currents: Sequence[Branch] = (),
        charges: Sequence[Branch] = (),
        block: Block | None = None,
    ) -> None:
        of_block = block.nodes if block else ()
        self.nodes = _unknowns(of_block, *[branch.nodes for branch in (*currents, *charges)])
        self.currents = Network(currents, self.nodes)
        self.charges = Network(charges, self.nodes)
        self.block = block
        self.block_nodes = np.array([self.nodes.index(node) for node in of_block], int)

    def steady(self, voltages: Array) -> tuple[Array, Array]:
        """What leaves each node when nothing changes, and its Jacobian."""
        leaving, slopes = self.currents.evaluate(voltages)
        if self.block:
            at = self.block_nodes
            own, own_slopes = self.block.steady_tangent(voltages[..., at])
            leaving[..., at] += own
            slopes[..., at[:, None], at] += own_slopes
        return leaving, slopes

    def settled(self, voltages: Array) -> dict[str, float]:
        """Every node of one steady point, and then the block's states."""
        values = dict(zip(self.nodes, voltages.tolist(), strict=True))
        if self.block:
            states = self.block.settled(voltages[self.block_nodes, None])[:, 0]
            values |= zip(self.block.states, states.tolist(), strict=True)
        return values

    def linearised(self, voltages: Array) -> tuple[Array, Array]:
        """The conductances and the capacitances between all that ``settled`` gives."""
        values = np.array(list(self.settled(voltages).values()))
        conductance, capacitance = (
            np.pad(network.evaluate(voltages)[1], (0, len(values) - len(voltages)))
            for network in (self.currents, self.charges)
        )
        if self.block:
            states = np.arange(len(voltages), len(values))
            at = np.append(self.block_nodes, states)
            _, slopes, inertia = self.block.moving_tangent(values[at], np.zeros(len(at)))
            conductance[at[:, None], at] += slopes
            capacitance[at[:, None], self.block_nodes] += inertia
            capacitance[states, states] = 1.0
        return conductance, capacitance


@cache
def _unknowns(*groups: tuple[str, ...]) -> tuple[str, ...]:
    """Every voltage is measured from the source, so that is no unknown."""
    return ("D", "G", *sorted({node for group in groups for node in group} - {"D", "G", "S"}))


@cache
def _wiring(
    branches: tuple[tuple[str, ...], ...], nodes: tuple[str, ...]
) -> tuple[Array, Array, Array]:
    """Each branch's ends, each law argument's nodes, and where each slope enters the Jacobian."""

    def between(plus: str, minus: str) -> list[int]:
        return [(node == plus) - (node == minus) for node in nodes]

    ends, controls, stamps = [], [], []
    for first, second, *others in branches:
        ends.append(between(first, second))
        for node in (first, *others):
            controls.append(between(node, second))
            stamps.append(np.outer(ends[-1], controls[-1]))
    return (
        np.array(ends, float).reshape(-1, len(nodes)),
        np.array(controls, float).reshape(-1, len(nodes)),
        np.array(stamps, float).reshape(-1, len(nodes) ** 2),
    )
