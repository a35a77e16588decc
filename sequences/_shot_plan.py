"""The shots that a switching test will take, and why it may not take them."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from benchctl.analysis.pulse_plan import Load, Pulses
from benchctl.bench.capabilities.oscilloscope import Timebase
from benchctl.bench.fixtures import SwitchingFixture
from benchctl.bench.roles.bus import Bus
from benchctl.bench.roles.gate_on import GateOn
from benchctl.bench.roles.oscilloscope import Oscilloscope
from benchctl.bench.roles.pulse_generator import SHORTEST, PulseGenerator, pulse_objection
from benchctl.bench.roles.smu import Gate
from benchctl.bench.roles.switching_board import partner_objection
from benchctl.recipe.preview import Preview

Complaints = Iterator[tuple[str, str]]

REACH_TOLERANCE = 0.05
_PAUSE = 2e-6
_PAUSE_IN_TIME_CONSTANTS = 1 / 8  # at most, or the current has gone by the second pulse
_SAMPLE_INTERVAL = 0.4e-9
_BEFORE, _AFTER = 0.5e-6, 1e-6
_DESKEW_VOLTAGE, _DESKEW_PULSE = 200.0, 0.5e-6
_RESISTOR_INDUCTANCE = 1e-9


def load_of(board: SwitchingFixture) -> Load:
    return Load(board.inductance, board.resistance, board.bus_capacitance)


def timebase(pulses: Pulses) -> Timebase:
    return Timebase(_BEFORE, pulses.duration + _AFTER, _SAMPLE_INTERVAL)


def deskew_pulse(board: SwitchingFixture, lowest_v_bus: float) -> Pulses:
    assert board.deskew_resistance is not None
    resistor = Load(_RESISTOR_INDUCTANCE, board.deskew_resistance, board.bus_capacitance)
    return Pulses(resistor, min(lowest_v_bus / 2, _DESKEW_VOLTAGE), _DESKEW_PULSE)


@dataclass(frozen=True)
class Shape:
    """How a target becomes pulses. With no ``second``, one pulse lasts until the load settles."""

    board: SwitchingFixture
    max_sag: float
    pause: float | None = None
    second: float = 0.0

    def pulses(self, load: Load, v_bus: float, i_load: float) -> Pulses:
        if not self.second:
            return Pulses(load, v_bus, load.settled_width())
        pause = min(_PAUSE, _PAUSE_IN_TIME_CONSTANTS * load.time_constant)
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


def check_levels(call: Preview) -> Complaints:
    """What the gate alone cannot know: which device is the switch, and the partner's ratings."""
    board, given = board_of(call), call.arguments
    if (board.device_is == "diode") != (call.gate.kind == "diode"):
        where = f"the setup {call.setup_name} in {call.bench.document.path}"
        cause = f"{where} is for a {board.device_is}, and this is a {call.gate.kind}"
        yield "", f"{cause}; choose another with 'setup'"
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
    inputs = call.channel(Oscilloscope.key).inputs
    if (highest := max(probe.channel for probe in board.probes.values())) > inputs:
        cause = f"a probe is on channel {highest}, and the oscilloscope has {inputs}"
        yield "", f"{cause}; correct the fixture in {call.bench.document.path}"


def check_pulses(call: Preview, pulses: Pulses) -> str | None:
    generator, oscilloscope = call.channel(PulseGenerator.key), call.channel(Oscilloscope.key)
    if objection := pulse_objection(board_of(call), call.gate, generator, pulses):
        return objection
    beyond = oscilloscope.beyond_record(timebase(pulses))
    return f"{beyond}; fit a smaller inductor" if beyond else None


def check_points(
    call: Preview, shape: Shape, points: Mapping[float, list[float]], argument: str
) -> Complaints:
    """``points`` are the currents at each voltage."""
    for v_bus, currents in points.items():
        for i_load in dict.fromkeys((max(currents), min(currents))):
            pulses = shape.pulses(load_of(shape.board), v_bus, i_load)
            objection = check_pulses(call, pulses)
            if objection := objection or shape.objection(pulses, i_load, REACH_TOLERANCE):
                yield argument, f"{argument}: no shot of {i_load:g} A at {v_bus:g} V: {objection}"
                return


def board_of(call: Preview) -> SwitchingFixture:
    assert isinstance(call.fixture, SwitchingFixture)
    return call.fixture
