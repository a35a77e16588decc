"""Keithley 236, 237 and 238 source-measure units, with the interlock closed."""

from collections.abc import Iterator
from functools import partial
from typing import ClassVar

from ..exchange import Exchange
from ..instrument import Instrument, Rejected, Step, WhenDone
from ..smu import OTHER
from ..timeline import Process, Task
from . import _238_language as language
from ._238_language import Options, Point
from ._238_unit import LETTERS, Panel, Reading, Unit

ON_X, ON_GET, ON_TALK = range(3)
OLD_LEVEL_TIME, FACTORY_RESET_TIME = 0.01, 2.0


class Keithley238(Instrument):
    MODELS = ("238", "237", "236")
    RESPONSE_TIME = 7e-3
    NEEDS_SERIAL_POLL = True
    VARIANTS: ClassVar = {
        "identity_with_blanks": {"revision": "A10  "},
        "slow_to_rearm": {"rearming_time": 0.065},
        "repeats_readings": {"repeats_readings": True},
        "silent_in_standby": {"measures_in_standby": False},
    }

    revision = "A10"
    rearming_time = 0.01
    repeats_readings, measures_in_standby = False, True

    def power_on(self) -> None:
        self.terminator = "\r\n"
        self.unit = Unit(self)
        self._task: Task | None = None
        self.power_cycle()

    def power_cycle(self) -> None:
        self.errors: set[int] = set()
        self.unit.warnings.clear()
        self._held = self._word = ""
        self._ready_at = self._started = self.timeline.now
        self._restore_defaults()

    @property
    def panel(self) -> Panel:
        return self.unit.panel

    def steps(self, message: str) -> Iterator[Step]:
        yield partial(self._take_in, "".join(message.upper().split()))

    def obey(self, exchange: Exchange, message: str) -> None:
        exchange.to_do.clear()  # it is no longer addressed to talk
        super().obey(exchange, message)

    def report(self, code: int) -> None:
        self.errors.add(code)

    def device_clear(self, exchange: Exchange) -> None:
        super().device_clear(exchange)
        self._held = self._word = ""
        self._stop()
        self.panel.options |= {"G": [1, 0, 0], "O": [0], "M": [0, 0]}
        self._operate(0)

    def serial_poll(self) -> int:
        done = self.claims_done
        bits = {
            1: self.unit.warnings,
            2: done and self._sweeping and 0 < len(self.panel.points) <= self._triggered,
            8: done and (self._running_freely or self._sent < len(self._readings)),
            16: self._ready,
            32: self.errors,
            128: self.unit.source.sense().in_compliance,
        }
        status = sum(weight for weight, raised in bits.items() if raised)
        return status | (64 if status & self.panel["M"] else 0)

    def trigger(self) -> None:
        if self.panel["T"] == ON_GET:
            self._trigger()

    def addressed_to_talk(self, exchange: Exchange) -> None:
        self.timeline.catch_up()
        if exchange.replies or exchange.to_do:
            return
        if self.panel["T"] == ON_TALK and not self._word and self._ready:
            self._trigger()
        self.perform(exchange, [self._talk if self._word else lambda: WhenDone(self._talk)])

    @property
    def _sweeping(self) -> bool:
        return bool(self.panel.options["F"][1])

    @property
    def _continuous(self) -> bool:
        return not self.panel.options["T"][1]

    @property
    def _ready(self) -> bool:
        return not self.busy and self.timeline.now >= self._ready_at

    def _take_in(self, text: str) -> None:
        *batches, self._held = (self._held + text).split("X")
        for batch in batches:
            try:
                self._execute(language.commands(batch))
            except Rejected as error:
                self.report(error.code)

    def _execute(self, commands: list[tuple[str, Options]]) -> None:
        if self._sweeping and self.busy and any(letter != "H" for letter, _ in commands):
            self._stop()
            self.unit.warnings.add(language.SWEEP_ABORTED)
            self.unit.follow_panel()
        for letter, options in commands:
            self._command(letter, options)
        if self.panel["T"] == ON_X and self._ready:
            self._trigger()

    def _command(self, letter: str, options: Options) -> None:
        panel, forced = self.panel, self.panel.forced
        match letter, int(options[0] or 0):
            case "B", _:
                level, span, delay = panel.bias[forced][:3]
                level, code, delay = _kept(options, [level, span, delay * 1e3])
                panel.bias[forced] = self._within_range(Point(level, int(code), delay / 1e3))
            case "L", _:
                self._set_limit(*_kept(options, list(panel.limits[OTHER[forced]])))
            case "Q", kind:
                self._define_sweep(kind, [option or 0.0 for option in options[1:]])
            case "N", state:
                self._operate(state)
            case "U", which:
                self._word = self._status_word(which)
            case "H", _:
                self._trigger()
            case "J", _:
                self._restore_defaults()
                self.take(FACTORY_RESET_TIME)
            case _:
                panel.options[letter] = list(map(int, _kept(options, [*panel.options[letter]])))
        if letter in "FTR":
            self._stop()
        if letter == "F" and panel.forced != forced:
            panel.points = []
            self.unit.forget_level()
            self._operate(0)
        elif letter in "BL" and self._continuous and panel["N"]:
            self.unit.follow_panel()
        elif letter == "O":
            self.unit.apply()

    def _restore_defaults(self) -> None:
        stuck = self.stuck_on and self.panel["N"]
        self._stop()
        self.unit.panel = Panel()
        self.panel.options["N"] = [int(stuck)]
        self.unit.follow_panel()

    def _within_range(self, point: Point) -> Point:
        if point.range > len(self.unit.ranges[self.panel.forced]):
            raise Rejected(language.ILLEGAL_SOURCE_RANGE)
        return point._replace(level=self._clamped(self.panel.forced, point.range, point.level))

    def _clamped(self, quantity: str, span: int, value: float) -> float:
        most = self.unit.full_scale(quantity, span, value)
        most = most if self.panel["V"] else min(most, 110.0)
        if abs(value) > most * (1 + 1e-9):
            self.unit.warnings.add(language.OUT_OF_RANGE)
        return min(max(value, -most), most)

    def _set_limit(self, limit: float, code: float) -> None:
        quantity, span = OTHER[self.panel.forced], int(code)
        if span > len(self.unit.ranges[quantity]):
            raise Rejected(language.ILLEGAL_MEASURE_RANGE)
        least = self.unit.full_scale(quantity, span, limit) / 100
        self.panel.limits[quantity] = max(self._clamped(quantity, span, abs(limit)), least), span

    def _define_sweep(self, kind: int, options: list[float]) -> None:
        points = self.panel.points if kind >= 6 else []
        points = points + list(map(self._within_range, language.sweep(kind % 6, options)))
        if len({point.rest is None for point in points}) > 1:
            raise Rejected(language.MIXED_SWEEP)
        most = language.LONGEST_SWEEP // _cycles_in(points[0])
        if len(points) > most:
            self.unit.warnings.add(language.BUFFER_FULL)
        self._stop()
        self.panel.points = points[:most]

    def _operate(self, state: int) -> None:
        was_on = self.panel["N"]
        self.panel.options["N"] = [state or (was_on and int(self.stuck_on))]
        self.unit.apply()
        if state and not was_on:
            self.timeline.start(iter([OLD_LEVEL_TIME]), then=self._leave_old_level)
            self.take(OLD_LEVEL_TIME)
        elif not state:
            self._running_freely = False

    def _leave_old_level(self) -> None:
        if not self.busy:
            self.unit.follow_panel()

    def _stop(self) -> None:
        if self._task:
            self._task.cancel()
        self._readings: list[Reading] = []
        self._sent = self._triggered = 0
        self._running_freely = False

    def _trigger(self) -> None:
        panel = self.panel
        if not panel["R"] or not (panel["N"] or self.measures_in_standby):
            return
        if not self._ready:
            self.report(language.TRIGGER_OVERRUN)
            return
        if self._sweeping and not panel.points:
            self.unit.warnings.add(language.NO_POINTS)
            return
        points = panel.points if self._sweeping else [panel.bias[panel.forced]]
        if self._triggered >= len(points):
            self._stop()
        if self._sweeping and not self._triggered:
            self._started = self.timeline.now
        due = points[self._triggered : None if self._continuous else self._triggered + 1]
        self._triggered += len(due)
        self._running_freely = self._continuous and not self._sweeping
        self._task = self.begin(self._cycles(due), may_stall=self._sweeping)

    def _cycles(self, points: list[Point]) -> Process:
        for point in points:
            yield from self.unit.cycle(point, self._readings, self._started)
        if self._sweeping and self._triggered == len(self.panel.points):
            self.unit.follow_panel()
        self._ready_at = self.timeline.now + self.rearming_time

    def _talk(self) -> None:
        word, self._word = self._word, ""
        if text := word or ",".join(map(self._line, self._unsent())):
            self.say(text)

    def _unsent(self) -> list[tuple[int, Reading]]:
        if self._running_freely:
            self.take(self.unit.integration_time)
            return [(0, self.unit.reading(self._started))]
        numbered, lines = list(enumerate(self._readings)), self.panel.options["G"][2]
        if self._sweeping and lines == 2:
            return numbered
        if not (self._sweeping and lines == 1):
            self._sent = max(self._sent, len(numbered) - 1)
        unsent = numbered[self._sent : self._sent + 1]
        self._sent += len(unsent)
        return unsent or (numbered[-1:] if self.repeats_readings else [])

    def _line(self, numbered: tuple[int, Reading]) -> str:
        place, reading = numbered
        items, style, _ = self.panel.options["G"]
        chosen = [item for bit, item in enumerate(reading) if items >> bit & 1]
        fields = [number if style == 2 else prefix + number for prefix, number in chosen]
        return ",".join([*fields, f"B{place:04d}"] if style == 0 else fields)

    def _status_word(self, which: int) -> str:
        panel, limited = self.panel, OTHER[self.panel.forced]
        limit, span = panel.limits[limited]
        if which in (1, 9):
            name, flags, length = (
                ("ERS", self.errors, 26) if which == 1 else ("WRS", self.unit.warnings, 10)
            )
            word = name + "".join(str(int(place in flags)) for place in range(length))
            flags.clear()
            return word

        def settings(letters: str) -> str:
            widths = {"G": 2, "M": 3}
            return "".join(
                letter
                + str(panel[letter]).zfill(widths.get(letter, 1))
                + "".join(f",{option}" for option in panel.options[letter][1:])
                for letter in letters
            )

        compliance = language.number(limit, self.unit.full_scale(limited, span, limit), 5)
        return {
            0: self.model + self.revision,
            3: "MST" + settings("GKMNRTVY"),
            4: f"{LETTERS[limited]}MPL,{span:02d}" + settings("FOPSWZ"),
            5: f"{LETTERS[limited]}CP0{compliance[1:]}",
            8: f"DSS{sum(map(_cycles_in, panel.points)):04d}",
            11: f"SMS{len(self._readings) if self._sweeping else 0:04d}",
        }[which]


def _cycles_in(point: Point) -> int:
    return 1 if point.rest is None else 2


def _kept(options: Options, old: list[float]) -> list[float]:
    return [was if new is None else new for new, was in zip(options, old, strict=True)]
