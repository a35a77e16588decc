"""Hard switching on a board: deskew, double pulses, and single pulses into an R-L load."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Annotated

from benchctl.analysis.result import undetermined
from benchctl.analysis.switching import IGBT, Thresholds, measure_skew
from benchctl.bench.capabilities.oscilloscope import Span
from benchctl.bench.fixtures import Signal, SwitchingFixture
from benchctl.bench.roles.bus import Bus
from benchctl.bench.roles.fixture import Fixture
from benchctl.bench.roles.gate_on import GateOn
from benchctl.bench.roles.oscilloscope import Oscilloscope
from benchctl.bench.roles.pulse_generator import PulseGenerator
from benchctl.bench.roles.smu import Gate
from benchctl.engine.context import Context
from benchctl.recipe.parameter import Parameter
from benchctl.recipe.preview import Objections, Preview
from benchctl.recipe.step import TRANSISTORS, step

from ._shooter import NoTrigger, Shooter
from ._shot_parameters import (
    USUAL,
    BusVoltages,
    Convention,
    DoubleShots,
    OffLevel,
    OnLevel,
    Shots,
    Skew,
)
from ._shot_plan import (
    Shape,
    board_of,
    check_levels,
    check_points,
    check_pulses,
    deskew_pulse,
    pace_of,
    settled_current,
    switch_is_igbt,
)
from ._shot_series import RESULTS, Deskew, Points, SwitchingTest, probed_parts

_FRACTIONS = ("low", "high", "energy_start", "energy_end", "recovery_end")
_LARGEST_SKEW = 100e-9
_DESKEW = "deskew_raw"


def _rising(v_bus: Iterable[float], i_load: Iterable[float]) -> Points:
    return dict.fromkeys(sorted(v_bus), sorted(set(i_load)))


def _settled(board: SwitchingFixture, v_bus: Iterable[float]) -> Points:
    return {voltage: [settled_current(board, voltage)] for voltage in sorted(v_bus)}


def _check_analysis(call: Preview) -> Objections:
    given = call.arguments
    for name in _FRACTIONS:
        if given.get(name, 0) >= 1:
            yield name, f"{name}: a threshold lies below 100 %; write it as 10 % or 0.1"
    if "low" in given and given["low"] >= given["high"]:
        yield "low", "low: it must be below 'high'"
    if abs(given.get("skew", 0)) > _LARGEST_SKEW:
        yield "skew", "skew: no probe is more than 100 ns out; check the unit"


def _check_deskew(call: Preview) -> Objections:
    board = board_of(call)
    if "skew" in call.arguments or not board.deskew_resistance:
        return
    yield from check_levels(call)
    pulse = deskew_pulse(board, call.gate.kind, min(call.arguments["v_bus"]))
    if objection := check_pulses(call, pulse):
        yield "", f"no shot into the deskew resistor: {objection}, or state the 'skew'"


def check_double_pulse(call: Preview) -> Objections:
    board, given = board_of(call), call.arguments
    if objections := [*check_levels(call), *_check_analysis(call)]:
        yield from objections
    elif board.partner is None:
        cause = f"nothing freewheels in the setup {call.setup_name}, whose fixture has no 'partner'"
        yield "", f"{cause}; choose another with 'setup', or use rl_switching"
    else:
        points = _rising(given["v_bus"], given["i_load"])
        yield from check_points(call, Shape.planned(call), points, "i_load")


def _check_single_pulse(call: Preview) -> Objections:
    board, given = board_of(call), call.arguments
    if objections := [*check_levels(call), *_check_analysis(call)]:
        yield from objections
    elif not board.resistance:
        cause = f"no 'resistance' limits the current in the setup {call.setup_name}"
        yield "", f"{cause}; choose another with 'setup', or use double_pulse"
    else:
        shape = Shape(board, pace_of(board, call.gate.kind), given["max_sag"])
        yield from check_points(call, shape, _settled(board, given["v_bus"]), "v_bus")


@step(results=("skew",), check=_check_deskew)
def deskew_probes(
    run: Context,
    oscilloscope: Oscilloscope,
    pulse_generator: PulseGenerator,
    bus: Bus,
    gate: Gate,
    gate_on: GateOn,
    fixture: Fixture,
    *,
    v_bus: BusVoltages,
    v_gs_on: OnLevel,
    v_gs_off: OffLevel,
    skew: Skew = None,
) -> None:
    """Measure the probes' skew on the fixture's resistor, once a run, unless it is stated."""
    board = board_in(fixture)
    if skew is not None or not board.deskew_resistance or run.recall(_DESKEW, setup=fixture.name):
        return
    fixture.use_deskew_resistor(True)
    pulse, conditions = deskew_pulse(board, run.sample.kind, min(v_bus)), {"setup": fixture.name}
    shooter = Shooter(run, board, oscilloscope, pulse_generator, bus)
    shooter.prepare(gate, gate_on, Span(v_gs_off, v_gs_on), pulse)
    try:
        record = shooter.shoot(pulse, conditions)
    except NoTrigger as reason:
        run.report([undetermined("skew", "no record", str(reason))], part=board.device_is)
        return
    skews = {}
    for part, (voltage, current) in probed_parts(board).items():
        result = measure_skew(record.time, record.signals[voltage], record.signals[current])
        if clipped := record.clipped.keys() & {voltage, current}:
            result = undetermined("skew", result.method, f"{min(clipped)} is clipped")
        if result.value is not None:
            skews[voltage] = result.value
        run.report([result], part=part)
    columns = {"time": record.time, **{str(name): own for name, own in record.signals.items()}}
    settings = {**shooter.settings(pulse), "skews": skews}
    run.keep(_DESKEW, columns, conditions=conditions, settings=settings)
    shooter.judge(record, pulse)


@step(results=RESULTS, check=check_double_pulse)
def double_pulse_shots(
    run: Context,
    oscilloscope: Oscilloscope,
    pulse_generator: PulseGenerator,
    bus: Bus,
    gate: Gate,
    gate_on: GateOn,
    fixture: Fixture,
    *,
    shots: DoubleShots,
    convention: Convention,
    recovery_end: Annotated[
        float, Parameter("", "Of i_rrm, where q_rr ends", "positive")
    ] = USUAL.recovery_end,
) -> None:
    """One double pulse for each current at each voltage, from the lowest up."""
    board = board_in(fixture)
    fixture.use_deskew_resistor(False)
    test = SwitchingTest(
        Shooter(run, board, oscilloscope, pulse_generator, bus),
        *shape_and_points(run, board, shots),
        replace(convention.over(usual_thresholds(run, board)), recovery_end=recovery_end),
        deskew_of(run, fixture, shots.skew),
    )
    test.carry_out(gate, gate_on, shots.rails)


@step(results=RESULTS, kinds=TRANSISTORS, check=_check_single_pulse)
def single_pulse_shots(
    run: Context,
    oscilloscope: Oscilloscope,
    pulse_generator: PulseGenerator,
    bus: Bus,
    gate: Gate,
    gate_on: GateOn,
    fixture: Fixture,
    *,
    shots: Shots,
    convention: Convention,
) -> None:
    """One pulse at each voltage, into a load whose resistance sets the current."""
    board = board_in(fixture)
    fixture.use_deskew_resistor(False)
    test = SwitchingTest(
        Shooter(run, board, oscilloscope, pulse_generator, bus),
        Shape(board, pace_of(board, run.sample.kind), shots.max_sag),
        _settled(board, shots.v_bus),
        convention.over(usual_thresholds(run, board)),
        deskew_of(run, fixture, shots.skew),
    )
    test.carry_out(gate, gate_on, shots.rails)


def board_in(fixture: Fixture) -> SwitchingFixture:
    assert isinstance(fixture.description, SwitchingFixture)
    return fixture.description


def shape_and_points(
    run: Context, board: SwitchingFixture, shots: DoubleShots
) -> tuple[Shape, Points]:
    shape = Shape.double(board, run.sample.kind, shots.max_sag, shots.pause, shots.second_pulse)
    return shape, _rising(shots.v_bus, shots.i_load)


def usual_thresholds(run: Context, board: SwitchingFixture) -> Thresholds:
    return IGBT if switch_is_igbt(board, run.sample.kind) else USUAL


def deskew_of(run: Context, fixture: Fixture, stated: float | None) -> Deskew:
    if stated is not None:
        voltage: Signal = "v_diode" if board_in(fixture).device_is == "diode" else "v_switch"
        return Deskew("stated", {voltage: stated})
    kept = run.recall(_DESKEW, setup=fixture.name)
    skews = kept.settings["skews"] if kept else {}
    assert isinstance(skews, dict)
    return Deskew("measured" if skews else "none", skews)
