"""Doublet's GaN Schottky diode: thermionic emission, traps, and a capacitance with two steps."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import Annotated

import numpy as np
from pydantic import Field

from benchctl.documents.quantities import Unit
from benchctl.documents.validation import Strict
from benchctl.models.elements import avalanche, exponential, resistor
from benchctl.models.materials import thermal_voltage
from benchctl.models.model import (
    Capacitance,
    DeviceModel,
    Factor,
    OperatingPoint,
    Parameters,
    Rates,
    Resistance,
    Voltage,
)
from benchctl.models.netlist import Branch, Law, Netlist, Values
from benchctl.models.ratings import Ratings

REFERENCE_TEMPERATURE = 293.15
_LEAST_CAPACITANCE = 1e-12
_DEEPEST_BIAS = -1e5
CAPTURE_VOLTAGE = 200.0
# Thermal velocity times density of states, over T^2, for electrons of 0.2 rest masses.
_EMISSION_CONSTANT = 6.513e24


class Trap(Strict):
    """When it is full, it adds ``weight`` times the fresh diode's resistance."""

    activation_energy: Annotated[float, Unit("eV", bare=True)] = Field(ge=0.01, le=3.4)
    cross_section: Annotated[float, Unit("m^2", bare=True)] = Field(ge=1e-35, le=1e-12)
    weight: Factor = Field(ge=0, le=1e3)

    def emission_rate(self, temperature: float) -> float:
        attempts = self.cross_section * _EMISSION_CONSTANT * temperature**2
        return attempts * math.exp(-self.activation_energy / thermal_voltage(temperature))


class Doublet(Parameters):
    """``barrier_height`` and ``r_s`` hold at 20 degC, and ``capture_rate`` at -200 V."""

    barrier_height: Annotated[float, Unit("eV", bare=True)] = Field(ge=0.3, le=2.5)
    barrier_slope: Annotated[float, Unit("eV/K", bare=True)] = Field(ge=0, le=2e-3)
    ideality: Factor = Field(ge=0.5, le=20)
    r_s: Resistance = Field(ge=1e-5, le=1e4)
    area: Annotated[float, Unit("m^2", bare=True)] = Field(ge=1e-12, le=1e-3)
    richardson: Annotated[float, Unit("A/m^2/K^2", bare=True)] = Field(ge=1e3, le=1e7)
    v_breakdown: Voltage = Field(ge=10, le=2e4)
    c_depletion: Capacitance = Field(gt=0, le=1e-6)
    v_built_in: Voltage = Field(ge=0.1, le=6)
    grading: Factor = Field(gt=0, lt=1)
    c_step_1: Capacitance = Field(ge=0, le=1e-6)
    v_step_1: Voltage = Field(ge=0, le=1e4)
    step_width_1: Voltage = Field(ge=0.01, le=1e4)
    c_step_2: Capacitance = Field(ge=0, le=1e-6)
    v_step_2: Voltage = Field(ge=0, le=1e4)
    step_width_2: Voltage = Field(ge=0.01, le=1e4)
    traps: tuple[Trap, ...]
    capture_rate: Annotated[float, Unit("1/s", bare=True)] = Field(ge=0, le=1e9)

    @property
    def memory_weights(self) -> Sequence[float]:
        return [trap.weight for trap in self.traps]

    def memory_rates(self, point: OperatingPoint, temperature: float) -> Sequence[Rates]:
        capture = self.capture_rate * (min(point.v_ds, 0.0) / CAPTURE_VOLTAGE) ** 2
        return [(capture, trap.emission_rate(temperature)) for trap in self.traps]

    def netlist(self, temperature: float) -> Netlist:
        return self.degraded_netlist(temperature, 0.0)

    def degraded_netlist(self, temperature: float, degradation: float) -> Netlist:
        """Trapped charge divides the current at every voltage by one factor."""
        r_s = self.r_s * (1 + degradation)
        thermal = thermal_voltage(temperature)
        barrier = self.barrier_height + self.barrier_slope * (temperature - REFERENCE_TEMPERATURE)
        # With no barrier the junction would pass this, which is far beyond any rating.
        unhindered = self.richardson * self.area * temperature**2 / (1 + degradation)
        at, e_fold = self.ideality * barrier, self.ideality * thermal
        currents = [
            resistor("D", "j", r_s * (temperature / REFERENCE_TEMPERATURE) ** 2),
            exponential("j", "S", unhindered, at, e_fold, leakage=1e-13 / r_s),
            avalanche("S", "j", self.v_breakdown, e_fold=self.v_breakdown / 200),
        ]
        return Netlist(currents, [Branch(("j", "S"), _junction_charge(self))])

    def unbounded_law(self, v: Values) -> tuple[Values, Values]:
        """A charge, up to a constant, and its slope: his capacitance, below ``v_built_in``."""
        barrier = self.v_built_in - v
        capacitance = self.c_depletion * (self.v_built_in / barrier) ** self.grading
        charge = -capacitance * barrier / (1 - self.grading)
        for height, centre, width in (
            (self.c_step_1, self.v_step_1, self.step_width_1),
            (self.c_step_2, self.v_step_2, self.step_width_2),
        ):
            x = (v + centre) / width
            angle = np.arctan(x)
            capacitance = capacitance + height * angle
            charge = charge + height * width * (x * angle - np.log1p(x * x) / 2)
        return charge, capacitance


def law_limits(diode: Doublet) -> tuple[float, float]:
    """The law turns negative in reverse and diverges in forward bias, so both ends are held."""
    lowest, above = _DEEPEST_BIAS, 0.0
    while above - lowest > 1e-9:  # the law only rises with the voltage
        middle = (lowest + above) / 2
        if diode.unbounded_law(middle)[1] < _LEAST_CAPACITANCE:
            lowest = middle
        else:
            above = middle
    return lowest, diode.v_built_in / 2


@lru_cache(maxsize=16)
def _junction_charge(diode: Doublet) -> Law:
    lowest, highest = law_limits(diode)
    at_zero, _ = diode.unbounded_law(0.0)

    def law(v: Values) -> tuple[Values, Values]:
        held = np.minimum(np.maximum(v, lowest), highest)
        charge, capacitance = diode.unbounded_law(held)
        return charge - at_zero + capacitance * (v - held), capacitance

    return law


_FITTED = Doublet(
    barrier_height=0.75,
    barrier_slope=1e-3,
    ideality=1.5,
    r_s=0.140,
    area=2.36e-6,
    richardson=2.65e5,
    v_breakdown=780,
    c_depletion=0.67e-9,
    v_built_in=0.75,
    grading=0.4,
    c_step_1=20e-12,
    v_step_1=15,
    step_width_1=5,
    c_step_2=1e-12,
    v_step_2=40,
    step_width_2=76,
    l_series=33.2e-9,
    c_parasitic=0.63e-12,
    r_thermal=7.06,  # the package's 24 K/W in parallel with the heater block's 10
    c_thermal=0.197,
    max_pulse_energy=0.5,
    traps=(
        Trap(activation_energy=0.44, cross_section=6e-25, weight=5),
        Trap(activation_energy=0.73, cross_section=4.3e-22, weight=2),
        Trap(activation_energy=1.10, cross_section=5e-20, weight=0.4),
    ),
    capture_rate=0.2,
)


def _model(description: str, current: float, parameters: Doublet) -> DeviceModel:
    ratings = Ratings(v_reverse=650, i_forward=current, temperature=448.15)
    return DeviceModel(f"{description} (Doublet)", "diode", ratings, None, parameters)


def _measured(
    name: str,
    current: float,
    c_zero: float,
    l_series: float,
    r_s: float,
    c_parasitic: float,
    **others: object,
) -> DeviceModel:
    """A diode that he measured at zero bias only. The rest is the fitted one's, scaled."""
    size, scale = current / 6, c_zero / float(_FITTED.unbounded_law(0.0)[1])
    own = {
        "l_series": l_series,
        "r_s": r_s,
        "c_parasitic": c_parasitic,
        "c_depletion": _FITTED.c_depletion * scale,
        "c_step_1": _FITTED.c_step_1 * scale,
        "c_step_2": _FITTED.c_step_2 * scale,
        "area": _FITTED.area * size,
        "r_thermal": _FITTED.r_thermal / size,
        "c_thermal": _FITTED.c_thermal * size,
        "max_pulse_energy": _FITTED.max_pulse_energy * size,
    }
    return _model(f"{name}, {current:g} A", current, _FITTED.model_copy(update=own | others))


PRESETS = {
    "gan_diode": _model("GaN Schottky diode, 650 V, 6 A", 6, _FITTED),
    "gan_diode_d1": _measured("GaN Schottky diode D1", 6, 0.66e-9, 33.2e-9, 0.140, 0.63e-12),
    "gan_diode_d2": _measured("GaN Schottky diode D2", 6, 0.68e-9, 33.3e-9, 0.135, 0.64e-12),
    "gan_diode_d4": _measured("GaN Schottky diode D4", 15, 2.81e-9, 30e-9, 0.048, 0.71e-12),
    "gan_diode_d5": _measured("GaN Schottky diode D5", 15, 2.69e-9, 30.1e-9, 0.045, 0.73e-12),
    "sic_schottky_8a": _measured(
        "SiC Schottky diode",
        8,
        0.23e-9,
        9.6e-9,
        0.296,
        8.4e-12,
        barrier_height=1.2,
        barrier_slope=0.0,
        ideality=1.05,
        richardson=1.46e6,
        c_depletion=0.23e-9,
        c_step_1=0.0,
        c_step_2=0.0,
        traps=(),
    ),
}
