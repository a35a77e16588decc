"""What ``--out`` writes. No file that was analysed is ever altered."""

import json
import shutil
from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict
from datetime import UTC, datetime
from importlib.metadata import version
from itertools import islice
from pathlib import Path

import h5py

from benchctl.analysis.result import Result
from benchctl.batch import Batch
from benchctl.errors import InputError, suggest
from benchctl.formats.touchstone import CONDITIONS_NOTE, touchstone_file
from benchctl.store.hdf5_format import results_table
from benchctl.store.naming import check_destination, journal_path, numbered
from benchctl.store.output import refuse_existing, replacing, write_whole
from benchctl.study.analysing import Study
from benchctl.study.curve import Options
from benchctl.study.presenting import to_dict
from benchctl.vocabulary import unit_of

_Writer = Callable[[Path, str, Options, Batch[Study]], Iterator[Path]]


def check(out: Path, kind: str, paths: Sequence[Path], options: Options, force: bool) -> None:
    suffix = out.suffix.lower()
    if suffix not in _WRITERS:
        raise InputError(f"--out: cannot write a '{suffix}' file; {suggest('', _WRITERS)}")
    if any(
        own and own.resolve() == out.resolve() for own in (*paths, options.opened, options.shorted)
    ):
        raise InputError(f"--out: {out} is being analysed, and is never altered; choose another")
    if suffix == ".s2p" and (kind != "s-parameters" or len(paths) > 1):
        raise InputError("--out: .s2p takes the s-parameters of one file; use .json or .csv")
    if suffix == ".h5":
        check_destination(out)
        if len(paths) > 1 or (paths[0].is_file() and not h5py.is_hdf5(paths[0])):
            raise InputError("--out: .h5 is the copy of one run; use .json or .csv")
        if journal_path(paths[0]).exists():
            raise InputError(f"--out: {paths[0]} is unfinished; resume it, or use .json or .csv")
    refuse_existing([out], force)


def save(out: Path, kind: str, options: Options, studies: Batch[Study], force: bool) -> list[Path]:
    if out.suffix.lower() == ".s2p":
        ((source, study),) = studies.done.items()
        for path in islice(numbered(out), len(study.outcome.curves)):
            check(path, kind, [source], options, force)
    return list(_WRITERS[out.suffix.lower()](out, kind, options, studies))


def _json(out: Path, kind: str, options: Options, studies: Batch[Study]) -> Iterator[Path]:
    write_whole(out, json.dumps(to_dict(studies), indent=1).encode())
    yield out


def _csv(out: Path, kind: str, options: Options, studies: Batch[Study]) -> Iterator[Path]:
    import pyarrow as pa

    from benchctl.export.writers import write_csv

    rows = [
        _row(path, study, *pair) for path, study in studies.done.items() for pair in study.pairs()
    ]
    names = dict.fromkeys(name for row in rows for name in row)
    with replacing(out) as file:
        write_csv(pa.table({name: [row.get(name) for row in rows] for name in names}), file)
    yield out


def _row(path: Path, study: Study, result: Result, original: Result | None) -> dict[str, object]:
    row: dict[str, object] = {
        "file": str(path),
        "device_id": study.device_of(result),
        "status": study.status,
        "simulated": study.simulated,
        **{name: getattr(result, name) for name in ("name", "value", "stderr", "unit")},
        "original": original and original.value,
        "method": result.method,
        "reason": result.reason,
    }
    for name, value in result.conditions.items():
        if name != "device_id":
            heading = f"{name} ({unit_of(name)})" if unit_of(name) else name
            row[f"{heading}_set" if heading in row else heading] = value
    return row


def _run(out: Path, kind: str, options: Options, studies: Batch[Study]) -> Iterator[Path]:
    ((source, study),) = studies.done.items()
    with replacing(out) as copy:
        with source.open("rb") as original:
            shutil.copyfileobj(original, copy)
        copy.close()
        with h5py.File(copy.name, "r+") as file:
            analyses = file.require_group("analyses")
            group = analyses.create_group(f"{len(analyses) + 1:04d}_{kind}")
            group["results"] = results_table(study.outcome.results)
            group.attrs.update(
                kind=kind,
                options=json.dumps(asdict(options), default=str).replace("Infinity", "1e999"),
                created=datetime.now(UTC).isoformat(),
                version=version("benchctl"),
            )
    yield out


def _touchstone(out: Path, kind: str, options: Options, studies: Batch[Study]) -> Iterator[Path]:
    """Several networks are numbered from the second on, and each says what it is."""
    ((source, study),) = studies.done.items()
    for path, curve in zip(numbered(out), study.outcome.curves, strict=False):
        about = {
            "corrected from": source.as_posix(),
            "device_id": curve.conditions.get("device_id", study.device_id),
            "status": study.status,
            CONDITIONS_NOTE: dict(curve.conditions),
        }
        write_whole(path, touchstone_file(curve.columns, curve.flags, study.simulated, about))
        yield path


_WRITERS: dict[str, _Writer] = {".json": _json, ".csv": _csv, ".h5": _run, ".s2p": _touchstone}
