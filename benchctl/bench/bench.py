"""The open bench. Between steps nothing is live but the heater."""

from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Protocol

from benchctl.bench.capabilities.source import PowerSupply, Source
from benchctl.bench.capabilities.switch import Switch
from benchctl.bench.capabilities.thermometer import Thermometer
from benchctl.bench.description import BenchDescription, Port
from benchctl.bench.fixtures import AT_REST
from benchctl.bench.gate import SafetyGate
from benchctl.bench.heater import HeaterLoop
from benchctl.bench.link import Link
from benchctl.bench.loading import make_driver
from benchctl.bench.operator import Operator, Prompt
from benchctl.bench.roles import ROLES
from benchctl.bench.roles.fixture import FIXTURE, Fixture
from benchctl.bench.roles.heater import HEATER, Heater
from benchctl.bench.roles.role import Circuit, Role
from benchctl.bench.router import Router
from benchctl.bench.safe_state import Descent, Duty, Outlet, bleeding_time, take_down
from benchctl.clock import Clock
from benchctl.errors import Fault, InstrumentError, Refused
from benchctl.units import ZERO_CELSIUS, format_quantity

if TYPE_CHECKING:
    from pyvisa import ResourceManager

_TOO_HOT_TO_TOUCH = ZERO_CELSIUS + 50


class Log(Protocol):
    def event(self, kind: str, text: str) -> None: ...

    def instrument(self, name: str, identity: str, settings: Mapping[str, object]) -> None: ...


class Bench:
    def __init__(
        self,
        description: BenchDescription,
        manager: "ResourceManager",
        clock: Clock,
        operator: Operator,
        log: Log,
    ) -> None:
        self.description = description
        self.heater: HeaterLoop | None = None
        self._clock = clock
        self._operator = operator
        self._log = log
        entries = description.instruments
        self._drivers = {name: make_driver(entry) for name, entry in entries.items()}
        self._links = {name: Link(name, entry.address, manager) for name, entry in entries.items()}
        self._identities: dict[str, str] = {}
        self._live: dict[str, Outlet] = {}
        switches = {name: own for name, own in self._drivers.items() if isinstance(own, Switch)}
        self._router = Router(description, switches, self._go_cold, self.ask, log.event)

    def open(self, on_heater_sample: Callable[[float, float], None]) -> None:
        """Identify everything, take down whatever was left on, and only then reset."""
        failures = []
        for name, driver in self._drivers.items():
            try:
                self._identities[name] = driver.connect(self._links[name], self._clock)
            except InstrumentError as error:
                failures.append(str(error))
        if failures:
            raise InstrumentError("\n".join(failures))
        outlets = self._outlets()
        left_on = [outlet.name for outlet in outlets if outlet.source and outlet.source.is_on()]
        self._take_down(outlets)
        if left_on:
            self._log.event("found_on", f"switched off in order: {', '.join(left_on)}")
        for name, driver in self._drivers.items():
            self._log.instrument(name, self._identities[name], driver.reset())
        if entry := self.description.heater:
            supply, thermometer = self._channel(entry.supply), self._channel(entry.thermometer)
            assert isinstance(supply, PowerSupply)
            assert isinstance(thermometer, Thermometer)
            room = self.description.room
            self.heater = HeaterLoop(
                entry, supply, thermometer, self._clock, room, on_heater_sample
            )

    @contextmanager
    def roles(
        self, setup: str | None, gate: SafetyGate, wanted: Collection[str]
    ) -> Iterator[dict[str, Role[Any]]]:
        """Select a setup and lend its roles. What they switch on is switched off afterwards.

        After an error that is left to ``make_safe``.
        """
        fixture = self.description.fixture_of(setup)
        circuit = Circuit(gate, self._clock, fixture, self._live, self._router.positions)
        roles: dict[str, Role[Any]] = {}
        if setup is not None:
            if self.heater:
                self.heater.verify_idle()
            self._router.select(setup)
            if FIXTURE not in wanted:
                self._router.put("load", AT_REST["load"])
            for role, port in self.description.setups[setup].roles.items():
                roles[role] = ROLES[role](str(port), self._channel(port), circuit)
            roles[FIXTURE] = Fixture(setup, self._router, circuit)
        if self.heater:
            roles[HEATER] = Heater(HEATER, self.heater, circuit)
        yield roles
        self._go_cold()

    def ask(self, prompt: Prompt) -> None:
        if self._live:
            raise Refused(f"no hands in the fixture while {', '.join(self._live)} may be live")
        if self.heater and (temperature := self.heater.temperature()) > _TOO_HOT_TO_TOUCH:
            warning = f"The fixture is HOT: {format_quantity(temperature, 'K', 3)}."
            prompt = replace(prompt, text=f"{prompt.text}\n{warning}")
        self._log.event("prompt", prompt.text)
        self._operator.ask(prompt)
        self._log.event("prompt_answered", prompt.text)

    def make_safe(self) -> Descent:
        """Raises nothing, and cannot be interrupted."""
        descent = take_down(self._outlets(), self._clock)
        if not descent.doubts:
            with self._clock.undisturbed():
                for name, switch in self._switches().items():
                    try:
                        switch.close_only(())
                        descent.done.append(f"{name} is open")
                    except Exception as error:  # with every source off, a closed relay is safe
                        descent.done.append(f"{name} was left as it is: {error}")
        return descent

    def close(self) -> None:
        for link in self._links.values():
            link.close()

    def _channel(self, port: Port) -> object:
        return self._drivers[port.instrument].channels[port.channel]

    def _switches(self) -> dict[str, Switch]:
        reached = ((name, self._drivers[name]) for name in self._identities)
        return {name: driver for name, driver in reached if isinstance(driver, Switch)}

    def _go_cold(self) -> None:
        self._take_down(list(self._live.values()))
        self._live.clear()

    def _take_down(self, outlets: list[Outlet]) -> None:
        if doubts := take_down(outlets, self._clock).doubts:
            raise Fault(doubts[0])

    def _outlets(self) -> list[Outlet]:
        return [
            self._outlet(port, channel if reached else None)
            for name, driver in self._drivers.items()
            for index, channel in driver.channels.items()
            if isinstance(channel, Source)
            for port, reached in [(Port(name, index), name in self._identities)]
        ]

    def _outlet(self, port: Port, source: Source | None) -> Outlet:
        setups = self.description.setups
        wired = (name for name, setup in setups.items() if port in setup.roles.values())
        fixtures = list(filter(None, map(self.description.fixture_of, wired)))
        lag = max((fixture.settling for fixture in fixtures), default=0.0)
        bleeding = max(map(bleeding_time, fixtures), default=0.0)
        return Outlet(str(port), self._duty(port), source, lag, bleeding)

    def _duty(self, port: Port) -> Duty:
        if str(port) in self._live:
            return self._live[str(port)].duty
        if self.description.heater and port == self.description.heater.supply:
            return Duty.HEATER
        terminals = {
            ROLES[role].terminal
            for setup in self.description.setups.values()
            for role, wired in setup.roles.items()
            if wired == port
        }
        if "gate" not in terminals:
            return Duty.POWER
        return Duty.GATE if terminals == {"gate"} else Duty.GATE_OR_POWER
