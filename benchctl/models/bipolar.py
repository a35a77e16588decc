"""What De Maglie's PiN diode and IGBT share: a p+ anode that floods a base with plasma.

The node ``anode`` is that junction's bias until plasma forms, and then measures its density.
``cathode`` does the like for the other end, and ``current`` is the anode's, in amperes.
"""

import math
from abc import abstractmethod
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from benchctl.models import silicon
from benchctl.models.block import Block
from benchctl.models.netlist import Array, Values
from benchctl.models.plasma import Base, Depletion, Response, softplus

DENSITY_UNIT = 1e22
# Siemens across a junction. It is no leakage law: it gives a blocking chip one steady state.
STRAY_CONDUCTANCE = 1e-10
_CHARGE_UNIT = 1e-5
_UNSEEN_GAP = 1e-3  # of the plasma: a flooded junction keeps a trace of its depletion
_BISECTIONS = 20
# The cathode's node is searched by its level: the arcsinh of it over the finest value.
_FINEST, _FARTHEST, _LARGEST_LEAP = 1e-6, 30.0, 0.25


class Edge(NamedTuple):
    """The plasma's cathode end. It reaches ``share`` of the way from its other end."""

    share: Values
    share_slope: Values
    depletion: Depletion | None = None


class Flow(NamedTuple):
    """The base at one instant. Pairs are for the plasma's anode end and its cathode end."""

    depletion: Depletion
    edge: Edge
    width: Values
    densities: tuple[Values, Values]
    diffusion: tuple[Values, Values]
    resistance: Values
    hole_share: Values  # of the current that drifts


class Bipolar(Block):
    """``recombination`` is the anode's. A buffer takes ``buffer_share`` of the current."""

    nodes = ("D", "G", "anode", "cathode", "current")
    # More, where the cathode's density and the hole share depend on each other.
    _steady_passes = 1

    def __init__(
        self, base: Base, v_breakdown: float, recombination: float, buffer_share: float = 0.0
    ) -> None:
        self.base, self.v_breakdown = base, v_breakdown
        self.states = tuple(f"charge_{order}" for order in range(base.harmonics + 1))
        self._recombination, self._passed = base.sheet * recombination, 1 - buffer_share
        intrinsic = silicon.intrinsic_density(base.temperature)
        self._knee = base.thermal * math.log(DENSITY_UNIT * base.doping / intrinsic**2)
        self._curves = lru_cache(maxsize=16)(self._trace)

    @abstractmethod
    def _edge(self, cathode: Values) -> Edge: ...

    @abstractmethod
    def _cathode_density(self, cathode: Values, edge: Edge, holes: Values, near: Values) -> Values:
        """``holes`` would arrive at no density, and ``near`` fewer for each unit of it."""

    @abstractmethod
    def _cathode(self, flow: Flow, nodes: Array, rates: Array) -> tuple[Values, Values, Values]:
        """The node's equation, which rises with it; the drop past the plasma; the gate current."""

    def steady(self, nodes: Array) -> Array:
        return np.array(self._balance(self._flow(nodes), nodes, np.zeros(len(nodes))))

    @np.errstate(over="ignore")
    def settled(self, nodes: Array) -> Array:
        flow = self._flow(nodes)
        return np.asarray(self.base.steady_terms(flow.width, flow.diffusion) / _CHARGE_UNIT)

    def moving(self, nodes: Array, states: Array, node_rates: Array) -> Array:
        terms = states * _CHARGE_UNIT
        flow = self._flow(nodes, terms)
        edge, undepleted = flow.edge, self.base.width - flow.depletion.depth
        at_anode = -flow.depletion.depth_per_volt * node_rates[2]
        at_cathode = at_anode * (1 - edge.share) + undepleted * edge.share_slope * node_rates[3]
        rates = self.base.term_rates(flow.width, flow.diffusion, terms, (at_anode, at_cathode))
        return np.concatenate([self._balance(flow, nodes, node_rates), rates / -_CHARGE_UNIT])

    def curve(self, v_gate: float) -> tuple[Array, Array]:
        return self._curves(v_gate)

    def stored_charge(self, states: Array) -> Array:
        return np.asarray(states[0] * _CHARGE_UNIT)

    def profile(self, nodes: Array, states: Array, depths: Array) -> Array:
        """The plasma's density, with a row for each point and a column for each depth."""
        terms = states * _CHARGE_UNIT
        flow = self._flow(nodes, terms)
        places = (depths[:, None] - flow.depletion.depth) / flow.width
        density = self.base.density(flow.width, flow.diffusion, terms, places)
        return np.where(np.abs(places - 0.5) <= 0.5 + _UNSEEN_GAP, np.maximum(density, 0), 0.0).T

    def _flow(self, nodes: Array, terms: Array | None = None) -> Flow:
        """With no ``terms``, in the steady state."""
        base, (_, _, anode, cathode, current) = self.base, nodes
        depletion, edge = base.depletion(-anode), self._edge(cathode)
        width = (base.width - depletion.depth) * edge.share
        # The last factor leaves out the equilibrium's holes, so that no bias gives no current.
        p_anode = DENSITY_UNIT * softplus((anode - self._knee) / base.thermal, 1.0)
        p_anode *= np.tanh(np.maximum(anode, 0) / base.thermal) ** 2
        response = base.steady_response(width) if terms is None else base.response(width, terms)
        arriving = response.at_cathode + response.far * p_anode
        hole_share, resistance = self._conduction(response, width, p_anode)
        for _ in range(self._steady_passes if terms is None else 1):
            holes = hole_share * current + arriving
            p_cathode = self._cathode_density(cathode, edge, holes, response.near)
            if terms is None:
                hole_share, resistance = self._conduction(response, width, p_anode + p_cathode)
        densities = p_anode, p_cathode
        diffusion = response.diffusion(*densities)
        return Flow(depletion, edge, width, densities, diffusion, resistance, hole_share)

    def _conduction(self, response: Response, width: Values, ends: Values) -> tuple[Values, Values]:
        """The holes' share of drift and the resistance, from the mean density as De Maglie's."""
        base = self.base
        charge = np.maximum(response.charge + response.charge_per_density * ends, 0)
        holes = base.hole_mobility * charge / width
        both = holes / base.hole_share + base.sheet * base.electron_mobility * base.doping
        return holes / both, width / both

    def _balance(self, flow: Flow, nodes: Array, rates: Array) -> list[Values]:
        base, (terminal, _, anode, _, current) = self.base, nodes
        at_cathode, beyond, gate_current = self._cathode(flow, nodes, rates)
        at_anode, transit = self._anode(flow, anode, current)
        at_anode += flow.depletion.capacitance * rates[2]

        above_knee = np.maximum((anode - self._knee) / base.thermal, -30)
        junction = anode + base.thermal * (np.log(softplus(above_knee, 1.0)) - above_knee)
        first, second = (np.log1p(density / base.doping) for density in flow.densities)
        diffusion = base.thermal * (first + 2 * base.hole_share * (second - first))
        drop = junction + diffusion + current * flow.resistance + transit + beyond
        return [current, gate_current, at_anode, at_cathode, drop - terminal]

    def _anode(self, flow: Flow, anode: Values, current: Values) -> tuple[Values, Values]:
        """The node's steady equation, and the drop of the holes in transit."""
        holes = flow.hole_share * current + flow.diffusion[0]
        transit = holes * flow.depletion.transit_resistance
        taken = holes + self._recombination * flow.densities[0] ** 2 + STRAY_CONDUCTANCE * anode
        return taken - self._passed * current - self._avalanche(-anode - transit, -holes), transit

    def _avalanche(self, bias: Values, carried: Values) -> Values:
        ionised = np.minimum((np.maximum(bias, 0) / self.v_breakdown) ** 2, 0.9)
        multiplied = ionised / (1 - ionised) * np.maximum(carried, 0)
        return multiplied + softplus(bias - self.v_breakdown, 1.0)

    def _trace(self, v_gate: float) -> tuple[Array, Array]:
        """The anode's node gives the current, and bisection then finds the cathode's.

        Where the channel saturates that leaps, so the gaps are filled the other way round.
        """
        thermal, flooded = self.base.thermal, max(self._knee, 0) + 2 * self.base.thermal
        anode = np.concatenate(
            [
                -self.v_breakdown - np.geomspace(1e5, 1, 20),
                -self.v_breakdown + np.arange(0, 30, 1.5),
                -np.geomspace(self.v_breakdown - 30, 1e-3, 10),
                np.linspace(0, 1, 60) ** 1.5 * flooded,
                flooded + thermal * np.geomspace(0.5, 1e6, 90),
            ]
        )
        coarse = self._bisect(v_gate, (anode, -_FARTHEST), (anode, _FARTHEST))
        level = np.arcsinh(coarse[3] / _FINEST)

        leaps = np.diff(level)
        extra = (np.abs(leaps) / _LARGEST_LEAP).astype(int)
        gap = np.repeat(np.arange(len(extra)), extra)
        rank = np.arange(len(gap)) - np.searchsorted(gap, gap)
        between = level[gap] + leaps[gap] * (rank + 1) / (extra[gap] + 1)
        rising = leaps[gap] > 0
        fine = self._bisect(v_gate, (anode[gap + rising], between), (anode[gap + ~rising], between))
        nodes = np.insert(coarse, gap + 1, fine, axis=1)
        return nodes, nodes[4]

    @np.errstate(over="ignore")
    def _bisect(
        self, v_gate: float, short: tuple[Array, Values], surplus: tuple[Array, Values]
    ) -> Array:
        """The steady nodes between pairs of an anode's node and a cathode's level.

        The cathode takes too little current at the first pair, and too much at the second.
        """
        low, high = (np.array(np.broadcast_arrays(*pair)) for pair in (short, surplus))
        nodes, still = np.zeros((len(self.nodes), low.shape[1])), np.zeros(len(self.nodes))
        nodes[1], middle, stride = v_gate, (low + high) / 2, (high - low) / 4
        for _ in range(_BISECTIONS):
            nodes[2], nodes[3] = middle[0], _FINEST * np.sinh(middle[1])
            for _ in range(self._steady_passes):
                flow = self._flow(nodes)
                excess, _ = self._anode(flow, nodes[2], nodes[4])
                nodes[4] += excess / (self._passed - flow.hole_share)
            middle -= stride * np.sign(self._cathode(flow, nodes, still)[0])
            stride /= 2
        nodes[0] = self.steady(nodes)[-1]
        return nodes
