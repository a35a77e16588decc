"""Format 1 of the run file, both ways. docs/run-file.md describes it."""

import json
import math
import os
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from benchctl.analysis.result import Result
from benchctl.errors import InputError
from benchctl.store.contents import FLAG, Column, Contents, Criterion, Event, Layout
from benchctl.store.draft import Draft
from benchctl.store.replay import Replay
from benchctl.vocabulary import is_auxiliary

FORMAT = "benchctl-run"
FORMAT_VERSION = 1

_ABANDONED = "abandoned_results"
_TEXT = h5py.string_dtype()
_RESULT = np.dtype(
    [
        ("name", _TEXT),
        ("value", "<f8"),
        ("unit", _TEXT),
        ("stderr", "<f8"),
        ("method", _TEXT),
        ("reason", _TEXT),
        ("conditions", _TEXT),
    ]
)
_CRITERION = np.dtype([("text", _TEXT), ("passed", "?"), ("detail", _TEXT)])
_EVENT = np.dtype([("time", "<f8"), ("kind", _TEXT), ("text", _TEXT), ("gaps", "<f8")])


def write(path: Path, replay: Replay) -> None:
    # On a thread of its own, so that Ctrl-C cannot make a write fail under HDF5 either.
    with Draft(path, "w+") as draft, ThreadPoolExecutor(1) as thread:
        thread.submit(_write_run, draft, replay).result()
        draft.check()
        os.fsync(draft.fileno())


def verify(path: Path, replay: Replay) -> None:
    """Raises ``OSError`` unless the file reads back with every record and point of the journal."""
    # Nobody else opens this file before it is renamed, and some network shares refuse locks.
    with h5py.File(path, "r", locking=False) as file:
        _limit_cache(file)
        if _tally(read_contents(file)) != _tally(replay.contents):
            raise OSError("its tables differ from the journal")
        for layout in replay.layouts:
            group, start = _group(file, layout), 0
            for block in replay.blocks(layout):
                stored = _read_rows(group, layout, start, start + len(block))
                if stored.tobytes() != block.tobytes():
                    raise OSError(f"{layout.name} differs from the journal")
                start += len(block)


@contextmanager
def opened(path: Path) -> Iterator[h5py.File]:
    """A run file of a known format. Whatever keeps it from being read is an ``InputError``."""
    try:
        if not path.is_file():
            cause = "is a folder, not a run file" if path.is_dir() else "does not exist"
            raise InputError(f"{path} {cause}")
        if not h5py.is_hdf5(path):
            cause = "it is not HDF5" if path.stat().st_size else "it is empty"
            raise InputError(f"{path} is not a benchctl run: {cause}")
        with h5py.File(path, "r") as file:
            if str(file.attrs.get("format")) != FORMAT:
                raise InputError(f"{path} is not a benchctl run: another program wrote it")
            if (version := file.attrs["format_version"]) > FORMAT_VERSION:
                raise InputError(
                    f"{path} has format {version}, from a newer benchctl; upgrade to read it"
                )
            yield file
    except PermissionError:
        raise InputError(f"cannot read {path}: permission denied") from None
    except BlockingIOError:
        raise InputError(f"cannot read {path}: another program has it open for writing") from None
    except (OSError, KeyError, ValueError, TypeError, RuntimeError) as error:
        cause = "is truncated; copy it again" if "truncated" in str(error) else "is damaged"
        raise InputError(f"{path} {cause} ({error})") from error


def read_contents(file: h5py.File) -> Contents:
    attrs = file.attrs
    documents: dict[str, str] = {}

    def collect(name: str, item: h5py.HLObject) -> None:
        if isinstance(item, h5py.Dataset):
            documents[item.attrs["name"]] = item[()].decode()

    file["documents"].visititems(collect)
    return Contents(
        title=attrs["title"],
        recipe=attrs["recipe"],
        device_id=attrs["device_id"],
        device_model=attrs.get("device_model"),
        simulated=bool(attrs["simulated"]),
        seed=int(attrs["seed"]),
        started=datetime.fromisoformat(attrs["started"]),
        documents=documents,
        versions=json.loads(attrs["versions"]),
        status=attrs["status"],
        reason=attrs.get("reason"),
        duration=float(attrs["duration"]),
        journal_size=int(attrs["journal_size"]),
        condition_units=json.loads(attrs["condition_units"]),
        instruments=json.loads(file["instruments"][()]),
        results=_read_results(file, "results"),
        abandoned_results=_read_results(file, _ABANDONED) if _ABANDONED in file else [],
        criteria=[Criterion(*row) for row in _rows(file, "criteria")],
        events=[Event(*row) for row in _rows(file, "events")],
        twin=json.loads(file["twin"][()]) if "twin" in file else None,
    )


def read_layouts(file: h5py.File) -> list[Layout]:
    layouts = []
    for group in [*file["measurements"].values(), *file.get("abandoned", {}).values()]:
        attrs = group.attrs
        datasets = {name: group[name] for name in json.loads(attrs["columns"])}
        layouts.append(
            Layout(
                number=int(attrs["number"]),
                kind=attrs["kind"],
                columns=[
                    Column(
                        name, dataset.attrs["units"], dataset.attrs["long_name"], dataset.dtype.str
                    )
                    for name, dataset in datasets.items()
                ],
                signal=attrs["signal"],
                axis=attrs["axes"],
                conditions=json.loads(attrs["conditions"]),
                settings=json.loads(attrs["settings"]),
                started=datetime.fromisoformat(attrs["started"]),
                abandoned=bool(attrs.get("abandoned")),
            )
        )
    return sorted(layouts, key=lambda layout: layout.number)


def read_points(file: h5py.File, layout: Layout) -> NDArray[np.void]:
    group = _group(file, layout)
    return _read_rows(group, layout, 0, len(group[FLAG]))


def _group(file: h5py.File, layout: Layout) -> h5py.Group:
    standing = layout.name in file["measurements"]
    return file["measurements" if standing else "abandoned"][layout.name]


def _read_results(file: h5py.File, table: str) -> list[Result]:
    return [
        Result(name, value, unit, method, stderr, reason or None, json.loads(conditions))
        for name, value, unit, stderr, method, reason, conditions in _rows(file, table)
    ]


def _results_table(results: Sequence[Result]) -> NDArray[np.void]:
    rows = [
        (r.name, r.value, r.unit, r.stderr, r.method, r.reason or "", json.dumps(r.conditions))
        for r in results
    ]
    return _table(rows, _RESULT)


def _limit_cache(file: h5py.File) -> None:
    """Left alone, HDF5's cache of metadata grows with the number of measurements."""
    config = file.id.get_mdc_config()
    config.set_initial_size = True
    config.min_size = config.initial_size = config.max_size = 256 * 1024
    file.id.set_mdc_config(config)


def _write_run(draft: Draft, replay: Replay) -> None:
    with h5py.File(draft, "w") as file:
        _limit_cache(file)
        _write_contents(file, replay.contents)
        entry = file.create_group("measurements")
        _set(entry, NX_class="NXentry")
        for layout in replay.layouts:
            parent = file.require_group("abandoned") if layout.abandoned else entry
            datasets = _create_measurement(parent, layout, replay.length(layout))
            start = 0
            for block in replay.blocks(layout):
                draft.check()
                for name, dataset in datasets.items():
                    dataset[start : start + len(block)] = block[name]
                start += len(block)
            if start != replay.length(layout):
                raise OSError(f"the journal changed under {layout.name}")
        if standing := [layout for layout in replay.layouts if not layout.abandoned]:
            first = min(
                standing,
                key=lambda m: (not replay.length(m), m.kind == "heater", is_auxiliary(m.kind)),
            )
            _set(entry, default=first.name)


def _write_contents(file: h5py.File, contents: Contents) -> None:
    _set(
        file,
        format=FORMAT,
        format_version=FORMAT_VERSION,
        NX_class="NXroot",
        default="measurements",
        status=contents.status,
        reason=contents.reason,
        simulated=contents.simulated,
        title=contents.title,
        recipe=contents.recipe,
        device_id=contents.device_id,
        device_model=contents.device_model,
        seed=contents.seed if abs(contents.seed) < 2**63 else str(contents.seed),
        started=contents.started.isoformat(),
        duration=contents.duration,
        journal_size=contents.journal_size,
        versions=json.dumps(contents.versions),
        condition_units=json.dumps(contents.condition_units),
    )
    file["results"] = _results_table(contents.results)
    if contents.abandoned_results:
        file[_ABANDONED] = _results_table(contents.abandoned_results)
    if contents.twin:
        file["twin"] = json.dumps(contents.twin)
    file["criteria"] = _table(contents.criteria, _CRITERION)
    file["events"] = _table(contents.events, _EVENT)
    file["instruments"] = json.dumps(contents.instruments, indent=1)
    documents = file.create_group("documents")
    for name, text in contents.documents.items():
        _set(documents.create_dataset(_storable(name), data=_storable(text)), name=name)


def _create_measurement(entry: h5py.Group, layout: Layout, length: int) -> dict[str, h5py.Dataset]:
    group = entry.create_group(layout.name)
    _set(
        group,
        NX_class="NXdata",
        signal=layout.signal,
        axes=layout.axis,
        number=layout.number,
        kind=layout.kind,
        columns=json.dumps([column.name for column in layout.columns]),
        conditions=json.dumps(layout.conditions),
        settings=json.dumps(layout.settings),
        started=layout.started.isoformat(),
        abandoned=layout.abandoned or None,
    )
    datasets = {FLAG: group.create_dataset(FLAG, (length,), "u1")}
    for column in layout.columns:
        datasets[column.name] = group.create_dataset(column.name, (length,), column.dtype)
        _set(datasets[column.name], units=column.unit, long_name=column.label)
    return datasets


def _read_rows(group: h5py.Group, layout: Layout, start: int, stop: int) -> NDArray[np.void]:
    rows = np.empty(stop - start, layout.row)
    for name in rows.dtype.names or ():
        rows[name] = group[name][start:stop]
    return rows


def _tally(contents: Contents) -> tuple[object, ...]:
    values = [result.value for result in contents.results]
    counts = len(contents.criteria), len(contents.events), len(contents.documents)
    return contents.status, values, counts, list(contents.instruments)


def _set(item: h5py.HLObject, **attributes: object) -> None:
    for name, value in attributes.items():
        if value is not None:
            item.attrs[name] = _storable(value)


def _table(rows: Sequence[tuple[Any, ...]], dtype: np.dtype[np.void]) -> NDArray[np.void]:
    return np.array([tuple(map(_storable, row)) for row in rows], dtype)


def _rows(file: h5py.File, table: str) -> Iterator[list[Any]]:
    for row in file[table][()].tolist():
        yield [_restored(cell) for cell in row]


def _storable(value: Any) -> Any:
    """HDF5 text can hold neither NUL nor half a surrogate pair, so those are spelt out."""
    if isinstance(value, str):
        return value.replace("\0", r"\x00").encode(errors="backslashreplace").decode()
    return math.nan if value is None else value


def _restored(cell: Any) -> Any:
    if isinstance(cell, bytes):
        return cell.decode()
    return None if isinstance(cell, float) and math.isnan(cell) else cell
