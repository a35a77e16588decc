"""The kinds of argument that a SCPI command takes."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, Generic, TypeVar

from .instrument import Rejected
from .syntax import DECIMAL, block_span, spellings

T = TypeVar("T")
Bound = float | Callable[[Any], float]
"""A number, or a function of the instrument (or channel) where it varies."""

DATA_TYPE_ERROR = -104
PARAMETER_NOT_ALLOWED = -108
MISSING_PARAMETER = -109
UNDEFINED_HEADER = -113
SUFFIX_OUT_OF_RANGE = -114
INVALID_SUFFIX = -131
INVALID_BLOCK = -161
EXECUTION_ERROR = -200
TRIGGER_IGNORED = -211
INIT_IGNORED = -213
TRIGGER_DEADLOCK = -214
SETTINGS_CONFLICT = -221
OUT_OF_RANGE = -222
TOO_MUCH_DATA = -223
ILLEGAL_VALUE = -224
DATA_STALE = -230
QUEUE_OVERFLOW = -350
QUERY_INTERRUPTED = -410

ERROR_TEXTS = {
    0: "No error",
    DATA_TYPE_ERROR: "Data type error",
    PARAMETER_NOT_ALLOWED: "Parameter not allowed",
    MISSING_PARAMETER: "Missing parameter",
    UNDEFINED_HEADER: "Undefined header",
    SUFFIX_OUT_OF_RANGE: "Header suffix out of range",
    INVALID_SUFFIX: "Invalid suffix",
    INVALID_BLOCK: "Invalid block data",
    EXECUTION_ERROR: "Execution error",
    TRIGGER_IGNORED: "Trigger ignored",
    INIT_IGNORED: "Init ignored",
    TRIGGER_DEADLOCK: "Trigger deadlock",
    SETTINGS_CONFLICT: "Settings conflict",
    OUT_OF_RANGE: "Data out of range",
    TOO_MUCH_DATA: "Too much data",
    ILLEGAL_VALUE: "Illegal parameter value",
    DATA_STALE: "Data corrupt or stale",
    QUEUE_OVERFLOW: "Queue overflow",
    QUERY_INTERRUPTED: "Query INTERRUPTED",
}

_NUMBER = re.compile(rf"({DECIMAL})\s*([A-Z]*)")
_NON_DECIMAL = re.compile(r"#(?:H([0-9A-F]{1,16})|Q([0-7]{1,22})|B([01]{1,64}))")
_MULTIPLIERS = {
    **{"EX": 18, "PE": 15, "T": 12, "G": 9, "MA": 6, "K": 3, "": 0},
    **{"M": -3, "U": -6, "N": -9, "P": -12, "F": -15, "A": -18},
}
NAMED_VALUES = spellings(["MINimum", "MAXimum", "DEFault"])


class Data(Generic[T]):
    """``default`` is the value after a reset, and of an optional argument that is left out."""

    default: T

    def parse(self, text: str, owner: Any) -> T:
        raise NotImplementedError

    def take(self, arguments: list[str], owner: Any) -> T:
        """Parse this datum off the front of the arguments."""
        if not arguments or not arguments[0]:
            raise Rejected(MISSING_PARAMETER)
        return self.parse(arguments.pop(0), owner)

    def initial(self, owner: Any) -> T:
        return self.default


@lru_cache(maxsize=1024)
def _decimal(text: str, unit: str) -> float:
    if number := _NUMBER.fullmatch(text):
        value, suffix = float("".join(number[1].split())), number[2]
        if not suffix:
            return value
        prefix = suffix.removesuffix(unit)
        if prefix == suffix or prefix not in _MULTIPLIERS:
            raise Rejected(INVALID_SUFFIX)
        exponent = 6 if suffix in ("MHZ", "MOHM") else _MULTIPLIERS[prefix]
        return float(value * 10**exponent if exponent >= 0 else value / 10**-exponent)
    if based := _NON_DECIMAL.fullmatch(text):
        return float(int(text[2:], {1: 16, 2: 8, 3: 2}[based.lastindex or 1]))
    raise Rejected(DATA_TYPE_ERROR)


@dataclass
class Number(Data[float]):
    """A decimal with an optional unit, or MIN, MAX or DEF. ``reset`` is ``low`` unless given."""

    low: Bound
    high: Bound
    unit: str = ""
    reset: Bound | None = None
    clamps: bool = False

    def initial(self, owner: Any) -> float:
        return _resolve(self.low if self.reset is None else self.reset, owner)

    def parse(self, text: str, owner: Any) -> float:
        low, high = _resolve(self.low, owner), _resolve(self.high, owner)
        text = text.upper()
        if name := NAMED_VALUES.get(text):
            return {"MIN": low, "MAX": high, "DEF": self.initial(owner)}[name]
        value = _decimal(text, self.unit)
        if not self.clamps and not low <= value <= high:
            raise Rejected(OUT_OF_RANGE)
        return min(max(value, low), high)


def _resolve(bound: Bound, owner: Any) -> float:
    return float(bound(owner) if callable(bound) else bound)


@dataclass
class Plain(Number):
    """A bare decimal, for instruments whose language is not SCPI."""

    def parse(self, text: str, owner: Any) -> float:
        if not re.fullmatch(DECIMAL, text):
            raise Rejected(DATA_TYPE_ERROR)
        return super().parse(text, owner)


@dataclass
class Code(Data[int]):
    """A bare whole number that stands for a choice."""

    allowed: Sequence[int]
    default: int = 0

    def parse(self, text: str, owner: Any) -> int:
        value = Plain(min(self.allowed), max(self.allowed)).parse(text, owner)
        if value not in self.allowed:
            raise Rejected(OUT_OF_RANGE)
        return int(value)


class Integer(Data[int]):
    def __init__(self, low: int, high: int) -> None:
        self._number = Number(low, high)
        self.default = low

    def parse(self, text: str, owner: Any) -> int:
        return round(self._number.parse(text, owner))


class Stepped(Data[float]):
    """A number that is rounded up to one of a few values, such as a range."""

    def __init__(self, values: Sequence[float], unit: str, reset: float, over: float = 1.0) -> None:
        self.values, self.default, self._over = values, reset, over
        self._number = Number(-values[-1] * over, values[-1] * over, unit, reset)

    def parse(self, text: str, owner: Any) -> float:
        if NAMED_VALUES.get(text.upper()) == "MIN":
            return self.values[0]
        return self.holding(self._number.parse(text, owner))

    def holding(self, value: float) -> float:
        """The lowest step that holds the value, or else the highest."""
        for step in self.values:
            if abs(value) <= step * self._over:
                return step
        return self.values[-1]


@dataclass
class Boolean(Data[bool]):
    default: bool = False

    def parse(self, text: str, owner: Any) -> bool:
        text = text.upper()
        if text in ("ON", "OFF"):
            return text == "ON"
        if text.isalpha():
            raise Rejected(ILLEGAL_VALUE)
        return abs(_decimal(text, "")) >= 0.5


class Choice(Data[str]):
    """One of some keywords, given back in short form. The first is the default."""

    def __init__(self, *keywords: str) -> None:
        self.spellings = spellings(keywords)
        self.short_forms = tuple(self.spellings[keyword.upper()] for keyword in keywords)
        self.default = self.short_forms[0]

    def parse(self, text: str, owner: Any) -> str:
        if text.upper() not in self.spellings:
            raise Rejected(ILLEGAL_VALUE if text[0].isalpha() else DATA_TYPE_ERROR)
        return self.spellings[text.upper()]


class Text(Data[str]):
    default = ""

    def parse(self, text: str, owner: Any) -> str:
        if not re.fullmatch(r"""(?:"[^"]*")+|(?:'[^']*')+""", text):
            raise Rejected(DATA_TYPE_ERROR)
        return text[1:-1].replace(text[0] * 2, text[0])


def quoted(text: str) -> str:
    return '"' + text.replace('"', '""') + '"'


class Bytes(Data[bytes]):
    default = b""

    def parse(self, text: str, owner: Any) -> bytes:
        span = (2, len(text)) if text.startswith("#0") else block_span(text)
        if span is None or span[1] != len(text):
            raise Rejected(INVALID_BLOCK)
        return text[span[0] :].encode("latin-1")


@dataclass
class ChannelList(Data[tuple[int, ...]]):
    """``(@101:110,115)``. ``existing`` gives an instrument's channels; a range skips the gaps."""

    existing: Callable[[Any], Sequence[int]]
    default: tuple[int, ...] = ()

    def parse(self, text: str, owner: Any) -> tuple[int, ...]:
        if not (channels := _channels(text, tuple(self.existing(owner)))) and self.default:
            raise Rejected(DATA_TYPE_ERROR)  # the command needs a channel to act on
        return channels


@lru_cache(maxsize=256)
def _channels(text: str, existing: tuple[int, ...]) -> tuple[int, ...]:
    entry = r"\s*[0-9]{1,9}\s*(?::\s*[0-9]{1,9}\s*)?"
    if not re.fullmatch(rf"\(\s*@(?:{entry}(?:,{entry})*|\s*)\)", text):
        raise Rejected(DATA_TYPE_ERROR)
    channels: list[int] = []
    for start, end in re.findall(r"([0-9]+)\s*(?::\s*([0-9]+))?", text):
        first, last = int(start), int(end or start)
        if first not in existing or last not in existing:
            raise Rejected(OUT_OF_RANGE)
        low, high = sorted((first, last))
        between = [n for n in existing if low <= n <= high] if end else [first]
        channels += sorted(between, reverse=first > last)
    return tuple(channels)


@dataclass
class Either(Data[T | str]):
    """A keyword such as AUTO, in place of the usual datum."""

    keywords: Choice
    usual: Data[T]

    def initial(self, owner: Any) -> str:
        return self.keywords.default

    def parse(self, text: str, owner: Any) -> T | str:
        return self.keywords.spellings.get(text.upper()) or self.usual.parse(text, owner)


@dataclass
class Omissible(Data[T]):
    datum: Data[T]

    def take(self, arguments: list[str], owner: Any) -> T:
        return self.datum.take(arguments, owner) if arguments else self.datum.initial(owner)


@dataclass
class Several(Data[tuple[T, ...]]):
    """All the remaining arguments, and at least one."""

    datum: Data[T]
    most: int
    default: tuple[T, ...] = ()

    def take(self, arguments: list[str], owner: Any) -> tuple[T, ...]:
        if len(arguments) > self.most:
            raise Rejected(TOO_MUCH_DATA)
        return tuple(self.datum.take(arguments, owner) for _ in range(len(arguments) or 1))
