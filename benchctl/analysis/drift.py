"""How far results have moved under stress, and when they stopped moving."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import takewhile

import numpy as np

from benchctl.analysis.decay import fit_decay
from benchctl.analysis.fitting import Array
from benchctl.analysis.result import Result, determined, undetermined
from benchctl.units import format_duration

DRIFTS = {
    name: f"{name}_drift"
    for name in ("r_on", "i_sat", "v_threshold", "v_forward", "i_gate_leak", "c_gs", "c_ds", "c_gd")
}
SETTLED = 0.02  # the share of the whole drift that is still to come

_OF_THE_OPEN_CHANNEL = ("r_on", "i_sat")
_FEWEST_POINTS = 5
_SIGNIFICANT = 5  # standard errors

_Key = tuple[str, frozenset[tuple[str, float | str]]]


def new_drifts(results: Sequence[Result], stress_time: float) -> list[Result]:
    """The drift of each result at ``stress_time`` that has none yet, from its like at 0.

    Of results that are alike, the last counts.
    """
    fresh = _by_key(list(takewhile(lambda own: not own.conditions.get("stress_time"), results)))
    since = takewhile(
        lambda own: own.conditions.get("stress_time", stress_time) == stress_time, reversed(results)
    )
    latest = _by_key(list(since)[::-1])
    return [
        _drift(fresh.get((name, conditions)), result)
        for (name, conditions), result in latest.items()
        if name in DRIFTS and (DRIFTS[name], conditions) not in latest
        if name not in _OF_THE_OPEN_CHANNEL or _v_gs(result) == _highest_v_gs(name, latest)
    ]


def latest_series(results: Sequence[Result], name: str) -> list[Result]:
    """The determined results that differ from the last of this name only in their stress time."""
    named = [own for own in results if own.name == name and own.value is not None]
    return [own for own in named if _key(own) == _key(named[-1])]


def _key(result: Result) -> _Key:
    conditions = result.conditions.items()
    return result.name, frozenset(own for own in conditions if own[0] != "stress_time")


def _by_key(results: Sequence[Result]) -> dict[_Key, Result]:
    return {_key(own): own for own in results}


def _v_gs(result: Result) -> float:
    return float(result.conditions.get("v_gs", 0.0))


def _highest_v_gs(name: str, results: dict[_Key, Result]) -> float:
    return max(_v_gs(own) for own in results.values() if own.name == name)


def _drift(fresh: Result | None, aged: Result) -> Result:
    name, method = DRIFTS[aged.name], f"{aged.name} over its value before the stress, less 1"
    if fresh is None:
        drift = undetermined(name, method, "it was not measured like this before the stress")
    elif not fresh.value or aged.value is None:
        drift = undetermined(name, method, aged.reason or fresh.reason or "it began at zero")
    else:
        ratio, error = aged.value / fresh.value, None
        if fresh.stderr is not None and aged.stderr is not None:
            error = math.hypot(aged.stderr, ratio * fresh.stderr) / abs(fresh.value)
        drift = determined(name, method, ratio - 1, error)
    return replace(drift, conditions=aged.conditions)


def settling_time(stress_time: Array, drift: Array) -> Result:
    method = f"stress time at {100 * (1 - SETTLED):g} % of an exponential fitted to r_on_drift"
    if len(np.unique(stress_time)) < _FEWEST_POINTS:
        return undetermined("t_settle", method, f"it needs {_FEWEST_POINTS} rounds of stress")
    (term,) = fit_decay(stress_time, drift, terms=1).terms
    time_constants = -math.log(SETTLED)
    settled, last = time_constants * term.tau, float(stress_time.max())
    if not settled <= last:
        reason = f"the drift has not levelled off in {format_duration(last)} of stress"
    elif not abs(term.amplitude) > _SIGNIFICANT * term.amplitude_stderr:
        reason = "no change from round to round stands out of the scatter"
    else:
        return determined("t_settle", method, settled, time_constants * term.tau_stderr)
    return undetermined("t_settle", method, reason)


def inverter_time(stress_time: float, dead_time: float, frequency: float) -> Result:
    method = "stress time over the product of dead time and switching frequency"
    return determined("inverter_time", method, stress_time / (dead_time * frequency))
