"""An SMU channel, across the device or on its gate."""

from benchctl.bench.capabilities import SmuChannel
from benchctl.bench.roles.role import VoltageRole
from benchctl.errors import Fault
from benchctl.units import format_quantity

_BIAS_CURRENT_LIMIT = 10e-3
_BIAS_TIMEOUT = 2.0


class Smu(VoltageRole[SmuChannel]):
    needs = SmuChannel

    def sense_remotely(self, four_wire: bool) -> None:
        self._channel.sense_remotely(four_wire)


class Gate(Smu):
    """It has no way to switch off: the bench does that, after the drain."""

    terminal = "gate"

    def bias(self, voltage: float) -> None:
        """Hold the gate at this voltage, and return once it is measured there."""
        allowed = self._circuit.gate.bound(self.level("A", 1.0)).magnitude
        self.set_voltage(voltage, min(_BIAS_CURRENT_LIMIT, allowed))

        def holds() -> bool:
            reading = self.read()
            return not reading.flag and abs(reading.voltage - voltage) < 0.1 + 0.01 * abs(voltage)

        if not self._circuit.clock.wait_until(holds, _BIAS_TIMEOUT, period=0.05):
            reading = self.read()
            raise Fault(
                f"the gate does not hold {voltage:g} V: {self.name} reads {reading.voltage:.3g} V "
                f"and {format_quantity(reading.current, 'A', 3)}; check the wiring and the device"
            )
