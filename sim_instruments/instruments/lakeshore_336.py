"""Lake Shore 336. As the bench's controller, one output heats the block and one input reads it."""

import math
from typing import ClassVar

from benchctl.bench.port import Port

from ..block import ICE_POINT, platinum_temperature
from ..exchange import Exchange
from ..ieee488 import Ieee488Instrument
from ..instrument import Rejected
from ..regulator import Regulator
from ..scpi_commands import command
from ..scpi_data import DATA_TYPE_ERROR, OUT_OF_RANGE, Choice, Code, Omissible, Plain
from ._lakeshore_settings import PLATINUM, THERMOCOUPLE, Input, Loop

INVALID, UNDER_RANGE, OVER_RANGE, SENSOR_ZERO, SENSOR_OVER_RANGE = 1, 16, 32, 64, 128
CURVES = {PLATINUM: (6, 7), THERMOCOUPLE: (12, 14)}
ICE_POINT_OHMS = {6: 100.0, 7: 1000.0}
THERMOCOUPLES = {12: "type_k", 14: "type_t"}
OHM_RANGES = (10.0, 30.0, 100.0, 300.0, 1e3, 3e3, 1e4)
END_OF_PLATINUM_CURVE = 800.0
FULL_POWER = 100.0  # watts, of a block whose bench states none
NOISE = 2e-3  # kelvin


class Letter(Choice):
    def parse(self, text: str, owner: object) -> str:
        if text.upper() not in self.spellings:
            raise Rejected(OUT_OF_RANGE if len(text) == 1 else DATA_TYPE_ERROR)
        return text.upper()


INPUT, ANY_INPUT = Letter(*"ABCD"), Letter(*"ABCD0")
OUTPUT, HEATER, SWITCH = Code(range(1, 5)), Code(range(1, 3)), Code(range(2))


class LakeShore336(Ieee488Instrument):
    MODELS = ("336",)
    IDENTITY = "LSCI,MODEL336,LSA0000/LSA0001,2.9"
    NUMBER_FORMAT, INTEGER_FORMAT = "+.3f", "d"
    RESPONSE_TIME = 0.01
    VARIANTS: ClassVar = {
        "needs_pauses": {"shortest_gap": 0.05},
        "bad_sensor_reads_as_before": {"holds_last_reading": True},
        "fault_switches_off": {"fault_switches_off": True},
        "setpoint_is_the_target": {"reports_moving_setpoint": False},
        "padded_numbers": {"NUMBER_FORMAT": "+08.3f", "INTEGER_FORMAT": "02d"},
    }

    shortest_gap = 0.0
    holds_last_reading = fault_switches_off = False
    reports_moving_setpoint = True

    def power_on(self) -> None:
        self.terminator = "\r\n"
        self.inputs = {letter: Input() for letter in "ABCD"}
        self.loops = {number: Loop(number) for number in OUTPUT.allowed}
        self._outputs = {n: self.wiring.add_output(Port(self.name, n), 2.0) for n in self.loops}
        self._regulator = Regulator(self, self._adjust)
        heater = self._heater = self._regulator.heater
        self._wired = heater.controller.channel if heater and heater.controller else 0
        super().power_on()

    def reset(self) -> None:
        for number, loop in self.loops.items():
            if not loop.on_at_power_up:
                self._set_range(number, 0)
        super().reset()

    def obey(self, exchange: Exchange, message: str) -> None:
        super().obey(exchange, message)
        if self.shortest_gap:
            self.deaf_until = self.timeline.now + self.shortest_gap

    def apply(self) -> None:
        self._regulator.wake()

    @command("{KRDG|CRDG|SRDG}?", ANY_INPUT)
    def reading(self, units: str, letter: str) -> float | list[object]:
        if letter == "0":
            return [self.reading(units, each) for each in self.inputs]
        if units == "SRDG":
            signal = self._signal(letter)
            return signal if math.isfinite(signal) else 0.0
        kelvin, status = self._sense(letter)
        given = self.inputs[letter]
        if not status:
            given.last_reading = self.noise.gauss(kelvin, NOISE)
        kelvin = 0.0 if status and not self.holds_last_reading else given.last_reading
        return kelvin if units == "KRDG" else kelvin - ICE_POINT

    @command("RDGST?", INPUT)
    def reading_status(self, letter: str) -> str:
        return f"{self._sense(letter)[1]:03d}"

    @command("INTYPE", INPUT, Code(range(5)), SWITCH, Code(range(9)), SWITCH, Code((1, 2, 3)))
    def set_input(
        self, letter: str, kind: int, auto: int, span: int, comp: int, units: int
    ) -> None:
        lacks_option = kind == THERMOCOUPLE and "3060" not in (self.options or ())
        if lacks_option or (kind == PLATINUM and span >= len(OHM_RANGES)):
            raise Rejected(OUT_OF_RANGE)
        given = self.inputs[letter]
        given.kind, given.autorange, given.range = kind, auto, span
        given.compensation, given.units = comp, units
        self.set_curve(letter, given.curve)

    @command("INCRV", INPUT, Code(range(60)))
    def set_curve(self, letter: str, curve: int) -> None:
        given = self.inputs[letter]
        given.curve = curve if curve in CURVES.get(given.kind, ()) else 0
        self.apply()

    @command("TLIMIT", INPUT, Plain(0, 2999))
    def set_limit(self, letter: str, kelvin: float) -> None:
        self.inputs[letter].limit = kelvin
        self.apply()

    @command("{INTYPE|INCRV|TLIMIT}?", INPUT)
    def input_setting(self, name: str, letter: str) -> object:
        return self.inputs[letter].fields()[name]

    @command("OUTMODE", OUTPUT, Code(range(4)), Code(range(5)), SWITCH)
    def set_mode(self, number: int, mode: int, source: int, on_at_power_up: int) -> None:
        loop = self.loops[number]
        loop.mode, loop.input, loop.on_at_power_up = mode, source, on_at_power_up
        self.set_range(number, loop.range)

    @command("HTRSET", HEATER, Code((1, 2)), Code((0,)), Plain(0, 2), Code((1, 2)))
    def set_heater(self, number: int, load: int, _: int, amperes: float, display: int) -> None:
        loop = self.loops[number]
        loop.load, loop.most_current, loop.display = load, amperes, display
        self.apply()

    @command("PID", OUTPUT, Plain(0.1, 1000), Plain(0.1, 1000), Plain(0, 200))
    def tune(self, number: int, gain: float, integral: float, derivative: float) -> None:
        self.loops[number].tuning = gain, integral, derivative
        self.apply()

    @command("RAMP", OUTPUT, SWITCH, Omissible(Plain(0, 100)))
    def set_ramp(self, number: int, on: int, rate: float) -> None:
        self.apply()
        self.loops[number].ramps, self.loops[number].rate = on, rate
        self.apply()

    @command("SETP", OUTPUT, Plain(-ICE_POINT, 9999))
    def set_target(self, number: int, value: float) -> None:
        if (kelvin := value + self._zero_of(self.loops[number])) < 0:
            raise Rejected(OUT_OF_RANGE)
        self.apply()
        self.loops[number].target = kelvin
        self.apply()

    @command("SETP?", OUTPUT)
    def setpoint(self, number: int) -> float:
        loop = self.loops[number]
        return (loop.setpoint if self.reports_moving_setpoint else loop.target) - self._zero_of(
            loop
        )

    @command("MOUT", OUTPUT, Plain(0, 100))
    def set_manual_output(self, number: int, percent: float) -> None:
        self.loops[number].manual = percent
        self.apply()

    @command("RANGE", OUTPUT, Code(range(4)))
    def set_range(self, number: int, step: int) -> None:
        if number not in HEATER.allowed and step > 1:
            raise Rejected(OUT_OF_RANGE)
        self._set_range(number, step)
        self.apply()

    @command("{OUTMODE|PID|RAMP|RAMPST|MOUT|RANGE}?", OUTPUT)
    @command("{HTRSET|HTR}?", HEATER)
    def loop_setting(self, name: str, number: int) -> object:
        return self.loops[number].fields()[name]

    @command("HTRST?", HEATER)
    def heater_fault(self, number: int) -> int:
        return int(number != self._wired and self.loops[number].percent > 0)

    def _set_range(self, number: int, step: int) -> None:
        loop = self.loops[number]
        step = step if loop.mode else 0
        loop.range = loop.range if self.stuck_on and not step else step
        self.wiring.apply(self._outputs[number], None, on=loop.range > 0)

    def _zero_of(self, loop: Loop) -> float:
        return ICE_POINT if loop.letter and self.inputs[loop.letter].units == 2 else 0.0

    def _signal(self, letter: str) -> float:
        """Ohms or millivolts. An input with nothing on it, or set for another sensor, is open."""
        heater, kind = self._heater, self.inputs[letter].kind
        if not heater or letter != heater.input:
            return math.inf
        if heater.sensor == "pt100":
            return self.wiring.block.sensor_resistance() if kind == PLATINUM else math.inf
        volts = self.wiring.block.sensor_voltage(heater.sensor)
        return 1e3 * volts if kind == THERMOCOUPLE else math.inf

    def _sense(self, letter: str) -> tuple[float, int]:
        """The temperature, and the status bits."""
        given, signal = self.inputs[letter], self._signal(letter)
        if not given.curve:
            return 0.0, INVALID
        if given.kind == THERMOCOUPLE:
            if math.isinf(signal):
                return 0.0, SENSOR_OVER_RANGE
            return self._regulator.thermocouple(THERMOCOUPLES[given.curve]) or 0.0, 0
        if signal > OHM_RANGES[-1 if given.autorange else given.range]:
            return 0.0, SENSOR_OVER_RANGE
        kelvin = platinum_temperature(signal / ICE_POINT_OHMS[given.curve])
        if kelvin < 0:
            return 0.0, UNDER_RANGE if signal else SENSOR_ZERO
        return (0.0, OVER_RANGE) if kelvin > END_OF_PLATINUM_CURVE else (kelvin, 0)

    def _adjust(self, elapsed: float) -> float | None:
        heater = self._heater
        kelvin, status = self._sense(heater.input) if heater else (0.0, INVALID)
        too_hot = heater and 0 < self.inputs[heater.input].limit < kelvin
        periods = []
        for number, loop in self.loops.items():
            reads = heater and loop.letter == heater.input and not status
            if loop.range and (too_hot or (self.fault_switches_off and not reads)):
                self._set_range(number, 0)
            if not loop.turn(kelvin if reads else None, elapsed):
                periods.append(loop.period)
        if heater and self._wired in HEATER.allowed:
            self._heat(self.loops[self._wired].watts(heater.element), heater.max_power)
        return min(periods, default=None)

    def _heat(self, watts: float, rating: float | None) -> None:
        if rating and watts > 1.02 * rating:
            self.wiring.hazards.record(f"{self.name} gave the heater more than its {rating:g} W")
        self.wiring.mount.heat(watts / (rating or FULL_POWER))
