"""Limits that end a run as soon as a reading or a result passes them."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

from benchctl.analysis.result import Result, determined
from benchctl.clock import Clock
from benchctl.errors import Fault
from benchctl.recipe.criteria import Criterion

PERIOD = 2.0


class Monitors:
    def __init__(self, clock: Clock, temperature: Callable[[], float]) -> None:
        self._clock = clock
        self._temperature = temperature
        self._active: tuple[Criterion, ...] = ()

    @contextmanager
    def holding(self, monitors: tuple[Criterion, ...]) -> Iterator[None]:
        outer, self._active = self._active, self._active + monitors
        cancel = None
        try:
            if any(monitor.selection.name == "temperature" for monitor in monitors):
                self._observe_temperature()
                cancel = self._clock.every(PERIOD, self._observe_temperature)
            yield
        finally:
            self._active = outer
            if cancel:
                cancel()

    def watch(self, *names: str) -> bool:
        """Whether any of these has a limit now."""
        return any(monitor.selection.name in names for monitor in self._active)

    def observe(self, **readings: float) -> None:
        for monitor in self._active:
            name = monitor.selection.name
            if name in readings and not monitor.least <= readings[name] <= monitor.most:
                self.judge([determined(name, "reading", readings[name])])

    def judge(self, results: Sequence[Result]) -> None:
        """A result that is undetermined passes no limit."""
        known = [result for result in results if result.value is not None]
        for monitor in self._active:
            passed, detail = monitor.judge(known)
            if not passed and monitor.selection.of(known):
                raise Fault(f"a monitor requires that {monitor}, and it is {detail}")

    def _observe_temperature(self) -> None:
        self.observe(temperature=self._temperature())
