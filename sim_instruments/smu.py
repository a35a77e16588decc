"""What source-measure units have in common: forcing one quantity, with a limit on the other."""

import math
from random import Random

from benchctl.models.model import Drive

OVERRANGE = 1.05


def forcing(quantity: str, level: float, compliance: float) -> Drive:
    """The drive of a VOLT or CURR source."""
    if quantity == "VOLT":
        return Drive(level, 0.0, compliance)
    return Drive(math.copysign(compliance, level), 0.0, abs(level))


def digitised(value: float, full_scale: float, line_cycles: float, noise: Random) -> float:
    """A reading with six and a half digits, or an infinity beyond the range."""
    if abs(value) > OVERRANGE * full_scale * (1 + 1e-9):
        return math.copysign(math.inf, value)
    spread = 2e-6 / math.sqrt(line_cycles) + 5e-7 / line_cycles
    step = full_scale * 5e-7
    return round(noise.gauss(value, spread * full_scale) / step) * step
