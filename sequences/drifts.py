"""What a stress has done to the device, from the results so far."""

from typing import Annotated

import numpy as np

from benchctl.analysis import drift
from benchctl.engine.context import Context
from benchctl.recipe.parameter import Parameter
from benchctl.recipe.preview import Objections, Preview
from benchctl.recipe.step import FETS, installed_steps, step


def _check_stressed(call: Preview) -> Objections:
    steps = installed_steps()
    if not any(steps[earlier.step].ages for earlier in reversed(call.earlier)):
        yield "", f"{call.step} needs a stress before it, such as reverse_current_stress"


def _check_summary(call: Preview) -> Objections:
    yield from _check_stressed(call)
    if call.arguments["dead_time"] * call.arguments["frequency"] >= 1:
        yield "dead_time", "dead_time: it must be shorter than one period of 'frequency'"


@step(results=tuple(drift.DRIFTS.values()), kinds=FETS, check=_check_stressed)
def report_drifts(run: Context) -> None:
    """Compare what was measured since the last stress with the same before the first."""
    run.report(drift.new_drifts(run.results, run.stress_time))


@step(results=("t_settle", "inverter_time"), kinds=FETS, check=_check_summary)
def summarise_stress(
    run: Context,
    *,
    dead_time: Annotated[
        float, Parameter("s", "Of reverse conduction in an inverter's period", "positive")
    ] = 500e-9,
    frequency: Annotated[float, Parameter("Hz", "At which it switches", "positive")] = 10e3,
) -> None:
    """When r_on_drift levelled off, and how long an inverter takes to give as much stress."""
    series = drift.latest_series(run.results, "r_on_drift")
    stress_times = np.array([own.conditions["stress_time"] for own in series], dtype=float)
    values = np.array([own.value for own in series], dtype=float)
    run.report(
        [
            drift.settling_time(stress_times, values),
            drift.inverter_time(run.stress_time, dead_time, frequency),
        ]
    )
