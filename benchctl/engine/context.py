"""What a step knows of the run."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from benchctl.analysis.result import Result
from benchctl.bench.bench import Bench
from benchctl.bench.operator import Prompt
from benchctl.clock import Clock
from benchctl.engine.monitors import Monitors
from benchctl.recipe.sample import Sample
from benchctl.store.contents import FLAG
from benchctl.vocabulary import in_fet_terms, in_terms_of

if TYPE_CHECKING:  # a guardian imports this with the kit, and has no use for h5py
    from benchctl.store.replay import Replay
    from benchctl.store.writer import MeasurementWriter, RunWriter

_CHECKPOINT_PERIOD = 10.0
_MOST_CHECKPOINTS_IN_A_WAIT = 1000


@dataclass(frozen=True)
class Kept:
    """``time`` is as long before the clock's now as has really passed, pauses included."""

    columns: Mapping[str, NDArray[Any]]
    flags: NDArray[np.uint8]
    conditions: Mapping[str, float | str]
    settings: Mapping[str, object]
    time: float


class Context:
    """``stress_time`` is the time spent under stress so far: as planned, once a stress has ended.

    It is a condition once there has been some, or from the start if the run ``will_age``.
    A step's conditions add to that and the temperature; one given as None is left out.

    A step that continues calls ``checkpoint``, and after a break finds ``memo`` and ``record``
    as it left them. The bench time at which it ``began`` is moved on by each break.
    The instruments were last reset at ``reset_at``.
    """

    def __init__(self, sample: Sample, bench: Bench, clock: Clock, writer: RunWriter) -> None:
        self.sample = sample
        self.clock = clock
        self.results: list[Result] = []
        self.stress_time = 0.0
        self.will_age = False
        self.monitors = Monitors(clock, self.temperature)
        self.checkpoint: Callable[[], None] = lambda: None
        self.memo: dict[str, float] = {}
        self.record: MeasurementWriter | None = None
        self.began = self.reset_at = 0.0
        self._kept: dict[object, Kept] = {}
        self._kept_since_checkpoint: dict[object, Kept] = {}
        self._bench = bench
        self._writer = writer

    def temperature(self) -> float:
        """Measured within the heater loop's period, or the room's where there is no heater."""
        heater = self._bench.heater
        return heater.recent_temperature() if heater else self._bench.description.room

    def observe(self, **readings: float) -> None:
        """Show readings to the monitors, at least every 2 s while the device is under stress."""
        self.monitors.observe(**readings)

    def ask(self, text: str) -> None:
        self._bench.ask(Prompt(text))

    def wait_until(self, time: float) -> None:
        """Sleep until a bench time, with checkpoints."""
        clock = self.clock
        period = max(_CHECKPOINT_PERIOD, (time - clock.now()) / _MOST_CHECKPOINTS_IN_A_WAIT)
        while time - clock.now() > period:
            clock.sleep(period)
            self.checkpoint()
        clock.sleep(time - clock.now())

    def measure(
        self,
        kind: str,
        axis: str,
        signal: str,
        *others: str,
        conditions: Mapping[str, float | str | None] = {},
        settings: Mapping[str, object] = {},
    ) -> MeasurementWriter:
        """Begin a measurement with these columns."""
        return self._begin(kind, (axis, signal, *others), conditions, settings, kept=False)

    def keep(
        self,
        kind: str,
        columns: Mapping[str, NDArray[Any]],
        flags: NDArray[np.uint8] | None = None,
        *,
        conditions: Mapping[str, float | str | None] = {},
        settings: Mapping[str, object] = {},
    ) -> Kept:
        """Store a whole measurement, axis and signal first, where later steps can recall it."""
        record = self._begin(kind, tuple(columns), conditions, settings, kept=True)
        record.extend(*columns.values(), flags=flags)
        if flags is None:
            flags = np.zeros(len(next(iter(columns.values()))), np.uint8)
        kept = Kept(columns, flags, self._completed(conditions), settings, self.clock.now())
        self._kept_since_checkpoint[_key(kind, conditions)] = kept
        return kept

    def recall(self, kind: str, **conditions: float | str) -> Kept | None:
        """The latest that was kept under just these conditions, at whatever temperature."""
        key = _key(kind, conditions)
        return self._kept_since_checkpoint.get(key) or self._kept.get(key)

    def report(self, results: Iterable[Result], **conditions: float | str | None) -> None:
        """A result's own conditions win, and one that has any is given none of the run's."""
        first = len(self.results)
        for result in results:
            if result.conditions:
                whole = _stated({**conditions, **result.conditions})
            else:
                whole = self._completed(conditions)
            result = replace(result.finite(), conditions=whole)
            self._writer.result(result.reworded(self.spelt))
            self.results.append(result)
        self.monitors.judge(self.results[first:])

    def spelt(self, text: str) -> str:
        """For the engine: with the device's own names for its terminals, as the run stores it."""
        return in_terms_of(self.sample.kind, text)

    def commit(self) -> None:
        """For the engine, at a checkpoint."""
        self._kept |= self._kept_since_checkpoint
        self._kept_since_checkpoint = {}

    def go_back(self, results: int) -> None:
        """For the engine, after a break: forget what came after the checkpoint."""
        del self.results[results:]
        self._kept_since_checkpoint = {}
        self.reset_at = self.clock.now()

    def load(self, replay: Replay, measurements: int, gap: float) -> None:
        """For the engine: the results of earlier sittings, and what their first steps kept."""
        self.results += (own.reworded(self._unspelt) for own in replay.contents.results)
        latest = {
            _key(layout.kind, layout.kept_under): layout
            for layout in replay.layouts
            if layout.kept_under is not None
            if layout.number <= measurements and not layout.abandoned
        }
        for key, layout in latest.items():
            points = replay.points(layout)
            columns = {self._unspelt(own.name): points[own.name].copy() for own in layout.columns}
            conditions = {self._unspelt(name): own for name, own in layout.conditions.items()}
            time = (layout.started - replay.utc(gap)).total_seconds()
            flags = points[FLAG].copy()
            self._kept[key] = Kept(columns, flags, conditions, layout.settings, time)

    def _unspelt(self, text: str) -> str:
        return in_fet_terms(text) if self.sample.kind == "igbt" else text

    def _begin(
        self,
        kind: str,
        columns: tuple[str, ...],
        conditions: Mapping[str, float | str | None],
        settings: Mapping[str, object],
        kept: bool,
    ) -> MeasurementWriter:
        if self._bench.heater:
            settings = {"measured_temperature": self.temperature(), **settings}
        columns = tuple(map(self.spelt, columns))
        return self._writer.measurement(
            kind,
            columns,
            signal=columns[1],
            axis=columns[0],
            conditions={self.spelt(name): own for name, own in self._completed(conditions).items()},
            settings=settings,
            kept_under=conditions if kept else None,
        )

    def _completed(self, conditions: Mapping[str, float | str | None]) -> dict[str, float | str]:
        target = self._bench.heater.target if self._bench.heater else None
        temperature = target or self._bench.description.room
        stress_time = self.stress_time if self.stress_time or self.will_age else None
        return _stated({"temperature": temperature, "stress_time": stress_time, **conditions})


def _key(kind: str, conditions: Mapping[str, float | str | None]) -> object:
    return kind, *sorted(conditions.items())


def _stated(conditions: Mapping[str, float | str | None]) -> dict[str, float | str]:
    return {name: value for name, value in conditions.items() if value is not None}
