"""Walks a plan on an open bench, from its start or from a checkpoint."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from itertools import count

from benchctl.analysis.result import Result
from benchctl.bench.bench import Bench
from benchctl.bench.roles.heater import HEATER
from benchctl.engine.checkpoint import Checkpoint, Frame
from benchctl.engine.context import Context
from benchctl.engine.progress import Progress
from benchctl.engine.sitting import Address
from benchctl.engine.twin import Twin
from benchctl.errors import Fault
from benchctl.recipe.plan import Block, Call, Item, Repeat, calls_in
from benchctl.recipe.planner import MOST_CALLS
from benchctl.store.writer import RunWriter


class Executor:
    """A unit is a call, or calls that are together. A checkpoint follows each.

    ``before_unit`` hears of those that cannot be continued, and like ``after_call`` it may raise.
    ``call`` is the one under way, or the one that failed.
    """

    def __init__(
        self,
        bench: Bench,
        context: Context,
        writer: RunWriter,
        progress: Progress,
        twin: Twin | None,
        latest: Checkpoint,
        before_unit: Callable[[Address], None],
        after_call: Callable[[], None],
    ) -> None:
        self.call: Call | None = None
        self.latest = latest
        self.units: dict[Address, float] = {}
        self.units_done = 0
        self._bench = bench
        self._context = context
        self._clock = context.clock
        self._writer = writer
        self._progress = progress
        self._twin = twin
        self._before_unit = before_unit
        self._after_call = after_call
        self._stack: list[Frame] = []
        self._ahead: list[Frame] = []
        self._unit: Call | Block | None = None
        self._can_continue = self._is_repeat = False
        self._has_been_harmless = True  # all that the unit under way has begun
        context.checkpoint = self._checkpoint_within

    @property
    def must_repeat(self) -> bool:
        """Whether going on after the latest error means doing something twice."""
        return self._unit is not None and not self._can_continue

    @property
    def may_go_on_unasked(self) -> bool:
        if self._unit is None or (isinstance(self._unit, Call) and self._unit.step.continues):
            return True
        steps = [call.step for call in calls_in(self._unit)]
        # Steps that are together would start again at the temperature of a later one.
        reheats = len(steps) > 1 and any(HEATER in step.roles for step in steps)
        return self._has_been_harmless and not reheats

    def run(self, body: Block, is_repeat: bool = False) -> None:
        """From the latest checkpoint, as if no time had passed since."""
        latest, now = self.latest, self._clock.now()
        self._ahead = [own._replace(start=own.start + now - latest.time) for own in latest.position]
        self._stack, self._unit, self.call = [], None, None
        self._can_continue, self._is_repeat = False, is_repeat
        self._context.memo = dict(latest.memo or {})
        self._progress.go_back(latest.calls, self._ahead[-1].start if self._ahead else now)
        try:
            self._block(body)
        except BaseException:
            with suppress(Fault):
                self._checkpoint_within()
            raise

    def amend(self, operator: bool = True) -> None:
        """Bring the checkpoint up to date with what going back to it would not undo."""
        bench = self.latest.bench
        if operator:
            now = self._bench.state()
            bench = {**now, "heater": bench and bench["heater"]}
        twin = self._twin.state() if self._twin else None
        self._store(
            replace(self.latest, stress_time=self._context.stress_time, bench=bench, twin=twin)
        )

    def _checkpoint_within(self) -> None:
        if self._can_continue:
            self._checkpoint()

    def _checkpoint(self) -> None:
        context = self._context
        self._store(
            Checkpoint(
                self._clock.now(),
                tuple(self._stack),
                len(self._progress.starts),
                self._writer.tally,
                context.stress_time,
                dict(context.memo) if self.call else None,
                context.record.number if context.record else None,
                self._bench.state(),
                self._twin.state() if self._twin else None,
            )
        )
        context.commit()

    def _store(self, checkpoint: Checkpoint) -> None:
        self._writer.checkpoint(vars(checkpoint))
        self.latest = checkpoint

    def _enter(self) -> Frame:
        fresh = Frame(self._clock.now(), len(self._context.results))
        self._stack.append(self._ahead.pop(0) if self._ahead else fresh)
        return self._stack[-1]

    def _block(self, block: Block) -> list[Result]:
        """Returns the block's own results."""
        frame, results = self._enter(), self._context.results
        for index in range(frame.item, len(block.items)):
            item = block.items[index]
            self._clock.poll()
            with self._as_unit(item):
                if isinstance(item, Call):
                    self._run_call(item)
                elif isinstance(item, Block):
                    with self._context.monitors.holding(item.monitors):
                        self._block(item)
                elif isinstance(item, Repeat):
                    self._repeat(item)
                else:
                    passed, detail = item.judge(results[frame.first_result :])
                    spelt = self._context.spelt
                    self._writer.criterion(spelt(str(item)), passed, spelt(detail))
                self._stack[-1] = frame._replace(item=index + 1)
        self._stack.pop()
        return results[frame.first_result :]

    @contextmanager
    def _as_unit(self, item: Item) -> Iterator[None]:
        if self._unit or not (
            isinstance(item, Call) or (isinstance(item, Block) and item.together)
        ):
            yield
            return
        address = tuple(frame.item for frame in self._stack)
        is_whole = isinstance(item, Block) or not item.step.continues
        if is_whole:
            self._before_unit(address)
        self._unit, self._has_been_harmless, start = item, True, self._clock.now()
        yield
        if is_whole:
            self.units[address] = max(self._clock.now() - start, self.units.get(address, 0.0))
        self._checkpoint()
        self._unit = None
        self.units_done += 1

    def _run_call(self, call: Call) -> None:
        self.call, context, goes_on = call, self._context, bool(self._ahead)
        if self._is_repeat and not goes_on:
            self._writer.event("repeat", f"from the start of {call.label}")
        self._is_repeat = False
        if not goes_on:
            self._progress.begin()
        self._progress.label = call.label
        self._writer.event("continue" if goes_on else "step", call.label)
        with self._bench.roles(call.setup, call.gate, call.step.roles) as roles:
            context.began = self._enter().start
            self._can_continue = call.step.continues and self._unit is call
            given = [roles.get(name) for name in call.step.roles]
            pulses = any(role.pulsed for role in given if role)
            self._has_been_harmless &= call.step.harmless and not pulses
            call.step.function(context, *given, **call.arguments)
        self._after_call()
        self._stack.pop()
        self.call, self._can_continue = None, False
        context.memo, context.record = {}, None

    def _repeat(self, repeat: Repeat) -> None:
        frame, results = self._enter(), self._context.results
        for index in count(frame.round):
            self._stack[-1] = frame = frame._replace(round=index)
            if index == repeat.rounds or not (self._ahead or self._await_round(repeat, frame)):
                break
            is_last = index + 1 == repeat.rounds
            latest = self._block(repeat.last if is_last and repeat.last else repeat.body)
            first = results[frame.first_result : frame.first_result + frame.first_round_results]
            if repeat.until and repeat.until.reached(first, latest):
                self._writer.event("drift", f"{repeat.until} in round {index + 1}")
                break
            if index == 0:
                frame = frame._replace(first_round_results=len(latest))
        self._stack.pop()

    def _await_round(self, repeat: Repeat, frame: Frame) -> bool:
        """False if the repeat's time is up."""
        due = max(frame.start + frame.round * repeat.every, self._clock.now())
        if due - frame.start >= repeat.duration:
            return False
        if repeat.rounds is None and frame.round > MOST_CALLS:
            raise Fault(f"a repeat has passed {MOST_CALLS:,} rounds; give it 'every' or 'times'")
        self._can_continue = self._unit is None
        self._context.wait_until(due)
        self._can_continue = False
        return True
