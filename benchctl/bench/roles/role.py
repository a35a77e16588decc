"""What all roles share."""

from dataclasses import dataclass, field
from typing import ClassVar, Generic, TypeVar

from benchctl.bench.capabilities import Reading, Source, VoltageSource
from benchctl.bench.gate import Level, SafetyGate, Terminal, envelope_objection
from benchctl.bench.safe_state import Duty, Outlet
from benchctl.clock import Clock
from benchctl.errors import Refused

Channel = TypeVar("Channel")
SourceChannel = TypeVar("SourceChannel", bound=Source)
VoltageChannel = TypeVar("VoltageChannel", bound=VoltageSource)


@dataclass
class Circuit:
    """What the roles of one step have in common."""

    gate: SafetyGate
    clock: Clock
    live: dict[str, Outlet] = field(default_factory=dict)


class Role(Generic[Channel]):
    needs: ClassVar[type]
    terminal: ClassVar[Terminal] = "drain"
    pulsed: ClassVar[bool] = False

    def __init__(self, name: str, channel: Channel, circuit: Circuit) -> None:
        self.name = name
        self._channel = channel
        self._circuit = circuit

    @classmethod
    def level(cls, unit: str, value: float) -> Level:
        return Level(cls.terminal, unit, value, cls.pulsed)


class SourceRole(Role[SourceChannel]):
    def _admit(self, voltage: float, current: float) -> None:
        """The only way to a driver's levels. It also books the source for switching off."""
        circuit = self._circuit
        circuit.gate.admit(self.level("V", voltage), self.level("A", current))
        if objection := envelope_objection(self.name, self._channel, voltage, current):
            raise Refused(objection)
        if self.name in circuit.live:
            return
        duty = Duty.GATE if self.terminal == "gate" else Duty.POWER
        gate_is_held = any(outlet.duty == Duty.GATE for outlet in circuit.live.values())
        if duty == Duty.POWER and circuit.gate.kind != "diode" and not gate_is_held:
            raise Refused(f"{self.name} may not drive the drain before the gate is biased")
        circuit.live[self.name] = Outlet(self.name, duty, self._channel)


class VoltageRole(SourceRole[VoltageChannel]):
    _current_limit: float | None = None

    def set_voltage(self, voltage: float, current_limit: float) -> None:
        self._circuit.clock.poll()
        self._admit(voltage, current_limit)
        if current_limit == self._current_limit:
            self._channel.adjust(voltage)
        else:
            self._channel.apply(voltage, current_limit)
            self._current_limit = current_limit

    def read(self) -> Reading:
        return self._channel.read()
