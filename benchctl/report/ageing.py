"""Picks, from the many rounds of a long stress, the results that a printed table has room for."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from benchctl.analysis.result import ResultRow

DRIFT = "_drift"

_MOST_ROUNDS = 9


class Change(NamedTuple):
    """``drift`` is the largest of ``among``, which differ in their conditions."""

    before: ResultRow | None
    after: ResultRow | None
    drift: ResultRow
    among: int


def stress_times(results: Sequence[ResultRow]) -> list[float]:
    return sorted({time for own in results if (time := _stress_time(own)) is not None})


def few_rounds(results: Sequence[ResultRow]) -> list[ResultRow]:
    """Those of the first round, the last and a few between, and any result that no other has."""
    times = stress_times(results)
    if len(times) <= _MOST_ROUNDS + 3:
        return list(results)
    shown = {times[round(n * (len(times) - 1) / (_MOST_ROUNDS - 1))] for n in range(_MOST_ROUNDS)}
    names = {own["name"] for own in results if _stress_time(own) in shown}
    return [
        own for own in results if _stress_time(own) in {*shown, None} or own["name"] not in names
    ]


def final_changes(results: Sequence[ResultRow]) -> list[Change]:
    """One for each kind of drift, at its last stress time. Of like results, the last counts."""
    drifts: dict[str, list[ResultRow]] = defaultdict(list)
    for own in results:
        if own["name"].endswith(DRIFT) and _stress_time(own):
            drifts[own["name"]].append(own)
    changes = []
    for name, found in drifts.items():
        last = [own for own in found if _stress_time(own) == _stress_time(found[-1])]
        drift = max(last, key=lambda own: -1 if own["value"] is None else abs(own["value"]))
        # What was measured again after the drift was worked out is not what it came from.
        sources = [own for own in results[: results.index(drift)] if own["name"] + DRIFT == name]
        like = [own for own in sources if _others(own) == _others(drift)][::-1]
        before = next((own for own in like if not _stress_time(own)), None)
        after = next((own for own in like if _stress_time(own) == _stress_time(drift)), None)
        changes.append(Change(before, after, drift, len(last)))
    return changes


def without_single_drifts(results: Sequence[ResultRow]) -> list[ResultRow]:
    """A drift that is known at one stress time only has its place among the final changes."""
    times: dict[str, set[float | None]] = defaultdict(set)
    for own in results:
        times[own["name"]].add(_stress_time(own))
    single = {change.drift["name"] for change in final_changes(results)}
    return [own for own in results if own["name"] not in single or len(times[own["name"]]) > 1]


def _stress_time(result: ResultRow) -> float | None:
    time = result["conditions"].get("stress_time")
    return time if isinstance(time, int | float) else None


def _others(result: ResultRow) -> dict[str, float | str]:
    return {name: value for name, value in result["conditions"].items() if name != "stress_time"}
