"""One pass through a plan, from opening the bench to the finished file, by every way out."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from benchctl.bench.bench import Bench
from benchctl.bench.operator import Operator
from benchctl.bench.safe_state import Descent
from benchctl.clock import Clock
from benchctl.engine.context import Context
from benchctl.engine.executor import Executor
from benchctl.engine.progress import Progress
from benchctl.engine.twin import Twin
from benchctl.errors import BenchctlError, Fault, Interrupted, UnsafeBench
from benchctl.recipe.plan import Call, Plan, calls_in, count_calls
from benchctl.recipe.resolved import documents
from benchctl.store.writer import MeasurementWriter, RunHeader, RunWriter

if TYPE_CHECKING:
    from pyvisa import ResourceManager

CONFIRMED_SAFE = "The bench is confirmed safe."


@dataclass(frozen=True)
class Rig:
    """All that differs between a dry run and a real one."""

    manager: "ResourceManager"
    clock: Clock
    operator: Operator

    @property
    def twin(self) -> Twin | None:
        twin: Twin | None = getattr(self.manager.visalib, "twin", None)
        return twin


class Session:
    def __init__(self, plan: Plan, rig: Rig, seed: int, timeline: Sequence[float] = ()) -> None:
        self.progress = Progress(count_calls(plan.body), rig.clock.now, timeline)
        self._plan = plan
        self._rig = rig
        self._seed = seed
        self._heater_log: MeasurementWriter | None = None

    def run(self, path: Path) -> Path:
        """Returns the run file. An error carries it as ``path``."""
        plan, rig = self._plan, self._rig
        self._writer = writer = RunWriter(path, self._header(), rig.clock.now)
        bench = Bench(plan.bench.description, rig.manager, rig.clock, rig.operator, writer)
        context = Context(plan.sample, bench, rig.clock, writer)
        context.will_age = any(call.step.ages for call in calls_in(plan.body))
        executor = Executor(bench, context, writer, self.progress, self._fail_on_harm)
        failure: BaseException | None = None
        try:
            bench.open(self._log_heater)
            executor.run(plan.body)
        except BaseException as error:
            failure = error
        self.progress.label = "making the bench safe"
        descent = bench.make_safe()
        bench.close()
        self.progress.label = "writing the run file"
        ending = self._ending(failure, executor.call, descent)
        try:
            path = self._finish(ending, descent)
        except Fault as fault:
            if ending is None:
                raise
            ending.args = (f"{ending}\n{fault}",)
        if ending is None:
            return path
        ending.path = path
        raise ending from failure

    def _header(self) -> RunHeader:
        plan, simulated = self._plan, self._rig.twin is not None
        device = plan.sample
        return RunHeader(
            plan.title,
            plan.name,
            device.id,
            device.model_name,
            simulated,
            self._seed,
            documents(plan),
        )

    def _log_heater(self, temperature: float, power: float) -> None:
        if self._heater_log is None:
            columns = "time", "temperature", "heater_power"
            self._heater_log = self._writer.measurement(
                "heater", columns, signal="temperature", axis="time", conditions={}
            )
        self._heater_log.add(self._rig.clock.now(), temperature, power)

    def _harm(self) -> list[str]:
        if (twin := self._rig.twin) is None:
            return []
        destroyed = [f"the device was destroyed: {twin.device_failure}"] * bool(twin.device_failure)
        return [*(f"hazard: {hazard}" for hazard in twin.hazards), *destroyed]

    def _fail_on_harm(self) -> None:
        if harm := self._harm():
            raise Fault("\n".join(harm))

    def _ending(
        self, failure: BaseException | None, call: Call | None, descent: Descent
    ) -> BenchctlError | Interrupted | None:
        lines = [] if failure is None else [_describe(failure)]
        lines += [harm for harm in self._harm() if harm not in "".join(lines)]
        if lines and call:
            lines[0] = f"{call.place}: in {call.label}: {lines[0]}"
        if descent.doubts:
            advice = "THE BENCH IS NOT CONFIRMED SAFE. Switch it off by hand, the gate last."
            return UnsafeBench("\n".join([*lines, advice, *descent.doubts]))
        if not lines:
            return None
        message = "\n".join([*lines, CONFIRMED_SAFE])
        if isinstance(failure, KeyboardInterrupt):
            return Interrupted(message)
        return type(failure)(message) if isinstance(failure, Fault) else Fault(message)

    def _finish(self, ending: BaseException | None, descent: Descent) -> Path:
        with suppress(Fault):  # a full disk must not hide how the run ended
            for text in descent.done:
                self._writer.event("safe_state", text)
            for text in descent.doubts:
                self._writer.event("not_safe", text)
        if ending is None:
            return self._writer.finish("completed")
        status = "interrupted" if isinstance(ending, Interrupted) else "failed"
        return self._writer.finish(status, str(ending))


def _describe(failure: BaseException) -> str:
    if isinstance(failure, BenchctlError | KeyboardInterrupt):
        return str(failure) or "interrupted"
    return f"unexpected {type(failure).__name__}: {failure}"
