"""The delay between a voltage probe and a current probe, from a shot into a resistor."""

import math

import numpy as np

from benchctl.analysis.fitting import Array, Fit, linear_fit
from benchctl.analysis.result import Result
from benchctl.analysis.shot import Shot, attempt
from benchctl.analysis.trace import Edge, Trace, Unreadable

_METHOD = "delay that best fits the voltage to the current at the edges of a shot into a resistor"
_NOT_RESISTIVE = "the voltage does not follow the current; check that the load is the resistor"
_LARGEST_MISFIT = 0.05  # of the voltage's swing
_MOST_EDGES = 4
_REFINEMENTS = 6


def measure_skew(time: Array, voltage: Array, current: Array) -> Result:
    """The seconds by which the voltage, across the resistor or the switch, lags the current."""
    shot = Shot(time, v_switch=voltage, i_switch=current)
    return attempt("skew", _METHOD, lambda: _skew(shot.trace("v_switch"), shot.trace("i_switch")))


def _skew(voltage: Trace, current: Trace) -> tuple[float, float]:
    edges, voltage_edges = current.edges()[:_MOST_EDGES], voltage.edges()
    if not edges or not voltage_edges:
        raise Unreadable(f"the {'voltage' if edges else 'current'} shows no edge; check its probe")
    quickest = min(edges, key=lambda edge: edge.transit)
    skew = min((edge.time - quickest.time for edge in voltage_edges), key=abs)
    # The same filter on both leaves their delay alone, and keeps noise out of the derivative.
    width = max(2 * quickest.transit, 6 * current.interval)
    pairs = [
        (_near(voltage, edge, skew, width), _near(current, edge, 0.0, width)) for edge in edges
    ]
    swing = max(float(np.ptp(own.values)) for own, _ in pairs)
    for _ in range(_REFINEMENTS):
        fit = _fit(pairs, skew)
        _, resistance, lead = fit.coefficients
        if fit.residual_rms > _LARGEST_MISFIT * swing or abs(lead) > abs(resistance) * 2 * width:
            raise Unreadable(_NOT_RESISTIVE)
        skew -= lead / resistance
    correlated_samples = width / current.interval
    return skew, fit.stderr[2] / abs(resistance) * math.sqrt(correlated_samples)


def _near(trace: Trace, edge: Edge, delay: float, width: float) -> Trace:
    reach = 3 * edge.transit + 2 * width
    return trace.between(edge.time + delay - reach, edge.time + delay + reach).smoothed(width)


def _fit(pairs: list[tuple[Trace, Trace]], skew: float) -> Fit:
    """The voltage, brought forward by ``skew``, as an offset, the current and its derivative."""
    voltages = np.concatenate([voltage.at(current.time + skew) for voltage, current in pairs])
    currents = np.concatenate([current.values for _, current in pairs])
    slopes = np.concatenate([np.gradient(current.values, current.interval) for _, current in pairs])
    return linear_fit([np.ones_like(currents), currents, slopes], voltages)
