"""A transistor's drain curves and a diode's forward curve, on the curve tracer."""

from dataclasses import asdict, replace
from typing import Annotated

import numpy as np

from benchctl.analysis import diode, transistor
from benchctl.bench.capabilities.source import Reading
from benchctl.bench.roles.curve_tracer import CurveTracer
from benchctl.bench.roles.smu import Gate
from benchctl.engine.context import Context
from benchctl.recipe.parameter import Parameter
from benchctl.recipe.step import FETS, TRANSISTORS, step
from benchctl.recipe.sweep import Sweep

from ._recording import trace, usable

_GATE = Parameter("V", "Gate-source voltage", drives="gate")
GateVoltage = Annotated[float, _GATE]
DrainVoltage = Annotated[float, Parameter("V", "Drain-source voltage", "positive", "curve_tracer")]
ReverseVoltage = Annotated[
    float, Parameter("V", "Where the sweep ends", "negative", "curve_tracer")
]
DrainCurrent = Annotated[
    float, Parameter("A", "The most drain current", "positive", "curve_tracer")
]

_ORIGIN_SPAN = 0.5  # volts
_FOOT_POINTS = 16
_FOOT_COUNTS = 50
# Limits this low let the tracer use its finest ranges.
_FOOT_CURRENT = 4.0
_SMALL_LEAK = 50e-6


@step(results=("r_on", "i_sat", "v_ds_sat", "v_on"), kinds=TRANSISTORS)
def output_curve(
    run: Context,
    curve_tracer: CurveTracer,
    gate: Gate,
    *,
    v_gs: GateVoltage,
    v_ds_max: DrainVoltage,
    i_d_max: DrainCurrent,
    i_on: Annotated[float | None, Parameter("A", "Where v_on is read", "positive")] = None,
) -> None:
    """One pulsed output curve, and for a FET a second sweep that resolves its origin."""
    gate.bias(v_gs)
    whole = trace(run, curve_tracer, "output", v_gs, v_ds_max, i_d_max)
    results = transistor.saturation(whole.voltage, whole.current, v_ds_max, whole.resolution)
    if run.sample.kind == "igbt":  # nothing flows below the knee of its anode
        i_on = i_on or run.sample.ratings.i_d
    else:
        origin = whole
        if v_ds_max > _ORIGIN_SPAN and transistor.conducts(whole.current, whole.resolution):
            origin = trace(run, curve_tracer, "output_origin", v_gs, _ORIGIN_SPAN, i_d_max)
        results.insert(0, transistor.on_resistance(*origin))
    if i_on is not None:
        v_on = diode.forward_voltage(whole.voltage, whole.current, i_on)
        results.append(replace(v_on, name="v_on"))
    run.report(results, v_gs=v_gs)


@step(results=("v_threshold", "gm_max"), kinds=TRANSISTORS)
def transfer_curve(
    run: Context,
    curve_tracer: CurveTracer,
    gate: Gate,
    *,
    v_gs: Annotated[Sweep, _GATE],
    v_ds: DrainVoltage,
    i_d_max: DrainCurrent,
    i_threshold: Annotated[float, Parameter("A", "Defines v_threshold", "positive")] = 1e-3,
) -> None:
    """Pulsed drain current against gate voltage, with more points where it vanishes."""
    record = run.measure("transfer", "v_gs", "i_d", "v_ds", conditions={"v_ds": v_ds})
    points: list[Reading] = []
    resolutions = []

    def measure(level: float, current_limit: float) -> None:
        gate.bias(level)
        reading, acquisition = curve_tracer.pulse(v_ds, current_limit)
        record.add(level, reading.current, reading.voltage, flag=reading.flag)
        points.append(Reading(level, reading.current, reading.flag))
        resolutions.append(acquisition.current_resolution)

    for level in v_gs:
        measure(level, i_d_max)
    resolution, cut_off = min(resolutions), any(point.flag for point in points)
    gm_max = transistor.largest_transconductance(*usable(points), resolution, cut_off)
    on = [p.voltage for p in points if p.current >= max(_FOOT_COUNTS * resolution, i_threshold)]
    off = [p.voltage for p in points if p.current < max(3 * resolution, i_threshold)]
    if on and off and max(off) < min(on):
        for level in np.linspace(max(off), min(on), _FOOT_POINTS + 2)[1:-1]:
            measure(float(level), min(i_d_max, max(_FOOT_CURRENT, 4 * i_threshold)))
    v_threshold = transistor.threshold(*usable(points), i_threshold, min(resolutions))
    run.report([v_threshold, gm_max], v_ds=v_ds)


@step(results=("v_forward", "i_s", "ideality", "r_s", "barrier_height"), kinds=FETS)
def reverse_curve(
    run: Context,
    curve_tracer: CurveTracer,
    gate: Gate,
    *,
    v_gs: GateVoltage,
    v_ds_min: ReverseVoltage,
    i_d_max: DrainCurrent,
    i_forward: Annotated[float, Parameter("A", "Where v_forward is read", "positive")],
) -> None:
    """One pulsed third-quadrant curve. With the gate blocked, it is fitted as the body diode."""
    gate.bias(v_gs)
    kind, temperature = "third_quadrant", run.temperature()
    curve = trace(
        run, curve_tracer, kind, v_gs, v_ds_min, i_d_max, measured_temperature=temperature
    )
    voltage, current = -curve.voltage, -curve.current
    results = [diode.forward_voltage(voltage, current, i_forward)]
    if run.sample.v_gs_off is not None and v_gs <= run.sample.v_gs_off:
        results += diode.body_diode_parameters(voltage, current, curve.resolution, temperature)
    run.report(results, v_gs=v_gs)


@step(results=("v_forward",), kinds=("diode",))
def forward_curve(
    run: Context,
    curve_tracer: CurveTracer,
    *,
    voltage: Annotated[float, Parameter("V", "Where the curve ends", "positive", "curve_tracer")],
    current_limit: Annotated[
        float, Parameter("A", "The curve ends early here", "positive", "curve_tracer")
    ],
    i_forward: Annotated[float, Parameter("A", "Where v_forward is read", "positive")],
) -> None:
    """A diode's pulsed forward curve, at currents beyond an SMU's."""
    curve, acquisition = curve_tracer.sweep(voltage, current_limit)
    record = run.measure("forward", "voltage", "current", settings=asdict(acquisition))
    record.extend(curve.voltage, curve.current, flags=curve.flags)
    good = curve.flags == 0
    run.report([diode.forward_voltage(curve.voltage[good], curve.current[good], i_forward)])


@step(results=("v_breakdown",), kinds=TRANSISTORS)
def breakdown_curve(
    run: Context,
    curve_tracer: CurveTracer,
    gate: Gate,
    *,
    v_gs: GateVoltage,
    v_ds_max: DrainVoltage,
    i_breakdown: DrainCurrent = 1e-3,
) -> None:
    """Raise the drain of the blocked device until i_breakdown flows."""
    gate.bias(v_gs)
    curve = trace(run, curve_tracer, "blocking", v_gs, v_ds_max, i_breakdown)
    result = transistor.breakdown(curve.voltage, curve.current, i_breakdown)
    run.report([result], v_gs=v_gs)


@step(results=("i_drain_leak",), kinds=TRANSISTORS)
def drain_leakage(
    run: Context,
    curve_tracer: CurveTracer,
    gate: Gate,
    *,
    v_gs: GateVoltage,
    v_ds_max: DrainVoltage,
    v_ds: Annotated[
        float | None,
        Parameter(
            "V", "If not v_ds_max, or the rating if that is lower", "positive", "curve_tracer"
        ),
    ] = None,
    i_d_max: DrainCurrent = 1e-3,
) -> None:
    """The blocked device's drain current at one voltage."""
    v_ds = v_ds or min(v_ds_max, run.sample.ratings.v_ds or v_ds_max)
    gate.bias(v_gs)
    for current_limit in sorted({min(_SMALL_LEAK, i_d_max), i_d_max}):
        curve = trace(run, curve_tracer, "drain_leakage", v_gs, v_ds, current_limit)
        if curve.current.max(initial=0) < 0.9 * current_limit:
            break
    result = transistor.leakage(
        "i_drain_leak", curve.voltage, curve.current, v_ds, curve.resolution
    )
    run.report([result], v_gs=v_gs, v_ds=v_ds)
