"""The branches that devices are built from."""

import math

import numpy as np

from benchctl.models.netlist import Branch, Law, Values

# Breakdown and punch-through voltages are quoted at this current.
ONSET_CURRENT = 1e-3


def resistor(first: str, second: str, resistance: float) -> Branch:
    return _proportional(first, second, 1 / resistance)


def capacitor(first: str, second: str, capacitance: float) -> Branch:
    return _proportional(first, second, capacitance)


def _proportional(first: str, second: str, slope: float) -> Branch:
    return Branch((first, second), lambda v: (slope * v, slope))


def exponential(
    first: str, second: str, current: float, at: float, e_fold: float, leakage: float = 0.0
) -> Branch:
    """Passes ``current`` at the voltage ``at``, and nothing at zero. ``leakage`` is in siemens.

    Five e-folds above ``at`` it goes on along its tangent, so it cannot overflow.
    """
    saturation = current * math.exp(-at / e_fold)

    def law(v: Values) -> tuple[Values, Values]:
        exponent = (v - at) / e_fold
        capped = np.minimum(exponent, 5.0)
        grown = current * np.exp(capped)
        return grown * (1 + exponent - capped) - saturation + leakage * v, grown / e_fold + leakage

    knee = at + e_fold * math.log(ONSET_CURRENT / current)
    return Branch((first, second), law, knee, e_fold, straight_from=at + 5 * e_fold)


def avalanche(cathode: str, anode: str, v_breakdown: float, e_fold: float) -> Branch:
    return exponential(cathode, anode, ONSET_CURRENT, v_breakdown, e_fold)


def depletion_charge(
    anode: str,
    cathode: str,
    c_zero: float,
    built_in: float,
    grading: float = 0.5,
    linear_from: float = 0.9,
) -> Branch:
    """Above ``linear_from`` times the built-in voltage, the capacitance follows its tangent."""

    def law(v: Values) -> tuple[Values, Values]:
        beyond = np.maximum(v - linear_from * built_in, 0.0)
        barrier = built_in - (v - beyond)
        capacitance = c_zero * (built_in / barrier) ** grading
        charge = (c_zero * built_in - capacitance * barrier) / (1 - grading)
        gain = capacitance * grading / barrier * beyond
        return charge + (capacitance + gain / 2) * beyond, capacitance + gain

    return Branch((anode, cathode), law)


def reversible_channel(drain: str, source: str, gate: str, forward: Law) -> Branch:
    """A channel whose lower end acts as its source. ``forward`` takes ``v_ds >= 0``, ``v_gs``."""

    def law(v_ds: Values, v_gs: Values) -> tuple[Values, Values, Values]:
        backwards = v_ds < 0
        sign = np.where(backwards, -1.0, 1.0)
        current, g_ds, g_m = forward(abs(v_ds), v_gs - backwards * v_ds)
        return sign * current, g_ds + backwards * g_m, sign * g_m

    return Branch((drain, source, gate), law, saturates=True)


def square_law(v_threshold: float, beta: float, modulation: float = 0.0) -> Law:
    """Shichman and Hodges' channel, for ``reversible_channel``."""

    def law(v_ds: Values, v_gs: Values) -> tuple[Values, Values, Values]:
        overdrive = np.maximum(v_gs - v_threshold, 0.0)
        drop = np.minimum(v_ds, overdrive)
        ideal, gain = beta * drop * (2 * overdrive - drop), 1 + modulation * v_ds
        g_ds = 2 * beta * (overdrive - drop) * gain + modulation * ideal
        return ideal * gain, g_ds, 2 * beta * drop * gain

    return law
