"""IC-CAP's measured data: a header, then a block of rows for each step of the outer sweeps."""

import re
from dataclasses import replace

from benchctl.formats.grid import find_tables
from benchctl.formats.table import Column, Row, Stated, Table, Unusable
from benchctl.formats.text import with_point

_UNITS = {"V": "V", "I": "A", "C": "F", "F": "Hz", "T": "s"}
_MATRIX_ENTRY = re.compile(r"([RI]):(\w+)\((\d),(\d)\)")


def is_mdm(text: str) -> bool:
    return bool(re.search(r"^\s*BEGIN_HEADER", text[:20_000], re.MULTILINE))


def read_mdm(text: str) -> list[Table]:
    if "BEGIN_DB" not in text or text.rfind("END_DB") < text.rfind("BEGIN_DB"):
        raise Unusable("it is truncated: this MDM file ends without END_DB; copy it again")
    units: dict[str, str] = {}
    conditions: dict[str, Stated] = {}
    tables: list[Table] = []
    rows: list[Row] | None = None
    for line, words in enumerate(map(str.split, text.split("\n")), 1):
        match words:
            case ["BEGIN_DB"]:
                rows = []
            case ["END_DB"] if rows:
                columns = [_named(own, units) for own in find_tables(rows)[0].columns]
                tables.append(Table(columns, dict(conditions)))
            case ["ICCAP_VAR", name, value]:
                conditions |= _stated(name, value, units.get(name, ""))
            case ["TEMP", value]:
                conditions |= _stated("temperature", value, "degC")
            case [name, mode, *_] if rows is None:
                units[name] = _UNITS.get(mode, "")
            case [_, *_] if rows is not None:
                rows.append(Row(line, list(map(with_point, words))))
    # What all blocks share says little, but for the temperature.
    varied = {
        name
        for own in tables
        for name in conditions
        if own.conditions.get(name) != conditions[name]
    }
    kept = varied | {"temperature"}
    return [
        replace(own, conditions={k: v for k, v in own.conditions.items() if k in kept})
        for own in tables
    ]


def _stated(name: str, value: str, unit: str) -> dict[str, Stated]:
    try:
        return {name: Stated(float(with_point(value.strip('"'))), unit)}
    except ValueError:
        return {}


def _named(column: Column, units: dict[str, str]) -> Column:
    """``R:S(2,1)`` becomes ``S21_real``, much as a run calls it."""
    if entry := _MATRIX_ENTRY.fullmatch(column.heading):
        part = "real" if entry[1] == "R" else "imag"
        return replace(column, name=f"{entry[2]}{entry[3]}{entry[4]}_{part}", unit="")
    return replace(column, name=column.heading, unit=units.get(column.heading, ""))
