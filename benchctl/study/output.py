"""The kind ``output``."""

import math
from dataclasses import replace

import numpy as np

from benchctl.analysis import diode, sweeps, transistor
from benchctl.analysis.result import Result
from benchctl.formats.table import Unusable
from benchctl.store.reader import Run
from benchctl.study.columns import DRAIN_CURRENT, DRAIN_VOLTAGE, GATE_VOLTAGE
from benchctl.study.curve import Curve, Kind, Options, Outcome, Range, Role
from benchctl.study.runs import measured
from benchctl.study.tidying import one_way, without_compliance

_NEAR_ORIGIN = Range(-0.005, 0.505)  # 0 to 0.5 V, as measured
_SMU_RESOLUTION = 1e-6
_FINE_POINTS = 201
_BEFORE_LIMIT = 3
_ABRUPT = 0.4  # the slope just before a plateau, against that of the chord to it


def _from_run(run: Run) -> list[Curve]:
    """The sweeps that resolve the origin join the curve that they belong to."""
    steps = dict.fromkeys(("output", "output_origin"), "output_curve")
    curves: list[Curve] = []
    for own in measured(run, steps | {"r_on_raw": "", "i_sat_raw": "saturation_current"}):
        last, kind = curves[-1] if curves else None, own.step["kind"]
        if last and kind == "output_origin":
            curves[-1] = replace(last, step={**last.step, "origin": own})
        elif last and _sweeps_again(last, own):
            columns = {role: np.append(last[role], own[role]) for role in own.columns}
            curves[-1] = replace(own, columns=columns, flags=np.append(last.flags, own.flags))
        else:
            curves.append(own)
    return curves


def _sweeps_again(last: Curve, curve: Curve) -> bool:
    """Without an SMU, a precise r_on comes from several sweeps of the curve tracer."""
    traced = all(own.step["kind"] == "r_on_raw" and "power" in own.step for own in (last, curve))
    return traced and last.conditions == curve.conditions


def _analyse(curves: list[Curve], options: Options) -> Outcome:
    outcome = Outcome()
    curves = [own.trusted() for own in curves]
    if curves[0].step:
        for curve in curves:
            outcome.results += curve.stamped(_of_run(curve, options))
        return outcome
    for curve in curves:
        asked = options
        if curve["v_ds"].sum() < 0 and curve["i_d"].sum() < 0:  # a p-channel device
            curve = curve.changed(v_ds=-curve["v_ds"], i_d=-curve["i_d"])
            asked = options.upright("v_ds", "i_d")
        if sweeps.restarts(curve["v_ds"]) and "v_gs" not in curve.conditions:
            raise Unusable(
                "it holds several sweeps; name their gate voltage with --column v_gs=NAME"
            )
        curve = _below_limit(one_way(curve, "v_ds", outcome.notes), outcome.notes).within(asked)
        near = curve if "v_ds" in options.ranges else curve.rows(_NEAR_ORIGIN.holds(curve["v_ds"]))
        r_on = _on_resistance(near, options.method or "line", 0.0)
        outcome.results += curve.stamped([r_on, *_saturation(curve)])
    return outcome


def _of_run(curve: Curve, options: Options) -> list[Result]:
    step, method = curve.step, options.method or "parabola"
    origin = step.get("origin", curve).trusted()
    resolution = origin.step.get("current_resolution", _SMU_RESOLUTION)
    r_on = _on_resistance(origin.within(options), method, resolution)
    if step["kind"] == "r_on_raw":
        return [r_on]
    curve = curve.within(options)
    points = curve["v_ds"], curve["i_d"]
    asked = step.get("v_ds_max") or step.get("v_ds") or curve["v_ds"].max(initial=0)
    end = min(asked, options.ranges.get("v_ds", Range()).high)
    plateau = transistor.saturation(*points, end, step["current_resolution"])
    if step["kind"] == "i_sat_raw":
        return plateau[:1]
    results, i_on = [r_on, *plateau], step.get("i_on")
    if step["device"].get("kind") == "igbt":
        results, i_on = plateau, i_on or step["device"]["ratings"]["i_d"]
    if not i_on:
        return results
    return [*results, replace(diode.forward_voltage(*points, i_on), name="v_on")]


def _on_resistance(curve: Curve, method: str, resolution: float) -> Result:
    if method == "line":
        return transistor.straight_resistance(curve["v_ds"], curve["i_d"])
    return transistor.on_resistance(curve["v_ds"], curve["i_d"], resolution)


def _saturation(curve: Curve) -> list[Result]:
    """A coarse sweep is joined up by straight lines, which have no scatter to give an error."""
    v_ds, i_d = curve["v_ds"], curve["i_d"]
    end = float(v_ds.max(initial=0))
    if not 2 < len(curve) < _FINE_POINTS / 3:
        return transistor.saturation(v_ds, i_d, end, 0.0)
    fine = np.linspace(v_ds[0], end, _FINE_POINTS)
    results = transistor.saturation(fine, np.interp(fine, v_ds, i_d), end, 0.0)
    return [replace(own, stderr=None) for own in results]


def _below_limit(curve: Curve, notes: list[str]) -> Curve:
    """A plateau may be saturation, unless the curve runs straight into it, at a round current."""
    v_ds, i_d = curve["v_ds"], curve["i_d"]
    first = int(sweeps.clamped(v_ds, i_d).argmax()) if len(curve) else 0
    top = i_d.max(initial=-math.inf)
    if first < _BEFORE_LIMIT or not math.isclose(top, float(f"{top:.1e}"), rel_tol=1e-3):
        return curve
    before = slice(first - 2, first)
    is_abrupt = np.ptp(i_d[before]) * v_ds[first] > _ABRUPT * top * np.ptp(v_ds[before])
    return without_compliance(curve, "v_ds", "i_d", notes) if is_abrupt else curve


OUTPUT = Kind(
    (
        Role("v_ds", "V", DRAIN_VOLTAGE, never=GATE_VOLTAGE),
        Role("i_d", "A", DRAIN_CURRENT),
        Role("v_gs", "V", GATE_VOLTAGE, required=False, steps=True),
    ),
    {"line": "line", "parabola": "parabola"},
    _from_run,
    _analyse,
)
