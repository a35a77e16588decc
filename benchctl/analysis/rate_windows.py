"""Lang's DLTS: the temperature at which a transient falls most between two instants."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from benchctl.analysis.arrhenius import Sighting, Trap
from benchctl.analysis.fitting import Array
from benchctl.analysis.result import NOTE, Result, determined
from benchctl.analysis.traps import trap_level
from benchctl.units import format_quantity

_FIRST_SAMPLES = 5  # before the earliest instant, for the switching edge to die away
_LATER = 3  # the second instant over the first
_PEAK_WIDTH = 12.0  # kelvin on each side
_LEAST_RISE = 0.1  # of a peak's height, above both ends of its spectrum
_EDGE_SAMPLES = 5


def pulse_end(time: Array, signal: Array) -> float:
    """The last sample before the filling pulse's closing edge; 0 if the record shows none."""
    moves = np.abs(np.diff(signal))
    if len(moves) < 4 * _EDGE_SAMPLES or moves.max() <= np.ptp(signal) / 4 or time[0] < 0:
        return 0.0
    steep = np.flatnonzero(moves > moves.max() / 4)
    start = steep[steep > steep[-1] - _EDGE_SAMPLES][0]
    is_edge = 1 < start < len(time) / 2 and start - 1 not in steep
    return float(time[start]) if is_edge else 0.0


def analyse_windows(temperatures: Array, transients: Sequence[tuple[Array, Array]]) -> list[Result]:
    """The strongest peak's ``tau`` in each window, and its level. Temperatures and times rise."""
    sightings, results = [], []
    for first, second in _windows(transients):
        spectrum = np.array([_at(*own, first) - _at(*own, second) for own in transients])
        if (peak := _peak(temperatures, spectrum)) is None:
            continue
        tau = (second - first) / math.log(second / first)
        sightings.append(Sighting(peak, tau, 0.0, (first, second)))
        window = " to ".join(format_quantity(own, "s") for own in (first, second))
        found = determined("tau", f"rate window from {window}", tau)
        results.append(replace(found, conditions={"temperature": peak, "trap": 0}))
    # Nothing says that the material is GaN, so its defects are not named.
    notes = "", f"{NOTE}it takes the electron mass of GaN, 0.2"
    for level, note in zip(trap_level(Trap(tuple(sightings))), notes, strict=True):
        method = f"rate windows, {level.method.partition(NOTE)[0]}{note}"
        results.append(replace(level, method=method, conditions={"trap": 0}))
    return results


def _windows(transients: Sequence[tuple[Array, Array]]) -> Iterator[tuple[float, float]]:
    first = max(float(time[_FIRST_SAMPLES - 1]) for time, _ in transients if time[0] > 0)
    while _LATER * first <= min(time[-1] for time, _ in transients):
        yield first, _LATER * first
        first *= 2


def _at(time: Array, signal: Array, instant: float) -> float:
    """The mean over three samples' time."""
    after = min(int(np.searchsorted(time, instant)), len(time) - 1)
    step = time[after] - time[after - 1]
    return float(np.interp(instant + step * np.array([-1, 0, 1]), time, signal).mean())


def _peak(temperatures: Array, spectrum: Array) -> float | None:
    spectrum = spectrum * np.sign(spectrum[np.abs(spectrum).argmax()])
    top = int(spectrum.argmax())
    if max(spectrum[0], spectrum[-1]) >= (1 - _LEAST_RISE) * spectrum[top]:
        return None
    offsets = temperatures - temperatures[top]
    near = np.abs(offsets) <= _PEAK_WIDTH
    near[top - 1 : top + 2] = True
    bend, slope, _ = np.polyfit(offsets[near], spectrum[near], 2)
    if not (bend < 0 and offsets[near][0] < -slope / (2 * bend) < offsets[near][-1]):
        return None
    return float(temperatures[top] - slope / (2 * bend))
