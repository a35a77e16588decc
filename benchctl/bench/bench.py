"""The open bench. Between steps nothing is live but the heater."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, Protocol

from benchctl.bench.capabilities import PowerSupply, Source, Switch, Thermometer
from benchctl.bench.description import BenchDescription, Port
from benchctl.bench.gate import SafetyGate
from benchctl.bench.heater import HeaterLoop
from benchctl.bench.link import Link
from benchctl.bench.loading import make_driver
from benchctl.bench.operator import Operator, Prompt
from benchctl.bench.roles import HEATER, ROLES, Heater
from benchctl.bench.roles.role import Circuit, Role
from benchctl.bench.safe_state import Descent, Duty, Outlet, take_down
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
        self._selected: str | None = None
        self._live: dict[str, Outlet] = {}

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
    def roles(self, setup: str | None, gate: SafetyGate) -> Iterator[dict[str, Role[Any]]]:
        """Select a setup and lend its roles. What they switch on is switched off afterwards.

        After an error that is left to ``make_safe``.
        """
        if setup is not None:
            self._select(setup)
        circuit = Circuit(gate, self._clock, self._live)
        ports = self.description.setups[setup].roles if setup is not None else {}
        roles = {
            role: ROLES[role](str(port), self._channel(port), circuit)
            for role, port in ports.items()
        }
        if self.heater:
            roles[HEATER] = Heater(HEATER, self.heater, circuit)
        yield roles
        self._take_down(list(self._live.values()))
        self._live.clear()

    def ask(self, prompt: Prompt) -> None:
        if self._live:
            raise Refused(f"no hands in the fixture while {', '.join(self._live)} may be live")
        if self.heater and (temperature := self.heater.temperature()) > _TOO_HOT_TO_TOUCH:
            warning = f"The fixture is HOT: {format_quantity(temperature, 'K', 3)}."
            prompt = Prompt(f"{prompt.text}\n{warning}", prompt.setup)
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

    def _select(self, name: str) -> None:
        if name == self._selected:
            return
        setup = self.description.setups[name]
        self._selected = None
        # Every switch opens before any closes, so that two setups never meet.
        for switch in self._switches().values():
            switch.close_only(())
        if setup.ask:
            self.ask(Prompt(setup.ask, name))
        for instrument, relays in setup.select.items():
            self._switches()[instrument].close_only(relays)
        self._selected = name
        self._log.event("setup", name)

    def _take_down(self, outlets: list[Outlet]) -> None:
        if doubts := take_down(outlets, self._clock).doubts:
            raise Fault(doubts[0])

    def _outlets(self) -> list[Outlet]:
        return [
            Outlet(str(port), self._duty(port), channel if name in self._identities else None)
            for name, driver in self._drivers.items()
            for index, channel in driver.channels.items()
            if isinstance(channel, Source)
            for port in [Port(name, index)]
        ]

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
