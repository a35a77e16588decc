"""Keithley 2400 SourceMeter, with its output enable line closed. It takes spot readings."""

import math
from collections.abc import Sequence
from typing import ClassVar

import numpy as np

from ..ieee488 import INFINITY, NOT_A_NUMBER
from ..instrument import Rejected
from ..scpi import ScpiInstrument
from ..scpi_commands import Header, Setting, Settings, command
from ..scpi_data import (
    ILLEGAL_VALUE,
    OUT_OF_RANGE,
    Boolean,
    Choice,
    Integer,
    Number,
    Omissible,
    Several,
    Stepped,
    Text,
    quoted,
)
from ..smu import LINE_PERIOD, OTHER, OVERRANGE, Source, digitised

OUTPUT_OFF, READ_BACK_ON, BEYOND_COMPLIANCE, POWER_LIMIT = 803, 823, 824, 826
OVERFLOW, IN_COMPLIANCE, IN_RANGE_COMPLIANCE = 1, 1 << 3, 1 << 16
X, FUNCTION = "{VOLTage|CURRent}", "{VOLTage|CURRent|RESistance}"
SOURCE, SENSE = f"SOURce#:{X}", f"[SENSe#]:{X}[:DC]"
ELEMENTS = Choice("VOLTage", "CURRent", "RESistance", "TIME", "STATus")
LEVELS = {"VOLT": Number(-210, 210, "V", reset=0), "CURR": Number(-1.05, 1.05, "A", reset=0)}
LIMITS = {"VOLT": Number(-210, 210, "V", 21), "CURR": Number(-1.05, 1.05, "A", 105e-6)}
RANGES = {
    "VOLT": Stepped([0.2, 2.0, 20.0, 200.0], "V", 20.0, OVERRANGE),
    "CURR": Stepped([1e-6, 1e-5, 1e-4, 1e-3, 1e-2, 0.1, 1.0], "A", 1e-4, OVERRANGE),
}
CORNER = {"VOLT": 21.0, "CURR": 0.105}  # only one of the two may be passed
SETTLING, CONVERSIONS = 1e-3, 3  # with auto-zero, a reading takes three conversions


class Keithley2400(ScpiInstrument):
    MODELS = ("2400", "2401")
    IDENTITY = (
        "KEITHLEY INSTRUMENTS INC.,MODEL {model},0000000,C32   Oct  4 2010 14:20:11/A02  /S/K"
    )
    NUMBER_FORMAT, INTEGER_FORMAT = "+.6E", "d"
    ERROR_QUEUE_LENGTH = 10
    OWN_ERRORS: ClassVar = {
        OUTPUT_OFF: (OUTPUT_OFF, "Not permitted with OUTPUT off"),
        READ_BACK_ON: (READ_BACK_ON, "Invalid with source read-back on"),
        BEYOND_COMPLIANCE: (BEYOND_COMPLIANCE, "Cannot exceed compliance range"),
        POWER_LIMIT: (POWER_LIMIT, "Attempt to exceed power limit"),
    }
    VARIANTS: ClassVar = {
        "short_identity": {
            "IDENTITY": "KEITHLEY INSTRUMENTS INC.,MODEL {model},0000000,A01 Aug 25 2011"
        },
        "signed_integers": {"INTEGER_FORMAT": "+d"},
        "whole_status": {"whole_status": True},
    }

    whole_status = False

    on = Setting("OUTPut#[:STATe]", Boolean())
    off_mode = Setting("OUTPut#:SMODe", Choice("NORMal", "HIMPedance", "ZERO", "GUARd"))
    forced = Setting("SOURce#:FUNCtion[:MODE]", Choice("VOLTage", "CURRent"))
    level = Settings(f"{SOURCE}[:LEVel][:IMMediate][:AMPLitude]", LEVELS)
    source_range = Settings(f"{SOURCE}:RANGe", RANGES)
    source_autorange = Settings(f"{SOURCE}:RANGe:AUTO", Boolean(True))
    compliance = Settings(f"{SENSE}:PROTection[:LEVel]", LIMITS)
    range = Settings(f"{SENSE}:RANGe[:UPPer]", RANGES)
    autorange = Settings(f"{SENSE}:RANGe:AUTO", Boolean(True))
    cycles = Setting(f"[SENSe#]:{FUNCTION}[:DC]:NPLCycles", Number(0.01, 10, reset=1))
    ohms_mode = Setting("[SENSe#]:RESistance:MODE", Choice("MANual"))
    four_wire = Setting("SYSTem:RSENse", Boolean())
    elements = Setting("FORMat:ELEMents[:SENSe#]", Several(ELEMENTS, 5, ELEMENTS.short_forms))

    def power_on(self) -> None:
        self._source = Source(self, 1, max_current=1.05)
        super().power_on()

    def reset(self) -> None:
        self.measured, self.binary = {"CURR"}, False
        super().reset()

    def change(self, **settings: object) -> None:
        if settings.get("forced", self.forced) != self.forced:
            settings["on"] = False
        super().change(**settings)

    def check(self) -> None:
        forced, limited = self.forced, OTHER[self.forced]
        level = abs(self.level[forced])
        if not self.source_autorange[forced] and level > self.source_range[forced] * OVERRANGE:
            raise Rejected(OUT_OF_RANGE)
        volts = level if forced == "VOLT" else abs(self.compliance["VOLT"])
        if self.model == "2401" and volts > CORNER["VOLT"]:
            raise Rejected(OUT_OF_RANGE)
        if level > CORNER[forced] and abs(self.compliance[limited]) > CORNER[limited]:
            raise Rejected(POWER_LIMIT)

    def apply(self) -> None:
        forced, level = self.forced, self.level[self.forced]
        if self.source_autorange[forced]:
            self.source_range[forced] = RANGES[forced].holding(level)
        self._source.force(self.on, forced, level, self._limit(), self.four_wire)

    @command("SOURce#:{VOLTage}:RANGe", RANGES["VOLT"])
    @command("SOURce#:{CURRent}:RANGe", RANGES["CURR"])
    def fix_source_range(self, quantity: str, full_scale: float) -> None:
        most = full_scale * OVERRANGE
        self.change(
            source_range=self.source_range | {quantity: full_scale},
            source_autorange=self.source_autorange | {quantity: False},
            level=self.level | {quantity: min(max(self.level[quantity], -most), most)},
        )

    @command("[SENSe#]:{VOLTage}[:DC]:RANGe[:UPPer]", RANGES["VOLT"])
    @command("[SENSe#]:{CURRent}[:DC]:RANGe[:UPPer]", RANGES["CURR"])
    def fix_range(self, quantity: str, full_scale: float) -> None:
        if quantity == self.forced:
            raise Rejected(READ_BACK_ON)
        if full_scale > RANGES[quantity].holding(self.compliance[quantity]):
            raise Rejected(BEYOND_COMPLIANCE)
        self.range[quantity], self.autorange[quantity] = full_scale, False
        self.apply()

    @command("[SENSe#]:FUNCtion[:ON]", Several(Text(), 3))
    def enable(self, names: Sequence[str]) -> None:
        found = [Header(f"{FUNCTION}[:DC]").match(f":{name.upper()}") for name in names]
        if not all(found):
            raise Rejected(ILLEGAL_VALUE)
        self.measured |= {match[1][0] for match in found if match}

    @command("[SENSe#]:FUNCtion[:ON]:ALL")
    def enable_all(self) -> None:
        self.measured = {"VOLT", "CURR", "RES"}

    @command("[SENSe#]:FUNCtion[:ON]?")
    def enabled(self) -> list[str]:
        names = {"VOLT": "VOLT:DC", "CURR": "CURR:DC", "RES": "RES"}
        return [quoted(name) for function, name in names.items() if function in self.measured]

    @command("FORMat[:DATA]", Choice("ASCii", "REAL"), Omissible(Integer(32, 32)))
    def choose_format(self, kind: str, _: int) -> None:
        if kind == "REAL" and self.interface == "ASRL":
            raise Rejected(ILLEGAL_VALUE)
        self.binary = kind == "REAL"

    @command("FORMat[:DATA]?")
    def chosen_format(self) -> str:
        return "REAL,32" if self.binary else "ASC"

    @command("ABORt")
    def abort(self) -> None:
        """A spot reading is over before the next command is taken."""

    @command(f"MEASure:{FUNCTION}[:DC]?")
    def configure_and_read(self, function: str) -> str:
        self.measured = {function}
        self.change(on=True, cycles=1.0, autorange=dict.fromkeys(RANGES, True))
        return self.read_once()

    @command("READ?")
    def read_once(self) -> str:
        if not self.on:
            raise Rejected(OUTPUT_OFF)
        self.take(SETTLING + CONVERSIONS * self.cycles * LINE_PERIOD)
        reading = self._reading()
        values = [reading[name] for name in ELEMENTS.short_forms if name in self.elements]
        if not self.binary:
            return self.format(values)
        finite = np.nan_to_num(values, nan=NOT_A_NUMBER, posinf=INFINITY, neginf=INFINITY)
        return "#0" + finite.astype(">f4").tobytes().decode("latin-1")

    def _limit(self) -> float:
        """A fixed measuring range holds the output back too."""
        quantity = OTHER[self.forced]
        by_range = math.inf if self.autorange[quantity] else self.range[quantity] * OVERRANGE
        return min(abs(self.compliance[quantity]), by_range)

    def _reading(self) -> dict[str, float]:
        sensed, forced, limited = self._source.sense(), self.forced, OTHER[self.forced]
        if self.autorange[limited]:
            self.range[limited] = RANGES[limited].holding(sensed.of(limited))
        scales = {forced: self.source_range[forced], limited: self.range[limited]}
        scales[limited] *= 1.005  # a reading reaches 105.5 % of its range
        scales[forced] = max(scales[forced], RANGES[forced].holding(sensed.of(forced)))
        metered = {
            quantity: digitised(sensed.of(quantity), scale, self.cycles, self.noise)
            for quantity, scale in scales.items()
        }
        metered["RES"] = metered["VOLT"] / metered["CURR"] if metered["CURR"] else math.inf
        reading = dict.fromkeys(metered, math.nan) | {forced: self.level[forced]}
        for name in self.measured:
            reading[name] = math.inf if math.isinf(metered[name]) else metered[name]
        status = OVERFLOW * (math.inf in reading.values())
        if sensed.in_compliance:
            by_range = self._limit() < abs(self.compliance[limited])
            status += IN_RANGE_COMPLIANCE if by_range else IN_COMPLIANCE
        return reading | {
            "TIME": self.timeline.now,
            "STAT": status if self.whole_status else float(status),
        }
