"""What could do harm on a real bench, recorded even where the device survives it."""

from collections.abc import Iterable

from benchctl.bench.port import Port

from .bus import Bus
from .outputs import Output, live_names
from .selection import Selection
from .terminal import Terminal

ANALYSER_PORT_LIMIT = 42.0  # volts


class Hazards:
    def __init__(self, selection: Selection, drain: Terminal, gate: Terminal) -> None:
        self.recorded: list[str] = []
        self.buses: list[Bus] = []
        self._selection = selection
        self._drain, self._gate = drain, gate

    def relay_moved(self, relay: Port, sources: Iterable[Output], in_fixture: bool) -> None:
        if live := self._live_in_fixture(sources) if in_fixture else _live(sources):
            self.record(
                f"relay {relay.channel} of {relay.instrument} was switched with {live} live"
            )

    def hands_went_in(self, sources: Iterable[Output]) -> None:
        if live := self._live_in_fixture(sources):
            self.record(f"the operator's hands were in the fixture with {live} live")

    def check_terminals(self, normally_on: bool) -> None:
        for terminal in self._drain, self._gate:
            if len(live_names(terminal.feeds)) > 1:
                self.record(f"{_live(terminal.feeds)} were fighting over the {terminal.name}")
        released = normally_on and not any(output.on for output in self._gate.feeds)
        if released and (live := _live(self._drain.feeds, [self._drain])):
            self.record(f"the normally-on gate was released with {live} live on the drain")

    def check_fixture(self, sources: Iterable[Output]) -> None:
        load = self._selection.positions["load"]
        limits = [fixture.limits.voltage for fixture in self._selection.fixtures]
        for output in sources:
            if output.on and ("short" in load or "through" in load):
                self.record(f"{output.port} was on with the {load} standard in the fixture")
            for limit in filter(None, limits):
                if abs(output.voltage) > limit:
                    self.record(f"{output.port} went above the fixture's limit of {limit:g} V")

    def check_analyser_port(self, analyser: Port) -> None:
        """For an analyser that no capacitor keeps from the drain."""
        voltages = [abs(output.voltage) for output in self._drain.feeds]
        if max([self._drain.stored_voltage, *voltages]) > ANALYSER_PORT_LIMIT:
            self.record(
                f"more than {ANALYSER_PORT_LIMIT:g} V reached the port of {analyser.instrument}"
            )

    def _live_in_fixture(self, sources: Iterable[Output]) -> str:
        bus = "the bus" if any(bus.charged for bus in self.buses) else ""
        return _live(sources, (self._drain, self._gate)) or bus

    def record(self, hazard: str) -> None:
        if hazard not in self.recorded:
            self.recorded.append(hazard)


def _live(outputs: Iterable[Output], terminals: Iterable[Terminal] = ()) -> str:
    """The live sources, or else the charge that they have left behind."""
    charged = (f"the {terminal.name}'s bias network" for terminal in terminals if terminal.charged)
    return " and ".join(live_names(outputs) or charged)
