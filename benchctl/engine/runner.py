"""A dry run, or a rehearsal and then the real thing."""

from contextlib import AbstractContextManager, closing
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Protocol

import pyvisa

from benchctl import plugins
from benchctl.bench.operator import Operator
from benchctl.clock import Clock, RealTime, StopRequest, VirtualTime
from benchctl.engine.progress import Progress
from benchctl.engine.session import CONFIRMED_SAFE, Rig, Session
from benchctl.engine.signals import never_suspended
from benchctl.engine.twin import Peaks, Twin
from benchctl.errors import BenchctlError, InputError, Interrupted, UnsafeBench
from benchctl.recipe.plan import Plan, calls_in


@dataclass(frozen=True)
class Forecast:
    """From a dry run of the same plan on the same bench's twin."""

    peaks: Peaks
    timeline: tuple[float, ...]
    file_size: int
    waived: tuple[str, ...]

    @property
    def duration(self) -> float:
        return self.timeline[-1]


class Frontend(Protocol):
    def show_forecast(self, plan: Plan, forecast: Forecast) -> None: ...

    def confirm(self, clock: Clock) -> bool: ...

    def operator(self, clock: Clock) -> Operator: ...

    def following(self, activity: str, progress: Progress) -> AbstractContextManager[None]: ...


def dry_run(plan: Plan, path: Path, seed: int, stop: StopRequest, frontend: Frontend) -> Path:
    rig = twin_rig(plan, seed, stop)
    session = Session(plan, rig, seed)
    with closing(rig.manager), frontend.following("dry run", session.progress):
        return session.run(path)


def real_run(
    plan: Plan, path: Path, seed: int, stop: StopRequest, frontend: Frontend, confirmed: bool
) -> Path:
    forecast = _rehearse(plan, seed, stop, frontend)
    frontend.show_forecast(plan, forecast)
    if not confirmed and not frontend.confirm(Clock(RealTime(), stop)):
        raise InputError("Not confirmed, so nothing was touched. --yes skips the question.")
    try:
        manager = pyvisa.ResourceManager()
    except (ValueError, OSError) as error:
        raise UnsafeBench(f"no instrument can be reached: VISA does not load ({error})") from error
    clock = Clock(RealTime(), stop)
    session = Session(plan, Rig(manager, clock, frontend.operator(clock)), seed, forecast.timeline)
    with never_suspended(), frontend.following("run", session.progress):
        return session.run(path)


def twin_rig(plan: Plan, seed: int, stop: StopRequest) -> Rig:
    time = VirtualTime()
    twin: Twin = plugins.twin_class()(plan.bench.description, plan.model, time, seed)
    return Rig(twin.resource_manager(), Clock(time, stop), twin.operator)


def _rehearse(plan: Plan, seed: int, stop: StopRequest, frontend: Frontend) -> Forecast:
    rig = twin_rig(plan, seed, stop)
    session, twin = Session(plan, rig, seed), rig.twin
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
    return Forecast(twin.peaks, (*session.progress.starts, rig.clock.now()), size, waived)
