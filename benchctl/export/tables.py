"""Tidy tables from any number of runs: one of results, and one for each kind of measurement."""

import json
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from benchctl.store.contents import FLAG, Findings, Origin
from benchctl.store.reader import open_run, read_findings
from benchctl.vocabulary import unit_of

RESULTS = "results"

_UNIT = b"unit"


class Record(NamedTuple):
    """A measurement with its points, free of its file."""

    name: str
    kind: str
    conditions: Mapping[str, float | str]
    units: Mapping[str, str]
    points: NDArray[np.void]


class Harvest(NamedTuple):
    """``kinds`` are all that the run has, chosen or not."""

    findings: Findings
    records: Sequence[Record] = ()
    kinds: Collection[str] = ()


def harvest(path: Path, only: Collection[str] = (), having: str = FLAG) -> Harvest:
    """The measurements that ``only`` names, by kind or one by one, and that have some column."""
    findings = read_findings(path)
    if set(only) == {RESULTS}:
        return Harvest(findings)
    found = [own for own in open_run(path).measurements if having in (*own.units, FLAG)]
    records = [
        Record(own.name, own.kind, own.conditions, own.units, own.to_numpy())
        for own in found
        if not only or own.kind in only or own.name in only
    ]
    return Harvest(findings, records, {own.kind for own in found})


def results_table(harvests: Mapping[Path, Harvest]) -> pa.Table:
    stored = [own.findings.results for own in harvests.values()]
    runs = [(path, own.findings.origin) for path, own in harvests.items()]
    columns = _spread(_origins(runs), _owners(stored))

    def joined(name: str) -> NDArray[Any]:
        return np.concatenate([table[name] for table in stored])

    for name in ("name", "value", "stderr", "unit", "method", "reason"):
        numeric = name in ("value", "stderr")
        columns[name] = pa.array(joined(name), None if numeric else pa.string(), from_pandas=True)
    # Runs of one recipe repeat their conditions, so each is parsed once.
    texts = pa.array(joined("conditions"), pa.string()).dictionary_encode()
    conditions = _conditions([json.loads(text) for text in texts.dictionary.to_pylist()], columns)
    columns |= _spread(conditions, texts.indices)
    return _table(columns, _condition_units(conditions))


def measurement_tables(harvests: Mapping[Path, Harvest]) -> dict[str, pa.Table]:
    kinds: dict[str, list[tuple[Path, Record]]] = defaultdict(list)
    for path, own in harvests.items():
        for record in own.records:
            kinds[record.kind].append((path, record))
    return {
        kind: _points_table(
            [(path, harvests[path].findings.origin) for path, _ in found],
            [record for _, record in found],
        )
        for kind, found in kinds.items()
    }


def headings(table: pa.Table) -> list[str]:
    """Such as ``v_ds (V)``, for formats that have no other place for a unit."""
    known = units(table)
    return [f"{name} ({known[name]})" if name in known else name for name in table.column_names]


def units(table: pa.Table) -> dict[str, str]:
    return {own.name: own.metadata[_UNIT].decode() for own in table.schema if own.metadata}


def _points_table(runs: Sequence[tuple[Path, Origin]], records: Sequence[Record]) -> pa.Table:
    measured = {name: unit for own in records for name, unit in own.units.items()}
    labels = _origins(runs) | {"measurement": _column([own.name for own in records])}
    conditions = _conditions([own.conditions for own in records], {*labels, *measured, FLAG})
    columns = _spread(labels | conditions, _owners([own.points for own in records]))
    for name in (*measured, FLAG):
        parts = [
            own.points[name] if name in (*own.units, FLAG) else np.full(len(own.points), np.nan)
            for own in records
        ]
        columns[name] = pa.array(np.concatenate(parts), from_pandas=True)
    return _table(columns, _condition_units(conditions) | measured)


def _origins(runs: Sequence[tuple[Path, Origin]]) -> dict[str, pa.Array]:
    rows = [
        {"run": path.as_posix(), **origin._asdict(), "started": origin.started.isoformat()}
        for path, origin in runs
    ]
    return {name: _column([row[name] for row in rows]) for name in rows[0]}


def _conditions(
    rows: Sequence[Mapping[str, float | str]], taken: Collection[str]
) -> dict[str, pa.Array]:
    """A set-point whose name is taken, as by its own reading, has ``_set`` after it."""
    return {
        f"{name}_set" if name in taken else name: _column([row.get(name) for row in rows])
        for name in dict.fromkeys(name for row in rows for name in row)
    }


def _condition_units(conditions: Collection[str]) -> dict[str, str]:
    return {name: unit_of(name.removesuffix("_set")) for name in conditions}


def _column(cells: Sequence[Any]) -> pa.Array:
    """Text is kept once, however many rows repeat it."""
    if not any(isinstance(cell, str) for cell in cells):
        return pa.array(cells)
    texts = [None if own is None else str(own).encode(errors="backslashreplace") for own in cells]
    return pa.array(texts, pa.string()).dictionary_encode()


def _owners(parts: Sequence[NDArray[np.void]]) -> pa.Array:
    """For each row of them all, the part that it came from."""
    return pa.array(np.repeat(np.arange(len(parts), dtype=np.int32), [len(own) for own in parts]))


def _spread(labels: Mapping[str, pa.Array], owners: pa.Array) -> dict[str, pa.Array]:
    return {name: column.take(owners) for name, column in labels.items()}


def _table(columns: Mapping[str, pa.Array], known: Mapping[str, str]) -> pa.Table:
    fields = [
        pa.field(name, column.type, metadata={_UNIT: known[name]} if known.get(name) else None)
        for name, column in columns.items()
    ]
    return pa.table(list(columns.values()), pa.schema(fields))
