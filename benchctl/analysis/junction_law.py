"""Doublet's law of a junction's capacitance: depletion, and steps where a layer empties.

C = c_depletion / (1 + V / v_built_in)^grading + sum of c_step * atan((v_step - V) / step_width)
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from benchctl.analysis.fitting import Array, linear_fit
from benchctl.analysis.result import Result, determined, undetermined

_PARAMETERS = (
    *("c_depletion", "v_built_in", "grading"),
    *("c_step_1", "v_step_1", "step_width_1"),
    *("c_step_2", "v_step_2", "step_width_2"),
)
LAW_RESULTS = (*_PARAMETERS, "c_fit_residual")

_METHOD = "least squares of Doublet's law, on relative residuals"
_FEWEST_VOLTAGES = 12
_STARTS = 5
# A step must explain this many times the variance that is left, for each of its parameters.
_LEAST_F_RATIO = 10


def capacitance(parameters: Array, v_reverse: Array) -> Array:
    """``parameters`` are in the order of ``LAW_RESULTS``, with any number of steps."""
    (c_depletion, v_built_in, grading), *steps = parameters.reshape(-1, 3)
    total = c_depletion / (1 + v_reverse / v_built_in) ** grading
    for height, centre, width in steps:
        total = total + height * np.arctan((centre - v_reverse) / width)
    return np.asarray(total)


def fit_law(
    v_reverse: Array, measured: Array
) -> tuple[list[Result], Callable[[Array], Array] | None]:
    """The law's parameters and the law itself, with only the steps that the points call for."""
    usable = measured > 0
    v_reverse, measured = v_reverse[usable], measured[usable]
    if (count := len(set(v_reverse))) < _FEWEST_VOLTAGES:
        reason = f"the law needs c_junction at {_FEWEST_VOLTAGES} voltages, and has {count}"
        return [undetermined(name, _METHOD, reason) for name in LAW_RESULTS], None
    parameters, errors, squares = _refine(v_reverse, measured, np.array([measured.max(), 1, 0.5]))
    best = parameters
    for size in (6, 9):
        # Both sizes are tried, since one step alone may explain little where there are two.
        centres = np.quantile(v_reverse[v_reverse > 0], np.linspace(0.2, 0.9, _STARTS))
        starts = (np.append(best, [measured.min() / 10, own, own / 2]) for own in centres)
        best, own_errors, left = min(
            (_refine(v_reverse, measured, start) for start in starts), key=lambda own: own[2]
        )
        gain = (squares - left) / (size - len(parameters))
        if gain > _LEAST_F_RATIO * max(left / (len(measured) - size), 1e-16):
            parameters, errors, squares = best, own_errors, left
    residual = determined("c_fit_residual", "root mean square", (squares / len(measured)) ** 0.5)
    return [*_named(parameters, errors), residual], partial(capacitance, parameters)


def _refine(v_reverse: Array, measured: Array, start: Array) -> tuple[Array, Array, float]:
    """The nearest best fit, its standard errors, and its sum of squares."""
    from scipy.optimize import least_squares

    # In logarithms, every parameter stays positive and all have one scale.
    def residuals(logs: Array) -> Array:
        return capacitance(np.exp(logs), v_reverse) / measured - 1

    logs = np.log(start)
    found = least_squares(residuals, logs, bounds=(logs - 12, logs + 12), max_nfev=100, gtol=1e-12)
    parameters = np.exp(found.x)
    errors = parameters * linear_fit(list(np.asarray(found.jac).T), found.fun).stderr
    return parameters, errors, 2 * float(found.cost)


def _named(parameters: Array, errors: Array) -> list[Result]:
    depletion, *steps = np.column_stack([parameters, errors]).reshape(-1, 3, 2)
    found = np.concatenate([depletion, *sorted(steps, key=lambda step: -step[0, 0])])
    results = [
        determined(name, _METHOD, value, error)
        if error < value
        else undetermined(name, _METHOD, "its error exceeds its value; measure at more voltages")
        for name, (value, error) in zip(_PARAMETERS, found, strict=False)
    ]
    absent = _PARAMETERS[len(found) :]
    return results + [
        undetermined(name, _METHOD, "the curve shows no such step") for name in absent
    ]
