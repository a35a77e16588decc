"""A transistor's static figures, from its curves. The caller leaves flagged points out.

``resolution`` is the smallest step of current that the instrument could tell.
"""

import math

import numpy as np

from benchctl.analysis.fitting import Array, linear_fit
from benchctl.analysis.result import NOTE, Result, determined, undetermined
from benchctl.units import format_quantity

_RESOLVED = 4  # a current counts as measured from this many steps of resolution
_PLATEAU = 0.3  # the slope at the end of a saturated curve, against that of its chord
_KNEE = 0.95
_END_WINDOW = 0.05
_REACH = 0.9  # a level may be extrapolated to from this fraction of it
_STRAIGHT = 0.03  # the scatter about a line, against its rise
_FEWEST = 5
_LEAKAGE_POINTS = 7


def conducts(i_d: Array, resolution: float) -> bool:
    return bool(np.count_nonzero(np.abs(i_d) >= _RESOLVED * resolution) >= _FEWEST)


def on_resistance(v_ds: Array, i_d: Array, resolution: float) -> Result:
    """A parabola takes out the bend of the curve, and an offset the instrument's zero."""
    method = "inverse slope at the origin of a parabola"
    if not conducts(i_d, resolution):
        return undetermined("r_on", method, "the channel is off: its current is not resolved")
    fit = linear_fit([v_ds, v_ds**2, np.ones_like(v_ds)], i_d)
    slope, bend, _ = fit.coefficients
    if not slope > 10 * fit.stderr[0]:
        return undetermined("r_on", method, "too little current flows near the origin")
    if abs(bend) * np.abs(v_ds).max() > slope / 2:
        return undetermined("r_on", method, "the curve is not ohmic near the origin")
    return determined("r_on", method, 1 / slope, fit.stderr[0] / slope**2)


def straight_resistance(v_ds: Array, i_d: Array) -> Result:
    """A straight line through all the points, as datasheets and analysers have it."""
    method = "inverse slope of a straight line"
    if len(np.unique(v_ds)) < 2:
        return undetermined("r_on", method, "fewer than two points lie near the origin")
    method += " from {:.3g} to {:.3g} V".format(*np.round([v_ds.min(), v_ds.max()], 3) + 0.0)
    fit = linear_fit([v_ds, np.ones_like(v_ds)], i_d)
    slope, error = fit.coefficients[0], fit.stderr[0]
    if slope <= 0 or slope <= 3 * error:
        return undetermined("r_on", method, "the current does not rise in step with the voltage")
    if math.isnan(error):
        return determined(
            "r_on", f"{method}{NOTE}from two points, so it may not be ohmic", 1 / slope
        )
    if fit.residual_rms > _STRAIGHT * np.ptp(i_d):
        method += f"{NOTE}the curve is not straight there"
    return determined("r_on", method, 1 / slope, error / slope**2)


def saturation(v_ds: Array, i_d: Array, at_voltage: float, resolution: float) -> list[Result]:
    """``i_sat`` and ``v_ds_sat``."""
    reached = min(float(v_ds.max(initial=0)), at_voltage)
    methods = {
        "i_sat": f"plateau current at {format_quantity(reached, 'V', 3)}",
        "v_ds_sat": f"voltage at {100 * _KNEE:g} % of i_sat",
    }
    end = v_ds >= (1 - _END_WINDOW) * v_ds.max(initial=0)
    if not conducts(i_d, resolution):
        reason = "the channel is off: its current is not resolved"
    elif reached < _REACH * at_voltage or np.count_nonzero(end) < 3:
        reason = "the sweep ended short of v_ds_max, at i_d_max or at the limit of the supply"
    else:
        fit = linear_fit([np.ones_like(v_ds[end]), v_ds[end] - reached], i_d[end])
        plateau, slope = fit.coefficients
        if (slope - 2 * fit.stderr[1]) * reached < _PLATEAU * plateau:
            return [
                determined("i_sat", methods["i_sat"], plateau, fit.stderr[0]),
                _knee(v_ds, i_d, plateau, resolution, methods["v_ds_sat"]),
            ]
        reason = "the current still rises at v_ds_max; sweep further"
    return [undetermined(name, method, reason) for name, method in methods.items()]


def _knee(v_ds: Array, i_d: Array, plateau: float, resolution: float, method: str) -> Result:
    if (1 - _KNEE) * plateau < 2 * resolution:
        return undetermined("v_ds_sat", method, "the knee is lost in the resolution")
    # Sorting both columns is a monotonic fit, which noise on the plateau cannot fold over.
    return determined("v_ds_sat", method, np.interp(_KNEE * plateau, np.sort(i_d), np.sort(v_ds)))


def threshold(v_gs: Array, i_d: Array, at_current: float, resolution: float) -> Result:
    """The square root of the current is straight near the threshold."""
    level = format_quantity(at_current, "A")
    order = np.argsort(v_gs)
    v_gs, i_d = v_gs[order], i_d[order]
    floor = max(_RESOLVED * resolution, at_current)
    off = np.flatnonzero(i_d < floor)
    method = f"gate voltage at {level}"
    if not off.size:
        return undetermined("v_threshold", method, "the sweep never turns the channel off")
    if off[-1] == len(i_d) - 1:
        return undetermined("v_threshold", method, "the sweep never turns the channel on")
    root, first_on = np.sqrt(np.maximum(i_d, 0)), off[-1] + 1
    if at_current >= floor:
        across = slice(first_on - 1, first_on + 1)
        value = np.interp(math.sqrt(at_current), root[across], v_gs[across])
        return determined("v_threshold", f"{method}, interpolated in sqrt(i_d)", value)
    method, lowest = f"{method}, extrapolated in sqrt(i_d)", slice(first_on, first_on + _FEWEST + 1)
    if len(root[lowest]) < 3:
        return undetermined("v_threshold", method, "fewer than three points conduct")
    fit = linear_fit(
        [np.ones_like(root[lowest]), root[lowest] - math.sqrt(at_current)], v_gs[lowest]
    )
    return determined("v_threshold", method, fit.coefficients[0], fit.stderr[0])


def largest_transconductance(v_gs: Array, i_d: Array, resolution: float, cut_off: bool) -> Result:
    """``cut_off`` says that the curve has lost its top to a limit."""
    method = "largest central difference"
    v_gs, first = np.unique(v_gs, return_index=True)
    if len(v_gs) < 3 or np.ptp(i_d) < 10 * _RESOLVED * resolution:
        return undetermined(
            "gm_max", method, "it needs three points between which the current moves"
        )
    slopes = np.gradient(i_d[first], v_gs)
    if cut_off and slopes.argmax() >= len(slopes) - 2:
        return undetermined("gm_max", method, "it still rises where the current met its limit")
    return determined("gm_max", method, slopes.max())


def tangent_threshold(v_gs: Array, i_d: Array, gm_max: Result) -> Result:
    """Where the tangent at the steepest point meets zero current. Half of v_ds is not taken off."""
    method = "tangent at the largest gm"
    if gm_max.value is None or gm_max.value <= 0:
        reason = gm_max.reason or "the current never rises with the gate voltage"
        return undetermined("v_threshold", method, f"there is no largest gm: {reason}")
    v_gs, first = np.unique(v_gs, return_index=True)
    steepest = np.gradient(i_d[first], v_gs).argmax()
    value = v_gs[steepest] - i_d[first][steepest] / gm_max.value
    return determined("v_threshold", f"{method}, at {v_gs[steepest]:.4g} V", value)


def voltage_at_current(name: str, voltage: Array, current: Array, at_current: float) -> Result:
    """Where a steep curve passes a current. ``at_current`` has the curve's sign."""
    level = format_quantity(abs(at_current), "A")
    method, ratio = f"voltage at {level}", current / at_current
    if ratio.max(initial=0) < _REACH:
        furthest = format_quantity(max(voltage, key=abs, default=0.0), "V")
        return undetermined(name, method, f"the current stays below {level} up to {furthest}")
    near = (ratio > 0.5) & (ratio < 2)
    if np.count_nonzero(near) >= _FEWEST:
        fit = linear_fit([np.ones_like(ratio[near]), np.log(ratio[near])], voltage[near])
        return determined(name, method, fit.coefficients[0], fit.stderr[0])
    order = np.argsort(ratio)[np.count_nonzero(ratio <= 0) :]
    return determined(name, method, np.interp(0.0, np.log(ratio[order]), voltage[order]))


def breakdown(v_ds: Array, i_d: Array, at_current: float) -> Result:
    """A device that was not blocking passes the current too, but has not broken down."""
    result = voltage_at_current("v_breakdown", v_ds, i_d, at_current)
    if result.value is None:
        return result
    halfway = i_d[v_ds <= result.value / 2]
    if halfway.size < _FEWEST or halfway.max() > at_current / 4:
        reason = "the device conducts from the start; check that v_gs blocks it"
        return undetermined("v_breakdown", result.method, reason)
    return result


def leakage(
    name: str, voltage: Array, current: Array, at_voltage: float, resolution: float = 0.0
) -> Result:
    """A magnitude. It is fitted as an exponential, which it becomes near breakdown."""
    method = f"exponential through the points nearest {format_quantity(at_voltage, 'V')}"
    offset = voltage / at_voltage - 1
    near = np.argsort(np.abs(offset))[:_LEAKAGE_POINTS]
    if len(near) < 3 or np.abs(offset[near]).min() > _END_WINDOW:
        return undetermined(name, method, "the sweep does not reach that voltage")
    flowing = current[near] * math.copysign(1, at_voltage)
    if flowing.min() <= 0 or flowing.max() < _RESOLVED * resolution:
        least = format_quantity(max(_RESOLVED * resolution, np.abs(flowing).max()), "A", 2)
        return undetermined(name, method, f"below {least}, the least that could be measured")
    fit = linear_fit([np.ones_like(flowing), offset[near]], np.log(flowing))
    value = math.exp(fit.coefficients[0])
    # Neighbouring points share their rounding, so the fit's scatter does not show it.
    return determined(name, method, value, math.hypot(value * fit.stderr[0], resolution / 12**0.5))
