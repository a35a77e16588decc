"""The Keithley 236 family's letter commands, its ranges and its numbers."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

from ..instrument import Rejected
from ..syntax import DECIMAL

# Places in the error word, then in the warning word, from the left.
TRIGGER_OVERRUN, ILLEGAL_COMMAND, ILLEGAL_OPTION = 0, 1, 2
ILLEGAL_MEASURE_RANGE, ILLEGAL_SOURCE_RANGE, MIXED_SWEEP, LOG_THROUGH_ZERO, PULSE_AUTORANGE = range(
    4, 9
)
OUT_OF_RANGE, BUFFER_FULL, NO_POINTS, PULSE_TIMES = 2, 3, 4, 5
RANGE_CHANGED, SWEEP_ABORTED = 7, 8

ORDER = "MFOPZSWLBQTRNYKGVJUH"
LONGEST_SWEEP = 1000
MILLISECONDS = range(65001)
POINTS_PER_DECADE = (5, 10, 25, 50)
_RANGE, _SWITCH = range(11), range(2)
# What each option may be; None is any number.
_OPTIONS: dict[str, Sequence[Sequence[int] | None]] = {
    "M": (range(256), _SWITCH),
    "F": (_SWITCH, _SWITCH),
    "L": (None, _RANGE),
    "B": (None, _RANGE, MILLISECONDS),
    "T": (range(5), range(9), range(9), _SWITCH),
    "G": (range(16), range(3), range(3)),
    "P": (range(6),),
    "S": (range(4),),
    "U": ((0, 1, 3, 4, 5, 8, 9, 11),),
    **dict.fromkeys("OWRNV", (_SWITCH,)),
    **dict.fromkeys("ZYKJH", ((0,),)),
}
_COUNT, _PER_DECADE = range(1, LONGEST_SWEEP + 1), range(len(POINTS_PER_DECADE))
_SWEEPS: Sequence[Sequence[Sequence[int] | None]] = (
    (None, _RANGE, MILLISECONDS, _COUNT),
    (None, None, None, _RANGE, MILLISECONDS),
    (None, None, _PER_DECADE, _RANGE, MILLISECONDS),
    (None, _RANGE, _COUNT, MILLISECONDS, MILLISECONDS),
    (None, None, None, _RANGE, MILLISECONDS, MILLISECONDS),
    (None, None, _PER_DECADE, _RANGE, MILLISECONDS, MILLISECONDS),
)
_DECADES = [1e-9, 1e-8, 1e-7, 1e-6, 1e-5, 1e-4, 1e-3, 1e-2, 0.1]
RANGES = {
    "238": {"VOLT": [1.5, 15.0, 110.0], "CURR": [*_DECADES, 1.0]},
    "237": {"VOLT": [1.1, 11.0, 110.0, 1100.0], "CURR": _DECADES},
    "236": {"VOLT": [1.1, 11.0, 110.0], "CURR": _DECADES},
}

Options = list[float | None]


class Point(NamedTuple):
    """A level, and the seconds until it is measured. Only a pulse has a ``rest`` after it."""

    level: float
    range: int
    delay: float
    rest: float | None = None


def commands(text: str) -> list[tuple[str, Options]]:
    """What stands before one X, in the order in which it runs. An empty option is None."""
    if not re.fullmatch(r"(?:[A-Z](?:[0-9]E|\.E|[0-9.,+-])*)*+", text):
        raise Rejected(ILLEGAL_COMMAND)
    found = []
    for letter, given in re.findall(r"([A-Z])((?:[0-9]E|\.E|[0-9.,+-])*)", text):
        if letter not in ORDER:
            raise Rejected(ILLEGAL_COMMAND)
        found.append((letter, _options(letter, given.split(","))))
    return sorted(found, key=lambda command: ORDER.index(command[0]))


def _options(letter: str, texts: list[str]) -> Options:
    if not all(re.fullmatch(f"(?:{DECIMAL})?", text) for text in texts):
        raise Rejected(ILLEGAL_OPTION)
    values = [float(text) if text else None for text in texts]
    kinds = _OPTIONS.get(letter) or (range(12), *_SWEEPS[int(min(abs(values[0] or 0), 11)) % 6])
    padded = values + [None] * (len(kinds) - len(values))
    if len(values) > len(kinds) or (None in padded and (letter == "Q" or len(kinds) == 1)):
        raise Rejected(ILLEGAL_OPTION)
    for value, allowed in zip(values, kinds, strict=False):
        if value is None:
            continue
        if math.isinf(value) or (allowed and (value % 1 or int(value) not in allowed)):
            raise Rejected(ILLEGAL_OPTION)
    return padded


def sweep(kind: int, options: list[float]) -> list[Point]:
    """The points of Q0 to Q5, up to one more than the buffer holds."""
    if kind == 0:
        level, span, delay, count = options
        return [Point(level, int(span), delay / 1e3)] * int(count)
    if kind == 3:
        level, span, count, *times = options
        levels = [level] * int(count)
    else:
        start, stop, step, span, *times = options
        levels = (_linear if kind in (1, 4) else _logarithmic)(start, stop, step)
    if kind >= 3 and not span:
        raise Rejected(PULSE_AUTORANGE)
    return [Point(level, int(span), *(time / 1e3 for time in times)) for level in levels]


def _linear(start: float, stop: float, step: float) -> list[float]:
    if not step:
        raise Rejected(ILLEGAL_OPTION)
    count = int(min(abs((stop - start) / step) + 1e-9, LONGEST_SWEEP)) + 1
    return [start + math.copysign(step, stop - start) * n for n in range(count)]


def _logarithmic(start: float, stop: float, density: float) -> list[float]:
    if start * stop <= 0:
        raise Rejected(LOG_THROUGH_ZERO)
    ends = math.log10(abs(start)), math.log10(abs(stop))
    exponents = _linear(*ends, 1 / POINTS_PER_DECADE[int(density)])
    return [math.copysign(10**exponent, start) for exponent in exponents]


def decade(full_scale: float) -> int:
    return math.floor(math.log10(full_scale) + 1e-9)


def number(value: float, full_scale: float, digits: int) -> str:
    """The decimal point moves with the range: ``+02.000E+00``."""
    exponent = min(decade(full_scale) // 3 * 3, 0)
    decimals = digits - 1 - (decade(full_scale) - exponent)
    return f"{value / 10.0**exponent:+0{digits + 2}.{decimals}f}E{exponent:+03d}"
