"""One pass through a plan, from opening the bench to the finished file, by every way out."""

import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

from benchctl.bench.bench import Bench
from benchctl.bench.guardian import read_report, report_path
from benchctl.bench.links.tape import Tape
from benchctl.bench.links.wire import Manager, twin_behind
from benchctl.bench.operator import Operator, Prompt
from benchctl.bench.safe_state import CONFIRMED_SAFE, NOT_CONFIRMED_SAFE, Descent
from benchctl.clock import Clock
from benchctl.engine.checkpoint import Checkpoint
from benchctl.engine.context import Context
from benchctl.engine.executor import Executor
from benchctl.engine.progress import Progress
from benchctl.engine.sitting import OPEN_ENDED, WINDING_DOWN, Address, Paused, Sitting
from benchctl.engine.twin import Twin
from benchctl.errors import BenchctlError, BenchFault, Fault, Interrupted, LinkLost, UnsafeBench
from benchctl.recipe.plan import Call, Plan, calls_in, count_calls
from benchctl.recipe.resolved import documents
from benchctl.store.replay import Replay
from benchctl.store.writer import MeasurementWriter, RunHeader, RunWriter
from benchctl.units import format_duration
from benchctl.vocabulary import in_terms_of

MOST_RECOVERIES = 3  # within one step
_HEATER_LOG = "heater"


@dataclass(frozen=True)
class Rig:
    """All that differs between a dry run and a real one. ``on_safe`` stands the guardian down."""

    manager: Manager
    clock: Clock
    operator: Operator
    is_dry: bool = False
    on_safe: Callable[[], None] = lambda: None

    @property
    def twin(self) -> Twin | None:
        twin: Twin | None = twin_behind(self.manager)
        return twin


class Session:
    """It stands between the bench and its log and operator. A rehearsal is never resumed."""

    def __init__(
        self,
        plan: Plan,
        rig: Rig,
        seed: int,
        sitting: Sitting = OPEN_ENDED,
        is_rehearsal: bool = False,
    ) -> None:
        timeline = sitting.forecast.timeline if sitting.forecast else ()
        self.progress = Progress(count_calls(plan.body), rig.clock.now, timeline)
        self.prompts: dict[str, None] = {}
        self._plan = plan
        self._rig = rig
        self._seed = seed
        self._sitting = sitting
        self._deadline = rig.clock.now() + sitting.time_allowed - WINDING_DOWN
        self._twin = rig.twin if rig.is_dry and not is_rehearsal else None
        self._heater_log: MeasurementWriter | None = None
        self._identities: dict[str, str] = {}
        self._is_restored = False

    def run(self, path: Path, past: Replay | None = None) -> Path:
        """Begins a run, or goes on with its ``past``.

        Returns the run file. An error carries it as ``path``.
        """
        plan, rig = self._plan, self._rig
        latest = Checkpoint.last_in(past)
        self._writer = writer = RunWriter(path, past or self._header(), rig.clock.now)
        self._bench = bench = Bench(
            plan.bench.description, rig.manager, rig.clock, self, self, plan.sample.select
        )
        self._context = context = Context(plan.sample, bench, rig.clock, writer)
        context.will_age = any(call.step.ages for call in calls_in(plan.body))
        context.stress_time = latest.stress_time
        hooks = self._pause_unless_it_fits, self._fail_on_harm
        self.executor = executor = Executor(
            bench, context, writer, self.progress, self._twin, latest, *hooks
        )
        failure: BaseException | None = None
        try:
            self._carry_out(path, past)
        except BaseException as error:
            failure = error
        self.progress.label = "making the bench safe"
        descent = bench.make_safe()
        bench.close()
        if not descent.doubts:
            rig.on_safe()
        with suppress(Fault):
            executor.amend(operator=self._is_restored)
        self.progress.label = "writing the run file"
        ending = self._ending(failure, executor.call, descent)
        try:
            path = self._finish(ending, descent)
        except BenchctlError as fault:  # it must not hide a doubt about the bench
            if ending is None:
                raise
            ending.args = (f"{ending}\n{fault}",)
        if ending is None:
            return path
        ending.path = path
        raise ending from failure

    def event(self, kind: str, text: str) -> None:
        self._writer.event(kind, text)

    def instrument(self, name: str, identity: str, settings: Mapping[str, object]) -> None:
        if (before := self._identities.get(name, identity)) != identity:
            raise BenchFault(
                f"{name} is not the instrument that began this run: it was '{before}', and is "
                f"'{identity}'; put that one back, or start a new run"
            )
        self._writer.instrument(name, identity, settings)

    def ask(self, prompt: Prompt) -> None:
        if self._sitting.unattended:
            raise Fault(f"nobody is there to answer the prompt: {prompt.text}")
        self.prompts[prompt.text] = None
        self.executor.amend()  # after a crash, what the operator was changing is not known
        self._rig.operator.ask(prompt)

    def _carry_out(self, path: Path, past: Replay | None) -> None:
        executor, clock = self.executor, self._rig.clock
        is_repeat = self._take_up(path, past) if past else False
        executor.amend(operator=False)
        stop_timing = clock.every(max(self._deadline - clock.now(), 0.0), _pause)
        try:
            self._bench.open(self._log_heater)
            self._is_restored = True
            if executor.latest.bench:
                self.progress.label = "restoring the temperature"
                self._bench.restore(executor.latest.bench)
            self._ride_out_losses(is_repeat)
        finally:
            stop_timing()

    def _take_up(self, path: Path, past: Replay) -> bool:
        """Returns whether a step had been cut short."""
        writer, latest, now = self._writer, self.executor.latest, self._rig.clock.now()
        self._identities = {
            name: own["identity"] for name, own in past.contents.instruments.items()
        }
        for kind, text in read_report(path) or ():
            writer.event(kind, text)
        with suppress(OSError):
            report_path(path).unlink()
        gap = self._sitting.idle
        if not self._rig.is_dry:
            gap = max((datetime.now(UTC) - past.utc(now)).total_seconds(), 0.0)
        writer.resume(gap)
        writer.event("gap", f"resumed after {_seconds(gap + now - past.contents.duration)}")
        if (plugins := self._plan.sources.get("plugins")) != past.contents.documents.get("plugins"):
            writer.event("plugins", f"changed since the run began, to {plugins or 'none'}")
        self._context.load(past, latest.tally.measurements, gap)
        for layout in past.layouts:
            if layout.kind == _HEATER_LOG:
                self._heater_log = writer.reopen(past, layout)
            elif layout.number == latest.record:
                self._context.record = writer.reopen(past, layout)
        self._go_back()
        return any(event.kind == "step" for event in past.contents.events[latest.tally.events :])

    def _go_back(self) -> None:
        tally = self.executor.latest.tally
        self._writer.abandon(tally, sparing=self._heater_log.number if self._heater_log else None)
        self._context.go_back(tally.results)

    def _ride_out_losses(self, is_repeat: bool) -> None:
        executor, clock = self.executor, self._rig.clock
        lost_at: float | None = None
        losses, units_done = 0, 0
        while True:
            try:
                if lost_at is not None:
                    self.progress.label = "reconnecting"
                    self._bench.recover()
                    self.event("gap", f"reconnected after {_seconds(clock.now() - lost_at)}")
                    self._go_back()
                    lost_at, is_repeat = None, executor.must_repeat
                executor.run(self._plan.body, is_repeat)
            except LinkLost as loss:
                losses = losses + 1 if executor.units_done == units_done else 1
                units_done = executor.units_done
                if losses > MOST_RECOVERIES or not executor.may_go_on_unasked:
                    raise
                self.event("link_lost", str(loss))
                lost_at = clock.now() if lost_at is None else lost_at
            else:
                return

    def _pause_unless_it_fits(self, unit: Address) -> None:
        forecast = self._sitting.forecast
        if forecast is None or math.isinf(self._deadline):
            return
        if self._rig.clock.now() + forecast.needed_for(unit) > self._deadline:
            raise Paused("paused, as the next step would not fit in the time allowed")

    def _header(self) -> RunHeader:
        plan, device = self._plan, self._plan.sample
        simulated = is_simulated(plan, self._rig)
        return RunHeader(
            plan.title,
            plan.name,
            device.id,
            device.model_name,
            simulated,
            self._seed,
            documents(plan),
            self._rig.is_dry,
        )

    def _log_heater(self, temperature: float, power: float) -> None:
        if self._heater_log is None:
            columns = "time", "temperature", "heater_power"
            self._heater_log = self._writer.measurement(
                _HEATER_LOG, columns, signal="temperature", axis="time", conditions={}
            )
        self._heater_log.add(self._rig.clock.now(), temperature, power)

    def _harm(self) -> list[str]:
        harm, manager = [], self._rig.manager
        if twin := self._rig.twin:
            harm = [f"hazard: {hazard}" for hazard in twin.hazards]
            if twin.device_failure:
                harm.append(f"the device was destroyed: {twin.device_failure}")
        return manager.witness(harm) if isinstance(manager, Tape) else harm

    def _fail_on_harm(self) -> None:
        if harm := self._harm():
            raise Fault("\n".join(harm))

    def _ending(
        self, failure: BaseException | None, call: Call | None, descent: Descent
    ) -> BenchctlError | Interrupted | None:
        lines = [] if failure is None else [_describe(failure)]
        lines += [harm for harm in self._harm() if harm not in "".join(lines)]
        if lines and call:
            lines[0] = f"{call.place}: in {call.label}: {in_terms_of(call.gate.kind, lines[0])}"
        if descent.doubts:
            return UnsafeBench("\n".join([*lines, NOT_CONFIRMED_SAFE, *descent.doubts]))
        if not lines:
            return None
        message = "\n".join([*lines, CONFIRMED_SAFE])
        if isinstance(failure, Fault | Interrupted):
            return type(failure)(message)
        return Interrupted(message) if isinstance(failure, KeyboardInterrupt) else Fault(message)

    def _finish(self, ending: BaseException | None, descent: Descent) -> Path:
        twin = self._twin.state() if self._twin else None
        with suppress(Fault):  # a full disk must not hide how the run ended
            for text in descent.done:
                self._writer.event("safe_state", text)
            for text in descent.doubts:
                self._writer.event("not_safe", text)
        if ending is None:
            return self._writer.finish("completed", twin=twin)
        status = "interrupted" if isinstance(ending, Interrupted) else "failed"
        return self._writer.finish(status, str(ending), twin)


def is_simulated(plan: Plan, rig: Rig) -> bool:
    return rig.twin is not None or plan.bench.description.served is not None


def _pause() -> None:
    raise Paused("paused, as the time allowed is up")


def _seconds(time: float) -> str:
    return f"{time:.1f} s" + (f" ({format_duration(time)})" if time >= 120 else "")


def _describe(failure: BaseException) -> str:
    if isinstance(failure, BenchctlError | KeyboardInterrupt):
        return str(failure) or "interrupted"
    return f"unexpected {type(failure).__name__}: {failure}"
