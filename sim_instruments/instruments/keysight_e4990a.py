"""Keysight E4990A impedance analyser."""

import struct
from typing import ClassVar

import numpy as np

from .. import scpi_data as scpi
from ..bridge import STANDARDS, Bridge, Point, Trace
from ..ieee488 import INFINITY
from ..instrument import Rejected, WhenDone
from ..scpi import ScpiInstrument
from ..scpi_commands import Setting, Settings, command
from ..scpi_data import Boolean, Choice, Integer, Number
from ..syntax import block
from ..timeline import Process, Task

TOP_FREQUENCIES = {"010": 10e6, "020": 20e6, "030": 30e6, "050": 50e6, "120": 120e6}
INTEGRATION = {1: 2e-3, 2: 5e-3, 3: 20e-3, 4: 80e-3, 5: 200e-3}
OVERHEAD = 1e-3
OUTPUT_RESISTANCE = 25.0
BIAS_DIGITS = 3
OTHER_QUANTITIES = ("Y", "R", "X", "G", "B", "CP", "CS", "LP", "LS", "RP", "RS", "D", "Q", "TY")
TRACE = "CALCulate#:{PARameter1|PARameter2}"

BIAS = Number(-40, 40, "V", reset=0)


def _frequency(reset: float) -> Number:
    return Number(20, lambda analyser: analyser.top_frequency, "HZ", reset)


class KeysightE4990A(ScpiInstrument):
    MODELS = ("E4990A",)
    IDENTITY = "Keysight Technologies,{model},MY00000000,A.03.00"
    NUMBER_FORMAT = "+.11E"
    VARIANTS: ClassVar = {
        "unsigned_integers": {"INTEGER_FORMAT": "d"},
        "crlf": {"terminator": "\r\n"},
        "no_zeros": {"adds_zeros": False},
    }

    adds_zeros = True  # one after each value of a trace

    quantities = Settings(
        f"{TRACE}:DEFine",
        {
            "PAR1": Choice("Z", "TZ", *OTHER_QUANTITIES),
            "PAR2": Choice("TZ", "Z", *OTHER_QUANTITIES),
        },
    )
    sweep_type = Setting("SENSe#:SWEep:TYPE", Choice("LINear", "LOGarithmic", "BIAS"))
    count = Setting("SENSe#:SWEep:POINts", Integer(2, 1601))
    span = Settings(
        "SENSe#:FREQuency:{STARt|STOP}", {"STAR": _frequency(20), "STOP": _frequency(10e6)}
    )
    fixed_frequency = Setting("SENSe#:FREQuency[:CW]", _frequency(1e6))
    speed = Setting("SENSe#:APERture[:TIME]", Integer(1, 5))
    oscillator_mode = Setting("SOURce#:MODE", Choice("VOLTage"))
    level = Setting(
        "SOURce#:VOLTage[:LEVel][:IMMediate][:AMPLitude]", Number(5e-3, 1, "V", reset=0.5)
    )
    bias_mode = Setting("SOURce#:BIAS:MODE", Choice("VOLTage"))
    bias = Setting("SOURce#:BIAS:VOLTage[:LEVel][:IMMediate][:AMPLitude]", BIAS)
    bias_span = Settings("SOURce#:BIAS:VOLTage:{STARt|STOP}", BIAS)
    bias_on = Setting("SOURce#:BIAS:STATe", Boolean())
    continuous = Setting("INITiate#:CONTinuous", Boolean())
    trigger_source = Setting(
        "TRIGger[:SEQuence]:SOURce", Choice("INTernal", "EXTernal", "MANual", "BUS")
    )
    data_format = Setting("FORMat[:DATA]", Choice("ASCii", "REAL", "REAL32"), survives_reset=True)

    def power_on(self) -> None:
        fitted = [TOP_FREQUENCIES[name] for name in self.options or () if name in TOP_FREQUENCIES]
        self.top_frequency = max(fitted, default=TOP_FREQUENCIES["120"])
        self.bridge = Bridge(self, OUTPUT_RESISTANCE)
        self._trace: Trace | None = None
        self._sweeping: Task | None = None
        super().power_on()
        self.continuous = True

    def reset(self) -> None:
        self.selected = "PAR1"
        self.bridge.corrects = dict.fromkeys(self.bridge.corrects, False)
        super().reset()
        self.count = 201

    @command("SYSTem:PRESet")
    def preset(self) -> None:
        self.reset()
        self.continuous = True

    def apply(self) -> None:
        if self._sweeping:
            self._sweeping.cancel()
        self._hold_bias()

    @command("*OPT?")
    def fitted_options(self) -> str:
        return ",".join(self.options or ("120",))

    @command(f"{TRACE}:SELect")
    def select_trace(self, trace: str) -> None:
        self.selected = trace

    @command("SENSe#:CORRection2:COLLect:ACQuire:{OPEN|SHORt}")
    def acquire_correction(self, standard: str) -> None:
        self.begin(self.bridge.acquire(STANDARDS[standard]))
        self.set_correction(standard, True)

    @command("SENSe#:CORRection2:{OPEN|SHORt}[:STATe]", Boolean())
    def set_correction(self, standard: str, on: bool) -> None:
        self.bridge.corrects[STANDARDS[standard]] = on

    @command("SENSe#:CORRection2:{OPEN|SHORt}[:STATe]?")
    def correction(self, standard: str) -> bool:
        return self.bridge.corrects[STANDARDS[standard]]

    @command("TRIGger:SINGle")
    def start_sweep(self) -> None:
        if self.busy or not self.continuous or self.trigger_source != "BUS":
            raise Rejected(scpi.TRIGGER_IGNORED)
        self._sweeping = self.begin(self._sweep())

    @command("SENSe#:FREQuency:DATA?")
    def frequencies(self) -> str:
        return self._reply([point.frequency for point in self._points()])

    @command("CALCulate#[:SELected]:DATA:FDATa?")
    def formatted_data(self) -> str | WhenDone:
        if not (self.continuous and self.trigger_source == "INT"):
            return self._selected_trace()
        self._sweeping = self.begin(self._sweep())
        return self.when_done(self._selected_trace)

    def _hold_bias(self) -> None:
        self.bridge.set_bias(round(self.bias, BIAS_DIGITS) if self.bias_on else None)

    def _points(self) -> list[Point]:
        if self.sweep_type == "BIAS":
            biases = np.linspace(self.bias_span["STAR"], self.bias_span["STOP"], self.count)
            return [
                Point(self.fixed_frequency, self.level, bias if self.bias_on else None)
                for bias in biases.round(BIAS_DIGITS).tolist()
            ]
        spaced = np.geomspace if self.sweep_type == "LOG" else np.linspace
        frequencies = spaced(self.span["STAR"], self.span["STOP"], self.count)
        return [Point(frequency, self.level) for frequency in frequencies.tolist()]

    def _sweep(self) -> Process:
        self._trace = yield from self.bridge.sweep(
            self._points(), INTEGRATION[self.speed], OVERHEAD
        )
        self._hold_bias()

    def _selected_trace(self) -> str:
        old = self._trace.quantity(self.quantities[self.selected]) if self._trace else []
        values = [min(value, INFINITY) for value in [*old, *[0.0] * self.count][: self.count]]
        if self.adds_zeros:
            values = [number for value in values for number in (value, 0.0)]
        return self._reply(values)

    def _reply(self, values: list[float]) -> str:
        if self.data_format == "ASC":
            return self.format(values)
        width = "d" if self.data_format == "REAL" else "f"
        return block(struct.pack(f">{len(values)}{width}", *values))
