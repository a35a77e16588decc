"""Decides which files an export makes, and makes them."""

from collections.abc import Callable, Collection, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import BinaryIO

from benchctl import batch
from benchctl.analysis.network import S_COLUMNS
from benchctl.errors import InputError, suggest
from benchctl.export import writers
from benchctl.export.tables import RESULTS, Harvest, harvest, measurement_tables, results_table
from benchctl.store.contents import FLAG
from benchctl.store.naming import numbered, portable
from benchctl.store.output import refuse_existing, replacing

SUFFIXES = {"csv": ".csv", "xlsx": ".xlsx", "parquet": ".parquet", "touchstone": ".s2p"}

_Files = dict[str, Callable[[BinaryIO], None]]  # what writes each, by its name


def export_runs(
    paths: Sequence[Path],
    out: Path | None,
    form: str | None,
    only: Collection[str],
    force: bool,
    scheduler: str | None,
    say: Callable[[str], None],
) -> None:
    form = _format(form, out)
    suffix = SUFFIXES[form]
    if out is None:
        stem = portable(paths[0].resolve().stem) if len(paths) == 1 else "runs"
        out = Path(stem + (suffix if form == "xlsx" else f"-{form}"))
    is_file = out.suffix.lower() == suffix
    if is_file and not only and form in ("csv", "parquet"):
        only = [RESULTS]
    having = S_COLUMNS[0] if form == "touchstone" else FLAG
    work = partial(harvest, only=only, having=having)
    runs = batch.map_files(work, batch.expand(paths, {".h5"}), scheduler)
    if runs.done:
        files = _networks(runs.done) if form == "touchstone" else _tables(runs.done, form, only)
        _check_found(runs.done, only, files)
        if is_file and len(files) > 1:
            raise InputError(
                f"{out} can hold only one of these {len(files)}: {', '.join(list(files)[:4])}"
                f"{', ...' * (len(files) > 4)}; choose with --only, or give a folder as --out"
            )
        targets = {out if is_file else out / (name + suffix): own for name, own in files.items()}
        refuse_existing(targets, force)
        for path, write in targets.items():
            with replacing(path) as file:
                write(file)
            say(f"Wrote {path}")
        if count := sum(own.findings.origin.simulated for own in runs.done.values()):
            say(f"SIMULATED data, marked as such: {count} of {len(runs.done)} runs")
    runs.raise_failures()


def _format(given: str | None, out: Path | None) -> str:
    suffix = out.suffix.lower() if out and not out.is_dir() else ""
    implied = next((form for form, own in SUFFIXES.items() if own == suffix), None)
    if given and given not in SUFFIXES:
        raise InputError(f"--format: unknown format '{given}'; {suggest(given, SUFFIXES)}")
    if given and implied and given != implied:
        raise InputError(f"--format {given} does not go with --out {out}; leave one of them out")
    if suffix and not (given or implied):
        raise InputError(
            f"--out: cannot tell a format from '{suffix}'; end the name in "
            f"{', '.join(SUFFIXES.values())}, or add --format if it is a folder"
        )
    return given or implied or "csv"


def _tables(harvests: Mapping[Path, Harvest], form: str, only: Collection[str]) -> _Files:
    tables = {RESULTS: results_table(harvests)} if not only or RESULTS in only else {}
    tables |= measurement_tables(harvests)
    if form == "xlsx":
        writers.check_fits_excel(tables)
        return {"runs": partial(writers.write_excel, tables)}
    write = writers.write_csv if form == "csv" else writers.write_parquet
    return {portable(name): partial(write, table) for name, table in tables.items()}


def _networks(harvests: Mapping[Path, Harvest]) -> _Files:
    files: _Files = {}
    taken: set[str] = set()  # even where capitals make no difference
    for path, own in harvests.items():
        for record in own.records:
            names = numbered(Path(f"{portable(path.stem)}_{portable(record.name)}"))
            name = next(each.name for each in names if each.name.lower() not in taken)
            taken.add(name.lower())
            files[name] = partial(writers.write_touchstone, path, own.findings.origin, record)
    return files


def _check_found(harvests: Mapping[Path, Harvest], only: Collection[str], files: _Files) -> None:
    kinds = {RESULTS}.union(*(own.kinds for own in harvests.values()))
    names = {record.name for own in harvests.values() for record in own.records}
    if unknown := [name for name in only if name not in kinds | names]:
        raise InputError(f"--only: there is no '{unknown[0]}'; {suggest(unknown[0], kinds)}")
    if not files:
        raise InputError("Touchstone holds S-parameters, and there are none; use another --format")
