"""The Shichman-Hodges JFET, as in SPICE: a square law that does not depend on temperature."""

from typing import Annotated

from pydantic import Field

from benchctl.documents.quantities import Unit
from benchctl.models.devices import _siced
from benchctl.models.devices._single_channel import gate_and_body
from benchctl.models.elements import depletion_charge, resistor, reversible_channel, square_law
from benchctl.models.model import Capacitance, DeviceModel, Factor, Parameters, Resistance, Voltage
from benchctl.models.netlist import Netlist


class ShichmanHodges(Parameters):
    v_threshold: Voltage = Field(ge=-35, le=-0.1)
    v_breakdown: Voltage = Field(ge=10, le=2e4)
    beta: Annotated[float, Unit("A/V^2", bare=True)] = Field(ge=1e-6, le=100)
    modulation: Annotated[float, Unit("1/V", bare=True)] = Field(default=0.0, ge=0, le=1)
    r_drain: Resistance = Field(default=0.0, ge=0, le=1e3)
    r_source: Resistance = Field(default=0.0, ge=0, le=1e3)
    c_gs_zero: Capacitance = Field(ge=0, le=1e-6)
    c_gd_zero: Capacitance = Field(ge=0, le=1e-6)
    v_built_in: Voltage = Field(default=2.9, ge=0.1, le=6)
    grading: Factor = Field(default=0.5, gt=0, lt=1)
    linear_from: Factor = Field(default=0.5, ge=0, lt=1)

    def netlist(self, temperature: float) -> Netlist:
        drain, source = "d" if self.r_drain else "D", "s" if self.r_source else "S"
        access = [("D", drain, self.r_drain), (source, "S", self.r_source)]
        law = square_law(self.v_threshold, self.beta, self.modulation)
        currents = [
            *(resistor(first, second, ohms) for first, second, ohms in access if ohms),
            reversible_channel(drain, source, "g", law),
            *gate_and_body(drain, source, self.v_breakdown, temperature),
        ]
        charges = [
            depletion_charge("g", node, c_zero, self.v_built_in, self.grading, self.linear_from)
            for node, c_zero in ((source, self.c_gs_zero), (drain, self.c_gd_zero))
        ]
        return Netlist(currents, charges)


PRESETS = {
    "sic_jfet_lot_a_shichman_hodges": DeviceModel(
        "SiC JFET, lot A, as a square law (Shichman-Hodges)",
        "jfet",
        _siced.LOT_A,
        -26,
        ShichmanHodges(
            v_threshold=-22,
            v_breakdown=1250,
            beta=0.1467,
            c_gs_zero=1.5e-9,
            c_gd_zero=250e-12,
            max_pulse_energy=3,
        ),
    )
}
