"""Hard switching on a board: deskew, double pulses, and single pulses into an R-L load."""

from collections.abc import Iterable
from typing import Annotated

from benchctl.analysis.result import undetermined
from benchctl.analysis.switching import Thresholds, measure_skew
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
from benchctl.recipe.preview import Preview
from benchctl.recipe.step import TRANSISTORS, step
from benchctl.recipe.sweep import Sweep

from ._shooter import NoTrigger, Shooter
from ._shot_plan import (
    Complaints,
    Shape,
    board_of,
    check_levels,
    check_points,
    check_pulses,
    deskew_pulse,
    settled_current,
)
from ._switching_test import RESULTS, Deskew, Points, SwitchingTest, probed_parts

BusVoltages = Annotated[Sweep, Parameter("V", "The bus voltages", "positive", drives="bus")]
OnLevel = Annotated[float, Parameter("V", "The switch's gate while on", drives="gate_on")]
OffLevel = Annotated[float, Parameter("V", "The switch's gate while off", drives="gate")]
Skew = Annotated[float | None, Parameter("s", "How late the device's voltage probe is, if known")]
MaxSag = Annotated[float, Parameter("", "Of the bus, in the first pulse", "positive")]
Low = Annotated[float, Parameter("", "The lower threshold of times and slopes", "positive")]
High = Annotated[float, Parameter("", "The upper threshold of times and slopes", "positive")]
EnergyStart = Annotated[float, Parameter("", "Where an energy's integral starts", "positive")]
EnergyEnd = Annotated[float, Parameter("", "Where an energy's integral ends", "positive")]

_USUAL = Thresholds()
_FRACTIONS = ("low", "high", "energy_start", "energy_end", "recovery_end")
_MAX_SAG = 0.05
_LARGEST_SKEW = 100e-9
_DESKEW = "deskew_raw"


def _rising(v_bus: Iterable[float], i_load: Iterable[float]) -> Points:
    return dict.fromkeys(sorted(v_bus), sorted(set(i_load)))


def _settled(board: SwitchingFixture, v_bus: Iterable[float]) -> Points:
    return {voltage: [settled_current(board, voltage)] for voltage in sorted(v_bus)}


def _check_analysis(call: Preview) -> Complaints:
    given = call.arguments
    for name in _FRACTIONS:
        if given.get(name, 0) >= 1:
            yield name, f"{name}: a threshold lies below 100 %; write it as 10 % or 0.1"
    if given["low"] >= given["high"]:
        yield "low", "low: it must be below 'high'"
    if abs(given.get("skew", 0)) > _LARGEST_SKEW:
        yield "skew", "skew: no probe is more than 100 ns out; check the unit"


def _check_deskew(call: Preview) -> Complaints:
    board = board_of(call)
    if "skew" in call.arguments or not board.deskew_resistance:
        return
    yield from check_levels(call)
    if objection := check_pulses(call, deskew_pulse(board, min(call.arguments["v_bus"]))):
        yield "", f"no shot into the deskew resistor: {objection}, or state the 'skew'"


def _check_double_pulse(call: Preview) -> Complaints:
    board, given = board_of(call), call.arguments
    if complaints := [*check_levels(call), *_check_analysis(call)]:
        yield from complaints
    elif board.partner is None:
        cause = f"nothing freewheels in the setup {call.setup_name}, whose fixture has no 'partner'"
        yield "", f"{cause}; choose another with 'setup', or use rl_switching"
    else:
        shape = Shape(board, given["max_sag"], given.get("pause"), given["second_pulse"])
        yield from check_points(call, shape, _rising(given["v_bus"], given["i_load"]), "i_load")


def _check_single_pulse(call: Preview) -> Complaints:
    board, given = board_of(call), call.arguments
    if complaints := [*check_levels(call), *_check_analysis(call)]:
        yield from complaints
    elif not board.resistance:
        cause = f"no 'resistance' limits the current in the setup {call.setup_name}"
        yield "", f"{cause}; choose another with 'setup', or use double_pulse"
    else:
        shape = Shape(board, given["max_sag"])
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
    board = _board(fixture)
    if skew is not None or not board.deskew_resistance or run.recall(_DESKEW, setup=fixture.name):
        return
    fixture.use_deskew_resistor(True)
    pulse, conditions = deskew_pulse(board, min(v_bus)), {"setup": fixture.name}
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


@step(results=RESULTS, check=_check_double_pulse)
def double_pulse_shots(
    run: Context,
    oscilloscope: Oscilloscope,
    pulse_generator: PulseGenerator,
    bus: Bus,
    gate: Gate,
    gate_on: GateOn,
    fixture: Fixture,
    *,
    v_bus: BusVoltages,
    i_load: Annotated[Sweep, Parameter("A", "At the end of the first pulse", "positive")],
    v_gs_on: OnLevel,
    v_gs_off: OffLevel,
    pause: Annotated[float | None, Parameter("s", "Between the pulses", "positive")] = None,
    second_pulse: Annotated[float, Parameter("s", "Its length", "positive")] = 1e-6,
    max_sag: MaxSag = _MAX_SAG,
    skew: Skew = None,
    low: Low = _USUAL.low,
    high: High = _USUAL.high,
    energy_start: EnergyStart = _USUAL.energy_start,
    energy_end: EnergyEnd = _USUAL.energy_end,
    recovery_end: Annotated[
        float, Parameter("", "Of i_rrm, where q_rr ends", "positive")
    ] = _USUAL.recovery_end,
) -> None:
    """One double pulse for each current at each voltage, from the lowest up."""
    board = _board(fixture)
    fixture.use_deskew_resistor(False)
    test = SwitchingTest(
        Shooter(run, board, oscilloscope, pulse_generator, bus),
        Shape(board, max_sag, pause, second_pulse),
        _rising(v_bus, i_load),
        Thresholds(low, high, energy_start, energy_end, recovery_end),
        _deskew(run, fixture, skew),
    )
    test.carry_out(gate, gate_on, Span(v_gs_off, v_gs_on))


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
    v_bus: BusVoltages,
    v_gs_on: OnLevel,
    v_gs_off: OffLevel,
    max_sag: MaxSag = _MAX_SAG,
    skew: Skew = None,
    low: Low = _USUAL.low,
    high: High = _USUAL.high,
    energy_start: EnergyStart = _USUAL.energy_start,
    energy_end: EnergyEnd = _USUAL.energy_end,
) -> None:
    """One pulse at each voltage, into a load whose resistance sets the current."""
    board = _board(fixture)
    fixture.use_deskew_resistor(False)
    test = SwitchingTest(
        Shooter(run, board, oscilloscope, pulse_generator, bus),
        Shape(board, max_sag),
        _settled(board, v_bus),
        Thresholds(low, high, energy_start, energy_end),
        _deskew(run, fixture, skew),
    )
    test.carry_out(gate, gate_on, Span(v_gs_off, v_gs_on))


def _board(fixture: Fixture) -> SwitchingFixture:
    assert isinstance(fixture.description, SwitchingFixture)
    return fixture.description


def _deskew(run: Context, fixture: Fixture, stated: float | None) -> Deskew:
    if stated is not None:
        voltage: Signal = "v_diode" if _board(fixture).device_is == "diode" else "v_switch"
        return Deskew("stated", {voltage: stated})
    kept = run.recall(_DESKEW, setup=fixture.name)
    skews = kept.settings["skews"] if kept else {}
    assert isinstance(skews, dict)
    return Deskew("measured" if skews else "none", skews)
