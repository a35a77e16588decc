"""The one sample on the bench: a model with a temperature and a memory, which abuse destroys."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np

from benchctl.models.condition import Damage, netlist_of
from benchctl.models.model import DeviceModel, Drive, Drives, OperatingPoint, Rates
from benchctl.models.netlist import Array, Complex, Netlist
from benchctl.models.solver import Solution, Sources, admittance, solve
from benchctl.models.tangent import Tangent
from benchctl.units import ZERO_CELSIUS

_OPEN = Drive(0.0, resistance=1e7)
_UNBIASED = OperatingPoint(0.0, 0.0, 0.0, 0.0, False, False)

# These five are in kelvin.
_FATAL_EXCESS = 100.0
_ASSUMED_RATING = 448.15
_LARGEST_HEATING_STEP = 5.0
_NEGLIGIBLE_CHANGE = 0.05
_UNSEEN_WARMING = 5e-4

_UNSEEN_DEGRADATION = 5e-6
_FARTHEST_ROUGH_POINT = 20.0  # in a tangent's reaches
_MOST_TANGENTS = 256  # a protocol that is repeated comes back to the same drives


class Device:
    """``None`` in place of a drive is an open terminal.

    ``memory`` holds how full each of the model's cells is. Once ``failure`` is set, the device is
    a short or an open circuit.
    """

    def __init__(self, model: DeviceModel, temperature: float) -> None:
        self.model = model
        self.junction_temperature = temperature
        self.failure: str | None = None
        self.damage: Damage | None = None
        self._weights = model.parameters.memory_weights
        self._memory_rates = model.parameters.memory_rates
        self._r_thermal = model.parameters.r_thermal
        self._time_constant = self._r_thermal * model.parameters.c_thermal
        self._fatal_temperature = (model.ratings.temperature or _ASSUMED_RATING) + _FATAL_EXCESS
        self._self_heating = 0.0
        self.memory = [0.0] * len(self._weights)
        self.degradation = 0.0
        self._forget_solutions()

    def operating_point(self, drain: Drive | None, gate: Drive | None) -> OperatingPoint:
        tangent = self._tangents.get((drain, gate))
        point = tangent and tangent.at(self.junction_temperature, self.degradation)
        return point or self._solve_afresh((drain, gate)).point

    def pulse(self, drain: Drive | None, gate: Drive | None, width: float) -> OperatingPoint:
        """Too short to warm the junction or to be remembered, though it may destroy it."""
        self.absorb(self.operating_point(drain, gate).power * width)
        return self.operating_point(drain, gate)

    def pulses(
        self, voltages: Array, resistance: float, gate: Drive | None, width: float
    ) -> tuple[Array, Array]:
        """``v_ds`` and ``i_d`` for each open-circuit voltage in turn, on one load line."""
        if not len(voltages):
            return np.empty(0), np.empty(0)
        if len(voltages) == 1:  # which also keeps the last whole sweep as the next one's guess
            point = self.pulse(Drive(float(voltages[0]), resistance), gate, width)
            return np.array([point.v_ds]), np.array([point.i_d])
        v_ds, i_d = self._sweep(voltages, resistance, gate)
        energies = v_ds * i_d * width
        fatal = np.flatnonzero(energies > self.model.parameters.max_pulse_energy)
        if fatal.size:
            self.absorb(energies[first := fatal[0]])
            v_ds[first:], i_d[first:] = self._sweep(voltages[first:], resistance, gate)
        return v_ds, i_d

    def admittance(self, drain: Drive | None, gate: Drive | None, frequencies: Array) -> Complex:
        """A common-source 2 x 2 matrix, drain first, for each frequency. The drives only bias it.

        It includes ``l_series`` but not ``c_parasitic``, which ends on the fixture's ground.
        """
        bias = self._solve_afresh((drain, gate)).solution
        netlist = self._netlist(self.junction_temperature, self.degradation)
        chip = admittance(netlist, bias, frequencies)
        lead = 2j * np.pi * frequencies[:, None, None] * self.model.parameters.l_series
        return chip - chip[:, :, :1] * chip[:, :1, :] * lead / (1 + lead * chip[:, :1, :1])

    def advance(
        self, seconds: float, drain: Drive | None, gate: Drive | None, case_temperature: float
    ) -> float:
        """Lets time pass under steady drives. With the drain open, the device is unbiased.

        Returns how much longer it could stay like this with no change that a meter would see.
        """
        self._warm(case_temperature, by=0.0)
        steady_for = 0.0
        while seconds > 0:
            point = self._rough_point((drain, gate)) if drain and not self.failure else _UNBIASED
            interval, steady_for = self._step(seconds, point, case_temperature)
            seconds -= interval
        return steady_for

    def absorb(self, energy: float) -> None:
        """Takes the energy of one pulse or shot, which may destroy it."""
        if energy > (most := self.model.parameters.max_pulse_energy):
            self.fail_short(
                f"One pulse put {energy:.3g} J into the device, which survives {most:.3g} J."
            )

    def fail_short(self, cause: str = "The device failed as a short circuit.") -> None:
        self._fail("short", cause)

    def fail_open(self, cause: str = "The device failed as an open circuit.") -> None:
        """The drain's or anode's bond breaks. The gate is as it was."""
        self._fail("open", cause)

    def state(self) -> dict[str, Any]:
        """Plain values for ``restore``, which takes them on a device of the same model."""
        return {
            "junction_temperature": self.junction_temperature,
            "self_heating": self._self_heating,
            "memory": list(self.memory),
            "failure": self.failure,
            "damage": self.damage,
        }

    def restore(self, state: Mapping[str, Any]) -> None:
        self.degradation = self._weigh(state["memory"])
        self.memory = list(state["memory"])
        self.junction_temperature = state["junction_temperature"]
        self._self_heating = state["self_heating"]
        self.failure, self.damage = state["failure"], state["damage"]
        self._forget_solutions()

    def _step(self, seconds: float, point: OperatingPoint, case: float) -> tuple[float, float]:
        """Goes as far as one operating point holds. Returns that time, and ``advance``'s."""
        rise = point.power * self._r_thermal
        gap = rise - self._self_heating
        if abs(gap) > _NEGLIGIBLE_CHANGE:
            # The power and the rates depend on the temperature, so go only part of the way.
            share = min(_LARGEST_HEATING_STEP / abs(gap), 0.5)
            seconds = min(seconds, -self._time_constant * math.log1p(-share))
        while True:
            lapse = seconds / self._time_constant
            share = -math.expm1(-lapse)
            mean_temperature = case + rise - gap * share / lapse
            rates = self._memory_rates(point, mean_temperature)
            memory, degradation, drift = self._relaxed(rates, seconds)
            # The power depends on the degradation too, at most in proportion.
            change = abs(degradation - self.degradation) / (1 + min(degradation, self.degradation))
            if change * abs(rise) <= _NEGLIGIBLE_CHANGE:
                break
            seconds /= 2
        self.memory, self.degradation = memory, degradation
        self._warm(case, by=gap * share)
        pace = abs(gap) * (1 - share) / self._time_constant / _UNSEEN_WARMING
        pace += drift / _UNSEEN_DEGRADATION
        return seconds, 1 / pace if pace else math.inf

    def _relaxed(self, rates: Sequence[Rates], seconds: float) -> tuple[list[float], float, float]:
        """The memory after this long, its degradation, and how fast that then moves at most.

        It is exact while the rates hold.
        """
        memory, degradation, drift = [], 0.0, 0.0
        for index, (filling, emptying) in enumerate(rates):
            full, weight = self.memory[index], self._weights[index]
            if rate := filling + emptying:
                full -= (filling / rate - full) * math.expm1(-rate * seconds)
            memory.append(full)
            degradation += weight * full
            drift += weight * abs(filling - rate * full)
        return memory, degradation, drift

    def _weigh(self, memory: list[float]) -> float:
        return sum([weight * full for weight, full in zip(self._weights, memory, strict=True)])

    def _warm(self, case_temperature: float, by: float) -> None:
        self._self_heating += by
        self.junction_temperature = case_temperature + self._self_heating
        if self.junction_temperature > (fatal := self._fatal_temperature):
            self.fail_short(f"The junction overheated: it passed {fatal - ZERO_CELSIUS:.0f} degC.")

    def _fail(self, damage: Damage, cause: str) -> None:
        if not self.failure:
            self.failure, self.damage = cause, damage
            self._forget_solutions()

    def _forget_solutions(self) -> None:
        self._built: tuple[float, float, Netlist] | None = None
        self._tangents: dict[Drives, Tangent] = {}  # the latest last
        self._latest_sweep: tuple[float, Array, Solution] | None = None

    def _rough_point(self, drives: Drives) -> OperatingPoint:
        """Good enough to give the junction's rise within millikelvins."""
        if tangent := self._tangents.get(drives):
            distance = tangent.distance(self.junction_temperature, self.degradation)
            rise = abs(tangent.latest.power) * self._r_thermal
            if distance < _FARTHEST_ROUGH_POINT and distance * rise < 1:
                return tangent.latest
        return self.operating_point(*drives)

    def _solve_afresh(self, drives: Drives) -> Tangent:
        tangents = self._tangents
        recent = islice(reversed(tangents.values()), 2)  # pulses alternate between two
        nearest = tangents.pop(drives) if drives in tangents else _most_like(drives, recent)
        guess = nearest.solution if nearest else None
        new = Tangent(self._solve, drives, self.junction_temperature, self.degradation, guess)
        tangents[drives] = new
        if len(tangents) > _MOST_TANGENTS:
            del tangents[next(iter(tangents))]
        return new

    def _solve(
        self, drives: Drives, temperature: float, degradation: float, guess: Solution | None
    ) -> Solution:
        return solve(self._netlist(temperature, degradation), self._sources(*drives), guess)

    def _sweep(self, voltages: Array, resistance: float, gate: Drive | None) -> tuple[Array, Array]:
        sources = self._sources(Drive(0.0, resistance), gate)
        levels = np.column_stack([voltages, np.full(len(voltages), sources.voltages[1])])
        guess = None
        # On another load line the same open-circuit voltage is far from the same point.
        if self._latest_sweep and self._latest_sweep[0] == resistance:
            _, earlier, solution = self._latest_sweep
            guess = solution.rows(np.abs(voltages[:, None] - earlier).argmin(axis=1))
        netlist = self._netlist(self.junction_temperature, self.degradation)
        solution = solve(netlist, replace(sources, voltages=levels), guess)
        self._latest_sweep = resistance, levels[:, 0], solution
        return solution.voltages[:, 0].copy(), solution.currents[:, 0].copy()

    def _sources(self, drain: Drive | None, gate: Drive | None) -> Sources:
        return Sources.of(drain or _OPEN, gate if gate and self.model.kind != "diode" else _OPEN)

    def _netlist(self, temperature: float, degradation: float) -> Netlist:
        if not self._built or self._built[:2] != (temperature, degradation):
            netlist = netlist_of(self.model.parameters, temperature, degradation, self.damage)
            self._built = temperature, degradation, netlist
        return self._built[2]


def _most_like(drives: Drives, tangents: Iterable[Tangent]) -> Tangent | None:
    return min(tangents, key=lambda own: _unlikeness(own.drives, drives), default=None)


def _unlikeness(first: Drives, second: Drives) -> float:
    total = 0.0
    for one, other in zip(first, second, strict=True):
        one, other = one or _OPEN, other or _OPEN
        total += abs(one.voltage - other.voltage)
        total += abs(math.atan(one.current_limit) - math.atan(other.current_limit))
    return total
