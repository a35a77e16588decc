"""What all roles share."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, ClassVar, Generic, TypeVar

from benchctl.bench.capabilities.source import Reading, Source, VoltageSource
from benchctl.bench.description import SetupEntry
from benchctl.bench.fixtures import AT_REST, Fixture, SwitchingFixture
from benchctl.bench.gate import Level, SafetyGate, Terminal, envelope_objection
from benchctl.bench.roles.switching_board import partner_objection
from benchctl.bench.safe_state import Duty, Outlet, bleeding_time
from benchctl.clock import Clock
from benchctl.errors import Fault, Refused
from benchctl.units import format_quantity

Channel = TypeVar("Channel")
SourceChannel = TypeVar("SourceChannel", bound=Source)
VoltageChannel = TypeVar("VoltageChannel", bound=VoltageSource)


@dataclass
class Circuit:
    """What the roles of one step have in common."""

    gate: SafetyGate
    clock: Clock
    fixture: Fixture | None
    live: dict[str, Outlet]
    positions: Mapping[str, str]
    roles: "dict[str, Role[Any]]" = field(default_factory=dict)  # by key

    @property
    def settling(self) -> float:
        return self.fixture.settling if self.fixture else 0.0

    @property
    def board(self) -> SwitchingFixture:
        """The fixture, for a role that can only be on a switching board."""
        assert isinstance(self.fixture, SwitchingFixture)
        return self.fixture

    @property
    def gate_is_held(self) -> bool:
        return any(outlet.duty == Duty.GATE for outlet in self.live.values())


class Role(Generic[Channel]):
    """``key`` is its name in a setup, which says how the instrument is wired."""

    key: ClassVar[str]
    needs: ClassVar[type]
    least_channels: ClassVar[int] = 1  # of its instrument
    terminal: ClassVar[Terminal] = "drain"
    pulsed: ClassVar[bool] = False

    def __init__(self, name: str, channel: Channel, circuit: Circuit) -> None:
        self.name = name
        self._channel = channel
        self._circuit = circuit

    @classmethod
    def level(cls, unit: str, value: float) -> Level:
        return Level(cls.terminal, unit, value, cls.pulsed)

    @classmethod
    def setup_objection(cls, setup: SetupEntry, fixture: Fixture | None) -> str | None:
        """What a setup with this role lacks, such as "needs a fixture of type network"."""
        return None


class SourceRole(Role[SourceChannel]):
    def _admit(self, voltage: float, current: float) -> None:
        """The only way to a driver's levels. It also books the source for switching off."""
        circuit = self._circuit
        (least_v, most_v), (least_i, most_i) = self._spans
        if not (least_v <= voltage <= most_v and least_i <= current <= most_i):
            circuit.gate.admit(self.level("V", voltage), self.level("A", current))
        if objection := (
            (circuit.fixture and partner_objection(circuit.fixture, self.level("V", voltage)))
            or envelope_objection(self.name, self._channel, voltage, current)
        ):
            raise Refused(objection)
        if self.name not in circuit.live:
            self._book()

    @cached_property
    def _spans(self) -> list[tuple[float, float]]:
        """The gate's bounds on volts and on amperes, which hold for the whole step."""
        bound = self._circuit.gate.bound
        return [
            (-bound(self.level(unit, -1.0)).magnitude, bound(self.level(unit, 1.0)).magnitude)
            for unit in "VA"
        ]

    def _book(self) -> None:
        circuit = self._circuit
        if (load := circuit.positions["load"]) != AT_REST["load"]:
            raise Refused(f"{self.name} may not be switched on with the {load} in the fixture")
        duty = Duty.GATE if self.terminal == "gate" else Duty.POWER
        if duty == Duty.POWER and circuit.gate.kind != "diode" and not circuit.gate_is_held:
            raise Refused(f"{self.name} may not drive the drain before the gate is biased")
        circuit.live[self.name] = Outlet(
            self.name, duty, self._channel, circuit.settling, bleeding_time(circuit.fixture)
        )


class VoltageRole(SourceRole[VoltageChannel]):
    _current_limit: float | None = None

    def set_voltage(self, voltage: float, current_limit: float) -> None:
        self._circuit.clock.poll()
        is_on = self.name in self._circuit.live
        self._admit(voltage, current_limit)
        if is_on and current_limit == self._current_limit:
            self._channel.adjust(voltage)
        else:
            self._channel.apply(voltage, current_limit)
            self._current_limit = current_limit

    def read(self) -> Reading:
        return self._channel.read()

    def _tolerance(self, voltage: float) -> float:
        """How far a reading may lie from a voltage that has been reached."""
        return self._channel.meter_error + 0.002 * abs(voltage)

    def _await_voltage(self, voltage: float, timeout: float, load: str) -> None:
        def holds() -> bool:
            reading = self.read()
            return not reading.flag and abs(reading.voltage - voltage) < self._tolerance(voltage)

        if not self._circuit.clock.wait_until(holds, timeout, period=0.05):
            reading = self.read()
            raise Fault(
                f"{load} does not hold {voltage:g} V: {self.name} reads {reading.voltage:.3g} V "
                f"and {format_quantity(reading.current, 'A', 3)}; check the wiring and the device"
            )
