"""Mousa's SiC JFET: one channel with three fitted factors, behind a resistance that grows."""

import math
from typing import Annotated

import numpy as np
from pydantic import Field

from benchctl.documents.quantities import Unit
from benchctl.models.devices import _siced
from benchctl.models.devices._single_channel import gate_and_body, gradual_channel
from benchctl.models.elements import depletion_charge, reversible_channel
from benchctl.models.materials import AMBIENT, SIC_MOBILITY_EXPONENT, built_in_voltage
from benchctl.models.model import Capacitance, DeviceModel, Factor, Parameters, Resistance, Voltage
from benchctl.models.netlist import Branch, Netlist, Values

_DOPING = 2e22
_HOT = 498.15


class Mousa(Parameters):
    """The three factors are 1 at 25 degC and go linearly to the values given for 225 degC."""

    v_pinch_off: Voltage = Field(ge=4, le=100)
    v_breakdown: Voltage = Field(ge=10, le=2e4)
    conductance: Annotated[float, Unit("S", bare=True)] = Field(ge=1e-3, le=1e3)
    r_vertical: Resistance = Field(ge=1e-4, le=1e3)
    v_pinch_off_vertical: Voltage = Field(ge=1, le=1e3)
    pinch_off_factor: Factor = Field(ge=0.75, le=2)
    gate_factor: Factor = Field(ge=0.75, le=2)
    drain_factor: Factor = Field(ge=0.75, le=2)
    c_gs_zero: Capacitance = Field(ge=0, le=1e-6)
    c_gd_zero: Capacitance = Field(ge=0, le=1e-6)
    c_ds_zero: Capacitance = Field(ge=0, le=1e-6)

    def netlist(self, temperature: float) -> Netlist:
        def factor(hot: float) -> float:
            return 1 + (hot - 1) * (temperature - AMBIENT) / (_HOT - AMBIENT)

        slowing = math.pow(temperature / AMBIENT, SIC_MOBILITY_EXPONENT)
        built_in = built_in_voltage(_DOPING, temperature)
        law = gradual_channel(
            self.conductance / slowing,
            self.v_pinch_off * factor(self.pinch_off_factor),
            built_in,
            factor(self.gate_factor),
            factor(self.drain_factor),
        )
        return Netlist(
            [
                _vertical_channel(self.r_vertical * slowing, self.v_pinch_off_vertical),
                reversible_channel("d", "S", "g", law),
                *gate_and_body("d", "S", self.v_breakdown, temperature),
            ],
            [
                depletion_charge("g", "S", self.c_gs_zero, built_in),
                depletion_charge("g", "d", self.c_gd_zero, built_in),
                depletion_charge("S", "d", self.c_ds_zero, built_in),
            ],
        )


def _vertical_channel(resistance: float, pinch_off: float) -> Branch:
    """A resistance that doubles as the drain voltage, of either sign, passes ``pinch_off``."""

    def law(v: Values, v_source: Values) -> tuple[Values, Values, Values]:
        v_ds = v - v_source
        growth = np.tanh(abs(v_ds) / pinch_off)
        conductance = 1 / (resistance * (1 + growth))
        by_v_ds = -v * conductance * (1 - growth) * np.sign(v_ds) / pinch_off
        return conductance * v, conductance + by_v_ds, -by_v_ds

    return Branch(("D", "d", "S"), law)


PRESETS = {
    "sic_jfet_1200v_15a_mousa": DeviceModel(
        "SiC JFET, 1200 V, 15 A (Mousa)",
        "jfet",
        _siced.PART_15A,
        -23,
        Mousa(
            v_pinch_off=21.88,
            v_breakdown=1200,
            conductance=8.223,
            r_vertical=0.00908,
            v_pinch_off_vertical=17,
            pinch_off_factor=1.502,
            gate_factor=1.591,
            drain_factor=0.893,
            c_gs_zero=170e-12,
            c_gd_zero=90e-12,
            c_ds_zero=290e-12,
            max_pulse_energy=1,
        ),
    )
}
