"""The wired bench: which source reaches the device, what flows, and what could do harm."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from benchctl.bench.description import BenchDescription, Port
from benchctl.bench.operator import Prompt
from benchctl.engine.twin import Peaks
from benchctl.errors import InputError
from benchctl.models.device import Device
from benchctl.models.model import DeviceModel, Drive, OperatingPoint

from .block import Block
from .timeline import Timeline

Samples = NDArray[np.float64]

GATE_ROLES = ("gate",)
DRAIN_ROLES = ("curve_tracer", "smu", "supply")
LEAD_RESISTANCE = 0.02  # out and back
CHARGED_ABOVE = 5.0  # volts left on a source that is off
HEATER_VOLTAGE = math.sqrt(150.0 * 5.0)  # at full power: 5 ohm for 150 W
CASE_TEMPERATURE_STEP = 0.5
HANDS_IN_FIXTURE = 5.0  # seconds for each prompt


class Reading(NamedTuple):
    """What a source sees at its sense terminals. ``limited``: its current limit is in control."""

    voltage: float
    current: float
    limited: bool = False


@dataclass(eq=False)
class Output:
    """One channel of a source. Only ``Wiring.apply`` changes it."""

    port: Port
    max_current: float
    on: bool = False
    drive: Drive | None = None
    leads: float = 0.0

    @property
    def live(self) -> bool:
        return self.on or (self.drive is not None and abs(self.drive.voltage) > CHARGED_ABOVE)


class Wiring:
    def __init__(self, bench: BenchDescription, model: DeviceModel, timeline: Timeline) -> None:
        self.bench = bench
        self.timeline = timeline
        self.block = Block(timeline, bench.room)
        self.device = Device(model, bench.room)
        self.outputs: dict[Port, Output] = {}
        self.hazards: list[str] = []
        self._normally_on = model.kind == "jfet"
        self._relays = {
            name: {Port(switch, n) for switch, numbers in setup.select.items() for n in numbers}
            for name, setup in bench.setups.items()
        }
        self._closed: set[Port] = set()
        self._made_by_hand: str | None = None
        self._heater: Output | None = None
        self._heater_resistance = math.inf
        self._on_drain: list[Output] = []
        self._on_gate: list[Output] = []
        self._drain: Drive | None = None
        self._gate: Drive | None = None
        self._device_time = timeline.now
        self._case_temperature = bench.room
        self._peak_voltage = self._peak_current = 0.0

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
        return Peaks(self._peak_voltage, self._peak_current, self.block.hottest)

    @property
    def powered(self) -> bool:
        gates = set(self._sources(self.bench.setups, GATE_ROLES)) - set(self._on_drain)
        return any(output.on for output in self.outputs.values() if output not in gates)

    def apply(self, output: Output, drive: Drive | None, on: bool, four_wire: bool = False) -> None:
        """Change what a source puts out. One that is off may still hold a charge."""
        leads = 0.0 if four_wire else LEAD_RESISTANCE
        if (drive, on, leads) == (output.drive, output.on, output.leads):
            return
        output.drive, output.on, output.leads = drive, on, leads
        if output is self._heater:
            self._heat(output)
        elif output in self._on_drain or output in self._on_gate:
            self._redrive()

    def measure(self, output: Output) -> Reading:
        drive = output.drive
        if drive is None:
            return Reading(0.0, 0.0)
        if output is self._heater:
            wanted = abs(drive.voltage) / self._heater_resistance
            current = math.copysign(min(wanted, drive.current_limit), drive.voltage)
            return Reading(current * self._heater_resistance, current, wanted > drive.current_limit)
        if output in self._on_drain:
            point = self._operating_point()
            return Reading(point.v_ds + point.i_d * output.leads, point.i_d, point.drain_limited)
        if output in self._on_gate:
            point = self._operating_point()
            return Reading(point.v_gs + point.i_g * output.leads, point.i_g, point.gate_limited)
        return Reading(drive.voltage, 0.0) if drive.current_limit else Reading(0.0, 0.0, True)

    def pulses(
        self, output: Output, voltages: Samples, resistance: float, width: float
    ) -> tuple[Samples, Samples]:
        """Voltage and current at the device, for separate pulses along a load line."""
        if output not in self._on_drain:
            return voltages, np.zeros_like(voltages)
        self.advance_device()
        v_ds, i_d = self.device.pulses(voltages, resistance, self._gate, width)
        self._note_peaks(float(np.abs(v_ds).max()), float(np.abs(i_d).max()))
        return v_ds, i_d

    def set_relays(self, switch: str, closed: Iterable[int]) -> None:
        before = self._closed
        self._closed = {relay for relay in before if relay.instrument != switch}
        self._closed |= {Port(switch, number) for number in closed}
        for relay in sorted(before ^ self._closed):
            users = [name for name, relays in self._relays.items() if relay in relays]
            if live := _live_names(self._sources(users)):
                self._record(f"relay {relay.channel} of {switch} was switched with {live} live")
        self._reconnect()

    def ask(self, prompt: Prompt) -> None:
        """The simulated operator, who does whatever a prompt asks."""
        self.timeline.catch_up()
        asked = [prompt.setup] if prompt.setup in self.bench.setups else []
        if live := _live_names([*self._on_drain, *self._on_gate, *self._sources(asked)]):
            self._record(f"the operator's hands were in the fixture with {live} live")
        self.timeline.spend(HANDS_IN_FIXTURE)
        if asked:
            self._made_by_hand = prompt.setup
            self._reconnect()

    def advance_device(self) -> None:
        """Bring the device up to the present. It is left behind while nothing looks at it."""
        now = self.timeline.now
        while (start := self._device_time) < now:
            end = min(now, start + self.block.time_to_move(CASE_TEMPERATURE_STEP, start))
            self._case_temperature = self.block.temperature_at(end)
            self.device.advance(end - start, self._drain, self._gate, self._case_temperature)
            self._device_time = end

    def _heat(self, supply: Output) -> None:
        assert self.bench.heater
        moved = self.block.temperature_at(self.timeline.now) - self._case_temperature
        if abs(moved) > CASE_TEMPERATURE_STEP:  # the block is about to forget its past
            self.advance_device()
        voltage, current, _ = self.measure(supply)
        self.block.heat(voltage * current / self.bench.heater.max_power)

    def _output(self, port: Port) -> Output:
        if port not in self.outputs:
            raise InputError(f"the bench uses {port} as a source, but it has no such output")
        return self.outputs[port]

    def _sources(
        self, setups: Iterable[str], roles: tuple[str, ...] = GATE_ROLES + DRAIN_ROLES
    ) -> list[Output]:
        ports = {
            port
            for name in setups
            for role, port in self.bench.setups[name].roles.items()
            if role in roles
        }
        return [self._output(port) for port in sorted(ports)]

    def _reconnect(self) -> None:
        made = {
            name: self._relays[name]
            for name, setup in self.bench.setups.items()
            if self._relays[name] <= self._closed and (not setup.ask or name == self._made_by_hand)
        }
        connected = [
            name
            for name, relays in made.items()
            if not (relays and any(relays < others for others in made.values()))
        ]
        self._on_drain = self._sources(connected, DRAIN_ROLES)
        self._on_gate = self._sources(connected, GATE_ROLES)
        self._redrive()

    def _redrive(self) -> None:
        self.advance_device()
        self._drain, self._gate = _drive_of(self._on_drain), _drive_of(self._on_gate)
        for terminal, outputs in ("drain", self._on_drain), ("gate", self._on_gate):
            if sum(output.live for output in outputs) > 1:
                self._record(f"{_live_names(outputs)} were fighting over the {terminal}")
        released = self._normally_on and not any(output.on for output in self._on_gate)
        if released and (live := _live_names(self._on_drain)):
            self._record(f"the normally-on gate was released with {live} live on the drain")
        if self._drain is not None or self._gate is not None:
            self._operating_point()

    def _operating_point(self) -> OperatingPoint:
        self.advance_device()
        point = self.device.operating_point(self._drain, self._gate)
        self._note_peaks(max(abs(point.v_ds), abs(point.v_gs)), max(abs(point.i_d), abs(point.i_g)))
        return point

    def _note_peaks(self, voltage: float, current: float) -> None:
        self._peak_voltage = max(self._peak_voltage, voltage)
        self._peak_current = max(self._peak_current, current)

    def _record(self, hazard: str) -> None:
        if hazard not in self.hazards:
            self.hazards.append(hazard)


def _live_names(outputs: Iterable[Output]) -> str:
    return " and ".join(sorted({str(output.port) for output in outputs if output.live}))


def _drive_of(outputs: Iterable[Output]) -> Drive | None:
    """What the device sees, through the leads, of the first source that drives."""
    for output in outputs:
        if (drive := output.drive) is not None:
            return Drive(drive.voltage, drive.resistance + output.leads, drive.current_limit)
    return None
