"""The base of every SCPI twin: the error queue and the status registers."""

from collections import deque
from collections.abc import Mapping
from typing import ClassVar

from .ieee488 import Ieee488Instrument
from .scpi_commands import Settings, command
from .scpi_data import ERROR_TEXTS, QUEUE_OVERFLOW, Integer

_REGISTER = "STATus:{OPERation|QUEStionable}"


class ScpiInstrument(Ieee488Instrument):
    ERROR_QUEUE_LENGTH: ClassVar[int] = 20
    OWN_ERRORS: ClassVar[Mapping[int, tuple[int, str]]] = {}  # in place of the standard ones

    register_enable = Settings(f"{_REGISTER}:ENABle", Integer(0, 65535), survives_reset=True)

    def power_on(self) -> None:
        self.errors: deque[tuple[int, str]] = deque()
        self.events = {"OPER": 0, "QUES": 0}
        super().power_on()

    def power_cycle(self) -> None:
        super().power_cycle()
        self.preset_status()

    def condition(self, register: str) -> int:
        """The present bits of the OPER or QUES register."""
        return 0

    def summaries(self) -> dict[int, object]:
        return {
            4: self.errors,
            8: self.events["QUES"] & self.register_enable["QUES"],
            128: self.events["OPER"] & self.register_enable["OPER"],
        }

    def report(self, code: int) -> None:
        super().report(code)
        if len(self.errors) == self.ERROR_QUEUE_LENGTH:
            self.errors.pop()
            code = QUEUE_OVERFLOW
        self.errors.append(self.OWN_ERRORS.get(code) or (code, ERROR_TEXTS[code]))

    def clear_status(self) -> None:
        super().clear_status()
        self.errors.clear()
        self.events = dict.fromkeys(self.events, 0)

    @command("SYSTem:ERRor[:NEXT]?")
    def next_error(self) -> str:
        code, text = self.errors.popleft() if self.errors else (0, ERROR_TEXTS[0])
        return f'{self.format(code)},"{text}"'

    @command("SYSTem:VERSion?")
    def scpi_version(self) -> str:
        return "1999.0"

    @command(f"{_REGISTER}:CONDition?")
    def read_condition(self, register: str) -> int:
        return self.condition(register)

    @command(f"{_REGISTER}[:EVENt]?")
    def read_events(self, register: str) -> int:
        events, self.events[register] = self.events[register], 0
        return events

    @command("STATus:PRESet")
    def preset_status(self) -> None:
        self.register_enable = dict.fromkeys(self.register_enable, 0)
