"""Keysight 33500B waveform generators, with arbitrary waveforms."""

import re
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

import numpy as np

from benchctl.models.netlist import Array

from .. import scpi_data as scpi
from ..generator import LOAD, MOST_VOLTS, SHAPES, SOURCE, VOLTS, GeneratorChannel, evenly, fire
from ..instrument import Rejected
from ..scpi import ScpiInstrument
from ..scpi_commands import Setting, command
from ..scpi_data import Boolean, Bytes, Choice, Data, Number, Several
from ..signals import Pattern

FEWEST_POINTS, MOST_POINTS, LONGEST_LIST = 8, 1_000_000, 65_536
FASTEST, FASTEST_UNFILTERED = 250e6, 62.5e6
FULL_SCALE = 32767
ALREADY_EXISTS = 786
BUILT_IN = {"EXP_RISE": 1 - 2 * np.exp(-np.linspace(0, 5, 250))}


class Name(Data[str]):
    def parse(self, text: str, owner: Any) -> str:
        if not (name := re.fullmatch(r"""(["']?)([A-Za-z]\w{0,11})\1""", text)):
            raise Rejected(scpi.ILLEGAL_VALUE)
        return name[2].upper()


class Points(Data[Array]):
    """A list or a block, as shares of ``full_scale``."""

    def __init__(self, full_scale: int, binary: str) -> None:
        self._full_scale, self._binary = full_scale, binary

    def take(self, arguments: list[str], owner: Any) -> Array:
        if arguments and arguments[0].startswith("#"):
            data = Bytes().take(arguments, owner)
            if len(data) % np.dtype(self._binary).itemsize:
                raise Rejected(scpi.INVALID_BLOCK)
            order = ">" if owner.unit.byte_order == "NORM" else "<"
            points = np.frombuffer(data, order + self._binary).astype(float)
        else:
            point = Number(-self._full_scale, self._full_scale)
            points = np.array(Several(point, LONGEST_LIST).take(arguments, owner))
        fits = FEWEST_POINTS <= len(points) <= MOST_POINTS
        if not (fits and (np.abs(points) <= self._full_scale).all()):
            raise Rejected(scpi.OUT_OF_RANGE)
        return np.asarray(np.round(points / self._full_scale * FULL_SCALE) / FULL_SCALE)


class Channel(GeneratorChannel):
    RESET_LEVEL = 0.1

    function = Setting(
        f"{SOURCE}FUNCtion", Choice("SINusoid", "SQUare", "RAMP", "PULSe", "DC", "ARBitrary")
    )
    frequency = Setting(f"{SOURCE}FREQuency", Number(1e-6, 30e6, "HZ", reset=1e3))
    sample_rate = Setting(f"{SOURCE}FUNCtion:ARBitrary:SRATe", Number(1e-6, FASTEST, "HZ", 40e3))
    filter = Setting(f"{SOURCE}FUNCtion:ARBitrary:FILTer", Choice("STEP", "NORMal", "OFF"))
    clamped = Setting(f"{SOURCE}VOLTage:LIMit:STATe", Boolean())
    phase = Setting(f"{SOURCE}BURSt:PHASe", Number(-360, 360, "DEG", reset=0))
    trigger_source = Setting("TRIGger#:SOURce", Choice("IMMediate", "EXTernal", "TIMer", "BUS"))

    def reset(self) -> None:
        super().reset()
        self.limits = {"HIGH": MOST_VOLTS, "LOW": -MOST_VOLTS}
        self.waveforms, (self.selected,) = dict(BUILT_IN), BUILT_IN

    @command("OUTPut#:LOAD", LOAD)
    def set_load(self, ohms: float | str) -> None:
        if self.clamped:
            raise Rejected(scpi.SETTINGS_CONFLICT)
        super().set_load(ohms)

    @command("OUTPut#:LOAD?")
    def get_load(self) -> float:
        return self.load

    @command(f"{SOURCE}VOLTage:LIMit:{{HIGH|LOW}}", VOLTS)
    def set_limit(self, which: str, volts: float) -> None:
        self.change(limits={**self.limits, which: volts / self.share})

    @command(f"{SOURCE}VOLTage:LIMit:{{HIGH|LOW}}?")
    def get_limit(self, which: str) -> float:
        return self.limits[which] * self.share

    @command(f"{SOURCE}DATA:VOLatile:CLEar")
    def clear_waveforms(self) -> None:
        self.change(waveforms=dict(BUILT_IN), selected=next(iter(BUILT_IN)))

    @command(f"{SOURCE}DATA:ARBitrary", Name(), Points(1, "f4"))
    @command(f"{SOURCE}DATA:ARBitrary:DAC", Name(), Points(FULL_SCALE, "i2"))
    def store(self, name: str, points: Array) -> None:
        if name in self.waveforms:
            raise Rejected(ALREADY_EXISTS)
        self.waveforms[name] = points

    @command(f"{SOURCE}FUNCtion:ARBitrary", Name())
    def select(self, name: str) -> None:
        if name not in self.waveforms:
            raise Rejected(scpi.ILLEGAL_VALUE)
        self.change(selected=name)

    @command(f"{SOURCE}FUNCtion:ARBitrary?")
    def get_selected(self) -> str:
        return scpi.quoted(self.selected)

    @command("TRIGger#")
    def trigger(self) -> None:
        fire(self)

    @property
    def triggers_itself(self) -> bool:
        return self.trigger_source in ("IMM", "TIM")

    def cycle(self) -> Pattern:
        if self.function == "ARB":
            shape = self.waveforms[self.selected]
            period = len(shape) / self.sample_rate
        else:
            shape, period = SHAPES[self.function], 1 / self.frequency
        return evenly(np.roll(shape, -round(self.phase / 360 * len(shape))), period)

    def open_circuit(self, shape: Array) -> Array:
        volts = super().open_circuit(shape)
        return volts.clip(self.limits["LOW"], self.limits["HIGH"]) if self.clamped else volts

    def apply(self) -> None:
        if self.filter == "OFF" and self.sample_rate > FASTEST_UNFILTERED:
            self.sample_rate = FASTEST_UNFILTERED
            self.unit.report(scpi.SETTINGS_CONFLICT)
        super().apply()


class Keysight33500B(ScpiInstrument):
    MODELS = ("33522B", "33521B")
    IDENTITY = "Agilent Technologies,{model},MY00000000,4.00-1.19-2.00-58-00"
    NUMBER_FORMAT = "+.15E"
    VARIANTS: ClassVar = {
        "unsigned_integers": {"INTEGER_FORMAT": "d"},
        "keysight_identity": {"IDENTITY": IDENTITY.replace("Agilent", "Keysight")},
    }
    OWN_ERRORS: ClassVar[Mapping[int, tuple[int, str]]] = {
        ALREADY_EXISTS: (ALREADY_EXISTS, "Specified arb waveform already exists")
    }

    channels: Sequence[Channel]
    byte_order = Setting("FORMat:BORDer", Choice("NORMal", "SWAPped"))

    def power_on(self) -> None:
        count = 2 if self.model == "33522B" else 1
        self.channels = [Channel(self, number + 1) for number in range(count)]
        super().power_on()

    def trigger(self) -> None:
        listening = [channel for channel in self.channels if channel.trigger_source == "BUS"]
        if not listening:
            raise Rejected(scpi.TRIGGER_IGNORED)
        fire(*listening)
