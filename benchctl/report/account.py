"""What a reader must know before trusting a run: its verdict, its flags and its gaps."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np

from benchctl.analysis.result import ResultRow
from benchctl.engine.aftermath import aftermath
from benchctl.store.contents import FLAG
from benchctl.store.reader import Run, open_run
from benchctl.vocabulary import Flag

UNDETERMINED = "Undetermined"

_TROUBLE = {
    "link_lost": "Link lost",
    "gap": "Gap",
    "repeat": "Step repeated",
    "found_on": "Sources found on",
    "guardian": "Guardian",
    "not_safe": "NOT CONFIRMED SAFE",
    "drift": "Stopped by drift",
    "store": "Storage",
}


class Verdict(NamedTuple):
    tone: Literal["good", "bad", "open", "plain"]
    word: str
    detail: str = ""


class Notice(NamedTuple):
    subject: str
    text: str
    when: datetime | None = None


@dataclass(frozen=True)
class Account:
    run: Run
    results: list[ResultRow]
    verdict: Verdict
    notices: list[Notice]


def account_of(path: Path) -> Account:
    run = open_run(path)
    results = run.to_dict()["results"]
    notices = [*_breaks(run), *_flags(run), *_undetermined(results)]
    return Account(run, results, _verdict(run), notices)


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def _verdict(run: Run) -> Verdict:
    met = f"{run.criteria.passed.sum()} of {len(run.criteria)} pass criteria met"
    if run.status == "running":
        return Verdict("open", "Running", f"{met} so far" if len(run.criteria) else "")
    if run.status == "interrupted":
        return Verdict("open", "Interrupted", run.reason or "")
    if run.status != "completed":
        return Verdict("bad", "Failed", run.reason or "")
    if run.criteria.empty:
        return Verdict("plain", "Completed", "no pass criteria were set")
    return Verdict("good", "Passed", met) if run.passed else Verdict("bad", "Out of limits", met)


def _breaks(run: Run) -> Iterator[Notice]:
    if run.status != "completed":
        yield Notice("Unfinished", run.reason or "the run is still going on")
    if after := aftermath(run):
        yield Notice("Bench", after.safety_note)
    for _, kind, text, utc in run.events.itertuples(index=False):
        if kind in _TROUBLE:
            yield Notice(_TROUBLE[kind], text, utc.to_pydatetime())
    if run.abandoned or len(run.abandoned_results):
        lost = (
            counted(len(run.abandoned), "measurement"),
            counted(len(run.abandoned_results), "result"),
        )
        yield Notice("Set aside", f"{' and '.join(lost)} of steps that were cut short")


def _flags(run: Run) -> Iterator[Notice]:
    points: Counter[str] = Counter()
    flagged: Counter[tuple[str, Flag]] = Counter()
    for measurement in run.measurements:
        flags = measurement.to_numpy()[FLAG]
        points[measurement.kind] += len(flags)
        for flag in Flag:
            flagged[measurement.kind, flag] += int(np.count_nonzero(flags & flag.value))
    for (kind, flag), count in (+flagged).items():
        text = f"{count:,} of {counted(points[kind], 'point')} of {kind}"
        yield Notice(f"Flagged: {str(flag.name).lower()}", text)


def _undetermined(results: list[ResultRow]) -> Iterator[Notice]:
    totals = Counter(own["name"] for own in results)
    reasons = Counter((own["name"], own.get("reason")) for own in results if own["value"] is None)
    for (name, reason), count in reasons.items():
        share = f", {count} of {totals[name]}" if totals[name] > 1 else ""
        yield Notice(UNDETERMINED, f"{name}{share}: {reason or 'no reason was recorded'}")
