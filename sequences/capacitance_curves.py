"""Capacitance against voltage, on an impedance analyser."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Annotated

from benchctl.analysis import capacitance as analysis
from benchctl.analysis.result import Result, undetermined
from benchctl.bench.roles.bias import Bias
from benchctl.bench.roles.fixture import Fixture
from benchctl.bench.roles.impedance_analyser import ImpedanceAnalyser
from benchctl.bench.roles.smu import Gate
from benchctl.engine.context import Context, Kept
from benchctl.recipe.parameter import Parameter
from benchctl.recipe.preview import Objections, Preview
from benchctl.recipe.step import TRANSISTORS, step
from benchctl.recipe.sweep import Sweep
from benchctl.vocabulary import Flag

from ._bias_routes import BiasRoutes
from ._capacitance_meter import CapacitanceMeter, Metering, Point
from .compensation import FREQUENCY, Frequency, check_compensation, check_signal

_CONDUCTING = 1.0  # the loss tangent of c_ds above which the channel counts as open
_BETWEEN = {
    "c_gs": ("gate", "source"),
    "c_ds": ("drain", "source"),
    "c_gd": ("gate", "drain"),
    "c_iss": ("gate", "source"),
    "c_junction": ("anode", "cathode"),
}
_THIRD = {"c_gs": "drain", "c_ds": "gate", "c_gd": "source"}


def _check_curve(call: Preview, name: str, argument: str, voltages: Iterable[float]) -> Objections:
    yield from check_signal(call)
    where = f"{call.setup_name} in {call.bench.document.path}"
    wired = {str(terminal): port for terminal, port in call.setup.terminals.items()}
    if {wired.get(terminal) for terminal in _BETWEEN[name]} != {"high", "low"}:
        pair = " and the ".join(_BETWEEN[name])
        yield "", f"{name} needs the {pair} on high and low; correct the terminals of {where}"
        return
    routes = BiasRoutes.planned(call)
    if not routes.reaches(highest := max(voltages)):
        reach = f"the analyser's own bias reaches {routes.analyser_reach:g} V there"
        yield argument, f"{argument}: {highest:g} V needs the role 'bias' in {where}, as {reach}"
    elif call.arguments["compensated"]:
        yield from check_compensation(call, voltages)


def _check_terminal(call: Preview) -> Objections:
    return _check_curve(call, call.arguments["capacitance"], "v_ds", call.arguments["v_ds"])


def _check_input(call: Preview) -> Objections:
    return _check_curve(call, "c_iss", "", [0.0])


def _check_junction(call: Preview) -> Objections:
    return _check_curve(call, "c_junction", "v_reverse", call.arguments["v_reverse"])


def _check_three_curves(call: Preview) -> Objections:
    sweeps: dict[str, list[float]] = {}
    for earlier in reversed(call.earlier):
        given = earlier.arguments
        if earlier.step == terminal_capacitance_curve.name and all(
            given[name] == call.arguments[name] for name in ("v_gs", "frequency")
        ):
            sweeps.setdefault(given["capacitance"], list(given["v_ds"]))
        if len(sweeps) == len(_THIRD):
            break
    if missing := [name for name in _THIRD if name not in sweeps]:
        yield "", f"measure {' and '.join(missing)} first, at this v_gs and frequency"
    elif not sweeps["c_gs"] == sweeps["c_ds"] == sweeps["c_gd"]:
        yield "", "c_gs, c_ds and c_gd are measured at different v_ds; give them one sweep"


@step(results=tuple(_THIRD), kinds=TRANSISTORS, check=_check_terminal, harmless=True)
def terminal_capacitance_curve(
    run: Context,
    impedance_analyser: ImpedanceAnalyser,
    fixture: Fixture,
    gate: Gate,
    bias: Bias | None,
    *,
    capacitance: Annotated[str, Parameter("", "What the setup gives", choices=tuple(_THIRD))],
    v_ds: Annotated[Sweep, Parameter("V", "The drain's bias", "not_negative", "bias")],
    v_gs: Annotated[float, Parameter("V", "The blocking gate voltage", drives="gate")],
    metering: Metering,
) -> None:
    """One of a blocked transistor's three capacitances, against the drain voltage."""
    meter = CapacitanceMeter(run, impedance_analyser, fixture, gate, bias, metering)
    frequency = metering.frequency
    # An open channel hardly shows in the other two, though it makes them wrong.
    conducting = set() if capacitance == "c_ds" else _conducting(run, v_gs, frequency)
    points = (Point(v, v, v_gs, Flag.LOSSY if v in conducting else 0) for v in v_ds)
    curve = meter.curve(capacitance, "v_ds", points, {"v_gs": v_gs})
    third = _THIRD[capacitance]
    is_guarded = (third, "guard") in fixture.setup.terminals.items()
    method = f"{meter.method}, {third} {'guarded' if is_guarded else 'NOT guarded'}"
    for voltage, result in zip(v_ds, _results(capacitance, method, curve), strict=True):
        if voltage in conducting:
            reason = f"c_ds shows that {v_gs:g} V on the gate does not block the device"
            result = undetermined(capacitance, method, reason)
        run.report([result], v_ds=voltage, v_gs=v_gs, frequency=frequency)


def _conducting(run: Context, v_gs: float, frequency: float) -> set[float]:
    c_ds = run.recall("c_ds", v_gs=v_gs, frequency=frequency)
    rows = zip(*c_ds.columns.values(), strict=True) if c_ds else ()
    return {v_ds for v_ds, c, dissipation in rows if analysis.is_lossy(c, dissipation, _CONDUCTING)}


@step(
    harmless=True,
    results=("c_iss", "c_oss", "c_rss", "q_oss", "e_oss"),
    kinds=TRANSISTORS,
    check=_check_three_curves,
)
def combine_capacitances(
    run: Context,
    *,
    v_gs: Annotated[float, Parameter("V", "At which the three were measured")],
    frequency: Frequency = FREQUENCY,
) -> None:
    """A datasheet's capacitances, charge and energy, from the latest c_gs, c_ds and c_gd."""
    measured = []
    for name in _THIRD:
        curve = run.recall(name, v_gs=v_gs, frequency=frequency)
        assert curve is not None
        doubtful = "its point is flagged"
        results = _results(name, "", curve)
        measured.append([own if own.value else replace(own, reason=doubtful) for own in results])
        v_ds = curve.columns["v_ds"].tolist()
    sums = list(map(analysis.datasheet_capacitances, *measured))
    integrals = analysis.output_integrals(v_ds, [c_oss.value for _, c_oss, _ in sums])
    for voltage, own_sums, own_integrals in zip(v_ds, sums, integrals, strict=True):
        run.report([*own_sums, *own_integrals], v_ds=voltage, v_gs=v_gs, frequency=frequency)


@step(results=("c_iss",), kinds=TRANSISTORS, check=_check_input, harmless=True)
def input_capacitance_curve(
    run: Context,
    impedance_analyser: ImpedanceAnalyser,
    fixture: Fixture,
    gate: Gate,
    bias: Bias | None,
    *,
    v_gs: Annotated[Sweep, Parameter("V", "The gate's bias", drives="gate")],
    metering: Metering,
) -> None:
    """The gate's capacitance to source and drain together, against its voltage, at 0 V of v_ds."""
    meter = CapacitanceMeter(run, impedance_analyser, fixture, gate, bias, metering)
    curve = meter.curve("c_iss", "v_gs", (Point(v, 0.0, v) for v in v_gs), {"v_ds": 0.0})
    for voltage, result in zip(v_gs, _results("c_iss", meter.method, curve), strict=True):
        run.report([result], v_ds=0.0, v_gs=voltage, frequency=metering.frequency)


@step(results=("c_junction",), kinds=("diode",), check=_check_junction)
def junction_capacitance_curve(
    run: Context,
    impedance_analyser: ImpedanceAnalyser,
    fixture: Fixture,
    bias: Bias | None,
    *,
    v_reverse: Annotated[Sweep, Parameter("V", "Cathode to anode", "not_negative", "bias")],
    metering: Metering,
) -> None:
    """A diode's capacitance against its reverse voltage."""
    meter = CapacitanceMeter(run, impedance_analyser, fixture, None, bias, metering)
    points = (Point(v, v) for v in v_reverse)
    curve = meter.curve("c_junction", "v_reverse", points, {})
    for voltage, result in zip(v_reverse, _results("c_junction", meter.method, curve), strict=True):
        run.report([result], v_reverse=voltage, frequency=metering.frequency)


def _results(name: str, method: str, curve: Kept) -> list[Result]:
    rows = zip(curve.columns["capacitance"], curve.columns["dissipation"], curve.flags, strict=True)
    return [analysis.point_result(name, method, c, loss, int(flag)) for c, loss, flag in rows]
