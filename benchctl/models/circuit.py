"""Devices wired together, as the equations d(charge)/dt + current = source.

There is one unknown, and one equation, for each node and for each wire's current. A device's inner
nodes are measured from its own source, so they may stand for any state that it has. A block adds
equations of any form, and states of its own, which come last among the unknowns.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from benchctl.models.block import Block
from benchctl.models.netlist import Array, Branch, Netlist, Network, Values

GROUND = "ground"

# A weighted sum of unknowns, by name.
Terms = Mapping[str, float]
Matrix = Sequence[Sequence[float]]


@dataclass(frozen=True)
class Source:
    """A voltage that is linear between its corners, and steady before and after them."""

    times: Array
    volts: Array

    @classmethod
    def steady(cls, volts: float) -> "Source":
        return cls(np.zeros(1), np.array([volts]))

    def at(self, times: Values) -> Values:
        return np.interp(times, self.times, self.volts)


class Sum:
    """Every equation's currents, or its charges: a linear part, and the devices' networks."""

    def __init__(self, linear: Array, networks: list[tuple[Network, Array]]) -> None:
        self._linear = linear
        self._networks = networks

    def evaluate(self, states: Array) -> tuple[Array, Array]:
        """The values and their Jacobian for each row of ``states``, or one Jacobian for all."""
        values, jacobian = states @ self._linear.T, self._linear[None]
        for network, view in self._networks:
            own, slopes = network.evaluate(states @ view.T)
            values += own @ view
            jacobian = jacobian + view.T @ slopes @ view
        return values, jacobian


@dataclass(frozen=True)
class Copies:
    """The chips that share a block, so that one call of its law serves them all.

    For each chip, ``views`` gives the block's nodes from the shared unknowns, and ``states`` the
    places of its states among all of them.
    """

    block: Block
    views: Array
    states: NDArray[np.intp]


@dataclass(frozen=True)
class Equations:
    """The sums take and give the first ``shared`` unknowns: all but the blocks' states."""

    unknowns: tuple[str, ...]
    shared: int
    currents: Sum
    charges: Sum
    blocks: Sequence[Copies]
    sources: Mapping[int, Source]


class Circuit:
    """Every inductance is lossy: its quality factor is ``damping_frequency`` over the frequency."""

    def __init__(self, damping_frequency: float) -> None:
        self._damping_time = 1 / (2 * np.pi * damping_frequency)
        self._currents: dict[tuple[str, str], float] = defaultdict(float)
        self._charges: dict[tuple[str, str], float] = defaultdict(float)
        self._current_networks: list[tuple[Network, list[Terms]]] = []
        self._charge_networks: list[tuple[Network, list[Terms]]] = []
        self._blocks: dict[Block, dict[str, list[Terms]]] = defaultdict(dict)
        self._sources: dict[str, Source] = {}

    def capacitor(self, first: str, second: str, capacitance: float) -> None:
        across = _between(first, second)
        _stamp(self._charges, across, across, capacitance)

    def wire(
        self, name: str, first: str, second: str, inductance: float = 0.0, resistance: float = 0.0
    ) -> None:
        """The unknown ``name`` is its current, from the first node to the second."""
        self.wires({name: (first, second)}, [[inductance]], [[resistance]])

    def wires(
        self, ends: Mapping[str, tuple[str, str]], inductance: Matrix, resistance: Matrix
    ) -> None:
        """Wires that are coupled: each drops a voltage for every one's current."""
        for name, henries, ohms in zip(ends, inductance, resistance, strict=True):
            across, current = _between(*ends[name]), {name: 1.0}
            inductive_drop = {**across, **{wire: -r for wire, r in zip(ends, ohms, strict=True)}}
            _stamp(self._currents, across, current, 1.0)
            _stamp(self._currents, current, inductive_drop, -1.0)
            if any(henries):
                _stamp(self._charges, current, dict(zip(ends, henries, strict=True)), 1.0)
                _stamp(self._charges, current, inductive_drop, -self._damping_time)

    def driver(self, name: str, output: str, common: str, source: Source, ohms: float) -> None:
        self.wire(name, common, output, resistance=ohms)
        self._sources[name] = source

    def steer(self, wire: str, extra_ohms: float) -> None:
        """Adds to a wire's resistance while its current is negative, as ideal diodes would."""

        def extra_drop(i: Values) -> tuple[Values, Values]:
            ohms = extra_ohms * (i < 0)
            return ohms * i, ohms

        network = Network([Branch((wire, GROUND), extra_drop)], (wire,))
        self._current_networks.append((network, [{wire: 1.0}]))

    def saturate(self, wire: str, inductance: float, current: float) -> None:
        """Gives a wire a core, which has lost about half of ``inductance`` at ``current``."""
        core = 0.98 * inductance

        def lost_flux(i: Values) -> tuple[Values, Values]:
            left = (1 + (i / current) ** 8) ** -0.125
            return core * i * (left - 1), core * (left**9 - 1)

        network = Network([Branch((wire, GROUND), lost_flux)], (wire,))
        self._charge_networks.append((network, [{wire: 1.0}]))

    def device(self, name: str, netlist: Netlist, drain: str, gate: str, source: str) -> None:
        """Its inner nodes and its states become the unknowns ``name.node``."""
        inner = [{f"{name}.{node}": 1.0} for node in netlist.nodes[2:]]
        view = [_between(drain, source), _between(gate, source), *inner]
        if netlist.currents.branches:
            self._current_networks.append((netlist.currents, view))
        if netlist.charges.branches:
            self._charge_networks.append((netlist.charges, view))
        if netlist.block:
            self._blocks[netlist.block][name] = [view[node] for node in netlist.block_nodes]

    def equations(self) -> Equations:
        named = {name for pair in (*self._currents, *self._charges) for name in pair}
        views = [view for _, view in (*self._current_networks, *self._charge_networks)]
        views += [view for chips in self._blocks.values() for view in chips.values()]
        named |= {name for view in views for terms in view for name in terms}
        unknowns = tuple(sorted(named - {GROUND}))

        def total(
            linear: Mapping[tuple[str, str], float], networks: list[tuple[Network, list[Terms]]]
        ) -> Sum:
            rows = [{name: linear.get((row, name), 0.0) for name in unknowns} for row in unknowns]
            return Sum(matrix(rows), [(network, matrix(view)) for network, view in networks])

        def matrix(rows: Sequence[Terms]) -> Array:
            return np.array([[terms.get(name, 0.0) for name in unknowns] for terms in rows])

        every, blocks = list(unknowns), []
        for block, chips in self._blocks.items():
            first = len(every)
            every += [f"{chip}.{state}" for chip in chips for state in block.states]
            places = np.arange(first, len(every)).reshape(len(chips), -1)
            blocks.append(Copies(block, np.array([*map(matrix, chips.values())]), places))

        return Equations(
            tuple(every),
            len(unknowns),
            total(self._currents, self._current_networks),
            total(self._charges, self._charge_networks),
            blocks,
            {unknowns.index(name): source for name, source in self._sources.items()},
        )


def _between(first: str, second: str) -> Terms:
    return {} if first == second else {first: 1.0, second: -1.0}


def _stamp(matrix: dict[tuple[str, str], float], rows: Terms, columns: Terms, by: float) -> None:
    for row, sign in rows.items():
        for column, weight in columns.items():
            matrix[row, column] += by * sign * weight
