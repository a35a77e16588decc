"""The heating element in the block, where a plain supply feeds it."""

import math

from .outputs import Output, Reading

FULL_VOLTAGE = math.sqrt(150.0 * 5.0)  # 5 ohm for 150 W


class Element:
    """Its resistance is one into which the supply can give ``max_power``."""

    def __init__(self, supply: Output, max_power: float) -> None:
        self.supply = supply
        self._max_power = max_power
        current = min(max_power / FULL_VOLTAGE, 0.85 * supply.max_current)
        self._resistance = max_power / current**2

    @property
    def share_of_full_power(self) -> float:
        voltage, current, _ = self.reading()
        return voltage * current / self._max_power

    def reading(self) -> Reading:
        if (drive := self.supply.drive) is None:
            return Reading(0.0, 0.0)
        wanted = abs(drive.voltage) / self._resistance
        current = math.copysign(min(wanted, drive.current_limit), drive.voltage)
        return Reading(current * self._resistance, current, wanted > drive.current_limit)
