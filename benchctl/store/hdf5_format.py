"""The names and the tables of format 1 of the run file, which docs/run-file.md describes."""

import json
import math
from collections.abc import Iterator, Sequence
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from benchctl.analysis.result import Result

FORMAT = "benchctl-run"
FORMAT_VERSION = 1
ABANDONED_RESULTS = "abandoned_results"
TEXT = h5py.string_dtype()
RESULT = np.dtype(
    [
        ("name", TEXT),
        ("value", "<f8"),
        ("unit", TEXT),
        ("stderr", "<f8"),
        ("method", TEXT),
        ("reason", TEXT),
        ("conditions", TEXT),
    ]
)
CRITERION = np.dtype([("text", TEXT), ("passed", "?"), ("detail", TEXT)])
EVENT = np.dtype([("time", "<f8"), ("kind", TEXT), ("text", TEXT), ("gaps", "<f8")])


def results_table(results: Sequence[Result]) -> NDArray[np.void]:
    rows = [
        (r.name, r.value, r.unit, r.stderr, r.method, r.reason or "", json.dumps(r.conditions))
        for r in results
    ]
    return as_table(rows, RESULT)


def as_table(rows: Sequence[tuple[Any, ...]], dtype: np.dtype[np.void]) -> NDArray[np.void]:
    return np.array([tuple(map(storable, row)) for row in rows], dtype)


def rows_of(file: h5py.File, table: str) -> Iterator[list[Any]]:
    for row in file[table][()].tolist():
        yield [_restored(cell) for cell in row]


def storable(value: Any) -> Any:
    """HDF5 text can hold neither NUL nor half a surrogate pair, so those are spelt out."""
    if isinstance(value, str):
        return value.replace("\0", r"\x00").encode(errors="backslashreplace").decode()
    return math.nan if value is None else value


def _restored(cell: Any) -> Any:
    if isinstance(cell, bytes):
        return cell.decode()
    return None if isinstance(cell, float) and math.isnan(cell) else cell
