"""The shots that a switching test will take, and why it may not take them."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from benchctl.analysis.pulse_plan import Load, Pulses
from benchctl.bench.capabilities.oscilloscope import Timebase
from benchctl.bench.fixtures import SwitchingFixture
from benchctl.bench.roles.bus import Bus, charging_objection
from benchctl.bench.roles.gate_on import GateOn
from benchctl.bench.roles.heater import Heater
from benchctl.bench.roles.oscilloscope import Oscilloscope
from benchctl.bench.roles.pulse_generator import SHORTEST, PulseGenerator, pulse_objection
from benchctl.bench.roles.smu import Gate
from benchctl.bench.roles.switching_board import partner_objection
from benchctl.models.catalogue import presets
from benchctl.models.ratings import Kind
from benchctl.recipe.preview import Objections, Preview

from .general import set_temperature

REACH_TOLERANCE = 0.05
TRIAL_SHARE = 1 / 4  # of the first shot's voltage
_PAUSE_IN_TIME_CONSTANTS = 1 / 8  # at most, or the current has gone by the second pulse
_SAMPLE_INTERVAL = 0.4e-9
_BEFORE = 0.5e-6
_DESKEW_VOLTAGE = 200.0
_RESISTOR_INDUCTANCE = 1e-9


class Pace(NamedTuple):
    """The times that suit a kind of switch. The record goes on for ``after`` the last pulse."""

    pause: float
    second_pulse: float
    deskew_pulse: float
    shortest_single: float
    after: float
    sample_interval: float = _SAMPLE_INTERVAL


_FET_PACE = Pace(2e-6, 1e-6, 0.5e-6, 0.0, 1e-6)
_IGBT_PACE = Pace(15e-6, 10e-6, 10e-6, 10e-6, 15e-6, 0.8e-9)  # its plasma takes microseconds
_IGBT_CHIPS_PACE = _IGBT_PACE._replace(sample_interval=1.6e-9)  # many long traces of slow edges


def load_of(board: SwitchingFixture) -> Load:
    return Load(board.inductance, board.resistance, board.bus_capacitance)


def switch_is_igbt(board: SwitchingFixture, device: Kind | None) -> bool:
    if board.device_is == "diode" and board.partner:
        return presets()[board.partner].kind == "igbt"
    return device == "igbt"


def pace_of(board: SwitchingFixture, device: Kind | None) -> Pace:
    if not switch_is_igbt(board, device):
        return _FET_PACE
    return _IGBT_PACE if len(board.chips) == 1 else _IGBT_CHIPS_PACE


def timebase(pulses: Pulses, pace: Pace) -> Timebase:
    return Timebase(_BEFORE, pulses.duration + pace.after, pace.sample_interval)


def deskew_pulse(board: SwitchingFixture, device: Kind | None, lowest_v_bus: float) -> Pulses:
    assert board.deskew_resistance is not None
    resistor = Load(_RESISTOR_INDUCTANCE, board.deskew_resistance, board.bus_capacitance)
    width = pace_of(board, device).deskew_pulse
    return Pulses(resistor, min(lowest_v_bus / 2, _DESKEW_VOLTAGE), width)


@dataclass(frozen=True)
class Shape:
    """How a target becomes pulses. With no ``second``, one pulse lasts until the load settles."""

    board: SwitchingFixture
    pace: Pace
    max_sag: float
    pause: float | None = None
    second: float = 0.0

    @classmethod
    def double(
        cls,
        board: SwitchingFixture,
        device: Kind | None,
        max_sag: float,
        pause: float | None,
        second: float | None,
    ) -> "Shape":
        pace = pace_of(board, device)
        return cls(board, pace, max_sag, pause, second or pace.second_pulse)

    @classmethod
    def planned(cls, call: Preview) -> "Shape":
        """Of a double pulse."""
        given = call.arguments
        widths = given.get("pause"), given.get("second_pulse")
        return cls.double(board_of(call), call.gate.kind, given["max_sag"], *widths)

    def pulses(self, load: Load, v_bus: float, i_load: float) -> Pulses:
        if not self.second:
            return Pulses(load, v_bus, max(load.settled_width(), self.pace.shortest_single))
        pause = min(self.pace.pause, _PAUSE_IN_TIME_CONSTANTS * load.time_constant)
        pause = max(pause, 3 * (self.board.dead_time or 0.0), SHORTEST)
        return Pulses(load, v_bus, load.width_for(v_bus, i_load), self.pause or pause, self.second)

    def objection(self, pulses: Pulses, i_load: float, tolerance: float) -> str | None:
        if pulses.current < (1 - tolerance) * i_load:
            return (
                f"the load takes only {pulses.current:.3g} A there; "
                "ask for less current or more voltage"
            )
        if pulses.sag > self.max_sag:
            return (
                f"the bus would sag by {100 * pulses.sag:.3g} %, beyond the max_sag of "
                f"{100 * self.max_sag:g} %; ask for less current, or fit a larger bus capacitor"
            )
        return None


def settled_current(board: SwitchingFixture, v_bus: float) -> float:
    return v_bus / board.resistance if board.resistance else math.inf


def check_levels(call: Preview) -> Objections:
    """What the gate alone cannot know: which device is the switch, and the partner's ratings."""
    board, given = board_of(call), call.arguments
    if (board.device_is == "diode") != (call.gate.kind == "diode"):
        where = f"the setup {call.setup_name} in {call.bench.document.path}"
        cause = f"{where} is for a {board.device_is}, and this is a {call.gate.kind}"
        yield "", f"{cause}; choose another with 'setup'{_setups_unlike(call, board)}"
    elif given["v_gs_on"] <= given["v_gs_off"]:
        yield "v_gs_on", "v_gs_on: it must be above v_gs_off"
    elif call.gate.kind == "jfet" and given["v_gs_off"] >= 0:
        yield "v_gs_off", "v_gs_off: it must be negative, to block a normally-on device"
    for name, level in (
        ("v_bus", Bus.level("V", max(given["v_bus"]))),
        ("v_gs_off", Gate.level("V", given["v_gs_off"])),
        ("v_gs_on", GateOn.level("V", given["v_gs_on"])),
    ):
        if objection := partner_objection(board, level):
            yield name, f"{name}: {objection}"
    targets = [own.arguments["target"] for own in call.earlier if own.step == set_temperature.name]
    if targets and (objection := partner_objection(board, Heater.level("K", max(targets)))):
        yield "", f"the board shares the device's hot plate, and {objection}"
    inputs = call.channel(Oscilloscope.key).inputs
    if (highest := max(probe.channel for probe in board.probes.values())) > inputs:
        cause = f"a probe is on channel {highest}, and the oscilloscope has {inputs}"
        yield "", f"{cause}; correct the fixture in {call.bench.document.path}"


def check_pulses(call: Preview, pulses: Pulses) -> str | None:
    generator, oscilloscope = call.channel(PulseGenerator.key), call.channel(Oscilloscope.key)
    if objection := pulse_objection(board_of(call), call.gate, generator, pulses):
        return objection
    if objection := charging_objection(board_of(call), call.channel(Bus.key), pulses.v_bus):
        return objection
    beyond = oscilloscope.beyond_record(timebase(pulses, pace_of(board_of(call), call.gate.kind)))
    return f"{beyond}; fit a smaller inductor" if beyond else None


def check_points(
    call: Preview, shape: Shape, points: Mapping[float, list[float]], argument: str
) -> Objections:
    """``points`` are the currents at each voltage."""
    for v_bus, currents in points.items():
        for i_load in dict.fromkeys((max(currents), min(currents))):
            pulses = shape.pulses(load_of(shape.board), v_bus, i_load)
            objection = check_pulses(call, pulses)
            if objection := objection or shape.objection(pulses, i_load, REACH_TOLERANCE):
                yield argument, f"{argument}: no shot of {i_load:g} A at {v_bus:g} V: {objection}"
                return
    if objection := charging_objection(
        shape.board, call.channel(Bus.key), TRIAL_SHARE * min(points)
    ):
        yield "v_bus", f"v_bus: no trial at a quarter of {min(points):g} V: {objection}"


def _setups_unlike(call: Preview, board: SwitchingFixture) -> str:
    bench = call.bench.description
    others = [
        name
        for name, setup in bench.setups.items()
        if isinstance(own := bench.fixtures.get(setup.fixture or ""), SwitchingFixture)
        if own.device_is != board.device_is
    ]
    return f", such as 'setup: {others[0]}'" if others else ""


def board_of(call: Preview) -> SwitchingFixture:
    assert isinstance(call.fixture, SwitchingFixture)
    return call.fixture
