"""A run's status, results and criteria as text."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from benchctl.store.reader import Run
from benchctl.units import format_duration, format_quantity, si_prefix
from benchctl.vocabulary import TERMS

_Result = Mapping[str, Any]
_Conditions = tuple[tuple[str, float | str], ...]
_Rows = dict[tuple[_Conditions, int], dict[str, _Result]]

_STATUS_STYLES = {"completed": "green", "failed": "red"}
_RULE_UNDER_HEAD = box.Box("    \n    \n -  \n    \n    \n    \n    \n    \n", ascii=True)
_GAP = 3


def print_summary(run: Run, console: Console) -> None:
    stored = run.to_dict()

    def say(text: str = "", style: str = "") -> None:
        console.print(Text(_printable(text, console), style))

    say(f"{run.title} - device {run.device_id}", "bold")
    status = f"Status: {run.status}, {format_duration(run.duration)} of bench time"
    say(status, _STATUS_STYLES.get(run.status, "yellow"))
    if run.reason:
        say(f"Reason: {run.reason}")
    if run.simulated:
        say("SIMULATED: this data comes from the twin, not from a real device", "yellow")
    notes: dict[str, int] = {}
    for rows in _pivot(stored["results"]):
        for table in _tables(rows, notes, console):
            say()
            console.print(table)
    if notes or not stored["results"]:
        say("" if notes else "No results.")
    for reason, number in notes.items():
        say(f"[{number}] {reason}")
    if stored["criteria"]:
        say()
    for criterion in stored["criteria"]:
        verdict = ("PASS", "green") if criterion["passed"] else ("FAIL", "bold red")
        text = ": ".join(filter(None, (criterion["text"], criterion["detail"])))
        console.print(Text.assemble(verdict, "  ", _printable(text, console)))


def format_condition(name: str, value: float | str) -> str:
    if isinstance(value, str):
        return value
    return format_quantity(value, TERMS[name].unit if name in TERMS else "", digits=6)


def _pivot(results: list[_Result]) -> list[_Rows]:
    """One table for each set of result names, one row for each set of conditions.

    A result that was measured again under the same conditions gets another row.
    """
    rows: _Rows = defaultdict(dict)
    repeats: Counter[tuple[_Conditions, str]] = Counter()
    for result in results:
        conditions = tuple(sorted(result["conditions"].items()))
        rows[conditions, repeats[conditions, result["name"]]][result["name"]] = result
        repeats[conditions, result["name"]] += 1
    tables: dict[object, _Rows] = defaultdict(dict)
    for key, row in rows.items():
        tables[frozenset(dict(key[0])), frozenset(row)][key] = row
    return list(tables.values())


def _tables(rows: _Rows, notes: dict[str, int], console: Console) -> Iterator[Table]:
    """The rows as one table, or as several where the console is too narrow for all columns."""
    first = next(iter(rows.values()))
    labels = [
        [name, *(format_condition(name, dict(conditions)[name]) for conditions, _ in rows)]
        for name in next(iter(first.values()))["conditions"]
    ]
    parts: list[list[list[str]]] = [[]]
    for name in first:
        column = [name, *(_cell(row[name], notes) for row in rows.values())]
        width = sum(max(map(len, c)) + _GAP for c in (*labels, *parts[-1], column)) - _GAP
        if parts[-1] and width > console.width:
            parts.append([])
        parts[-1].append(column)
    for part in parts:
        table = Table(box=_RULE_UNDER_HEAD, show_edge=False, pad_edge=False)
        columns = [[Text(_printable(cell, console)) for cell in c] for c in (*labels, *part)]
        for heading, *_ in columns:
            table.add_column(heading, justify="right", overflow="fold")
        for cells in list(zip(*columns, strict=True))[1:]:
            table.add_row(*cells)
        yield table


def _cell(result: _Result, notes: dict[str, int]) -> str:
    reason = result.get("reason")
    mark = f" [{notes.setdefault(reason, len(notes) + 1)}]" if reason else ""
    if result["value"] is None:
        return f"n/a{mark}"
    return _with_uncertainty(result["value"], result["stderr"], result["unit"]) + mark


def _with_uncertainty(value: float, stderr: float | None, unit: str) -> str:
    """Such as ``102.9 +/- 0.4 mohm``: four digits, and an uncertainty of at least the last."""
    text = format_quantity(value, unit)
    if not stderr or stderr < 0:
        return text
    number, _, symbol = text.partition(" ")
    error = stderr / si_prefix(float(f"{value:.4g}"), unit)[1]
    if "e" in number or not float(number) or error >= 1e4:
        return f"{number} +/- {error:.2g} {symbol}".rstrip()
    decimals = max(0, 3 - math.floor(math.log10(abs(float(number)))))
    error = max(error, 10.0**-decimals)
    return f"{float(number):.{decimals}f} +/- {error:.{decimals}f} {symbol}".rstrip()


def _printable(text: str, console: Console) -> str:
    """Spells out what the console cannot encode, and control codes, which it would obey."""
    text = "".join(c if c.isprintable() or c == "\n" else ascii(c)[1:-1] for c in text)
    return text.encode(console.encoding, "backslashreplace").decode(console.encoding)
