"""ITECH IT6700H supplies."""

import math
from collections.abc import Iterator, Mapping
from typing import ClassVar, NamedTuple

from benchctl.bench.port import Port
from benchctl.models.model import Drive

from .. import scpi_data as scpi
from ..instrument import Rejected, Step
from ..outputs import Reading
from ..scpi import ScpiInstrument
from ..scpi_commands import Setting, command
from ..scpi_data import Boolean, Choice, Either, Integer, Number, Omissible
from ..timeline import Process, Task


class Rating(NamedTuple):
    volts: float
    amperes: float
    volt_step: float
    ampere_step: float = 0.01


RATINGS = {"IT6726C": Rating(32.0, 220.0, 0.01), "IT6726V": Rating(1200.0, 5.0, 0.1)}
MAX_POWER = 3000.0
RISE_TIME, UNLOADED_FALL_TIME, LOADED_FALL_TIME = 0.4, 8.0, 0.3  # over the full scale
SLEW_STEP, FALL_STEP = 0.02, 0.1
LONGEST_MESSAGE = 256  # on serial and USB
CONSTANT_CURRENT, CONSTANT_VOLTAGE, FAULT, OVER_VOLTAGE = 1, 2, 3, 1 << 9
TOO_LONG, STEPPED_OUT_OF_RANGE = 191, 222

LEVELS = {
    "VOLT": Number(0, lambda supply: supply.ceiling, "V"),
    "CURR": Number(0, lambda supply: supply.rating.amperes, "A"),
}
LEVEL = "[:LEVel][:IMMediate][:AMPLitude]"
UP_OR_DOWN = Choice("UP", "DOWN")
SECONDS = Number(0.1, 99999, "S")
LIST_STEP = Integer(1, 100)


def _up_to_rating(margin: float = 1.0) -> Number:
    def highest(supply: "ItechIT6700H") -> float:
        return supply.rating.volts * margin

    return Number(0, highest, "V", reset=highest)


class ItechIT6700H(ScpiInstrument):
    MODELS = tuple(RATINGS)
    IDENTITY = "ITECH Ltd., {model}, 800000000000000000,  1.11-1.04"
    RESPONSE_TIME = 0.02
    NUMBER_FORMAT = ".3f"
    INTEGER_FORMAT = "d"
    VARIANTS: ClassVar = {
        "signed_integers": {"INTEGER_FORMAT": "+d"},
        "crlf": {"terminator": "\r\n"},
    }
    OWN_ERRORS: ClassVar[Mapping[int, tuple[int, str]]] = {
        scpi.OUT_OF_RANGE: (120, "Parameter overflowed"),
        scpi.INVALID_SUFFIX: (130, "Wrong units for parameter"),
        scpi.DATA_TYPE_ERROR: (140, "Wrong type of parameter"),
        scpi.ILLEGAL_VALUE: (140, "Wrong type of parameter"),
        scpi.MISSING_PARAMETER: (150, "Wrong number of parameters"),
        scpi.PARAMETER_NOT_ALLOWED: (150, "Wrong number of parameters"),
        scpi.UNDEFINED_HEADER: (170, "Invalid command"),
        TOO_LONG: (191, "Too many char"),
        STEPPED_OUT_OF_RANGE: (-222, "Data out of range"),
    }

    on = Setting("OUTPut[:STATe]", Boolean())
    ceiling = Setting("[SOURce:]VOLTage:LIMIT[:LEVel]", _up_to_rating())
    trip_level = Setting("[SOURce:]VOLTage:PROTection[:LEVel]", _up_to_rating(1.1))
    protected = Setting("[SOURce:]VOLTage:PROTection:STATe", Boolean(True))
    timed = Setting("OUTPut:TIMer[:STATe]", Boolean())
    time_allowed = Setting("OUTPut:TIMer:DATA", SECONDS)
    trigger_source = Setting("TRIGger:SOURce", Choice("MANUAL", "BUS"))
    list_mode = Setting("[SOURce:]LIST:FUNCtion", Boolean())
    list_length = Setting("[SOURce:]LIST:STEP", LIST_STEP)
    list_repeats = Setting("[SOURce:]LIST:REPet", Integer(1, 65535))

    def power_on(self) -> None:
        self.rating = RATINGS[self.model]
        self.output = self.wiring.add_output(Port(self.name), self.rating.amperes)
        self.remote = False
        self._volts = 0.0  # on the output capacitor
        self._on_since = self._off_at = math.inf
        self._slew: Task | None = None
        self._timer: Task | None = None
        self._list_run: Task | None = None
        self._list: dict[tuple[str, int], float] = {}
        self._saved_lists: dict[int, tuple[dict[tuple[str, int], float], int, int]] = {}
        super().power_on()

    def reset(self) -> None:
        self.level = {"VOLT": 0.0, "CURR": 0.0}
        self.tripped = False
        super().reset()

    def steps(self, message: str) -> Iterator[Step]:
        if self.interface in ("ASRL", "USB") and len(message) > LONGEST_MESSAGE:
            raise Rejected(TOO_LONG)
        return super().steps(message)

    def condition(self, register: str) -> int:
        if register != "QUES" or not (self.on or self.tripped):
            return 0
        if self.tripped:
            return FAULT
        return CONSTANT_CURRENT if self.wiring.measure(self.output).limited else CONSTANT_VOLTAGE

    def read_events(self, register: str) -> int:
        if self.on:
            self.events[register] |= self.condition(register)
        return super().read_events(register)

    @command("SYSTem:{REMote|LOCal|RWLock}")
    def set_control(self, mode: str) -> None:
        self.remote = mode != "LOC"

    @command(f"[SOURce:]{{VOLTage}}{LEVEL}", Either(UP_OR_DOWN, LEVELS["VOLT"]))
    @command(f"[SOURce:]{{CURRent}}{LEVEL}", Either(UP_OR_DOWN, LEVELS["CURR"]))
    def set_level(self, quantity: str, value: float | str) -> None:
        if isinstance(value, str):
            step = self._step_of(quantity)
            value = self._rounded(
                quantity, self.level[quantity] + (step if value == "UP" else -step)
            )
            if not 0 <= value <= LEVELS[quantity].parse("MAX", self):
                raise Rejected(STEPPED_OUT_OF_RANGE)
        self.change(level={**self.level, quantity: self._rounded(quantity, value)})

    @command(
        f"[SOURce:]{{VOLTage|CURRent}}{LEVEL}?", Omissible(Choice("DEFault", "MINimum", "MAXimum"))
    )
    def get_level(self, quantity: str, which: str) -> float:
        return self.level[quantity] if which == "DEF" else LEVELS[quantity].parse(which, self)

    @command("[SOURce:]APPLy", *LEVELS.values())
    def set_levels(self, volts: float, amperes: float) -> None:
        self.change(
            level={"VOLT": self._rounded("VOLT", volts), "CURR": self._rounded("CURR", amperes)}
        )

    @command("[SOURce:]APPLy?")
    def get_levels(self) -> list[float]:
        return list(self.level.values())

    @command("[SOURce:]VOLTage:PROTection:TRIPed?")
    def has_tripped(self) -> bool:
        return self.tripped

    @command("[SOURce:]VOLTage:PROTection:CLEar")
    def clear_trip(self) -> None:
        """The output comes back, as the programming guide says, unless it was switched off."""
        self.change(tripped=False)

    @command("MEASure[:SCALar][:{VOLTage|CURRent|POWer}][:DC]?")
    @command("FETCh[:{VOLTage|CURRent|POWer}]?")
    def measure(self, quantity: str) -> float:
        volts, amperes, _ = self.wiring.measure(self.output)
        if quantity == "POW":
            return self._metered("VOLT", volts) * self._metered("CURR", amperes)
        return self._metered(quantity, volts if quantity == "VOLT" else amperes)

    @command("[SOURce:]LIST:{VOLTage}", LIST_STEP, LEVELS["VOLT"])
    @command("[SOURce:]LIST:{CURRent}", LIST_STEP, LEVELS["CURR"])
    @command("[SOURce:]LIST:{TIMEr}", LIST_STEP, SECONDS)
    def set_list_entry(self, quantity: str, step: int, value: float) -> None:
        self._list = {**self._list, (quantity, step): value}

    @command("[SOURce:]LIST:{VOLTage|CURRent|TIMEr}?", LIST_STEP)
    def list_entry(self, quantity: str, step: int) -> float:
        return self._list.get((quantity, step), 0.1 if quantity == "TIME" else 0.0)

    @command("[SOURce:]LIST:SAVE", Integer(0, 9))
    def save_list(self, place: int) -> None:
        self._saved_lists[place] = self._list, self.list_length, self.list_repeats

    @command("[SOURce:]LIST:LOAD", Integer(0, 9))
    def load_list(self, place: int) -> None:
        self._list, self.list_length, self.list_repeats = self._saved_lists.get(place, ({}, 1, 1))

    @command("TRIGger[:IMMediate]")
    def trigger(self) -> None:
        if self.trigger_source != "BUS":
            raise Rejected(scpi.EXECUTION_ERROR)
        if self.list_mode and not (self._list_run and self._list_run.running):
            self._list_run = self.timeline.start(self._run_list())

    def check(self) -> None:
        if self.interface == "ASRL" and not self.remote:
            raise Rejected(scpi.EXECUTION_ERROR)

    def apply(self) -> None:
        if self._list_run and not self.list_mode:
            self._list_run.cancel()
        self._set_timer()
        if self._slew and self._slew.running:
            self._drive()
        elif not self._move():
            self._slew = self.timeline.start(self._keep_moving())

    def _step_of(self, quantity: str) -> float:
        return self.rating.volt_step if quantity == "VOLT" else self.rating.ampere_step

    def _rounded(self, quantity: str, value: float) -> float:
        step = self._step_of(quantity)
        return round(value / step) / round(1 / step)

    def _metered(self, quantity: str, value: float) -> float:
        return self._rounded(quantity, abs(self.noise.gauss(value, 0.3 * self._step_of(quantity))))

    def _set_timer(self) -> None:
        """The count runs from output-on. Writing the time again does not restart it."""
        now = self.timeline.now
        self._on_since = min(self._on_since, now) if self.on else math.inf
        off_at = self._on_since + self.time_allowed if self.timed else math.inf
        if off_at != self._off_at:
            self._off_at = off_at
            if self._timer:
                self._timer.cancel()
            self._timer = self.timeline.start(self._switch_off_after(max(off_at - now, 0.0)))

    def _switch_off_after(self, seconds: float) -> Process:
        yield seconds
        self.on &= self.stuck_on
        self.apply()

    def _run_list(self) -> Process:
        for _ in range(self.list_repeats):
            for step in range(1, self.list_length + 1):
                self.level = {quantity: self.list_entry(quantity, step) for quantity in LEVELS}
                self.apply()
                yield self.list_entry("TIME", step)

    def _keep_moving(self) -> Process:
        while True:
            load = self.wiring.measure(self.output)  # solved already, unlike a step later
            interval = SLEW_STEP if self.on else FALL_STEP
            yield interval
            if self._move(load, interval):
                return

    def _move(self, load: Reading | None = None, interval: float = SLEW_STEP) -> bool:
        """Take the output one step towards its setting. True once it is there."""
        rating = self.rating
        target = min(self.level["VOLT"], self.ceiling) if self.on and not self.tripped else 0.0
        if target >= self._volts:
            self._volts = min(target, self._volts + rating.volts * SLEW_STEP / RISE_TIME)
        else:  # it cannot sink current: only its bleeder and the load discharge it
            volts, amperes, _ = load or self.wiring.measure(self.output)
            rate = 1 / UNLOADED_FALL_TIME + abs(amperes) / rating.amperes / LOADED_FALL_TIME
            self._volts = max(target, min(self._volts, volts) - rating.volts * rate * interval)
        self._drive()
        armed = self.protected and self.output.on and self._volts > self.trip_level
        if armed and self.wiring.measure(self.output).voltage > self.trip_level:
            self.tripped = True
            self.events["QUES"] |= OVER_VOLTAGE
            self._drive()
            return False
        return self._volts == target

    def _drive(self) -> None:
        on = self.on and not self.tripped
        limit = min(self.level["CURR"], MAX_POWER / max(self._volts, 1.0))
        if not on:  # what is left on the capacitor does not heed the current setting
            limit = self.output.drive.current_limit if self.output.drive else 0.0
            limit = limit or self.rating.ampere_step
        drive = Drive(self._volts, 0.0, limit) if on or self._volts else None
        self.wiring.apply(self.output, drive, on)
