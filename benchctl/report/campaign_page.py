"""The page of many runs: a campaign, a folder, or any that were named together."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from datetime import UTC
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np

from benchctl import batch
from benchctl.campaign.state import State
from benchctl.report import population
from benchctl.report.account import UNDETERMINED, Account, Notice, Verdict, counted
from benchctl.report.ageing import final_changes
from benchctl.report.looks import ANY_DRIFT, TABLE_ONLY, Look, label_of
from benchctl.report.overlays import by_source, comparable, palette
from benchctl.report.panels import Curve, Families, Variable, spread
from benchctl.report.pictures import Picture, pictures
from benchctl.report.population import History, Member
from benchctl.report.rendering import render

_MOST_OVERLAID = 24
_MOST_IN_FULL = 40
_STOPPED = {
    "running": Verdict("open", "Running"),
    "waiting": Verdict("open", "Waiting for the next night"),
    "interrupted": Verdict("open", "Interrupted"),
    "fault": Verdict("bad", "Stopped by a fault"),
    "bench_in_doubt": Verdict("bad", "Stopped: the bench is not confirmed safe"),
}


def campaign_page(
    title: str,
    runs: batch.Batch[Account],
    state: State | None,
    scheduler: str | None,
    refresh: int | None,
) -> str:
    members = dict(sorted(_members(runs.done, state).items(), key=lambda item: item[1].when))
    accounts = [runs.done[path] for path in members]
    spreads = population.spreads(list(members.values()))
    outliers = population.outliers(spreads)
    histories = population.histories(list(members.values()))
    suspects = [own.source for own in outliers]
    colours = palette([own.source for own in members.values()], suspects)
    simulated = any(own.run.simulated for own in accounts)
    return render(
        "campaign.html",
        title=state.title if state else title,
        state=state,
        zone=ZoneInfo(state.zone) if state else UTC,
        verdict=_verdict(accounts, state, len(runs.failed)),
        runs=list(zip(accounts, members.values(), strict=True)),
        in_full=len(accounts) <= _MOST_IN_FULL,
        notices=_notices(accounts),
        unread=list(runs.failed.values()),
        population=population,
        spreads=population.typical(spreads),
        outliers=outliers,
        histories=histories,
        stresses=[(m, own.drift) for m in members.values() for own in final_changes(m.results)],
        drift_pictures=_drift_pictures(histories, colours, simulated),
        overlays=_overlays(runs.done, members, suspects, colours, scheduler),
        colours=colours,
        simulated=simulated,
        refresh=refresh,
    )


def _members(accounts: Mapping[Path, Account], state: State | None) -> dict[Path, Member]:
    """A campaign knows when each run left the bench, which in a rehearsal is a virtual date."""
    left = {own.file: own.left for own in state.runs} if state else {}
    runs = {path: own.run for path, own in accounts.items()}
    mixed = len({run.simulated for run in runs.values()}) > 1
    devices = {
        path: run.device_id + " (simulated)" * (mixed and run.simulated)
        for path, run in runs.items()
    }
    sources = devices
    if len(set(devices.values())) == 1:
        distinct = len({path.name for path in runs}) == len(runs)
        sources = {path: path.name if distinct else path.as_posix() for path in runs}
    members = {}
    for path, run in runs.items():
        when = left.get(path.name) or (
            state.updated if state and path.name in left else run.started
        )
        members[path] = Member(
            sources[path], devices[path], run.recipe, when, accounts[path].results
        )
    return members


def _verdict(accounts: Sequence[Account], state: State | None, unread: int) -> Verdict:
    words = Counter(own.verdict.word.lower() for own in accounts)
    words["unreadable"] = unread
    tally = ", ".join(f"{count} {word}" for word, count in (+words).items())
    detail = f"{counted(words.total(), 'run')}: {tally}"
    if state and state.status in _STOPPED:
        return _STOPPED[state.status]._replace(detail=f"{detail}\n{state.reason or ''}".strip())
    tones = {own.verdict.tone for own in accounts}
    if "bad" in tones or (state and not state.passed):
        return Verdict("bad", "Not all passed", detail)
    if "open" in tones or unread:
        return Verdict("open", "Incomplete", detail)
    if "good" in tones:
        return Verdict("good", "Passed", detail)
    return Verdict("plain", "Completed", f"{detail}; no pass criteria were set")


def _notices(accounts: Sequence[Account]) -> dict[Notice, list[str]]:
    """Each once, with the files that it is about. What happened comes before what is missing."""
    files: dict[Notice, list[str]] = defaultdict(list)
    for account in accounts:
        for notice in account.notices:
            files[notice].append(account.run.path.name)
    return dict(sorted(files.items(), key=lambda item: item[0].subject == UNDETERMINED))


def _overlays(
    accounts: Mapping[Path, Account],
    members: Mapping[Path, Member],
    suspects: Sequence[str],
    colours: Mapping[str, str],
    scheduler: str | None,
) -> list[tuple[str, int, int, list[Picture]]]:
    """For each recipe: how many of how many sources are drawn, each by its latest run."""
    latest: dict[str, dict[str, Path]] = defaultdict(dict)
    for path, member in members.items():
        latest[member.group][member.source] = path
    overlays = []
    for recipe, paths in latest.items():
        first = [source for source in (*colours, *suspects) if source in paths]
        chosen = list(dict.fromkeys([*first, *spread(list(paths), _MOST_OVERLAID)]))
        files = [paths[source] for source in chosen[:_MOST_OVERLAID]]
        drawn = batch.map_files(comparable, files, scheduler).done
        charts = by_source([(members[path].source, own) for path, own in drawn.items()], colours)
        simulated = any(accounts[path].run.simulated for path in drawn)
        overlays.append((recipe, len(drawn), len(paths), pictures(charts, simulated)))
    return overlays


def _drift_pictures(
    histories: Sequence[History], colours: Mapping[str, str], simulated: bool
) -> list[Picture]:
    if not histories:
        return []
    start = min(own.points[0][0] for own in histories)
    devices: dict[str, Families] = defaultdict(dict)
    for device, _, like, points in histories:
        if like["name"] not in TABLE_ONLY:
            time = np.array([(when - start).total_seconds() for when, _ in points])
            values = np.array([value for _, value in points])
            drift = (values - values[0]) / abs(values[0])
            key = Look(label_of(like["name"])), Variable("time", "s"), Variable(ANY_DRIFT, "")
            curve = Curve(time, drift, np.zeros(len(time), bool), like["conditions"])
            devices[device].setdefault(key, []).append(curve)
    shades = colours if devices.keys() & colours.keys() else palette(list(devices))
    return pictures(by_source(list(devices.items()), shades), simulated)
