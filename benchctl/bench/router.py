"""Makes setups and fixture positions, by relays or by the operator, and always cold."""

from collections import defaultdict
from collections.abc import Callable, Collection, Mapping
from typing import Any

from benchctl.bench.capabilities.switch import Switch
from benchctl.bench.description import BenchDescription
from benchctl.bench.fixtures import AT_REST, Relays
from benchctl.bench.operator import Prompt

_BACK_TO_REST = {
    "load": "Put the device in the fixture.",
    "bias": "Set the fixture to take its bias from the analyser.",
    "circuit": "Take the deskew resistor out, and put the load and its freewheel back.",
}


class Router:
    """``positions`` is where each of the fixture's settings is now.

    ``by_hand`` is where the operator has put them, by fixture. One that is absent is not known.
    ``hand_wired`` is the setup that the operator made last, unless it has been undone.
    ``device_relays`` are closed with every setup.
    """

    def __init__(
        self,
        bench: BenchDescription,
        switches: Mapping[str, Switch],
        go_cold: Callable[[], None],
        ask: Callable[[Prompt], None],
        log: Callable[[str, str], None],
        device_relays: Mapping[str, Collection[int]],
    ) -> None:
        self.bench = bench
        self.setup: str | None = None
        self.positions = dict(AT_REST)
        self.by_hand = {
            name: {key: rest for key, rest in AT_REST.items() if key not in fixture.set_by_hand}
            for name, fixture in bench.fixtures.items()
        }
        self.hand_wired: str | None = None
        self._may_be_rewired = False
        self._switches = switches
        self._go_cold = go_cold
        self._ask = ask
        self._log = log
        self._device_relays = device_relays

    def state(self) -> dict[str, Any]:
        fixtures = {name: dict(positions) for name, positions in self.by_hand.items()}
        return {"setup": self.hand_wired, "fixtures": fixtures}

    def restore(self, state: Mapping[str, Any]) -> None:
        """The bench was free during the break, so all that was made by hand is asked for again."""
        self.hand_wired, self._may_be_rewired = state["setup"], True
        self.by_hand = {
            name: dict(at_first.items() & state["fixtures"][name].items())
            for name, at_first in self.by_hand.items()
        }

    def reselect(self) -> None:
        """After the switches were reset."""
        if self.setup is not None:
            self._close_relays()
            self._log("setup", self.setup)

    def select(self, name: str) -> None:
        if name == self.setup:
            return
        self._go_cold()
        left, self.setup = self.hand_wired, None
        self.positions.update(AT_REST | self.by_hand.get(self.bench.setups[name].fixture or "", {}))
        # Every switch opens before any closes, so that two setups never meet.
        for switch in self._switches.values():
            switch.close_only(())
        text = self.bench.setups[name].ask
        if not text and left:
            text = f"Undo the setup '{left}', so that the device is wired for '{name}'."
        if text and (name != left or self._may_be_rewired):
            self._ask(Prompt(text, name))
            self.hand_wired = name if self.bench.setups[name].ask else None
            self._may_be_rewired = False
        self.setup = name
        self._close_relays()
        self._log("setup", name)

    def put(self, setting: str, position: str, request: str | None = None) -> None:
        """``request`` is what to tell the operator, where the fixture has no relays for it."""
        if (setting, position) == ("load", AT_REST["load"]):
            # The device comes back from whichever fixture it was taken out of.
            for name in self.by_hand:
                self._have_made(name, setting, position, request)
        if fixture := self._fixture_name():
            by_relays = position in self._fixture_relays()
            self._have_made(fixture, setting, AT_REST[setting] if by_relays else position, request)
        if position != self.positions[setting]:
            self._go_cold()
            self.positions[setting] = position
            self._close_relays()
            self._log("fixture", f"{setting}: {position}")

    def _have_made(self, fixture: str, setting: str, position: str, request: str | None) -> None:
        if self.by_hand[fixture].get(setting) == position:
            return
        text = _BACK_TO_REST[setting] if position == AT_REST[setting] else request
        self._go_cold()
        self.by_hand[fixture].pop(setting, None)  # unknown, should the prompt be interrupted
        self._ask(Prompt(f"Fixture '{fixture}': {text}", None, (setting, position), fixture))
        self.by_hand[fixture][setting] = position

    def _fixture_name(self) -> str | None:
        return None if self.setup is None else self.bench.setups[self.setup].fixture

    def _fixture_relays(self) -> dict[str, Relays]:
        fixture = self.bench.fixture_of(self.setup)
        return {str(position): own for position, own in fixture.select.items()} if fixture else {}

    def _close_relays(self) -> None:
        assert self.setup is not None
        positioned = (self._fixture_relays().get(own, {}) for own in self.positions.values())
        closed: dict[str, set[int]] = defaultdict(set)
        for selection in (self._device_relays, self.bench.setups[self.setup].select, *positioned):
            for name, relays in selection.items():
                closed[name] |= set(relays)
        for name, switch in self._switches.items():
            switch.close_only(closed[name])
