"""A gate driver's on rail. Its off rail is the role ``gate``."""

from benchctl.bench.roles.smu import Gate
from benchctl.bench.safe_state import Duty
from benchctl.errors import Refused


class GateOn(Gate):
    key = "gate_on"

    def bias(self, voltage: float) -> None:
        if not any(outlet.duty == Duty.GATE for outlet in self._circuit.live.values()):
            raise Refused(f"{self.name} may not come on before the gate driver's off rail")
        super().bias(voltage)
