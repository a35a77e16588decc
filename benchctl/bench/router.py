"""Makes setups and fixture positions, by relays or by the operator, and always cold."""

from collections import defaultdict
from collections.abc import Callable, Mapping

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
    """``positions`` is where each of the fixture's settings is now."""

    def __init__(
        self,
        bench: BenchDescription,
        switches: Mapping[str, Switch],
        go_cold: Callable[[], None],
        ask: Callable[[Prompt], None],
        log: Callable[[str, str], None],
    ) -> None:
        self.bench = bench
        self.setup: str | None = None
        self.positions = dict(AT_REST)
        self._by_hand = dict(AT_REST)
        self._switches = switches
        self._go_cold = go_cold
        self._ask = ask
        self._log = log

    def select(self, name: str) -> None:
        if name == self.setup:
            return
        self._go_cold()
        left, self.setup = self.setup, None
        self.positions.update(self._by_hand)
        # Every switch opens before any closes, so that two setups never meet.
        for switch in self._switches.values():
            switch.close_only(())
        text = self.bench.setups[name].ask
        if not text and left and self.bench.setups[left].ask:
            text = f"Undo the setup '{left}', so that the device is wired for '{name}'."
        if text:
            self._ask(Prompt(text, name))
        self.setup = name
        self._close_relays()
        self._log("setup", name)

    def put(self, setting: str, position: str, request: str | None = None) -> None:
        """``request`` is what to tell the operator, where the fixture has no relays for it."""
        if position == self.positions[setting]:
            return
        self._go_cold()
        by_hand = AT_REST[setting] if position in self._fixture_relays() else position
        if by_hand != self._by_hand[setting]:
            text = request if by_hand != AT_REST[setting] else _BACK_TO_REST[setting]
            assert text is not None
            self._ask(Prompt(text, position=(setting, by_hand)))
            self._by_hand[setting] = by_hand
        self.positions[setting] = position
        self._close_relays()
        self._log("fixture", f"{setting}: {position}")

    def _fixture_relays(self) -> dict[str, Relays]:
        fixture = self.bench.fixture_of(self.setup)
        return {str(position): own for position, own in fixture.select.items()} if fixture else {}

    def _close_relays(self) -> None:
        assert self.setup is not None
        positioned = (self._fixture_relays().get(own, {}) for own in self.positions.values())
        closed: dict[str, set[int]] = defaultdict(set)
        for selection in (self.bench.setups[self.setup].select, *positioned):
            for name, relays in selection.items():
                closed[name] |= set(relays)
        for name, switch in self._switches.items():
            switch.close_only(closed[name])
