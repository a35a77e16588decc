"""IEEE 488.2: declared commands, their replies, the common commands and the status byte."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache, partial
from typing import ClassVar

from .instrument import Instrument, Rejected, Step, WhenDone
from .scpi_commands import Command, Controls, Setting, command
from .scpi_data import (
    QUERY_INTERRUPTED,
    SUFFIX_OUT_OF_RANGE,
    TRIGGER_IGNORED,
    UNDEFINED_HEADER,
    Integer,
)
from .syntax import header_and_data, split

INFINITY, NOT_A_NUMBER = 9.9e37, 9.91e37
_OPERATION_COMPLETE, _POWER_ON = 1, 128
_READY = (str, WhenDone)  # answers that need no formatting
_EVENT_BY_ERROR_CLASS = {1: 32, 2: 16, 3: 8, 4: 4}


@lru_cache(maxsize=4096)
def _find(
    commands: Callable[[], list[Command]], path: str
) -> tuple[Command, int, tuple[str, ...]] | None:
    for candidate in commands():
        if found := candidate.header.match(path):
            return candidate, *found
    return None


class Ieee488Instrument(Instrument, Controls):
    """An error, given by its SCPI code, only sets its bit of the standard event register."""

    IDENTITY: ClassVar[str]  # may name the {model}
    NUMBER_FORMAT: ClassVar[str] = "+.8E"
    INTEGER_FORMAT: ClassVar[str] = "+d"

    channels: Sequence[Controls] = ()

    event_enable = Setting("*ESE", Integer(0, 255), survives_reset=True)
    service_enable = Setting("*SRE", Integer(0, 255), survives_reset=True)

    def power_on(self) -> None:
        self._standard_events = _POWER_ON
        self.reset()

    def power_cycle(self) -> None:
        self.reset()
        self.clear_status()
        self.event_enable = self.service_enable = 0
        self._standard_events = _POWER_ON

    def summaries(self) -> dict[int, object]:
        """The instrument's own bits of the status byte, by weight."""
        return {}

    def steps(self, message: str) -> Iterator[Step]:
        branch = ""
        for unit in split(message, ";"):
            header, arguments = header_and_data(unit)
            if header.startswith("*"):
                yield self._step(f":{header}", arguments)
            elif header or arguments:
                path = header if header.startswith(":") else f"{branch}:{header}"
                branch = path.rpartition(":")[0]
                yield self._step(path, arguments)

    def _step(self, path: str, arguments: list[str]) -> Step:
        owners: Sequence[Controls]
        for owners in [self], self.channels:
            if owners and (found := _find(type(owners[0]).commands, path)):
                declared, number, key = found
                if not 1 <= number <= len(owners):
                    raise Rejected(SUFFIX_OUT_OF_RANGE)
                run = declared.run
                asks_for_limit = path.endswith("?") and arguments and not declared.kinds(key)
                if asks_for_limit and (setter := _find(type(owners[0]).commands, path[:-1])):
                    run = setter[0].named_value
                return partial(self._answer, run, owners[number - 1], key, arguments)
        raise Rejected(UNDEFINED_HEADER)

    def _answer(self, run: Callable[..., object], *arguments: object) -> str | WhenDone | None:
        value = run(*arguments)
        return value if value is None or isinstance(value, _READY) else self.format(value)

    def when_done(self, reply: Callable[[], object]) -> WhenDone:
        return WhenDone(partial(self._answer, reply))

    def format(self, value: object) -> str:
        if isinstance(value, float):
            if not math.isfinite(value):
                value = NOT_A_NUMBER if math.isnan(value) else math.copysign(INFINITY, value)
            return format(value, self.NUMBER_FORMAT)
        if isinstance(value, int):
            return format(value, "d" if isinstance(value, bool) else self.INTEGER_FORMAT)
        if isinstance(value, (list, tuple)):
            return ",".join(map(self.format, value))
        return str(value)

    def report(self, code: int) -> None:
        self._standard_events |= _EVENT_BY_ERROR_CLASS.get(-code // 100, 8)

    def query_interrupted(self) -> None:
        self.report(QUERY_INTERRUPTED)

    @command("*IDN?")
    def identity(self) -> str:
        return self.IDENTITY.format(model=self.model)

    @command("*RST")
    def reset(self) -> None:
        self._completion_wanted = False
        super().reset()
        for channel in self.channels:
            channel.reset()
        for controls in self, *self.channels:
            controls.apply()

    @command("*CLS")
    def clear_status(self) -> None:
        self._standard_events = 0
        self._completion_wanted = False

    @command("*TRG")
    def trigger(self) -> None:
        raise Rejected(TRIGGER_IGNORED)

    @command("*TST?")
    def self_test(self) -> int:
        return 0

    @command("*WAI")
    def wait(self) -> WhenDone | None:
        return None if self.claims_done else self.when_done(lambda: None)

    @command("*OPC?")
    def complete(self) -> WhenDone | bool:
        return self.claims_done or self.when_done(lambda: True)

    @command("*OPC")
    def flag_completion(self) -> None:
        self._completion_wanted = True
        self._note_completion()

    def _note_completion(self) -> None:
        if self._completion_wanted and self.claims_done:
            self._standard_events |= _OPERATION_COMPLETE
            self._completion_wanted = False

    @command("*ESR?")
    def read_standard_events(self) -> int:
        self._note_completion()
        events, self._standard_events = self._standard_events, 0
        return events

    @command("*STB?")
    def serial_poll(self) -> int:
        self._note_completion()
        summaries = self.summaries() | {
            16: self.has_reply,
            32: self._standard_events & self.event_enable,
        }
        status = sum(bit for bit, raised in summaries.items() if raised)
        return status | (64 if status & self.service_enable else 0)
