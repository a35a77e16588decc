"""Walks a plan on an open bench."""

from collections.abc import Callable
from itertools import count

from benchctl.analysis.result import Result
from benchctl.bench.bench import Bench
from benchctl.engine.context import Context
from benchctl.engine.progress import Progress
from benchctl.errors import Fault
from benchctl.recipe.plan import Block, Call, Repeat
from benchctl.recipe.planner import MOST_CALLS
from benchctl.store.writer import RunWriter


class Executor:
    """``after_call`` may raise. ``call`` is the one under way, or the one that failed."""

    def __init__(
        self,
        bench: Bench,
        context: Context,
        writer: RunWriter,
        progress: Progress,
        after_call: Callable[[], None],
    ) -> None:
        self.call: Call | None = None
        self._bench = bench
        self._context = context
        self._clock = context.clock
        self._writer = writer
        self._progress = progress
        self._after_call = after_call

    def run(self, block: Block) -> list[Result]:
        """Returns the block's own results."""
        results, first = self._context.results, len(self._context.results)
        for item in block.items:
            self._clock.poll()
            if isinstance(item, Call):
                self._run_call(item)
            elif isinstance(item, Block):
                with self._context.monitors.holding(item.monitors):
                    self.run(item)
            elif isinstance(item, Repeat):
                self._repeat(item)
            else:
                self._writer.criterion(str(item), *item.judge(results[first:]))
        return results[first:]

    def _run_call(self, call: Call) -> None:
        self.call = call
        self._progress.begin(call.label)
        self._writer.event("step", call.label)
        with self._bench.roles(call.setup, call.gate, call.step.roles) as roles:
            call.step.function(
                self._context, *(roles.get(name) for name in call.step.roles), **call.arguments
            )
        self._after_call()
        self.call = None

    def _repeat(self, repeat: Repeat) -> None:
        start = self._clock.now()
        first: list[Result] = []
        for index in range(repeat.rounds) if repeat.rounds else count():
            due = max(start + index * repeat.every, self._clock.now())
            if due - start >= repeat.duration:
                return
            if repeat.rounds is None and index > MOST_CALLS:
                raise Fault(
                    f"a repeat has passed {MOST_CALLS:,} rounds; give it 'every' or 'times'"
                )
            self._clock.sleep(due - self._clock.now())
            is_last = index + 1 == repeat.rounds
            latest = self.run(repeat.last if is_last and repeat.last else repeat.body)
            if repeat.until and repeat.until.reached(first, latest):
                self._writer.event("drift", f"{repeat.until} in round {index + 1}")
                return
            if index == 0:
                first = latest
