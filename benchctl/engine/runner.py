"""A dry run, or a rehearsal and then the real thing; from the start, or from where it stopped."""

import math
from contextlib import AbstractContextManager, closing, suppress
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, Protocol

from benchctl import plugins
from benchctl.bench.by_hand import clear_doubt
from benchctl.bench.guardian import guarding, report_path
from benchctl.bench.link import open_manager
from benchctl.bench.lock import holding, is_in_doubt
from benchctl.bench.operator import Operator, ServedOperator
from benchctl.bench.safe_state import CONFIRMED_SAFE
from benchctl.clock import Clock, RealTime, StopRequest, VirtualTime
from benchctl.engine.checkpoint import Checkpoint
from benchctl.engine.progress import Progress
from benchctl.engine.session import Rig, Session, is_simulated
from benchctl.engine.signals import never_suspended
from benchctl.engine.sitting import OPEN_ENDED, Forecast, Paused, Sitting
from benchctl.engine.twin import Twin
from benchctl.errors import BenchctlError, InputError, Interrupted
from benchctl.recipe.loading import stored_plan
from benchctl.recipe.plan import Plan, calls_in
from benchctl.store import hdf5
from benchctl.store.naming import journal_path
from benchctl.store.replay import Replay
from benchctl.store.unfinished import cannot_resume, read_unfinished

__all__ = [
    "Forecast",
    "Frontend",
    "Paused",
    "Sitting",
    "dry_run",
    "final_twin_state",
    "real_run",
    "rehearse",
    "resume",
    "twin_rig",
]


class Frontend(Protocol):
    def say(self, text: str) -> None: ...

    def show_forecast(self, plan: Plan, forecast: Forecast) -> None: ...

    def confirm(self, clock: Clock) -> bool: ...

    def operator(self, clock: Clock) -> Operator: ...

    def following(self, activity: str, progress: Progress) -> AbstractContextManager[None]: ...


def dry_run(
    plan: Plan,
    path: Path,
    seed: int,
    stop: StopRequest,
    frontend: Frontend,
    sitting: Sitting = OPEN_ENDED,
    past: Replay | None = None,
) -> Path:
    if sitting.forecast is None and math.isfinite(sitting.time_allowed):
        sitting = replace(sitting, forecast=rehearse(plan, seed, stop, frontend))
    rig = twin_rig(plan, seed, stop, sitting, past)
    session = Session(plan, rig, seed, sitting)
    with closing(rig.manager), frontend.following("dry run", session.progress):
        return session.run(path, past)


def real_run(
    plan: Plan,
    path: Path,
    seed: int,
    stop: StopRequest,
    frontend: Frontend,
    confirmed: bool,
    sitting: Sitting = OPEN_ENDED,
    past: Replay | None = None,
) -> Path:
    description, preparing = plan.bench.description, Clock(RealTime(), stop)
    with holding(description):
        if is_in_doubt(description):
            with never_suspended():
                clear_doubt(description, frontend.say)
        forecast = sitting.forecast or rehearse(plan, seed, stop, frontend)
        done = Checkpoint.last_in(past).rehearsed_time(forecast.timeline)
        frontend.show_forecast(plan, replace(forecast, done=done))
        if not confirmed and not frontend.confirm(preparing):
            raise InputError("Not confirmed, so nothing was touched. --yes skips the question.")
        rig = _real_rig(plan, stop, frontend, past.contents.duration if past else 0.0)
        if past and past.contents.simulated != is_simulated(plan, rig):
            raise cannot_resume(path, "it would mix simulated and real data; check PYVISA_LIBRARY")
        if not past:
            with suppress(OSError):  # it would speak for an earlier run of the same name
                report_path(path).unlink()
        with never_suspended(), guarding(description, path, rig.clock) as guardian:
            time_left = sitting.time_allowed - preparing.now()
            sitting = replace(sitting, time_allowed=time_left, forecast=forecast)
            session = Session(plan, replace(rig, on_safe=guardian.stand_down), seed, sitting)
            with frontend.following("run", session.progress):
                return session.run(path, past)


def resume(
    path: Path,
    stop: StopRequest,
    frontend: Frontend,
    confirmed: bool,
    sitting: Sitting = OPEN_ENDED,
) -> Path:
    past = read_unfinished(path)
    contents = past.contents
    if "recipe/resolved" not in contents.documents:
        raise cannot_resume(path, "it does not hold its recipe")
    plan = stored_plan(contents.recipe, contents.documents)
    stop.honour()
    if contents.dry_run:
        return dry_run(plan, path, contents.seed, stop, frontend, sitting, past)
    return real_run(plan, path, contents.seed, stop, frontend, confirmed, sitting, past)


def rehearse(plan: Plan, seed: int, stop: StopRequest, frontend: Frontend) -> Forecast:
    rig = twin_rig(plan, seed, stop, faults=False)
    session, twin = Session(plan, rig, seed, is_rehearsal=True), rig.twin
    assert twin is not None
    with (
        closing(rig.manager),
        TemporaryDirectory(prefix="benchctl-") as folder,
        frontend.following("rehearsal", session.progress),
    ):
        try:
            size = session.run(Path(folder, "rehearsal.h5")).stat().st_size
        except Interrupted:
            raise Interrupted(f"{stop.reason} in the rehearsal; nothing was touched") from None
        except BenchctlError as error:
            cause = str(error).removesuffix(CONFIRMED_SAFE).rstrip()
            raise InputError(
                cause, "That happened in the rehearsal on the twin, so nothing was touched."
            ) from error
    waived = tuple(sorted({name for call in calls_in(plan.body) for name in call.gate.exceed}))
    timeline = (*session.progress.starts, rig.clock.now())
    prompts = tuple(session.prompts)
    return Forecast(twin.peaks, timeline, size, waived, prompts, session.executor.units)


def final_twin_state(path: Path) -> dict[str, Any] | None:
    """As a dry run left it. None for any other run."""
    if journal_path(path).exists():
        checkpoint = Replay(journal_path(path), checkpoints=True).checkpoint
        return checkpoint and checkpoint["twin"]
    with hdf5.opened(path) as file:
        return hdf5.read_contents(file).twin


def twin_rig(
    plan: Plan,
    seed: int,
    stop: StopRequest,
    sitting: Sitting = OPEN_ENDED,
    past: Replay | None = None,
    faults: bool = True,
) -> Rig:
    time = VirtualTime()
    time.advance(past.contents.duration if past else 0.0)
    twin: Twin = plugins.twin_class()(plan.bench.description, plan.model, time, seed, faults)
    if state := Checkpoint.last_in(past).twin:
        twin.restore(state, sitting.idle)
    elif sitting.twin_state:
        twin.restore_device(sitting.twin_state, sitting.idle)
    return Rig(twin.resource_manager(), Clock(time, stop), twin.operator, is_dry=True)


def _real_rig(plan: Plan, stop: StopRequest, frontend: Frontend, start: float) -> Rig:
    description = plan.bench.description
    clock, served = Clock(_RealTimeFrom(start), stop), description.served
    operator = ServedOperator(served.operator, clock) if served else frontend.operator(clock)
    return Rig(open_manager(description), clock, operator)


class _RealTimeFrom(RealTime):
    def __init__(self, start: float) -> None:
        super().__init__()
        self._offset = start

    def now(self) -> float:
        return super().now() + self._offset
