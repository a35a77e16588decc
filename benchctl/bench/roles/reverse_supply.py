"""A power supply wired in reverse, with its positive lead on the source."""

import math

from benchctl.bench.capabilities.source import PowerSupply, Reading
from benchctl.bench.gate import Level
from benchctl.bench.roles.role import SourceRole

# The supply's timer must never end a stress that is going well.
_TIMER_MARGIN, _TIMER_ERROR = 30.0, 0.01


class ReverseSupply(SourceRole[PowerSupply]):
    """It is given magnitudes, and reads the device's v_ds and i_d, which are negative."""

    key = "reverse_supply"
    needs = PowerSupply

    @classmethod
    def level(cls, unit: str, value: float) -> Level:
        return super().level(unit, math.copysign(value, -1))

    def force(self, current: float, voltage_limit: float, duration: float = math.inf) -> None:
        """Switch on. The current takes a moment to rise.

        Should all else fail, the supply's own timer switches it off soon after ``duration``.
        """
        self._circuit.clock.poll()
        self._admit(voltage_limit, current)
        longest = duration * (1 + _TIMER_ERROR) + _TIMER_MARGIN
        self._channel.apply_for(voltage_limit, current, longest)

    def read(self) -> Reading:
        """It is flagged COMPLIANCE while the supply is in constant current."""
        voltage, current, flag = self._channel.read()
        return Reading(-voltage, -current, flag)

    def voltage(self) -> float:
        return -self._channel.voltage()
