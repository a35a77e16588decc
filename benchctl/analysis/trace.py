"""A uniformly sampled signal: its crossings, levels, edges and ringing."""

import math
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from benchctl.analysis.fitting import Array
from benchctl.units import format_quantity
from benchctl.vocabulary import unit_of

# A swing of ringing turns back within a few of its own transit times; a switched state lasts.
_LEAST_DWELL = 10
_MOST_SWINGS = 80
_LONGEST_RING = 250e-9
_MOST_OVERSHOOT = 10  # times the step


class Unreadable(Exception):
    """Why a figure cannot be read from a record."""


class Edge(NamedTuple):
    """``time`` is at half the swing, and ``transit`` is what the middle half of it takes."""

    time: float
    transit: float
    rising: bool


@dataclass(frozen=True)
class Trace:
    name: str
    start: float
    interval: float
    values: Array

    @property
    def stop(self) -> float:
        return self.start + self.interval * (len(self.values) - 1)

    @property
    def time(self) -> Array:
        return self.start + self.interval * np.arange(len(self.values), dtype=float)

    @property
    def noise(self) -> float:
        """Its standard deviation, from second differences, to which a signal adds little."""
        return float(np.abs(np.diff(self.values, 2)).mean() * math.sqrt(math.pi / 12))

    def between(self, start: float, stop: float) -> Self:
        first, last = self._index(start), self._index(stop)
        if last - first < 2:
            raise Unreadable(f"{self.name} has too few samples at the edge; sample faster")
        begins = self.start + first * self.interval
        return replace(self, start=begins, values=self.values[first : last + 1])

    def delayed(self, delay: float) -> Self:
        return replace(self, start=self.start + delay)

    def smoothed(self, width: float) -> Self:
        half = min(int(width / self.interval / 2), 500)
        kernel = np.hanning(2 * half + 3)[1:-1]
        padded = np.pad(self.values, half, mode="edge")
        return replace(self, values=np.convolve(padded, kernel / kernel.sum(), "valid"))

    def lasting(self, width: float) -> Array:
        """The median of each stretch of this width, which leaves out spikes and ringing."""
        count = min(max(round(width / self.interval), 1), len(self.values))
        whole = self.values[: len(self.values) // count * count]
        return np.asarray(np.median(whole.reshape(-1, count), axis=1))

    def at(self, times: Array) -> Array:
        near = self.between(times[0] - 2 * self.interval, times[-1] + 2 * self.interval)
        return np.asarray(np.interp(times, near.time, near.values))

    def grid(self, start: float, stop: float) -> Array:
        """The instants at which to integrate: both ends, and one for each sample between."""
        return np.linspace(start, stop, math.ceil(abs(stop - start) / self.interval) + 2)

    def level(self) -> float:
        """Where it rests. The mean near the median resolves less than one step of the digitiser."""
        median = float(np.quantile(self.values, 0.5, method="nearest"))
        near = np.abs(self.values - median) <= max(0.02 * abs(median), 3 * self.noise)
        return float(self.values[near].mean())

    def extrapolate(self, time: float) -> float:
        """Along its straight line. The weights taper, so that ringing does not tilt the line."""
        weights = np.sqrt(np.hanning(len(self.values) + 2)[1:-1])
        offsets = (self.time - time) / (self.stop - self.start)
        return float(np.polyfit(offsets, self.values, 1, w=weights)[1])

    def crossing(self, level: float, rising: bool, anchor: float) -> float:
        """The last before ``anchor`` if the level is already passed there, or else the next.

        Searching outwards from inside an edge leaves out the ringing on either side of it.
        """
        passed = self.values >= level if rising else self.values <= level
        index = self._index(anchor)
        if passed[index]:
            before = index - int(passed[index::-1].argmin())
        else:
            before = index + int(passed[index:].argmax()) - 1
        if not 0 <= before < len(passed) - 1 or passed[before] or not passed[before + 1]:
            shown = format_quantity(level, unit_of(self.name))
            raise Unreadable(f"{self.name} never {'rises' if rising else 'falls'} through {shown}")
        first, second = self.values[before : before + 2]
        return self.start + self.interval * (before + float((level - first) / (second - first)))

    def edges(self) -> list[Edge]:
        """Its changes between two lasting states, whatever ringing follows each."""
        extent, states = np.ptp(self.values), self.lasting(_LONGEST_RING)
        if np.ptp(states) < extent / _MOST_OVERSHOOT:  # one of the two is shorter than that
            states = self.values
        upper = self.values > states.min() + np.ptp(states) / 4
        if not upper.any():
            return []
        low, high = float(np.median(self.values[~upper])), float(np.median(self.values[upper]))
        swing = high - low
        if swing < 8 * self.noise:
            return []
        left, arrived = _transits(self.values, low + swing / 4, high - swing / 4)
        if not len(left):
            return []
        transits = arrived - left
        dwells = np.append(left, len(self.values)) - np.append(0, arrived)
        quicker = np.minimum(np.append(transits, np.inf), np.append(np.inf, transits))
        quicker *= max(extent / swing - 1, 1)  # ringing that dwarfs the step crosses it faster
        quicker[[0, -1]] = 1  # the record cuts these states short
        edges = []
        for state, following in pairwise(np.flatnonzero(dwells >= _LEAST_DWELL * quicker)):
            if (following - state) % 2:
                rising = bool(self.values[arrived[state]] > low + swing / 2)
                leaves, arrives = self.start + self.interval * np.array([left, arrived])[:, state]
                near = self.between(leaves - self.interval, arrives + self.interval)
                middle = near.crossing(low + swing / 2, rising, arrives)
                edges.append(Edge(middle, float(arrives - leaves), rising))
        return edges

    def ringing_frequency(self) -> float:
        """After the highest peak. The first cycles are left out: they meet other capacitances."""
        level, noise, peak = self.level(), self.noise, int(self.values.argmax())
        swings = self.values[peak:] - level
        rebounds = swings - np.minimum.accumulate(swings) > max(5 * noise, 0.05 * swings[0])
        half_period = int(swings[: rebounds.argmax() + 1].argmin())  # in samples
        if half_period >= 2 and swings[0] > 5 * noise:
            ringing = self._band_passed(swings, half_period)
            crossings = ringing._swings(max(noise, 0.02 * swings[0]))
            periods = crossings[2:] - crossings[:-2]
            if len(periods):
                typical = float(np.quantile(periods, 0.5, method="lower"))
                regular = periods[np.abs(periods / typical - 1) < 0.2]
                expected = 2 * half_period * self.interval
                if 2 * len(regular) > max(len(periods), 2) and 0.5 < typical / expected < 2:
                    return 1 / float(regular[len(regular) // 3 :].mean())
        raise Unreadable(f"{self.name} does not ring for two cycles above its noise")

    def _band_passed(self, swings: Array, half_period: int) -> Self:
        """Without the noise above the ringing, and the probe's slow settling below it."""
        step = max(1, half_period // 8)
        count = min(len(swings), _MOST_SWINGS * half_period) // step
        blocks = swings[: count * step].reshape(count, step).mean(axis=1)
        # The zero ahead is what smoothing takes for all earlier time.
        coarse = replace(self, interval=step * self.interval, values=np.append(0, blocks))
        half = half_period * self.interval
        passed = coarse.smoothed(half / 1.5).values - coarse.smoothed(4 * half).values
        return replace(coarse, values=passed[1:])

    def _swings(self, band: float) -> Array:
        """When it passes through zero on its way from one side of the band to the other."""
        left, arrived = _transits(self.values, -band, band)
        return np.array(
            [
                self.crossing(0.0, self.values[last] > 0, self.start + first * self.interval)
                for first, last in zip(left, arrived, strict=True)
            ]
        )

    def _index(self, time: float) -> int:
        return min(max(round((time - self.start) / self.interval), 0), len(self.values) - 1)


def _transits(values: Array, low: float, high: float) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """For each passage across the band, the last sample on one side and the first on the other."""
    outside = np.flatnonzero((values < low) | (values > high))
    changes = np.flatnonzero(np.diff(values[outside] > high))
    return outside[changes], outside[changes + 1]


def integral(times: Array, values: Array) -> float:
    return float(np.diff(times) @ (values[1:] + values[:-1]) / 2)
