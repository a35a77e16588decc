"""What source-measure units have in common: forcing one quantity, with a limit on the other."""

import math
from random import Random
from typing import NamedTuple

import numpy as np

from benchctl.bench.port import Port
from benchctl.models.model import Drive
from benchctl.models.netlist import Array

from .instrument import Instrument
from .noise import Noise

OTHER = {"VOLT": "CURR", "CURR": "VOLT"}
LINE_PERIOD = 0.02
OVERRANGE = 1.05
_OVERFLOW, _STEP = OVERRANGE * (1 + 1e-9), 5e-7  # of full scale


class Sensed(NamedTuple):
    """What is at a channel's sense terminals, before the meter adds its noise."""

    VOLT: float
    CURR: float
    in_compliance: bool

    def of(self, quantity: str) -> float:
        return self.VOLT if quantity == "VOLT" else self.CURR


class Source:
    """One channel's connection to the bench. A quantity is VOLT or CURR."""

    def __init__(self, unit: Instrument, number: int, max_current: float) -> None:
        self._wiring = unit.wiring
        self._output = unit.wiring.add_output(Port(unit.name, number), max_current)
        self._forced = "VOLT"

    def force(self, on: bool, quantity: str, level: float, limit: float, four_wire: bool) -> None:
        if quantity == "VOLT":
            drive = Drive(level, 0.0, limit)
        else:
            drive = Drive(math.copysign(limit, level), 0.0, abs(level))
        self._wiring.apply(self._output, drive if on else None, on, four_wire)
        self._forced = quantity

    def sense(self) -> Sensed:
        volts, amperes, limited = self._wiring.measure(self._output)
        return Sensed(volts, amperes, self._output.on and limited == (self._forced == "VOLT"))


def digitised(value: float, full_scale: float, line_cycles: float, noise: Random) -> float:
    """A reading with six and a half digits, or an infinity beyond the range."""
    if abs(value) > _OVERFLOW * full_scale:
        return math.copysign(math.inf, value)
    step = full_scale * _STEP
    return round(noise.gauss(value, _spread(line_cycles) * full_scale) / step) * step


def all_digitised(values: Array, full_scale: float, line_cycles: float, noise: Noise) -> Array:
    """Many such readings at once."""
    scatter = noise.standard_normal(len(values))
    step = full_scale * _STEP
    readings = np.rint((values + scatter * _spread(line_cycles) * full_scale) / step) * step
    readings[np.abs(values) > _OVERFLOW * full_scale] *= np.inf
    return readings


def _spread(line_cycles: float) -> float:
    return 2e-6 / math.sqrt(line_cycles) + 5e-7 / line_cycles
