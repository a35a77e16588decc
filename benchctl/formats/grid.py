"""Finds the tables among rows of cells, with titles, headings, units and remarks around them."""

import math
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import zip_longest

import numpy as np

from benchctl.formats.headings import column, known_unit, stated_conditions, titled_conditions
from benchctl.formats.table import Column, Row, Stated, Table, Unusable

_COMMENT = ("#", "%", "!", "//")
_MISSING = re.compile(
    r"|-+|\?|n/?a|null|none|over(flow|load|range)?|ovld|#(ref|n/a|value|div/0|num)!?", re.IGNORECASE
)
_SUMMARY = re.compile(r"(total|sum|mean|average|avg|median|min|max|std ?dev)\W*", re.IGNORECASE)
_GROUPED = re.compile(r"[-+]?\d{1,3}([,.' ])\d{3}(?:\1\d{3})*(?!\1)[.,]\d+")
_LEGEND = re.compile(r"col(?:umn)?\s*(\d+)\s*[:=]\s*(.+)", re.IGNORECASE)
# Instruments write an overload as 7e22, 9.9e37 or 1.99999e101.
_OVERLOAD = 7e22
_SAMPLE = 1000
_HEADER_ROWS = 4
_MOST_CELLS = 30_000_000


@dataclass(frozen=True)
class _Header:
    names: Sequence[str] = ()
    units: Sequence[str] = ()
    remarks: Sequence[str] = ()


@dataclass
class _Block:
    """Rows of numbers, and the rows of text between them and the block before."""

    above: list[Row]
    numbers: list[tuple[float, ...]] = field(default_factory=list)
    cells: list[Sequence[str]] = field(default_factory=list)


def find_tables(rows: Sequence[Row], *, ended: bool = True) -> list[Table]:
    """The longest table, and all that have its headings. ``ended``: the last row is known whole."""
    _check_thousands(rows)
    places = _numeric_places(rows)
    if not ended:
        _check_last_row(rows, places)
    found: list[tuple[_Header, dict[str, Stated], _Block, list[str]]] = []
    for block in _blocks(rows, places):
        header, titles = _header(block.above, places)
        if found and _is_remark(block.above, header, found[-1][0]):
            header, titles = _Header(), block.above
        conditions, notes = titled_conditions(" ".join(row.cells).strip() for row in titles)
        if not found and not header.names:
            _check_commas(block, places)
        if found and not header.names:
            _check_interruption(block.above, places)
            if not conditions:
                found[-1][2].numbers += block.numbers
                found[-1][2].cells += block.cells
                continue
            header = found[-1][0]
        found.append((header, (found[-1][1] if found else {}) | conditions, block, notes))
    longest = max(found, key=lambda own: len(own[2].numbers))[0]
    return [_table(*own) for own in found if own[0].names == longest.names]


def _number(cell: str) -> float | None:
    try:
        return float(cell)
    except ValueError:
        return None


def _numeric_places(rows: Sequence[Row]) -> tuple[int, ...]:
    """Where the commonest kind of row has its numbers."""
    kinds = Counter(
        tuple(place for place, cell in enumerate(cells) if _number(cell) is not None)
        for _, cells in rows[:: len(rows) // _SAMPLE + 1]
    )
    places = max(kinds, key=lambda own: kinds[own] * len(own) * (len(own) > 1), default=())
    if len(places) < 2 or kinds[places] < 2:
        raise Unusable(
            "it holds no table of numbers, with two columns and two rows at least; "
            "if it is a measurement, it is truncated, has units in its cells, "
            "or has to be exported as CSV"
        )
    return places


def _blocks(rows: Sequence[Row], places: Sequence[int]) -> Iterator[_Block]:
    block = _Block([])
    for row in rows:
        if (numbers := _data(row.cells, places)) is not None:
            block.numbers.append(numbers)
            block.cells.append(row.cells)
        elif block.numbers:
            yield block
            block = _Block([row])
        else:
            block.above.append(row)
    if block.numbers:
        yield block


def _data(cells: Sequence[str], places: Sequence[int]) -> tuple[float, ...] | None:
    """The row's numbers, unless it has words where numbers belong."""
    try:
        return tuple(map(float, cells))
    except ValueError:
        numbers = list(map(_number, cells))
    if _SUMMARY.fullmatch(cells[0]):
        return None
    fewest = 1 if _MISSING.fullmatch(cells[-1]) else 2
    if _words(cells, places) or sum(own is not None for own in numbers) < fewest:
        return None
    return tuple(math.nan if own is None else own for own in numbers)


def _words(cells: Sequence[str], places: Sequence[int]) -> list[str]:
    inside = (cells[place] for place in places if place < len(cells))
    return [cell for cell in inside if _number(cell) is None and not _MISSING.fullmatch(cell)]


def _check_interruption(rows: Sequence[Row], places: Sequence[int]) -> None:
    """A remark may stand among the numbers; a number that cannot be read may not."""
    for line, cells in rows:
        words = _words(cells, places)
        if words and not cells[0].startswith(_COMMENT) and re.match(r"[-+']?[\d.,]", words[0]):
            if stated_conditions(" ".join(cells).strip()):
                continue
            raise _not_a_number(words[0], line)


def _check_thousands(rows: Sequence[Row]) -> None:
    """So many such numbers would pass for text, and hide the table."""
    sample = rows[:: len(rows) // _SAMPLE + 1]
    found = [(cell, line) for line, cells in sample for cell in cells if _GROUPED.fullmatch(cell)]
    if len(found) > max(1, len(sample) // 10):
        raise _not_a_number(*found[0])


def _check_commas(block: _Block, places: Sequence[int]) -> None:
    for line, cells in block.above[-1:]:
        is_header = len(cells) > 1 and len(_words(cells, places)) == len(cells)
        whole = all(own.is_integer() for row in block.numbers[:20] for own in row[:1])
        if is_header and whole and len(cells) < len(places) <= 2 * len(cells):
            raise Unusable(
                f"{len(cells)} headings stand over {len(places)} columns; if commas are both the "
                "decimal mark and the separator, save it with semicolons",
                line,
            )


def _not_a_number(cell: str, line: int) -> Unusable:
    return Unusable(
        f"'{cell[:40]}' is not a number; write every number with the same decimal mark, "
        "and with no unit or thousands separator",
        line,
    )


def _check_last_row(rows: Sequence[Row], places: Sequence[int]) -> None:
    """A file that ends with no line break may end in the middle of a number."""
    *earlier, (line, last) = rows[-12:]
    usual = [cells for _, cells in earlier if _data(cells, places)]
    if not usual or len({len(cells) for cells in usual}) > 1 or last[0].startswith(_COMMENT):
        return
    if len(last) < len(usual[0]):
        cut = any(re.fullmatch(r"[-+\d.eE]+", cell) for cell in last[places[0] : places[0] + 1])
    else:
        # With the digits hidden, a number that was cut is the start of what the others look like.
        *others, own = (re.sub(r"\d", "0", row[-1].lstrip("+-")) for row in (*usual, last))
        shorter = all(other != own and other.startswith(own) for other in others)
        fixed = len(usual) > 5 and len(set(others)) == 1 and "e" in others[0].lower()
        cut = shorter and (fixed or _number(last[-1]) is None)
    if cut:
        raise Unusable("it is truncated: its last row is cut short; copy it again", line)


def _header(above: Sequence[Row], places: Sequence[int]) -> tuple[_Header, Sequence[Row]]:
    """The header, and the rows that are no part of it."""
    texts = (" ".join(row.cells).lstrip("#%! ") for row in above)
    legend = {int(own[1]): own[2] for own in map(_LEGEND.fullmatch, texts) if own}
    if len(legend) >= len(places):
        return _Header([legend.get(place + 1, "") for place in range(places[-1] + 1)]), above
    above = _without_spoilt_row(above, places)
    last = [(cells[0].lstrip("#%!/ "), *cells[1:]) for _, cells in above[-_HEADER_ROWS:]]
    full = [index for index, cells in enumerate(last) if _heads(cells, places)]
    with_units = [i for i in full if i + 1 < len(last) and _are_units(last[i + 1], places)]
    if not full:
        return _Header(), above
    index = (with_units or full)[-1]
    names, *below = last[index:]
    units = below.pop(0) if with_units else ()
    remarks = [" ".join(own).strip() for own in zip_longest(*below, fillvalue="")]
    return _Header(names, units, remarks), above[: len(above) - len(last) + index]


def _is_remark(above: Sequence[Row], header: _Header, last: _Header) -> bool:
    """A comment among the numbers may happen to have a word for each column."""
    is_comment = len(above) == 1 and above[0].cells[0].startswith(_COMMENT)
    has_units = any(column(name, np.empty(0)).unit for name in header.names)
    return is_comment and not has_units and not set(header.names) & set(last.names)


def _without_spoilt_row(above: Sequence[Row], places: Sequence[int]) -> Sequence[Row]:
    """A first row of data with one bad cell must not pass for the header."""
    if len(above) < 2:
        return above
    (_, before), (line, cells) = above[-2:]
    is_headed = len(before) == len(cells) and len(_words(before, places)) == len(places)
    if not is_headed or all(_number(cell) is None for cell in cells):
        return above
    words = _words(cells, places)
    if len(words) == 1 and re.search(r"\d", words[0]) and not cells[0].startswith(_COMMENT):
        raise _not_a_number(words[0], line)
    return above if words else above[:-1]


def _heads(cells: Sequence[str], places: Sequence[int]) -> bool:
    """An index may go without a heading, and some headings may be numbers."""
    if len(cells) <= places[-1] or not all(cells[place] for place in places[1:]):
        return False
    words = _words(cells, places)
    mistyped = all(re.fullmatch(r"[-+\d.,' eE]+", word) for word in words)
    prose = len(cells) > 2 * len(places) + 1 and cells[0][:1].isalpha() and " " in cells[0]
    assigned = any("=" in (cell, cell[-1:], cell[:1]) for cell in cells)
    return not (mistyped or prose or assigned)


def _are_units(cells: Sequence[str], places: Sequence[int]) -> bool:
    """V and C are names as often as they are units."""
    inside = [cells[place] for place in places if place < len(cells) and cells[place].strip("-")]
    known = [own for own in inside if own != "C" and (known_unit(own) or own[0] in "([")]
    return 2 * len(known) > len(inside) or any(len(own) > 1 and known_unit(own) for own in known)


def _table(
    header: _Header, conditions: dict[str, Stated], block: _Block, notes: list[str]
) -> Table:
    rows = block.numbers
    width = max(map(len, rows))
    if width * len(rows) > _MOST_CELLS:
        raise Unusable(f"its table has over {_MOST_CELLS:,} cells, which is the limit")
    values = np.array([row + (math.nan,) * (width - len(row)) for row in rows]).T
    values[~(np.abs(values) < _OVERLOAD)] = math.nan
    texts = zip_longest(header.names, header.units, header.remarks, range(width), fillvalue="")
    columns = [
        column(str(name), own, str(unit), str(remark))
        for (name, unit, remark, _), own in zip(texts, values, strict=False)
    ]
    worded = [_with_texts(own, place, block.cells) for place, own in enumerate(columns)]
    return Table(worded, conditions, notes=notes)


def _with_texts(found: Column, place: int, rows: Sequence[Sequence[str]]) -> Column:
    """An empty cell repeats the word above it, as under a merged cell."""
    if not np.isnan(found.values).any():
        return found
    texts, last = [], ""
    for cells in rows:
        last = "".join(cells[place : place + 1]) or last
        texts.append(last)
    has_words = any(_words([own], [0]) for own in set(texts))
    return replace(found, texts=np.array(texts, np.object_)) if has_words else found
