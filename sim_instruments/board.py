"""A switching board: its bus, its gate drivers, its devices and the probes on them."""

import math
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from benchctl.bench.fixtures import CHIP_CURRENTS, Input, ProbeFlaws, Signal, SwitchingFixture
from benchctl.errors import InputError, suggest
from benchctl.models.catalogue import presets
from benchctl.models.device import Device
from benchctl.models.model import Drive
from benchctl.models.netlist import Array
from benchctl.models.parallel import Chip, Parallel
from benchctl.models.switching_cell import Cell, Waveforms

from .bus import Bus
from .outputs import Output
from .shot import GateDrive, present_model, shoot
from .signals import Pattern, Trace
from .timeline import Timeline

BUS, OFF_RAIL, ON_RAIL, SECOND_OSCILLOSCOPE = "bus", "gate", "gate_on", "second_oscilloscope"
GENERATORS = ("pulse_generator", "second_pulse_generator")  # of gate drivers 1 and 2
COMMAND_RATING = 1.5  # times the logic high
RESISTOR_INDUCTANCE = 1e-9
CONDUCTS_BELOW = 1e3  # ohms
_OHMMETER = Drive(10.0, resistance=100.0)


@dataclass(frozen=True)
class Feeds:
    """What reaches a board. ``rails`` are the off and the on rail's voltages."""

    sources: Mapping[str, Output]  # by role
    rails: tuple[float, float] = (0.0, 0.0)
    through_resistor: bool = False


class Board:
    def __init__(
        self,
        fixture: SwitchingFixture,
        device: Device,
        timeline: Timeline,
        record_hazard: Callable[[str], None],
    ) -> None:
        self.fixture = fixture
        self.bus = Bus(fixture, timeline)
        self.feeds = Feeds({})
        self._device, self._room = device, device.junction_temperature
        self._hazard = record_hazard
        self._switch_resistance = lru_cache(maxsize=16)(self._measure_switch)

    def follow(self, feeds: Feeds) -> None:
        self.feeds = feeds
        supply = feeds.sources.get(BUS)
        live = self.bus.charged or bool(supply and supply.on)
        for generator in GENERATORS:
            self._check_command(generator, live)
        if live:
            self._check_off_rail()
        self.bus.follow(
            supply, self._load_resistance + self._resistance_at_rest() if live else math.inf
        )

    def fire(self, roles: Collection[str] = GENERATORS) -> Waveforms | None:
        """Play the bursts of the generators in these roles. None if no gate driver moves."""
        gates = [self._gate_drive(generator, generator in roles) for generator in self._generators]
        if not (self._chips and any(gate.edges for gate in gates)):
            return None
        if self._partner and self.fixture.partner_is_heated:
            self._partner.junction_temperature = self._device.junction_temperature
        shot = shoot(self._cell(), self.bus.voltage, gates)
        if self.feeds.through_resistor:
            shot = replace(shot, i_diode=-shot.i_load)
        elif np.abs(shot.i_load).max() > (most := self.fixture.saturation_current or math.inf):
            self._hazard(f"the inductor saturated: its current went above {most:g} A")
        for device, chip in zip(self._chips, shot.chips, strict=True):
            device.absorb(chip.energy)
        if freewheel := self._freewheel:
            freewheel.absorb(shot.freewheel_energy)
        for name, other in (self.fixture.partner, self._partner), *self._unlike_chips.items():
            if other and other.failure:
                self._hazard(f"the board's {name} was destroyed")
        self.bus.restart_from(max(float(shot.v_bus[-1]), 0.0))
        return shot

    def stress(self, shot: Waveforms | None = None) -> tuple[float, float]:
        """The most volts and amperes that the recipe's device sees, in a shot or at rest."""

        def peak(signal: str) -> float:
            return float(np.abs(self._signal(signal, shot).values).max())

        if self.fixture.device_is == "switch":
            chips = zip(self.fixture.chip_currents, self._chips, strict=True)
            current = max(peak(signal) for signal, chip in chips if chip is self._device)
            return max(peak("v_switch"), peak("v_gate")), current
        return (0.0, 0.0) if self.feeds.through_resistor else (peak("v_diode"), peak("i_diode"))

    def diode_drive_at(self, moment: float) -> Drive | None:
        """Between shots a diode under test is biased only while the switch conducts."""
        if self._freewheel is not self._device:
            return None
        load = self._load_resistance
        volts = self.bus.voltage_at(moment) * load / (load + self._resistance_at_rest())
        return Drive(-volts) if volts else None

    def probed(self, oscilloscope: int, channel: int, shot: Waveforms | None) -> Trace:
        """The volts at an oscilloscope's input, in a shot or at rest."""
        for signal, probe in self.fixture.probes.items():
            if (probe.oscilloscope, probe.channel) == (oscilloscope, channel):
                flaws = self.fixture.twin.probes.get(signal, ProbeFlaws())
                return self._through(probe, flaws, signal, shot)
        trigger = self.fixture.second_trigger
        if trigger and (oscilloscope, channel) == (2, trigger.channel):
            return self._through(trigger, ProbeFlaws(), "v_gate", shot)
        return Trace.steady(0.0)

    def _through(
        self, probe: Input, flaws: ProbeFlaws, signal: Signal, shot: Waveforms | None
    ) -> Trace:
        trace = self._signal(signal, shot).low_pass(flaws.bandwidth).delayed(flaws.skew)
        return trace.scaled(1 / probe.factor, flaws.offset)

    def _signal(self, name: str, shot: Waveforms | None) -> Trace:
        if name == "v_clamped":
            time, volts = self._signal("v_switch", shot)
            return Trace(time, volts.clip(-self.fixture.clamp_voltage, self.fixture.clamp_voltage))
        if shot:
            return Trace(shot.time, self._waveform(name, shot))
        v_bus = self.bus.voltage
        current = v_bus / (self._load_resistance + self._resistance_at_rest()) if v_bus else 0.0
        at_rest = {
            "v_switch": v_bus - current * self._load_resistance,
            "i_switch": current,
            "v_gate": self._rail_at_rest(GENERATORS[0]),
            "v_gate_2": self._rail_at_rest(GENERATORS[1]),
            "v_diode": current * self._load_resistance,
            "i_diode": -current if self.feeds.through_resistor else 0.0,
        }
        if name in CHIP_CURRENTS:
            return Trace.steady(current / len(self.fixture.chips))
        return Trace.steady(at_rest[name])

    def _waveform(self, name: str, shot: Waveforms) -> Array:
        if name in CHIP_CURRENTS:
            return shot.chips[CHIP_CURRENTS.index(name)].current
        if name == "v_gate_2":
            return shot.chips[self._generators.index(GENERATORS[1])].v_gate
        return np.asarray(getattr(shot, name))

    @cached_property
    def _partner(self) -> Device | None:
        return self._fitted("partner", name) if (name := self.fixture.partner) else None

    @cached_property
    def _unlike_chips(self) -> dict[str, Device]:
        names = filter(None, (chip.model for chip in self.fixture.chips))
        return {name: self._fitted("chip", name) for name in names}

    def _fitted(self, part: str, name: str) -> Device:
        if name not in (known := presets()):
            raise InputError(f"a fixture's {part}, '{name}', is no model; {suggest(name, known)}")
        return Device(known[name], self._room)

    @property
    def _chips(self) -> list[Device]:
        """Those of one model are one device, so they fail together."""
        if not (first := self._device if self.fixture.device_is == "switch" else self._partner):
            return []
        return [self._unlike_chips.get(chip.model or "", first) for chip in self.fixture.chips]

    @property
    def _generators(self) -> list[str]:
        """The role that commands each chip."""
        return [GENERATORS[chip.driver - 1] for chip in self.fixture.chips]

    @property
    def _freewheel(self) -> Device | None:
        if self.feeds.through_resistor:
            return None
        return self._partner if self.fixture.device_is == "switch" else self._device

    @property
    def _load_resistance(self) -> float:
        if self.feeds.through_resistor:
            return self.fixture.deskew_resistance or 0.0
        return self.fixture.resistance

    def _command(self, generator: str) -> Pattern | None:
        output = self.feeds.sources.get(generator)
        return output.pattern if output else None

    @property
    def _threshold(self) -> float:
        return self.fixture.command_voltage / 2

    def _rests_on(self, generator: str) -> bool:
        pattern = self._command(generator)
        return bool(pattern and pattern.volts[0] > self._threshold)

    def _rail_at_rest(self, generator: str) -> float:
        return self.feeds.rails[self._rests_on(generator)]

    def _gate_drive(self, generator: str, plays: bool) -> GateDrive:
        pattern, (off, on) = self._command(generator), self.feeds.rails
        edges = pattern.edges(self._threshold).tolist() if pattern and plays else []
        return GateDrive(tuple(edges), (on, off) if self._rests_on(generator) else (off, on))

    def _resistance_at_rest(self) -> float:
        conductance = sum(
            1 / self._switch_resistance(chip, self._rail_at_rest(generator), chip.failure)
            for chip, generator in zip(self._chips, self._generators, strict=False)
        )
        return 1 / conductance if conductance else math.inf

    def _measure_switch(self, chip: Device, v_gate: float, _failure: str | None) -> float:
        """Infinite while it blocks."""
        point = chip.operating_point(_OHMMETER, Drive(v_gate))
        return point.v_ds / point.i_d if point.i_d * CONDUCTS_BELOW > point.v_ds else math.inf

    def _cell(self) -> Cell:
        fixture, switch, freewheel = self.fixture, self._chips[0], self._freewheel
        chips = [
            Chip(present_model(device), entry.gate_resistance, entry.turn_off_resistance)
            for device, entry in zip(self._chips, fixture.chips, strict=True)
        ]
        cell = Cell(
            Parallel(chips, *switch.model.wiring) if len(chips) > 1 else Parallel(chips),
            present_model(freewheel) if freewheel else None,
            inductance=RESISTOR_INDUCTANCE,
            resistance=self._load_resistance,
            bus_capacitance=fixture.bus_capacitance,
            loop_inductance=fixture.twin.loop_inductance,
            source_inductance=fixture.twin.source_inductance,
            damped_inductance=fixture.twin.damped_inductance,
            damping_resistance=fixture.twin.damping_resistance,
            gate_resistance=fixture.gate_resistance,
            dead_time=fixture.dead_time,
            switch_temperature=round(switch.junction_temperature, 1),
            freewheel_temperature=round((freewheel or switch).junction_temperature, 1),
        )
        if self.feeds.through_resistor:
            return cell
        saturation = fixture.saturation_current or math.inf
        return replace(cell, inductance=fixture.inductance, saturation_current=saturation)

    def _check_command(self, generator: str, live: bool) -> None:
        if not (pattern := self._command(generator)):
            return
        port = self.feeds.sources[generator].port
        if np.abs(pattern.volts).max() > (most := COMMAND_RATING * self.fixture.command_voltage):
            self._hazard(f"{port} went above the {most:g} V that the gate driver's input takes")
        if live and pattern.runs_freely and pattern.volts.max() > self._threshold:
            self._hazard(f"{port} ran freely into the gate driver with the bus live")
        elif live and self._rests_on(generator):
            self._hazard(f"{port} held the gate on with the bus live")

    def _check_off_rail(self) -> None:
        rail = self.feeds.sources.get(OFF_RAIL)
        chips = (("switch", chip) for chip in self._chips)
        for part, device in *chips, ("freewheeling device", self._freewheel):
            if device and device.model.kind == "jfet" and not (rail and rail.on):
                self._hazard(f"the normally-on {part} had no off rail with the bus live")
                return
        if self.bus.charged and any(
            self._switch_resistance(chip, self.feeds.rails[0], None) < math.inf
            for chip in self._chips
            if not chip.failure
        ):
            self._hazard("the off rail did not block the switch with the bus live")
