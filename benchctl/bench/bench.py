"""The open bench. Between steps nothing is live but the heater."""

from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, Protocol

from benchctl.bench.description import BenchDescription
from benchctl.bench.fixtures import AT_REST
from benchctl.bench.gate import SafetyGate
from benchctl.bench.heater import HeaterLoop
from benchctl.bench.links.wire import Manager
from benchctl.bench.operator import Operator, Prompt
from benchctl.bench.rack import Rack
from benchctl.bench.roles import ROLES
from benchctl.bench.roles.fixture import FIXTURE, Fixture
from benchctl.bench.roles.heater import HEATER, Heater
from benchctl.bench.roles.role import Circuit, Role
from benchctl.bench.router import Router
from benchctl.bench.safe_state import Descent, Outlet, bleed_down, take_down
from benchctl.clock import Clock, Situation
from benchctl.errors import BenchFault, Fault, LinkLost, Refused

RECOVERY_TIMEOUT = 120.0  # long enough for an instrument to restart
_RECOVERY_PERIOD = 5.0


class Log(Protocol):
    def event(self, kind: str, text: str) -> None: ...

    def instrument(self, name: str, identity: str, settings: Mapping[str, object]) -> None: ...


class Bench:
    """``device_relays`` stay closed with every setup, to select one of several devices."""

    def __init__(
        self,
        description: BenchDescription,
        manager: Manager,
        clock: Clock,
        operator: Operator,
        log: Log,
        device_relays: Mapping[str, Collection[int]] = {},
    ) -> None:
        self.description = description
        self.heater: HeaterLoop | None = None
        self._clock = clock
        self._operator = operator
        self._log = log
        self._rack = Rack(description, manager, clock)
        self._live: dict[str, Outlet] = {}
        self._in_doubt = False
        self._last_situation = Situation()
        self._descent: Descent | None = None  # taken after a fault, and not yet reported
        self._router = Router(
            description, self._rack.switches, self._go_cold, self.ask, log.event, device_relays
        )

    @property
    def identities(self) -> Mapping[str, str]:
        return {name: own.identity for name, own in self._rack.instruments.items() if own.identity}

    def open(self, on_heater_sample: Callable[[float, float], None]) -> None:
        """Identify everything, take down whatever was left on, and only then reset."""
        self._clock.heartbeat.situation = self._situation
        self._rack.identify()
        outlets = self._rack.outlets(None)
        left_on = [outlet.name for outlet in outlets if outlet.source.was_left_on()]
        self._in_doubt = bool(left_on)
        if doubts := take_down(outlets, self._clock).doubts:
            raise BenchFault(doubts[0])
        self._in_doubt = False
        if left_on:
            self._log.event("found_on", f"switched off in order: {', '.join(left_on)}")
        for name, instrument in self._rack.instruments.items():
            self._log.instrument(name, self.identities[name], instrument.reset())
        if entry := self.description.heater:
            thermostat, room = self._rack.thermostat(entry), self.description.room
            self.heater = HeaterLoop(entry, thermostat, self._clock, room, on_heater_sample)
            self.heater.restore(None)

    def state(self) -> dict[str, Any]:
        """What outlasts a step, as plain JSON."""
        return {"heater": self.heater and self.heater.state(), "operator": self._router.state()}

    def restore(self, state: Mapping[str, Any]) -> None:
        """After ``open``. It returns once the heater has settled at its target again."""
        self._router.restore(state["operator"])
        if self.heater:
            self.heater.restore(state["heater"])

    def recover(self) -> None:
        """After ``LinkLost``, back to how things stand between steps, by way of the safe state.

        It raises ``LinkLost`` if a link is lost anew, and may then be called again.
        """
        trouble: str | None = None

        def is_back() -> bool:
            nonlocal trouble
            trouble = next(iter(self.make_safe().doubts), None)
            if trouble is None:
                try:
                    self._rack.identify()
                except LinkLost as error:
                    trouble = str(error)
            return trouble is None

        if not self._clock.wait_until(is_back, RECOVERY_TIMEOUT, _RECOVERY_PERIOD):
            raise BenchFault(f"the link did not come back within {RECOVERY_TIMEOUT:g} s: {trouble}")
        for instrument in self._rack.instruments.values():
            instrument.reset()
        if self.heater:
            self.heater.restore(self.heater.state())
        self._router.reselect()

    @contextmanager
    def roles(
        self, setup: str | None, gate: SafetyGate, wanted: Collection[str]
    ) -> Iterator[dict[str, Role[Any]]]:
        """Select a setup and lend its roles. What they switch on is switched off afterwards.

        After an error, call ``make_safe`` or ``recover``.
        """
        self._descent = None
        if setup is None:  # the heater still warms whatever the device was put in
            gate = gate.on_setup(self.description, self._router.hand_wired)
        elif self.heater and (objection := gate.heat_objection(setup, self.heater.target)):
            raise Refused(objection)
        fixture = self.description.fixture_of(setup)
        circuit = Circuit(gate, self._clock, fixture, self._live, self._router.positions)
        roles = circuit.roles
        try:
            if setup is not None:
                self._rack.verify_not_restarted(setup)
                if self.heater:
                    self.heater.verify_idle()
                self._router.select(setup)
                if FIXTURE not in wanted:
                    self._router.put("load", AT_REST["load"])
                for role, port in self.description.setups[setup].roles.items():
                    roles[role] = ROLES[role](str(port), self._rack.channel(port), circuit)
                roles[FIXTURE] = Fixture(setup, self._router, circuit)
            if self.heater:
                roles[HEATER] = Heater(HEATER, self.heater, circuit)
            yield roles
        except LinkLost:
            raise
        except Fault:
            # A restart shows as some other fault. It is asked about only once all is off.
            self._descent = self.make_safe()
            if not self._descent.doubts:
                self._rack.verify_not_restarted(setup)
            raise
        self._go_cold()
        if setup is not None:
            self._rack.verify_not_restarted(setup)

    def ask(self, prompt: Prompt) -> None:
        if self._live:
            raise Refused(f"no hands in the fixture while {', '.join(self._live)} may be live")
        if self.heater and (warning := self.heater.warning()):
            prompt = replace(prompt, text=f"{prompt.text}\n{warning}")
        self._log.event("prompt", prompt.text)
        self._operator.ask(prompt)
        self._log.event("prompt_answered", prompt.text)

    def make_safe(self) -> Descent:
        """Raises nothing, and cannot be interrupted."""
        if self.heater:
            self.heater.stop_regulating()
        descent, self._descent = self._descent or self._rack.make_safe(self._router.setup), None
        self._in_doubt = bool(descent.doubts)
        if not descent.doubts:
            self._live.clear()
        return descent

    def close(self) -> None:
        """What follows, such as publishing, may take its time without seeming to hang."""
        self._rack.close()
        last = Situation(energised=False, setup=self._router.setup)
        self._clock.heartbeat.situation = lambda: last
        self._clock.heartbeat.beat()

    def _situation(self) -> Situation:
        heating = self.heater is not None and self.heater.target is not None
        now = bool(self._live) or heating or self._in_doubt, self._router.setup
        if now != self._last_situation:  # this is called for every message, so none is made anew
            self._last_situation = Situation(*now)
        return self._last_situation

    def _go_cold(self) -> None:
        bleed_down(list(self._live.values()), self._clock)
        doubts = take_down(list(self._live.values()), self._clock).doubts
        if not doubts:
            self._live.clear()
            self._clock.heartbeat.beat()
        # A second attempt may have got through, but to an instrument that has lost its settings.
        for instrument in self._rack.instruments.values():
            if instrument.link.loss:
                raise instrument.link.loss
        if doubts:
            raise BenchFault(doubts[0])
