"""Reads another tool's file, whose format is told from what it holds."""

import io
import re
import zipfile
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path

from benchctl.formats import dialects, own_export, text
from benchctl.formats.grid import find_tables
from benchctl.formats.headings import stated_conditions
from benchctl.formats.mdm import is_mdm, read_mdm
from benchctl.formats.table import Row, Table, Unusable
from benchctl.formats.touchstone import is_touchstone, read_touchstone
from benchctl.garbage import collecting_rarely

SIZE_LIMIT = 64_000_000  # bytes, unpacked

_MOST_CELLS = SIZE_LIMIT // 8
_DECIMAL_COMMA = re.compile(r"[-+]?(?:0,\d+|\d+,(?!\d{3}$)\d+)(?:[eE][-+]?\d+)?")
_OTHERS = {
    b"\xd0\xcf\x11\xe0": "an old .xls workbook, or has a password; save it as .xlsx or CSV",
    b"\x1f\x8b": "compressed with gzip; unpack it",
    b"%PDF": "a PDF, not a table",
    b"\x89PNG": "a picture, not a table",
    b"\xff\xd8\xff": "a picture, not a table",
    b"MATLAB": "a MATLAB file; export it as CSV",
}

_Sheet = tuple[str, list[Row]]


@collecting_rarely()  # or the time would grow faster than the rows
def read_tables(path: Path) -> list[Table]:
    """One for each sheet, record or block. Raises ``Unusable``."""
    try:
        if not path.is_file():
            raise Unusable("it is not a file" if path.exists() else "it does not exist")
        _check_size(path.stat().st_size, "it")
        data = path.read_bytes()
    except OSError as error:
        raise Unusable(f"it cannot be read: {error.strerror}") from None
    for signature, what in _OTHERS.items():
        if data.startswith(signature):
            raise Unusable(f"it is {what}")
    if data.startswith(b"PK\x03\x04"):
        return _tables_of(_excel_sheets(data), "Excel workbook")
    if data.startswith(b"PAR1"):
        return _tables_of(_parquet_sheets(data), "Parquet file")
    content = text.decode(data)
    if is_mdm(content):
        return read_mdm(content)
    if is_touchstone(path.suffix, content):
        return [read_touchstone(path.suffix, content)]
    return _tables_in(text.split(content), ended=content.endswith("\n"))


def _tables_in(rows: list[Row], *, ended: bool = True) -> list[Table]:
    exported, simulated = own_export.export_tables(rows, ended=ended), own_export.is_simulated(rows)
    tables = exported or find_tables(dialects.plain(rows), ended=ended)
    return [replace(own, simulated=simulated) for own in tables]


def _check_size(size: int, what: str) -> None:
    if size > SIZE_LIMIT:
        raise Unusable(
            f"{what} is too large: {size / 1e6:,.0f} MB, and the limit is {SIZE_LIMIT / 1e6:.0f} "
            "MB; save only the part to analyse"
        )


def _tables_of(sheets: Iterator[_Sheet], what: str) -> list[Table]:
    try:
        loaded = list(sheets)
    except Unusable:
        raise
    except Exception as error:  # Neither library has one error for all that a file can lack.
        raise Unusable(f"it is truncated, or is no {what} ({str(error)[:100]})") from error
    tables, objections = [], []
    for name, rows in sorted(loaded, key=lambda own: not own[1]):
        try:
            tables += [_on_sheet(own, name) for own in _tables_in(rows)]
        except Unusable as objection:
            if objection.line:
                raise
            objections.append(objection)
    if not tables:
        raise next(iter(objections), Unusable("it is empty"))
    return tables


def _on_sheet(table: Table, name: str) -> Table:
    """A sheet named 12C may be a device's; one named 125 °C or Vg=2 states a condition."""
    stated = stated_conditions(name) if re.search("°|deg|=", name) else {}
    labels = {} if stated.keys() - table.conditions.keys() else {"sheet": name}
    return replace(
        table, conditions={**stated, **table.conditions}, labels={**labels, **table.labels}
    )


def _excel_sheets(data: bytes) -> Iterator[_Sheet]:
    from openpyxl import load_workbook

    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        _check_size(sum(own.file_size for own in archive.infolist()), "unpacked, it")
    for sheet in load_workbook(io.BytesIO(data), read_only=True, data_only=True).worksheets:
        sheet.reset_dimensions()  # A sheet may claim any size.
        yield sheet.title, _with_points(list(_rows(sheet.iter_rows(values_only=True))))


def _with_points(rows: list[Row]) -> list[Row]:
    """Numbers pasted as text keep their decimal commas, if one shows that they are that."""
    if not any(_DECIMAL_COMMA.fullmatch(cell) for _, cells in rows for cell in cells):
        return rows
    return [Row(line, list(map(text.with_point, cells))) for line, cells in rows]


def _parquet_sheets(data: bytes) -> Iterator[_Sheet]:
    from pyarrow.parquet import ParquetFile

    file = ParquetFile(io.BytesIO(data))
    _check_size(8 * file.metadata.num_rows * file.metadata.num_columns, "unpacked, it")
    table = file.read()
    units = [(field.metadata or {}).get(b"unit", b"").decode() for field in table.schema]
    names = zip(table.column_names, units, strict=True)
    headings = [f"{name} ({unit})" if unit and "(" not in name else name for name, unit in names]
    values = zip(*(own.to_pylist() for own in table.columns), strict=True)
    yield "", list(_rows([headings, *values]))


def _rows(values: Iterable[Iterable[object]]) -> Iterator[Row]:
    count = 0
    for line, row in enumerate(values, 1):
        cells = tuple("" if own is None else str(own).strip() for own in row)
        if (count := count + len(cells) + 1) > _MOST_CELLS:
            raise Unusable(f"it is too large: the limit is {_MOST_CELLS:,} cells")
        if any(cells):
            yield Row(line, cells)
