"""An SMU channel, across the device or on its gate."""

from collections.abc import Sequence

from benchctl.bench.capabilities.source import SmuChannel
from benchctl.bench.capabilities.timed_source import (
    PulsedSource,
    PulseTiming,
    PulseTrain,
    Record,
    Sampler,
)
from benchctl.bench.gate import Level
from benchctl.bench.roles.role import SourceRole, VoltageRole
from benchctl.errors import Refused
from benchctl.units import format_quantity

_BIAS_CURRENT_LIMIT = 10e-3
_BIAS_TIMEOUT = 2.0


class Pulser(SourceRole[PulseTrain]):
    """An SMU while it pulses: the pulsed ratings hold, and the envelope of its timing."""

    pulsed = True

    def fire(self, voltages: Sequence[float], current_limit: float) -> Record:
        for voltage in (*sorted(voltages, key=abs, reverse=True), 0.0):
            self._admit(voltage, current_limit)
        return self._channel.fire(voltages, current_limit)


def sampling_objection(name: str, channel: object, interval: float) -> str | None:
    if not isinstance(channel, Sampler):
        return f"{name} cannot take readings on its own timer; use an SMU that can"
    if interval < channel.shortest_interval:
        shortest = format_quantity(channel.shortest_interval, "s")
        return f"{name} reads at most once in {shortest}; ask for a longer interval"
    return None


def cannot_pulse(name: str) -> str:
    return f"{name} cannot pulse; use an SMU that can"


class Smu(VoltageRole[SmuChannel]):
    key = "smu"
    needs = SmuChannel

    def sense_remotely(self, four_wire: bool) -> None:
        self._channel.sense_remotely(four_wire)

    def pulse(self, voltages: Sequence[float], current_limit: float, timing: PulseTiming) -> Record:
        """One pulse from 0 V to each voltage. A lower limit gives a finer range."""
        if not isinstance(self._channel, PulsedSource):
            raise Refused(cannot_pulse(self.name))
        self._circuit.clock.poll()
        self._current_limit = None
        pulser = Pulser(self.name, self._channel.pulses(timing), self._circuit)
        return pulser.fire(voltages, current_limit)

    def sample(self, voltage: float, current_limit: float, interval: float, count: int) -> Record:
        """Go to the voltage at once, and stay there. No periodic work comes before that."""
        if objection := sampling_objection(self.name, self._channel, interval):
            raise Refused(objection)
        assert isinstance(self._channel, Sampler)
        self._admit(voltage, current_limit)
        self._current_limit = None
        return self._channel.sample(voltage, current_limit, interval, count)

    def rated_temperature(self) -> float:
        """The most that the gate allows the device, for a step that finds its junction's."""
        return self._circuit.gate.bound(Level("case", "K", 1.0)).magnitude


class Gate(Smu):
    """It has no way to switch off: the bench does that, after the drain."""

    key = "gate"
    terminal = "gate"

    def bias(self, voltage: float) -> None:
        """Hold the gate at this voltage, and return once it is measured there."""
        allowed = self._circuit.gate.bound(self.level("A", 1.0)).magnitude
        self.set_voltage(voltage, min(_BIAS_CURRENT_LIMIT, allowed))
        timeout = _BIAS_TIMEOUT + self._circuit.settling
        self._await_voltage(voltage, timeout, "the gate")
        self._circuit.clock.sleep(self._circuit.settling)

    def _tolerance(self, voltage: float) -> float:
        return 0.1 + 0.01 * abs(voltage)
