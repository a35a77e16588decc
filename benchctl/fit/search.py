"""Least squares for one stage, which holds whatever the curves do not determine."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares

from benchctl.analysis.fitting import linear_fit
from benchctl.errors import Fault
from benchctl.fit.method import Curve, Unknown
from benchctl.fit.values import changed, values_of
from benchctl.models.model import Parameters
from benchctl.models.netlist import Array

# An unknown's steps are its scale, or factors of e.
_FARTHEST = 60.0
_LARGEST_ERROR = 0.5
# One step must move some point by this share in a way that the earlier unknowns cannot.
_LEAST_EFFECT = 1e-3
_MOST_TRIALS = 60
_HOPELESS = 1e3
# What no scatter shows: by this share the readings may be off together, or bend along a curve.
_CALIBRATION = 0.005

_NO_EFFECT = "the curves do not show it"
_CONFUSED = "the curves cannot tell it from the other parameters"
_UNCERTAIN = "the scatter of the points leaves it open"
_AT_LIMIT = "the fit ran to the limit of its range"


@dataclass(frozen=True)
class Found:
    """``errors`` are those of the fitted parameters. ``held`` says why the others were not."""

    parameters: Parameters
    errors: dict[str, float | None]
    held: dict[str, str]


def search(
    start: Parameters, unknowns: Sequence[Unknown], curves: Sequence[Curve], probe: float
) -> Found:
    known = values_of(start)
    held = {own.name: _NO_EFFECT for own in unknowns if not (own.scale or known[own.name].value)}
    reached = start
    while free := [own for own in unknowns if own.name not in held]:
        problem = _Problem(reached, free, curves, probe)
        steps = np.zeros(len(free))
        # A first look keeps the search from wandering along what the curves leave open.
        if not (more := _inseparable(free, problem.jacobian(steps))):
            steps = problem.solve()
            reached, jacobian = problem.at(steps), problem.jacobian(steps)
            errors = _errors(jacobian, problem.deviations(steps))
            if stuck := problem.at_limit(steps):
                held |= dict.fromkeys(stuck, _AT_LIMIT)
                continue
            vague = [own for own, e in zip(free, errors, strict=True) if e > _LARGEST_ERROR]
            vague = [own for own in vague if not own.stays_free]
            more = _inseparable(free, jacobian) or {own.name: _UNCERTAIN for own in vague[-1:]}
            if not more:
                errors = np.hypot(errors, _calibration_errors(jacobian, curves))
                errors = np.hypot(errors, [own.least_error for own in free])
                return Found(reached, problem.in_own_units(steps, errors), held)
            limited = (name for name, why in held.items() if why == _AT_LIMIT)
            reached = changed(start, {name: values_of(reached)[name].value for name in limited})
        held |= more
    return Found(reached, {}, held)


def _errors(jacobian: Array, deviations: Array) -> Array:
    """Neighbours that deviate alike, as under a drift or a misfit, count as fewer points."""
    alike = float(deviations[1:] @ deviations[:-1]) / (float(deviations @ deviations) or 1.0)
    alike = min(max(alike, 0.0), 0.99)
    return linear_fit(list(jacobian.T), deviations).stderr * math.sqrt((1 + alike) / (1 - alike))


def _calibration_errors(jacobian: Array, curves: Sequence[Curve]) -> Array:
    """From an error of gain in all curves, and from one of gain, tilt and offset in each."""
    ends = np.cumsum([len(own.y) for own in curves])
    gains, shapes = [], []
    for curve, answer in zip(curves, np.hsplit(np.linalg.pinv(jacobian), ends[:-1]), strict=True):
        gain = _CALIBRATION * curve.y / np.hypot(curve.y, curve.floor)
        along = 2 * curve.x.argsort().argsort() / max(len(curve.x) - 1, 1) - 1
        gains.append(answer @ gain)
        shapes.append(answer @ (gain * along))
        if curve.x_error:
            slope = np.gradient(np.arcsinh(curve.y / curve.floor), curve.x)
            shapes.append(answer @ (slope * curve.x_error))
    return np.asarray(np.linalg.norm([np.sum(gains, axis=0), *gains, *shapes], axis=0))


def _inseparable(unknowns: Sequence[Unknown], jacobian: Array) -> dict[str, str]:
    found, basis = {}, np.empty((len(jacobian), 0))
    for unknown, effect in zip(unknowns, jacobian.T, strict=True):
        own = effect - basis @ (basis.T @ effect)
        if np.abs(own).max() > _LEAST_EFFECT:
            basis = np.column_stack([basis, own / np.linalg.norm(own)])
        else:
            found[unknown.name] = _CONFUSED if np.abs(effect).max() > _LEAST_EFFECT else _NO_EFFECT
    return found


class _Problem:
    """The unknowns as steps from where they start, so that all have one size."""

    def __init__(
        self, start: Parameters, unknowns: Sequence[Unknown], curves: Sequence[Curve], probe: float
    ) -> None:
        self._start, self._unknowns, self._curves, self._probe = start, unknowns, curves, probe
        self._known = values_of(start)
        self._tried: dict[bytes, Array] = {}
        limits = [self._limits(own) for own in unknowns]
        self._lowest, self._highest = np.clip(limits, -_FARTHEST, _FARTHEST).T

    def at(self, steps: Array) -> Parameters:
        values = {}
        for unknown, step in zip(self._unknowns, steps.tolist(), strict=True):
            first, _, lowest, highest = self._known[unknown.name]
            value = first + step * unknown.scale if unknown.scale else first * math.exp(step)
            values[unknown.name] = min(max(value, lowest), highest)
        return changed(self._start, values)

    def deviations(self, steps: Array) -> Array:
        """Kept, as each point of the search is asked for again with its Jacobian."""
        if (key := steps.tobytes()) not in self._tried:
            self._tried[key] = self._deviations(self.at(steps))
        return self._tried[key].copy()

    def _deviations(self, parameters: Parameters) -> Array:
        try:
            with np.errstate(all="ignore"):
                found = np.concatenate([own.deviations(parameters) for own in self._curves])
        except (Fault, ArithmeticError, ValueError):  # no device has these values
            return np.full(sum(len(own.y) for own in self._curves), _HOPELESS)
        return np.nan_to_num(found, nan=_HOPELESS, posinf=_HOPELESS, neginf=-_HOPELESS)

    def jacobian(self, steps: Array) -> Array:
        here = self.deviations(steps)
        probes = np.diag(np.where(steps + self._probe > self._highest, -1, 1) * self._probe)
        return np.column_stack([(self.deviations(steps + p) - here) / p.sum() for p in probes])

    def solve(self) -> Array:
        # SciPy takes the size of the start for its first trust radius, which must not be zero.
        def shifted(function: Callable[[Array], Array]) -> Callable[[Array], Array]:
            return lambda x: function(x - 1)

        found = least_squares(
            shifted(self.deviations),
            np.ones(len(self._unknowns)),
            shifted(self.jacobian),
            bounds=(self._lowest + 1, self._highest + 1),
            ftol=self._probe / 2,
            xtol=self._probe / 100,
            gtol=1e-12,
            max_nfev=_MOST_TRIALS,
        )
        return np.asarray(found.x - 1)

    def at_limit(self, steps: Array) -> list[str]:
        room = np.minimum(steps - self._lowest, self._highest - steps)
        return [own.name for own, left in zip(self._unknowns, room, strict=True) if left < 1e-3]

    def in_own_units(self, steps: Array, errors: Array) -> dict[str, float | None]:
        known = values_of(self.at(steps))
        return {
            own.name: None if math.isnan(error) else error * (own.scale or known[own.name].value)
            for own, error in zip(self._unknowns, errors.tolist(), strict=True)
        }

    def _limits(self, unknown: Unknown) -> list[float]:
        first, _, *limits = self._known[unknown.name]
        if unknown.scale:
            return [(own - first) / unknown.scale for own in limits]
        return [math.log(own / first) if own > 0 else -math.inf for own in limits]
