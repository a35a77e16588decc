"""The stages and first guesses that several models share."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from benchctl.analysis.fitting import linear_fit
from benchctl.fit.curves import breakdown_curves, package_curves
from benchctl.fit.measured import Measured, Record
from benchctl.fit.method import Curve, Guess, Stage, Unknown
from benchctl.models.materials import thermal_voltage
from benchctl.models.model import Parameters
from benchctl.models.netlist import Array

CHANNEL_NEEDS = "pulsed_iv and transfer, into saturation and at two temperatures"
_OFF_SHARE = 0.02
_THERMOMETER_ERROR = 0.02  # of a warming, which is read between a few pulsed curves


class Channel(NamedTuple):
    """Rough figures of a transistor. ``r_on`` and ``i_sat`` hold at ``v_gs_on``."""

    v_gs_on: float
    v_threshold: float
    r_on: float
    i_sat: float


def rough_channel(measured: Measured) -> Channel:
    records = measured.records("output", "output_origin", "transfer")
    coolest = min(own.temperature for own in records)
    points = (
        np.broadcast_arrays(own["v_ds"], own["i_d"], {**own.conditions, **own.columns}["v_gs"])
        for own in records
        if own.temperature < coolest + 10
    )
    v_ds, i_d, v_gs = np.hstack(list(points))
    v_gs_on, i_sat = v_gs.max(), max(i_d.max(), 1e-9)
    clear = i_d > _OFF_SHARE * i_sat
    r_on = np.quantile(v_ds[clear] / i_d[clear], 0.05) if clear.any() else 1e5
    # The square law, through the lowest gate voltage that clearly conducts.
    lowest = v_gs[clear].min(initial=v_gs_on)
    root = min(np.sqrt(max(i_d[v_gs == lowest].max(), 0) / i_sat), 0.8)
    overdrive = (v_gs_on - lowest) / (1 - root) or max(abs(measured.v_gs_off or 0), v_gs_on) * 0.75
    return Channel(v_gs_on, v_gs_on - (overdrive or 1.0), max(r_on, 1e-5), i_sat)


class Shockley(NamedTuple):
    temperature: float
    log_i_s: float
    ideality: float
    r_s: float


def rough_diode(curves: Sequence[Curve]) -> Shockley:
    """Kerai's linear form, on the curve nearest to room temperature."""
    curve = min(curves, key=lambda own: abs(own.temperature - 300))
    columns = [curve.y, np.log(curve.y), np.ones_like(curve.y)]
    r_s, e_fold, offset = linear_fit(columns, curve.x).coefficients
    thermal = thermal_voltage(curve.temperature)
    e_fold = max(e_fold, thermal / 2)
    log_i_s = float(np.clip(-offset / e_fold, -130, -5))
    return Shockley(curve.temperature, log_i_s, e_fold / thermal, max(r_s, 1e-3))


def _warming_curves(measured: Measured) -> list[Curve]:
    return [_warming(measured, own) for own in measured.records("self_heating")]


def _warming(measured: Measured, record: Record) -> Curve:
    """Only changes count, so an offset between the diode and the case's thermometer does not."""
    time, power, junction = record["time"], record["power"], record["t_junction"]
    case = np.interp(record.started + time, *measured.case_log(record))

    def predict(parameters: Parameters) -> Array:
        kept = np.exp(-np.diff(time, prepend=0) / (parameters.r_thermal * parameters.c_thermal))
        rises = [0.0]
        for share, watts in zip(kept.tolist(), power.tolist(), strict=True):
            rises.append(rises[-1] * share + watts * parameters.r_thermal * (1 - share))
        modelled = case + rises[1:]
        return np.asarray(modelled + np.mean(junction - modelled) - junction[0])

    rise, axes = junction - junction[0], ("time", "warming")
    floor = max(np.ptp(rise), 1.0)
    return Curve("Self-heating", axes, record.temperature, time, rise, floor, predict)


def _guess_cell(measured: Measured, curves: Sequence[Curve], _: Parameters) -> Guess:
    r_thermal = max(curves[0].y.max(), 0.1) / measured.records("self_heating")[0]["power"].max()
    return {"r_thermal": r_thermal, "c_thermal": curves[0].x[-1] / 10 / r_thermal}


BREAKDOWN = Stage(
    "breakdown",
    "blocking, up to breakdown",
    breakdown_curves,
    [Unknown("v_breakdown")],
    lambda _, curves, __: {"v_breakdown": curves[0].y.max()},
)
THERMAL_CELL = Stage(
    "thermal cell",
    "self_heating",
    _warming_curves,
    [Unknown(name, least_error=_THERMOMETER_ERROR) for name in ("r_thermal", "c_thermal")],
    _guess_cell,
)
PACKAGE = Stage(
    "package",
    "s_parameters",
    package_curves,
    [Unknown("l_series"), Unknown("c_parasitic")],
    lambda _, curves, __: {own.axes[1]: np.median(own.y) for own in curves},
)
