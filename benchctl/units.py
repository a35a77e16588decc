"""Quantities as people type and read them. Inside benchctl they are SI floats."""

import math
import re
import unicodedata
from dataclasses import dataclass
from decimal import Decimal
from functools import cache, lru_cache
from typing import TYPE_CHECKING, Any

from benchctl.errors import suggest

if TYPE_CHECKING:
    import pint

ZERO_CELSIUS = 273.15

_PREFIXES = {"f": -15, "p": -12, "n": -9, "u": -6, "m": -3, "c": -2, "k": 3, "M": 6, "G": 9}
# Only the units of a test bench. In pint's full list a slip of the finger is often a unit too.
_DEFINITIONS = (
    *(f"{prefix}- = 1e{power}" for prefix, power in _PREFIXES.items()),
    "m = [length]",
    "s = [time] = _ = sec = second = seconds",
    "A = [current] = _ = amp = amps",
    "V = [voltage] = _ = volt = volts",
    "K = [temperature] = _ = kelvin",
    "eV = [energy_level]",
    "dBm = [power_level]",
    "min = 60 * s = _ = minute = minutes",
    "h = 3600 * s = _ = hour = hours",
    "day = 24 * h = _ = days",
    "Hz = 1 / s",
    "ohm = V / A = _ = Ohm = ohms = Ohms",
    "S = A / V",
    "W = V * A",
    "J = W * s",
    "C = A * s",
    "F = C / V",
    "H = V * s / A",
    "percent = 0.01",
)
_LONG_TIMES = {"min": 60, "h": 3600}
_NOUNS = {
    "V": "a voltage",
    "A": "a current",
    "K": "a temperature",
    "s": "a time",
    "ohm": "a resistance",
    "W": "a power",
    "Hz": "a frequency",
    "F": "a capacitance",
    "H": "an inductance",
    "C": "a charge",
    "J": "an energy",
    "S": "a conductance",
    "eV": "an energy level",
    "": "a plain number",
}
_PREFIXED = ("V", "A", "s", "ohm", "W", "Hz", "F", "H", "C", "J", "S", "V/s", "A/s")
_QUANTITY = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d{1,4})?) *(.*)", re.ASCII)
_FACTOR = r"[A-Za-z]+(?:\^-?[1-9])?"
_UNIT = re.compile(rf"(?:{_FACTOR}|1?/{_FACTOR})(?:[*/]{_FACTOR}){{0,4}}")
_TYPOGRAPHY = str.maketrans({"−": "-", "–": "-", "μ": "u", "Ω": "ohm", "%": "percent"})


@dataclass(frozen=True)
class Quantity:
    """An SI value. ``unit`` is a key of the named units where it is one, such as ``"V"``."""

    value: float
    unit: str

    def __str__(self) -> str:
        return format_quantity(self.value, self.unit, digits=12)


def parse_quantity(text: str, *, difference: bool = False) -> Quantity:
    """Read ``"25 degC"`` or ``"1.5mA"``. With ``difference``, ``"25 degC"`` is 25 K."""
    # º is what many keyboards offer for the degree sign, and NFKC would turn it into an o.
    tidy = unicodedata.normalize("NFKC", re.sub("[²³]", r"^\g<0>", text).replace("º", "°"))
    tidy = tidy.translate(_TYPOGRAPHY).strip()
    if re.search(r"\d,\d", tidy):
        raise ValueError(f"'{text}' has a comma; write a decimal point and no thousands separator")
    match = _QUANTITY.fullmatch(tidy) if len(tidy) < 100 else None
    if match is None:
        raise ValueError(f"'{text[:60]}' is not a number with a unit, such as 1.5 V")
    if re.match(r"[\d.'_]", match[2]) and not match[2].startswith("1/"):
        raise ValueError(f"'{text}' is not one number; write it with no thousands separator")
    number, symbol = Decimal(match[1]), re.sub(r"(?:°|deg) ?C\b", "degC", match[2])
    if symbol == "degC":
        value, unit = number + (0 if difference else Decimal(str(ZERO_CELSIUS))), "K"
    else:
        factor, unit = _resolve(symbol.replace("degC", "K"))
        value = number * factor
    if not math.isfinite(value):
        raise ValueError(f"'{text}' is too large")
    return Quantity(float(value), unit)


def to_si(
    given: str | Quantity, unit: str, *, bare: bool = False, difference: bool = False
) -> float:
    """The value of a quantity that must be in ``unit``. ``bare`` lets a plain number be SI."""
    quantity = parse_quantity(given, difference=difference) if isinstance(given, str) else given
    if quantity.unit == _resolve(unit)[1] or (bare and not quantity.unit and "%" not in str(given)):
        return quantity.value
    usual = "degC" if unit == "K" and not difference else unit
    if not quantity.unit:
        raise ValueError(f"'{given}' needs a unit, as in '{quantity.value:g} {usual}'")
    fix = f"write it in {usual}" if unit else "leave the unit out"
    raise ValueError(f"'{given}' is {describe(quantity.unit)}, not {describe(unit)}; {fix}")


def describe(unit: str) -> str:
    return _NOUNS.get(unit, f"a quantity in {unit}")


def format_quantity(value: float, unit: str, digits: int = 4) -> str:
    """ASCII text that ``parse_quantity`` reads back, such as ``"102.9 mohm"``."""
    if unit == "K":
        return f"{round(value - ZERO_CELSIUS, 9) + 0.0:.{digits}g} degC"
    value = float(f"{value:.{digits}g}") + 0.0
    prefix, scale = si_prefix(value, unit)
    return f"{value / scale:.{max(digits, 4)}g} {prefix}{unit}".rstrip()


def si_prefix(value: float, unit: str) -> tuple[str, float]:
    """The prefix with which people write this value, and its factor."""
    if unit not in _PREFIXED or not 1e-15 <= abs(value) < 1e12:
        return "", 1.0
    power = 3 * math.floor(math.log10(abs(value)) / 3 + 1e-12)
    if power == 0 or (unit == "s" and power > 0) or (unit == "V" and 1 < abs(value) < 1e4):
        return "", 1.0
    return next(prefix for prefix, own in _PREFIXES.items() if own == power), 10.0**power


def format_duration(seconds: float) -> str:
    if seconds < 59.5:
        return f"{seconds:.2g} s"
    minutes, rest = divmod(round(seconds), 60)
    return f"{minutes} min {rest} s" if minutes < 60 else f"{minutes // 60} h {minutes % 60} min"


@lru_cache(maxsize=1024)
def _resolve(symbol: str) -> tuple[Decimal, str]:
    """The factor to SI and the SI unit's name."""
    if symbol in _NOUNS:
        return Decimal(1), symbol
    if symbol[0] in _PREFIXES and symbol[1:] in _NOUNS and symbol[1:]:
        return Decimal(10) ** _PREFIXES[symbol[0]], symbol[1:]
    if symbol in _LONG_TIMES:
        return Decimal(_LONG_TIMES[symbol]), "s"
    import pint  # slow to load, and most files never get here

    symbol = re.sub(r" *([*/]) *", r"\1", symbol)
    registry = _registry()
    try:
        if not _UNIT.fullmatch(symbol):
            raise pint.UndefinedUnitError(symbol)
        # pint takes a final s for a plural, which would read the slip "5 Vs" as 5 V.
        for name in re.findall("[A-Za-z]+", symbol):
            if all(name != p + u for p in ("", *_PREFIXES) for u in _unit_names()):
                raise pint.UndefinedUnitError(name)
        base = registry.Quantity(1.0, re.sub("^/", "1/", symbol)).to_root_units()
    except pint.PintError:
        common = [p + u for u in _PREFIXED[:8] for p in ("", "m", "u", "n", "k")]
        hint = suggest(symbol, [*common, "K", "degC", "min", "h"])
        if not hint.startswith("did"):
            hint = "use V, A, ohm, W, s, min, h, Hz, F, H, K or degC, with an SI prefix if needed"
        raise ValueError(f"unknown unit '{symbol}'; {hint}") from None
    named = (unit for unit in _NOUNS if registry.Unit(unit).dimensionality == base.dimensionality)
    return Decimal(f"{base.magnitude:.14g}"), next(named, f"{base.units:C}".replace("**", "^"))


@cache
def _unit_names() -> frozenset[str]:
    parts = (line.split(" = ") for line in _DEFINITIONS[len(_PREFIXES) :])
    return frozenset(name for part in parts for name in (part[0], *part[3:]))


@cache
def _registry() -> "pint.UnitRegistry[Any]":
    import pint

    registry: pint.UnitRegistry[Any] = pint.UnitRegistry(None)
    for definition in _DEFINITIONS:
        registry.define(definition)
    return registry
