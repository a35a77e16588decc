"""Which setups are connected and where the fixture's settings are, by relays or by hand."""

from collections.abc import Iterable, Mapping
from typing import Any

from benchctl.bench.description import BenchDescription, SetupEntry
from benchctl.bench.fixtures import AT_REST, Fixture, ImpedanceFixture, Relays
from benchctl.bench.operator import Prompt
from benchctl.bench.port import Port

_SETTING_OF = {
    "open": "load",
    "short": "load",
    "through": "load",
    "supply": "bias",
    "resistor": "circuit",
}


def _ports(relays: Relays) -> set[Port]:
    return {Port(switch, number) for switch, numbers in relays.items() for number in numbers}


class Selection:
    def __init__(self, bench: BenchDescription) -> None:
        self.bench = bench
        self.connected: list[str] = []
        self.positions = dict(AT_REST)
        self._relays = {name: _ports(setup.select) for name, setup in bench.setups.items()}
        self._closed: set[Port] = set()
        self._setup_by_hand: str | None = None
        self._positions_by_hand = {name: dict(AT_REST) for name in bench.fixtures}
        self._follow()

    @property
    def fixtures(self) -> list[Fixture]:
        """Those of the connected setups."""
        return [fixture for name in self.connected if (fixture := self.bench.fixture_of(name))]

    def setup_of(self, instrument: str) -> SetupEntry | None:
        for name in self.connected:
            setup = self.bench.setups[name]
            if any(port.instrument == instrument for port in setup.roles.values()):
                return setup
        return None

    def users_of(self, relay: Port) -> list[str]:
        """The setups that have the relay, as their own or as their fixture's."""

        def in_fixture(fixture: Fixture | None) -> bool:
            return fixture is not None and any(
                relay in _ports(relays) for relays in fixture.select.values()
            )

        return [
            name
            for name, relays in self._relays.items()
            if relay in relays or in_fixture(self.bench.fixture_of(name))
        ]

    def set_relays(self, switch: str, closed: Iterable[int]) -> list[Port]:
        """Returns the relays that moved."""
        before = self._closed
        self._closed = {relay for relay in before if relay.instrument != switch}
        self._closed |= {Port(switch, number) for number in closed}
        self._follow()
        return sorted(before ^ self._closed)

    def closed_relays(self, switch: str) -> list[int]:
        return sorted(relay.channel for relay in self._closed if relay.instrument == switch)

    def obey(self, prompt: Prompt) -> None:
        if prompt.setup in self.bench.setups:
            self._setup_by_hand = prompt.setup
        if prompt.position:
            setting, position = prompt.position
            for name in [prompt.fixture] if prompt.fixture else self.bench.fixtures:
                self._positions_by_hand[name][setting] = position
        self._follow()

    def state(self) -> dict[str, Any]:
        """What the operator has left in place."""
        positions = {name: dict(own) for name, own in self._positions_by_hand.items()}
        return {"setup": self._setup_by_hand, "positions": positions}

    def restore(self, state: Mapping[str, Any]) -> None:
        self._setup_by_hand = state["setup"]
        self._positions_by_hand = {name: dict(own) for name, own in state["positions"].items()}
        self._follow()

    def _follow(self) -> None:
        made = {
            name: self._relays[name]
            for name, setup in self.bench.setups.items()
            if self._relays[name] <= self._closed and (not setup.ask or name == self._setup_by_hand)
        }
        self.connected = [
            name
            for name, relays in made.items()
            if not (relays and any(relays < others for others in made.values()))
        ]
        self.positions = dict(AT_REST)
        if any(own["load"] != AT_REST["load"] for own in self._positions_by_hand.values()):
            self.positions["load"] = "open"  # the device lies on the table
        for name in filter(None, (self.bench.setups[own].fixture for own in self.connected)):
            fixture, by_hand = self.bench.fixtures[name], self._positions_by_hand[name]
            self.positions |= {key: own for key, own in by_hand.items() if own != AT_REST[key]}
            for position, relays in fixture.select.items():
                setting = _SETTING_OF[position]
                at_rest = by_hand[setting] == AT_REST[setting]
                if at_rest and _ports(relays) <= self._closed:
                    self.positions[setting] = position
            if isinstance(fixture, ImpedanceFixture) and not fixture.passes_analyser_bias:
                self.positions["bias"] = "supply"
