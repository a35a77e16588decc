"""An input of a Tektronix oscilloscope, and the record that it makes."""

from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from ..ieee488 import INFINITY
from ..scpi_commands import Controls, Setting, command
from ..scpi_data import Boolean, Choice, Either, Number, Text, quoted
from ..signals import Trace
from ._mso_dpo_language import Keyword

CODES_PER_DIVISION = 6400  # at two bytes
BANDWIDTHS = (20e6, 250e6, 1e9)
DESKEW_STEP = 40e-12
_CHUNK = 1 << 15  # small enough to stay in the processor's cache


@dataclass(frozen=True)
class Record:
    """``trace`` is in the channel's units, with the trigger at time zero.

    Point ``trigger_index`` is taken ``remainder`` after the trigger. The codes are only worked
    out when somebody asks for them.
    """

    trace: Trace
    length: int
    interval: float
    trigger_index: int
    remainder: float
    scale: float
    offset: float
    position: float
    bits: int
    noise: float  # divisions, rms
    seed: int

    @cached_property
    def codes(self) -> NDArray[np.int16]:
        step, rail = 1 << (16 - self.bits), 1 << (self.bits - 1)
        per_division = CODES_PER_DIVISION / step
        levels = ((self.trace.values - self.offset) / self.scale + self.position) * per_division
        points = (self.trace.time - self.remainder) / self.interval + self.trigger_index
        # Each chunk takes a random stretch of one pool: drawing every point would double the cost.
        random = np.random.default_rng(self.seed)
        pool = random.normal(0, self.noise * per_division, 4 * min(self.length, _CHUNK))
        codes = np.empty(self.length, np.int16)
        for start in range(0, self.length, _CHUNK):
            count = min(_CHUNK, self.length - start)
            chunk = np.interp(np.arange(start, start + count, dtype=float), points, levels)
            chunk += pool[random.integers(len(pool) - count) :][:count]
            codes[start : start + count] = np.rint(chunk, out=chunk).clip(-rail, rail - 1, chunk)
        codes *= step
        return codes

    @property
    def clipped(self) -> bool:
        top = 2**15 - (1 << (16 - self.bits))
        return bool(self.codes.min() == -(2**15) or self.codes.max() == top)


def _in_units(least: float, most: float, reset: float) -> Number:
    """Given in volts at the input. The probe factor scales them."""
    return Number(
        lambda channel: least * channel.factor,
        lambda channel: most * channel.factor,
        reset=reset,
        clamps=True,
    )


class Scope(Protocol):
    deskew_advances: bool

    def check_inputs(self) -> None: ...
    def refresh(self) -> None: ...


class Channel(Controls):
    BITS: int
    NOISE: float

    shown = Setting("SELect:CH#", Boolean())
    scale = Setting("CH#:SCAle", _in_units(1e-3, 10, reset=0.1))
    offset = Setting("CH#:OFFSet", _in_units(-100, 100, reset=0))
    level = Setting("TRIGger:A:LEVel:CH#", _in_units(-100, 100, reset=0))
    position = Setting("CH#:POSition", Number(-5, 5, reset=0, clamps=True))
    coupling = Setting("CH#:COUPling", Keyword("DC", "AC"))
    termination = Setting("CH#:TERmination", Number(50, 1e6, reset=1e6, clamps=True))
    deskew: Setting[float]

    def __init__(self, scope: Scope, number: int) -> None:
        self.scope, self.number = scope, number
        self.record: Record | None = None

    def reset(self) -> None:
        self.factor, self.bandwidth, self.units = 1.0, BANDWIDTHS[-1], "V"
        super().reset()
        self.shown = self.number == 1

    def apply(self) -> None:
        self.termination = 50.0 if self.termination < 1e3 else 1e6
        self.deskew = round(self.deskew / DESKEW_STEP) * DESKEW_STEP
        self.scope.check_inputs()

    @command("CH#:BANdwidth", Either(Choice("FULl"), Number(0, INFINITY, "HZ")))
    def set_bandwidth(self, hertz: float | str) -> None:
        wanted = INFINITY if isinstance(hertz, str) else hertz
        self.bandwidth = min(BANDWIDTHS, key=lambda each: abs(each - min(wanted, BANDWIDTHS[-1])))

    @command("CH#:BANdwidth?")
    def get_bandwidth(self) -> float:
        return self.bandwidth

    def set_factor(self, factor: float) -> None:
        """The input's own range stays, so every setting in the channel's units follows."""
        ratio = factor / self.factor
        self.change(
            factor=factor,
            scale=self.scale * ratio,
            offset=self.offset * ratio,
            level=self.level * ratio,
        )

    def conditioned(self, volts: Trace) -> Trace:
        """What reaches the trigger and the digitiser, in the channel's units."""
        blocked = volts.values[0] if self.coupling == "AC" else 0.0
        trace = volts.scaled(self.factor, -blocked * self.factor).low_pass(self.bandwidth)
        return trace.delayed(-self.deskew if self.scope.deskew_advances else self.deskew)


class Channel4000(Channel):
    BITS, NOISE = 8, 0.02

    deskew = Setting("CH#:DESKew", Number(-100e-9, 100e-9, "S", reset=0, clamps=True))

    @command("CH#:PRObe:GAIN", Number(1e-10, 1e10, reset=1, clamps=True))
    def set_gain(self, gain: float) -> None:
        self.set_factor(1 / gain)

    @command("CH#:PRObe:GAIN?")
    def get_gain(self) -> float:
        return 1 / self.factor

    @command("CH#:YUNits", Text())
    def set_units(self, units: str) -> None:
        self.units = units

    @command("CH#:YUNits?")
    def get_units(self) -> str:
        return quoted(self.units)


class Channel456(Channel):
    BITS, NOISE = 12, 0.008

    deskew = Setting("CH#:DESKew", Number(-125e-9, 125e-9, "S", reset=0, clamps=True))
    has_other_units = Setting("CH#:PROBEFunc:EXTUnits:STATE", Boolean())

    def reset(self) -> None:
        super().reset()
        self.other_units = "A"

    def apply(self) -> None:
        self.units = self.other_units if self.has_other_units else "V"
        super().apply()

    @command("DISplay:GLObal:CH#:STATE", Boolean())
    def show(self, shown: bool) -> None:
        self.change(shown=shown)

    @command("DISplay:GLObal:CH#:STATE?")
    def is_shown(self) -> bool:
        return self.shown

    @command("CH#:PROBEFunc:EXTAtten", Number(1e-10, 1e10, reset=1, clamps=True))
    def set_factor(self, factor: float) -> None:
        super().set_factor(factor)

    @command("CH#:PROBEFunc:EXTAtten?")
    def get_factor(self) -> float:
        return self.factor

    @command("CH#:PRObe:GAIN?")
    def get_gain(self) -> float:
        """No probe announces itself."""
        return 1.0

    @command("CH#:PROBEFunc:EXTUnits", Text())
    def set_units(self, units: str) -> None:
        self.change(other_units=units)

    @command("CH#:PROBEFunc:EXTUnits?")
    def get_units(self) -> str:
        return quoted(self.other_units)

    @command("CH#:CLIPping?")
    def is_clipping(self) -> bool:
        self.scope.refresh()
        return bool(self.record and self.record.clipped)
