"""The parameters that the switching steps share."""

from dataclasses import dataclass, replace
from typing import Annotated

from benchctl.analysis.switching import Thresholds
from benchctl.bench.capabilities.oscilloscope import Span
from benchctl.recipe.parameter import Parameter
from benchctl.recipe.sweep import Sweep

BusVoltages = Annotated[Sweep, Parameter("V", "The bus voltages", "positive", drives="bus")]
OnLevel = Annotated[float, Parameter("V", "The switch's gate while on", drives="gate_on")]
OffLevel = Annotated[float, Parameter("V", "The switch's gate while off", drives="gate")]
Skew = Annotated[float | None, Parameter("s", "How late the device's voltage probe is, if known")]

USUAL = Thresholds()


@dataclass(frozen=True, kw_only=True)
class Shots:
    v_bus: BusVoltages
    v_gs_on: OnLevel
    v_gs_off: OffLevel
    max_sag: Annotated[float, Parameter("", "Of the bus, in the first pulse", "positive")] = 0.05
    skew: Skew = None

    @property
    def rails(self) -> Span:
        return Span(self.v_gs_off, self.v_gs_on)


@dataclass(frozen=True, kw_only=True)
class DoubleShots(Shots):
    i_load: Annotated[Sweep, Parameter("A", "At the end of the first pulse", "positive")]
    pause: Annotated[float | None, Parameter("s", "Between the pulses", "positive")] = None
    second_pulse: Annotated[float | None, Parameter("s", "Its length", "positive")] = None


@dataclass(frozen=True)
class Convention:
    low: Annotated[float, Parameter("", "The lower threshold of times and slopes", "positive")] = (
        USUAL.low
    )
    high: Annotated[float, Parameter("", "The upper threshold of times and slopes", "positive")] = (
        USUAL.high
    )
    energy_start: Annotated[
        float, Parameter("", "Where an energy's integral starts", "positive")
    ] = USUAL.energy_start
    energy_end: Annotated[
        float | None, Parameter("", "Where an energy's integral ends", "positive")
    ] = None
    timed_on: Annotated[
        str | None, Parameter("", "What the times are taken on", choices=("v_switch", "i_switch"))
    ] = None
    energy_from_gate: Annotated[
        bool | None, Parameter("", "The energies start on the gate's edge")
    ] = None

    def over(self, usual: Thresholds) -> Thresholds:
        """What the recipe leaves open stays as is usual for the kind of switch."""
        return replace(usual, **{name: own for name, own in vars(self).items() if own is not None})
