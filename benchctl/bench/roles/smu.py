"""An SMU channel, across the device or on its gate."""

from benchctl.bench.capabilities.source import SmuChannel
from benchctl.bench.roles.role import VoltageRole

_BIAS_CURRENT_LIMIT = 10e-3
_BIAS_TIMEOUT = 2.0


class Smu(VoltageRole[SmuChannel]):
    key = "smu"
    needs = SmuChannel

    def sense_remotely(self, four_wire: bool) -> None:
        self._channel.sense_remotely(four_wire)


class Gate(Smu):
    """It has no way to switch off: the bench does that, after the drain."""

    key = "gate"
    terminal = "gate"

    def bias(self, voltage: float) -> None:
        """Hold the gate at this voltage, and return once it is measured there."""
        allowed = self._circuit.gate.bound(self.level("A", 1.0)).magnitude
        self.set_voltage(voltage, min(_BIAS_CURRENT_LIMIT, allowed))
        timeout = _BIAS_TIMEOUT + self._circuit.settling
        self._await_voltage(voltage, 0.1 + 0.01 * abs(voltage), timeout, "the gate")
        self._circuit.clock.sleep(self._circuit.settling)
