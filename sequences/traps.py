"""A diode's traps: emptied by a bake, filled by a reverse stress, and watched as they recover."""

from contextlib import suppress
from dataclasses import replace
from typing import Annotated, cast

import numpy as np

from benchctl.analysis import traps
from benchctl.analysis.fitting import Array
from benchctl.analysis.result import NOTE, Result, determined, undetermined
from benchctl.bench.roles.heater import Heater
from benchctl.bench.roles.smu import Smu
from benchctl.engine.context import Context, Kept
from benchctl.errors import Fault, Interrupted
from benchctl.recipe.parameter import Parameter
from benchctl.recipe.preview import Objections, Preview
from benchctl.recipe.step import step
from benchctl.units import format_quantity

from ._recording import curves_behind, report_with_curve
from ._recovery import SHORTEST_STRESS, Recovery
from ._smu_checks import interval_objections, level_objections

_BAKE_TOLERANCE, _BAKE_TIMEOUT = 1.0, 7200.0
_SAME_TEMPERATURE = 2.0
_GENTLE_POWER = 0.1  # watts


@step()
def bake(
    run: Context,
    heater: Heater,
    *,
    duration: Annotated[float, Parameter("s", "0 s leaves the bake out", "not_negative")],
    temperature: Annotated[float, Parameter("K", "Of the case", "positive", "heater")],
) -> None:
    """Hold the device hot and unbiased, to empty its traps."""
    if duration:
        heater.hold(temperature)
        heater.settle(_BAKE_TOLERANCE, 0.0, _BAKE_TIMEOUT)
        run.clock.sleep(duration)


def _check_recovery(call: Preview) -> Objections:
    given = call.arguments
    if given["v_stress"] > 0:
        yield "v_stress", "v_stress: a reverse stress is negative; write it with a minus sign"
    if given["stress_time"] < SHORTEST_STRESS:
        least = format_quantity(SHORTEST_STRESS, "s")
        yield "stress_time", f"stress_time: the SMU needs {least} to verify a stress; ask for more"
    if given["ratio_at"] >= given["record_time"]:
        yield "ratio_at", "ratio_at: it must lie within record_time; ask for less"
    yield from level_objections(call, "v_read", "current_limit")
    yield from interval_objections(call, "record_time")


@step(
    results=("r_dynamic_ratio",),
    watches=("voltage", "current"),
    kinds=("diode",),
    check=_check_recovery,
)
def stress_and_recover(
    run: Context,
    smu: Smu,
    *,
    v_stress: Annotated[float, Parameter("V", "Negative, or 0 V for the reference", drives="smu")],
    stress_time: Annotated[float, Parameter("s", "How long the stress lasts", "positive")] = 5.0,
    record_time: Annotated[float, Parameter("s", "How long it is watched", "positive")] = 500.0,
    v_read: Annotated[float, Parameter("V", "The forward voltage", "positive")] = 0.6,
    ratio_at: Annotated[float, Parameter("s", "When r_dynamic_ratio is read", "positive")] = 0.1,
    interval: Annotated[float, Parameter("s", "Between the first readings", "positive")] = 0.02,
    leakage_limit: Annotated[float, Parameter("A", "In reverse", "positive", "smu")] = 1e-3,
    current_limit: Annotated[float, Parameter("A", "Forward", "positive")] = 0.5,
    four_wire: Annotated[bool, Parameter("", "Sense at the device")] = True,
) -> None:
    """Stress a diode in reverse, switch it to a forward voltage, and record its recovery."""
    conditions = {"v_stress": v_stress, "stress_time": stress_time}
    temperature = run.temperature()
    smu.sense_remotely(four_wire)
    recovery = Recovery(run, smu, v_read, current_limit, interval, conditions)
    reference = _reference_current(run, temperature, v_read)
    against = "the 0 V record" if reference or v_stress == 0 else "the current before the stress"
    reference = None if v_stress == 0 else reference or recovery.current_before
    recovery.stress(v_stress, leakage_limit, stress_time)
    settings = {"v_read": v_read, "four_wire": four_wire, "measured_temperature": temperature}
    try:
        recovery.record(record_time)
    except (Fault, Interrupted):
        if recovery.has_readings:
            columns, flags = recovery.curve(reference)
            with suppress(Fault):  # the first cause is the one to tell
                run.keep("recovery", columns, flags, conditions=conditions, settings=settings)
        raise
    columns, flags = recovery.curve(reference)
    result = _ratio(columns["time"], columns["r_dynamic_ratio"], ratio_at, against)
    settings |= recovery.timing
    report_with_curve(run, [result], "recovery", columns, flags, settings, **conditions)


def _recoveries(run: Context) -> list[Kept]:
    return list(curves_behind(run, "r_dynamic_ratio", "recovery"))


def _reference_current(run: Context, temperature: float, v_read: float) -> float | None:
    """The end of the latest 0 V record that was taken like this one."""
    for kept in reversed(_recoveries(run)):
        offset = cast(float, kept.settings["measured_temperature"]) - temperature
        alike = abs(offset) < _SAME_TEMPERATURE and kept.settings["v_read"] == v_read
        if alike and kept.conditions["v_stress"] == 0:
            return float(kept.columns["current"][-1])
    return None


def _ratio(time: Array, ratio: Array, at: float, against: str) -> Result:
    method = f"{format_quantity(at, 's')} after switching, against {against}"
    if not time[0] <= at <= time[-1]:
        span = " to ".join(format_quantity(own, "s", 3) for own in (time[0], time[-1]))
        return undetermined("r_dynamic_ratio", method, f"the record runs from {span}")
    return determined("r_dynamic_ratio", method, float(np.interp(at, time, ratio)))


def _check_analysis(call: Preview) -> Objections:
    stresses = (own for own in call.earlier if own.step == "stress_and_recover")
    if not any(own.arguments.get("v_stress") for own in stresses):
        yield "", "analyse_traps has no recovery to analyse; put a stress below 0 V before it"


@step(
    results=("tau", "activation_energy", "cross_section"), kinds=("diode",), check=_check_analysis
)
def analyse_traps(run: Context) -> None:
    """Find the traps from the strongest stress so far at each temperature."""
    stressed = [own for own in _recoveries(run) if own.conditions["v_stress"] != 0]
    stressed.sort(key=_strength)
    strongest = {cast(float, own.conditions["temperature"]): own for own in stressed}
    analysis = traps.analyse_traps(
        [
            traps.Transient(temperature, kept.columns["time"], kept.columns["r_dynamic_ratio"])
            for temperature, kept in sorted(strongest.items())
        ]
    )
    for kind, columns, own in analysis.curves:
        fitted = strongest[cast(float, own["temperature"])] if kind == "recovery_fit" else None
        conditions = {"temperature": None, "stress_time": None, **own}
        run.keep(kind, columns, conditions=fitted.conditions if fitted else conditions)
    power = max(map(_read_power, strongest.values()), default=0.0)
    warmed = (
        f"{NOTE}reading put {power:.2g} W into the device, which warms it and biases this; "
        "lower v_read"
    )
    caveat = warmed if power > _GENTLE_POWER else ""
    run.report(replace(own, method=own.method + caveat) for own in analysis.results)


def _read_power(kept: Kept) -> float:
    return float(np.nanmax(kept.columns["voltage"] * kept.columns["current"], initial=0.0))


def _strength(kept: Kept) -> tuple[float, float]:
    return -cast(float, kept.conditions["v_stress"]), cast(float, kept.conditions["stress_time"])
