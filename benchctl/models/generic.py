"""A plain diode and a plain FET, and their values for a part known only by its ratings."""

import math
from typing import Annotated, Self

from pydantic import Field, model_validator

from benchctl.documents.quantities import Unit
from benchctl.models.elements import (
    avalanche,
    exponential,
    resistor,
    reversible_channel,
    square_law,
)
from benchctl.models.materials import AMBIENT, thermal_voltage
from benchctl.models.model import DeviceModel, Factor, Parameters, Resistance, Voltage
from benchctl.models.netlist import Branch, Netlist
from benchctl.models.ratings import Kind, Ratings


class Diode(Parameters):
    """Shockley's junction behind a resistance. ``i_s`` holds at 300 K."""

    i_s: Annotated[float, Unit("A", bare=True)] = Field(ge=1e-60, le=1e-2)
    ideality: Factor = Field(ge=0.5, le=20)
    r_s: Resistance = Field(ge=1e-5, le=1e7)
    v_breakdown: Voltage = Field(ge=1, le=1e5)
    band_gap: Annotated[float, Unit("eV", bare=True)] = Field(gt=0, le=6.5)

    def netlist(self, temperature: float) -> Netlist:
        e_fold = self.ideality * thermal_voltage(temperature)
        heat = temperature / 300
        log_i_s = (
            math.log(self.i_s)
            + 3 / self.ideality * math.log(heat)
            + self.band_gap * (heat - 1) / e_fold
        )
        # So high that the junction is still exponential with kilovolts across r_s.
        anchor = 1e3 / self.r_s
        at = e_fold * (math.log(anchor) - log_i_s)
        return Netlist(
            [
                resistor("D", "j", self.r_s),
                exponential("j", "S", anchor, at, e_fold, leakage=1e-13 / self.r_s),
                _breakdown("S", "j", self.v_breakdown),
            ]
        )


class Fet(Parameters):
    """A square-law channel behind a drift resistance. ``r_on`` holds at ``v_gs_on`` and 25 degC."""

    v_threshold: Voltage = Field(ge=-100, le=100)
    v_gs_on: Voltage = Field(ge=-100, le=100)
    r_on: Resistance = Field(ge=1e-5, le=1e5)
    v_breakdown: Voltage = Field(ge=1, le=1e5)

    @model_validator(mode="after")
    def _turns_on(self) -> Self:
        if self.v_threshold >= self.v_gs_on:
            raise ValueError(f"v_threshold must lie below v_gs_on, which is {self.v_gs_on:g} V")
        return self

    def netlist(self, temperature: float) -> Netlist:
        half = self.r_on / 2 * (temperature / AMBIENT) ** 1.5
        beta = 1 / (2 * half * (self.v_gs_on - self.v_threshold))
        return Netlist(
            [
                resistor("D", "d", half),
                reversible_channel("d", "S", "G", square_law(self.v_threshold, beta)),
                resistor("G", "S", 1e11),
                *body_diode("d", self.v_breakdown, temperature),
            ]
        )


def body_diode(drain: str, v_breakdown: float, temperature: float) -> list[Branch]:
    """For a model that describes only its channel: a knee, a leak and a breakdown."""
    knee = 2.7 - 2e-3 * (temperature - AMBIENT)
    return [
        exponential("S", drain, 1.0, knee, 2 * thermal_voltage(temperature), leakage=1e-9),
        _breakdown(drain, "S", v_breakdown),
    ]


def _breakdown(cathode: str, anode: str, v_breakdown: float) -> Branch:
    return avalanche(cathode, anode, v_breakdown, e_fold=v_breakdown / 125)


def generic(kind: Kind, ratings: Ratings, v_gs_off: float | None) -> DeviceModel:
    """The twin of a part that we have no model for. No level within its ratings destroys it."""
    voltage = ratings.v_ds or ratings.v_reverse or 100.0
    current = ratings.i_d or ratings.i_forward or 1.0
    pulsed = max(ratings.i_d_pulsed or ratings.i_forward_pulsed or current, current)
    # Ratings say nothing of a safe operating area, so it takes full voltage and current at once.
    most_volts = max(voltage, 10.0)
    r_thermal = 50 / (most_volts * current)
    shared = {
        "r_thermal": r_thermal,
        "c_thermal": 0.5 / r_thermal,
        "max_pulse_energy": most_volts * pulsed * 0.1,
        "v_breakdown": _within(1.2 * voltage, 1, 1e5),
    }
    parameters: Parameters
    if kind == "diode":
        i_s, r_s = _within(1e-12 * current, 1e-20, 1e-6), _within(0.5 / current, 1e-5, 1e7)
        parameters = Diode(i_s=i_s, ideality=1.3, r_s=r_s, band_gap=1.12, **shared)
    else:
        lowest, highest = ratings.v_gs or (-20.0, 20.0)
        if kind == "jfet":
            v_gs_off = lowest if v_gs_off is None else v_gs_off
            v_gs_on, v_threshold = 0.0, _within(0.7 * v_gs_off, -100, -0.1)
        else:
            v_gs_off = 0.0 if v_gs_off is None else v_gs_off
            v_gs_on = _within(0.75 * highest, 0.1, 100)
            v_threshold = v_gs_on / 4
        # Low enough for the channel to saturate above the pulsed rating.
        drop = min(2.0, (v_gs_on - v_threshold) / 2 * current / pulsed)
        r_on = _within(drop / current, 1e-5, 1e5)
        parameters = Fet(v_threshold=v_threshold, v_gs_on=v_gs_on, r_on=r_on, **shared)
    return DeviceModel(f"Generic {kind}, from its ratings", kind, ratings, v_gs_off, parameters)


def _within(value: float, lowest: float, highest: float) -> float:
    return min(max(value, lowest), highest)
