"""Ben Salah's thermometer: a JFET's on-resistance is a power of its absolute temperature."""

import math

import numpy as np

from benchctl.analysis.decay import fit_decay
from benchctl.analysis.fitting import Array, linear_fit
from benchctl.analysis.result import Result, determined, undetermined

LEAST_SPAN = 10.0  # kelvin
_FEWEST_POINTS = 8
_STEADY_AFTER = 5  # time constants
_RESOLVED = 10  # times the scatter


def resistance_exponent(temperature: Array, r_on: Array) -> Result:
    method = "slope of log r_on against log temperature"
    if len(temperature) < 2 or np.ptp(temperature) < LEAST_SPAN:
        reason = f"it needs r_on at temperatures {LEAST_SPAN:g} K or more apart"
        return undetermined("r_on_exponent", method, reason)
    fit = linear_fit([np.log(temperature), np.ones_like(temperature)], np.log(r_on))
    return determined("r_on_exponent", method, fit.coefficients[0], fit.stderr[0])


def temperature_of(resistance: Array, cold: float, case: float, exponent: float) -> Array:
    """``cold`` is the resistance with the junction at the temperature of the ``case``."""
    return case * (resistance / cold) ** (1 / exponent)


def under_load(
    time: Array, t_junction: Array, case: float, power: float, duration: float
) -> list[Result]:
    """``t_junction`` and ``r_thermal``, from the cooling after the load ended at time 0."""
    methods = {
        "t_junction": "from r_on, its cooling extrapolated back to the end of the load",
        "r_thermal": "rise of t_junction above the case, over the power",
    }
    reason = "the junction's cooling was not resolved; raise the current"
    if len(time) >= _FEWEST_POINTS and power > 0:
        cooling = fit_decay(time, t_junction, terms=1)
        (term,) = cooling.terms
        if term.amplitude > _RESOLVED * cooling.residual_rms and term.tau > time[0]:
            hot = cooling.offset + term.amplitude
            error = math.hypot(term.amplitude_stderr, cooling.residual_rms)
            r_thermal = determined(
                "r_thermal", methods["r_thermal"], (hot - case) / power, error / power
            )
            if duration < _STEADY_AFTER * term.tau:
                reason = (
                    f"the junction was still warming; load it for {_STEADY_AFTER * term.tau:.2g} s"
                )
                r_thermal = undetermined("r_thermal", methods["r_thermal"], reason)
            return [determined("t_junction", methods["t_junction"], hot, error), r_thermal]
    return [undetermined(name, method, reason) for name, method in methods.items()]
