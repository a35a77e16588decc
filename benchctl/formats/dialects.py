"""Instruments' own layouts of CSV, each rewritten as a plain table with a header."""

import re
from collections.abc import Callable, Iterator, Sequence
from itertools import takewhile

from benchctl.formats.table import Row, Unusable
from benchctl.formats.text import is_number

Rows = Sequence[Row]

_HEAD = 40
_AT_LIMIT = 0.999
_START_AND_STEP = re.compile(r"t0 ?= ?([^s,]+)s?, ?tInc ?= ?([^s,]+)")


def plain(rows: Rows) -> Rows:
    for row in rows[:_HEAD]:
        for opening, rewrite in _DIALECTS.items():
            if tuple(row.cells[: len(opening)]) == opening:
                return [own for own in rewrite(rows) if own.cells]
    return rows


def _easyexpert(rows: Rows) -> Iterator[Row]:
    """Keysight's layout in which every row begins with its kind. A file may hold many records."""
    starts = [index for index, row in enumerate(rows) if row.cells[0] == "DataName"]
    if not starts:
        raise Unusable("it is truncated: this EasyEXPERT file ends before its data")
    for before, start, stop in zip([0, *starts], starts, [*starts[1:], len(rows)], strict=False):
        above = (own[own[0] == "TestParameter" :] for _, own in rows[before:start])
        setup = {own[0]: own[1:] for own in above if own}
        names, *data = (
            Row(line, cells[1:]) for line, cells in rows[start:stop] if cells[0].startswith("Data")
        )
        points, steps = (_figure(setup, own) or 1 for own in ("Dimension1", "Dimension2"))
        if len(data) < points * steps:
            raise Unusable(
                f"it is truncated: it has {len(data)} of the {points * steps:.0f} points that it "
                "declares; export it again"
            )
        device = (own[2:] for _, own in rows[before:start] if own[0] == "DutParameter")
        for name, *value in zip(*device, strict=False):
            if name == "Temp" and value:
                yield Row(names.line, (f"# Temperature: {value[0]} degC",))
        yield from _completed(setup, names, data)


def _easyexpert_keyed(rows: Rows) -> Iterator[Row]:
    """Keysight's other layout: a row for each setting, then a table."""
    first = next((index for index, row in enumerate(rows) if is_number(row.cells[0])), None)
    if first is None:
        raise Unusable("it is truncated: this EasyEXPERT file ends before its data")
    setup = {cells[0]: cells[1:] for _, cells in rows[:first]}
    swept = _channel(setup, "VAR1", "VName")
    start = first - 2 if swept in rows[first - 2].cells[:1] else first - 1
    yield from _completed(setup, rows[start], rows[start + 1 :])


def _completed(setup: dict[str, Sequence[str]], names: Row, data: Rows) -> Iterator[Row]:
    """With two columns that the settings imply: the stepped voltage, and compliance."""
    added: dict[str, list[float]] = {}
    current, stepped = _channel(setup, "VAR1", "IName"), _channel(setup, "VAR2", "VName")
    points, limit = _figure(setup, "Dimension1"), _figure(setup, "Measurement.Primary.Compliance")
    if stepped and stepped not in names.cells and points:
        start, step = (_figure(setup, f"Measurement.Secondary.{own}") for own in ("Start", "Step"))
        added[stepped] = [start + step * (index // points) for index in range(len(data))]
    if limit and current in names.cells and _channel(setup, "VAR1", "Mode") == "V":
        place = names.cells.index(current)
        currents = (_figure({"": cells[place:]}, "") for _, cells in data)
        added["compliance"] = [int(abs(own) >= _AT_LIMIT * abs(limit)) for own in currents]
    yield Row(names.line, (*names.cells, *added))
    for index, (line, cells) in enumerate(data):
        whole = len(cells) == len(names.cells)
        yield Row(line, (*cells, *(str(own[index]) for own in added.values() if whole)))


def _channel(setup: dict[str, Sequence[str]], function: str, key: str) -> str:
    pairs = zip(setup.get("Channel.Func", ()), setup.get(f"Channel.{key}", ()), strict=False)
    return next((value for own, value in pairs if own == function), "")


def _figure(setup: dict[str, Sequence[str]], key: str) -> float:
    """0 if it is absent."""
    return next((float(own) for own in setup.get(key, ())[:1] if _is_plain(own)), 0.0)


def _is_plain(cell: str) -> bool:
    return is_number(cell) and "," not in cell


def _keithley_buffer(rows: Rows) -> Iterator[Row]:
    """Saved from the front panel. Each value is followed by its unit, and flags are T or F."""
    start = next(index for index, row in enumerate(rows) if "Reading" in row.cells[:2])
    (line, names), *data = rows[start:]
    headings = list(names)
    for place, unit in enumerate(data[0].cells[: len(names)] if data else ()):
        if names[place] == "Unit":
            headings[place - 1] += f" ({unit})"
    yield Row(line, headings)
    for line, cells in data:
        yield Row(line, [{"T": "1", "F": "0"}.get(cell, cell) for cell in cells])


def _rigol(rows: Rows) -> Iterator[Row]:
    """Samples are numbered, and the second row has the start and the increment of the time."""
    start = next(index for index, row in enumerate(rows) if row.cells[0] == "X")
    if "Increment" not in rows[start].cells or len(rows) < start + 3:
        yield from rows
        return
    names, units, *data = rows[start:]
    end = names.cells.index("Increment") - 1
    times = units.cells[end : end + 2]
    if len(times) < 2 or not all(map(_is_plain, times)):
        raise Unusable("the start and the increment of the time are missing", units.line)
    first, step = map(float, times)
    yield Row(names.line, ("Time", *names.cells[1:end]))
    yield Row(units.line, ("s", *units.cells[1:end]))
    for line, (sample, *values) in data:
        yield Row(
            line, (repr(first + step * float(sample)) if _is_plain(sample) else sample, *values)
        )


def _tektronix(rows: Rows) -> Iterator[Row]:
    """In the older layout each channel has three columns of settings, then its time and values."""
    first = rows[0].cells
    starts = [place for place, cell in enumerate(first) if cell == "Record Length"]
    if not starts or len(first) < starts[-1] + 5 or not is_number(first[3]):
        yield from rows
        return
    headings = ["Time (s)"]
    for number, start in enumerate(starts, 1):
        setup = {own[start]: own[start + 1] for _, own in rows[:_HEAD] if len(own) > start + 1}
        headings.append(f"{setup.get('Source', f'CH{number}')} ({setup.get('Vertical Units', '')})")
    yield Row(1, headings)
    places = [3, *(start + 4 for start in starts)]
    for line, cells in rows:
        yield Row(line, [cells[place] for place in places if place < len(cells)])


def _tektronix_keyed(rows: Rows) -> Iterator[Row]:
    """In the newer layout the settings stand above the table, with the units among them."""
    start = next((n for n, row in enumerate(rows[:_HEAD]) if row.cells[0] == "TIME"), None)
    if start is None:
        yield from rows
        return
    line, names = rows[start]
    above = [cells for _, cells in rows[:start] if cells[0] == "Vertical Units"]
    stated = [own for cells in above for own in cells if own not in ("", "Vertical Units")]
    channels = [place for place, own in enumerate(names) if own not in ("", "TIME")]
    units = dict(zip(channels, stated, strict=False)) if len(stated) == len(channels) else {}
    yield Row(line, [f"{own} ({units[n]})" if n in units else own for n, own in enumerate(names)])
    yield from rows[start + 1 :]


def _rigol_untimed(rows: Rows) -> Iterator[Row]:
    """No column has the time: its start and its increment end the header."""
    line, cells = rows[0]
    times = _START_AND_STEP.search(",".join(cells))
    if not times or not all(map(_is_plain, times.groups())):
        yield from rows
        return
    first, step = map(float, times.groups())
    names = list(takewhile(lambda own: not own.startswith("t0"), cells))
    yield Row(line, (*names, "Time (s)"))
    for sample, (line, cells) in enumerate(rows[1:]):
        if len(cells) >= len(names):
            yield Row(line, (*cells[: len(names)], repr(first + step * sample)))


def _keysight_scope(rows: Rows) -> Iterator[Row]:
    """Its channels are headed by bare numbers, which would pass for positions."""
    for line, cells in rows:
        if cells[0] == "x-axis":
            cells = ["Time", *(f"CH{own}" if own.isdigit() else own for own in cells[1:])]
        yield Row(line, cells)


_DIALECTS: dict[tuple[str, ...], Callable[[Rows], Iterator[Row]]] = {
    ("SetupTitle",): _easyexpert,
    ("DataName",): _easyexpert,
    ("Setup title",): _easyexpert_keyed,
    ("Reading", "Unit"): _keithley_buffer,
    ("Index", "Reading", "Unit"): _keithley_buffer,
    ("X",): _rigol,
    ("Record Length",): _tektronix,
    ("Model",): _tektronix_keyed,
    ("x-axis",): _keysight_scope,
    **{(f"CH{number}(V)",): _rigol_untimed for number in range(1, 5)},
}
