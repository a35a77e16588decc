"""Asks each instrument how it is. It sends queries alone: no setting, reset or device clear."""

import re
from collections.abc import Callable, Iterator
from contextlib import closing, suppress
from dataclasses import dataclass, field
from typing import TypeVar

from benchctl import plugins
from benchctl.bench.description import BenchDescription, InstrumentEntry
from benchctl.bench.driver import Driver
from benchctl.bench.instrument import Instrument
from benchctl.bench.links.link import Link
from benchctl.bench.links.needs import TERMINATORS
from benchctl.bench.links.wire import Manager, gpib_board, is_serial, is_stream
from benchctl.bench.loading import make_driver
from benchctl.bench.rack import Rack
from benchctl.bench.safe_state import Outlet
from benchctl.clock import Clock
from benchctl.errors import Fault, InputError, InstrumentError, LinkLost, UnsafeBench

NEEDS_ATTENTION = 1
_PATIENCE = 2.0  # any instrument can say what it is within this time
_GUESS_PATIENCE = 0.5
_WHO_ARE_YOU = (("*IDN?",), ("ID?",), ("X", "U0X"))
_NUMBERED = re.compile(r"[^,]*,[^,]*,[^,]*[1-9][^,]*,[^,]*")  # with a serial number other than 0

T = TypeVar("T")


@dataclass
class Diagnosis:
    """``identity`` is set if the driver accepts it. ``exit_code`` is that of the worst problem."""

    driver: str
    address: str
    reachable: bool = False
    identity: str | None = None
    errors: list[str] = field(default_factory=list)
    outputs_on: list[str] = field(default_factory=list)
    interlocks: list[str] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)
    exit_code: int = 0

    def add(self, problem: str, exit_code: int = NEEDS_ATTENTION) -> None:
        self.problems.append(problem)
        self.exit_code = max(self.exit_code, exit_code)


def examine(bench: BenchDescription, manager: Manager, clock: Clock) -> dict[str, Diagnosis]:
    with closing(Rack(bench, manager, clock)) as rack:
        outlets = rack.outlets(None)
        found = {
            name: _Examination(bench, manager, clock, instrument).carry_out(
                [own for own in outlets if own.instrument is instrument]
            )
            for name, instrument in rack.instruments.items()
        }
    if not rack.is_simulated:
        _find_doubles(found)
    return found


def _find_doubles(found: dict[str, Diagnosis]) -> None:
    """One instrument on two links would have the gate and the drain on one output."""
    owners: dict[str, str] = {}
    for name, own in found.items():
        identity = own.identity or ""
        if _NUMBERED.fullmatch(identity) and (owner := owners.setdefault(identity, name)) != name:
            own.add(f"has the serial number of {owner}; list an instrument once, at one address")


def drivers_for(identity: str) -> list[tuple[str, str]]:
    """The drivers and models that an identity names best. Some leave out a model's last letter."""
    named = ",".join(identity.upper().split(",")[:2])  # a serial number could pass for a model
    scores = {
        (driver, model): len(spelling)
        for driver, model in _installed_models()
        for spelling in (model.upper().rstrip("ABC"), model.upper())
        if len(spelling) > 2 and spelling in named
    }
    return [own for own, score in scores.items() if score == max(scores.values())]


def _installed_models() -> Iterator[tuple[str, str]]:
    for name in plugins.module_names("drivers"):
        with suppress(InputError):  # a lab's broken driver, which this bench does not use
            driver = plugins.load_class("drivers", name, Driver)  # type: ignore[type-abstract]
            yield from ((name, model) for model in driver.models)


class _Examination:
    def __init__(
        self, bench: BenchDescription, manager: Manager, clock: Clock, instrument: Instrument
    ) -> None:
        self._bench, self._manager, self._clock = bench, manager, clock
        self._instrument = instrument
        self._entry = entry = bench.instruments[instrument.link.name]
        self._found = Diagnosis(entry.driver, entry.address)
        self._if_unknown = Fault.exit_code

    def carry_out(self, outlets: list[Outlet]) -> Diagnosis:
        found, instrument = self._found, self._instrument
        if outlets:
            self._if_unknown = UnsafeBench.exit_code
        self._clock.poll()
        try:
            _identify(instrument, _PATIENCE)
        except InstrumentError as error:
            instrument.link.close()
            found.add(self._explain(error), self._if_unknown)
            return found
        found.reachable, found.identity = True, instrument.identity
        found.errors = self._ask(instrument.driver.errors) or []
        found.outputs_on = [own.name for own in outlets if self._ask(own.source.was_left_on)]
        found.interlocks = self._ask(instrument.driver.interlocks) or []
        if found.errors:
            found.add(
                f"had queued {'; '.join(found.errors)}; the queue is empty now, so if they come "
                "back, look for another program that uses it"
            )
        for name in found.outputs_on:
            found.add(f"{name} is ON; switch off with `benchctl safe`", UnsafeBench.exit_code)
        for interlock in found.interlocks:
            found.add(interlock)
        return found

    def _ask(self, question: Callable[[], T]) -> T | None:
        try:
            return question()
        except InstrumentError as error:
            self._found.add(self._instrument.link.unsigned(error), self._if_unknown)
            return None

    def _explain(self, error: InstrumentError) -> str:
        link = self._instrument.link
        text = link.unsigned(error)
        if not isinstance(error, LinkLost):
            self._found.reachable = True
            return text + self._better_driver(link.last_reply or "")
        if not isinstance(error.__cause__, TimeoutError):
            is_ours = "check its power" in text
            return f"{text.rpartition('; ')[0]}; {self._where_to_look()}" if is_ours else text
        if terminator := self._other_terminator():
            self._found.reachable = True
            return f"answers only to {terminator}; write 'terminator: {terminator}' in its entry"
        if identity := self._identity_in_another_language():
            self._found.reachable = True
            said = f"ignores its driver, but says that it is {identity[:80]!a}; correct its address"
            return said + self._better_driver(identity)
        return f"does not answer; {self._where_to_look()}"

    def _better_driver(self, identity: str) -> str:
        matches = drivers_for(identity)
        if not matches or (self._entry.driver, self._instrument.driver.model) in matches:
            return ""
        return ". That would be " + " or ".join(f"'driver: {d}, model: {m}'" for d, m in matches)

    def _other_terminator(self) -> str | None:
        if not is_stream(self._entry.address):
            return None
        # Twice each, as the first message only ends the one that the instrument still holds.
        for name in (own for own in TERMINATORS for _ in range(2)):
            entry = self._entry.model_copy(update={"terminator": name})
            with closing(self._link(entry)) as link, suppress(InstrumentError):
                _identify(Instrument(make_driver(entry), link, self._clock), _GUESS_PATIENCE)
                return name
        return None

    def _identity_in_another_language(self) -> str | None:
        with closing(self._link(self._entry)) as link, link.timeout(_GUESS_PATIENCE):
            link.adapt(self._instrument.driver.link_needs, self._clock)
            for *preamble, query in _WHO_ARE_YOU:
                with suppress(InstrumentError):
                    for message in preamble:
                        link.write(message)
                    return link.query(query)
        return None

    def _link(self, entry: InstrumentEntry) -> Link:
        link = Link(self._instrument.link.name, entry, self._manager)
        link.may_clear = False
        return link

    def _where_to_look(self) -> str:
        address = self._entry.address.upper()
        if gpib_board(address):
            return "check its power, its cable, and the GPIB address on its front panel"
        if is_serial(address):
            return (
                "check its power, the port's name, the cable (straight or null-modem), and that "
                "'serial' in its entry is as on its front panel"
            )
        if address.startswith("TCPIP"):
            return "check its power, its host name and port, and that no other program holds it"
        return "check its power, its cable, and the numbers in its address"


def _identify(instrument: Instrument, patience: float) -> None:
    instrument.link.may_clear = False  # whatever is really there, a clear could switch it off
    with instrument.link.timeout(patience):
        instrument.identify()
