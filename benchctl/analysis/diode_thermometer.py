"""A diode as its own thermometer, and the one-cell thermal network that its warming shows."""

from collections.abc import Mapping

import numpy as np

from benchctl.analysis.fitting import Array, linear_fit
from benchctl.analysis.result import Result, determined, undetermined
from benchctl.units import format_quantity

FEWEST_CURVES = 3
_EXTRAPOLATION = 10.0  # kelvin beyond the coldest and the hottest curve
_LEAST_SENSITIVITY = 5e-4  # of the current, per kelvin
_FEWEST_POINTS = 10
_SIGNIFICANT = 10
_METHOD = "fit of one thermal cell to the junction's warming"


class DiodeThermometer:
    """The junction's temperature from its current at one voltage.

    ``curves`` are the voltages and currents of pulses too short to warm it, by temperature.
    Raises ValueError, with the cause and the fix, if they do not make a thermometer.
    """

    def __init__(self, curves: Mapping[float, tuple[Array, Array]], voltage: float) -> None:
        from scipy.interpolate import CubicSpline

        level = format_quantity(voltage, "V")
        currents = {own: _current_at(*curves[own], voltage) for own in sorted(curves)}
        currents = {own: current for own, current in currents.items() if current > 0}
        if len(currents) < FEWEST_CURVES:
            raise ValueError(
                f"it needs pulsed curves that pass {level} at {FEWEST_CURVES} temperatures, and "
                f"has {len(currents)}; pulse further, or hold a lower voltage"
            )
        temperatures, logs = np.array(list(currents)), np.log(list(currents.values()))
        self.hottest = float(temperatures[-1] + _EXTRAPOLATION)
        grid = np.linspace(temperatures[0] - _EXTRAPOLATION, self.hottest, 500)
        spline = CubicSpline(temperatures, logs)
        self._sign = float(np.sign(logs[-1] - logs[0]))
        if not np.all(self._sign * spline(grid, 1) > _LEAST_SENSITIVITY):
            raise ValueError(
                f"at {level} the current does not tell the temperature, as the pulsed curves "
                "cross near there; hold a higher voltage"
            )
        self._logs, self._temperatures = self._sign * spline(grid), grid

    def __call__(self, current: Array) -> Array:
        """Infinite on the hot side of the calibration, and NaN on the cold side."""
        with np.errstate(all="ignore"):
            logs = self._sign * np.log(current)
        return np.asarray(np.interp(logs, self._logs, self._temperatures, np.nan, np.inf))


def _current_at(voltage: Array, current: Array, level: float) -> float:
    order = np.argsort(voltage)
    if not len(order):
        return np.nan
    return float(np.interp(level, voltage[order], current[order], np.nan, np.nan))


def thermal_cell(time: Array, t_junction: Array, power: Array, t_case: Array) -> list[Result]:
    """``r_thermal`` and ``c_thermal`` of ``C dT/dt = P - (T - T_case) / R``, fitted as an integral.

    The power begins at time 0, with the junction as warm as the case. So only the case's changes
    count, and an offset between the two thermometers does not.
    """
    from scipy.integrate import cumulative_trapezoid

    def neither(reason: str) -> list[Result]:
        return [undetermined(name, _METHOD, reason) for name in ("r_thermal", "c_thermal")]

    def integral(values: Array) -> Array:
        return np.asarray(cumulative_trapezoid(values, time, initial=0) + values[0] * time[0])

    good = np.isfinite(t_junction + power + t_case)
    if np.count_nonzero(good) < _FEWEST_POINTS:
        return neither(f"the fit needs {_FEWEST_POINTS} readings of the junction's temperature")
    time, power, t_case = time[good], power[good], t_case[good]
    temperature = t_junction[good] - (t_case - t_case[0])
    energy, start = integral(power), temperature[0]
    for _ in range(20):
        columns = [energy, -integral(temperature - start), np.ones_like(time)]
        fit = linear_fit(columns, t_junction[good])
        per_joule, rate, start = fit.coefficients
    if not np.all(fit.coefficients[:2] > _SIGNIFICANT * fit.stderr[:2]):
        return neither("the junction shows no clear warming that levels off; hold more, for longer")
    if time[-1] * rate < 1:
        return neither("the thermal time constant is longer than the record; hold it for longer")
    error = fit.stderr_of(1 / rate, -per_joule / rate**2, 0)
    capacity = determined("c_thermal", _METHOD, 1 / per_joule, fit.stderr[0] / per_joule**2)
    if np.median(np.diff(time)) * rate > 1:
        reason = "the junction warms within one reading; use a shorter interval"
        capacity = undetermined("c_thermal", _METHOD, reason)
    return [determined("r_thermal", _METHOD, per_joule / rate, error), capacity]
