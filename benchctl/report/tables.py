"""Sets results out in tables of text, for the console and the page alike."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from benchctl.analysis.result import NOTE, ResultRow
from benchctl.report import ageing
from benchctl.units import format_quantity, si_prefix
from benchctl.vocabulary import unit_of

Column = list[str]  # its heading, then its cells

_GAP = 2


class Tabulation(NamedTuple):
    """``changes`` compares before and after a stress. Cells refer to ``notes`` as in ``[1]``."""

    remarks: list[str]
    tables: list[list[Column]]
    changes: list[Column]
    notes: dict[str, int]


def tabulate(results: Sequence[ResultRow], width: int) -> Tabulation:
    """No table is more than ``width`` characters wide, if that can be helped."""
    shown = ageing.few_rounds(ageing.without_single_drifts(results))
    remarks, apart = apart_from_shared(shown)
    some, every = (len(ageing.stress_times(own)) for own in (shown, results))
    if some < every:
        remarks.append(
            f"Only {some} of {every} stress times are shown; 'benchctl show --json' has them all"
        )
    notes: dict[str, int] = {}
    tables = list(_tables(apart, notes, width))
    changes = ageing.final_changes(results)
    return Tabulation(remarks, tables, _before_and_after(changes, notes) if changes else [], notes)


def format_condition(name: str, value: float | str) -> str:
    if isinstance(value, str):
        return value
    unit, factor = everyday_unit(name, unit_of(name), value)
    return format_quantity(value / factor, unit, digits=6)


def everyday_unit(name: str, unit: str, typical: float) -> tuple[str, float]:
    """The unit that a datasheet or an engineer would use, and the factor from there to SI."""
    if name.endswith(ageing.DRIFT):
        return "%", 0.01
    if unit in ("V/s", "A/s"):
        return unit.replace("/s", "/ns"), 1e9
    if name.endswith("_per_skew"):
        return "uJ/ns", 1e3
    if unit == "s" and typical > 600:
        return ("h", 3600) if typical >= 2 * 3600 else ("min", 60)
    return unit, 1


def describe(conditions: Mapping[str, float | str]) -> str:
    return ", ".join(
        ("" if name == "temperature" else f"{name} ") + format_condition(name, value)
        for name, value in conditions.items()
    )


def format_value(name: str, unit: str, value: float, stderr: float | None = None) -> str:
    unit, factor = everyday_unit(name, unit, value)
    value, stderr = value / factor, (stderr or 0) / factor
    if unit == "%":
        error = f" +/- {max(stderr, 0.01):.2f}" if stderr else ""
        return f"{round(value, 2) + 0.0:+.2f}{error} %"
    return _with_uncertainty(value, stderr, unit)


def apart_from_shared(results: Sequence[ResultRow]) -> tuple[list[str], list[ResultRow]]:
    """A remark on any conditions that all results share, and the results without them."""
    shared = {
        name: value
        for first in results[:1]
        for name, value in first["conditions"].items()
        if all(result["conditions"].get(name) == value for result in results)
    }
    remarks = [f"All results are at {describe(shared)}"] if shared else []
    return remarks, [
        {**result, "conditions": {k: v for k, v in result["conditions"].items() if k not in shared}}
        for result in results
    ]


def _tables(results: list[ResultRow], notes: dict[str, int], width: int) -> Iterator[list[Column]]:
    """A table for the results that share their conditions, and one list of those that stand alone.

    A result that was measured again under the same conditions gets another row.
    """
    series: dict[object, list[ResultRow]] = defaultdict(list)
    for result in results:
        conditions = result["conditions"]
        series[result["name"], frozenset(conditions), conditions.get("part")].append(result)
    groups: dict[object, list[list[ResultRow]]] = defaultdict(list)
    for own in series.values():
        rows = tuple(frozenset(result["conditions"].items()) for result in own)
        groups[rows if len(own) > 1 else None].append(own)
    for key, group in groups.items():
        if key is None:
            yield _listed([only for (only,) in group], notes)
        else:
            yield from _pivoted(group, notes, width)


def _before_and_after(changes: list[ageing.Change], notes: dict[str, int]) -> list[Column]:
    """The drift has the uncertainty, so the values go without."""
    rows = [["result", "before", "after", "drift", "at"]]
    for *ends, drift, among in changes:
        values = [format_cell({**own, "stderr": None}, notes) if own else "" for own in ends]
        conditions = drift["conditions"]
        biases = ("v_ds", "v_ce", "v_gs", "v_ge")
        at = [describe({own: conditions[own]}) for own in biases if own in conditions]
        place = ", ".join([*at[:1], *[f"largest of {among}"] * (among > 1)])
        rows.append(
            [drift["name"].removesuffix(ageing.DRIFT), *values, format_cell(drift, notes), place]
        )
    return [list(column) for column in zip(*rows, strict=True)]


def _listed(results: list[ResultRow], notes: dict[str, int]) -> list[Column]:
    names = ["result", *(result["name"] for result in results)]
    return [
        names,
        ["value", *(format_cell(result, notes) for result in results)],
        *_labels(results),
    ]


def _pivoted(group: list[list[ResultRow]], notes: dict[str, int], width: int) -> list[list[Column]]:
    """Where it is too wide, it is turned or its units move to the headings; then it is split."""
    labels = _labels(group[0])
    columns = [[own[0]["name"], *(format_cell(result, notes) for result in own)] for own in group]
    if fits(labels + columns, width):
        return [labels + columns]
    if len(group[0]) < len(group):
        labels, columns = _transposed(labels, columns)
    else:
        columns = [_with_unit_above(own, notes) for own in group]
    parts = [list(labels)]
    for column in columns:
        if len(parts[-1]) > len(labels) and not fits([*parts[-1], column], width):
            parts.append(list(labels))
        parts[-1].append(column)
    return parts


def fits(columns: list[Column], width: int) -> bool:
    widths = (max(len(line) for cell in own for line in cell.split("\n")) for own in columns)
    return sum(own + _GAP for own in widths) - _GAP <= width


def _transposed(labels: list[Column], columns: list[Column]) -> tuple[list[Column], list[Column]]:
    """A row for each result, under headings with a line for each condition."""
    names, *points = (
        [
            "\n".join(label[row] for label in labels),
            *(column[row].replace(" +/-", "\n+/-") for column in columns),
        ]
        for row in range(len(columns[0]))
    )
    return [names], points


def _labels(results: list[ResultRow]) -> list[Column]:
    rows = [result["conditions"] for result in results]
    return [
        [name, *(format_condition(name, row[name]) if name in row else "" for row in rows)]
        for name in dict.fromkeys(name for row in rows for name in row)
    ]


def _with_unit_above(results: list[ResultRow], notes: dict[str, int]) -> Column:
    name, cells = results[0]["name"], [format_cell(result, notes) for result in results]
    units = {cell.rpartition(" ")[2] for cell in cells if not cell.startswith("n/a")}
    if len(units) != 1 or not (unit := units.pop())[0].isalpha():
        return [name, *cells]
    return [f"{name}\n({unit})", *(cell.removesuffix(f" {unit}") for cell in cells)]


def format_cell(result: ResultRow, notes: dict[str, int]) -> str:
    note = result.get("reason") or result["method"].partition(NOTE)[2]
    mark = f" [{notes.setdefault(note, len(notes) + 1)}]" if note else ""
    if result["value"] is None:
        return f"n/a{mark}"
    return format_value(result["name"], result["unit"], result["value"], result["stderr"]) + mark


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
