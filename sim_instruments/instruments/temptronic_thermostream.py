"""Temptronic ThermoStream. As the bench's controller it blows on the block, hot or cold."""

import math
import re
from collections.abc import Iterator
from typing import Any, ClassVar

from benchctl.bench.port import Port

from ..block import ICE_POINT
from ..ieee488 import Ieee488Instrument
from ..instrument import Rejected, Step
from ..regulator import STEADY, Regulator
from ..scpi_commands import Setting, command
from ..scpi_data import DATA_TYPE_ERROR, UNDEFINED_HEADER, Code, Plain

IN_THE_STREAM = 40.0  # seconds: the block's time constant
GAIN = 4.0  # kelvin of air, beyond the block, for each kelvin of error
LOOP_PERIOD, RESET_TIME = 1.0, 4.0
NOISE = 0.02  # kelvin
THERMOCOUPLES = {1: "type_t", 2: "type_k"}
COLDEST = {"ATS-525": -60.0, "ATS-545": -80.0}
AT_TEMPERATURE, NOT_AT_TEMPERATURE = 1, 2
SETPOINT_OUT_OF_RANGE, DEVICE_OPEN_LOOP, NO_DEVICE_SENSOR = 4, 256, 16384
SWITCH = Code(range(2))


class Decimal(Plain):
    def parse(self, text: str, owner: Any) -> float:
        if re.search("[eE]", text):
            raise Rejected(DATA_TYPE_ERROR)
        return round(super().parse(text, owner), 1)


class TemptronicThermoStream(Ieee488Instrument):
    """Temperatures are in degC here, as on its panel."""

    MODELS = ("TP04300A", "ATS-525", "ATS-545")
    IDENTITY = "TEMPTRONIC,{model},4000,Ver 3.2.0"
    NUMBER_FORMAT, INTEGER_FORMAT = "g", "d"
    RESPONSE_TIME = 0.1
    VARIANTS: ClassVar = {
        "decimal_points": {"NUMBER_FORMAT": ".1f"},
        "deaf_after_reset": {"deaf_after_reset": True},
        "compressor_off": {"cooling": 0},
        "lowest_invalid_reading": {"invalid_reading": 400.1},
        "silent_errors": {"flags_bad_commands": False},
    }

    deaf_after_reset, flags_bad_commands = False, True
    invalid_reading = 999.9
    cooling = 1

    selected = Setting("SETN", Code(range(3), default=1))
    head_down = Setting("HEAD", Code(range(2), default=1), survives_reset=True)
    device_mode = Setting("DUTM", SWITCH)
    sensor_type = Setting("DSNS", Code(range(3)))
    thermal_constant = Setting("DUTC", Decimal(20, 500, reset=100))
    ramp = Setting("RAMP", Decimal(0, 9999, reset=9999))
    low_limit = Setting("LLIM", Decimal(lambda unit: COLDEST.get(unit.model, -99), 25))
    high_limit = Setting("ULIM", Decimal(25, 225, reset=225))
    largest_difference = Setting("ADMD", Decimal(10, 300, reset=300))
    longest_test = Setting("TTIM", Decimal(0, 9999))

    def power_on(self) -> None:
        self.terminator = "\r\n" if self.interface == "ASRL" else "\n"
        self._output = self.wiring.add_output(Port(self.name), max_current=0.0)
        self._regulator = Regulator(self, self._adjust)
        self._air = self._room = self.wiring.bench.room - ICE_POINT
        self.on = False
        super().power_on()

    def reset(self) -> None:
        self.tables = {"SETP": [125.0, 25.0, -55.0], "WNDW": [1.0] * 3, "SOAK": [30.0] * 3}
        self.on = self.on and self.stuck_on
        self._errors = self._last_condition = self._events = 0
        self._in_window_since = math.inf
        super().reset()

    def steps(self, message: str) -> Iterator[Step]:
        if self.streams and message.strip() == "!":
            yield lambda: "!"
        else:
            yield from super().steps(message)

    @command("*RST")
    @command("RSTO")
    def reset_slowly(self) -> None:
        self.reset()
        if self.deaf_after_reset:
            self.deaf_until = self.timeline.now + RESET_TIME
        else:
            self.take(RESET_TIME)

    def report(self, code: int) -> None:
        if self.flags_bad_commands:
            super().report(code)

    def summaries(self) -> dict[int, object]:
        return {4: self._errors, 128: True}

    def apply(self) -> None:
        self.wiring.apply(self._output, None, self.on)
        self._regulator.wake()

    @command("*OPC")
    @command("*OPC?")
    @command("*WAI")
    def not_implemented(self) -> None:
        raise Rejected(UNDEFINED_HEADER)

    @command("%RM")
    @command("%GL")
    @command("%LL")
    def require_serial_link(self) -> None:
        if not self.streams:
            raise Rejected(UNDEFINED_HEADER)

    @command("%S?")
    def polled(self) -> int:
        self.require_serial_link()
        return self.serial_poll()

    @command("{SETP}", Decimal(-99.9, 225))
    @command("{WNDW}", Decimal(0.1, 9.9))
    @command("{SOAK}", Decimal(0, 9999))
    def set_selected(self, name: str, value: float) -> None:
        self.tables[name][self.selected] = value
        self.apply()

    @command("{SETP|WNDW|SOAK}?")
    def of_selected(self, name: str) -> float:
        return self.tables[name][self.selected]

    @command("SETD?")
    def setpoint(self) -> float:
        return self.of_selected("SETP")

    @command("FLOW", SWITCH)
    def switch_air(self, state: int) -> None:
        self.change(on=bool(state))

    @command("COOL", SWITCH)
    def switch_compressor(self, state: int) -> None:
        self.cooling = state
        self.apply()

    @command("{TEMP|TMPA|TMPD}?")
    def temperature(self, which: str) -> float:
        of_device = which == "TMPD" or (which == "TEMP" and self.device_mode)
        exact = self._device() if of_device else self._air
        return self.invalid_reading if exact is None else round(self.noise.gauss(exact, NOISE), 1)

    @command("FLWR?")
    def flow_rate(self) -> float:
        return 12.0 if self.on else 0.0

    @command("WHAT?")
    def screen(self) -> int:
        return 10 if self.model == "ATS-545" else 5

    @command("TECR?")
    def temperature_condition(self) -> int:
        soaked = self.timeline.now - self._in_window_since >= self.of_selected("SOAK")
        return AT_TEMPERATURE if soaked else NOT_AT_TEMPERATURE

    @command("TESR?")
    def temperature_events(self) -> int:
        self._note_events()
        events, self._events = self._events, 0
        return events

    @command("EROR?")
    def device_errors(self) -> int:
        reserved = SETPOINT_OUT_OF_RANGE | DEVICE_OPEN_LOOP if self.model.startswith("ATS") else 0
        return self._errors & ~reserved

    @command("CLER")
    def clear_errors(self) -> None:
        self._errors = 0
        self.apply()

    @command("AUXC?")
    def auxiliary_condition(self) -> int:
        bits = {4: not self.head_down, 8: not self.cooling, 16: self.device_mode, 32: self.on}
        bits |= {64: True, 256: True, 512: self.model == "TP04300A"}
        return sum(weight for weight, raised in bits.items() if raised)

    def _block(self) -> float:
        return self.wiring.block.temperature_at(self.timeline.now) - ICE_POINT

    def _device(self) -> float | None:
        kind = THERMOCOUPLES.get(self.sensor_type)
        kelvin = self._regulator.thermocouple(kind) if kind else None
        return None if kelvin is None else kelvin - ICE_POINT

    def _note_events(self) -> None:
        condition = self.temperature_condition()
        self._events |= condition & ~self._last_condition
        self._last_condition = condition

    def _adjust(self, _: float) -> float | None:
        setpoint, device = self.setpoint(), self._device()
        blind = self.device_mode and device is None
        if blind:
            self._errors |= DEVICE_OPEN_LOOP if self.sensor_type else NO_DEVICE_SENSOR
        if self.on and not self.low_limit <= setpoint <= self.high_limit:
            self._errors |= SETPOINT_OUT_OF_RANGE
        device = device if self.device_mode else None
        self._air = self._air_for(setpoint, device) if self.on and not blind else self._room
        if self._regulator.heater and self.on and self.head_down:
            self.wiring.mount.approach(self._air + ICE_POINT, IN_THE_STREAM)
        elif self._regulator.heater:
            self.wiring.mount.heat(0.0)

        error = abs(setpoint - (self._air if device is None else device))
        inside = self.on and not blind and error <= self.of_selected("WNDW")
        self._in_window_since = (
            min(self._in_window_since, self.timeline.now) if inside else math.inf
        )
        self._note_events()
        moving = device is not None and max(error, abs(self._air - self._block())) > STEADY
        return LOOP_PERIOD if self.on and moving else None

    def _air_for(self, setpoint: float, device: float | None) -> float:
        air = setpoint
        if device is not None:
            wanted, most = self._block() + GAIN * (setpoint - device), self.largest_difference
            air = min(max(wanted, device - most), device + most)
        return min(max(air, self.low_limit if self.cooling else self._room), self.high_limit)
