"""Curves of a junction, on an SMU: a diode's, or a transistor's gate's."""

import math
from typing import Annotated

import numpy as np

from benchctl.analysis import diode, transistor
from benchctl.bench.capabilities.source import Reading
from benchctl.bench.capabilities.timed_source import PulseTiming
from benchctl.bench.roles.smu import Gate, Smu
from benchctl.engine.context import Context
from benchctl.recipe.parameter import Parameter
from benchctl.recipe.preview import Objections, Preview
from benchctl.recipe.step import TRANSISTORS, step
from benchctl.recipe.sweep import Sweep
from benchctl.vocabulary import Flag

from ._recording import pulse_to_compliance, report_with_curve, sweep_to_compliance, usable
from ._smu_checks import level_objections

Settling = Annotated[float, Parameter("s", "The wait before each reading", "not_negative")]
GateCurrent = Annotated[float, Parameter("A", "The sweep ends at this current", "positive", "gate")]

_REVERSE_STEP = 0.25
_FORWARD_STEP = 0.05
_GATE_SETTLING = 0.02


def _check_diode_curve(call: Preview) -> Objections:
    width = call.arguments.get("pulse_width")
    timing = PulseTiming(width, call.arguments["pulse_period"]) if width else None
    yield from level_objections(call, "voltage", "current_limit", timing)


@step(
    results=("i_s", "ideality", "r_s", "v_forward", "barrier_height"),
    kinds=("diode",),
    check=_check_diode_curve,
)
def diode_curve(
    run: Context,
    smu: Smu,
    *,
    voltage: Annotated[Sweep, Parameter("V", "Anode to cathode", drives="smu")],
    current_limit: Annotated[float, Parameter("A", "The compliance", "positive")],
    i_forward: Annotated[float, Parameter("A", "Where v_forward is read", "positive")] = 1e-3,
    method: Annotated[
        str, Parameter("", "Of extraction", choices=(*diode.METHODS, "all"))
    ] = "linear",
    settling: Settling = 0.02,
    four_wire: Annotated[bool, Parameter("", "Sense at the device")] = True,
    area: Annotated[float | None, Parameter("m^2", "Of the contact", "positive")] = None,
    richardson: Annotated[
        float | None, Parameter("A/m^2/K^2", "The effective Richardson constant", "positive")
    ] = None,
    pulse_width: Annotated[float | None, Parameter("s", "DC if left out", "positive")] = None,
    pulse_period: Annotated[float, Parameter("s", "From pulse to pulse", "positive")] = 0.1,
) -> None:
    """A diode's current against voltage, and the parameters of its law."""
    smu.sense_remotely(four_wire)
    temperature = run.temperature()
    settings: dict[str, object] = {"four_wire": four_wire, "measured_temperature": temperature}
    if pulse_width is None:
        record = run.measure("diode", "voltage", "current", settings=settings)
        readings = sweep_to_compliance(run, smu, record, voltage, current_limit, settling)
    else:
        settings |= {"pulse_width": pulse_width, "pulse_period": pulse_period}
        record = run.measure("diode_raw", "voltage", "current", settings=settings)
        timing = PulseTiming(pulse_width, pulse_period)
        readings = pulse_to_compliance(smu, record, voltage, current_limit, timing)
    points = usable(readings)
    results = diode.diode_parameters(*points, temperature, method)
    results.append(diode.forward_voltage(*points, i_forward))
    results.append(diode.schottky_barrier(results, temperature, area, richardson))
    if pulse_width is None:
        run.report(results)
    else:
        voltages, currents, flags = np.array(readings, dtype=float).T
        columns = {"voltage": voltages, "current": currents}
        report_with_curve(run, results, "diode", columns, flags.astype(np.uint8), settings)


@step(results=("i_gate_leak", "v_punch_through"), kinds=TRANSISTORS)
def gate_reverse_curve(
    run: Context,
    gate: Gate,
    *,
    v_gs_min: Annotated[float, Parameter("V", "Where the sweep ends", "negative", "gate")],
    i_punch_through: GateCurrent = 1e-3,
    v_gs_leak: Annotated[
        float | None, Parameter("V", "Where i_gate_leak is read, if not at v_gs_off", "negative")
    ] = None,
) -> None:
    """Sweep the gate in reverse, towards punch-through, with no bias on the drain."""
    readings = _sweep_gate(run, gate, "gate_reverse", v_gs_min, _REVERSE_STEP, i_punch_through)
    v_gs_leak = v_gs_leak or max(run.sample.v_gs_off or v_gs_min, v_gs_min)
    run.report([transistor.leakage("i_gate_leak", *usable(readings), v_gs_leak)], v_gs=v_gs_leak)
    # In compliance the SMU forces the very current that defines punch-through, and reads the
    # voltage that it takes.
    curve = usable(readings, despite=Flag.COMPLIANCE)
    run.report([transistor.voltage_at_current("v_punch_through", *curve, -i_punch_through)])


@step(kinds=TRANSISTORS)
def gate_forward_curve(
    run: Context,
    gate: Gate,
    *,
    v_gs_max: Annotated[float, Parameter("V", "Where the sweep ends", "not_negative", "gate")],
    i_g_max: GateCurrent = 1e-3,
) -> None:
    """Sweep the gate forward, with no bias on the drain."""
    _sweep_gate(run, gate, "gate_forward", v_gs_max, _FORWARD_STEP, i_g_max)


def _sweep_gate(
    run: Context, gate: Gate, kind: str, end: float, largest_step: float, current_limit: float
) -> list[Reading]:
    steps = max(math.ceil(abs(end) / largest_step), 40)
    voltages = (end * index / steps for index in range(steps + 1))
    record = run.measure(kind, "v_gs", "i_g")
    return sweep_to_compliance(run, gate, record, voltages, current_limit, _GATE_SETTLING)
