"""What source-measure units have in common: forcing one quantity, with a limit on the other."""

import math
from random import Random

import numpy as np

from benchctl.models.model import Drive
from benchctl.models.netlist import Array

OVERRANGE = 1.05
_OVERFLOW, _STEP = OVERRANGE * (1 + 1e-9), 5e-7  # of full scale


def forcing(quantity: str, level: float, compliance: float) -> Drive:
    """The drive of a VOLT or CURR source."""
    if quantity == "VOLT":
        return Drive(level, 0.0, compliance)
    return Drive(math.copysign(compliance, level), 0.0, abs(level))


def digitised(value: float, full_scale: float, line_cycles: float, noise: Random) -> float:
    """A reading with six and a half digits, or an infinity beyond the range."""
    if abs(value) > _OVERFLOW * full_scale:
        return math.copysign(math.inf, value)
    step = full_scale * _STEP
    return round(noise.gauss(value, _spread(line_cycles) * full_scale) / step) * step


def all_digitised(values: Array, full_scale: float, line_cycles: float, noise: Random) -> Array:
    """Many such readings at once."""
    scatter = np.random.default_rng(noise.getrandbits(64)).standard_normal(len(values))
    step = full_scale * _STEP
    readings = np.rint((values + scatter * _spread(line_cycles) * full_scale) / step) * step
    return np.where(np.abs(values) > _OVERFLOW * full_scale, np.copysign(np.inf, values), readings)


def _spread(line_cycles: float) -> float:
    return 2e-6 / math.sqrt(line_cycles) + 5e-7 / line_cycles
