"""The DC solution of any netlist between two drives, and its small-signal admittance there."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from benchctl.errors import Fault
from benchctl.models.model import Drive
from benchctl.models.netlist import Array, Complex, Netlist, Values

_MOST_ITERATIONS = 100
_ITERATIONS_BEFORE_CURVE = 6
_TOLERANCE = 5e-5  # volts in the last step, which leaves an error of about its square
# Keeps a terminal defined when only a current source holds it, or nothing does.
_STRAY_CONDUCTANCE = 1e-15
_ONES = np.ones(2)


@dataclass(frozen=True)
class Sources:
    """The drives, with the drain's and the gate's along the last axis.

    ``voltages`` may have a row for each point of a sweep.
    """

    voltages: Array
    resistances: Array
    limits: Array

    @classmethod
    def of(cls, drain: Drive, gate: Drive) -> "Sources":
        table = np.array([*drain, *gate], float)
        return cls(table[0::3], table[1::3], table[2::3])


@dataclass(frozen=True)
class Solution:
    """Along the last axis: the netlist's nodes for ``voltages``, else the drain and the gate."""

    voltages: Array
    currents: Array
    limited: NDArray[np.bool_]

    def rows(self, chosen: NDArray[np.intp]) -> "Solution":
        return Solution(self.voltages[chosen], self.currents[chosen], self.limited[chosen])


def solve(netlist: Netlist, sources: Sources, guess: Solution | None = None) -> Solution:
    """A ``guess`` only saves time."""
    patience = _ITERATIONS_BEFORE_CURVE if netlist.block else _MOST_ITERATIONS
    if guess and (solution := _newton(netlist, sources, guess.voltages, guess.currents, patience)):
        return solution
    if netlist.block and (solution := _newton(netlist, sources, *_on_curve(netlist, sources))):
        return solution
    return _ramp(netlist, sources)


def admittance(netlist: Netlist, bias: Solution, frequency: Values) -> Complex:
    """The common-source Y matrix at each frequency: the drain is port 0 and the gate port 1."""
    conductance, capacitance = netlist.linearised(bias.voltages)
    y = conductance + 2j * np.pi * np.multiply.outer(frequency, capacitance)
    inner = np.linalg.solve(y[..., 2:, 2:], y[..., 2:, :2])
    return np.asarray(y[..., :2, :2] - y[..., :2, 2:] @ inner, complex)


def _on_curve(netlist: Netlist, sources: Sources) -> tuple[Array, Array]:
    """A first guess: where the drain's load line crosses the block's rough characteristic.

    From further off, Newton's method cannot find its way round a breakover.
    """
    assert netlist.block
    drain, gate = np.moveaxis(sources.voltages, -1, 0)
    voltages = np.zeros((*drain.shape, len(netlist.nodes)))
    currents = np.zeros_like(sources.voltages)
    for v_gate in np.unique(gate):
        nodes, current = netlist.block.curve(float(v_gate))
        chosen, order, limit = gate == v_gate, np.arange(len(current)), sources.limits[0]
        open_circuit = np.maximum.accumulate(nodes[0] + sources.resistances[0] * current)
        free = np.interp(drain[chosen], open_circuit, order)
        place = np.clip(free, *np.interp([-limit, limit], np.maximum.accumulate(current), order))
        for node, values in zip(netlist.block_nodes, nodes, strict=True):
            voltages[chosen, node] = np.interp(place, order, values)
        at_limit = np.copysign(limit, drain[chosen])
        currents[chosen, 0] = np.where(place == free, np.interp(place, order, current), at_limit)
    return voltages, currents


def _ramp(netlist: Netlist, sources: Sources) -> Solution:
    """Raises the sources from zero: all at once if that converges, else in smaller strides."""
    voltages = np.zeros((*sources.voltages.shape[:-1], len(netlist.nodes)))
    currents = np.zeros_like(sources.voltages)
    reached, stride = 0.0, 1.0
    for _ in range(200):
        share = min(reached + stride, 1.0)
        partial = Sources(share * sources.voltages, sources.resistances, sources.limits)
        if not (solution := _newton(netlist, partial, voltages, currents)):
            stride = (share - reached) / 3
        elif share == 1:
            return solution
        else:
            voltages, currents = solution.voltages, solution.currents
            reached, stride = share, 2 * stride
    peaks = max(np.atleast_2d(sources.voltages).tolist(), key=lambda row: abs(row[0]))
    drain, gate = (
        f"{voltage:g} V behind {resistance:g} ohm, limited to {limit:g} A"
        for voltage, resistance, limit in zip(
            peaks, sources.resistances, sources.limits, strict=True
        )
    )
    raise Fault(f"the device model did not converge with the drain at {drain}; the gate at {gate}")


@np.errstate(over="ignore", invalid="ignore")
def _newton(
    netlist: Netlist,
    sources: Sources,
    voltages: Array,
    currents: Array,
    patience: int = _MOST_ITERATIONS,
) -> Solution | None:
    """Each pass takes a drive as a current source if it is at its limit with voltage to spare."""
    size = voltages.shape[-1]
    for _ in range(patience):
        # A terminal's row is its current balance, or else its drive's load line with that balance
        # put in for the current, which also holds for a drive with no resistance.
        weight, target, own_slope = sources.resistances, sources.voltages - voltages[..., :2], _ONES
        limited = np.abs(currents) >= sources.limits
        if meets_limit := np.count_nonzero(limited):
            currents = np.minimum(np.maximum(currents, -sources.limits), sources.limits)
            spare = target - sources.resistances * currents
            limited = limited & (currents * spare >= 0)
            weight, target = np.where(limited, 1.0, weight), np.where(limited, currents, target)
            own_slope = np.where(limited, _STRAY_CONDUCTANCE, 1.0)
        leaving, slopes = netlist.steady(voltages)
        error, jacobian = -leaving, slopes.copy()
        error[..., :2] = target - weight * leaving[..., :2]
        jacobian[..., :2, :] *= weight[..., None]
        terminals_diagonal = jacobian.reshape(-1, size * size)[:, : size + 2 : size + 1]
        terminals_diagonal += own_slope
        try:
            step = np.asarray(np.linalg.solve(jacobian, error[..., None]), float)
        except np.linalg.LinAlgError:
            return None
        drawn = leaving[..., :2] + (slopes[..., :2, :] @ step)[..., 0]
        step = step[..., 0]

        settled = (np.abs(step) <= _TOLERANCE * (1 + 1e-3 * np.abs(voltages))).all()
        if settled and (limited | (np.abs(drawn) <= sources.limits)).all():
            return Solution(voltages + step, np.where(limited, currents, drawn), limited)
        fraction = netlist.currents.safe_fraction(voltages, step)
        if meets_limit:  # a current source stops just past the voltage where it ceases to be one
            overrun = limited * np.sign(currents) * step[..., :2] / (np.abs(spare) + 1e-3)
            fraction = np.minimum(fraction, 1 / overrun.max(axis=-1, keepdims=True, initial=1.0))
        voltages = voltages + fraction * step
        currents = np.where(limited, currents, currents + fraction * (drawn - currents))
    return None
