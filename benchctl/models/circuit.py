"""Devices wired together, as the equations d(charge)/dt + current = source.

There is one unknown, and one equation, for each node and for each wire's current. A device's inner
nodes are measured from its own source, so they may stand for any state that it has.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from benchctl.models.netlist import Array, Branch, Netlist, Network, Values

GROUND = "ground"

# A weighted sum of unknowns, by name.
Terms = Mapping[str, float]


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
        """The values and their Jacobian for each row of ``states``."""
        values, jacobian = states @ self._linear.T, self._linear
        for network, view in self._networks:
            own, slopes = network.evaluate(states @ view.T)
            values += own @ view
            jacobian = jacobian + view.T @ slopes @ view
        return values, jacobian


@dataclass(frozen=True)
class Equations:
    unknowns: tuple[str, ...]
    currents: Sum
    charges: Sum
    sources: Mapping[int, Source]


class Circuit:
    """Every inductance is lossy: its quality factor is ``damping_frequency`` over the frequency."""

    def __init__(self, damping_frequency: float) -> None:
        self._damping_time = 1 / (2 * np.pi * damping_frequency)
        self._currents: dict[tuple[str, str], float] = defaultdict(float)
        self._charges: dict[tuple[str, str], float] = defaultdict(float)
        self._current_networks: list[tuple[Network, list[Terms]]] = []
        self._charge_networks: list[tuple[Network, list[Terms]]] = []
        self._sources: dict[str, Source] = {}

    def capacitor(self, first: str, second: str, capacitance: float) -> None:
        across = _between(first, second)
        _stamp(self._charges, across, across, capacitance)

    def wire(
        self, name: str, first: str, second: str, inductance: float = 0.0, resistance: float = 0.0
    ) -> None:
        """The unknown ``name`` is its current, from the first node to the second."""
        across, current = _between(first, second), {name: 1.0}
        inductive_drop = {**across, name: -resistance}
        _stamp(self._currents, across, current, 1.0)
        _stamp(self._currents, current, inductive_drop, -1.0)
        if inductance:
            _stamp(self._charges, current, current, inductance)
            _stamp(self._charges, current, inductive_drop, -self._damping_time)

    def driver(self, name: str, output: str, common: str, source: Source, ohms: float) -> None:
        self.wire(name, common, output, resistance=ohms)
        self._sources[name] = source

    def saturate(self, wire: str, inductance: float, current: float) -> None:
        """Gives a wire a core, which has lost about half of ``inductance`` at ``current``."""
        core = 0.98 * inductance

        def lost_flux(i: Values) -> tuple[Values, Values]:
            left = (1 + (i / current) ** 8) ** -0.125
            return core * i * (left - 1), core * (left**9 - 1)

        network = Network([Branch((wire, GROUND), lost_flux)], (wire,))
        self._charge_networks.append((network, [{wire: 1.0}]))

    def device(self, name: str, netlist: Netlist, drain: str, gate: str, source: str) -> None:
        """Its inner nodes become the unknowns ``name.node``."""
        inner = [{f"{name}.{node}": 1.0} for node in netlist.nodes[2:]]
        view = [_between(drain, source), _between(gate, source), *inner]
        self._current_networks.append((netlist.currents, view))
        self._charge_networks.append((netlist.charges, view))

    def equations(self) -> Equations:
        named = {name for pair in (*self._currents, *self._charges) for name in pair}
        named |= {name for _, view in self._current_networks for terms in view for name in terms}
        unknowns = tuple(sorted(named - {GROUND}))

        def total(
            linear: Mapping[tuple[str, str], float], networks: list[tuple[Network, list[Terms]]]
        ) -> Sum:
            rows = [{name: linear.get((row, name), 0.0) for name in unknowns} for row in unknowns]
            return Sum(matrix(rows), [(network, matrix(view)) for network, view in networks])

        def matrix(rows: Sequence[Terms]) -> Array:
            return np.array([[terms.get(name, 0.0) for name in unknowns] for terms in rows])

        return Equations(
            unknowns,
            total(self._currents, self._current_networks),
            total(self._charges, self._charge_networks),
            {unknowns.index(name): source for name, source in self._sources.items()},
        )


def _between(first: str, second: str) -> Terms:
    return {} if first == second else {first: 1.0, second: -1.0}


def _stamp(matrix: dict[tuple[str, str], float], rows: Terms, columns: Terms, by: float) -> None:
    for row, sign in rows.items():
        for column, weight in columns.items():
            matrix[row, column] += by * sign * weight
