"""Traps' time constants, energies and cross-sections, from recoveries at several temperatures."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from benchctl.analysis.arrhenius import EMISSION, FEWEST_TEMPERATURES, Sighting, Trap, find_traps
from benchctl.analysis.decay import Decay, Exponential, fit_decay
from benchctl.analysis.fitting import Array
from benchctl.analysis.result import NOTE, Result, determined, undetermined
from benchctl.units import format_quantity

# The levels that each defect is reported at in GaN, in eV, as Doublet collects them.
DEFECTS = {
    "oxygen on a nitrogen site": (0.14, 0.57),
    "silicon": (0.37, 0.60),
    "nitrogen vacancy": (0.41, 0.45),
    "transport": (0.44, 0.48),
    "dislocations": (0.72, 0.80),
    "carbon": (0.60, 0.90),
}
_DEFECT_MARGIN = 0.02
_GREATEST_RELATIVE_ERROR = 0.1
# Self-heating and a wandering heater move the resistance by less than this share.
_LEAST_SWING = 0.01
# A satellite lies within this ratio of another time constant, with at most this share of its size,
# which is more if their signs differ.
_SATELLITE_RATIO, _SATELLITE_SHARES = 3, (-0.5, 0.1)
_NOISE_POINTS, _LEAST_NOISE = 31, 1e-5
_SPECTRUM_POINTS = 200

Curve = tuple[str, dict[str, Array], dict[str, float | str]]


@dataclass(frozen=True)
class Transient:
    """``ratio`` is the resistance over the unstressed one; ``time`` runs from the stress's end.

    ``weights`` are in proportion to 1 / (each point's standard deviation). Without them the
    noise is estimated along the record.
    """

    temperature: float
    time: Array
    ratio: Array
    weights: Array | None = None


@dataclass(frozen=True)
class TrapAnalysis:
    """A curve is its kind, its columns (axis, then signal) and its conditions."""

    results: list[Result]
    curves: list[Curve]


def analyse_traps(transients: Sequence[Transient]) -> TrapAnalysis:
    """One transient for each temperature, or the last counts. Bad data gives reasons."""
    latest = {each.temperature: each for each in transients}
    recoveries = [_Recovery(each) for each in latest.values()]
    traps = find_traps([own for recovery in recoveries for own in recovery.sightings])
    results = [
        replace(recovery.tau(trap), conditions={"temperature": recovery.temperature, "trap": index})
        for recovery in recoveries
        for index, trap in enumerate(traps or [None])
    ]
    curves = [curve for recovery in recoveries for curve in recovery.curves()]
    for index, trap in enumerate(traps or [None]):
        results += [replace(result, conditions={"trap": index}) for result in trap_level(trap)]
        if trap and len(trap.sightings) >= FEWEST_TEMPERATURES:
            curves += _arrhenius_curves(trap, index)
    return TrapAnalysis(results, curves)


def candidate_defects(energy: float) -> list[str]:
    """By energy alone: published cross-sections of one defect differ by orders of magnitude."""
    return [
        name
        for name, (low, high) in DEFECTS.items()
        if low - _DEFECT_MARGIN <= energy <= high + _DEFECT_MARGIN
    ]


class _Recovery:
    """A transient and its fit."""

    def __init__(self, transient: Transient) -> None:
        self.temperature = transient.temperature
        time, ratio = np.array([transient.time, transient.ratio], float)
        usable = np.isfinite(time) & np.isfinite(ratio) & (time > 0) & (ratio > 0)
        self._time, ratio = time[usable], ratio[usable]
        self._decay: Decay | None = None
        self.sightings: list[Sighting] = []
        try:
            given = transient.weights
            weights = 1 / _noise(self._time, ratio) if given is None else given[usable]
            self._decay = fit_decay(self._time, ratio, weights=weights)
        except ValueError as error:
            self._failure = str(error)
            return
        self._window = float(self._time.min()), float(self._time.max())
        least = _LEAST_SWING * ratio.max()
        self.sightings = [
            Sighting(self.temperature, own.tau, own.tau_stderr, self._window, self._doubt(own))
            for own in self._decay.terms
            if np.ptp(own(self._time)) >= least
            and not any(_is_satellite(own, other) for other in self._decay.terms)
        ]

    def _doubt(self, term: Exponential) -> str | None:
        if outside := self._outside(math.log(term.tau)):
            return outside
        if not term.tau_stderr <= _GREATEST_RELATIVE_ERROR * term.tau:
            return "the time constant's standard error is above 10 %"
        return None

    def _outside(self, log_tau: float) -> str | None:
        first, last = self._window
        if log_tau < math.log(first):
            start = format_quantity(first, "s", digits=3)
            return f"the time constant is outside the recorded window, which begins at {start}"
        if log_tau > math.log(last):
            end = format_quantity(last, "s", digits=3)
            return f"the time constant is outside the recorded window, which ends at {end}"
        return None

    def tau(self, trap: Trap | None) -> Result:
        if self._decay is None:
            return undetermined("tau", "fit of exponentials", self._failure)
        count = len(self._decay.terms)
        method = f"fit of {count} exponential{'s' * (count != 1)} and a constant"
        if trap is None:
            return undetermined("tau", method, "the resistance shows no recovery from a trap")
        if own := trap.at(self.temperature):
            if own.doubt:
                return undetermined("tau", method, own.doubt)
            return determined("tau", method, own.tau, own.stderr)
        doubts = (own.doubt for own in self.sightings if own.doubt and trap.accounts_for(own))
        reason = self._outside(trap.log_tau(self.temperature)) or next(
            doubts, "no term of the transient lies on this trap's Arrhenius line"
        )
        return undetermined("tau", method, reason)

    def curves(self) -> Iterator[Curve]:
        """The spectrum is the fall of the fit for each factor e in time, scaled to the amplitudes.

        A term then shows as a peak at its time constant, as high as its amplitude.
        """
        if self._decay is None:
            return
        at: dict[str, float | str] = {"temperature": self.temperature}
        yield "recovery_fit", {"time": self._time, "r_dynamic_ratio": self._decay(self._time)}, at
        taus = np.geomspace(*self._window, _SPECTRUM_POINTS)
        peaks = (math.e * taus / own.tau * own(taus) for own in self._decay.terms)
        yield "tau_spectrum", {"tau": taus, "amplitude": sum(peaks, np.zeros_like(taus))}, at


def _noise(time: Array, ratio: Array) -> Array:
    """From the scatter of neighbours about a first fit. Late bins hold far more readings."""
    from scipy.ndimage import uniform_filter1d

    residuals = ratio - fit_decay(time, ratio, weights=1 / ratio)(time)
    steps = np.diff(residuals, append=residuals[-2])
    variance = uniform_filter1d(steps**2 / 2, _NOISE_POINTS)
    return np.asarray(np.sqrt(variance + (_LEAST_NOISE * ratio) ** 2))


def _is_satellite(term: Exponential, of: Exponential) -> bool:
    """The device warms as its current recovers, so a trap's tau shortens a little on the way.

    With low noise that shows as a weak term beside the trap's own.
    """
    near = 1 / _SATELLITE_RATIO < term.tau / of.tau < _SATELLITE_RATIO
    low, high = sorted(share * of.amplitude for share in _SATELLITE_SHARES)
    return near and low < term.amplitude < high


def trap_level(trap: Trap | None) -> list[Result]:
    method = "regression of ln(tau T^2) on 1/kT"
    count = sum(not own.doubt for own in trap.sightings) if trap else 0
    if trap is None or count < FEWEST_TEMPERATURES:
        reason = (
            f"an Arrhenius line needs the time constant at {FEWEST_TEMPERATURES} temperatures,"
            f" and has it at {count}"
        )
        return [undetermined(own, method, reason) for own in ("activation_energy", "cross_section")]
    (energy, intercept), (energy_error, intercept_error) = trap.line, trap.regression.stderr
    method += f" at {count} temperatures"
    candidates = ", ".join(candidate_defects(energy)) or "none known"
    area = math.exp(-intercept) / EMISSION
    return [
        determined(
            "activation_energy",
            f"{method}{NOTE}candidate defects: {candidates}",
            energy,
            energy_error,
        ),
        determined("cross_section", method, area, area * intercept_error),
    ]


def _arrhenius_curves(trap: Trap, index: int) -> list[Curve]:
    x, y = np.array([(own.x, own.y) for own in trap.sightings]).T
    energy, intercept = trap.line
    return [
        ("arrhenius", {"inverse_kt": x, "ln_tau_t2": y}, {"trap": index}),
        ("arrhenius_fit", {"inverse_kt": x, "ln_tau_t2": energy * x + intercept}, {"trap": index}),
    ]
