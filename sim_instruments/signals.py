"""Voltages in time: what a generator plays, and what a probe passes on."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from benchctl.models.netlist import Array


@dataclass(frozen=True, eq=False)
class Pattern:
    """Each of ``volts`` lasts from its time in ``starts`` to the next. They are open-circuit.

    A generator that does not run freely rests at the first, and plays ``cycles`` for a trigger.
    """

    starts: Array
    volts: Array
    period: float
    cycles: int = 1
    runs_freely: bool = False

    def edges(self, threshold: float) -> Array:
        """When a burst crosses the threshold, on its way from rest and back."""
        high = self.volts > threshold
        changes = np.flatnonzero(high != np.roll(high, -1))
        times = np.append(self.starts[1:], self.period)[changes]
        return np.concatenate([times + cycle * self.period for cycle in range(self.cycles)])


class Trace(NamedTuple):
    """Linear between its points, and steady before and after them."""

    time: Array
    values: Array

    @classmethod
    def steady(cls, value: float) -> "Trace":
        return cls(np.zeros(1), np.array([value]))

    def delayed(self, seconds: float) -> "Trace":
        return Trace(self.time + seconds, self.values)

    def scaled(self, gain: float, offset: float = 0.0) -> "Trace":
        return Trace(self.time, self.values * gain + offset)

    def low_pass(self, bandwidth: float) -> "Trace":
        """One pole, solved exactly along each straight piece."""
        steps = np.maximum(np.diff(self.time) * 2 * math.pi * bandwidth, 1e-12)
        gained = np.diff(self.values) * -np.expm1(-steps) / steps
        lags = [0.0]
        for decay, gain in zip(np.exp(-steps).tolist(), gained.tolist(), strict=True):
            lags.append(lags[-1] * decay + gain)
        return Trace(self.time, self.values - np.array(lags))

    def crossing(self, level: float, rising: bool) -> float | None:
        """The first time that it passes the level in that direction."""
        beyond = self.values > level if rising else self.values < level
        if not (found := np.flatnonzero(beyond[1:] & ~beyond[:-1])).size:
            return None
        start, end = self.time[found[0] : found[0] + 2]
        before, after = self.values[found[0] : found[0] + 2]
        return float(start + (end - start) * (level - before) / (after - before))

    @property
    def rms(self) -> float:
        if len(self.time) == 1:
            return abs(float(self.values[0]))
        squares = (self.values[1:] ** 2 + self.values[:-1] ** 2) / 2
        return math.sqrt(np.average(squares, weights=np.diff(self.time)))
