"""Like results across many runs: their spread, the outliers, and each device's drift."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import datetime
from statistics import median
from typing import NamedTuple

from benchctl.analysis.result import ResultRow
from benchctl.report.ageing import DRIFT

FEWEST = 3
LIMIT = 3.5  # Iglewicz and Hoaglin's, for the modified z-score
# A few like values can agree by chance, and would then make an outlier of any other.
LEAST_SPREAD, LEAST_DRIFT_SPREAD = 0.02, 0.005

_SIGMAS_PER_MAD = 1.4826


class Member(NamedTuple):
    """A run. Results are alike only within a ``group``; ``source`` is what is compared."""

    source: str
    device: str
    group: str
    when: datetime
    results: Sequence[ResultRow]


class Spread(NamedTuple):
    """Of one result under one set of conditions. ``values`` are the latest of each source."""

    group: str
    like: ResultRow
    values: dict[str, float]
    centre: float
    sigma: float

    def score(self, source: str) -> float:
        return (self.values[source] - self.centre) / self.sigma if self.sigma else 0.0

    def is_outlier(self, source: str) -> bool:
        return len(self.values) >= FEWEST and abs(self.score(source)) > LIMIT


class Outlier(NamedTuple):
    """At its worst. ``times`` counts the conditions under which it stands out."""

    source: str
    spread: Spread
    times: int


class History(NamedTuple):
    """One result of one device, from run to run."""

    device: str
    group: str
    like: ResultRow
    points: list[tuple[datetime, float]]

    @property
    def change(self) -> float:
        return (self.points[-1][1] - self.points[0][1]) / abs(self.points[0][1])


def spreads(members: Sequence[Member]) -> list[Spread]:
    latest: dict[tuple[str, object], dict[str, ResultRow]] = defaultdict(dict)
    for member, result in _determined(members):
        identity = result["name"], frozenset(result["conditions"].items())
        latest[member.group, identity][member.source] = result
    return [_spread(group, found) for (group, _), found in latest.items() if len(found) > 1]


def typical(found: Sequence[Spread]) -> list[Spread]:
    """For each result, the first conditions that most sources share; for a drift, the longest."""
    alike: dict[object, list[Spread]] = defaultdict(list)
    for spread in found:
        part = spread.like["conditions"].get("part")
        alike[spread.group, spread.like["name"], part].append(spread)
    return [
        max(own, key=lambda s: (len(s.values), _drift_time(s.like), bool(s.centre)))
        for own in alike.values()
    ]


def outliers(found: Sequence[Spread]) -> list[Outlier]:
    """The worst first."""
    cases: dict[tuple[str, str, str], list[Spread]] = defaultdict(list)
    for spread in found:
        for source in filter(spread.is_outlier, spread.values):
            cases[source, spread.group, spread.like["name"]].append(spread)
    worst = [
        Outlier(source, max((abs(s.score(source)), n, s) for n, s in enumerate(own))[2], len(own))
        for (source, *_), own in cases.items()
    ]
    return sorted(worst, key=lambda own: -abs(own.spread.score(own.source)))


def histories(members: Sequence[Member]) -> list[History]:
    """Of each result that a device has in several runs, under the conditions that most have."""
    series: dict[tuple[str, str], dict[object, dict[str, History]]] = defaultdict(dict)
    for member, result in _determined(members):
        if result["name"].endswith(DRIFT) or not result["value"]:
            continue
        at = {name: value for name, value in result["conditions"].items() if name != "stress_time"}
        devices = series[member.group, result["name"]].setdefault(frozenset(at.items()), {})
        empty = History(member.device, member.group, {**result, "conditions": at}, [])
        points = devices.setdefault(member.device, empty).points
        if points and points[-1][0] == member.when:
            points.pop()
        points.append((member.when, result["value"]))
    fullest = (
        max(own.values(), key=lambda devices: sum(len(h.points) - 1 for h in devices.values()))
        for own in series.values()
    )
    return [own for devices in fullest for own in devices.values() if len(own.points) > 1]


def _determined(members: Sequence[Member]) -> Iterator[tuple[Member, ResultRow]]:
    for member in sorted(members, key=lambda own: own.when):
        yield from ((member, own) for own in member.results if own["value"] is not None)


def _drift_time(result: ResultRow) -> float:
    return float(result["conditions"].get("stress_time", 0)) * bool(result["name"].endswith(DRIFT))


def _spread(group: str, found: dict[str, ResultRow]) -> Spread:
    like = next(iter(found.values()))
    values = {source: own["value"] for source, own in found.items()}
    centre = median(values.values())
    sigma = max(
        _SIGMAS_PER_MAD * median(abs(value - centre) for value in values.values()),
        median(own["stderr"] or 0.0 for own in found.values()),
        LEAST_DRIFT_SPREAD if like["name"].endswith(DRIFT) else LEAST_SPREAD * abs(centre),
    )
    return Spread(group, like, values, centre, sigma)
