"""One channel of the Keysight B2902A: its settings, its envelope and its trigger system."""

import math
from collections.abc import Callable
from typing import NamedTuple

from benchctl.bench.description import Port

from ..instrument import Rejected
from ..scpi import ScpiInstrument
from ..scpi_commands import Controls, Header, Setting, Settings, command
from ..scpi_data import (
    ILLEGAL_VALUE,
    INIT_IGNORED,
    SETTINGS_CONFLICT,
    TOO_MUCH_DATA,
    Boolean,
    Choice,
    Integer,
    Number,
    Several,
    Stepped,
    Text,
    quoted,
)
from ..smu import OVERRANGE, digitised, forcing
from ..timeline import Process, Task

LINE_PERIOD = 0.02
LONGEST_LIST = 2500
STEP_OVERHEAD = 20e-6
MAX_DUTY = 0.025
DC_ENVELOPE = [(6.0, 3.03), (21.0, 1.515), (210.0, 0.105)]
PULSE_ENVELOPE = [(6.0, 10.5, 1e-3), (200.0, 1.515, 2.5e-3), (180.0, 1.05, 10e-3)]
CURRENT_SOURCE, IN_COMPLIANCE, RANGE_OVERFLOW = 1, 2, 1 << 13

X = "{VOLTage|CURRent}"
SOURCE, SENSE = f"[SOURce#]:{X}", f"SENSe#:{X}[:DC]"
TRIGGER = "TRIGger#[:{ALL|ACQuire|TRANsient}]"
OTHER = {"VOLT": "CURR", "CURR": "VOLT"}
LEVELS = {"VOLT": Number(-210, 210, "V", reset=0), "CURR": Number(-10.5, 10.5, "A", reset=0)}
LISTS = {quantity: Several(kind, LONGEST_LIST, (0.0,)) for quantity, kind in LEVELS.items()}
RANGES = {
    "VOLT": Stepped([0.2, 2.0, 20.0, 200.0], "V", reset=2.0, over=OVERRANGE),
    "CURR": Stepped(
        [1e-7, 1e-6, 1e-5, 1e-4, 1e-3, 1e-2, 0.1, 1.0, 1.5, 3.0, 10.0], "A", 1e-4, OVERRANGE
    ),
}
COMPLIANCES = {"VOLT": Number(0.02, 210, "V", reset=2), "CURR": Number(1e-9, 10.5, "A", reset=1e-4)}
TRIGGER_SOURCES = Choice(
    "AINT", "BUS", "TIMer", "INT1", "INT2", "LAN", *(f"EXT{n}" for n in range(1, 15))
)


class Point(NamedTuple):
    """The elements of a reading, in the order in which they are sent."""

    VOLT: float = math.nan
    CURR: float = math.nan
    RES: float = math.nan
    TIME: float = math.nan
    STAT: float = math.nan
    SOUR: float = math.nan


class Channel(Controls):
    on = Setting("OUTPut#[:STATe]", Boolean())
    auto_on = Setting("OUTPut#:ON:AUTO", Boolean(True))
    off_mode = Setting("OUTPut#:OFF:MODE", Choice("ZERO", "HIZ", "NORMal"))
    off_at_compliance = Setting("OUTPut#:PROTection[:STATe]", Boolean())

    forced = Setting("[SOURce#]:FUNCtion:MODE", Choice("VOLTage", "CURRent"))
    shape = Setting("[SOURce#]:FUNCtion[:SHAPe]", Choice("DC", "PULSe"))
    level = Settings(f"{SOURCE}[:LEVel][:IMMediate][:AMPLitude]", LEVELS)
    mode = Settings(f"{SOURCE}:MODE", Choice("FIXed", "SWEep", "LIST"))
    start = Settings(f"{SOURCE}:STARt", LEVELS)
    stop = Settings(f"{SOURCE}:STOP", LEVELS)
    source_autorange = Settings(f"{SOURCE}:RANGe:AUTO", Boolean(True))
    sweep_points = Setting("[SOURce#]:SWEep:POINts", Integer(1, LONGEST_LIST))
    sweep_ranging = Setting("[SOURce#]:SWEep:RANGing", Choice("BEST", "FIXed", "AUTO"))
    lists = Settings(f"[SOURce#]:LIST:{X}", LISTS)
    pulse_width = Setting("[SOURce#]:PULSe:WIDTh", Number(50e-6, 1e5, "S"))
    pulse_delay = Setting("[SOURce#]:PULSe:DELay", Number(0, 1e5, "S"))

    compliance = Settings(f"{SENSE}:PROTection[:LEVel]", COMPLIANCES)
    range = Settings(f"{SENSE}:RANGe[:UPPer]", RANGES)
    autorange = Settings(f"{SENSE}:RANGe:AUTO", Boolean(True))
    aperture = Setting(f"{SENSE}:APERture", Number(8e-6, 2, "S", reset=2e-3, clamps=True))
    four_wire = Setting("SENSe#:REMote", Boolean())

    trigger_source = Settings(f"{TRIGGER}:SOURce[:SIGNal]", TRIGGER_SOURCES)
    count = Settings(f"{TRIGGER}:COUNt", Integer(1, 100_000))
    timer = Settings(f"{TRIGGER}:TIMer", Number(20e-6, 1e5, "S"))
    delay = Settings(f"{TRIGGER}:DELay", Number(0, 1e5, "S"))

    def __init__(self, unit: ScpiInstrument, number: int) -> None:
        self._unit = unit
        self._timeline = unit.timeline
        self._output = unit.wiring.add_output(Port(unit.name, number), DC_ENVELOPE[0][1])
        self._tasks: dict[str, Task] = {}
        self._unfinished: set[str] = set()
        self._awaiting_bus: set[str] = set()

    def reset(self) -> None:
        super().reset()
        self._stop_triggers()
        self._triggered_level: dict[str, float] = {}
        self._started = self._timeline.now
        self.points: list[Point] = []
        self.lost_triggers: set[str] = set()
        self.tripped = False

    @command("[SOURce#]:{VOLTage}[:LEVel]:TRIGgered[:AMPLitude]", LEVELS["VOLT"])
    @command("[SOURce#]:{CURRent}[:LEVel]:TRIGgered[:AMPLitude]", LEVELS["CURR"])
    def set_triggered_level(self, quantity: str, level: float) -> None:
        self._triggered_level[quantity] = level

    @command(f"{SOURCE}[:LEVel]:TRIGgered[:AMPLitude]?")
    def triggered_level(self, quantity: str) -> float:
        """As SCPI has it, this follows the immediate level until it is set."""
        return self._triggered_level.get(quantity, self.level[quantity])

    @command("[SOURce#]:LIST:{VOLTage}:APPend", LISTS["VOLT"])
    @command("[SOURce#]:LIST:{CURRent}:APPend", LISTS["CURR"])
    def append(self, quantity: str, levels: tuple[float, ...]) -> None:
        if len(self.lists[quantity]) + len(levels) > LONGEST_LIST:
            raise Rejected(TOO_MUCH_DATA)
        self.lists[quantity] += levels

    @command(f"[SOURce#]:LIST:{X}:POINts?")
    def list_length(self, quantity: str) -> int:
        return len(self.lists[quantity])

    @command("SENSe#:FUNCtion[:ON]", Several(Text(), 2))
    def enable(self, names: tuple[str, ...]) -> None:
        """Both functions are on from reset, so there is only the spelling to check."""
        if not all(Header(f"{X}[:DC]").match(f":{name.upper()}") for name in names):
            raise Rejected(ILLEGAL_VALUE)

    @command("SENSe#:FUNCtion[:ON]?")
    def enabled(self) -> list[str]:
        return [quoted(quantity) for quantity in LEVELS]

    @command(f"{SENSE}:NPLCycles", Number(4e-4, 100, reset=0.1, clamps=True))
    def set_line_cycles(self, _: str, cycles: float) -> None:
        self.aperture = cycles * LINE_PERIOD

    @command(f"{SENSE}:NPLCycles?")
    def line_cycles(self, _: str = "") -> float:
        return self.aperture / LINE_PERIOD

    @command(f"{SENSE}:PROTection:TRIPped?")
    def at_limit(self, quantity: str) -> bool:
        return quantity != self.forced and self._in_compliance()

    def demand(self, level: float | None = None) -> tuple[float, float]:
        """The most volts and amperes that the settings allow at this level."""
        forced = abs(self._level_now() if level is None else level)
        limit = self.compliance[OTHER[self.forced]]
        return (forced, limit) if self.forced == "VOLT" else (limit, forced)

    def check(self) -> None:
        if self.on:
            pulsed = self.shape == "PULS" and self.forced == "VOLT"
            self._check_envelope(self.level[self.forced], duty=0.0 if pulsed else 1.0)
            self._unit.check()

    def apply(self) -> None:
        drive = forcing(self.forced, self._level_now(), self.compliance[OTHER[self.forced]])
        self._unit.wiring.apply(self._output, drive if self.on else None, self.on, self.four_wire)
        if self.on:
            self.tripped = False
            self._protect()

    def idle(self, action: str) -> bool:
        return action not in self._unfinished

    def spot_reading(self) -> None:
        self._prepare()
        self._unit.take(self.aperture)
        self.points = [self._reading(0.0)]

    def initiate(self) -> None:
        if self._unfinished:
            raise Rejected(INIT_IGNORED)
        levels = self._levels()
        self.lost_triggers = set()
        duty = self.pulse_width / self._period("TRAN") if self.count["TRAN"] > 1 else 0.0
        self._check_envelope(max(map(abs, levels)), duty if self.shape == "PULS" else 1.0)
        self._prepare()
        self.points = []
        self._unfinished = {"TRAN", "ACQ"}
        self._tasks = {
            "TRAN": self._unit.begin(
                self._run("TRAN", lambda n: self._step(levels[n % len(levels)]))
            ),
            "ACQ": self._unit.begin(self._run("ACQ", lambda _: self._acquire())),
        }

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
        self._unfinished, self._awaiting_bus = set(), set()
        self._stepped_level: float | None = None

    def _prepare(self) -> None:
        self._started = self._timeline.now
        if self.auto_on and not self.on:
            self.change(on=True)

    def _level_now(self) -> float:
        return self.level[self.forced] if self._stepped_level is None else self._stepped_level

    def _levels(self) -> list[float]:
        quantity = self.forced
        if self.mode[quantity] == "FIX":
            return [self.triggered_level(quantity)]
        if self.mode[quantity] == "LIST":
            return list(self.lists[quantity])
        start, span = self.start[quantity], self.stop[quantity] - self.start[quantity]
        return [start + span * n / max(self.sweep_points - 1, 1) for n in range(self.sweep_points)]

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

    def _run(self, action: str, act: Callable[[int], Process]) -> Process:
        source, period = self.trigger_source[action], self._period(action)
        for index in range(self.count[action]):
            if source in ("AINT", "TIM"):
                due = self._started + index * period + self.delay[action]
                yield max(due - self._timeline.now, 0.0)
            else:  # no cable brings any trigger but the bus's
                if source == "BUS":
                    self._awaiting_bus.add(action)
                yield math.inf
                yield self.delay[action]
            yield from act(index)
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

    def _acquire(self) -> Process:
        began = self._timeline.now - self._started
        yield self.aperture / 2
        point = self._reading(began)
        yield self.aperture / 2
        self.points.append(point)

    def _in_compliance(self) -> bool:
        return self.on and self._unit.wiring.measure(self._output).limited == (
            self.forced == "VOLT"
        )

    def _protect(self) -> None:
        if self.off_at_compliance and self._in_compliance():
            self.on, self.tripped = False, True
            self.apply()

    def _reading(self, time: float) -> Point:
        status = CURRENT_SOURCE if self.forced == "CURR" else 0
        self._protect()
        if not self.on:
            return Point(TIME=time, STAT=float(status), SOUR=self._level_now())
        volts, amperes, limited = self._unit.wiring.measure(self._output)
        volts, amperes = self._metered("VOLT", volts), self._metered("CURR", amperes)
        if limited == (self.forced == "VOLT"):
            status |= IN_COMPLIANCE
        if math.isinf(volts) or math.isinf(amperes):
            status |= RANGE_OVERFLOW
        return Point(volts, amperes, math.nan, time, float(status), self._level_now())

    def _metered(self, quantity: str, value: float) -> float:
        if quantity == self.forced:  # read on the source's range
            full_scale = RANGES[quantity].holding(max(abs(value), abs(self._level_now())))
        else:
            if self.autorange[quantity]:
                self.range[quantity] = RANGES[quantity].holding(value)
            full_scale = self.range[quantity]
        return digitised(value, full_scale, self.line_cycles(), self._unit.noise)
