"""One channel of the Keysight B2902A: its envelope, its trigger system and its meter."""

import math
from array import array
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from benchctl.models.netlist import Array

from ..instrument import Rejected
from ..sampler import Sampler
from ..scpi import ScpiInstrument
from ..scpi_commands import command
from ..scpi_data import (
    INIT_IGNORED,
    SETTINGS_CONFLICT,
)
from ..smu import OTHER, Sensed, Source, all_digitised, digitised
from ..timeline import Process, Task
from ._b2902a_settings import (
    DC_ENVELOPE,
    MAX_DUTY,
    PULSE_ENVELOPE,
    RANGES,
    SENSE,
    ChannelSettings,
)

STEP_OVERHEAD = 20e-6
AUTOMATIC = ("AINT", "TIM")
CURRENT_SOURCE, IN_COMPLIANCE, RANGE_OVERFLOW = 1, 2, 1 << 13


class Point(NamedTuple):
    """The elements of a reading, in the order in which they are sent."""

    VOLT: float = math.nan
    CURR: float = math.nan
    RES: float = math.nan
    TIME: float = math.nan
    STAT: float = math.nan
    SOUR: float = math.nan


class Channel(ChannelSettings):
    """``points`` holds the elements of one reading after another."""

    def __init__(self, unit: ScpiInstrument, number: int) -> None:
        self._unit = unit
        self._timeline = unit.timeline
        self._source = Source(unit, number, DC_ENVELOPE[0][1])
        self._tasks: dict[str, Task] = {}
        self._unfinished: set[str] = set()
        self._awaiting_bus: set[str] = set()
        self._sampler: Sampler | None = None
        self._last_read: tuple[Sensed, float] | None = None  # without noise, and the level
        unit.wiring.before_change.append(self._expect_change)

    @property
    def stuck_on(self) -> bool:  # type: ignore[override]
        return self._unit.stuck_on

    def reset(self) -> None:
        self._stop_triggers()
        super().reset()
        self._started = self._timeline.now
        self.points = array("d")
        self.lost_triggers: set[str] = set()
        self.tripped = False

    @command(f"{SENSE}:PROTection:TRIPped?")
    def at_limit(self, quantity: str) -> bool:
        return quantity != self.forced and self._in_compliance()

    def demand(self, level: float | None = None) -> tuple[float, float]:
        """The most volts and amperes that the settings allow at this level."""
        forced = abs(self._level_now() if level is None else level)
        limit = self.compliance[OTHER[self.forced]]
        return (forced, limit) if self.forced == "VOLT" else (limit, forced)

    def change(self, **settings: object) -> None:
        self._expect_change()
        super().change(**settings)

    def check(self) -> None:
        if self.on:
            pulsed = self.shape == "PULS" and self.forced == "VOLT"
            self._check_envelope(self.level[self.forced], duty=0.0 if pulsed else 1.0)
            if self.shape == "DC" and self._stepped_level is not None:
                self._check_envelope(self._stepped_level, duty=1.0)
            self._unit.check()

    def apply(self) -> None:
        limit = self.compliance[OTHER[self.forced]]
        self._source.force(self.on, self.forced, self._level_now(), limit, self.four_wire)
        if self.on:
            self.tripped = False
            self._protect()

    def idle(self, action: str) -> bool:
        unit = self._unit
        stalled = unit.never_completes and unit.busy
        return unit.completes_early or not (stalled or action in self._unfinished)

    def spot_reading(self) -> None:
        self._prepare()
        self._unit.take(self.aperture)
        self.points = array("d", self._reading(0.0))

    def initiate(self) -> None:
        if self._unfinished:
            raise Rejected(INIT_IGNORED)
        levels = self.levels()
        self.lost_triggers = set()
        duty = self.pulse_width / self._period("TRAN") if self.count["TRAN"] > 1 else 0.0
        self._check_envelope(max(map(abs, levels)), duty if self.shape == "PULS" else 1.0)
        self._prepare()
        self.points = array("d")
        self._unfinished = {"TRAN", "ACQ"}
        steps = self._run(
            "TRAN", self._steps(levels), lambda n: self._step(levels[n % len(levels)])
        )
        self._tasks = {"TRAN": self._unit.begin(steps)}
        self._start_acquiring()

    def bus_trigger(self) -> bool:
        waiting, self._awaiting_bus = self._awaiting_bus, set()
        for action, task in self._tasks.items():
            if action in waiting:
                self._timeline.wake(task)
        return bool(waiting)

    def abort(self) -> None:
        self._stop_triggers()
        self.apply()

    def _stop_triggers(self) -> None:
        for task in self._tasks.values():
            task.cancel()
        if self._sampler:
            self._sampler.stop()
            self._sampler = None
        self._unfinished, self._awaiting_bus = set(), set()
        self._stepped_level: float | None = None

    def _expect_change(self) -> None:
        if self._sampler:
            self._sampler.expect_change()

    def _prepare(self) -> None:
        self._started = self._timeline.now
        if self.auto_on and not self.on:
            self.change(on=True)

    def _level_now(self) -> float:
        return self.level[self.forced] if self._stepped_level is None else self._stepped_level

    def _check_envelope(self, level: float, duty: float) -> None:
        allowed = DC_ENVELOPE.copy()
        if duty <= MAX_DUTY * (1 + 1e-9):
            allowed += [(v, i) for v, i, widest in PULSE_ENVELOPE if self.pulse_width <= widest]
        volts, amperes = self.demand(level)
        if not any(volts <= v and amperes <= i for v, i in allowed):
            raise Rejected(SETTINGS_CONFLICT)

    def _period(self, action: str) -> float:
        pulse = self.pulse_delay + self.pulse_width if self.shape == "PULS" else 0.0
        needs = {"TRAN": pulse, "ACQ": self.aperture}
        if self.trigger_source[action] != "TIM":
            return max(self.delay[each] + needs[each] for each in needs) + STEP_OVERHEAD
        ticks = max(math.ceil(needs[action] / self.timer[action] - 1e-9), 1)
        if ticks > 1 and self.count[action] > 1:
            self.lost_triggers.add(action)
        return ticks * self.timer[action]

    def _steps(self, levels: list[float]) -> Iterable[int]:
        """The triggers that matter: one that repeats the only level changes nothing."""
        count = self.count["TRAN"]
        if (
            self.shape == "DC"
            and self.trigger_source["TRAN"] in AUTOMATIC
            and len(set(levels)) == 1
        ):
            return sorted({0, count - 1})
        return range(count)

    def _start_acquiring(self) -> None:
        count = self.count["ACQ"]
        if self.trigger_source["ACQ"] in AUTOMATIC:
            self._sampler = Sampler(
                self._unit,
                first=self._started + self.delay["ACQ"] + self.aperture / 2,
                period=self._period("ACQ"),
                count=count,
                read=self._read,
                interpolate=self._interpolate,
                finish=self._finish_sampling,
            )
        else:
            self._tasks["ACQ"] = self._unit.begin(self._run("ACQ", range(count), self._acquire))

    def _run(self, action: str, triggers: Iterable[int], act: Callable[[int], Process]) -> Process:
        source, period = self.trigger_source[action], self._period(action)
        for index in triggers:
            if source in AUTOMATIC:
                due = self._started + index * period + self.delay[action]
                yield max(due - self._timeline.now, 0.0)
            else:  # no cable brings any trigger but the bus's
                if source == "BUS":
                    self._awaiting_bus.add(action)
                yield math.inf
                yield self.delay[action]
            yield from act(index)
        self._finish(action)

    def _finish_sampling(self) -> Process:
        yield self.aperture / 2
        self._finish("ACQ")

    def _finish(self, action: str) -> None:
        self._unfinished.discard(action)
        if not self._unfinished:
            self._stepped_level = None
            self.apply()

    def _step(self, level: float) -> Process:
        if self.shape == "PULS":
            yield self.pulse_delay
        self._stepped_level = level
        self.apply()
        if self.shape == "PULS":
            yield self.pulse_width
            self._stepped_level = None
            self.apply()

    def _acquire(self, _: int) -> Process:
        yield self.aperture / 2
        self._read(self._timeline.now)
        yield self.aperture / 2

    def _read(self, middle: float) -> None:
        self.points.extend(self._reading(middle - self.aperture / 2 - self._started))

    def _interpolate(self, middles: Array, shares: Array) -> None:
        rows = np.full((len(shares), len(Point._fields)), self._blank(math.nan))
        volts, amperes, _, times, statuses, levels = rows.T
        times[:] = middles - self.aperture / 2 - self._started
        if self._last_read:
            (before, level), after = self._last_read, self._source.sense()
            for column, quantity in (volts, "VOLT"), (amperes, "CURR"):
                start, end = before.of(quantity), after.of(quantity)
                full_scale = self._full_scale(quantity, max(abs(start), abs(end)), level)
                values = start + shares * (end - start)
                column[:] = all_digitised(values, full_scale, self.line_cycles(), self._unit.noise)
            levels[:] = level
            statuses += IN_COMPLIANCE * (before.in_compliance or after.in_compliance)
            statuses += RANGE_OVERFLOW * (np.isinf(volts) | np.isinf(amperes))
        self.points.frombytes(rows.tobytes())

    def _in_compliance(self) -> bool:
        return self.on and self._source.sense().in_compliance

    def _protect(self) -> None:
        if self.off_at_compliance and self._in_compliance():
            self.on, self.tripped = False, True
            self.apply()

    def _blank(self, time: float) -> Point:
        status = float(CURRENT_SOURCE if self.forced == "CURR" else 0)
        return Point(math.nan, math.nan, math.nan, time, status, self._level_now())

    def _reading(self, time: float) -> Point:
        self._protect()
        blank = self._blank(time)
        if not self.on:
            self._last_read = None
            return blank
        exact = self._source.sense()
        self._last_read = exact, blank.SOUR
        volts, amperes = self._metered("VOLT", exact.VOLT), self._metered("CURR", exact.CURR)
        status = blank.STAT + IN_COMPLIANCE * exact.in_compliance
        status += RANGE_OVERFLOW * (math.isinf(volts) or math.isinf(amperes))
        return Point(volts, amperes, math.nan, time, status, blank.SOUR)

    def _metered(self, quantity: str, value: float) -> float:
        full_scale = self._full_scale(quantity, value, self._level_now())
        return digitised(value, full_scale, self.line_cycles(), self._unit.noise)

    def _full_scale(self, quantity: str, value: float, level: float) -> float:
        if quantity == self.forced:  # read on the source's range
            return RANGES[quantity].holding(max(abs(value), abs(level)))
        if self.autorange[quantity]:
            self.range[quantity] = RANGES[quantity].holding(value)
        return self.range[quantity]
