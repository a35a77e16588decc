"""The units and conditions that people write in and above a table."""

import re
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

from benchctl.analysis.fitting import Array
from benchctl.formats.table import Column, Stated
from benchctl.units import ZERO_CELSIUS, parse_quantity

_SPELLINGS = {
    r"v|volts?|vdc|volt dc": "V",
    r"a|amps?|amperes?|amp dc": "A",
    r"sec|secs|seconds?": "s",
    r"hz|hertz": "Hz",
    r"farads?": "F",
}
_PREFIXES = {"pico": "p", "nano": "n", "micro": "u", "milli": "m", "kilo": "k"}
_CELSIUS = r"(?:°|º|deg\.?) ?C|℃|celsius"
_BRACKETED = re.compile(r"(.*?)\s*[(\[{]\s*([^()\[\]{}]*?)\s*[)\]}]")
_SUFFIXED = re.compile(r"(.+?)(?:\s*[/,]\s*|\s+in\s+|[\s_]+)([^\s_/,]+)")
_NUMBER = r"[-+]?(?:\d+[.,]?\d*|\.\d+)(?:e[-+]?\d+)?"
_DEGREES = rf"{_CELSIUS}|[CK]\b"
_CONDITIONS = {
    "temperature": re.compile(
        rf"(?<![a-z])(?:temp(?:erature)?\.?\s*[=:,]?|T[jc]?\s*=)\s*({_NUMBER})[\s,]*({_DEGREES})?"
        rf"(?![\d.]|\s*[mun]?s\b)|^({_NUMBER})\s*({_DEGREES})$",
        re.IGNORECASE,
    ),
    "v_gs": re.compile(rf"(?<![a-z])V_?g[se]?\s*=\s*({_NUMBER})\s*(m?V)?", re.IGNORECASE),
    "v_ds": re.compile(rf"(?<![a-z])V_?(?:ds?|ce)\s*=\s*({_NUMBER})\s*(m?V)?", re.IGNORECASE),
}
_RATING = re.compile(r"\b(?:(?:max|min)(?:imum)?\.?\s+(?:\w+\s+)?|storage\s+)temp", re.IGNORECASE)
_SURROUNDINGS = re.compile(r"\b(?:ambient|room|lab)\b", re.IGNORECASE)
_WIDE_BRACKETS = str.maketrans("\uff08\uff09\uff3b\uff3d\u3010\u3011", "()[][]")
_MEASURED = ("V", "A", "s", "F", "Hz", "K", "C", "S", "ohm", "W")


class Unit(NamedTuple):
    """A value in it, times ``factor``, plus ``zero``, is in the SI unit ``si``."""

    si: str
    factor: float = 1.0
    zero: float = 0.0


@lru_cache(maxsize=1024)
def known_unit(text: str) -> Unit | None:
    text = text.strip("()[]{} ")
    if re.fullmatch(_CELSIUS, text, re.IGNORECASE):
        return Unit("K", zero=ZERO_CELSIUS)
    for word, prefix in _PREFIXES.items():
        text = re.sub(rf"^{word}[- ]?", prefix, text, flags=re.IGNORECASE)
    for spelling, symbol in _SPELLINGS.items():
        if match := re.fullmatch(rf"([fpnuµμmkMG]?)(?i:{spelling})", text):
            text = match[1] + symbol
    if not re.fullmatch(r"[fpnuµμmkMG]?(?:[VAsFKCSWΩ]|Hz|[oO]hms?)|min|h", text):
        return None
    quantity = parse_quantity(f"1 {text}")
    return Unit(quantity.unit, quantity.value) if quantity.unit in _MEASURED else None


def stated_conditions(text: str) -> dict[str, Stated]:
    found = {}
    for name, pattern in _CONDITIONS.items():
        if match := pattern.search(_RATING.sub("", text)):
            number, *unit = filter(None, match.groups())
            found[name] = Stated(float(number.replace(",", ".")), "".join(unit))
    return found


def titled_conditions(titles: Iterable[str]) -> tuple[dict[str, Stated], list[str]]:
    """The last title that states each, with a note where they disagree. The room's yields."""
    ranked = sorted(titles, key=lambda own: not _SURROUNDINGS.search(own))
    stated = [item for title in ranked for item in stated_conditions(title).items()]
    found = dict(stated)
    return found, [
        f"the titles disagree on the {name}; {f'{own.value:g} {own.unit}'.strip()} is taken"
        for name, own in found.items()
        if any(other == name and rival.value != own.value for other, rival in stated)
    ]


def column(heading: str, values: Array, unit: str = "", remark: str = "") -> Column:
    """``unit`` and ``remark`` are what stands under the heading, in rows of their own."""
    name, unit = heading.translate(_WIDE_BRACKETS), unit.translate(_WIDE_BRACKETS).strip("-")
    for pattern in _CONDITIONS.values():
        name = pattern.sub("", name)
    # Clarius numbers the columns of each step, as in DrainI(2).
    name = re.sub(r"[(\[]\s*\d*\s*[)\]]|\bat\s*$", "", name).strip(" @,;:_")
    if bracketed := _BRACKETED.fullmatch(name):
        name, unit = bracketed[1] or name, unit or bracketed[2]
    elif (suffixed := _SUFFIXED.fullmatch(name)) and _is_unit_suffix(*suffixed.groups()):
        name, unit = suffixed[1], unit or suffixed[2]
    elif len(name) > 1 and name[-1] in "VAF" and known_unit(name):
        unit = unit or name
    conditions = stated_conditions(heading) | stated_conditions(remark)
    return Column(heading, name, _recased(unit.strip("()[]{} ")), values, conditions)


def _recased(unit: str) -> str:
    """A header may be all in one case. No bench measures megaamperes, or sweeps in millihertz."""
    if match := re.fullmatch(r"([PNUMK])([VAFS])|([pnuµμm])(f)", unit):
        prefix, symbol = filter(None, match.groups())
        return prefix.lower() + symbol.upper().replace("S", "s")
    return {"khz": "kHz", "mhz": "MHz", "ghz": "GHz"}.get(unit.lower(), unit)


def _is_unit_suffix(name: str, suffix: str) -> bool:
    """The F of V_F is a subscript, as is the A of Channel A; the A of I_A is a unit."""
    if (unit := known_unit(suffix)) is None or name.lower() == "channel":
        return False
    own = {"v": "V", "u": "V", "i": "A", "c": "F", "t": "sKC"}.get(name.lower())
    return own is None or unit.si in own
