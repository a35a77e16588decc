"""An analysis as JSON and as text."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from rich.console import Console

from benchctl.analysis.result import NOTE, Result
from benchctl.batch import Batch
from benchctl.report.printer import Printer
from benchctl.report.tables import Column, apart_from_shared, describe, format_cell, tabulate
from benchctl.study.analysing import Study


def to_dict(studies: Batch[Study]) -> dict[str, Any]:
    done = studies.done
    results, originals = [], []
    for path, study in done.items():
        for result, original in study.pairs():
            beside = {"original": original.value} if original else {}
            origin = {"file": str(path), "device_id": study.device_of(result)}
            results.append({**result.to_dict(), **beside, **origin})
        distinct = {id(own): own for _, own in study.pairs() if own}
        originals += [{**own.to_dict(), "file": str(path)} for own in distinct.values()]
    return {
        "status": next(
            (own.status for own in done.values() if own.status != "completed"), "completed"
        ),
        "simulated": any(own.simulated for own in done.values()),
        "duration": sum(own.duration for own in done.values()),
        "results": results,
        "original_results": originals,
        "notes": [f"{path}: {note}" for path, own in done.items() for note in own.outcome.notes],
        "errors": list(studies.failed.values()),
    }


def print_studies(studies: Mapping[Path, Study], written: Iterable[Path], console: Console) -> None:
    printer = Printer(console, soft_wrap=True)
    for index, (path, study) in enumerate(studies.items()):
        printer.say("\n" * bool(index) + str(path), "bold")
        if study.simulated:
            printer.warn_of_simulation()
        if study.status != "completed":
            printer.say(f"The run's status is {study.status}", "yellow")
        for note in study.outcome.notes:
            printer.say(f"Note: {note}")
        results = study.outcome.results
        if study.originals is None and not _has_rival_methods(results):
            remarks, tables, _, notes = tabulate([own.to_dict() for own in results], console.width)
            remarks += _methods(results)
        else:
            notes = {}
            remarks, tables = _one_by_one(study, notes)
        for columns in tables:
            printer.say()
            printer.table(columns)
        printer.say()
        for remark in remarks:
            printer.say(remark)
        printer.footnotes(notes)
    for path in written:
        printer.say(f"Wrote {path}")


def _has_rival_methods(results: Sequence[Result]) -> bool:
    """Whether any result is found by several methods."""
    keys = [(own.name, *own.conditions.items()) for own in results]
    methods = (own.method.partition(",")[0].partition(" at ")[0] for own in results)
    return len(set(keys)) < len(set(zip(keys, methods, strict=True)))


def _methods(results: Sequence[Result]) -> list[str]:
    """For each result that has one method throughout, or else the first."""
    names: dict[str, list[str]] = {}
    first = {own.name: own.method.partition(NOTE)[0] for own in reversed(results) if own.value}
    varied = {
        own.name for own in results if own.value and not own.method.startswith(first[own.name])
    }
    for name in dict.fromkeys(own.name for own in results if own.name in first):
        names.setdefault(first[name] + " (and the like)" * (name in varied), []).append(name)
    return [f"{', '.join(own)}: {method}" for method, own in names.items()]


def _one_by_one(study: Study, notes: dict[str, int]) -> tuple[list[str], list[list[Column]]]:
    """Remarks and a table. It has the method where that alone tells two results apart."""
    results = study.outcome.results
    remarks, rows = apart_from_shared([own.to_dict() for own in results])
    columns = [
        ["result", *(own.name for own in results)],
        ["value", *(format_cell(own, notes) for own in rows)],
    ]
    if study.originals is not None:
        bare = (own and own.to_dict() | {"stderr": None} for own in study.originals)
        columns.append(["original", *(format_cell(own, notes) if own else "" for own in bare)])
    if any(apart := [own["conditions"] for own in rows]):
        columns.append(["at", *map(describe, apart)])
    if _has_rival_methods(results):
        columns.append(["method", *(own.method.partition(",")[0] for own in results)])
    else:
        remarks += _methods(results)
    return remarks, [columns]
