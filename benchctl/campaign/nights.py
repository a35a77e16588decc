"""Works through a campaign's jobs, a night at a time."""

from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from benchctl.bench.by_hand import clear_doubt
from benchctl.bench.lock import InUse, holding, is_in_doubt
from benchctl.campaign.calendar import Calendar
from benchctl.campaign.folder import Folder
from benchctl.campaign.loading import Campaign, Job
from benchctl.campaign.notify import notify
from benchctl.campaign.state import Record, State, Status
from benchctl.campaign.summary import facts
from benchctl.campaign.window import Night
from benchctl.clock import StopRequest
from benchctl.engine import runner
from benchctl.engine.checkpoint import Checkpoint
from benchctl.engine.signals import never_suspended
from benchctl.engine.sitting import WINDING_DOWN, Forecast, Paused, Sitting
from benchctl.errors import (
    BenchctlError,
    BenchFault,
    Fault,
    InputError,
    Interrupted,
    LinkLost,
    UnsafeBench,
)
from benchctl.store.naming import holds_a_run, journal_path
from benchctl.store.reader import open_run
from benchctl.store.replay import Replay
from benchctl.terminal import Terminal


class Nights:
    """The state is saved before each run begins, so a crash leaves no run unaccounted for."""

    def __init__(
        self,
        campaign: Campaign,
        state: State,
        folder: Folder,
        calendar: Calendar,
        stop: StopRequest,
        terminal: Terminal,
    ) -> None:
        self._campaign = campaign
        self._forecasts: Mapping[str, Forecast] = {}
        self._state = state
        self._folder = folder
        self._calendar = calendar
        self._stop = stop
        self._terminal = terminal

    def clear_any_doubt(self) -> None:
        """However this fails, the next start still finds the bench in doubt."""
        state, bench = self._state, self._campaign.jobs[0].plan.bench.description
        left_in_doubt = state.status in ("running", "bench_in_doubt")  # a crash leaves "running"
        if state.rehearsal or not (left_in_doubt or (self._next_job() and is_in_doubt(bench))):
            return
        try:
            with holding(bench), never_suspended():
                clear_doubt(bench, self._say)
        except InUse as error:
            # Whoever has the bench now has found its mark, and answers for it.
            if error.holder is None or state.status == "bench_in_doubt":
                raise
        except UnsafeBench as error:
            self._stopped("bench_in_doubt", error)
            self._notify("bench_in_doubt")
            raise
        else:
            if left_in_doubt:
                self._save("interrupted", "the bench has since been confirmed safe")

    def run(self, forecasts: Mapping[str, Forecast], one_night: bool) -> None:
        self._forecasts = forecasts
        if self._state.status == "completed" and not self._next_job():
            self._folder.save(self._state)
            return
        try:
            for night in self._campaign.window.nights(self._calendar.now()):
                if self._next_job():
                    self._work(night)
                if one_night or not self._next_job():
                    break
        except Interrupted as error:
            self._stopped("interrupted", error)
            raise
        except Exception as error:
            status: Status = "bench_in_doubt" if isinstance(error, UnsafeBench) else "fault"
            self._stopped(status, error)
            self._notify(status)
            raise
        if self._next_job():
            self._save("waiting")
        else:
            self._save("completed")
            self._notify("completed")

    def _next_job(self) -> Job | None:
        return next((job for job in self._campaign.jobs if self._state.record(job).due), None)

    def _work(self, night: Night) -> None:
        if self._calendar.now() < night.opens:
            opening = f"the window opens at {self._campaign.window.local(night.opens)}"
            self._say(f"waiting; {opening}")
            self._save("waiting", opening)
            self._calendar.wait_until(night.opens)
        while (job := self._next_job()) and self._left_of(night) > WINDING_DOWN:
            self._stop.honour()
            if night.day not in self._state.nights:
                self._state.nights.append(night.day)
            if not self._sit(job, night):
                return

    def _left_of(self, night: Night) -> float:
        return (night.closes - self._calendar.now()).total_seconds()

    def _sit(self, job: Job, night: Night) -> bool:
        """False if the night has no more room for it."""
        record = self._state.record(job)
        record.file = record.file or self._folder.new_run_name(self._state, job.device, job.recipe)
        path = self._folder.path / record.file
        self._catch_up(record, path)
        if not record.due or self._left_of(night) <= WINDING_DOWN:
            return True
        record.status = "unfinished"  # its reason stands until the run is known to have resumed
        self._save("running", f"{job.recipe} on {job.device}")
        self._say(f"{job.recipe} on {job.device}")
        has_whole_night = self._left_of(night) > self._campaign.window.length - WINDING_DOWN
        reached = _progress(path)
        try:
            ended = self._start_or_resume(job, record, path, night)
        except Paused:
            record.reason = None
            self._account(record, path)
            if has_whole_night and _progress(path) == reached:
                raise Fault(
                    f"{job.recipe} on {job.device} got no further in a whole night: its next "
                    "step does not fit after reheating; lengthen the window"
                ) from None
            self._say("paused safely until the next night")
            return False
        except (BenchctlError, Interrupted) as error:
            record.reason = str(error)
            with suppress(InputError):
                self._account(record, path)
            if not _blames_device(error):
                raise  # its run is continued at the next start
            self._fail(record, str(error))
        else:
            self._account(record, ended)
            self._complete(record, ended)
        return True

    def _catch_up(self, record: Record, path: Path) -> None:
        """After a crash, the run is ahead of the state, and may even have ended."""
        if not holds_a_run(path):
            if record.duration:
                raise InputError(f"{path} has gone; put it back, or start afresh with --out")
            return
        run = open_run(path)
        if run.duration != record.duration:
            if record.due:
                record.reason = None  # it has resumed since that was noted
            self._account(record, path)
        if run.status == "completed":
            self._complete(record, path)
        elif run.status == "failed" and record.reason is None:
            self._fail(record, run.reason)

    def _start_or_resume(self, job: Job, record: Record, path: Path, night: Night) -> Path:
        now, rehearsal, begun = self._calendar.now(), self._state.rehearsal, holds_a_run(path)
        left, file = max(
            ((own.left, own.file) for own in self._state.of_device(job.device) if own.left),
            default=(now, None),
        )
        before = self._folder.path / file if file and rehearsal and not begun else None
        sitting = Sitting(
            time_allowed=self._left_of(night),
            idle=max((now - left).total_seconds(), 0.0),
            twin_state=runner.final_twin_state(before) if before else None,
            forecast=self._forecasts[job.likeness],
            unattended=True,
        )
        seed = self._campaign.jobs.index(job)
        if begun:
            return runner.resume(path, self._stop, self._terminal, True, sitting)
        if rehearsal:
            return runner.dry_run(job.plan, path, seed, self._stop, self._terminal, sitting)
        return runner.real_run(job.plan, path, seed, self._stop, self._terminal, True, sitting)

    def _account(self, record: Record, path: Path) -> None:
        if holds_a_run(path):
            duration = open_run(path).duration
            self._calendar.spend(duration - record.duration)
            record.duration, record.left = duration, self._calendar.now()

    def _complete(self, record: Record, path: Path) -> None:
        criteria = open_run(path).to_dict()["criteria"]
        missed = (f"{own['text']}: {own['detail']}" for own in criteria if not own["passed"])
        record.status, record.file, record.reason = "completed", path.name, None
        record.failed_criteria = list(dict.fromkeys(missed))
        self._save("running")

    def _fail(self, record: Record, reason: str | None) -> None:
        record.status, record.reason = "failed", reason
        self._state.skip_failed_devices()
        self._save("running")
        self._say(f"{record.device} has failed, and is left out from now on: {reason}")
        self._notify("device_failed", record.device)

    def _stopped(self, status: Status, error: BaseException) -> None:
        with suppress(Fault):  # a full disk must not hide why the campaign stopped
            self._save(status, str(error))

    def _save(self, status: Status, reason: str | None = None) -> None:
        state = self._state
        state.status, state.reason, state.updated = status, reason, self._calendar.now()
        self._folder.save(state)

    def _notify(self, event: str, device: str | None = None) -> None:
        if (entry := self._campaign.notify) is None:
            return
        if self._state.rehearsal and not entry.in_rehearsal:
            self._say(f"a real campaign would now run {entry.command[0]}, for '{event}'")
            return
        told = {"event": event, "device": device, **facts(self._state, self._folder.path)}
        home, log = self._campaign.path.parent, self._folder.path / "notify.log"
        if trouble := notify(entry, home, told, log):
            self._say(f"nobody may have been told of '{event}': {trouble}")

    def _say(self, text: str) -> None:
        self._terminal.say(f"{self._campaign.window.local(self._calendar.now())}: {text}")


def _progress(run: Path) -> float:
    """The bench time of the checkpoint from which it would go on."""
    journal = journal_path(run)
    return Checkpoint.last_in(Replay(journal, checkpoints=True) if journal.exists() else None).time


def _blames_device(error: BaseException) -> bool:
    """A link, a heater or a disk that has failed would fail the next device too.

    But a step that a lost link cut short is not safe to repeat unasked, so its device is left out.
    """
    if isinstance(error, LinkLost) and error.path:
        kinds = open_run(error.path).events["kind"]
        begun = [kind for kind in kinds if kind in ("gap", "step", "continue")]
        return bool(begun) and begun[-1] != "gap"
    return isinstance(error, Fault) and not isinstance(error, BenchFault)
