"""A device at one temperature, as branches that carry current or hold charge.

The terminals are the nodes ``D`` (drain or anode), ``G`` and ``S`` (source or cathode).
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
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
        wiring = _wiring(tuple(branch.nodes for branch in branches), nodes)
        self._incidence, self._controls, self._stamps = wiring
        self._knees = np.array([branch.knee for branch in branches])
        self._e_folds = np.array([branch.e_fold for branch in branches])
        self._straight_from = np.array([branch.straight_from for branch in branches])
        self._saturates = np.array([branch.saturates for branch in branches])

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
        across, rise = voltages @ self._incidence.T, step @ self._incidence.T
        free = np.maximum(self._knees - across, 0) + self._e_folds
        allowed = free + self._e_folds * np.log1p(np.maximum(rise - free, 0) / self._e_folds)
        allowed = np.where((rise > 0) & (across < self._straight_from), allowed, np.inf)
        collapsing = self._saturates & (across * rise < 0)
        allowed = np.where(collapsing, 0.5 * np.abs(across) + 1.0, allowed)
        return np.asarray(1 / (np.abs(rise) / allowed).max(axis=-1, keepdims=True, initial=1.0))


class Netlist:
    def __init__(self, currents: Sequence[Branch], charges: Sequence[Branch] = ()) -> None:
        named = {node for branch in (*currents, *charges) for node in branch.nodes}
        # Every voltage is measured from the source, so that is no unknown.
        self.nodes = ("D", "G", *sorted(named - {"D", "G", "S"}))
        self.currents = Network(currents, self.nodes)
        self.charges = Network(charges, self.nodes)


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
