"""The heater, which belongs to the bench and not to a setup."""

from benchctl.bench.heater import HeaterLoop
from benchctl.bench.roles.role import Role

HEATER = "heater"


class Heater(Role[HeaterLoop]):
    needs = HeaterLoop
    terminal = "case"

    def hold(self, target: float) -> None:
        """Regulate to this temperature for the rest of the run, or until told another."""
        level = self.level("K", target)
        self._circuit.gate.admit(level)
        self._channel.hold(target, self._circuit.gate.bound(level).magnitude)

    def settle(self, tolerance: float, dwell: float, timeout: float) -> None:
        self._channel.settle(tolerance, dwell, timeout)
