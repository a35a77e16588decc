"""Single figures of a transistor's open channel, for measuring again and again."""

from typing import Annotated

import numpy as np

from benchctl.analysis import transistor
from benchctl.analysis.result import Result
from benchctl.bench.roles.curve_tracer import CurveTracer
from benchctl.bench.roles.smu import Gate, Smu
from benchctl.engine.context import Context
from benchctl.recipe.parameter import Parameter
from benchctl.recipe.preview import Objections, Preview
from benchctl.recipe.step import FETS, step

from ._recording import sweep_to_compliance, trace, usable
from .tracer_curves import DrainCurrent, DrainVoltage, GateVoltage

SenseVoltage = Annotated[float, Parameter("V", "The most that the SMU applies", "positive", "smu")]
SENSE_VOLTAGE = 0.05

_LEVELS = (0.1, -0.1, 0.2, -0.2, 0.3, -0.3, 1.0, -1.0)  # of v_ds; the low ones serve a low r_on
_SETTLING = 0.01
_LEAST_CURRENT = 1e-6
_TRACER_SPAN = 0.5  # volts
_TRACER_SWEEPS = 8


def _check_instrument(call: Preview) -> Objections:
    if call.channel("smu") is None and call.channel("curve_tracer") is None:
        where = f"{call.setup_name} in {call.bench.document.path}"
        yield "", f"on_resistance needs the role 'smu' or 'curve_tracer'; add one to {where}"


@step(results=("r_on",), kinds=FETS, check=_check_instrument, harmless=True)
def on_resistance(
    run: Context,
    smu: Smu | None,
    curve_tracer: CurveTracer | None,
    gate: Gate,
    *,
    v_gs: GateVoltage = 0.0,
    v_ds: SenseVoltage = SENSE_VOLTAGE,
    current_limit: Annotated[float, Parameter("A", "The compliance", "positive", "smu")] = 1.0,
) -> None:
    """A precise r_on: on an SMU in four-wire, or else from several sweeps of the curve tracer."""
    gate.bias(v_gs)
    if smu:
        result = _on_smu(run, smu, v_gs, v_ds, current_limit)
    else:
        assert curve_tracer is not None
        result = _on_tracer(run, curve_tracer, v_gs)
    run.report([result], v_gs=v_gs)


def _on_smu(run: Context, smu: Smu, v_gs: float, v_ds: float, current_limit: float) -> Result:
    smu.sense_remotely(True)
    record = run.measure(
        "r_on_raw", "v_ds", "i_d", conditions={"v_gs": v_gs}, settings={"four_wire": True}
    )
    voltages = (v_ds * level for level in _LEVELS)
    readings = sweep_to_compliance(run, smu, record, voltages, current_limit, _SETTLING)
    return transistor.on_resistance(*usable(readings), resolution=_LEAST_CURRENT)


def _on_tracer(run: Context, tracer: CurveTracer, v_gs: float) -> Result:
    i_d_max = run.sample.ratings.i_d
    assert i_d_max is not None
    sweeps = [
        trace(run, tracer, "r_on_raw", v_gs, _TRACER_SPAN, i_d_max) for _ in range(_TRACER_SWEEPS)
    ]
    voltages, currents, resolutions = zip(*sweeps, strict=True)
    return transistor.on_resistance(
        np.concatenate(voltages), np.concatenate(currents), max(resolutions)
    )


@step(results=("i_sat",), kinds=("jfet",))
def saturation_current(
    run: Context,
    curve_tracer: CurveTracer,
    gate: Gate,
    *,
    v_ds: DrainVoltage,
    i_d_max: DrainCurrent,
    v_gs: GateVoltage = 0.0,
) -> None:
    """i_sat alone, from one pulsed output curve."""
    gate.bias(v_gs)
    curve = trace(run, curve_tracer, "i_sat_raw", v_gs, v_ds, i_d_max)
    i_sat, _ = transistor.saturation(curve.voltage, curve.current, v_ds, curve.resolution)
    run.report([i_sat], v_gs=v_gs)
