"""A dry run, or a rehearsal and then the real thing; from the start, or from where it stopped."""

import math
from collections.abc import Callable
from contextlib import AbstractContextManager, ExitStack, closing, nullcontext, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, Protocol

from benchctl import plugins
from benchctl.bench.by_hand import clear_doubt
from benchctl.bench.guardian import Guardian, guarding, report_path
from benchctl.bench.links.link import open_manager
from benchctl.bench.links.tape import RecordedOperator, Recorder
from benchctl.bench.links.transcript import JOURNAL, TranscriptWriter, heading_for, packed, writing
from benchctl.bench.links.wire import Manager
from benchctl.bench.loading import with_stand_ins
from benchctl.bench.lock import holding, is_in_doubt
from benchctl.bench.operator import Operator, ServedOperator
from benchctl.bench.safe_state import CONFIRMED_SAFE
from benchctl.clock import Clock, RealTime, StopRequest, TimeSource, VirtualTime
from benchctl.engine.checkpoint import Checkpoint
from benchctl.engine.progress import Progress
from benchctl.engine.session import Rig, Session, is_simulated
from benchctl.engine.signals import never_suspended
from benchctl.engine.sitting import OPEN_ENDED, Forecast, Paused, Sitting
from benchctl.engine.twin import Twin
from benchctl.errors import BenchctlError, InputError, Interrupted, blaming
from benchctl.recipe.loading import stored_folders, stored_plan
from benchctl.recipe.plan import Plan, calls_in
from benchctl.recipe.resolved import documents
from benchctl.store import hdf5_reading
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
    transcript: Path | None = None,
) -> Path:
    if sitting.forecast is None and math.isfinite(sitting.time_allowed):
        sitting = replace(sitting, forecast=rehearse(plan, seed, stop, frontend))
    plan = replace(plan, bench=with_stand_ins(plan.bench))
    with _transcribing_run(transcript, plan, past, frontend, dry_run=True) as writer:
        rig = twin_rig(plan, seed, stop, sitting, past, writer=writer)
        session = Session(plan, rig, seed, sitting)
        session.progress.is_virtual = True
        with _closing_twin(rig), frontend.following("dry run", session.progress):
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
    transcript: Path | None = None,
) -> Path:
    description, preparing = plan.bench.description, Clock(RealTime(), stop)
    with holding(description), ExitStack() as stack:
        if is_in_doubt(description):
            with never_suspended():
                clear_doubt(description, frontend.say)
        guardian = stack.enter_context(closing(Guardian(description)))
        forecast = sitting.forecast or rehearse(plan, seed, stop, frontend)
        done = Checkpoint.last_in(past).rehearsed_time(forecast.timeline)
        frontend.show_forecast(plan, replace(forecast, done=done))
        if not confirmed and not frontend.confirm(preparing):
            raise InputError("Not confirmed, so nothing was touched. --yes skips the question.")
        manager = open_manager(description)
        writer = stack.enter_context(
            _transcribing_run(transcript, plan, past, frontend, dry_run=False)
        )
        time = RealTime(past.contents.duration if past else 0.0)
        rig = _rig(manager, time, stop, partial(_real_operator, plan, frontend), writer)
        if past and past.contents.simulated != is_simulated(plan, rig):
            raise cannot_resume(path, "it would mix simulated and real data; check PYVISA_LIBRARY")
        if not past:
            with suppress(OSError):  # it would speak for an earlier run of the same name
                report_path(path).unlink()
        with never_suspended(), guarding(guardian, path, rig.clock):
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
    transcript: Path | None = None,
) -> Path:
    past = read_unfinished(path)
    contents = past.contents
    if "recipe/resolved" not in contents.documents:
        raise cannot_resume(path, "it does not hold its recipe")
    plan = stored_plan(contents.recipe, contents.documents, stored_folders(contents.documents))
    stop.honour()
    if contents.dry_run:
        return dry_run(plan, path, contents.seed, stop, frontend, sitting, past, transcript)
    return real_run(plan, path, contents.seed, stop, frontend, confirmed, sitting, past, transcript)


def rehearse(plan: Plan, seed: int, stop: StopRequest, frontend: Frontend) -> Forecast:
    plan = replace(plan, bench=with_stand_ins(plan.bench))
    rig = twin_rig(plan, seed, stop, faults=False)
    session, twin = Session(plan, rig, seed, is_rehearsal=True), rig.twin
    assert twin is not None
    with (
        _closing_twin(rig),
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
    with hdf5_reading.opened(path) as file:
        return hdf5_reading.read_contents(file).twin


def twin_rig(
    plan: Plan,
    seed: int,
    stop: StopRequest,
    sitting: Sitting = OPEN_ENDED,
    past: Replay | None = None,
    faults: bool = True,
    writer: TranscriptWriter | None = None,
) -> Rig:
    time = VirtualTime()
    time.advance(past.contents.duration if past else 0.0)
    twin: Twin = plugins.twin_class()(plan.bench.description, plan.model, time, seed, faults)
    if past and (state := Checkpoint.last_in(past).twin):
        with blaming(past.path):
            twin.restore(state, sitting.idle)
    elif sitting.twin_state:
        twin.restore_device(sitting.twin_state, sitting.idle)
    rig = _rig(twin.resource_manager(), time, stop, lambda _: twin.operator, writer)
    return replace(rig, is_dry=True)


def _rig(
    manager: Manager,
    time: TimeSource,
    stop: StopRequest,
    operator_on: Callable[[Clock], Operator],
    writer: TranscriptWriter | None,
) -> Rig:
    if writer is None:
        clock = Clock(time, stop)
        return Rig(manager, clock, operator_on(clock))
    recorder = Recorder(writer, manager, time, stop)
    return Rig(recorder, recorder.clock, RecordedOperator(operator_on(recorder.clock), recorder))


def _real_operator(plan: Plan, frontend: Frontend, clock: Clock) -> Operator:
    served = plan.bench.description.served
    return ServedOperator(served.operator, clock) if served else frontend.operator(clock)


def _closing_twin(rig: Rig) -> AbstractContextManager[object]:
    assert rig.twin is not None
    return closing(rig.twin.resource_manager())


def _transcribing_run(
    path: Path | None, plan: Plan, past: Replay | None, frontend: Frontend, dry_run: bool
) -> AbstractContextManager[TranscriptWriter | None]:
    if path is None:
        return nullcontext()
    stored = documents(plan)
    if past:
        stored = {**stored, JOURNAL: packed(past.path.read_bytes())}
    heading = heading_for(
        "resume" if past else "run", plan.name, stored, plan.bench.description, dry_run
    )
    return writing(path, heading, frontend.say)
