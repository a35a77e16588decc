"""What a step knows of the run."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from benchctl.analysis.result import Result
from benchctl.bench.bench import Bench
from benchctl.bench.operator import Prompt
from benchctl.clock import Clock
from benchctl.engine.monitors import Monitors
from benchctl.recipe.sample import Sample
from benchctl.store.writer import MeasurementWriter, RunWriter


@dataclass(frozen=True)
class Kept:
    columns: Mapping[str, NDArray[Any]]
    flags: NDArray[np.uint8]
    conditions: Mapping[str, float | str]
    settings: Mapping[str, object]
    time: float


class Context:
    """``stress_time`` is the time spent under stress so far: as planned, once a stress has ended.

    It is a condition once there has been some, or from the start if the run ``will_age``.
    A step's conditions add to that and the temperature; one given as None is left out.
    """

    def __init__(self, sample: Sample, bench: Bench, clock: Clock, writer: RunWriter) -> None:
        self.sample = sample
        self.clock = clock
        self.results: list[Result] = []
        self.stress_time = 0.0
        self.will_age = False
        self.monitors = Monitors(clock, self.temperature)
        self._kept: dict[str, dict[object, Kept]] = {}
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
        columns: Sequence[str] = (axis, signal, *others)
        if self._bench.heater:
            settings = {**settings, "measured_temperature": self.temperature()}
        return self._writer.measurement(
            kind,
            columns,
            signal=signal,
            axis=axis,
            conditions=self._completed(conditions),
            settings=settings,
        )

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
        record = self.measure(kind, *columns, conditions=conditions, settings=settings)
        record.extend(*columns.values(), flags=flags)
        if flags is None:
            flags = np.zeros(len(next(iter(columns.values()))), np.uint8)
        kept = Kept(columns, flags, self._completed(conditions), settings, self.clock.now())
        self._kept.setdefault(kind, {})[tuple(sorted(conditions.items()))] = kept
        return kept

    def recall(self, kind: str, **conditions: float | str) -> Kept | None:
        """The latest that was kept under just these conditions, at whatever temperature."""
        return self._kept.get(kind, {}).get(tuple(sorted(conditions.items())))

    def report(self, results: Iterable[Result], **conditions: float | str | None) -> None:
        """A result's own conditions win, and one that has any is given none of the run's."""
        first = len(self.results)
        for result in results:
            if result.conditions:
                whole = _stated({**conditions, **result.conditions})
            else:
                whole = self._completed(conditions)
            result = replace(result, conditions=whole)
            self._writer.result(result)
            self.results.append(result)
        self.monitors.judge(self.results[first:])

    def _completed(self, conditions: Mapping[str, float | str | None]) -> dict[str, float | str]:
        target = self._bench.heater.target if self._bench.heater else None
        temperature = target or self._bench.description.room
        stress_time = self.stress_time if self.stress_time or self.will_age else None
        return _stated({"temperature": temperature, "stress_time": stress_time, **conditions})


def _stated(conditions: Mapping[str, float | str | None]) -> dict[str, float | str]:
    return {name: value for name, value in conditions.items() if value is not None}
