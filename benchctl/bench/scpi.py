"""What drivers of SCPI instruments share."""

import math
from collections.abc import Mapping

from benchctl.bench.driver import Driver

_OVERLOAD = 9e37  # SCPI writes infinity as 9.9e37 and a missing value as 9.91e37
_LONGEST_ERROR_QUEUE = 32
_POWER_ON = 1 << 7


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
        value if value < _OVERLOAD else math.inf, expected, rel_tol=1e-3, abs_tol=1e-3
    )


class ScpiDriver(Driver):
    def identify(self) -> str:
        identity = self.link.query("*IDN?")
        fields = [field.strip().upper() for field in identity.split(",")]
        if len(fields) < 2 or fields[1] != self.model.upper():
            raise self.wrong_instrument(identity)
        return identity

    def verify_not_restarted(self) -> None:
        self.standard_events()

    def standard_events(self) -> int:
        """Reading them clears them, so this is the one place that reads them."""
        events = self.value("*ESR?")
        if not 0 <= events < 256:
            raise self.link.unreadable(events)
        if int(events) & _POWER_ON:
            raise self.restarted()
        return int(events)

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
        """Empties the instrument's queue."""
        errors = []
        for _ in range(_LONGEST_ERROR_QUEUE):
            reply = self.link.query("SYST:ERR?")
            if self._parse(reply.partition(",")[0]) == 0:
                break
            errors.append(reply)
        return errors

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
        values = [self._parse(field) for field in reply.split(",")]
        if len(values) not in counts:
            raise self.link.unreadable(reply)
        return values

    def value(self, query: str) -> float:
        return self.numbers(query, 1)[0]

    def is_set(self, query: str) -> bool:
        return self.value(query) != 0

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

    def _raise_if_refused(self, sent: str) -> None:
        if errors := self.errors():
            raise self.link.error(f"refused {sent[:200]!a}: {'; '.join(errors)}")

    def _parse(self, field: str) -> float:
        try:
            value = float(field)
        except ValueError:
            raise self.link.unreadable(field) from None
        return value if abs(value) < _OVERLOAD else math.nan
