"""A lightly doped silicon base: its depleted ends, and the plasma that is stored between them.

The plasma is a cosine series over its own moving width, after De Maglie. Each term is a charge,
and the first is all that is stored.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from benchctl.models import silicon
from benchctl.models.materials import CHARGE, thermal_voltage
from benchctl.models.netlist import Array, Values

_BUILT_IN = 0.7
_DEEPEST_DEPLETION = 0.98  # of the base
_DRAWN_TERMS = 400


def softplus(x: Values, width: float) -> Values:
    """``max(x, 0)``, with its corner rounded."""
    return width * np.logaddexp(0.0, x / width)


class Depletion(NamedTuple):
    depth: Values
    depth_per_volt: Values
    capacitance: Values
    transit_resistance: Values  # of the holes that cross it


class Response(NamedTuple):
    """How the plasma answers the densities at its two edges, in which it is linear."""

    near: Values
    far: Values
    at_anode: Values
    at_cathode: Values
    charge: Values
    charge_per_density: Values

    def diffusion(self, p_anode: Values, p_cathode: Values) -> tuple[Values, Values]:
        """The currents towards the cathode at the two edges."""
        return (
            self.at_anode + self.near * p_anode - self.far * p_cathode,
            self.at_cathode + self.far * p_anode - self.near * p_cathode,
        )


class Base:
    """At one temperature. An array of terms has a row for each, and a column for each point."""

    def __init__(
        self,
        area: float,
        width: float,
        doping: float,
        lifetime: float,
        harmonics: int,
        temperature: float,
    ) -> None:
        self.area, self.width, self.doping, self.temperature = area, width, doping, temperature
        self.lifetime = silicon.lifetime(lifetime, temperature)
        self.thermal = thermal_voltage(temperature)
        self.electron_mobility = silicon.ELECTRONS.mobility(doping, temperature)
        self.hole_mobility = silicon.HOLES.mobility(doping, temperature)
        self.hole_share = self.hole_mobility / (self.electron_mobility + self.hole_mobility)
        self.diffusivity = 2 * self.thermal * self.electron_mobility * self.hole_share
        self.diffusion_length = math.sqrt(self.diffusivity * self.lifetime)
        self.sheet = CHARGE * area
        self.harmonics = harmonics
        self._hole_speed = silicon.HOLES.saturation_velocity(temperature)
        self._unbiased_depth = math.sqrt(2 * silicon.PERMITTIVITY * _BUILT_IN / (CHARGE * doping))

        self._orders = order = np.arange(harmonics + 1.0)[:, None]
        self._signs = (-1) ** order
        self._weights = np.where(order, 2.0, 1.0)
        self._even_and_odd = (self._weights * (order % 2 == [0, 1])).T
        gaps = order**2 - order.T**2
        mixing = order**2 / np.where(gaps, gaps, np.maximum(4 * order**2, 1))
        # Untapered, the series rings falsely at turn-on.
        self._anode_drag = (1 - (order / (harmonics + 1)) ** 2) * mixing * self._weights.T
        self._cathode_drag = self._anode_drag * self._signs * self._signs.T

    def depletion(self, reverse_bias: Values) -> Depletion:
        bias, deepest = softplus(reverse_bias, 0.1), _DEEPEST_DEPLETION * self.width
        root = np.sqrt(1 + bias / _BUILT_IN)
        free = self._unbiased_depth * (root - 1)
        crowding = 1 + (free / deepest) ** 16
        held = crowding ** (-1 / 16)
        depth = free * held
        free_per_volt = np.expm1(-10 * bias) / root * (-self._unbiased_depth / (2 * _BUILT_IN))
        plate = silicon.PERMITTIVITY * self.area
        return Depletion(
            depth,
            free_per_volt * held / crowding,
            plate / (self._unbiased_depth + depth),
            depth**2 / (2 * plate * self._hole_speed),
        )

    def steady_response(self, width: Values) -> Response:
        length = self.diffusion_length
        span, conductance = width / length, self.sheet * self.diffusivity / length
        near, far = conductance / np.tanh(span), conductance / np.sinh(span)
        return Response(near, far, 0.0, 0.0, 0.0, self.sheet * length * np.tanh(span / 2))

    def response(self, width: Values, terms: Array) -> Response:
        """The terms beyond the last follow at once, as a resistance for each parity."""
        span = width / (np.pi * self.diffusion_length)
        speed = np.pi * self.diffusivity / self.diffusion_length
        even = speed / np.arctan(span / (self.harmonics + 1))
        odd = speed / np.arctan(span / self.harmonics)
        sums = self._even_and_odd @ terms / (2 * width)
        of_even, of_odd, quarter = even * sums[0], odd * sums[1], self.sheet / 4
        near, far = quarter * (odd + even), quarter * (odd - even)
        return Response(near, far, -of_even - of_odd, of_even - of_odd, terms[0], 0.0)

    def steady_terms(self, width: Values, diffusion: tuple[Values, Values]) -> Values:
        return (diffusion[0] - self._signs * diffusion[1]) / self._decay(width, self._orders)

    def term_rates(
        self,
        width: Values,
        diffusion: tuple[Values, Values],
        terms: Array,
        edge_speeds: tuple[Values, Values],
    ) -> Values:
        fed = diffusion[0] - self._signs * diffusion[1]
        dragged = self._anode_drag @ terms * (edge_speeds[0] / width)
        dragged -= self._cathode_drag @ terms * (edge_speeds[1] / width)
        return fed + dragged - self._decay(width, self._orders) * terms

    def density(
        self, width: Values, diffusion: tuple[Values, Values], terms: Array, places: Array
    ) -> Values:
        """``places`` run from 0 to 1 across the plasma, with a column for each point."""
        orders = np.arange(self.harmonics + 1.0, _DRAWN_TERMS)[:, None]
        beyond = (diffusion[0] - (-1) ** orders * diffusion[1]) / self._decay(width, orders)
        series = np.concatenate([self._weights * terms, 2 * beyond]) / (self.sheet * width)
        return chebyshev.chebval(np.cos(np.pi * places), series, tensor=False)

    def _decay(self, width: Values, orders: Array) -> Values:
        return 1 / self.lifetime + orders**2 * (self.diffusivity * (np.pi / width) ** 2)
