"""Fills in the pages' templates. Everything that reaches them is escaped."""

import re
from collections.abc import Sequence
from datetime import UTC, datetime, tzinfo
from functools import cache
from importlib.metadata import version
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from benchctl.analysis.result import NOTE, ResultRow
from benchctl.report.account import counted
from benchctl.report.looks import label_of
from benchctl.report.tables import describe, format_value, tabulate
from benchctl.units import format_duration, format_quantity

_TYPOGRAPHY = {
    r"\s\+/-": " ±",
    r"\bdegC\b": "°C",
    r"(?<=[\d)] )u(?=[AVsWFHCJS]\b|ohm\b)|(?<=\()u(?=\w+\))": "µ",
    r"\b([fpnµmkMG]?)ohm\b": r"\1Ω",
    r"\bm\^2\b": "m²",
    r"(?<![\w)])-(?=\d)": "−",
}
_MOST_METHODS = 3


def render(template: str, **context: object) -> str:
    return _environment().get_template(template).render(context, made=datetime.now(UTC))


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals.update(version=version("benchctl"), tabulate=tabulate, zip=zip)
    environment.filters.update(
        amount=_amount,
        counted=counted,
        duration=format_duration,
        label=label_of,
        methods=_methods,
        moment=_moment,
        percent=_percent,
        reading=lambda own: _amount(own["value"], own, own["stderr"]),
        step=_step,
        typeset=_typeset,
        where=lambda conditions: _typeset(describe(conditions)),
    )
    return environment


def _typeset(text: str) -> str:
    """The console's ASCII quantities, as they are printed."""
    for pattern, replacement in _TYPOGRAPHY.items():
        text = re.sub(pattern, replacement, text)
    return text


def _amount(value: float | None, like: ResultRow, stderr: float | None = None) -> str:
    if value is None:
        return "n/a"
    return _typeset(format_value(like["name"], like["unit"], value, stderr))


def _step(value: float | None, like: ResultRow, stderr: float | None = None) -> str:
    """A difference of temperatures is not one that can be shown in degC."""
    if value is not None and like["unit"] == "K":
        return _typeset(f"{format_quantity(value, '')} K")
    return _amount(value, like, stderr)


def _percent(fraction: float | None, sign: str = "+") -> str:
    return "" if fraction is None else _typeset(f"{round(100 * fraction, 2) + 0.0:{sign}.2f} %")


def _moment(when: datetime, zone: tzinfo = UTC) -> str:
    return f"{when.astimezone(zone):%Y-%m-%d %H:%M %Z}"


def _methods(results: Sequence[ResultRow]) -> dict[str, list[str]]:
    """A method may quote the range that it used, so one result can have many wordings."""
    found: dict[str, dict[str, None]] = {}
    for result in results:
        found.setdefault(result["name"], {})[result["method"].partition(NOTE)[0]] = None
    return {
        name: [*list(own)[:_MOST_METHODS], *["and others"] * (len(own) > _MOST_METHODS)]
        for name, own in found.items()
    }
