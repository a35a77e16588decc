"""A gate driver's on rail. Its off rail is the role ``gate``."""

from benchctl.bench.roles.smu import Gate
from benchctl.errors import Refused


class GateOn(Gate):
    key = "gate_on"

    def bias(self, voltage: float) -> None:
        if not self._circuit.gate_is_held:
            raise Refused(f"{self.name} may not come on before the gate driver's off rail")
        super().bias(voltage)
