"""The formats. Each keeps every bit of a number, and keeps text as text."""

import codecs
import json
import math
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, BinaryIO

import pyarrow as pa

from benchctl.errors import InputError
from benchctl.export.tables import Record, headings, units
from benchctl.formats import touchstone
from benchctl.store.contents import FLAG, Origin

EXCEL_ROWS = 1_048_576

_FORMULA = re.compile(r"^(?=[-=+@\t\r'])")
_NOT_IN_XML = re.compile(r"[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")
_LONGEST_SHEET_NAME = 31
_ROWS_AT_ONCE = 10_000


def write_csv(table: pa.Table, file: BinaryIO) -> None:
    """Quotes do not stop a spreadsheet from running a formula; an apostrophe does."""
    from pyarrow import csv

    columns, is_ascii = [], True
    for column in (own.combine_chunks() for own in table.columns):
        if pa.types.is_string(column.type) or pa.types.is_dictionary(column.type):
            column = column.dictionary_encode()
            texts = [_FORMULA.sub("'", text) for text in column.dictionary.to_pylist()]
            is_ascii &= all(text.isascii() for text in texts)
            column = pa.DictionaryArray.from_arrays(column.indices, pa.array(texts, pa.string()))
        columns.append(column)
    if not is_ascii:  # Excel would read it in the local code page
        file.write(codecs.BOM_UTF8)
    csv.write_csv(pa.table(columns, headings(table)), file)


def write_parquet(table: pa.Table, file: BinaryIO) -> None:
    from pyarrow import parquet

    # pandas drops each field's own unit, but reads this into a frame's ``attrs``.
    attrs = {"PANDAS_ATTRS": json.dumps({"units": units(table)})}
    parquet.write_table(table.replace_schema_metadata(attrs), file)


def check_fits_excel(tables: Mapping[str, pa.Table]) -> None:
    if too_long := [name for name, table in tables.items() if len(table) >= EXCEL_ROWS]:
        raise InputError(
            *(f"'{name}' has {len(tables[name]):,} rows" for name in too_long),
            f"An Excel sheet holds {EXCEL_ROWS - 1:,} under its heading. Use --format parquet "
            "or csv, or choose less with --only.",
        )


def write_excel(tables: Mapping[str, pa.Table], file: BinaryIO) -> None:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    def cell(sheet: Any, value: object) -> Any:
        if isinstance(value, float) and math.isfinite(value):
            # Given the number itself, openpyxl would drop the last of its 17 digits.
            made = WriteOnlyCell(sheet, repr(value))
            made.data_type = "n"
        elif isinstance(value, str | float):
            text = _NOT_IN_XML.sub(lambda found: f"_x{ord(found[0]):04X}_", str(value))
            made = WriteOnlyCell(sheet, text)
            made.data_type, made.number_format = "s", "@"
        else:
            return value
        return made

    book = Workbook(write_only=True)
    for name, table in tables.items():
        sheet = book.create_sheet(name[:_LONGEST_SHEET_NAME])
        sheet.freeze_panes = "A2"
        top = [cell(sheet, heading) for heading in headings(table)]
        for number, heading in enumerate(top, 1):
            heading.font = Font(bold=True)
            sheet.column_dimensions[get_column_letter(number)].width = max(len(heading.value), 14)
        sheet.append(top)
        for batch in table.to_batches(_ROWS_AT_ONCE):
            for row in zip(*(column.to_pylist() for column in batch.columns), strict=True):
                sheet.append([cell(sheet, value) for value in row])
    book.save(file)


def write_touchstone(path: Path, origin: Origin, record: Record, file: BinaryIO) -> None:
    about = {
        "run": path.as_posix(),
        **origin._asdict(),
        "started": origin.started.isoformat(),
        "measurement": record.name,
        touchstone.CONDITIONS_NOTE: record.conditions,
    }
    columns = {name: record.points[name] for name in touchstone.COLUMNS}
    file.write(touchstone.touchstone_file(columns, record.points[FLAG], origin.simulated, about))
