"""Ben Salah's SiC JFET, from its geometry: a lateral channel behind two resistances."""

import math
from typing import Self

from pydantic import Field, model_validator

from benchctl.models.devices import _siced
from benchctl.models.devices._single_channel import gate_and_body, gradual_channel
from benchctl.models.elements import resistor, reversible_channel
from benchctl.models.materials import (
    Junction,
    band_gap,
    built_in_voltage,
    conductivity,
    pinch_off_voltage,
)
from benchctl.models.model import DeviceModel, Doping, Length, Parameters, Voltage
from benchctl.models.netlist import Netlist
from benchctl.models.ratings import Ratings


class BenSalah(Parameters):
    v_breakdown: Voltage = Field(ge=10, le=2e4)
    width: Length = Field(ge=1e-3, le=10)
    lateral_thickness: Length = Field(ge=1e-7, le=1e-5)
    lateral_length: Length = Field(ge=1e-7, le=1e-4)
    vertical_half_width: Length = Field(ge=1e-8, le=1e-4)
    vertical_length: Length = Field(ge=1e-7, le=1e-4)
    drift_thickness: Length = Field(ge=1e-7, le=1e-3)
    drift_length: Length = Field(ge=1e-7, le=1e-3)
    channel_doping: Doping = Field(ge=1e21, le=1e24)
    drift_doping: Doping = Field(ge=1e20, le=1e24)

    @model_validator(mode="after")
    def _is_normally_on(self) -> Self:
        pinch_off = pinch_off_voltage(self.channel_doping, self.lateral_thickness)
        if pinch_off <= band_gap(0):
            raise ValueError(
                f"the channel pinches off at {pinch_off:.3g} V, so it is shut with no bias; "
                "raise lateral_thickness or channel_doping"
            )
        return self

    def netlist(self, temperature: float) -> Netlist:
        channel = conductivity(self.channel_doping, temperature) * self.width
        drift = conductivity(self.drift_doping, temperature) * self.width
        r_lateral = self.lateral_length / (channel * self.lateral_thickness)
        r_vertical = self.vertical_length / (2 * channel * self.vertical_half_width)
        r_drift = self.drift_thickness / (drift * self.drift_length)
        pinch_off = pinch_off_voltage(self.channel_doping, self.lateral_thickness)
        built_in = built_in_voltage(self.channel_doping, temperature)
        # Makes the slope at the origin agree with his on-resistance, which counts r_lateral / 2.
        drain_factor = 2 / (1 - math.sqrt(built_in / pinch_off))
        law = gradual_channel(1 / r_lateral, pinch_off, built_in, drain_factor=drain_factor)
        junctions = [
            ("g", "S", self.lateral_length, self.channel_doping),
            ("g", "d", 2 * self.vertical_half_width, self.channel_doping),
            ("S", "d", self.drift_length, self.drift_doping),
        ]
        return Netlist(
            [
                resistor("D", "d", r_vertical + r_drift),
                reversible_channel("d", "S", "g", law),
                *gate_and_body("d", "S", self.v_breakdown, temperature),
            ],
            [
                Junction(anode, cathode, length * self.width, doping, temperature).charge()
                for anode, cathode, length, doping in junctions
            ],
        )


def _jfet(
    ratings: Ratings,
    v_gs_off: float,
    *,
    width: float,
    lateral: tuple[float, float],
    vertical: tuple[float, float],
    drift: tuple[float, float],
    dopings: tuple[float, float],
) -> DeviceModel:
    parameters = BenSalah(
        v_breakdown=1250,
        width=width,
        lateral_thickness=lateral[0],
        lateral_length=lateral[1],
        vertical_half_width=vertical[0],
        vertical_length=vertical[1],
        drift_thickness=drift[0],
        drift_length=drift[1],
        channel_doping=dopings[0],
        drift_doping=dopings[1],
        max_pulse_energy=25 * width,
    )
    description = f"SiC JFET, {ratings.i_d:g} A, from its geometry (Ben Salah)"
    return DeviceModel(description, "jfet", ratings, v_gs_off, parameters)


PRESETS = {
    "sic_jfet_2a_ben_salah": _jfet(
        _siced.PART_2A,
        v_gs_off=-12,
        width=0.04,
        lateral=(0.57e-6, 4.51e-6),
        vertical=(0.21e-6, 1.81e-6),
        drift=(8.12e-6, 15e-6),
        dopings=(3e22, 1.2e22),
    ),
    "sic_jfet_15a_ben_salah": _jfet(
        _siced.PART_15A,
        v_gs_off=-26,
        width=0.038,
        lateral=(0.76e-6, 5.7e-6),
        vertical=(0.46e-6, 1.05e-6),
        drift=(7.5e-6, 19e-6),
        dopings=(5e22, 1.3e22),
    ),
    "sic_jfet_45a_ben_salah": _jfet(
        _siced.PART_45A,
        v_gs_off=-23,
        width=0.1,
        lateral=(0.59e-6, 5.45e-6),
        vertical=(0.5e-6, 1.82e-6),
        drift=(7.43e-6, 15e-6),
        dopings=(7e22, 1.34e22),
    ),
}
