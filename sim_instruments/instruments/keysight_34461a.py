"""Keysight 34461A multimeter. As the heater's thermometer it has the Pt100; otherwise nothing."""

import math
from collections import deque
from typing import ClassVar

from ..block import ICE_POINT, platinum_temperature
from ..instrument import Rejected, WhenDone
from ..scpi import ScpiInstrument
from ..scpi_commands import Header, Setting, Settings, command
from ..scpi_data import (
    DATA_STALE,
    ILLEGAL_VALUE,
    INIT_IGNORED,
    TRIGGER_DEADLOCK,
    TRIGGER_IGNORED,
    Boolean,
    Choice,
    Either,
    Integer,
    Number,
    Omissible,
    Stepped,
    Text,
    quoted,
)
from ..timeline import Process, Task

LINE_PERIOD = 0.02
MEMORY = 10_000
OVERRANGE = 1.2
SENSOR_LEADS = 0.4  # ohms, which only a two-wire probe sees
RESOLUTION_BY_CYCLES = {0.02: 100e-6, 0.2: 10e-6, 1.0: 3e-6, 10.0: 1e-6, 100.0: 0.3e-6}

FUNCTIONS = {"VOLT": "[VOLTage][:DC]", "FRES": "FRESistance", "TEMP": "TEMPerature"}
RANGES = {
    "VOLT": Stepped([0.1, 1.0, 10.0, 100.0, 1000.0], "V", reset=10.0),
    "FRES": Stepped([10.0**decade for decade in range(2, 9)], "OHM", reset=1e3),
}
CYCLES = Stepped(list(RESOLUTION_BY_CYCLES), "", reset=10.0)
PROBE = Choice("FRTD", "RTD", "FTHermistor", "THERmistor")
ONCE_OR_BOOLEAN = Either(Choice("ONCE"), Boolean())
VOLTS, OHMS = (Omissible(Either(Choice("AUTO", "DEFault"), kind)) for kind in RANGES.values())
RESOLUTION = Omissible(Either(Choice("DEFault"), Number(0, 1e8)))
PROBE_ARGUMENTS = (
    Omissible(Either(Choice("DEFault"), PROBE)),
    Omissible(Either(Choice("DEFault"), Integer(85, 5000))),
    Omissible(Integer(1, 1)),
    RESOLUTION,
)
RANGED = "[SENSe:]{VOLTage|FRESistance}[:DC]"
ANY_FUNCTION = "[SENSe:]{VOLTage|FRESistance|TEMPerature}[:DC]"


class Keysight34461A(ScpiInstrument):
    MODELS = ("34461A",)
    IDENTITY = "Keysight Technologies,34461A,MY00000000,A.02.14-02.40-02.14-00.49-01-01"
    VARIANTS: ClassVar = {
        "unsigned_integers": {"INTEGER_FORMAT": "d"},
        "agilent_identity": {"IDENTITY": IDENTITY.replace("Keysight", "Agilent")},
    }

    cycles = Settings(f"{ANY_FUNCTION}:NPLCycles", CYCLES)
    high_impedance = Setting("[SENSe:]VOLTage[:DC]:IMPedance:AUTO", Boolean())
    probe = Setting("[SENSe:]TEMPerature:TRANsducer:TYPE", PROBE)
    ice_point_resistance = Setting(
        "[SENSe:]TEMPerature:TRANsducer:{FRTD|RTD}:RESistance[:REFerence]",
        Number(80, 120, "OHM", reset=100),
    )
    temperature_unit = Setting("UNIT:TEMPerature", Choice("C", "F", "K"))
    samples = Setting("SAMPle:COUNt", Integer(1, 1_000_000))
    triggers = Setting("TRIGger:COUNt", Integer(1, 1_000_000))
    trigger_source = Setting("TRIGger:SOURce", Choice("IMMediate", "EXTernal", "BUS"))

    def power_on(self) -> None:
        heater = self.wiring.bench.heater
        thermometer = heater.thermometer if heater else None
        self._has_sensor = thermometer is not None and thermometer.instrument == self.name
        self._task: Task | None = None
        self._claims_34401a = False
        super().power_on()

    def reset(self) -> None:
        super().reset()
        self.abort()
        self.function = "VOLT"
        self.range = {function: kind.default for function, kind in RANGES.items()}
        self.autorange = dict.fromkeys(RANGES, True)
        self.autozero = True
        self.message = ""
        self.readings: deque[float] = deque(maxlen=MEMORY)

    def identity(self) -> str:
        return "HEWLETT-PACKARD,34401A,0,11-5-2" if self._claims_34401a else self.IDENTITY

    def condition(self, register: str) -> int:
        if register != "OPER":
            return 0
        activity = 1 << 5 if self._awaiting_trigger else self.busy << 4
        return activity | bool(self.errors) << 13

    @command("SYSTem:IDENtify", Choice("DEFault", "HP34401A"))
    def claim(self, identity: str) -> None:
        self._claims_34401a = identity == "HP34401A"

    @command("*OPT?")
    def fitted_options(self) -> str:
        return "0"

    @command("ROUTe:TERMinals?")
    def terminals(self) -> str:
        return "FRON"

    @command("DISPlay:TEXT[:DATA]", Text())
    @command("DISPlay:TEXT:CLEar")
    def show(self, message: str = "") -> None:
        self.message = message

    @command("DISPlay:TEXT[:DATA]?")
    def shown(self) -> str:
        return quoted(self.message)

    @command("[SENSe:]FUNCtion[:ON]", Text())
    def select(self, name: str) -> None:
        for function, pattern in FUNCTIONS.items():
            if Header(pattern).match(f":{name.upper()}"):
                self.function = function
                return
        raise Rejected(ILLEGAL_VALUE)

    @command("[SENSe:]FUNCtion[:ON]?")
    def selected(self) -> str:
        return quoted(self.function)

    @command("[SENSe:]{VOLTage}[:DC]:RANGe[:UPPer]", RANGES["VOLT"])
    @command("[SENSe:]{FRESistance}:RANGe[:UPPer]", RANGES["FRES"])
    def fix_range(self, function: str, full_scale: float) -> None:
        self.range[function], self.autorange[function] = full_scale, False

    @command(f"{RANGED}:RANGe[:UPPer]?")
    def present_range(self, function: str) -> float:
        return self.range[function]

    @command(f"{RANGED}:RANGe:AUTO", ONCE_OR_BOOLEAN)
    def set_autorange(self, function: str, state: bool | str) -> None:
        if state == "ONCE":
            self.range[function] = RANGES[function].holding(self._input(function) / OVERRANGE)
        self.autorange[function] = state is True

    @command(f"{RANGED}:RANGe:AUTO?")
    def autoranging(self, function: str) -> bool:
        return self.autorange[function]

    @command(f"{RANGED}:RESolution", Number(0, 1e8))
    def set_resolution(self, function: str, resolution: float) -> None:
        fraction = resolution / self.range.get(function, 1e3) * (1 + 1e-9)
        enough = (cycles for cycles, step in RESOLUTION_BY_CYCLES.items() if step <= fraction)
        self.cycles[function] = next(enough, CYCLES.values[-1])

    @command(f"{RANGED}:RESolution?")
    def resolution(self, function: str) -> float:
        return self.range[function] * RESOLUTION_BY_CYCLES[self.cycles[function]]

    @command("[SENSe:]VOLTage[:DC]:ZERO:AUTO", ONCE_OR_BOOLEAN)
    def set_autozero(self, state: bool | str) -> None:
        self.autozero = state is True

    @command("[SENSe:]VOLTage[:DC]:ZERO:AUTO?")
    def autozeroing(self) -> bool:
        return self.autozero

    @command("CONFigure[:{VOLTage}][:DC]", VOLTS, RESOLUTION)
    @command("CONFigure:{FRESistance}", OHMS, RESOLUTION)
    def configure(self, function: str, full_scale: float | str, resolution: float | str) -> None:
        self.abort()
        self.function = function
        self.samples = self.triggers = 1
        self.trigger_source = "IMM"
        self.cycles[function] = CYCLES.default
        if isinstance(full_scale, float):
            self.fix_range(function, full_scale)
        elif function in RANGES:
            self.autorange[function] = True
        if isinstance(resolution, float):
            self.set_resolution(function, resolution)
        self.autozero = self.cycles[function] >= 1

    @command("CONFigure:TEMPerature", *PROBE_ARGUMENTS)
    def configure_probe(self, probe: str, kind: int | str, _: int, resolution: float | str) -> None:
        probe = PROBE.default if probe == "DEF" else probe
        if kind not in ("DEF", 85 if probe.endswith("RTD") else 5000):
            raise Rejected(ILLEGAL_VALUE)
        self.probe = probe
        self.configure("TEMP", "AUTO", resolution)

    @command("MEASure[:{VOLTage}][:DC]?", VOLTS, RESOLUTION)
    @command("MEASure:{FRESistance}?", OHMS, RESOLUTION)
    def measure(self, function: str, full_scale: float | str, resolution: float | str) -> object:
        self.configure(function, full_scale, resolution)
        return self.initiate_and_fetch()

    @command("MEASure:TEMPerature?", *PROBE_ARGUMENTS)
    def measure_probe(self, probe: str, kind: int | str, one: int, step: float | str) -> object:
        self.configure_probe(probe, kind, one, step)
        return self.initiate_and_fetch()

    @command("READ?")
    def initiate_and_fetch(self) -> float | WhenDone:
        if self.trigger_source == "BUS":
            raise Rejected(TRIGGER_DEADLOCK)
        if self.samples * self.triggers > 1 or self.trigger_source != "IMM" or self.busy:
            self.initiate()
            return self.fetch()
        self.take(self._reading_time())  # the heater loop's case: no need for a process
        self.readings.clear()
        self.readings.append(self._reading())
        return self.readings[0]

    @command("INITiate[:IMMediate]")
    def initiate(self) -> None:
        if self.busy:
            raise Rejected(INIT_IGNORED)
        self.readings.clear()
        self._task = self.begin(self._acquire())

    @command("FETCh?")
    def fetch(self) -> WhenDone:
        if not self.readings and not self.busy:
            raise Rejected(DATA_STALE)
        return self.when_done(lambda: list(self.readings))

    @command("ABORt")
    def abort(self) -> None:
        self._awaiting_trigger = False
        if self._task:
            self._task.cancel()

    def trigger(self) -> None:
        if not (self._task and self._awaiting_trigger and self.trigger_source == "BUS"):
            raise Rejected(TRIGGER_IGNORED)
        self._awaiting_trigger = False
        self.timeline.wake(self._task)

    def _acquire(self) -> Process:
        for _ in range(self.triggers):
            if self.trigger_source != "IMM":
                self._awaiting_trigger = True
                yield math.inf
            for _ in range(self.samples):
                yield self._reading_time()
                self.readings.append(self._reading())

    def _reading_time(self) -> float:
        conversions = 2 if self.autozero or self.function != "VOLT" else 1
        return self.cycles[self.function] * LINE_PERIOD * conversions

    def _input(self, function: str) -> float:
        if function == "VOLT":
            return 0.0
        return self.wiring.block.sensor_resistance() if self._has_sensor else math.inf

    def _reading(self) -> float:
        function = self.function
        value = self._input(function)
        if function == "TEMP":
            return self._temperature(self._digitised(value, 100.0 if value <= 120 else 1e3))
        full_scale = self.range[function]
        if self.autorange[function] and not 0.1 <= value / full_scale <= OVERRANGE:
            full_scale = self.range[function] = RANGES[function].holding(value / OVERRANGE)
        return self._digitised(value, full_scale)

    def _digitised(self, value: float, full_scale: float) -> float:
        if value > OVERRANGE * full_scale:
            return math.inf
        return self.noise.gauss(
            value, full_scale * RESOLUTION_BY_CYCLES[self.cycles[self.function]]
        )

    def _temperature(self, resistance: float) -> float:
        if not self.probe.endswith("RTD"):
            return math.inf  # a Pt100 lies beyond the hot end of a 5 kohm thermistor's scale
        leads = SENSOR_LEADS if self.probe == "RTD" else 0.0
        kelvin = platinum_temperature((resistance + leads) / self.ice_point_resistance)
        if self.temperature_unit == "K":
            return kelvin
        return kelvin - ICE_POINT if self.temperature_unit == "C" else kelvin * 1.8 - 459.67
