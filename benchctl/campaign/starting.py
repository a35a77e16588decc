"""All that happens before a campaign's first device."""

from datetime import UTC, datetime
from pathlib import Path

from benchctl.campaign.calendar import Calendar, RealCalendar, VirtualCalendar
from benchctl.campaign.checking import describe_forecast, rehearse_all
from benchctl.campaign.folder import Folder
from benchctl.campaign.loading import Campaign, Job, load_campaign
from benchctl.campaign.nights import Nights
from benchctl.campaign.state import State
from benchctl.clock import Clock, RealTime, StopRequest
from benchctl.documents.reading import parse
from benchctl.documents.validation import Problems
from benchctl.errors import InputError, Place
from benchctl.store.naming import holds_a_run
from benchctl.store.reader import open_run
from benchctl.terminal import Terminal


def run_campaign(
    name: str | Path,
    bench: Path | None,
    stop: StopRequest,
    *,
    dry_run: bool = False,
    out: Path | None = None,
    yes: bool = False,
    one_night: bool = False,
    calendar: Calendar | None = None,
) -> State:
    """Starts or continues it. Raises as ``benchctl.run`` does, but not for a device that fails."""
    campaign, terminal = load_campaign(name, bench), Terminal()
    rehearsal = bench is None or dry_run
    folder = Folder(out) if out else Folder.default(campaign.path, rehearsal, campaign.jobs)
    with folder.held():
        state = _state_in(folder, campaign, rehearsal)
        calendar = calendar or (VirtualCalendar(state.updated) if rehearsal else RealCalendar(stop))
        terminal.say(f"{campaign.title}, in {folder.path}")
        if rehearsal:
            twin = "the built-in twin" if bench is None else f"the twin of {bench}"
            terminal.say(f"Rehearsal on {twin}: the data is simulated, and the nights are virtual.")
        nights = Nights(campaign, state, folder, calendar, stop, terminal)
        nights.clear_any_doubt()
        jobs = [job for job in campaign.jobs if state.record(job).due]
        for job in jobs:
            _check_bench_is_unchanged(job, state, folder)
        forecasts = rehearse_all(jobs, campaign.window, stop, terminal)
        if jobs:
            terminal.say(describe_forecast(jobs, forecasts, state, campaign.window, calendar.now()))
        touches_bench = jobs and not rehearsal
        if touches_bench and not yes and not terminal.confirm(Clock(RealTime(), stop)):
            raise InputError("Not confirmed, so nothing was touched. --yes skips the question.")
        nights.run(forecasts, one_night)
    return state


def _state_in(folder: Folder, campaign: Campaign, rehearsal: bool) -> State:
    zone, now = campaign.window.zone.key, datetime.now(UTC)
    simulated = rehearsal or campaign.jobs[0].plan.bench.description.served is not None
    state = folder.load() or State(
        title=campaign.title, rehearsal=rehearsal, simulated=simulated, zone=zone, updated=now
    )
    if (state.rehearsal, state.simulated) != (rehearsal, simulated):
        in_real_time = "a campaign on a served twin" if state.simulated else "a real campaign"
        held = "a rehearsal" if state.rehearsal else in_real_time
        raise InputError(f"{folder.path} holds {held}, and the two never mix; choose another --out")
    for record in state.runs:
        if record.status == "failed" and _is_completed(folder.path / str(record.file)):
            record.status = "unfinished"  # it was resumed by hand, which clears the device
    state.adopt(campaign)
    return state


def _check_bench_is_unchanged(job: Job, state: State, folder: Folder) -> None:
    """A run goes on with the bench file that it stored, which must be the one that was given."""
    file, bench = state.record(job).file, job.plan.bench.document
    if file and holds_a_run(folder.path / file):
        stored = open_run(folder.path / file).documents["bench/written"]
        if parse(stored, Place(file, 1), Problems()) != bench.root:
            raise InputError(
                f"{bench.path} is not as it was when {job.recipe} began on {job.device}; "
                "undo the change until that run has finished, or take the device out"
            )


def _is_completed(path: Path) -> bool:
    return path.exists() and open_run(path).status == "completed"
