"""What the channels of waveform generators have in common: levels, a load setting and bursts."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from benchctl.bench.port import Port
from benchctl.models.model import Drive
from benchctl.models.netlist import Array

from .ieee488 import INFINITY
from .outputs import Output
from .scpi import ScpiInstrument
from .scpi_commands import Controls, Setting, command
from .scpi_data import OUT_OF_RANGE, SETTINGS_CONFLICT, Boolean, Choice, Either, Number
from .signals import Pattern

SOURCE = "[SOURce#:]"
LEVEL = f"{SOURCE}VOLTage[:LEVel][:IMMediate]:{{HIGH|LOW}}"
SOURCE_RESISTANCE = 50.0
MOST_VOLTS, LEAST_SWING = 10.0, 2e-3  # open-circuit
LONGEST_BURST = 16  # cycles; a longer one is as good as endless
LOAD = Either(Choice("INFinity"), Number(1, 10e3, "OHM", reset=50))
_TURN = np.arange(200) / 200
SHAPES = {
    "SIN": np.sin(2 * np.pi * _TURN),
    "SQU": np.where(_TURN < 0.5, -1.0, 1.0),
    "PULS": np.where(_TURN < 0.9, -1.0, 1.0),
    "RAMP": 2 * _TURN - 1,
    "DC": np.zeros(1),
}


class _Level(Number):
    """Any number is taken, to be adjusted. MIN and MAX are what the output can reach."""

    def parse(self, text: str, owner: Any) -> float:
        volts = super().parse(text, owner)
        return math.copysign(MOST_VOLTS * owner.share, volts) if abs(volts) == INFINITY else volts


VOLTS = _Level(-INFINITY, INFINITY, "V", reset=0)


class GeneratorChannel(Controls):
    """A subclass gives ``cycle`` and ``triggers_itself``, and the command that sets the load."""

    RESET_LEVEL: float  # open-circuit, either side of zero

    on = Setting("OUTPut#[:STATe]", Boolean())
    bursts = Setting(f"{SOURCE}BURSt:STATe", Boolean())
    burst_mode = Setting(f"{SOURCE}BURSt:MODE", Choice("TRIGgered", "GATed"))

    def __init__(self, unit: ScpiInstrument, number: int) -> None:
        self.unit = unit
        self._output = unit.wiring.add_output(
            Port(unit.name, number), MOST_VOLTS / SOURCE_RESISTANCE
        )

    @property
    def stuck_on(self) -> bool:  # type: ignore[override]
        return self.unit.stuck_on

    def cycle(self) -> Pattern:
        """One period, from -1 for the low level to 1 for the high."""
        raise NotImplementedError

    @property
    def triggers_itself(self) -> bool:
        raise NotImplementedError

    def reset(self) -> None:
        super().reset()
        self.load, self.cycles = SOURCE_RESISTANCE, 1.0
        self.levels = {"HIGH": self.RESET_LEVEL, "LOW": -self.RESET_LEVEL}  # open-circuit
        self._endless = False

    @property
    def share(self) -> float:
        """Of the open-circuit voltage, what the load that it was told of would get."""
        return 1 / (1 + SOURCE_RESISTANCE / self.load)

    def set_load(self, ohms: float | str) -> None:
        self.change(load=math.inf if isinstance(ohms, str) else ohms)

    @command(LEVEL, VOLTS)
    def set_level(self, which: str, volts: float) -> None:
        """A level that cannot be is adjusted and applied, with an error."""
        sign, other = (1, "LOW") if which == "HIGH" else (-1, "HIGH")
        wanted = sign * volts / self.share
        level = min(max(wanted, LEAST_SWING - MOST_VOLTS), MOST_VOLTS)
        opposite = min(sign * self.levels[other], level - LEAST_SWING)
        if not math.isclose(level, wanted):
            self.unit.report(OUT_OF_RANGE)
        elif opposite != sign * self.levels[other]:
            self.unit.report(SETTINGS_CONFLICT)
        self.change(levels={which: sign * level, other: sign * opposite})

    @command(f"{LEVEL}?")
    def get_level(self, which: str) -> float:
        return self.levels[which] * self.share

    @command(f"{SOURCE}BURSt:NCYCles", Either(Choice("INFinity"), Number(1, 1e8)))
    def set_cycles(self, count: float | str) -> None:
        self.change(cycles=math.inf if isinstance(count, str) else float(round(count)))

    @command(f"{SOURCE}BURSt:NCYCles?")
    def get_cycles(self) -> float:
        return self.cycles

    def open_circuit(self, shape: Array) -> Array:
        return np.interp(shape, (-1, 1), (self.levels["LOW"], self.levels["HIGH"]))

    def apply(self) -> None:
        self._endless &= self.on and self.bursts
        pattern = drive = None
        if self.on:
            cycle = self.cycle()
            repeats = self.burst_mode == "TRIG" and self.triggers_itself
            pattern = replace(
                cycle,
                volts=self.open_circuit(cycle.volts),
                cycles=int(min(self.cycles, LONGEST_BURST)),
                runs_freely=not self.bursts or repeats or self._endless,
            )
            drive = Drive(float(pattern.volts[0]), SOURCE_RESISTANCE)
        self.unit.wiring.play(self._output, drive, pattern)

    def take_trigger(self) -> Output | None:
        """Its output, if the trigger starts a burst that will end."""
        pattern = self._output.pattern
        if not pattern or pattern.runs_freely or self.burst_mode != "TRIG":
            return None
        if self.cycles > LONGEST_BURST:
            self._endless = True
            self.apply()
            return None
        return self._output


def fire(*channels: GeneratorChannel) -> None:
    """One trigger starts these channels of a generator together."""
    unit, outputs = channels[0].unit, [own for each in channels if (own := each.take_trigger())]
    if outputs:
        unit.wiring.fire(*outputs)
        unit.take(max(own.pattern.period * own.pattern.cycles for own in outputs if own.pattern))


def evenly(shape: Array, period: float) -> Pattern:
    return Pattern(np.arange(len(shape)) * period / len(shape), shape, period)
