"""Reads a run file, and says what is wrong with one that cannot be read."""

import json
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import datetime
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from benchctl.analysis.result import Result
from benchctl.errors import MALFORMED, InputError
from benchctl.store.contents import (
    FLAG,
    Column,
    Contents,
    Criterion,
    Event,
    Findings,
    Layout,
    Origin,
)
from benchctl.store.hdf5_format import (
    ABANDONED_RESULTS,
    FORMAT,
    FORMAT_VERSION,
    RESULT,
    TEXT,
    rows_of,
)

_STRING, _NUMBER = ((own, h5py.h5t.py_create(own)) for own in (TEXT, np.dtype(int)))


@contextmanager
def opened(path: Path) -> Iterator[h5py.File]:
    """A run file of a known format. Whatever keeps it from being read is an ``InputError``."""
    try:
        if not path.is_file():
            cause = "is a folder, not a run file" if path.is_dir() else "does not exist"
            raise InputError(f"{path} {cause}")
        with _open(path) as file:
            if not h5py.h5a.exists(file.id, b"format") or _text(file, "format") != FORMAT:
                raise InputError(f"{path} is not a benchctl run: another program wrote it")
            if (version := _attribute(file, "format_version", _NUMBER)) > FORMAT_VERSION:
                raise InputError(
                    f"{path} has format {version}, from a newer benchctl; upgrade to read it"
                )
            yield file
    except PermissionError:
        raise InputError(f"cannot read {path}: permission denied") from None
    except BlockingIOError:
        raise InputError(f"cannot read {path}: another program has it open for writing") from None
    except (OSError, *MALFORMED) as error:
        cause = "truncated; copy it again" if "truncated" in str(error) else f"damaged ({error})"
        raise InputError(f"{path} is {cause}") from error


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
        abandoned_results=_read_results(file, ABANDONED_RESULTS)
        if ABANDONED_RESULTS in file
        else [],
        criteria=[Criterion(*row) for row in rows_of(file, "criteria")],
        events=[Event(*row) for row in rows_of(file, "events")],
        twin=json.loads(file["twin"][()]) if "twin" in file else None,
    )


def read_findings(file: h5py.File) -> Findings:
    names = "device_id", "recipe", "started", "status"
    device_id, recipe, started, status = (_text(file, own) for own in names)
    simulated = bool(_attribute(file, "simulated", _NUMBER))
    origin = Origin(device_id, recipe, datetime.fromisoformat(started), status, simulated)
    return Findings(origin, file["results"].astype(RESULT)[()])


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


def read_points(
    file: h5py.File, layout: Layout, start: int = 0, stop: int | None = None
) -> NDArray[np.void]:
    is_standing = layout.name in file["measurements"]
    group = file["measurements" if is_standing else "abandoned"][layout.name]
    rows = np.empty((len(group[FLAG]) if stop is None else stop) - start, layout.row)
    for name in rows.dtype.names or ():
        rows[name] = group[name][start : start + len(rows)]
    return rows


def _open(path: Path) -> h5py.File:
    try:
        return h5py.File(path, "r")
    except OSError:
        if h5py.is_hdf5(path):
            raise
    if path.suffix == ".journal":
        raise InputError(f"{path} is a run's journal; give {path.with_suffix('')} instead")
    cause = "it is not HDF5" if path.stat().st_size else "it is empty"
    raise InputError(f"{path} is not a benchctl run: {cause}")


def _attribute(file: h5py.File, name: str, kind: tuple[np.dtype[Any], Any]) -> Any:
    """Several times faster than ``file.attrs``, which works out the type anew each time."""
    stored, value = h5py.h5a.open(file.id, name.encode()), np.zeros((), kind[0])
    with suppress(OSError, TypeError):
        if stored.shape == ():
            stored.read(value, kind[1])
            return value.item()
    return file.attrs[name]


def _text(file: h5py.File, name: str) -> str:
    value = _attribute(file, name, _STRING)
    return value.decode(errors="surrogateescape") if isinstance(value, bytes) else str(value)


def _read_results(file: h5py.File, table: str) -> list[Result]:
    return [
        Result(name, value, unit, method, stderr, reason or None, json.loads(conditions))
        for name, value, unit, stderr, method, reason, conditions in rows_of(file, table)
    ]
