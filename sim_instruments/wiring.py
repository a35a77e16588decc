"""The bench's DC circuit: which source reaches the device, and what flows."""

import math
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from benchctl.bench.description import BenchDescription, Port, SetupEntry
from benchctl.bench.fixtures import ImpedanceFixture, SwitchingFixture
from benchctl.bench.operator import Prompt
from benchctl.engine.twin import Peaks
from benchctl.errors import InputError
from benchctl.models.model import DeviceModel, Drive, OperatingPoint
from benchctl.models.switching_cell import Waveforms

from .board import BUS, GENERATOR, OFF_RAIL, ON_RAIL, Board, Feeds
from .hazards import Hazards
from .mount import Mount
from .outputs import Output, Reading
from .selection import Selection
from .signals import Pattern
from .terminal import BiasNetwork, Feed
from .timeline import Process, Timeline

Samples = NDArray[np.float64]
Phasors = NDArray[np.complex128]

GATE, BIAS, ANALYSER = "gate", "bias", "impedance_analyser"
REVERSE_SUPPLY = "reverse_supply"
DRAIN_ROLES = ("curve_tracer", "smu", "supply")
SOURCE_ROLES = (GATE, BIAS, ANALYSER, BUS, ON_RAIL, GENERATOR, REVERSE_SUPPLY, *DRAIN_ROLES)
LEAD_RESISTANCE = 0.02  # out and back
HEATER_VOLTAGE = math.sqrt(150.0 * 5.0)  # at full power: 5 ohm for 150 W
HANDS_IN_FIXTURE = 5.0  # seconds for each prompt


class Wiring:
    def __init__(self, bench: BenchDescription, model: DeviceModel, timeline: Timeline) -> None:
        self.bench = bench
        self.timeline = timeline
        self.mount = Mount(model, timeline, bench.room)
        self.block, self.device = self.mount.block, self.mount.device
        self.outputs: dict[Port, Output] = {}
        self._selection = Selection(bench)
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
        self.shots = 0
        self.last_shot: Waveforms | None = None
        self._board_sources: dict[Board, dict[str, Output]] = {}  # of those connected, by role
        self._in_use: list[Output] = []  # by the connected setups
        self._unblocked_analysers: list[Port] = []
        self._heater: Output | None = None
        self._heater_resistance = math.inf
        self._peak_voltage = self._peak_current = 0.0
        self._gate_lost = False

    def add_output(self, port: Port, max_current: float) -> Output:
        self.outputs[port] = Output(port, max_current)
        return self.outputs[port]

    def connect(self) -> None:
        """Lay the cables, once every instrument has added its outputs."""
        self._sources(self.bench.setups)
        if heater := self.bench.heater:
            self._heater = self._output(heater.supply)
            current = min(heater.max_power / HEATER_VOLTAGE, 0.85 * self._heater.max_current)
            self._heater_resistance = heater.max_power / current**2
        self._reconnect()

    @property
    def peaks(self) -> Peaks:
        if self._drain.network:  # it may have gone on charging since anything last looked
            self._operating_point()
        self._look_at_boards()
        return Peaks(self._peak_voltage, self._peak_current, self.block.hottest)

    @property
    def powered(self) -> bool:
        gates = set(self._sources(self.bench.setups, (GATE, ON_RAIL))) - set(self._drain.feeds)
        return any(output.on for output in self.outputs.values() if output not in gates)

    @property
    def gate_lost(self) -> bool:
        """The lead from the ``gate`` source has come off."""
        return self._gate_lost

    @gate_lost.setter
    def gate_lost(self, lost: bool) -> None:
        self.timeline.catch_up()
        self._gate_lost = lost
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

    def admittance(self, frequencies: Samples) -> Phasors:
        """The device's, at the bias that it really has now."""
        self._operating_point()
        return self.device.admittance(*self.mount.drives, frequencies)

    def apply(self, output: Output, drive: Drive | None, on: bool, four_wire: bool = False) -> None:
        """Change what a source puts out. One that is off may still hold a charge."""
        leads = 0.0 if four_wire else LEAD_RESISTANCE
        if (drive, on, leads) == (output.drive, output.on, output.leads):
            return
        if output is not self._heater:
            self.expect_change()
        output.drive, output.on, output.leads = drive, on, leads
        if output is self._heater:
            self._heat(output)
        elif output in self._in_use:
            self._redrive()

    def play(self, output: Output, drive: Drive | None, pattern: Pattern | None) -> None:
        """Change what a generator holds. ``drive`` is its level at rest, and None is off."""
        output.drive, output.on, output.pattern = drive, drive is not None, pattern
        if output in self._in_use:
            self._redrive()

    def fire(self, generator: Output) -> None:
        self.mount.advance()
        for board, sources in self._board_sources.items():
            if sources.get(GENERATOR) is generator and (shot := board.fire()):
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
        if output is self._heater:
            wanted = abs(drive.voltage) / self._heater_resistance
            current = math.copysign(min(wanted, drive.current_limit), drive.voltage)
            return Reading(current * self._heater_resistance, current, wanted > drive.current_limit)
        if output in self._drain.feeds:
            point = self._operating_point()
            return self._drain.reading(output, point.v_ds, point.i_d, point.drain_limited)
        if output in self._gate.feeds:
            point = self._operating_point()
            return self._gate.reading(output, point.v_gs, point.i_g, point.gate_limited)
        return Reading(drive.voltage, 0.0) if drive.current_limit else Reading(0.0, 0.0, True)

    def pulses(
        self, output: Output, voltages: Samples, resistance: float, width: float
    ) -> tuple[Samples, Samples]:
        """Voltage and current at the device, for separate pulses along a load line."""
        if output not in self._drain.feeds:
            return voltages, np.zeros_like(voltages)
        self.mount.advance()
        gate = self._gate.drive_at(self.timeline.now)
        v_ds, i_d = self.device.pulses(voltages, resistance, gate, width)
        self._note_peaks(float(np.abs(v_ds).max()), float(np.abs(i_d).max()))
        return v_ds, i_d

    def set_relays(self, switch: str, closed: Iterable[int]) -> None:
        for relay in self._selection.set_relays(switch, closed):
            users = self._selection.users_of(relay)
            in_fixture = any(self.bench.fixture_of(name) for name in users)
            self.hazards.relay_moved(relay, self._sources(users), in_fixture)
        self._reconnect()

    def ask(self, prompt: Prompt) -> None:
        """The simulated operator, who does whatever a prompt asks."""
        self.timeline.catch_up()
        for seconds in self.attend(prompt):
            self.timeline.spend(seconds)

    def attend(self, prompt: Prompt) -> Process:
        asked = [prompt.setup] if prompt.setup in self.bench.setups else []
        self.hazards.hands_went_in([*self._in_use, *self._sources(asked)])
        yield HANDS_IN_FIXTURE
        self._selection.obey(prompt)
        self._reconnect()

    def expect_change(self) -> None:
        """Call before what the sources read may jump."""
        for warn in self.before_change:
            warn()

    def _heat(self, supply: Output) -> None:
        assert self.bench.heater
        voltage, current, _ = self.measure(supply)
        self.mount.heat(voltage * current / self.bench.heater.max_power)

    def _output(self, port: Port) -> Output:
        if port not in self.outputs:
            raise InputError(f"the bench uses {port} as a source, but it has no such output")
        return self.outputs[port]

    def _sources(
        self, setups: Iterable[str], roles: tuple[str, ...] = SOURCE_ROLES
    ) -> list[Output]:
        ports = {
            port
            for name in setups
            for role, port in self.bench.setups[name].roles.items()
            if role in roles
        }
        return [self._output(port) for port in sorted(ports)]

    def _reconnect(self) -> None:
        self.expect_change()
        self.mount.advance()
        connected = self._selection.connected
        self._in_use = self._sources(connected)
        reaching = connected if self.position("load") == "device" else []
        analysers = self._sources(filter(self._passes_analyser_bias, reaching), (ANALYSER,))
        supplies = self._sources(filter(self._passes_supply, reaching), (BIAS,))
        self._unblocked_analysers = [output.port for output in analysers]
        blocking = -1 if self.device.model.kind == "diode" else 1
        on_drain = [
            *(Feed(output) for output in self._sources(reaching, DRAIN_ROLES)),
            *(Feed(output, -1) for output in self._sources(reaching, (REVERSE_SUPPLY,))),
            *(Feed(output, blocking) for output in analysers),
            *(Feed(output, blocking, filtered=True) for output in supplies),
        ]
        gates = self._sources(filter(self._drives_device_gate, reaching), (GATE,))
        on_gate = [Feed(output, filtered=True) for output in gates if not self._gate_lost]
        networks = (BiasNetwork.of(self.bench.fixture_of(name)) for name in reaching)
        network = next(filter(None, networks), None)
        self._drain.connect(on_drain, network)
        self._gate.connect(on_gate, network)
        self._connect_boards(reaching)
        self._redrive()

    def _connect_boards(self, setups: Iterable[str]) -> None:
        for board in self._board_sources:
            board.bus.follow(None)
        self._board_sources = {
            self.boards[setup.fixture]: {
                role: self._output(port)
                for role, port in setup.roles.items()
                if role in SOURCE_ROLES and not (role == OFF_RAIL and self._gate_lost)
            }
            for setup in map(self.bench.setups.__getitem__, setups)
            if setup.fixture in self.boards
        }
        self.mount.board = next(iter(self._board_sources), None)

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

    def _drives_device_gate(self, setup: str) -> bool:
        fixture = self.bench.fixture_of(setup)
        return not (isinstance(fixture, SwitchingFixture) and fixture.device_is == "diode")

    def _passes_analyser_bias(self, setup: str) -> bool:
        terminals = self.bench.setups[setup].terminals
        on_high = "high" in (terminals.get("drain"), terminals.get("cathode"))
        return on_high and (self.position("bias") == "analyser" or not self.bench.fixture_of(setup))

    def _passes_supply(self, setup: str) -> bool:
        has_choice = isinstance(self.bench.fixture_of(setup), ImpedanceFixture)
        return not has_choice or self.position("bias") == "supply"

    def _redrive(self) -> None:
        self.mount.follow_sources()
        self.hazards.check_terminals(normally_on=self.device.model.kind == "jfet")
        self.hazards.check_fixture(self._in_use)
        for analyser in self._unblocked_analysers:
            self.hazards.check_analyser_port(analyser)
        if any(self.mount.drives):
            self._operating_point()
        self._feed_boards()

    def _operating_point(self) -> OperatingPoint:
        point = self.mount.operating_point()
        self._note_peaks(max(abs(point.v_ds), abs(point.v_gs)), max(abs(point.i_d), abs(point.i_g)))
        return point

    def _note_peaks(self, voltage: float, current: float) -> None:
        self._peak_voltage = max(self._peak_voltage, voltage)
        self._peak_current = max(self._peak_current, current)
