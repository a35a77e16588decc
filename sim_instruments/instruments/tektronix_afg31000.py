"""Tektronix AFG31000 function generators, playing their edit memories."""

from collections.abc import Sequence
from typing import ClassVar

import numpy as np

from .. import scpi_data as scpi
from ..generator import LOAD, SHAPES, SOURCE, GeneratorChannel, evenly, fire
from ..instrument import Rejected
from ..scpi import ScpiInstrument
from ..scpi_commands import Setting, command
from ..scpi_data import Bytes, Choice, Integer, Number
from ..signals import Pattern

FEWEST_POINTS, MOST_POINTS = 2, 131_072
HIGHEST_CODE = 16382
SAMPLE_RATE = 250e6
MEMORIES = ("EMEMory", "EMEMory1", "EMEMory2")


def _memory(name: str) -> int:
    return 1 if name == "EMEM2" else 0


class Channel(GeneratorChannel):
    RESET_LEVEL = 1.0

    unit: "TektronixAfg31000"
    function = Setting(
        f"{SOURCE}FUNCtion[:SHAPe]", Choice("SINusoid", "SQUare", "RAMP", "PULSe", "DC", *MEMORIES)
    )
    frequency = Setting(f"{SOURCE}FREQuency[:{{FIXed|CW}}]", Number(1e-6, 50e6, "HZ", reset=1e6))

    @command("OUTPut#:IMPedance", LOAD)
    def set_load(self, ohms: float | str) -> None:
        super().set_load(ohms)

    @command("OUTPut#:IMPedance?")
    def get_load(self) -> float:
        return self.load

    @property
    def triggers_itself(self) -> bool:
        return self.unit.trigger_source == "TIM"

    def cycle(self) -> Pattern:
        """Its clock is fixed: a point starts on a tick, and one that gets no tick is skipped."""
        shape = SHAPES.get(self.function, self.unit.memories[_memory(self.function)])
        ideal = evenly(shape, 1 / self.frequency)
        ticks = np.ceil(np.append(ideal.starts, ideal.period) * SAMPLE_RATE - 1e-6)
        played = np.diff(ticks) > 0
        return Pattern(ticks[:-1][played] / SAMPLE_RATE, shape[played], ticks[-1] / SAMPLE_RATE)


class TektronixAfg31000(ScpiInstrument):
    MODELS = ("AFG31052", "AFG31051")
    IDENTITY = "TEKTRONIX,{model},C000000,SCPI:99.0 FV:1.5.2"
    NUMBER_FORMAT = ".10E"
    INTEGER_FORMAT = "d"
    VARIANTS: ClassVar = {"signed_integers": {"INTEGER_FORMAT": "+d"}}

    channels: Sequence[Channel]
    trigger_source = Setting("TRIGger[:SEQuence]:SOURce", Choice("TIMer", "EXTernal"))

    def power_on(self) -> None:
        self.memories = [np.zeros(1000), np.zeros(1000)]
        self.channels = [Channel(self, number + 1) for number in range(int(self.model[-1]))]
        super().power_on()

    def apply(self) -> None:
        for channel in self.channels:
            channel.apply()

    @command("DATA:DEFine", Choice(*MEMORIES), Integer(FEWEST_POINTS, MOST_POINTS))
    def define(self, name: str, points: int) -> None:
        self.memories[_memory(name)] = np.zeros(points)
        self.apply()

    @command("DATA[:DATA]", Choice(*MEMORIES), Bytes())
    @command("TRACe[:DATA]", Choice(*MEMORIES), Bytes())
    def store(self, name: str, data: bytes) -> None:
        if len(data) % 2:
            raise Rejected(scpi.INVALID_BLOCK)
        codes = np.frombuffer(data, ">u2")
        if not FEWEST_POINTS <= len(codes) <= MOST_POINTS or codes.max() > HIGHEST_CODE + 1:
            raise Rejected(scpi.OUT_OF_RANGE)
        self.memories[_memory(name)] = codes / HIGHEST_CODE * 2 - 1
        self.apply()

    @command("TRIGger[:SEQuence][:IMMediate]")
    def trigger(self) -> None:
        if self.trigger_source != "EXT":
            raise Rejected(scpi.TRIGGER_IGNORED)
        fire(*self.channels)
