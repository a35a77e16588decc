"""The bench's DC circuit: what flows from each source, and the most that the device has met."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from benchctl.bench.description import BenchDescription, SetupEntry
from benchctl.bench.fixtures import SwitchingFixture
from benchctl.bench.operator import Prompt
from benchctl.bench.port import Port
from benchctl.engine.twin import Peaks
from benchctl.models.model import DeviceModel, Drive, OperatingPoint
from benchctl.models.netlist import Array, Complex
from benchctl.models.switching_cell import Waveforms

from .board import BUS, OFF_RAIL, ON_RAIL, Board, Feeds
from .cabling import GATE, Cabling
from .element import Element
from .hazards import Hazards
from .mount import Mount
from .outputs import Output, Reading
from .selection import Selection
from .signals import Pattern
from .timeline import Process, Timeline

LEAD_RESISTANCE = 0.02  # out and back
HANDS_IN_FIXTURE = 5.0  # seconds for each prompt


class Wiring:
    def __init__(self, bench: BenchDescription, model: DeviceModel, timeline: Timeline) -> None:
        self.bench = bench
        self.timeline = timeline
        self.mount = Mount(model, timeline, bench.room)
        self.block, self.device = self.mount.block, self.mount.device
        self._selection = Selection(bench)
        self._cabling = Cabling(self._selection)
        self.outputs = self._cabling.outputs
        self._drain, self._gate = self.mount.drain, self.mount.gate
        self.hazards = Hazards(self._selection, self._drain, self._gate)
        self.boards = {
            name: Board(fixture, self.device, timeline, self.hazards.record)
            for name, fixture in bench.fixtures.items()
            if isinstance(fixture, SwitchingFixture)
        }
        self.hazards.buses += [board.bus for board in self.boards.values()]
        # Each is shown every shot, and None whenever a board's levels may have changed.
        self.watchers: list[Callable[[Waveforms | None], None]] = []
        self.before_change: list[Callable[[], None]] = []
        self.changed_at = timeline.now
        self.shots = 0
        self.last_shot: Waveforms | None = None
        self._board_sources: dict[Board, dict[str, Output]] = {}  # of those connected, by role
        self._in_use: list[Output] = []  # by the connected setups
        self._unblocked_analysers: list[Port] = []
        self._element: Element | None = None
        self._peak_voltage = self._peak_current = 0.0

    def add_output(self, port: Port, max_current: float) -> Output:
        self.outputs[port] = Output(port, max_current)
        return self.outputs[port]

    def connect(self) -> None:
        """Lay the cables, once every instrument has added its outputs."""
        self._cabling.sources(self.bench.setups)
        heater = self.bench.heater
        if heater and heater.controller:
            self._cabling.output(heater.controller)
        elif heater and heater.supply and heater.max_power:
            self._element = Element(self._cabling.output(heater.supply), heater.max_power)
        self._reconnect()

    @property
    def peaks(self) -> Peaks:
        if self._drain.network:  # it may have gone on charging since anything last looked
            self._operating_point()
        self._look_at_boards()
        return Peaks(self._peak_voltage, self._peak_current, self.block.hottest)

    @property
    def powered(self) -> bool:
        gates = set(self._cabling.sources(self.bench.setups, (GATE, ON_RAIL))) - set(
            self._drain.feeds
        )
        return any(output.on for output in self.outputs.values() if output not in gates)

    @property
    def gate_lost(self) -> bool:
        """The lead from the ``gate`` source has come off."""
        return self._cabling.gate_lost

    @gate_lost.setter
    def gate_lost(self, lost: bool) -> None:
        self.timeline.catch_up()
        self._cabling.gate_lost = lost
        self._reconnect()

    def break_device(self, fail: Callable[[], None]) -> None:
        self.expect_change()
        self.mount.advance()
        fail()
        self._redrive()

    def state(self) -> dict[str, Any]:
        peaks = self.peaks
        return self.mount.state() | {
            "by_hand": self._selection.state(),
            "hazards": list(self.hazards.recorded),
            "peaks": [float(peaks.voltage), float(peaks.current)],
            "shots": self.shots,
        }

    def restore(self, state: Mapping[str, Any], idle: float) -> None:
        self.expect_change()
        self.mount.restore(self.mount.after_rest(state, idle))
        self._selection.restore(state["by_hand"])
        self.hazards.recorded = list(state["hazards"])
        (self._peak_voltage, self._peak_current), self.shots = state["peaks"], state["shots"]
        self._reconnect()

    def position(self, setting: str) -> str:
        """Where a setting of the fixture is, whether relays or the operator put it there."""
        return self._selection.positions[setting]

    def setup_of(self, instrument: str) -> SetupEntry | None:
        """The connected setup that uses the instrument."""
        return self._selection.setup_of(instrument)

    def board_of(self, instrument: str) -> Board | None:
        setup = self.setup_of(instrument)
        return self.boards.get(setup.fixture or "") if setup else None

    def admittance(self, frequencies: Array) -> Complex:
        """The device's, at the bias that it really has now."""
        self._operating_point()
        return self.device.admittance(*self.mount.drives, frequencies)

    def apply(self, output: Output, drive: Drive | None, on: bool, four_wire: bool = False) -> None:
        """Change what a source puts out. One that is off may still hold a charge."""
        leads = 0.0 if four_wire else LEAD_RESISTANCE
        if (drive, on, leads) == (output.drive, output.on, output.leads):
            return
        if self._element and output is self._element.supply:
            output.drive, output.on, output.leads = drive, on, leads
            self.mount.heat(self._element.share_of_full_power)
            return
        self.expect_change()
        output.drive, output.on, output.leads = drive, on, leads
        if output in self._in_use:
            self._redrive()

    def play(self, output: Output, drive: Drive | None, pattern: Pattern | None) -> None:
        """Change what a generator holds. ``drive`` is its level at rest, and None is off."""
        output.drive, output.on, output.pattern = drive, drive is not None, pattern
        if output in self._in_use:
            self._redrive()

    def fire(self, *generators: Output) -> None:
        """Their bursts start together."""
        self.mount.advance()
        for board, sources in self._board_sources.items():
            if shot := board.fire([role for role, own in sources.items() if own in generators]):
                self.shots, self.last_shot = self.shots + 1, shot
                self._look_at_boards(shot)
                self._redrive()  # the shot may have left a short

    def measure(self, output: Output) -> Reading:
        for board, sources in self._board_sources.items():
            if sources.get(BUS) is output:
                return board.bus.reading()
        drive = output.drive
        if drive is None:
            return Reading(0.0, 0.0)
        if self._element and output is self._element.supply:
            return self._element.reading()
        if output in self._drain.feeds:
            point = self._operating_point()
            return self._drain.reading(output, point.v_ds, point.i_d, point.drain_limited)
        if output in self._gate.feeds:
            point = self._operating_point()
            return self._gate.reading(output, point.v_gs, point.i_g, point.gate_limited)
        return Reading(drive.voltage, 0.0) if drive.current_limit else Reading(0.0, 0.0, True)

    def pulses(
        self, output: Output, voltages: Array, resistance: float, width: float
    ) -> tuple[Array, Array]:
        """Voltage and current at the device, for separate pulses along a load line."""
        if output not in self._drain.feeds:
            return voltages, np.zeros_like(voltages)
        self.mount.advance()
        gate = self._gate.drive_at(self.timeline.now)
        v_ds, i_d = self.device.pulses(voltages, resistance, gate, width)
        self._note_peaks(float(np.abs(v_ds).max()), float(np.abs(i_d).max()))
        return v_ds, i_d

    def closed_relays(self, switch: str) -> list[int]:
        self.timeline.catch_up()
        return self._selection.closed_relays(switch)

    def set_relays(self, switch: str, closed: Iterable[int]) -> None:
        for relay in self._selection.set_relays(switch, closed):
            users = self._selection.users_of(relay)
            in_fixture = any(self.bench.fixture_of(name) for name in users)
            self.hazards.relay_moved(relay, self._cabling.sources(users), in_fixture)
        self._reconnect()

    def ask(self, prompt: Prompt) -> None:
        """The simulated operator, who does whatever a prompt asks."""
        self.timeline.catch_up()
        for seconds in self.attend(prompt):
            self.timeline.spend(seconds)

    def attend(self, prompt: Prompt) -> Process:
        asked = [prompt.setup] if prompt.setup in self.bench.setups else []
        self.hazards.hands_went_in([*self._in_use, *self._cabling.sources(asked)])
        yield HANDS_IN_FIXTURE
        self._selection.obey(prompt)
        self._reconnect()

    def expect_change(self) -> None:
        """Call before what the sources read may jump."""
        self.changed_at = self.timeline.now
        for warn in self.before_change:
            warn()

    def _reconnect(self) -> None:
        self.expect_change()
        self.mount.advance()
        cabling = self._cabling
        self._in_use = cabling.sources(self._selection.connected)
        self._unblocked_analysers = [output.port for output in cabling.unblocked_analysers()]
        blocking, network = -1 if self.device.model.kind == "diode" else 1, cabling.bias_network()
        self._drain.connect(cabling.to_drain(blocking), network)
        self._gate.connect(cabling.to_gate(), network)
        for board in self._board_sources:
            board.bus.follow(None)
        self._board_sources = {self.boards[name]: own for name, own in cabling.to_boards().items()}
        self.mount.board = next(iter(self._board_sources), None)
        self._redrive()

    def _feed_boards(self) -> None:
        for board, sources in self._board_sources.items():
            off, on = (
                round(self.measure(sources[rail]).voltage, 3) if rail in sources else 0.0
                for rail in (OFF_RAIL, ON_RAIL)
            )
            self._note_peaks(*board.stress())
            board.follow(Feeds(sources, (off, on), self.position("circuit") == "resistor"))
        self._look_at_boards()

    def _look_at_boards(self, shot: Waveforms | None = None) -> None:
        for board in self._board_sources:
            self._note_peaks(*board.stress(shot))
            for watcher in self.watchers:
                watcher(shot)

    def _redrive(self) -> None:
        self.mount.follow_sources()
        self.hazards.check_terminals(normally_on=self.device.model.kind == "jfet")
        self.hazards.check_fixture(self._in_use)
        for analyser in self._unblocked_analysers:
            self.hazards.check_analyser_port(analyser)
        if self._may_set_peaks(*self.mount.drives):
            self._operating_point()
        self._feed_boards()

    def _may_set_peaks(self, *drives: Drive | None) -> bool:
        """The device is passive, so it meets no more than its drives' voltages and limits."""
        return any(
            abs(drive.voltage) > self._peak_voltage or drive.current_limit > self._peak_current
            for drive in drives
            if drive
        )

    def _operating_point(self) -> OperatingPoint:
        v_ds, i_d, v_gs, i_g, _, _ = point = self.mount.operating_point()
        volts, amperes = self._peak_voltage, self._peak_current
        if abs(v_ds) > volts or abs(v_gs) > volts or abs(i_d) > amperes or abs(i_g) > amperes:
            self._note_peaks(max(abs(v_ds), abs(v_gs)), max(abs(i_d), abs(i_g)))
        return point

    def _note_peaks(self, voltage: float, current: float) -> None:
        self._peak_voltage = max(self._peak_voltage, voltage)
        self._peak_current = max(self._peak_current, current)
