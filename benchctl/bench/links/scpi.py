"""What drivers of IEEE 488.2 instruments share, and those of SCPI instruments besides."""

import math
import re
from collections.abc import Mapping
from typing import ClassVar

from benchctl.bench.driver import Driver

OVERLOAD = 9e37  # SCPI writes infinity as 9.9e37 and a missing value as 9.91e37
_LONGEST_ERROR_QUEUE = 32
_POWER_ON = 1 << 7
_ERROR_EVENTS = {4: "query error", 8: "device error", 16: "execution error", 32: "command error"}
_SEPARATOR = re.compile(r"[,;\t]")


def number(value: float) -> str:
    """Full precision, with no regard to the locale."""
    return f"{value:.12G}"


def _agrees(reply: str, expected: str | float) -> bool:
    if isinstance(expected, str):
        return reply.strip('"').upper().startswith(expected)
    try:
        value = float(reply)
    except ValueError:
        return False
    return math.isclose(
        math.inf if value >= OVERLOAD else value, expected, rel_tol=1e-3, abs_tol=1e-3
    )


class Ieee488Driver(Driver):
    """For an instrument with the common commands, whose errors show in ``*ESR?``."""

    def identify(self) -> str:
        identity = self.link.query("*IDN?")
        fields = [field.strip().upper() for field in identity.split(",")]
        if len(fields) < 2 or fields[1].removeprefix("MODEL").strip() != self.model.upper():
            raise self.wrong_instrument(identity)
        return identity

    def verify_not_restarted(self) -> None:
        self.standard_events()

    def standard_events(self) -> int:
        """Reading them clears them, so a restart is noticed here or never."""
        if (events := self.status_byte("*ESR?")) & _POWER_ON:
            raise self.restarted()
        return events

    def send(self, *commands: str) -> None:
        """Write the commands, and raise if the instrument refused any."""
        for command in commands:
            self.link.write(command)
        self._raise_if_refused("; ".join(commands))

    def send_block(self, command: str, payload: bytes) -> None:
        """The command's last argument is an IEEE 488.2 definite-length block."""
        length = str(len(payload))
        self.link.write(f"{command}#{len(length)}{length}", payload)
        self._raise_if_refused(command)

    def errors(self) -> list[str]:
        return self.errors_behind(self.status_byte("*ESR?"))

    def errors_behind(self, events: int) -> list[str]:
        return [meaning for bit, meaning in _ERROR_EVENTS.items() if events & bit]

    def differences(self, expected: Mapping[str, str | float]) -> list[str]:
        """The queries that are not answered by that number, or by a word that begins so."""
        replies = {query: self.link.query(query) for query in expected}
        return [
            f"{query} is {reply[:40]!a}"
            for query, reply in replies.items()
            if not _agrees(reply, expected[query])
        ]

    def complete(self, command: str, timeout: float) -> None:
        """Start an operation and wait for its end, without blocking the link."""
        self.standard_events()
        self.send(command, "*OPC")
        if not self.clock.wait_until(lambda: self.standard_events() % 2 == 1, timeout, period=0.05):
            raise self.link.error(f"did not finish {command!a} within {timeout:g} s")

    def numbers(self, query: str, *counts: int) -> list[float]:
        """The reply must have one of these lengths. An overload reads as NaN."""
        reply = self.link.query(query)
        values = [self._parse(field) for field in _SEPARATOR.split(reply)]
        if len(values) not in counts:
            raise self.link.unreadable(reply)
        return values

    def value(self, query: str) -> float:
        return self._parse(self.link.query(query))

    def setting(self, query: str) -> float:
        """A number that is not measured, so that an overload makes no sense."""
        if math.isnan(value := self.value(query)):
            raise self.link.unreadable(self.link.last_reply)
        return value

    def register(self, query: str) -> int:
        return self.registers(query, 1)[0]

    def registers(self, query: str, count: int) -> list[int]:
        """Whole numbers from 0 up: bits, codes or counts."""
        values = self.numbers(query, count)
        if not all(value >= 0 and value.is_integer() for value in values):
            raise self.link.unreadable(self.link.last_reply)
        return list(map(int, values))

    def status_byte(self, query: str) -> int:
        if not 0 <= (bits := self.value(query)) < 256:
            raise self.link.unreadable(bits)
        return int(bits)

    def is_set(self, query: str) -> bool:
        return self.setting(query) != 0

    def block(self, query: str) -> bytes:
        """The payload of an IEEE 488.2 definite-length block, which may hold any byte."""
        link = self.link
        with link.binary_reply(query):
            header = link.read_exactly(2)
            if header[:1] != b"#" or header[1:] not in b"123456789":
                raise link.unreadable(header)
            length = link.read_exactly(int(header[1:]))
            if not length.isdigit():
                raise link.unreadable(header + length)
            return link.read_exactly(int(length))

    def _refusals(self) -> list[str]:
        return self.errors_behind(self.standard_events())

    def _raise_if_refused(self, sent: str) -> None:
        if errors := self._refusals():
            raise self.link.error(f"refused {sent[:200]!a}: {'; '.join(errors)}")

    def _parse(self, field: str) -> float:
        value = self.link.number_in(field)
        return value if abs(value) < OVERLOAD else math.nan


class ScpiDriver(Ieee488Driver):
    """For one that also has a queue of errors. Each begins with its code, and 0 ends them."""

    error_query: ClassVar[str] = "SYST:ERR?"

    def errors(self) -> list[str]:
        errors = []
        for _ in range(_LONGEST_ERROR_QUEUE):
            reply = self.link.query(self.error_query)
            if self._parse(_SEPARATOR.split(reply)[0]) == 0:
                break
            errors.append(reply.replace("\t", " "))
        return errors

    def _refusals(self) -> list[str]:
        return self.errors()
