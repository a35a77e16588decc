"""Tektronix Codes and Formats, the language of the curve tracers: headers, events and curves."""

import math
import re
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from inspect import signature

from .instrument import Instrument, Rejected, Step
from .syntax import DECIMAL, header_and_data, short_form, split

HEADER_ERROR, ARGUMENT_COUNT, ARGUMENT_ERROR = 101, 102, 103
SETTINGS_CONFLICT, OUT_OF_RANGE, NO_WAVEFORM = 204, 205, 274
POWER_ON = 401
EVENT_QUEUE_LENGTH = 10
_SERVICE_REQUEST = 64
_STATUS_BY_EVENT_CLASS = {1: 97, 2: 98, 3: 99, 7: 192}


def keyword(text: str, *choices: str) -> str:
    """The long form, in capitals, of the choice that the text spells."""
    for choice in choices:
        if text.strip().upper() in (choice.upper(), short_form(choice)):
            return choice.upper()
    raise Rejected(ARGUMENT_ERROR)


def switch(text: str) -> bool:
    return keyword(text, "ON", "OFF") == "ON"


def on_off(state: bool) -> str:
    return "ON" if state else "OFF"


def number(text: str, low: float = -math.inf, high: float = math.inf) -> float:
    if not re.fullmatch(DECIMAL, text.strip()):
        raise Rejected(ARGUMENT_ERROR)
    value = float("".join(text.split()))
    if not low <= value <= high:
        raise Rejected(OUT_OF_RANGE)
    return value


def one_of(text: str, values: Iterable[float]) -> float:
    given = number(text)
    for value in values:
        if math.isclose(given, value, rel_tol=1e-6):
            return value
    raise Rejected(OUT_OF_RANGE)


def one_two_five(low: float, high: float) -> list[float]:
    steps = (float(f"{digit}e{decade}") for decade in range(-12, 4) for digit in (1, 2, 5))
    return [step for step in steps if low <= step <= high]


def _in_thousands(value: float) -> tuple[float, int]:
    exponent = 3 * math.floor(math.log10(abs(value)) / 3 + 1e-9) if value else 0
    return value / 10.0**exponent, exponent


def engineering(value: float) -> str:
    mantissa, exponent = _in_thousands(value)
    return f"{round(mantissa, 3)}E{exponent:+d}"


def with_prefix(value: float, unit: str) -> str:
    mantissa, exponent = _in_thousands(value)
    prefix = {-12: "p", -9: "n", -6: "u", -3: "m", 0: "", 3: "k"}[exponent]
    return f"{mantissa:g}{prefix}{unit}"


def binary_block(data: bytes, count: int) -> str:
    counted = count.to_bytes(2, "big") + data
    return "%" + (counted + bytes([-sum(counted) % 256])).decode("latin-1")


class CodesAndFormatsInstrument(Instrument):
    def power_on(self) -> None:
        self.events = deque([POWER_ON])
        self.requests_service = True
        self.reports_completion = False
        self._polled = 0
        self._handlers = {
            form: handler
            for header, handler in self.headers().items()
            for form in (header.upper(), short_form(header))
        }

    def power_cycle(self) -> None:
        self.events, self._polled = deque([POWER_ON]), 0

    def ends_with_block(self, answer: str) -> bool:
        return '",%' in answer

    def headers(self) -> dict[str, Callable[..., str | None]]:
        """Each header's handler. It takes the arguments as text, and gives any reply whole."""
        return {
            "RQS": lambda state: setattr(self, "requests_service", switch(state)),
            "RQS?": lambda: f"RQS {on_off(self.requests_service)}",
            "OPC": lambda state: setattr(self, "reports_completion", switch(state)),
            "OPC?": lambda: f"OPC {on_off(self.reports_completion)}",
            "EVEnt?": self._next_event,
        }

    def steps(self, message: str) -> Iterator[Step]:
        for unit in split(message, ";"):
            header, arguments = header_and_data(unit)
            if not header and not arguments:
                continue
            if header not in self._handlers:
                raise Rejected(HEADER_ERROR)
            handler = self._handlers[header]
            try:
                signature(handler).bind(*arguments)
            except TypeError:
                raise Rejected(ARGUMENT_COUNT) from None
            yield partial(handler, *arguments)

    def report(self, code: int) -> None:
        if len(self.events) < EVENT_QUEUE_LENGTH:
            self.events.append(code)

    def serial_poll(self) -> int:
        """Announces each event once. It stays queued for ``EVEnt?``."""
        if self._polled >= len(self.events):
            return 0
        event = self.events[self._polled]
        self._polled += 1
        status = _STATUS_BY_EVENT_CLASS.get(event // 100) or _SERVICE_REQUEST + event % 100
        return status if self.requests_service else status & ~_SERVICE_REQUEST

    def _next_event(self) -> str:
        self._polled = max(self._polled - 1, 0)
        return f"EVENT {self.events.popleft() if self.events else 0}"
