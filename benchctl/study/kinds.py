"""The kinds of analysis, and the options that each takes, as typed."""

import math
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from benchctl.errors import InputError, suggest
from benchctl.study.curve import Kind, Options, Range
from benchctl.study.cv import CV
from benchctl.study.diode import DIODE
from benchctl.study.networks import S_PARAMETERS
from benchctl.study.output import OUTPUT
from benchctl.study.switching import SWITCHING
from benchctl.study.transfer import TRANSFER
from benchctl.study.transients import DECAY, DLTS
from benchctl.units import parse_quantity, to_si
from benchctl.vocabulary import in_fet_terms, unit_of

KINDS: dict[str, Kind] = {
    "diode": DIODE,
    "transfer": TRANSFER,
    "output": OUTPUT,
    "cv": CV,
    "switching": SWITCHING,
    "s-parameters": S_PARAMETERS,
    "decay": DECAY,
    "dlts": DLTS,
}
_MOST_TERMS = 8


def parse_options(
    name: str,
    columns: Sequence[str],
    ranges: Sequence[str],
    temperature: str | None,
    method: str | None,
    terms: int | None,
    offset: bool,
    opened: Path | None,
    shorted: Path | None,
) -> Options:
    if name not in KINDS:
        raise InputError(f"there is no analysis '{name}'; {suggest(name, KINDS)}")
    kind = KINDS[name]
    units = {role.name: role.unit for role in kind.roles}
    chosen = dict(_pairs("--column", "NAME", columns))
    if role := next((own for own in chosen if own not in units), None):
        raise InputError(f"--column: {name} has no role '{role}'; {suggest(role, units)}")
    if method is not None and not any(re.fullmatch(own, method) for own in kind.methods):
        known = suggest(method, kind.methods.values())
        raise InputError(f"--method: {name} has no method '{method}'; {known}")
    if kind is not DECAY and (terms is not None or not offset):
        raise InputError("--terms and --no-offset are for decay; leave them out")
    if terms is not None and not 1 <= terms <= _MOST_TERMS:
        raise InputError(f"--terms: give 1 to {_MOST_TERMS}")
    if kind is not S_PARAMETERS and (opened or shorted):
        raise InputError("--open and --short are for s-parameters; leave them out")
    if bool(opened) != bool(shorted):
        raise InputError("--open and --short go together; give both")
    kelvin = None if temperature is None else _quantity("--temperature", temperature, "K")
    if kelvin is not None and kelvin <= 0:
        raise InputError("--temperature: a bare number is kelvin; write it as in -40degC")
    spans = {
        in_fet_terms(role): _range(role, text, units.get(role) or unit_of(role))
        for role, text in _pairs("--range", "LO:HI", ranges)
    }
    standards = (own and own.absolute() for own in (opened, shorted))
    return Options(chosen, spans, kelvin, method, terms, offset, *standards)


def _pairs(option: str, value: str, texts: Sequence[str]) -> Iterator[tuple[str, str]]:
    for text in texts:
        role, _, given = map(str.strip, text.partition("="))
        if not (role and given):
            raise InputError(f"{option} {text}: write it as ROLE={value}")
        yield role, given


def _range(role: str, text: str, unit: str) -> Range:
    option, ends = f"--range {role}", text.split(":")
    if len(ends) != 2:
        raise InputError(f"{option}: write it as LO:HI, of which one may be left out")
    low, high = (
        _quantity(option, end, unit) if end.strip() else unbounded
        for end, unbounded in zip(ends, (-math.inf, math.inf), strict=True)
    )
    if low > high:
        raise InputError(f"{option}: {ends[0]} is above {ends[1]}; give the lower first")
    return Range(low, high)


def _quantity(option: str, text: str, unit: str) -> float:
    try:
        return to_si(text, unit, bare=True) if unit else parse_quantity(text).value
    except ValueError as error:
        raise InputError(f"{option}: {error}") from None
