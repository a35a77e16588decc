"""A switching board: its bus, its gate driver, its two devices and the probes on them."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from benchctl.bench.fixtures import ProbeFlaws, SwitchingFixture
from benchctl.errors import InputError, suggest
from benchctl.models.catalogue import presets
from benchctl.models.device import Device
from benchctl.models.model import Drive
from benchctl.models.switching_cell import Cell, Waveforms

from .bus import Bus
from .outputs import Output
from .shot import present_model, shoot
from .signals import Pattern, Trace
from .timeline import Timeline

BUS, OFF_RAIL, ON_RAIL, GENERATOR = "bus", "gate", "gate_on", "pulse_generator"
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
        self._check_command(live)
        if live:
            self._check_off_rail()
        self.bus.follow(
            supply, self._load_resistance + self._resistance_at_rest() if live else math.inf
        )

    def fire(self) -> Waveforms | None:
        """Play the generator's burst. None if the gate driver does not move."""
        pattern, switch = self._command, self._switch
        if not (pattern and switch and (edges := pattern.edges(self._threshold)).size):
            return None
        off, on = self.feeds.rails
        rails = (on, off) if self._rests_on else (off, on)
        shot = shoot(self._cell(switch), self.bus.voltage, edges, rails)
        if self.feeds.through_resistor:
            shot = replace(shot, i_diode=-shot.i_load)
        elif np.abs(shot.i_load).max() > (most := self.fixture.saturation_current or math.inf):
            self._hazard(f"the inductor saturated: its current went above {most:g} A")
        switch.absorb(shot.switch_energy)
        if freewheel := self._freewheel:
            freewheel.absorb(shot.freewheel_energy)
        if self._partner and self._partner.failure:
            self._hazard(f"the board's {self.fixture.partner} was destroyed")
        self.bus.restart_from(max(float(shot.v_bus[-1]), 0.0))
        return shot

    def stress(self, shot: Waveforms | None = None) -> tuple[float, float]:
        """The most volts and amperes that the recipe's device sees, in a shot or at rest."""

        def peak(signal: str) -> float:
            return float(np.abs(self._signal(signal, shot).values).max())

        if self.fixture.device_is == "switch":
            return max(peak("v_switch"), peak("v_gate")), peak("i_switch")
        return (0.0, 0.0) if self.feeds.through_resistor else (peak("v_diode"), peak("i_diode"))

    def diode_drive_at(self, moment: float) -> Drive | None:
        """Between shots a diode under test is biased only while the switch conducts."""
        if self._freewheel is not self._device:
            return None
        load = self._load_resistance
        volts = self.bus.voltage_at(moment) * load / (load + self._resistance_at_rest())
        return Drive(-volts) if volts else None

    def probed(self, channel: int, shot: Waveforms | None) -> Trace:
        """The volts at an oscilloscope's input, in a shot or at rest."""
        for signal, probe in self.fixture.probes.items():
            if probe.channel == channel:
                flaws = self.fixture.twin.probes.get(signal, ProbeFlaws())
                trace = self._signal(signal, shot).low_pass(flaws.bandwidth).delayed(flaws.skew)
                return trace.scaled(1 / probe.factor, flaws.offset)
        return Trace.steady(0.0)

    def _signal(self, name: str, shot: Waveforms | None) -> Trace:
        if shot:
            return Trace(shot.time, getattr(shot, name))
        v_bus = self.bus.voltage
        current = v_bus / (self._load_resistance + self._resistance_at_rest()) if v_bus else 0.0
        at_rest = {
            "v_switch": v_bus - current * self._load_resistance,
            "i_switch": current,
            "v_gate": self.feeds.rails[self._rests_on],
            "v_diode": current * self._load_resistance,
            "i_diode": -current if self.feeds.through_resistor else 0.0,
        }
        return Trace.steady(at_rest[name])

    @cached_property
    def _partner(self) -> Device | None:
        if (name := self.fixture.partner) is None:
            return None
        if name not in (known := presets()):
            raise InputError(f"a fixture's partner, '{name}', is no model; {suggest(name, known)}")
        return Device(known[name], self._room)

    @property
    def _switch(self) -> Device | None:
        return self._device if self.fixture.device_is == "switch" else self._partner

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

    @property
    def _command(self) -> Pattern | None:
        generator = self.feeds.sources.get(GENERATOR)
        return generator.pattern if generator else None

    @property
    def _threshold(self) -> float:
        return self.fixture.command_voltage / 2

    @property
    def _rests_on(self) -> bool:
        return bool(self._command and self._command.volts[0] > self._threshold)

    def _resistance_at_rest(self) -> float:
        if not (switch := self._switch):
            return math.inf
        return self._switch_resistance(self.feeds.rails[self._rests_on], switch.failure)

    def _measure_switch(self, v_gate: float, _failure: str | None) -> float:
        """Infinite while it blocks."""
        assert self._switch
        point = self._switch.operating_point(_OHMMETER, Drive(v_gate))
        return point.v_ds / point.i_d if point.i_d * CONDUCTS_BELOW > point.v_ds else math.inf

    def _cell(self, switch: Device) -> Cell:
        fixture, freewheel = self.fixture, self._freewheel
        cell = Cell(
            present_model(switch),
            present_model(freewheel) if freewheel else None,
            inductance=RESISTOR_INDUCTANCE,
            resistance=self._load_resistance,
            bus_capacitance=fixture.bus_capacitance,
            loop_inductance=fixture.twin.loop_inductance,
            source_inductance=fixture.twin.source_inductance,
            gate_resistance=fixture.gate_resistance,
            dead_time=fixture.dead_time,
            switch_temperature=round(switch.junction_temperature, 1),
            freewheel_temperature=round((freewheel or switch).junction_temperature, 1),
        )
        if self.feeds.through_resistor:
            return cell
        saturation = fixture.saturation_current or math.inf
        return replace(cell, inductance=fixture.inductance, saturation_current=saturation)

    def _check_command(self, live: bool) -> None:
        if not (pattern := self._command):
            return
        port = self.feeds.sources[GENERATOR].port
        if np.abs(pattern.volts).max() > (most := COMMAND_RATING * self.fixture.command_voltage):
            self._hazard(f"{port} went above the {most:g} V that the gate driver's input takes")
        if live and pattern.runs_freely and pattern.volts.max() > self._threshold:
            self._hazard(f"{port} ran freely into the gate driver with the bus live")
        elif live and self._rests_on:
            self._hazard(f"{port} held the gate on with the bus live")

    def _check_off_rail(self) -> None:
        rail = self.feeds.sources.get(OFF_RAIL)
        for part, device in ("switch", self._switch), ("freewheeling device", self._freewheel):
            if device and device.model.kind == "jfet" and not (rail and rail.on):
                self._hazard(f"the normally-on {part} had no off rail with the bus live")
                return
        intact = self._switch and not self._switch.failure
        if (
            intact
            and self.bus.charged
            and self._switch_resistance(self.feeds.rails[0], None) < math.inf
        ):
            self._hazard("the off rail did not block the switch with the bus live")
