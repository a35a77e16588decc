"""Keysight B2902A source-measure unit, with its interlock closed."""

import math
from array import array
from collections.abc import Sequence
from typing import ClassVar

import numpy as np

from ..instrument import Rejected, WhenDone
from ..scpi import ScpiInstrument
from ..scpi_commands import Setting, command
from ..scpi_data import (
    ILLEGAL_VALUE,
    SETTINGS_CONFLICT,
    TRIGGER_IGNORED,
    ChannelList,
    Choice,
    Either,
    Integer,
    Omissible,
    Several,
)
from ..syntax import block
from ._b2902a_channel import Channel, Point
from ._b2902a_settings import DC_ENVELOPE

Numbers = tuple[int, ...]

ELEMENTS = ("VOLTage", "CURRent", "RESistance", "TIME", "STATus", "SOURce")
ELEMENT = "{" + "|".join(ELEMENTS) + "}"
CHANNELS = Omissible(ChannelList(lambda _: (1, 2), default=(1,)))
IDLE_BITS = ({"TRAN": 1, "ACQ": 4}, {"TRAN": 7, "ACQ": 10})
LOST_TRIGGER_BITS = ({"TRAN": 11, "ACQ": 12}, {"TRAN": 13, "ACQ": 14})
TRIPPED_BITS = (2, 3)


class KeysightB2902A(ScpiInstrument):
    MODELS = ("B2902A",)
    IDENTITY = "Keysight Technologies,B2902A,MY00000000,3.4.2011.5100"
    NUMBER_FORMAT = "+.6E"
    VARIANTS: ClassVar = {
        "unsigned_integers": {"INTEGER_FORMAT": "d"},
        "agilent_identity": {"IDENTITY": IDENTITY.replace("Keysight", "Agilent")},
        "normal_is_little_endian": {"big_endian_order": "SWAP"},
    }

    big_endian_order = "NORM"
    channels: Sequence[Channel]
    byte_order = Setting("FORMat:BORDer", Choice("NORMal", "SWAPped"))

    def power_on(self) -> None:
        self.channels = [Channel(self, 1), Channel(self, 2)]
        super().power_on()

    def reset(self) -> None:
        super().reset()
        self.elements: Sequence[str] = Point._fields
        self.data_format = "ASC"

    def check(self) -> None:
        """The two channels share one supply on their low-voltage ranges."""
        demands = [channel.demand() for channel in self.channels if channel.on]
        shares = [
            min(amperes, DC_ENVELOPE[0][1]) if volts <= 6 else 1.6 * amperes
            for volts, amperes in demands
            if volts <= 21
        ]
        if len(shares) == 2 and sum(shares) > 4 + 1e-9:
            raise Rejected(SETTINGS_CONFLICT)

    def condition(self, register: str) -> int:
        bits = []
        for n, channel in enumerate(self.channels):
            if register == "OPER":
                bits += [bit for action, bit in IDLE_BITS[n].items() if channel.idle(action)]
            else:
                bits += [LOST_TRIGGER_BITS[n][action] for action in channel.lost_triggers]
                bits += [TRIPPED_BITS[n]] if channel.tripped else []
        return sum(1 << bit for bit in bits)

    @command("FORMat:ELEMents:SENSe", Several(Choice(*ELEMENTS), len(ELEMENTS)))
    def choose_elements(self, chosen: tuple[str, ...]) -> None:
        self.elements = [element for element in Point._fields if element in chosen]

    @command("FORMat:ELEMents:SENSe?")
    def chosen_elements(self) -> Sequence[str]:
        return self.elements

    @command(
        "FORMat[:DATA]", Choice("ASCii", "REAL"), Omissible(Either(Choice("DEF"), Integer(32, 64)))
    )
    def choose_format(self, kind: str, bits: int | str) -> None:
        if (kind, bits) not in (("ASC", "DEF"), ("REAL", 32), ("REAL", 64)):
            raise Rejected(ILLEGAL_VALUE)
        self.data_format = kind if kind == "ASC" else f"REAL,{bits}"

    @command("FORMat[:DATA]?")
    def chosen_format(self) -> str:
        return self.data_format

    @command("INITiate[:IMMediate][:ALL]", CHANNELS)
    def initiate(self, numbers: Numbers) -> None:
        for channel in self._chosen(numbers):
            channel.initiate()

    @command("ABORt[:ALL]", CHANNELS)
    def abort(self, numbers: Numbers) -> None:
        for channel in self._chosen(numbers):
            channel.abort()

    def trigger(self) -> None:
        triggered = [channel.bus_trigger() for channel in self.channels]
        if not any(triggered):
            raise Rejected(TRIGGER_IGNORED)

    @command("MEASure?", CHANNELS)
    def measure(self, numbers: Numbers, element: str | None = None) -> str:
        for channel in self._chosen(numbers):
            channel.spot_reading()
        return self._data(numbers, element, last_only=True)

    @command("MEASure:{VOLTage|CURRent}[:DC]?", CHANNELS)
    def measure_element(self, element: str, numbers: Numbers) -> str:
        return self.measure(numbers, element)

    @command("FETCh[:{SCALar|ARRay}]?", CHANNELS)
    def fetch(self, extent: str, numbers: Numbers, element: str | None = None) -> WhenDone:
        return self.when_done(lambda: self._data(numbers, element, last_only=extent == "SCAL"))

    @command(f"FETCh:ARRay:{ELEMENT}?", CHANNELS)
    def fetch_element(self, element: str, numbers: Numbers) -> WhenDone:
        return self.fetch("ARR", numbers, element)

    @command("READ[:{SCALar|ARRay}]?", CHANNELS)
    def initiate_and_fetch(self, extent: str, numbers: Numbers) -> WhenDone:
        self.initiate(numbers)
        return self.fetch(extent, numbers)

    def _chosen(self, numbers: Numbers) -> list[Channel]:
        return [self.channels[number - 1] for number in sorted(set(numbers))]

    def _data(self, numbers: Numbers, element: str | None, last_only: bool) -> str:
        size = len(Point._fields)
        series = [channel.points or array("d", Point()) for channel in self._chosen(numbers)]
        if last_only:
            series = [points[-size:] for points in series]
        places = [Point._fields.index(name) for name in ([element] if element else self.elements)]
        columns = [points[place::size] for points in series for place in places]
        width = len(columns)
        values = array("d", [math.nan]) * (width * max(map(len, columns)))
        for place, column in enumerate(columns):
            values[place : width * len(column) : width] = column
        if self.data_format == "ASC":
            return self.format(values.tolist())
        order = ">" if self.byte_order == self.big_endian_order else "<"
        kind = "f4" if self.data_format == "REAL,32" else "f8"
        return block(np.asarray(values, order + kind).tobytes())
