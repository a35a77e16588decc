"""A diode's parameters from its forward curve, ``V = r_s I + ideality (kT/q) ln(I / i_s)``."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from benchctl.analysis.fitting import Array, Fit, linear_fit
from benchctl.analysis.result import Result, determined, undetermined
from benchctl.models.materials import thermal_voltage
from benchctl.units import format_quantity

_FEWEST_POINTS = 5
_LEAST_CURRENT = 1e-9
# Below this many times i_s, the diode law's "- 1" bends the curve.
_CLEAR_OF_SATURATION = 1000
_LEAST_IDEALITY = 0.5
# A value must exceed this many standard errors to count as measured.
_SIGNIFICANT = 3


class _Undetermined(Exception):
    """Its message is the reason."""


@dataclass(frozen=True)
class _Curve:
    voltage: Array
    current: Array
    windowed: bool = False

    def where(self, keep: NDArray[np.bool_], what: str) -> "_Curve":
        if (count := np.count_nonzero(keep)) < _FEWEST_POINTS:
            raise _Undetermined(f"the fit needs {_FEWEST_POINTS} points {what}, and has {count}")
        return _Curve(self.voltage[keep], self.current[keep], self.windowed)

    def fit(self, y: Array, *columns: Array) -> Fit:
        """With a constant, which comes last."""
        fit = linear_fit([*columns, np.ones_like(y)], y)
        if np.isnan(fit.stderr).any():
            raise _Undetermined("the points are too much alike to fit")
        return fit

    def __str__(self) -> str:
        ends = self.current.min(), self.current.max()
        return " to ".join(format_quantity(float(end), "A", digits=2) for end in ends)


@dataclass(frozen=True)
class _Estimate:
    """Each parameter is a value and its standard error. ``e_fold`` is ideality times kT/q."""

    window: str
    r_s: tuple[float, float] = (math.nan, math.nan)
    e_fold: tuple[float, float] = (math.nan, math.nan)
    log_i_s: tuple[float, float] = (math.nan, math.nan)


def diode_parameters(
    voltage: Array,
    current: Array,
    temperature: float,
    method: str = "linear",
    windowed: bool = False,
) -> list[Result]:
    """``method`` is one of ``METHODS``, or ``"all"``. Bad data gives a reason, never an error.

    A curve that is ``windowed`` already is not searched for the part that follows the law.
    """
    if method == "all":
        each = (diode_parameters(voltage, current, temperature, one, windowed) for one in METHODS)
        return [result for results in each for result in results]
    title, names, estimator = _METHODS[method]
    try:
        # A degenerate fit divides by zero; what comes of that fails the tests of significance.
        with np.errstate(all="ignore"):
            estimate = estimator(_forward(voltage, current, windowed))
    except _Undetermined as reason:
        return [undetermined(name, title, str(reason)) for name in names]
    return [_result(name, estimate, f"{title}, {estimate.window}", temperature) for name in names]


def forward_voltage(voltage: Array, current: Array, at_current: float) -> Result:
    """Interpolated against the logarithm of the current, and never extrapolated."""
    level = format_quantity(at_current, "A")
    method = f"interpolated at {level}"
    keep = np.isfinite(voltage) & np.isfinite(current) & (current > 0)
    currents, group = np.unique(current[keep], return_inverse=True)
    if not (currents.size and currents[0] <= at_current <= currents[-1]):
        return undetermined("v_forward", method, f"the curve does not pass {level}")
    # A quantised current repeats over several voltages.
    voltages = np.bincount(group, voltage[keep]) / np.bincount(group)
    value = np.interp(math.log(at_current), np.log(currents), voltages)
    return determined("v_forward", method, value)


def barrier_height(i_s: Result, temperature: float, area: float, richardson: float) -> Result:
    """``area`` is in m^2 and ``richardson`` in A/(m^2 K^2)."""
    method, thermal = "thermionic emission, from i_s", thermal_voltage(temperature)
    unhindered = area * richardson * temperature**2
    if i_s.value is None:
        reason = f"i_s is undetermined: {i_s.reason}"
    elif not 0 < i_s.value < unhindered:
        reason = "i_s is more than this area can emit; check the area and Richardson's constant"
    else:
        height = thermal * math.log(unhindered / i_s.value)
        stderr = None if i_s.stderr is None else thermal * i_s.stderr / i_s.value
        return Result("barrier_height", height, "eV", method, stderr, conditions=i_s.conditions)
    return Result("barrier_height", None, "eV", method, reason=reason, conditions=i_s.conditions)


def schottky_barrier(
    results: list[Result], temperature: float, area: float | None, richardson: float | None
) -> Result:
    """``barrier_height`` from the first ``i_s`` among the results, if all else is known."""
    i_s = next((result for result in results if result.name == "i_s"), None)
    if i_s is None or area is None or richardson is None:
        reason = "it needs 'area', 'richardson' and a method that gives i_s"
        return undetermined("barrier_height", "thermionic emission, from i_s", reason)
    return barrier_height(i_s, temperature, area, richardson)


def body_diode_parameters(
    voltage: Array,
    current: Array,
    resolution: float,
    temperature: float,
    method: str = "linear",
    windowed: bool = False,
) -> list[Result]:
    """From a curve tracer, whose ``resolution`` is the smallest step of current that it tells."""
    resolved = current > 10 * resolution
    return [
        *diode_parameters(voltage[resolved], current[resolved], temperature, method, windowed),
        undetermined("barrier_height", "none", "a body diode has no Schottky barrier"),
    ]


def _forward(voltage: Array, current: Array, windowed: bool) -> _Curve:
    usable = np.isfinite(voltage) & np.isfinite(current) & (voltage > 0)
    keep = usable & (current >= _LEAST_CURRENT)
    return _Curve(voltage, current, windowed).where(keep, "of forward current above 1 nA")


def _diode_like(curve: _Curve) -> _Curve:
    """Drops noise and leakage, by the lower bound on the current that fixes the ideality best."""
    if curve.windowed:
        return curve
    best, least_error = None, math.inf
    bottom, top = curve.current.min(), curve.current.max()
    for floor in [bottom, *10 ** np.arange(math.log10(bottom) + 0.25, math.log10(top) - 1, 0.25)]:
        try:
            part = curve.where(curve.current >= floor, "in its window")
            estimate = _fit_whole_law(part)
        except _Undetermined:
            break
        if floor > bottom and len(part.current) < 2 * _FEWEST_POINTS:
            break
        e_fold, error = estimate.e_fold
        clear = math.log(part.current.min() / _CLEAR_OF_SATURATION) >= estimate.log_i_s[0]
        if clear and e_fold > 0 and error / e_fold < least_error:
            best, least_error = part, error / e_fold
    return best or curve


def _fit_whole_law(curve: _Curve) -> _Estimate:
    fit = curve.fit(curve.voltage, curve.current, np.log(curve.current))
    r_s, e_fold, constant = fit.coefficients
    return _Estimate(
        str(curve),
        r_s=(r_s, fit.stderr[0]),
        e_fold=(e_fold, fit.stderr[1]),
        log_i_s=(-constant / e_fold, fit.stderr_of(0, constant / e_fold**2, -1 / e_fold)),
    )


def _linear(curve: _Curve) -> _Estimate:
    return _fit_whole_law(_diode_like(curve))


def _resistive(curve: _Curve) -> _Estimate:
    top = curve.where(curve.current >= curve.current.max() / 2, "above half the highest current")
    fit = top.fit(top.current, top.voltage)
    slope, intercept = fit.coefficients
    if not slope > 0:
        raise _Undetermined("the current does not rise with the voltage")
    window = f"{top}, knee at {-intercept / slope:.4g} V"
    return _Estimate(window, r_s=(1 / slope, fit.stderr[0] / slope**2))


def _exponential(curve: _Curve) -> _Estimate:
    r_s, curve = _resistive(curve).r_s[0], _diode_like(curve)
    foot = curve.where(r_s * curve.current <= 1e-3, "with under 1 mV across r_s")
    fit = foot.fit(np.log(foot.current), foot.voltage)
    slope, intercept = fit.coefficients
    e_fold = (1 / slope, fit.stderr[0] / slope**2)
    return _Estimate(str(foot), e_fold=e_fold, log_i_s=(intercept, fit.stderr[1]))


def _auxiliary(curve: _Curve) -> _Estimate:
    """``V - level * ln(I)`` is least at ``I = (level - e_fold) / r_s``."""
    levels = np.linspace(0.2, 0.7, 20) * _resistive(curve).r_s[0] * curve.current.max()
    curve = _diode_like(curve)
    minima = _Curve(levels, np.array([_current_at_minimum(curve, level) for level in levels]))
    minima = minima.where(minima.current > 0, "at which the auxiliary function has a minimum")
    fit = minima.fit(minima.current, minima.voltage)
    slope, intercept = fit.coefficients
    mean_voltage = curve.voltage.mean()
    junction = (slope * mean_voltage - curve.current.mean()) / intercept
    return _Estimate(
        f"minima from {minima}",
        r_s=(1 / slope, fit.stderr[0] / slope**2),
        e_fold=(-intercept / slope, fit.stderr_of(intercept / slope**2, -1 / slope)),
        log_i_s=(
            np.log(curve.current).mean() + junction,
            fit.stderr_of(mean_voltage / intercept, -junction / intercept),
        ),
    )


def _current_at_minimum(curve: _Curve, level: float) -> float:
    """From a local fit, because noise moves the lowest sample far along so flat a valley."""
    lowest = curve.current[np.argmin(curve.voltage - level * np.log(curve.current))]
    near = curve.where(np.abs(np.log2(curve.current / lowest)) <= 1, "around each minimum")
    logs = np.log(near.current)
    linear, logarithmic, _ = near.fit(near.voltage - level * logs, near.current, logs).coefficients
    return float(-logarithmic / linear) if linear > 0 else math.nan


def _result(name: str, estimate: _Estimate, method: str, temperature: float) -> Result:
    thermal = thermal_voltage(temperature)
    value, error = estimate.r_s if name == "r_s" else (x / thermal for x in estimate.e_fold)
    reason = None
    if name == "r_s":
        if not value > _SIGNIFICANT * error:
            reason = "the curve shows no series resistance; measure to a higher current"
    elif not value > max(_SIGNIFICANT * error, _LEAST_IDEALITY):
        reason = "the curve shows no exponential region; if it is a diode, measure lower currents"
    elif not -700 < estimate.log_i_s[0] < 0:
        reason = "the curve does not follow the diode law"
    elif name == "i_s":
        value = math.exp(estimate.log_i_s[0])
        error = value * estimate.log_i_s[1]
    if reason:
        return undetermined(name, method, reason)
    return determined(name, method, value, error)


_METHODS: dict[str, tuple[str, tuple[str, ...], Callable[[_Curve], _Estimate]]] = {
    "linear": ("linear fit", ("i_s", "ideality", "r_s"), _linear),
    "exponential": ("exponential region", ("i_s", "ideality"), _exponential),
    "resistive": ("resistive region", ("r_s",), _resistive),
    "auxiliary": ("auxiliary function", ("i_s", "ideality", "r_s"), _auxiliary),
}
METHODS = tuple(_METHODS)
