"""A run's status, results and criteria as text."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from benchctl.analysis.result import NOTE
from benchctl.report import ageing
from benchctl.store.reader import Run
from benchctl.units import format_duration, format_quantity, si_prefix
from benchctl.vocabulary import unit_of

_Result = Mapping[str, Any]
_Column = list[str]  # its heading, then its cells

_STATUS_STYLES = {"completed": "green", "failed": "red"}
_RULE_UNDER_HEAD = box.Box("    \n    \n -  \n    \n    \n    \n    \n    \n", ascii=True)
_GAP = 2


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
    shown = ageing.few_rounds(ageing.without_single_drifts(stored["results"]))
    shared, results = _apart_from_shared(shown)
    if shared:
        say(f"All results are at {', '.join(_describe(*own) for own in shared.items())}")
    some, every = (len(ageing.stress_times(own)) for own in (shown, stored["results"]))
    if some < every:
        say(f"Only {some} of {every} stress times are shown; 'benchctl show --json' has them all")
    notes: dict[str, int] = {}
    for table in _tables(results, notes, console):
        say()
        console.print(table)
    if changes := ageing.final_changes(stored["results"]):
        say()
        say("Before and after the stress", "bold")
        console.print(_table(_before_and_after(changes, notes), console))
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
    unit, factor = everyday_unit(name, unit_of(name), value)
    return format_quantity(value / factor, unit, digits=6)


def everyday_unit(name: str, unit: str, typical: float) -> tuple[str, float]:
    """Percent for a drift, minutes or hours for a long time; and the factor from there to SI."""
    if name.endswith(ageing.DRIFT):
        return "%", 0.01
    if unit == "s" and typical > 600:
        return ("h", 3600) if typical >= 2 * 3600 else ("min", 60)
    return unit, 1


def _describe(name: str, value: float | str) -> str:
    return ("" if name == "temperature" else f"{name} ") + format_condition(name, value)


def _apart_from_shared(results: list[_Result]) -> tuple[dict[str, float | str], list[_Result]]:
    """The conditions that all results have in common, and the results without them."""
    shared = {
        name: value
        for first in results[:1]
        for name, value in first["conditions"].items()
        if all(result["conditions"].get(name) == value for result in results)
    }
    return shared, [
        {**result, "conditions": {k: v for k, v in result["conditions"].items() if k not in shared}}
        for result in results
    ]


def _tables(results: list[_Result], notes: dict[str, int], console: Console) -> Iterator[Table]:
    """A table for the results that share their conditions, and one list of those that stand alone.

    A result that was measured again under the same conditions gets another row.
    """
    series: dict[object, list[_Result]] = defaultdict(list)
    for result in results:
        conditions = result["conditions"]
        series[result["name"], frozenset(conditions), conditions.get("part")].append(result)
    groups: dict[object, list[list[_Result]]] = defaultdict(list)
    for own in series.values():
        rows = tuple(frozenset(result["conditions"].items()) for result in own)
        groups[rows if len(own) > 1 else None].append(own)
    for key, group in groups.items():
        if key is None:
            parts = [_listed([only for (only,) in group], notes)]
        else:
            parts = _pivoted(group, notes, console.width)
        for columns in parts:
            yield _table(columns, console)


def _before_and_after(changes: list[ageing.Change], notes: dict[str, int]) -> list[_Column]:
    """The drift has the uncertainty, so the values go without."""
    rows = [["result", "before", "after", "drift", "at"]]
    for *ends, drift, among in changes:
        values = [_cell({**own, "stderr": None}, notes) if own else "" for own in ends]
        conditions = drift["conditions"]
        at = [_describe(own, conditions[own]) for own in ("v_ds", "v_gs") if own in conditions]
        place = ", ".join([*at[:1], *[f"largest of {among}"] * (among > 1)])
        rows.append([drift["name"].removesuffix(ageing.DRIFT), *values, _cell(drift, notes), place])
    return [list(column) for column in zip(*rows, strict=True)]


def _listed(results: list[_Result], notes: dict[str, int]) -> list[_Column]:
    names = ["result", *(result["name"] for result in results)]
    return [names, ["value", *(_cell(result, notes) for result in results)], *_labels(results)]


def _pivoted(group: list[list[_Result]], notes: dict[str, int], width: int) -> list[list[_Column]]:
    """Where it is too wide, it is turned or its units move to the headings; then it is split."""
    labels = _labels(group[0])
    columns = [[own[0]["name"], *(_cell(result, notes) for result in own)] for own in group]
    if _fits(labels + columns, width):
        return [labels + columns]
    if len(group[0]) < len(group):
        labels, columns = _transposed(labels, columns)
    else:
        columns = [_with_unit_above(own, notes) for own in group]
    parts = [list(labels)]
    for column in columns:
        if len(parts[-1]) > len(labels) and not _fits([*parts[-1], column], width):
            parts.append(list(labels))
        parts[-1].append(column)
    return parts


def _fits(columns: list[_Column], width: int) -> bool:
    widths = (max(len(line) for cell in own for line in cell.split("\n")) for own in columns)
    return sum(own + _GAP for own in widths) - _GAP <= width


def _transposed(
    labels: list[_Column], columns: list[_Column]
) -> tuple[list[_Column], list[_Column]]:
    """A row for each result, under headings with a line for each condition."""
    names, *points = (
        [
            "\n".join(label[row] for label in labels),
            *(column[row].replace(" +/-", "\n+/-") for column in columns),
        ]
        for row in range(len(columns[0]))
    )
    return [names], points


def _labels(results: list[_Result]) -> list[_Column]:
    rows = [result["conditions"] for result in results]
    return [
        [name, *(format_condition(name, row[name]) if name in row else "" for row in rows)]
        for name in dict.fromkeys(name for row in rows for name in row)
    ]


def _with_unit_above(results: list[_Result], notes: dict[str, int]) -> _Column:
    name, cells = results[0]["name"], [_cell(result, notes) for result in results]
    units = {cell.rpartition(" ")[2] for cell in cells if not cell.startswith("n/a")}
    if len(units) != 1 or not (unit := units.pop())[0].isalpha():
        return [name, *cells]
    return [f"{name}\n({unit})", *(cell.removesuffix(f" {unit}") for cell in cells)]


def _table(columns: list[_Column], console: Console) -> Table:
    table = Table(box=_RULE_UNDER_HEAD, show_edge=False, pad_edge=False, padding=(0, 0, 0, 1))
    texts = [[Text(_printable(cell, console)) for cell in column] for column in columns]
    for heading, *_ in texts:
        table.add_column(heading, justify="right", overflow="fold")
    for cells in list(zip(*texts, strict=True))[1:]:
        table.add_row(*cells)
    return table


def _cell(result: _Result, notes: dict[str, int]) -> str:
    note = result.get("reason") or result["method"].partition(NOTE)[2]
    mark = f" [{notes.setdefault(note, len(notes) + 1)}]" if note else ""
    if result["value"] is None:
        return f"n/a{mark}"
    unit, factor = everyday_unit(result["name"], result["unit"], result["value"])
    value, stderr = result["value"] / factor, (result["stderr"] or 0) / factor
    if unit == "%":
        error = f" +/- {max(stderr, 0.01):.2f}" if stderr else ""
        return f"{round(value, 2) + 0.0:+.2f}{error} %{mark}"
    return _with_uncertainty(value, stderr, unit) + mark


def _with_uncertainty(value: float, stderr: float | None, unit: str) -> str:
    """Such as ``102.9 +/- 0.4 mohm``: four digits, and an uncertainty of at least the last."""
    number, _, symbol = format_quantity(value, unit).partition(" ")
    if not stderr or stderr < 0:
        return f"{float(number):g} {symbol}".rstrip()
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
