"""One burst of a gate driver, put through the circuit solver."""

from dataclasses import dataclass, field, replace
from functools import lru_cache

import numpy as np

from benchctl.models.condition import Damage, netlist_of
from benchctl.models.device import Device
from benchctl.models.elements import resistor
from benchctl.models.model import DeviceModel, Parameters
from benchctl.models.netlist import Array, Netlist
from benchctl.models.switching_cell import Cell, Waveforms, simulate

DRIVER_EDGE = 10e-9  # from rail to rail
LEAD_IN, SHORTEST_TAIL = 1e-6, 3e-6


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


@dataclass(frozen=True)
class _Shot:
    cell: Cell = field(compare=False)
    cell_description: str  # a model need not be hashable
    v_bus: float
    edges: tuple[float, ...]
    rails: tuple[float, float]


def shoot(cell: Cell, v_bus: float, edges: Array, rails: tuple[float, float]) -> Waveforms:
    """The driver rests at the first rail, and makes for the other at each edge.

    The first edge comes a microsecond and a dead time into the waveforms.
    """
    edges = np.round(edges - edges[0] + LEAD_IN + (cell.dead_time or 0.0), 12)
    return _solve(_Shot(cell, repr(cell), round(v_bus, 2), tuple(edges.tolist()), rails))


@lru_cache(maxsize=64)
def _solve(shot: _Shot) -> Waveforms:
    end = shot.edges[-1] + max(SHORTEST_TAIL, (shot.edges[-1] - shot.edges[0]) / 2)
    times, shares = [0.0], [0.0]  # of the way to the second rail
    for count, (edge, until) in enumerate(zip(shot.edges, (*shot.edges[1:], end), strict=True)):
        if edge > times[-1]:
            times.append(edge)
            shares.append(shares[-1])
        way = (count + 1) % 2 - shares[-1]
        if (arrival := min(edge + abs(way) * DRIVER_EDGE, until)) > edge:
            times.append(arrival)
            shares.append(shares[-1] + np.sign(way) * (arrival - edge) / DRIVER_EDGE)
    volts = np.interp(np.round(shares, 6), (0, 1), shot.rails)
    return simulate(shot.cell, shot.v_bus, np.array(times), volts, end)
