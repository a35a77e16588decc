"""Which source's cables reach which terminal or board, with the setups that are now connected."""

from collections.abc import Iterable

from benchctl.bench.fixtures import ImpedanceFixture, SwitchingFixture
from benchctl.bench.port import Port
from benchctl.errors import InputError

from .board import BUS, GENERATORS, OFF_RAIL, ON_RAIL
from .outputs import Output
from .selection import Selection
from .terminal import BiasNetwork, Feed

GATE, BIAS, ANALYSER = "gate", "bias", "impedance_analyser"
REVERSE_SUPPLY = "reverse_supply"
DRAIN_ROLES = ("curve_tracer", "smu", "supply")
SOURCE_ROLES = (GATE, BIAS, ANALYSER, BUS, ON_RAIL, *GENERATORS, REVERSE_SUPPLY, *DRAIN_ROLES)


class Cabling:
    """With ``gate_lost``, the lead from the ``gate`` source has come off."""

    def __init__(self, selection: Selection) -> None:
        self.outputs: dict[Port, Output] = {}
        self.gate_lost = False
        self._selection, self._bench = selection, selection.bench

    def output(self, port: Port) -> Output:
        if port not in self.outputs:
            raise InputError(f"the bench uses {port} as a source, but it has no such output")
        return self.outputs[port]

    def sources(self, setups: Iterable[str], roles: tuple[str, ...] = SOURCE_ROLES) -> list[Output]:
        ports = {
            port
            for name in setups
            for role, port in self._bench.setups[name].roles.items()
            if role in roles
        }
        return [self.output(port) for port in sorted(ports)]

    def unblocked_analysers(self) -> list[Output]:
        """Those that no capacitor keeps from the drain."""
        return self.sources(filter(self._passes_analyser_bias, self._reaching), (ANALYSER,))

    def to_drain(self, blocking: int) -> list[Feed]:
        """``blocking`` is the sign of the drain's voltage that holds the device off."""
        supplies = self.sources(filter(self._passes_supply, self._reaching), (BIAS,))
        return [
            *(Feed(output) for output in self.sources(self._reaching, DRAIN_ROLES)),
            *(Feed(output, -1) for output in self.sources(self._reaching, (REVERSE_SUPPLY,))),
            *(Feed(output, blocking) for output in self.unblocked_analysers()),
            *(Feed(output, blocking, filtered=True) for output in supplies),
        ]

    def to_gate(self) -> list[Feed]:
        gates = self.sources(filter(self._drives_device_gate, self._reaching), (GATE,))
        return [Feed(output, filtered=True) for output in gates if not self.gate_lost]

    def to_boards(self) -> dict[str, dict[str, Output]]:
        """By fixture, and then by role."""
        return {
            setup.fixture: {
                role: self.output(port)
                for role, port in setup.roles.items()
                if role in SOURCE_ROLES and not (role == OFF_RAIL and self.gate_lost)
            }
            for setup in (self._bench.setups[name] for name in self._reaching)
            if setup.fixture and isinstance(self._bench.fixtures[setup.fixture], SwitchingFixture)
        }

    def bias_network(self) -> BiasNetwork | None:
        networks = (BiasNetwork.of(self._bench.fixture_of(name)) for name in self._reaching)
        return next(filter(None, networks), None)

    @property
    def _reaching(self) -> list[str]:
        """The setups that reach the device: none while a standard has its place."""
        selection = self._selection
        return selection.connected if selection.positions["load"] == "device" else []

    def _drives_device_gate(self, setup: str) -> bool:
        fixture = self._bench.fixture_of(setup)
        return not (isinstance(fixture, SwitchingFixture) and fixture.device_is == "diode")

    def _passes_analyser_bias(self, setup: str) -> bool:
        terminals = self._bench.setups[setup].terminals
        on_high = "high" in (terminals.get("drain"), terminals.get("cathode"))
        is_bypassed = self._selection.positions["bias"] == "analyser"
        return on_high and (is_bypassed or not self._bench.fixture_of(setup))

    def _passes_supply(self, setup: str) -> bool:
        has_choice = isinstance(self._bench.fixture_of(setup), ImpedanceFixture)
        return not has_choice or self._selection.positions["bias"] == "supply"
