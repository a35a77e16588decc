"""How Tektronix oscilloscopes depart from SCPI: abbreviations, headers and the event queue."""

import re
from collections.abc import Callable, Iterable
from functools import cache, partial
from typing import Any

from ..instrument import Rejected, Step, WhenDone
from ..scpi import ScpiInstrument
from ..scpi_commands import Command, Setting, command
from ..scpi_data import ERROR_TEXTS, ILLEGAL_VALUE, QUEUE_OVERFLOW, Boolean, Data
from ..syntax import short_form

SOURCE_NOT_ACTIVE = -2244
_TEXTS = ERROR_TEXTS | {SOURCE_NOT_ACTIVE: "Source waveform is not active"}
_MOST_EVENTS = 32
_EXECUTION_ERROR_BIT = 16


class Word(str):
    """A keyword as the manual writes it. ``VERBose`` decides how it is sent."""


def _completed(text: str, keywords: Iterable[str]) -> str | None:
    """Anything from the short form to the long one stands for a keyword."""
    for keyword in keywords:
        if keyword.upper().startswith(text) and text.startswith(short_form(keyword)):
            return keyword
    return None


class Keyword(Data[str]):
    """One of some keywords, given back as it is written here. The first is the default."""

    def __init__(self, *keywords: str) -> None:
        self._keywords, self.default = keywords, Word(keywords[0])

    def parse(self, text: str, owner: Any) -> str:
        if not (keyword := _completed(text.upper(), self._keywords)):
            raise Rejected(ILLEGAL_VALUE)
        return Word(keyword)


@cache
def _vocabulary(*tables: Callable[[], list[Command]]) -> list[str]:
    patterns = (each.header.pattern for commands in tables for each in commands())
    return sorted(set(re.findall(r"\w+", " ".join(patterns))))


class TektronixLanguage(ScpiInstrument):
    NUMBER_FORMAT = ".10E"
    INTEGER_FORMAT = "d"

    headers = Setting("HEADer", Boolean(True), survives_reset=True)
    verbose = Setting("VERBose", Boolean(True), survives_reset=True)

    @classmethod
    def commands(cls) -> list[Command]:  # type: ignore[override]
        scpi_only = ("SYSTem", "STATus")
        return [
            each for each in super().commands() if not each.header.pattern.startswith(scpi_only)
        ]

    def power_on(self) -> None:
        self._unannounced: list[int] = []
        self._readable: list[int] = []
        super().power_on()

    def _step(self, path: str, arguments: list[str]) -> Step:
        if path.startswith(":*"):
            return super()._step(path, arguments)
        known = _vocabulary(self.commands, self.channels[0].commands)
        header = re.sub(r"\w+", lambda word: _completed(word[0], known) or word[0], path)
        return partial(self._labelled, header.rstrip("?"), super()._step(header.upper(), arguments))

    def _labelled(self, header: str, step: Step) -> str | WhenDone | None:
        reply = step()
        if not isinstance(reply, str):
            return reply
        if self.headers and reply.startswith(":"):  # several fields, each with its own header
            return reply
        return self.field(header, reply)

    def field(self, header: str, value: object) -> str:
        text = self._spelt(value) if isinstance(value, Word) else self.format(value)
        return f"{self._spelt(header)} {text}" if self.headers else text

    def _spelt(self, keywords: str) -> str:
        return keywords.upper() if self.verbose else short_form(keywords)

    def report(self, code: int) -> None:
        if code == SOURCE_NOT_ACTIVE:
            self._standard_events |= _EXECUTION_ERROR_BIT
        else:
            super().report(code)
            self.errors.clear()
        if len(self._unannounced) + len(self._readable) < _MOST_EVENTS:
            self._unannounced.append(code)
        else:
            (self._unannounced or self._readable)[-1] = QUEUE_OVERFLOW

    def clear_status(self) -> None:
        super().clear_status()
        self._unannounced, self._readable = [], []

    def read_standard_events(self) -> int:
        self._readable, self._unannounced = self._unannounced, []
        return super().read_standard_events()

    @command("EVMsg?")
    def next_event(self) -> str:
        if self._readable:
            code = self._readable.pop(0)
            return f'{-code},"{_TEXTS[code]}"'
        if self._unannounced:
            return '1,"No events to report - new events pending *ESR?"'
        return '0,"No events to report - queue empty"'

    @command("ALLEv?")
    def all_events(self) -> str:
        return ",".join(self.next_event() for _ in range(len(self._readable) or 1))
