"""Physical constants, and 4H-SiC's laws and junctions as Hamieh gives them."""

import math
from dataclasses import dataclass

from benchctl.models.elements import depletion_charge, exponential
from benchctl.models.netlist import Branch

CHARGE = 1.602176634e-19
BOLTZMANN = 1.380649e-23
AMBIENT = 298.15
SIC_PERMITTIVITY = 8.85e-11
SIC_MOBILITY_EXPONENT = 2.15


def thermal_voltage(temperature: float) -> float:
    return BOLTZMANN * temperature / CHARGE


def band_gap(temperature: float) -> float:
    return 3.26 - 3.3e-4 * temperature


def built_in_voltage(doping: float, temperature: float) -> float:
    return band_gap(temperature) - thermal_voltage(temperature) * math.log(1e27 / doping)


def conductivity(
    doping: float, temperature: float, exponent: float = SIC_MOBILITY_EXPONENT
) -> float:
    mobility = 0.0947 / (1 + math.pow(doping / 1.94e23, 0.61))
    return CHARGE * doping * mobility * math.pow(temperature / 300, -exponent)


def pinch_off_voltage(doping: float, width: float) -> float:
    """The potential that depletes a layer of this width."""
    return CHARGE * doping * width**2 / (2 * SIC_PERMITTIVITY)


@dataclass(frozen=True)
class Junction:
    """An abrupt p+n junction. ``doping`` is the n side's."""

    anode: str
    cathode: str
    area: float
    doping: float
    temperature: float

    def current(self) -> Branch:
        thermal, heat = thermal_voltage(self.temperature), self.temperature / 300
        built_in = built_in_voltage(self.doping, self.temperature)
        intrinsic = 2.48e25 * heat**1.5 * math.exp(-band_gap(self.temperature) / (2 * thermal))
        hole_diffusivity = thermal * 0.007 * heat**-1.94
        hole_lifetime, generation_lifetime = 1e-7, 1e-8
        carriers = CHARGE * self.area * intrinsic
        diffusion = carriers * intrinsic * math.sqrt(hole_diffusivity / hole_lifetime) / self.doping
        depleted = math.sqrt(2 * SIC_PERMITTIVITY * built_in / (CHARGE * self.doping))
        leakage = carriers * depleted / generation_lifetime / built_in + 1e-12
        at_built_in = diffusion * math.exp(built_in / thermal)
        return exponential(self.anode, self.cathode, at_built_in, built_in, thermal, leakage)

    def charge(self) -> Branch:
        built_in = built_in_voltage(self.doping, self.temperature)
        c_zero = self.area * math.sqrt(CHARGE * SIC_PERMITTIVITY * self.doping / (2 * built_in))
        return depletion_charge(self.anode, self.cathode, c_zero, built_in)
