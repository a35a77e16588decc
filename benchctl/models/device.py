"""The one sample on the bench: a model with a temperature, which abuse destroys."""

import math
from dataclasses import replace

import numpy as np

from benchctl.models.elements import resistor
from benchctl.models.model import DeviceModel, Drive, OperatingPoint
from benchctl.models.netlist import Array, Complex, Netlist
from benchctl.models.solver import Solution, Sources, admittance, solve

_OPEN = Drive(0.0, resistance=1e7)
_DESTROYED = Netlist([resistor("D", "S", 0.01), resistor("G", "S", 1.0)])

# Kelvin, all four.
_FATAL_EXCESS = 100.0
_ASSUMED_RATING = 448.15
_LARGEST_HEATING_STEP = 5.0
_NEGLIGIBLE_CHANGE = 0.05

Drives = tuple[Drive | None, Drive | None]


class Device:
    """``None`` in place of a drive is an open terminal. Once ``failure`` is set, it is a short."""

    def __init__(self, model: DeviceModel, temperature: float) -> None:
        self.model = model
        self.junction_temperature = temperature
        self.failure: str | None = None
        self._self_heating = 0.0
        self._built = temperature, model.parameters.netlist(temperature)
        self._guess: Solution | None = None
        self._latest: tuple[Drives, float, OperatingPoint] | None = None
        self._latest_sweep: tuple[float, Array, Solution] | None = None

    def operating_point(self, drain: Drive | None, gate: Drive | None) -> OperatingPoint:
        return self._point((drain, gate), within=0.0)

    def pulse(self, drain: Drive | None, gate: Drive | None, width: float) -> OperatingPoint:
        """Too short to warm the junction, though it may destroy it."""
        point = self.operating_point(drain, gate)
        if self._survives(point.power * width):
            return point
        return self.operating_point(drain, gate)

    def pulses(
        self, voltages: Array, resistance: float, gate: Drive | None, width: float
    ) -> tuple[Array, Array]:
        """``v_ds`` and ``i_d`` for each open-circuit voltage in turn, on one load line."""
        if not len(voltages):
            return np.empty(0), np.empty(0)
        v_ds, i_d = self._sweep(voltages, resistance, gate)
        energies = v_ds * i_d * width
        fatal = np.flatnonzero(energies > self.model.parameters.max_pulse_energy)
        if fatal.size and not self._survives(energies[first := fatal[0]]):
            v_ds[first:], i_d[first:] = self._sweep(voltages[first:], resistance, gate)
        return v_ds, i_d

    def admittance(self, drain: Drive | None, gate: Drive | None, frequencies: Array) -> Complex:
        """A common-source 2 x 2 matrix, drain first, for each frequency. The drives only bias it.

        It includes ``l_series`` but not ``c_parasitic``, which ends on the fixture's ground.
        """
        netlist = self._netlist()
        self._guess = solve(netlist, self._sources(drain, gate), self._guess)
        chip = admittance(netlist, self._guess, frequencies)
        lead = 2j * np.pi * frequencies[:, None, None] * self.model.parameters.l_series
        return chip - chip[:, :, :1] * chip[:, :1, :] * lead / (1 + lead * chip[:, :1, :1])

    def advance(
        self, seconds: float, drain: Drive | None, gate: Drive | None, case_temperature: float
    ) -> None:
        """Lets time pass under steady drives. With the drain open, nothing heats the junction."""
        r_thermal = self.model.parameters.junction_to_case
        time_constant = r_thermal * self.model.parameters.c_thermal
        self._warm(case_temperature, by=0.0)
        while seconds > 0:
            heated = drain is not None and not self.failure
            power = self._heating_power((drain, gate)) if heated else 0.0
            gap = power * r_thermal - self._self_heating
            interval = seconds
            if heated and abs(gap) > _NEGLIGIBLE_CHANGE:
                # The power depends on the temperature, so go only part of the way with this one.
                share = min(_LARGEST_HEATING_STEP / abs(gap), 0.5)
                interval = min(seconds, -time_constant * math.log1p(-share))
            self._warm(case_temperature, by=-gap * math.expm1(-interval / time_constant))
            seconds -= interval

    def _heating_power(self, drives: Drives) -> float:
        # While the power hardly matters, a creeping case is not worth a new solution every time.
        power = self._point(drives, within=_LARGEST_HEATING_STEP).power
        if power * self.model.parameters.junction_to_case < _NEGLIGIBLE_CHANGE:
            return power
        return self._point(drives, within=_NEGLIGIBLE_CHANGE).power

    def _warm(self, case_temperature: float, by: float) -> None:
        self._self_heating += by
        self.junction_temperature = case_temperature + self._self_heating
        fatal = (self.model.ratings.temperature or _ASSUMED_RATING) + _FATAL_EXCESS
        if self.junction_temperature > fatal:
            self._fail(f"The junction overheated: it passed {fatal - 273.15:.0f} degC.")

    def _survives(self, energy: float) -> bool:
        if energy > (most := self.model.parameters.max_pulse_energy):
            self._fail(
                f"One pulse put {energy:.3g} J into the device, which survives {most:.3g} J."
            )
        return not self.failure

    def _fail(self, cause: str) -> None:
        if not self.failure:
            self.failure = cause
            self._guess = self._latest = self._latest_sweep = None

    def _point(self, drives: Drives, within: float) -> OperatingPoint:
        """The latest point serves again if the junction is still ``within`` so many kelvin."""
        if self._latest:
            solved_for, temperature, point = self._latest
            if solved_for == drives and abs(temperature - self.junction_temperature) <= within:
                return point
        drain, gate = drives
        self._guess = solution = solve(self._netlist(), self._sources(drain, gate), self._guess)
        v_ds, v_gs = solution.voltages[:2].tolist()
        i_d, i_g = solution.currents.tolist()
        point = OperatingPoint(
            v_ds, i_d if drain else 0.0, v_gs, i_g if gate else 0.0, *solution.limited.tolist()
        )
        self._latest = drives, self.junction_temperature, point
        return point

    def _sweep(self, voltages: Array, resistance: float, gate: Drive | None) -> tuple[Array, Array]:
        sources = self._sources(Drive(0.0, resistance), gate)
        levels = np.column_stack([voltages, np.full(len(voltages), sources.voltages[1])])
        guess = None
        # On another load line the same open-circuit voltage is far from the same point.
        if self._latest_sweep and self._latest_sweep[0] == resistance:
            _, earlier, solution = self._latest_sweep
            guess = solution.rows(np.abs(voltages[:, None] - earlier).argmin(axis=1))
        solution = solve(self._netlist(), replace(sources, voltages=levels), guess)
        self._latest_sweep = resistance, levels[:, 0], solution
        return solution.voltages[:, 0].copy(), solution.currents[:, 0].copy()

    def _sources(self, drain: Drive | None, gate: Drive | None) -> Sources:
        return Sources.of(drain or _OPEN, gate if gate and self.model.kind != "diode" else _OPEN)

    def _netlist(self) -> Netlist:
        if self.failure:
            return _DESTROYED
        if self._built[0] != (temperature := self.junction_temperature):
            self._built = temperature, self.model.parameters.netlist(temperature)
        return self._built[1]
