"""Stanford Research Systems PS350 high-voltage supply, and the smaller PS310 and PS325."""

import re
from collections.abc import Iterator
from typing import ClassVar

from benchctl.bench.port import Port
from benchctl.models.model import Drive

from .. import scpi_data as scpi
from ..ieee488 import Ieee488Instrument
from ..instrument import Rejected, Step
from ..outputs import Reading
from ..scpi_commands import Setting, command
from ..scpi_data import Code, Omissible, Plain
from ..timeline import Process, Task

RATINGS = {"PS350": (5000.0, 5e-3), "PS325": (2500.0, 10e-3), "PS310": (1250.0, 20e-3)}
CURRENT_MARGIN = 1.05
RISE_TIME, UNLOADED_FALL_TIME = 0.3, 6.0  # over the full scale
SLEW_STEP, FALL_STEP = 0.02, 0.1
BLEED = 20e6  # ohms
TRIPS_ABOVE_LIMIT, RESTARTS_BELOW = 0.02, 0.02  # of the full scale
STABLE, VOLTAGE_TRIP, CURRENT_TRIP, CURRENT_LIMITED, HIGH_VOLTAGE_ON = 1, 2, 4, 8, 128
RECALL_ERROR = 154
LAST_ERRORS = {
    scpi.UNDEFINED_HEADER: 111,
    scpi.PARAMETER_NOT_ALLOWED: 115,
    scpi.MISSING_PARAMETER: 116,
    scpi.DATA_TYPE_ERROR: 118,
    scpi.QUERY_INTERRUPTED: 100,
    RECALL_ERROR: RECALL_ERROR,
}
ILLEGAL_VALUE = 10
STORED = ("volts", "ceiling", "current_limit", "trip_current", "restarts")

_COMMAND = re.compile(r"(.{0,4}\??)(.*)", re.DOTALL)
_WHOLE_BYTE = -1
_BIT = Omissible(Code(range(8), _WHOLE_BYTE))


def _lowest(supply: "SrsPS350") -> float:
    return min(0.0, supply.polarity * supply.full_scale)


def _highest(supply: "SrsPS350") -> float:
    return max(0.0, supply.polarity * supply.full_scale)


def _most_current(supply: "SrsPS350") -> float:
    return round(supply.rated_current * CURRENT_MARGIN, 6)


class SrsPS350(Ieee488Instrument):
    MODELS = tuple(RATINGS)
    IDENTITY = "StanfordResearchSystems,{model},0000,1.40"
    RESPONSE_TIME = 0.01
    NUMBER_FORMAT = ".4E"
    INTEGER_FORMAT = "d"
    VARIANTS: ClassVar = {
        "no_last_error": {"has_last_error": False},
        "status_survives_reading": {"reading_clears_status": False},
        "plain_numbers": {"NUMBER_FORMAT": "g"},
        "offset_while_off": {"meter_offset": 2.5},
        "blind_while_off": {"reads_while_off": False},
        "crlf": {"terminator": "\r\n"},
    }

    has_last_error = reading_clears_status = reads_while_off = True
    meter_offset = 0.0
    enabled = True  # the front panel's high-voltage switch
    polarity = 1  # the rear panel's switch

    volts = Setting("VSET", Plain(_lowest, _highest, reset=0.0))
    ceiling = Setting("VLIM", Plain(_lowest, _highest, reset=lambda s: s.polarity * s.full_scale))
    current_limit = Setting("ILIM", Plain(0, _most_current, reset=_most_current))
    trip_current = Setting("ITRP", Plain(0, _most_current, reset=_most_current))
    restarts = Setting("TMOD", Code((0, 1)))
    set_from_rear = Setting("SMOD", Code((0, 1)))
    clears_at_power_on = Setting("*PSC", Code((0, 1), 1), survives_reset=True)

    def power_on(self) -> None:
        self.full_scale, self.rated_current = RATINGS[self.model]
        self.output = self.wiring.add_output(Port(self.name), _most_current(self))
        self.output.bleed = BLEED
        self.on = self._awaits_restart = False
        self._level = 0.0  # on the output capacitor, without its sign
        self._latched = self._last_error = 0
        self._regulating: Task | None = None
        self._stored: dict[int, dict[str, object]] = {}
        super().power_on()

    def reset(self) -> None:
        self.on &= self.stuck_on
        self._awaits_restart = False
        super().reset()

    def steps(self, message: str) -> Iterator[Step]:
        """Four characters name a command, and blanks mean nothing anywhere."""
        for unit in filter(None, "".join(message.upper().split()).split(";")):
            header, data = _COMMAND.findall(unit)[0]
            yield self._step(f":{header}", data.split(",") if data else [])

    def report(self, code: int) -> None:
        super().report(code)
        self._last_error = LAST_ERRORS.get(code, ILLEGAL_VALUE)

    def check(self) -> None:
        if abs(self.volts) > abs(self.ceiling):
            raise Rejected(scpi.SETTINGS_CONFLICT)

    def apply(self) -> None:
        self.volts, self.ceiling = float(round(self.volts)), float(round(self.ceiling))
        self.current_limit = self._in_steps(self.current_limit)
        self.trip_current = self._in_steps(self.trip_current)
        self._drive()
        if self._unsettled and not (self._regulating and self._regulating.running):
            self._regulating = self.timeline.start(self._regulate())

    def summaries(self) -> dict[int, object]:
        limited = self._look().limited and self.on
        latched = {
            bit: self._latched & bit for bit in (VOLTAGE_TRIP, CURRENT_TRIP, CURRENT_LIMITED)
        }
        return latched | {STABLE: limited or self._level == self._target, HIGH_VOLTAGE_ON: self.on}

    def clear_status(self) -> None:
        super().clear_status()
        self._latched = self._last_error = 0

    def serial_poll(self) -> int:
        status = super().serial_poll()
        if self.reading_clears_status:
            self._latched = 0
            self._look()  # a limit that lasts is latched again
        return status

    @command("*STB?", _BIT)
    def status(self, bit: int) -> int:
        status = self.serial_poll()
        return status if bit == _WHOLE_BYTE else status >> bit & 1

    @command("*ESR?", _BIT)
    def events(self, bit: int) -> int:
        events = self.read_standard_events()
        if bit == _WHOLE_BYTE:
            return events
        self._standard_events = events & ~(1 << bit)
        return events >> bit & 1

    @command("LERR?")
    def last_error(self) -> int:
        if not self.has_last_error:
            raise Rejected(scpi.UNDEFINED_HEADER)
        code, self._last_error = self._last_error, 0
        return code

    @command("HVON")
    def switch_on(self) -> None:
        if not self.enabled:
            raise Rejected(scpi.EXECUTION_ERROR)
        self.clear_trips()
        self.change(on=True)

    @command("HVOF")
    def switch_off(self) -> None:
        self._awaits_restart = False
        self.change(on=False)

    @command("TCLR")
    def clear_trips(self) -> None:
        self._latched &= ~(VOLTAGE_TRIP | CURRENT_TRIP)
        self._awaits_restart = False

    @command("SMOD", Code((0, 1)))
    def choose_control(self, from_rear: int) -> None:
        """Nothing is wired to the rear input, which therefore asks for 0 V."""
        self.change(set_from_rear=from_rear, on=self.on and from_rear == self.set_from_rear)

    @command("VSET", Plain(_lowest, _highest))
    def set_volts(self, volts: float) -> None:
        if self.set_from_rear:
            raise Rejected(scpi.SETTINGS_CONFLICT)
        self.change(volts=volts)

    @command("VOUT?")
    def measure_voltage(self) -> float:
        seen = abs(self._look().voltage)
        if not self.on:
            seen = seen * self.reads_while_off + self.meter_offset
        return float(self.polarity * round(abs(self.noise.gauss(seen, 0.3))))

    @command("IOUT?")
    def measure_current(self) -> float:
        return self._in_steps(abs(self.noise.gauss(self._look().current, 0.3e-6)))

    @command("*SAV", Code(range(1, 10)))
    def save(self, place: int) -> None:
        self._stored[place] = {name: getattr(self, name) for name in STORED}

    @command("*RCL", Code(range(10)))
    def recall(self, place: int) -> None:
        if not place:
            self.reset()
        elif place in self._stored:
            self.change(**self._stored[place], on=False)
        else:
            raise Rejected(RECALL_ERROR)

    @property
    def _target(self) -> float:
        return abs(self.volts) if self.on and not self.set_from_rear else 0.0

    @property
    def _unsettled(self) -> bool:
        could_trip = self.on and self.trip_current < self.current_limit
        return self._level != self._target or self._awaits_restart or could_trip

    def _in_steps(self, amperes: float) -> float:
        return round(amperes, 6 if self.model == "PS350" else 5)

    def _look(self) -> Reading:
        """Read the output, and latch or trip on what it shows."""
        reading = self.wiring.measure(self.output)
        if not self.on:
            return reading
        if reading.limited:
            self._latched |= CURRENT_LIMITED
        if abs(reading.voltage) > abs(self.ceiling) + TRIPS_ABOVE_LIMIT * self.full_scale:
            self._trip(VOLTAGE_TRIP)
        elif self._in_steps(abs(reading.current)) > self.trip_current:
            self._trip(CURRENT_TRIP)
        return reading

    def _trip(self, cause: int) -> None:
        self._latched |= cause
        self._awaits_restart = bool(self.restarts)
        self.change(on=False)

    def _regulate(self) -> Process:
        while self._unsettled:
            rising = self._level < self._target
            yield SLEW_STEP if rising else FALL_STEP
            if self._level < self._target:
                step = self.full_scale * SLEW_STEP / RISE_TIME
                self._level = min(self._target, self._level + step)
            else:  # it cannot sink current
                step = self.full_scale * FALL_STEP / UNLOADED_FALL_TIME
                self._level = max(self._target, self._level - step)
            self._drive()
            volts = abs(self._look().voltage)
            if not self.on:
                self._level = min(self._level, volts)
            if self._awaits_restart and not rising and volts < RESTARTS_BELOW * self.full_scale:
                self._awaits_restart, self.on = False, True

    def _drive(self) -> None:
        drive = Drive(self.polarity * self._level, 0.0, self.current_limit)
        self.wiring.apply(self.output, drive if self.on or self._level else None, self.on)
