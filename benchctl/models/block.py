"""Equations too entangled to be branches, whose tangents are found by finite differences."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

_NUDGE = 1e-7
# Per second. The equations are linear in the rates, so a large nudge only lessens rounding.
_RATE_SIZE = 1e13


class Block(ABC):
    """A chip with one equation for each of its ``nodes``, and ``states`` that only it can see.

    The nodes start with the drain and the gate, whose equations are the currents that flow in.
    Every value is scaled so that a thousandth is negligible. The laws take and give a row for each
    value, with a column for each point. The tangents have the values along their last axis.
    """

    nodes: tuple[str, ...]
    states: tuple[str, ...]

    @abstractmethod
    def steady(self, nodes: Array) -> Array:
        """The nodes' equations, once the states have settled."""

    @abstractmethod
    def settled(self, nodes: Array) -> Array:
        """Those states."""

    @abstractmethod
    def moving(self, nodes: Array, states: Array, node_rates: Array) -> Array:
        """The nodes' equations, and then how fast each state falls."""

    @abstractmethod
    def curve(self, v_gate: float) -> tuple[Array, Array]:
        """The nodes and the drain's current along the steady characteristic, roughly, in order."""

    def steady_tangent(self, nodes: Array) -> tuple[Array, Array]:
        return _tangent(self.steady, nodes, 1.0)

    def moving_tangent(self, values: Array, rates: Array) -> tuple[Array, Array, Array]:
        """Every equation, with its slopes against the values and against the nodes' rates.

        The states follow the nodes in each array. A state's own rate has a slope of one.
        """
        count, size = len(self.nodes), values.shape[-1]
        errors, slopes = _tangent(
            lambda rows: self.moving(rows[:count], rows[count:size], rows[size:]),
            np.concatenate([values, rates[..., :count]], axis=-1),
            np.repeat([1.0, _RATE_SIZE], [size, count]),
        )
        errors[..., count:] += rates[..., count:]
        return errors, slopes[..., :size], slopes[..., size:]


@np.errstate(all="ignore")  # a wild guess may overflow, and the solvers reject what is not finite
def _tangent(law: Callable[[Array], Array], points: Array, sizes: Any) -> tuple[Array, Array]:
    """Calls ``law`` once, for every point and every nudge."""
    *sweep, count = points.shape
    nudges = (_NUDGE * (np.abs(points) + sizes)).reshape(-1, count).T
    trials = np.repeat(points.reshape(-1, count).T[:, None], count + 1, axis=1)
    trials[np.arange(count), np.arange(count)] += nudges
    results = law(trials.reshape(count, -1)).reshape(-1, *trials.shape[1:])
    slopes = ((results[:, :-1] - results[:, -1:]) / nudges).transpose(2, 0, 1)
    return results[:, -1].T.reshape(*sweep, -1), slopes.reshape(*sweep, -1, count)
