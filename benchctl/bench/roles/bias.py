"""A source that holds the device off through the fixture's bias network."""

import math

from benchctl.bench.capabilities.source import VoltageSource
from benchctl.bench.description import SetupEntry
from benchctl.bench.fixtures import Fixture
from benchctl.bench.roles.role import VoltageRole
from benchctl.errors import Refused

RAMP_RATE = 50.0  # volts a second
_RAMP_PERIOD = 0.2
_CURRENT_LIMIT = 0.02  # two steps of a 1200 V supply's setting
_TIMEOUT = 15.0  # a supply falls slowly


class Bias(VoltageRole[VoltageSource]):
    """Positive on a drain or a cathode."""

    key = "bias"
    needs = VoltageSource
    terminal = "blocking"
    _level = 0.0

    @classmethod
    def setup_objection(cls, setup: SetupEntry, fixture: Fixture | None) -> str | None:
        if fixture is None or fixture.limits.voltage is None:
            return "needs a fixture whose 'limits' give the voltage that it keeps off the analyser"
        return None

    def ramp_to(self, voltage: float) -> None:
        """Return once the source is measured there and the bias network has settled."""
        circuit = self._circuit
        if voltage < 0:
            raise Refused(f"{self.name} can only hold the device off, so not at {voltage:g} V")
        circuit.gate.admit(self.level("V", voltage))
        limit = min(_CURRENT_LIMIT, circuit.gate.bound(self.level("A", 1.0)).magnitude)
        start = self._level if self.name in circuit.live else 0.0
        steps = max(math.ceil(abs(voltage - start) / (RAMP_RATE * _RAMP_PERIOD)), 1)
        for index in range(1, steps + 1):
            self._level = start + (voltage - start) * index / steps
            self.set_voltage(self._level, limit)
            if index < steps:
                circuit.clock.sleep(_RAMP_PERIOD)
        self._await_voltage(voltage, _TIMEOUT, "the device")
        circuit.clock.sleep(circuit.settling)
