"""The small-signal network between an impedance analyser's ports, as the relays really make it."""

from functools import lru_cache
from random import Random
from typing import NamedTuple

import numpy as np

from benchctl.bench.description import SetupEntry
from benchctl.bench.fixtures import ImpedanceFixture
from benchctl.models.netlist import Array, Complex

from .wiring import Wiring

# The nodes: the socket's three contacts, the fixture's two rails, and the guard.
DRAIN, GATE, SOURCE, HIGH, LOW, GROUND = range(6)
CONTACTS = {"drain": DRAIN, "anode": DRAIN, "gate": GATE, "source": SOURCE, "cathode": SOURCE}
RAILS = {"high": HIGH, "low": LOW, "guard": GROUND}

CONTACT_RESISTANCE, CONTACT_INDUCTANCE = 5e-3, 2e-9  # from a rail or the guard to the socket
SHORT_RESISTANCE = 1e-4
BARE_PORT_CAPACITANCE = 50e-15

# Turns a common-source matrix into one of all three terminals.
_AGAINST_SOURCE = np.array([[1.0, 0.0, -1.0], [0.0, 1.0, -1.0]])
_PLAIN_FIXTURE = ImpedanceFixture(type="impedance")


class Strays(NamedTuple):
    """Capacitance and leakage from High to Low, and what the two leads put in series."""

    capacitance: float
    conductance: float
    inductance: float
    resistance: float


def strays_of(setup: SetupEntry, bias: str) -> Strays:
    """They belong to the cabling, so they do not follow the seed."""
    cabling = f"{sorted(setup.terminals.items())}{sorted(setup.select.items())}{setup.ask}"
    return _strays(cabling, bias == "supply")


@lru_cache(maxsize=256)
def _strays(cabling: str, with_supply: bool) -> Strays:
    between = Random(cabling).uniform
    return Strays(
        between(2.5e-12, 5e-12) + 1.5e-12 * with_supply,
        between(1e-9, 3e-9) + 2e-9 * with_supply,
        between(30e-9, 70e-9) + 20e-9 * with_supply,
        between(0.15, 0.35) + 0.1 * with_supply,
    )


class _Network:
    """A nodal admittance matrix for each frequency."""

    def __init__(self, frequencies: int) -> None:
        self.matrix = np.zeros((frequencies, GROUND + 1, GROUND + 1), dtype=np.complex128)

    def join(self, one: int, other: int, admittance: Complex | float) -> None:
        self.matrix[:, one, one] += admittance
        self.matrix[:, other, other] += admittance
        self.matrix[:, one, other] -= admittance
        self.matrix[:, other, one] -= admittance

    def transfer_admittance(self, lead: Complex) -> Complex:
        """The current into a Low port at virtual ground, for one volt on the High port."""
        self.join(HIGH, GROUND, lead)
        self.join(LOW, GROUND, lead)
        injected = np.zeros((len(lead), GROUND, 1), dtype=np.complex128)
        injected[:, HIGH, 0] = lead
        voltages = np.linalg.solve(self.matrix[:, :GROUND, :GROUND], injected)
        return np.asarray(voltages[:, LOW, 0] * lead, dtype=np.complex128)


def admittance_seen_by(analyser: str, wiring: Wiring, frequencies: Array) -> Complex:
    """What an ideal auto-balancing bridge reads at the analyser's ports."""
    s = np.asarray(2j * np.pi * frequencies, dtype=np.complex128)
    setup = wiring.setup_of(analyser)
    if setup is None:
        return s * BARE_PORT_CAPACITANCE
    network = _Network(len(frequencies))
    strays = strays_of(setup, wiring.position("bias"))
    network.join(HIGH, LOW, strays.conductance + s * strays.capacitance)
    _add_socket(network, setup, wiring, s)
    _add_load(network, setup, wiring, frequencies)
    return network.transfer_admittance(2 / (strays.resistance + s * strays.inductance))


def _add_socket(network: _Network, setup: SetupEntry, wiring: Wiring, s: Complex) -> None:
    described = wiring.bench.fixtures.get(setup.fixture or "")
    fixture = described if isinstance(described, ImpedanceFixture) else _PLAIN_FIXTURE
    direct = CONTACT_RESISTANCE + s * CONTACT_INDUCTANCE
    blocked = direct + 1 / (s * fixture.blocking_capacitance)
    bypassed = wiring.position("bias") == "analyser"
    biased = {DRAIN, GATE, SOURCE}
    for terminal, rail in setup.terminals.items():
        at_dc_ground = terminal in ("source", "anode")
        if at_dc_ground or (bypassed and rail == "high" and terminal != "gate"):
            biased.discard(CONTACTS[terminal])
        path = blocked if CONTACTS[terminal] in biased else direct
        network.join(CONTACTS[terminal], RAILS[rail], 1 / path)
    for contact in biased:
        network.join(contact, GROUND, 1 / fixture.bias_resistance)


def _add_load(network: _Network, setup: SetupEntry, wiring: Wiring, frequencies: Array) -> None:
    load = wiring.position("load")
    if load == "device":
        device = wiring.admittance(frequencies)
        network.matrix[:, :HIGH, :HIGH] += _AGAINST_SOURCE.T @ device @ _AGAINST_SOURCE
        capacitance = wiring.device.model.parameters.c_parasitic
        for lead in DRAIN, GATE, SOURCE:
            network.join(lead, GROUND, np.asarray(2j * np.pi * frequencies * capacitance))
    elif load == "short":
        measured = [CONTACTS[name] for name, rail in setup.terminals.items() if rail != "guard"]
        for contact in measured[1:]:
            network.join(measured[0], contact, 1 / SHORT_RESISTANCE)
