"""Silicon's laws against doping and temperature, as De Maglie gives them."""

import math
from dataclasses import dataclass

from benchctl.models.materials import thermal_voltage

PERMITTIVITY = 1.036e-10
OXIDE_PERMITTIVITY = 3.453e-11

# A value at 300 K, and the power of the temperature that it follows.
_Scaled = tuple[float, float]


@dataclass(frozen=True)
class Carrier:
    """The pairs are for donors and for acceptors."""

    lattice_mobility: _Scaled
    exponent_drift: float
    floors: tuple[_Scaled, _Scaled]
    dips: tuple[_Scaled, _Scaled]
    knees: tuple[_Scaled, _Scaled]
    dip_dopings: tuple[_Scaled, _Scaled]
    steepness: tuple[float, float]
    top_speed: _Scaled

    def mobility(self, doping: float, temperature: float, *, p_type: bool = False) -> float:
        heat = temperature / 300
        lattice, floor, dip, knee, dip_doping = (
            value * math.pow(heat, power)
            for value, power in (
                self.lattice_mobility,
                *(pair[p_type] for pair in (self.floors, self.dips, self.knees, self.dip_dopings)),
            )
        )
        lattice *= math.pow(heat, self.exponent_drift * heat)
        scattered = (lattice - floor) / (1 + math.pow(doping / knee, self.steepness[p_type]))
        return floor + scattered - dip / (1 + (dip_doping / doping) ** 2)

    def saturation_velocity(self, temperature: float) -> float:
        return self.top_speed[0] * math.pow(temperature / 300, self.top_speed[1])


ELECTRONS = Carrier(
    lattice_mobility=(0.1441, -2.45),
    exponent_drift=0.07,
    floors=((55e-4, -0.6), (132e-4, -1.3)),
    dips=((42.4e-4, -0.5), (73.5e-4, -1.25)),
    knees=((8.9e22, 3.65), (1.22e23, 2.65)),
    dip_dopings=((2.9e26, 0), (7e26, 0)),
    steepness=(0.68, 0.72),
    top_speed=(1e5, -0.87),
)
HOLES = Carrier(
    lattice_mobility=(0.04705, -2.16),
    exponent_drift=0,
    floors=((90e-4, -1.3), (44e-4, -0.7)),
    dips=((28.2e-4, -2), (28.2e-4, -0.8)),
    knees=((1.3e24, 2.22), (2.45e23, 3.1)),
    dip_dopings=((1.1e24, 6.2), (6.1e26, 0)),
    steepness=(0.77, 0.719),
    top_speed=(8.37e4, -0.52),
)


def intrinsic_density(temperature: float) -> float:
    return 3.1e22 * math.pow(temperature, 1.5) * math.exp(-0.603 / thermal_voltage(temperature))


def lifetime(at_300_k: float, temperature: float) -> float:
    return at_300_k * math.pow(temperature / 300, 1.77)


def emitter_recombination(
    doping: float, depth: float, temperature: float, *, p_type: bool
) -> float:
    """In m^4/s: a thin emitter takes this times the square of the plasma's density beside it."""
    minority, knee, power = (ELECTRONS, 3.7e24, 0.604) if p_type else (HOLES, 6.9e24, 0.616)
    diffusivity = thermal_voltage(300) * minority.mobility(doping, 300, p_type=p_type)
    gap_narrowing = math.pow(1 + math.pow(doping / knee, power), 300 / temperature)
    return diffusivity * gap_narrowing / (doping * depth)


def breakdown_voltage(doping: float, stopped_at: float = math.inf) -> float:
    """Of an abrupt junction. A buffer may stop its field at a depth."""
    free = 5.34e13 * math.pow(doping / 1e6, -0.75)
    punched = min(5.27e13 * math.pow(stopped_at / 2.63e8, 6 / 7), free)
    return 2 * math.sqrt(free * punched) - punched
