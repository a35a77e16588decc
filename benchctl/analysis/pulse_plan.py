"""The gate pulses that take a load to a current, and what they draw from the bus capacitor."""

import cmath
import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from benchctl.analysis.fitting import Array

_TIME_CONSTANTS = 5
_SETTLED_PULSE = 1e-6  # at least, so that the switch settles as well as the load
_PLATEAU = 0.98  # a current this near the most that the load takes is set by its resistance
_SAMPLES = 2001
_REFINEMENTS = 3  # the bus's sag keeps the current from being quite proportional


@dataclass(frozen=True)
class Load:
    """An inductance and a resistance in series, and the capacitor that feeds them."""

    inductance: float
    resistance: float
    capacitance: float

    @property
    def time_constant(self) -> float:
        return self.inductance / self.resistance if self.resistance else math.inf

    def response(self, voltage: float, current: float, duration: float) -> tuple[Array, Array]:
        """The current and the capacitor's voltage at even times, while the switch is on."""
        damping, resonance = 0.5 / self.time_constant, 1 / (self.inductance * self.capacitance)
        # The two roots are kept apart, where critical damping would make them one.
        fast = -damping - (cmath.sqrt(damping**2 - resonance) or 1e-6 * damping)
        roots = np.array([fast, resonance / fast])
        slope = (voltage - self.resistance * current) / self.inductance
        weights = (slope - current * roots[::-1]) / (roots - roots[::-1])
        modes = weights * np.exp(np.linspace(0, duration, _SAMPLES)[:, None] * roots)
        return modes.sum(axis=1).real, -(modes / roots).sum(axis=1).real / self.capacitance

    def settled_width(self) -> float:
        """Of a pulse whose current the resistance sets."""
        return max(_TIME_CONSTANTS * self.time_constant, _SETTLED_PULSE)

    def width_for(self, voltage: float, current: float) -> float:
        """Of the pulse that ends at this current, or else as near to it as any."""
        longest = min(self.settled_width(), math.pi * math.sqrt(self.inductance * self.capacitance))
        currents, _ = self.response(voltage, 0.0, longest)
        if current >= _PLATEAU * currents[-1] >= _PLATEAU**2 * currents.max():
            return longest
        rising = slice(int(currents.argmax()) + 1)
        times = np.linspace(0, longest, _SAMPLES)
        return float(np.interp(current, currents[rising], times[rising]))


@dataclass(frozen=True)
class Pulses:
    """On for ``first``, off for ``pause`` and on for ``second``. A single pulse has neither.

    Of two gate drivers, the first ends the first pulse early by ``lead``. With None for that,
    it plays the whole pulses and the second stays off.
    """

    load: Load
    v_bus: float
    first: float
    pause: float = 0.0
    second: float = 0.0
    lead: float | None = 0.0

    @property
    def duration(self) -> float:
        return self.first + self.pause + self.second

    @property
    def current(self) -> float:
        """At the end of the first pulse."""
        return float(self._course[0][_SAMPLES - 1])

    @property
    def peak_current(self) -> float:
        return float(self._course[0].max())

    @property
    def sag(self) -> float:
        """The part of the bus voltage that is lost by the end of the first pulse."""
        return 1 - float(self._course[1][_SAMPLES - 1]) / self.v_bus

    @property
    def energy(self) -> float:
        """Drawn from the bus."""
        lowest = max(float(self._course[1].min()), 0.0)
        return self.load.capacitance * (self.v_bus**2 - lowest**2) / 2

    def load_that_gives(self, current: float) -> Load:
        """The load, with its impedance scaled so that the first pulse ends at this current."""
        load = self.load
        for _ in range(_REFINEMENTS):
            excess = replace(self, load=load).current / current
            load = Load(load.inductance * excess, load.resistance * excess, load.capacitance)
        return load

    @cached_property
    def _course(self) -> tuple[Array, Array]:
        currents, voltages = self.load.response(self.v_bus, 0.0, self.first)
        freewheeled = currents[-1] * math.exp(-self.pause / self.load.time_constant)
        later = self.load.response(voltages[-1], freewheeled, self.second)
        return np.append(currents, later[0]), np.append(voltages, later[1])
