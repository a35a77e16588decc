"""A sum of exponentials, fitted with no starting guess.

Terms are added one at a time. Only the time constants are searched for, because the amplitudes
follow from them linearly (Golub and Pereyra's variable projection).
"""

import math
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

import numpy as np

from benchctl.analysis.fitting import Array, linear_fit

_MOST_TERMS = 6
# The chance that noise alone passes the F test for one more term at a given time constant.
_FALSE_ALARM = 1e-4
# Residuals below this share of the signal are the arithmetic's own.
_ROUNDING = 1e-11
# A term below this share of the largest follows the rounding of the digits that were saved.
_FAINTEST = 2e-4
# Time constants closer than this ratio are one term, split to follow a flaw in the data.
_LEAST_RATIO = 1.25
_GREATEST_RELATIVE_ERROR = 0.5
# A term this many times slower than the record is a straight line already.
_SLOWEST = 100
_TRIALS_PER_DECADE = 5
_STARTS = 2


@dataclass(frozen=True)
class Exponential:
    """``amplitude * exp(-time / tau)``. An error that the data leave open is infinite."""

    tau: float
    tau_stderr: float
    amplitude: float
    amplitude_stderr: float

    def __call__(self, time: Array) -> Array:
        return np.asarray(self.amplitude * np.exp(-np.asarray(time, float) / self.tau))


@dataclass(frozen=True)
class Decay:
    """``terms`` come fastest first. ``residual_rms`` is unweighted, in the signal's unit."""

    terms: tuple[Exponential, ...]
    offset: float
    residual_rms: float

    def __call__(self, time: Array) -> Array:
        return sum((term(time) for term in self.terms), np.full(np.shape(time), self.offset))


def fit_decay(
    time: Array,
    signal: Array,
    *,
    terms: int | None = None,
    offset: bool = True,
    weights: Array | None = None,
) -> Decay:
    """Without ``terms`` there are as many as the data resolve: none, if the signal is flat.

    ``weights`` are in proportion to 1 / (each point's standard deviation). Points that are not
    finite are left out; too few points raise ``ValueError``.
    """
    record = _Record(time, signal, weights, offset, terms or 1)
    fit = record.project(np.empty(0))
    if terms is not None:
        for _ in range(terms):
            fit = record.with_another_term(fit)
        return record.decay(record.freed(fit))
    best = record.decay(fit)
    while record.has_room_after(fit):
        fit, simpler = record.with_another_term(fit), fit
        chance = (fit.squares / simpler.squares) ** (record.freedom(len(fit.log_taus)) / 2)
        if chance > _FALSE_ALARM:
            break
        if record.resolves(decay := record.decay(fit)):
            best = decay
    return best


@dataclass(frozen=True)
class _Projection:
    """The best fit with given time constants. All is weighted, and the offset comes last."""

    log_taus: Array
    columns: Array
    amplitudes: Array
    residuals: Array
    # The fit's derivative by each log_tau, and the residuals' once the amplitudes have followed.
    slopes: Array
    jacobian: Array

    @property
    def squares(self) -> float:
        return float(self.residuals @ self.residuals)


class _Record:
    """Time is counted from the first point, so that no term underflows."""

    def __init__(
        self, time: Array, signal: Array, weights: Array | None, offset: bool, terms: int
    ) -> None:
        points = np.array([time, signal, np.ones(len(time)) if weights is None else weights], float)
        points = points[:, np.isfinite(points).all(axis=0) & (points[2] > 0)]
        time, signal, self._weights = points[:, np.argsort(points[0])]
        times = np.unique(time)
        if len(times) < (needed := 2 * terms + offset + 1):
            raise ValueError(f"the fit needs points at {needed} times, and has {len(times)}")
        self._start, self._elapsed = float(time[0]), time - time[0]
        self._signal = signal * self._weights
        self._constant = self._weights[:, None][:, : int(offset)]
        # Any faster, and only the first point shows it, or its amplitude at time zero overflows.
        fastest = max((times[1] - times[0]) / 4, abs(self._start) / 300)
        self._bounds = math.log(fastest), math.log(_SLOWEST * max(self._elapsed[-1], fastest))

    def freedom(self, terms: int) -> int:
        return len(self._signal) - 2 * terms - len(self._constant.T)

    def has_room_after(self, fit: _Projection) -> bool:
        terms = len(fit.log_taus) + 1
        exact = fit.squares <= _ROUNDING**2 * (self._signal @ self._signal)
        return not exact and terms <= _MOST_TERMS and self.freedom(terms) > 0

    def resolves(self, decay: Decay) -> bool:
        """A term slower than the record stands for a drift, and need have no definite tau."""
        apart = all(slow.tau > _LEAST_RATIO * fast.tau for fast, slow in pairwise(decay.terms))
        inside = [term for term in decay.terms if self._elapsed[1] < term.tau < self._elapsed[-1]]
        sizes = [np.ptp(term(self._start + self._elapsed[[0, -1]])) for term in decay.terms]
        return (
            apart
            and bool(min(sizes) >= _FAINTEST * max(sizes))
            and all(own.tau_stderr < _GREATEST_RELATIVE_ERROR * own.tau for own in inside)
        )

    def project(self, log_taus: Array) -> _Projection:
        log_taus = np.clip(log_taus, *self._bounds)
        ages = np.outer(self._elapsed, np.exp(-log_taus))
        decays = np.exp(-ages) * self._weights[:, None]
        columns = np.hstack([decays, self._constant])
        inverse = np.linalg.pinv(columns)
        amplitudes = inverse @ self._signal
        slopes = decays * ages * amplitudes[: len(log_taus)]
        jacobian = columns @ (inverse @ slopes) - slopes
        residuals = self._signal - columns @ amplitudes
        return _Projection(log_taus, columns, amplitudes, residuals, slopes, jacobian)

    def with_another_term(self, fit: _Projection) -> _Projection:
        fits = (self._refine(np.append(fit.log_taus, start)) for start in self._starts(fit))
        return min(fits, key=lambda each: each.squares)

    def freed(self, fit: _Projection) -> _Projection:
        """A term that has become a straight line cannot bend again, so it gets a fresh start."""
        stuck = fit.log_taus >= self._bounds[1]
        if not stuck.any():
            return fit
        again = self._refine(np.where(stuck, math.log(self._elapsed[-1] / 2), fit.log_taus))
        return min(fit, again, key=lambda each: each.squares)

    def _starts(self, fit: _Projection) -> Array:
        """Where a new term would remove most of the residuals, if the old terms made way."""
        low, high = self._bounds
        trials = np.linspace(low, high, round(_TRIALS_PER_DECADE * (high - low) / math.log(10)))
        columns = np.exp(-np.outer(self._elapsed, np.exp(-trials))) * self._weights[:, None]
        explained, _ = np.linalg.qr(np.hstack([fit.columns, fit.slopes]))
        columns -= explained @ (explained.T @ columns)
        sizes = np.sum(columns**2, axis=0) + _ROUNDING**2 * (self._weights @ self._weights)
        gains = np.pad((fit.residuals @ columns) ** 2 / sizes, 1)
        peaks = np.flatnonzero((gains[1:-1] >= gains[:-2]) & (gains[1:-1] >= gains[2:]))
        return trials[peaks[np.argsort(-gains[1:-1][peaks])[:_STARTS]]]

    def _refine(self, start: Array) -> _Projection:
        from scipy.optimize import least_squares

        # The search moves away from ones, so that its steps do not depend on the unit of time.
        @lru_cache(maxsize=1)
        def at(*moved: float) -> _Projection:
            return self.project(start + np.array(moved) - 1)

        def residuals(moved: Array) -> Array:
            return at(*moved).residuals

        def jacobian(moved: Array) -> Array:
            fit = at(*moved)
            return np.where(fit.log_taus == start + moved - 1, fit.jacobian, 0.0)

        moved = least_squares(
            residuals,
            np.ones(len(start)),
            jacobian,
            method="lm",
            ftol=1e-9,
            xtol=1e-12,
            gtol=1e-12,
            x_scale=1.0,
            max_nfev=60,
        ).x
        return at(*moved)

    def decay(self, fit: _Projection) -> Decay:
        count, taus = len(fit.log_taus), np.exp(fit.log_taus)
        rms = float(np.sqrt(np.mean((fit.residuals / self._weights) ** 2)))
        offset = float(fit.amplitudes[count:].sum())
        if not count:
            return Decay((), offset, rms)
        # By log_tau with the amplitude at time zero held, which is the one reported.
        leads = self._start / taus
        slopes = fit.slopes + fit.columns[:, :count] * fit.amplitudes[:count] * leads
        errors = linear_fit([*slopes.T, *fit.columns.T], fit.residuals).stderr
        errors = np.nan_to_num(errors, nan=np.inf)
        growth = np.exp(leads)
        rows = np.column_stack(
            [
                taus,
                taus * errors[:count],
                growth * fit.amplitudes[:count],
                growth * errors[count : 2 * count],
            ]
        )
        return Decay(tuple(Exponential(*row) for row in sorted(rows.tolist())), offset, rms)
