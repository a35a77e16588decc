"""One burst of a board's gate drivers, put through the circuit solver."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from benchctl.models.condition import Damage, netlist_of
from benchctl.models.device import Device
from benchctl.models.elements import resistor
from benchctl.models.model import DeviceModel, Parameters
from benchctl.models.netlist import Array, Netlist
from benchctl.models.parallel import Parallel
from benchctl.models.switching_cell import Cell, Waveforms, simulate

DRIVER_EDGE = 10e-9  # from rail to rail
LEAD_IN, SHORTEST_TAIL = 1e-6, 3e-6
IGBT_TAIL = 20e-6


class _Used(Parameters):
    """A device's parameters, with what its past has made of it."""

    fresh: Parameters
    degradation: float
    damage: Damage | None

    def netlist(self, temperature: float) -> Netlist:
        if self.damage == "short":  # but for the gate, so that the driver's rails hold
            return Netlist([resistor("D", "S", 0.01), resistor("G", "S", 1e6)])
        return netlist_of(self.fresh, temperature, self.degradation, self.damage)


def present_model(device: Device) -> DeviceModel:
    """The model of the device as it is now, near enough that like shots share a solution."""
    fresh, degradation = device.model.parameters, round(device.degradation, 3)
    if not (degradation or device.damage):
        return device.model
    package = {name: getattr(fresh, name) for name in Parameters.model_fields}
    used = _Used(**package, fresh=fresh, degradation=degradation, damage=device.damage)
    return replace(device.model, parameters=used)


class GateDrive(NamedTuple):
    """A driver rests at the first rail, and makes for the other at each edge."""

    edges: tuple[float, ...]
    rails: tuple[float, float]


@dataclass(frozen=True)
class _Shot:
    cell: Cell = field(compare=False)
    cell_description: str  # a model need not be hashable
    v_bus: float
    gates: tuple[GateDrive, ...]


def shoot(cell: Cell, v_bus: float, gates: Sequence[GateDrive]) -> Waveforms:
    """With a drive for each chip. The first edge comes a microsecond and a dead time in."""
    shift = LEAD_IN + (cell.dead_time or 0.0) - min(own.edges[0] for own in gates if own.edges)
    shifted = (
        GateDrive(tuple(round(edge + shift, 12) for edge in edges), rails) for edges, rails in gates
    )
    return _solve(_Shot(cell, repr(cell), round(v_bus, 2), tuple(shifted)))


@lru_cache(maxsize=64)
def _solve(shot: _Shot) -> Waveforms:
    switch = shot.cell.switch
    assert isinstance(switch, Parallel)
    tail = IGBT_TAIL if switch.chips[0].model.kind == "igbt" else SHORTEST_TAIL
    edges = [edge for gate in shot.gates for edge in gate.edges]
    end = max(edges) + max(tail, (max(edges) - min(edges)) / 2)
    outputs = [_corners(gate, end) for gate in shot.gates]
    times = np.unique(np.concatenate([times for times, _ in outputs]))
    volts = np.array([np.interp(times, *corners) for corners in outputs])
    return simulate(shot.cell, shot.v_bus, times, volts, end)


def _corners(gate: GateDrive, end: float) -> tuple[Array, Array]:
    times, shares = [0.0], [0.0]  # of the way to the second rail
    for count, (edge, until) in enumerate(pairwise((*gate.edges, end))):
        if edge > times[-1]:
            times.append(edge)
            shares.append(shares[-1])
        way = (count + 1) % 2 - shares[-1]
        if (arrival := min(edge + abs(way) * DRIVER_EDGE, until)) > edge:
            times.append(arrival)
            shares.append(shares[-1] + np.sign(way) * (arrival - edge) / DRIVER_EDGE)
    return np.round(times, 15), np.interp(np.round(shares, 6), (0, 1), gate.rails)
