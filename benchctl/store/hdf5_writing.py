"""Writes a run file from its journal, and proves that it reads back."""

import json
import os
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import h5py

from benchctl.store.contents import (
    FLAG,
    Contents,
    Layout,
)
from benchctl.store.draft import Draft
from benchctl.store.hdf5_format import (
    ABANDONED_RESULTS,
    CRITERION,
    EVENT,
    FORMAT,
    FORMAT_VERSION,
    as_table,
    results_table,
    storable,
)
from benchctl.store.hdf5_reading import read_contents, read_points
from benchctl.store.replay import Replay
from benchctl.vocabulary import is_auxiliary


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
            start = 0
            for block in replay.blocks(layout):
                stored = read_points(file, layout, start, start + len(block))
                if stored.tobytes() != block.tobytes():
                    raise OSError(f"{layout.name} differs from the journal")
                start += len(block)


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
    file["results"] = results_table(contents.results)
    if contents.abandoned_results:
        file[ABANDONED_RESULTS] = results_table(contents.abandoned_results)
    if contents.twin:
        file["twin"] = json.dumps(contents.twin)
    file["criteria"] = as_table(contents.criteria, CRITERION)
    file["events"] = as_table(contents.events, EVENT)
    file["instruments"] = json.dumps(contents.instruments, indent=1)
    documents = file.create_group("documents")
    for name, text in contents.documents.items():
        _set(documents.create_dataset(storable(name), data=storable(text)), name=name)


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


def _set(item: h5py.HLObject, **attributes: object) -> None:
    for name, value in attributes.items():
        if value is not None:
            item.attrs[name] = storable(value)


def _limit_cache(file: h5py.File) -> None:
    """Left alone, HDF5's cache of metadata grows with the number of measurements."""
    config = file.id.get_mdc_config()
    config.set_initial_size = True
    config.min_size = config.initial_size = config.max_size = 256 * 1024
    file.id.set_mdc_config(config)


def _tally(contents: Contents) -> tuple[object, ...]:
    values = [result.value for result in contents.results]
    counts = len(contents.criteria), len(contents.events), len(contents.documents)
    return contents.status, values, counts, list(contents.instruments)
