"""The far end of the base, which makes a chip a PiN diode or an IGBT."""

import math
from dataclasses import dataclass

import numpy as np

from benchctl.models import silicon
from benchctl.models.bipolar import DENSITY_UNIT, STRAY_CONDUCTANCE, Bipolar, Edge, Flow
from benchctl.models.materials import CHARGE
from benchctl.models.netlist import Array, Values
from benchctl.models.plasma import Base, softplus

# A diode's plasma leaves its cathode by this many metres for each unit that the node is negative.
_RETREAT = 1e-7
_EMPTY = -30.0  # where that node rests in a diode that blocks
_WELL_KNEE = 0.7


class DiodeChip(Bipolar):
    """An n+ emitter, which the plasma leaves during recovery."""

    def __init__(self, base: Base, anode_recombination: float, cathode_recombination: float):
        super().__init__(base, silicon.breakdown_voltage(base.doping), anode_recombination)
        self._cathode_recombination = base.sheet * cathode_recombination
        self._electron_speed = silicon.ELECTRONS.saturation_velocity(base.temperature)

    def _edge(self, cathode: Values) -> Edge:
        retreat, step = softplus(-cathode, 1.0), _RETREAT / self.base.width
        left = 0.99 * np.exp(-step * retreat)
        return Edge(0.01 + left, -step * left * np.expm1(-retreat))

    def _cathode_density(self, cathode: Values, edge: Edge, holes: Values, near: Values) -> Values:
        return DENSITY_UNIT * softplus(cathode, 1.0)

    def _cathode(self, flow: Flow, nodes: Array, rates: Array) -> tuple[Values, Values, Values]:
        base, (*_, cathode, current) = self.base, nodes
        donors = base.sheet * base.doping
        taken = self._cathode_recombination * flow.densities[1] ** 2 + donors * _RETREAT * rates[3]
        taken += STRAY_CONDUCTANCE * (cathode - _EMPTY)
        swept = base.width - flow.depletion.depth - flow.width
        excess = np.maximum(-current / self._electron_speed - donors, 0)
        drop = current * swept / (donors * base.electron_mobility)
        drop -= excess * swept**2 / (2 * silicon.PERMITTIVITY * base.area)
        return taken - flow.hole_share * current - flow.diffusion[1], drop, np.zeros_like(current)


@dataclass(frozen=True)
class Gate:
    """An IGBT's MOS structure at one temperature. ``share`` is of the chip's area."""

    v_threshold: float
    channel_length: float
    channel_width: float
    oxide_thickness: float
    share: float
    capacitance: float
    temperature: float

    @property
    def oxide(self) -> float:
        """Farads per square metre."""
        return silicon.OXIDE_PERMITTIVITY / self.oxide_thickness

    def channel(self, v_channel: Values, v_gate: Values) -> Values:
        mobility = 0.0357 * math.pow(self.temperature / 300, -1.6)
        v_saturation = self.channel_length * (8.67e4 - 26.8 * self.temperature) / mobility
        gain = mobility * self.oxide * self.channel_width / self.channel_length
        overdrive = softplus(v_gate - self.v_threshold, 0.05)
        pinched = v_saturation * (np.sqrt(1 + 2 / v_saturation * overdrive) - 1)
        drop = np.minimum(np.abs(v_channel), pinched)
        slowed = (1 + drop / v_saturation) * (1 + overdrive / (2.5e8 * self.oxide_thickness))
        return gain * np.copysign(drop, v_channel) * (overdrive - drop / 2) / slowed


@dataclass(frozen=True)
class Mesa:
    """The silicon between two trenches, which holds holes back. ``share`` is of a cell's width."""

    depth: float
    share: float


class IgbtChip(Bipolar):
    """A p well that collects the holes, and a channel that supplies the electrons."""

    def __init__(
        self,
        base: Base,
        v_breakdown: float,
        recombination: float,
        buffer_share: float,
        gate: Gate,
        mesa: Mesa | None,
    ) -> None:
        super().__init__(base, v_breakdown, recombination, buffer_share)
        self.gate, self._mesa = gate, mesa
        self._steady_passes = 4 if mesa else 1

    def _edge(self, cathode: Values) -> Edge:
        well, width = self.base.depletion(cathode), self.base.width
        return Edge(1 - well.depth / width, well.depth_per_volt / -width, well)

    def _cathode_density(self, cathode: Values, edge: Edge, holes: Values, near: Values) -> Values:
        if not (mesa := self._mesa):
            return 0.0
        base = self.base
        escape = 2 * base.sheet * base.thermal * base.hole_mobility * mesa.share / mesa.depth
        emptied = np.exp(np.minimum((1 - edge.share) * base.width / mesa.depth, 30))
        return np.maximum(holes, 0) / (escape * emptied + near)

    def _cathode(self, flow: Flow, nodes: Array, rates: Array) -> tuple[Values, Values, Values]:
        base, gate, well = self.base, self.gate, flow.edge.depletion
        assert well
        _, v_gate, _, cathode, current = nodes
        holes = flow.hole_share * current + flow.diffusion[1]
        drop = cathode + holes * well.transit_resistance
        carried = holes + gate.channel(cathode, v_gate)
        taken = carried + self._avalanche(drop, carried) + STRAY_CONDUCTANCE * cathode
        taken -= softplus(-cathode - _WELL_KNEE, 0.025)  # the well conducts in reverse, at 1 ohm

        depletes = 2 * gate.oxide**2 / (CHARGE * silicon.PERMITTIVITY * base.doping)
        thinning = np.sqrt(1 + depletes * softplus(cathode - v_gate, 0.05))
        miller = gate.share * base.area * gate.oxide / thinning * (rates[3] - rates[1])
        taken += miller + (1 - gate.share) * well.capacitance * rates[3]
        return taken - current, drop, gate.capacitance * rates[1] - miller
