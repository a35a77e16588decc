"""Keysight E4980A LCR meter."""

import math
import struct
from typing import ClassVar, NamedTuple

from .. import scpi_data as scpi
from ..bridge import STANDARDS, Bridge, Point, Trace
from ..ieee488 import INFINITY
from ..instrument import Rejected, WhenDone
from ..scpi import ScpiInstrument
from ..scpi_commands import Setting, command
from ..scpi_data import Boolean, Choice, Integer, Number, Omissible, Several
from ..syntax import block
from ..timeline import Process, Task

FUNCTIONS = {
    **{f"CP{second}": ("CP", second) for second in ("D", "Q", "G", "RP")},
    **{f"CS{second}": ("CS", second) for second in ("D", "Q", "RS")},
    **{f"LP{second}": ("LP", second) for second in ("D", "Q", "G", "RP")},
    **{f"LS{second}": ("LS", second) for second in ("D", "Q", "RS")},
    **{"RX": ("R", "X"), "GB": ("G", "B"), "ZTD": ("Z", "TZ"), "YTD": ("Y", "TY")},
}
INTEGRATION = {"SHOR": 3.6e-3, "MED": 86e-3, "LONG": 218e-3}
OVERHEAD = 2e-3
OUTPUT_RESISTANCE = 100.0
BIAS_WITHOUT_OPTION = (0.0, 1.5, 2.0)
LONGEST_LIST = 201
HELD_RANGE_SPAN = 3.0  # a held range balances down to this many times less impedance
NORMAL, NO_DATA, OVERLOAD, SOURCE_OVERLOADED = 0, -1, 1, 3

FREQUENCY = Number(20, 2e6, "HZ", reset=1e3)
BIAS = Number(-40, 40, "V", reset=0)


class Result(NamedTuple):
    trace: Trace
    function: str
    listed: bool


class KeysightE4980A(ScpiInstrument):
    MODELS = ("E4980A",)
    IDENTITY = "Keysight Technologies,{model},MY00000000,A.02.10"
    VARIANTS: ClassVar = {
        "unsigned_integers": {"INTEGER_FORMAT": "d"},
        "agilent_identity": {"IDENTITY": IDENTITY.replace("Keysight", "Agilent")},
        "nothing_after_block": {"after_block": ""},
    }

    after_block = "0"

    function = Setting("FUNCtion:IMPedance[:TYPE]", Choice(*FUNCTIONS))
    autorange = Setting("FUNCtion:IMPedance:RANGe:AUTO", Boolean(True))
    frequency = Setting("FREQuency[:CW]", FREQUENCY)
    level = Setting(
        "VOLTage[:LEVel]", Number(0, lambda meter: 20 if meter.has_bias_option else 2, "V", reset=1)
    )
    bias = Setting("BIAS:VOLTage[:LEVel]", BIAS)
    bias_on = Setting("BIAS:STATe", Boolean())
    trigger_source = Setting("TRIGger:SOURce", Choice("INTernal", "HOLD", "BUS", "EXTernal"))
    continuous = Setting("INITiate:CONTinuous", Boolean())
    long_numbers = Setting("FORMat:ASCii:LONG", Boolean())
    page = Setting("DISPlay:PAGE", Choice("MEASurement", "LIST"))
    list_mode = Setting("LIST:MODE", Choice("SEQuence"))

    def power_on(self) -> None:
        self.has_bias_option = "001" in (self.options or ())
        self.bridge = Bridge(self, OUTPUT_RESISTANCE)
        self._result: Result | None = None
        self._measuring: Task | None = None
        self._range = 0.0
        super().power_on()
        self.continuous = True

    def reset(self) -> None:
        if self._measuring:
            self._measuring.cancel()
        self.speed, self.averages = "MED", 1
        self.binary = False
        self.list_frequencies: tuple[float, ...] = ()
        self.list_biases: tuple[float, ...] = ()
        self._changed_at = self.timeline.now
        super().reset()

    def check(self) -> None:
        biases = {self.bias, *self.list_biases}
        if not (self.has_bias_option or biases.issubset(BIAS_WITHOUT_OPTION)):
            raise Rejected(scpi.OUT_OF_RANGE)

    def change(self, **settings: object) -> None:
        self._run_freely()
        super().change(**settings)
        self._changed_at = self.timeline.now

    def apply(self) -> None:
        self.bridge.set_bias(self.bias if self.bias_on else None)

    @command("*OPT?")
    def fitted_options(self) -> str:
        return ",".join(self.options or ("0",))

    @command("APERture", Choice("SHORt", "MEDium", "LONG"), Omissible(Integer(1, 256)))
    def set_aperture(self, speed: str, averages: int) -> None:
        self.change(speed=speed, averages=averages)

    @command("APERture?")
    def aperture(self) -> tuple[str, int]:
        return self.speed, self.averages

    @command("FORMat[:DATA]", Choice("ASCii", "REAL"), Omissible(Integer(64, 64)))
    def set_format(self, kind: str, _bits: int) -> None:
        self.binary = kind == "REAL"

    @command("FORMat[:DATA]?")
    def data_format(self) -> str:
        return "REAL,64" if self.binary else "ASC"

    @command("LIST:FREQuency", Several(FREQUENCY, LONGEST_LIST))
    def set_list_frequencies(self, frequencies: tuple[float, ...]) -> None:
        self.change(list_frequencies=frequencies, list_biases=())

    @command("LIST:BIAS:VOLTage", Several(BIAS, LONGEST_LIST))
    def set_list_biases(self, biases: tuple[float, ...]) -> None:
        self.change(list_frequencies=(), list_biases=biases)

    @command("LIST:{FREQuency}?")
    @command("LIST:{BIAS}:VOLTage?")
    def listed(self, swept: str) -> tuple[float, ...]:
        if not (values := self.list_frequencies if swept == "FREQ" else self.list_biases):
            raise Rejected(scpi.SETTINGS_CONFLICT)
        return values

    @command("CORRection:{OPEN|SHORt}[:EXECute]")
    def acquire_correction(self, standard: str) -> None:
        self.begin(self.bridge.acquire(STANDARDS[standard]))

    @command("CORRection:{OPEN|SHORt}:STATe", Boolean())
    def set_correction(self, standard: str, on: bool) -> None:
        self.bridge.corrects[STANDARDS[standard]] = on

    @command("CORRection:{OPEN|SHORt}:STATe?")
    def correction(self, standard: str) -> bool:
        return self.bridge.corrects[STANDARDS[standard]]

    @command("TRIGger[:IMMediate]")
    def start_measuring(self) -> None:
        if self.busy or not self.continuous:
            raise Rejected(scpi.TRIGGER_IGNORED)
        if not (points := self._points()):
            raise Rejected(scpi.SETTINGS_CONFLICT)
        self._measuring = self.begin(self._measure(points))

    @command("FETCh[:IMPedance][:FORMatted]?")
    def fetch(self) -> WhenDone:
        return self.when_done(lambda: self._reply(self._formatted()))

    @command("FETCh:IMPedance:CORRected?")
    def fetch_impedance(self) -> WhenDone:
        return self.when_done(lambda: self._reply([row[:2] for row in self._formatted("RX")]))

    @property
    def _integration(self) -> float:
        return INTEGRATION[self.speed] * self.averages

    def _points(self) -> list[Point]:
        if self.page != "LIST":
            return [Point(self.frequency, self.level)]
        return [
            *(Point(frequency, self.level) for frequency in self.list_frequencies),
            *(Point(self.frequency, self.level, bias) for bias in self.list_biases),
        ]

    def _measure(self, points: list[Point]) -> Process:
        traces = []
        for point in points:  # one at a time, so that switching the bias off holds at once
            wanted = point if self.bias_on else point._replace(bias=None)
            traces.append((yield from self.bridge.sweep([wanted], self._integration, OVERHEAD)))
        self.apply()
        self._keep(Trace.joined(traces))

    def _run_freely(self) -> None:
        """Its own trigger has given a new reading, if the settings have stood for long enough."""
        stood = self.timeline.now - self._changed_at >= OVERHEAD + self._integration
        if stood and self.continuous and self.trigger_source == "INT" and self.page != "LIST":
            self._keep(self.bridge.read(self._points(), self._integration))

    def _keep(self, trace: Trace) -> None:
        if self.autorange:
            self._range = abs(trace.impedances[-1])
        else:
            trace.impedances[abs(trace.impedances) * HELD_RANGE_SPAN < self._range] = math.nan
        self._result = Result(trace, self.function, self.page == "LIST")

    def _formatted(self, function: str | None = None) -> list[tuple[float, ...]]:
        self._run_freely()
        if self._result is None:
            return [(INFINITY, INFINITY, NO_DATA)]
        trace, measured, listed = self._result
        firsts, seconds = map(trace.quantity, FUNCTIONS[function or measured])
        rows: list[tuple[float, ...]] = []
        for first, second, limited in zip(firsts, seconds, trace.bias_limited, strict=True):
            row = (first, second, SOURCE_OVERLOADED if limited else NORMAL)
            if math.isinf(first) or math.isinf(second):
                row = (INFINITY, INFINITY, OVERLOAD)
            rows.append((*row, 0) if listed else row)
        return rows

    def _reply(self, rows: list[tuple[float, ...]]) -> str:
        fields = [field for row in rows for field in row]
        if self.binary:
            return block(struct.pack(f">{len(fields)}d", *fields)) + self.after_block
        number = "+.9E" if self.long_numbers else "+.5E"
        return ",".join(format(each, "+d" if isinstance(each, int) else number) for each in fields)
