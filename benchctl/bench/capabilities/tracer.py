"""Curve tracers."""

import math
from abc import abstractmethod
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from benchctl.bench.capabilities.source import Source


@dataclass(frozen=True)
class TracerRange:
    """One load line of a curve tracer, with the full-scale readings that it offers.

    ``excess`` is the share by which the supply may give more than it is set to.
    """

    power: float
    open_circuit_voltage: float
    resistance: float
    voltage_step: float
    voltage_scales: tuple[float, ...]
    current_scales: tuple[float, ...]
    counts: int
    peak_current: float = math.inf
    excess: float = 0.0

    def suits(self, voltage: float, current: float) -> bool:
        """Whether it reaches these levels and resolves them. A level of 0 is not tested."""
        finest_current = 20 * self.current_scales[0] / self.counts
        most_current = min(self.current_scales[-1], self.peak_current)
        return (not voltage or 10 * self.voltage_step <= voltage <= self.open_circuit_voltage) and (
            not current or finest_current <= current <= most_current
        )

    def scales_holding(self, voltage: float, current: float) -> tuple[float, float]:
        """The finest that hold these levels, or else the coarsest."""
        return (
            next((own for own in self.voltage_scales if own >= voltage), self.voltage_scales[-1]),
            next((own for own in self.current_scales if own >= current), self.current_scales[-1]),
        )


@dataclass(frozen=True)
class Curve:
    """Points in order of rising magnitude."""

    voltage: NDArray[np.float64]
    current: NDArray[np.float64]
    flags: NDArray[np.uint8]


class Tracer(Source):
    ranges: tuple[TracerRange, ...]  # weakest first
    pulses = True  # or else it sweeps with the mains, and a device's steady ratings hold

    @abstractmethod
    def select_range(self, load_line: TracerRange, negative: bool) -> None:
        """Leaves the supply at zero."""

    @abstractmethod
    def set_scales(self, voltage: float, current: float) -> None: ...

    @abstractmethod
    def acquire(self, open_circuit_voltage: float, sweep: bool) -> Curve:
        """One pulse at this level, or a sweep from zero up to it."""
