"""Which time constants at different temperatures belong to one trap.

A trap emits with ``tau = exp(energy / kT) / (cross_section * EMISSION * T^2)``, so its time
constants lie on a straight line of ``ln(tau T^2)`` against ``1 / kT``.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, cmp_to_key
from itertools import combinations

import numpy as np

from benchctl.analysis.fitting import Fit, linear_fit
from benchctl.models.materials import thermal_voltage

# Thermal velocity times density of states over T^2, in 1/(m^2 s K^2), for GaN's electron mass, 0.2.
EMISSION = 6.513e24
FEWEST_TEMPERATURES = 3

_LEAST_ENERGY = 0.05
# How far ln(tau) may lie from its line, and from where a trap that went unmeasured was expected.
_ON_LINE, _NEAR_LINE = 0.25, 1.0
# What a time constant is off by however low the noise, as from self-heating.
_LEAST_RELATIVE_ERROR = 0.005
# Only to guess where a trap that was seen at one temperature lies at the others.
_TYPICAL_CROSS_SECTION = 1e-20


@dataclass(frozen=True)
class Sighting:
    """One term of one transient. With a ``doubt`` it shows a trap but does not measure it."""

    temperature: float
    tau: float
    stderr: float
    window: tuple[float, float]
    doubt: str | None = None

    @property
    def x(self) -> float:
        return 1 / thermal_voltage(self.temperature)

    @property
    def y(self) -> float:
        return math.log(self.tau * self.temperature**2)


@dataclass(frozen=True)
class Trap:
    """``sightings`` are at different temperatures."""

    sightings: tuple[Sighting, ...]

    @cached_property
    def regression(self) -> Fit:
        """The energy and the intercept. Errors are the scatter's, and no less than the points'."""
        x, y, error = np.array([(own.x, own.y, own.stderr / own.tau) for own in self.sightings]).T
        weights = 1 / np.hypot(error, _LEAST_RELATIVE_ERROR)
        design = np.array([x * weights, weights])
        fit = linear_fit(list(design), y * weights)
        covariance = np.linalg.inv(design @ design.T)
        if fit.covariance[0, 0] > covariance[0, 0]:
            covariance = fit.covariance
        return Fit(fit.coefficients, covariance, fit.residual_rms)

    @cached_property
    def line(self) -> tuple[float, float]:
        first, last = self.sightings[0], self.sightings[-1]
        if len(self.sightings) == 1:
            intercept = -math.log(_TYPICAL_CROSS_SECTION * EMISSION)
            return (first.y - intercept) / first.x, intercept
        if len(self.sightings) == 2:
            energy = (last.y - first.y) / (last.x - first.x)
            return energy, first.y - energy * first.x
        energy, intercept = self.regression.coefficients
        return float(energy), float(intercept)

    def log_tau(self, temperature: float) -> float:
        energy, intercept = self.line
        return energy / thermal_voltage(temperature) + intercept - 2 * math.log(temperature)

    def miss(self, sighting: Sighting) -> float:
        return abs(self.log_tau(sighting.temperature) - math.log(sighting.tau))

    def at(self, temperature: float) -> Sighting | None:
        return next((own for own in self.sightings if own.temperature == temperature), None)

    def accounts_for(self, sighting: Sighting) -> bool:
        """Beyond the same end of the window, any two time constants look alike."""
        both = self.log_tau(sighting.temperature), math.log(sighting.tau)
        return bool(np.ptp(np.clip(both, *np.log(sighting.window))) < _NEAR_LINE)


def find_traps(sightings: Sequence[Sighting]) -> list[Trap]:
    """Fastest first. What does not speed up with temperature, as self-heating does not, is none."""
    free = [own for own in sightings if not own.doubt]
    traps = list(filter(_is_activated, _take_lines(free, FEWEST_TEMPERATURES, _is_physical)))
    traps += _take_lines(free, 2, _is_activated)
    doubtful = sorted((own for own in sightings if own.doubt), key=lambda own: own.x)
    spare = free + doubtful
    for own in spare:
        unseen = (trap for trap in traps if not trap.at(own.temperature))
        known = any(trap.accounts_for(own) for trap in unseen)
        if not known and not _is_stray(own, spare, sightings):
            traps.append(Trap((own,)))
    return sorted(traps, key=cmp_to_key(_compare))


def _is_stray(lone: Sighting, spare: list[Sighting], sightings: Sequence[Sighting]) -> bool:
    """A trap would have shown at two other temperatures, and nothing did."""
    trap = Trap((lone,))
    in_view = {
        own.temperature
        for own in sightings
        if math.log(own.window[0]) < trap.log_tau(own.temperature) < math.log(own.window[1])
    } - {lone.temperature}
    echoes = (own for own in spare if own.temperature in in_view and trap.accounts_for(own))
    return len(in_view) >= 2 and not any(echoes)


def _is_activated(trap: Trap) -> bool:
    return trap.line[0] > _LEAST_ENERGY


def _is_physical(trap: Trap) -> bool:
    """A constant tau takes its points too, or lines would be drawn across several such."""
    constant = np.ptp([math.log(own.tau) for own in trap.sightings]) < _NEAR_LINE
    return bool(constant) or _is_activated(trap)


def _take_lines(free: list[Sighting], fewest: int, kind: Callable[[Trap], bool]) -> Iterator[Trap]:
    """Takes the best line's points out of ``free``, for as long as there is one."""
    while True:
        pairs = (Trap(pair) for pair in combinations(free, 2) if pair[0].x != pair[1].x)
        lines = dict.fromkeys(_gather(pair, free) for pair in pairs)
        fitting = [line for line in lines if len(line.sightings) >= fewest and kind(line)]
        if not fitting:
            return
        best = max(fitting, key=_merit)
        free[:] = [own for own in free if own not in best.sightings]
        yield best


def _gather(line: Trap, free: list[Sighting]) -> Trap:
    """The nearest sighting at each temperature, if it is on the line."""
    near = sorted((own for own in free if line.miss(own) < _ON_LINE), key=line.miss, reverse=True)
    nearest = {own.temperature: own for own in near}
    return Trap(tuple(nearest[temperature] for temperature in sorted(nearest)))


def _merit(trap: Trap) -> tuple[float, float]:
    """Many points, close to their line. Any two points are on one: then the fastest pair first."""
    closeness = sum(1 - (trap.miss(own) / _ON_LINE) ** 2 for own in trap.sightings)
    return round(closeness, 6), -sum(own.y for own in trap.sightings)


def _compare(one: Trap, other: Trap) -> int:
    """Lines may cross, so they are compared where the less known of the two was seen."""
    seen = min(one.sightings, other.sightings, key=len)
    lead = sum(one.log_tau(own.temperature) - other.log_tau(own.temperature) for own in seen)
    return 1 if lead > 0 else -1
