"""benchctl's own exports, which hold many measurements and say whose each is."""

import re
from collections.abc import Sequence
from dataclasses import replace

from benchctl.formats.grid import find_tables
from benchctl.formats.table import Row, Table, Unusable

_HEAD = 40
_LABELS = ("device_id", "run", "measurement")
# A spreadsheet saves it in its own language.
_TRUE = re.compile(r"true|wahr|vrai|vero|verdade(ro|iro)|waar", re.IGNORECASE)
_FORMULA_GUARD = re.compile(r"^'(?=[-=+@'])")


def is_simulated(rows: Sequence[Row]) -> bool:
    """Whether any row has the twin's mark, which may be all that is left of an export's labels."""
    if (header := _header(rows, "simulated")) is None:
        return False
    place = header.cells.index("simulated")
    return any(_TRUE.fullmatch(cells[place]) for _, cells in rows if place < len(cells))


def export_tables(rows: Sequence[Row], *, ended: bool) -> list[Table]:
    """One for each measurement, however the rows were sorted. Another tool's file has none."""
    if (header := _header(rows, *_LABELS, "status")) is None:
        return []
    if not ended and len(rows[-1].cells) < len(header.cells):
        raise Unusable("it is truncated: its last row is cut short; copy it again", rows[-1].line)
    places = [header.cells.index(name) for name in (*_LABELS, "status")]
    first = max(places) + 1
    measurements: dict[tuple[str, ...], list[Row]] = {}
    for line, cells in rows[rows.index(header) + 1 :]:
        if len(cells) > first:
            owner = tuple(cells[place] for place in places)
            measurements.setdefault(owner, []).append(Row(line, cells[first:]))
    tables = []
    for (*texts, status), points in measurements.items():
        labels = dict(zip(_LABELS, (_FORMULA_GUARD.sub("", own) for own in texts), strict=True))
        if len(points) > 1 and labels["measurement"]:
            found = find_tables([Row(header.line, header.cells[first:]), *points])
            tables += [replace(own, labels=labels, status=status) for own in found]
    return tables


def _header(rows: Sequence[Row], *names: str) -> Row | None:
    return next((row for row in rows[:_HEAD] if set(names) <= set(row.cells)), None)
