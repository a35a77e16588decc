"""Hamieh's SiC JFET: a lateral channel between two gates, in series with a vertical one.

Inner nodes: d, the end of the drift region; m, between the channels; s, the lateral channel's
source; g, the top gate; p, the buried layer, which is tied to the source.
"""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import Annotated

import numpy as np
from pydantic import Field

from benchctl.documents.quantities import Unit
from benchctl.models.devices import _siced
from benchctl.models.elements import ONSET_CURRENT, avalanche, capacitor, resistor
from benchctl.models.materials import (
    AMBIENT,
    Junction,
    built_in_voltage,
    conductivity,
    pinch_off_voltage,
    thermal_voltage,
)
from benchctl.models.model import (
    Capacitance,
    DeviceModel,
    Drive,
    Factor,
    Length,
    OperatingPoint,
    Parameters,
    Rates,
    Resistance,
    Voltage,
)
from benchctl.models.netlist import Branch, Netlist, Values
from benchctl.models.ratings import Ratings
from benchctl.models.solver import Sources, solve

LATERAL_LENGTH = 3e-6
OPENING = 1.5e-6
VERTICAL_HALF_WIDTH = 0.7 * OPENING
VERTICAL_LENGTH = 0.7 * 0.7e-6
BODY_LENGTH = OPENING + LATERAL_LENGTH + 5e-6
CHANNEL_DOPING = 2e22
DRIFT_DOPING = 5.7e21
# Volts over which a channel's end passes into pinch-off.
_ROUNDING = 0.02
_AGEING_ONSET = 1.0  # amperes in reverse


class Hamieh(Parameters):
    """``v_threshold`` and ``v_breakdown`` hold at 25 degC, the resistances at 300 K.

    ``ageing_time`` is the time constant at 5 A.
    """

    v_threshold: Voltage = Field(ge=-60, le=-1)
    v_breakdown: Voltage = Field(ge=200, le=2e4)
    width: Length = Field(ge=1e-3, le=10)
    r_source: Resistance = Field(ge=1e-3, le=1e3)
    r_drift: Resistance = Field(ge=1e-3, le=1e3)
    channel_exponent: Factor = Field(ge=0, le=5)
    drift_exponent: Factor = Field(ge=0, le=5)
    c_oxide: Capacitance = Field(ge=0, le=1e-6)
    ageing_amplitude: Factor = Field(default=0.07, ge=0, le=100)
    ageing_time: Annotated[float, Unit("s", bare=True)] = Field(default=8.5 * 3600, ge=1e-3)

    @property
    def memory_weights(self) -> Sequence[float]:
        return (self.ageing_amplitude,)

    def memory_rates(self, point: OperatingPoint, temperature: float) -> Sequence[Rates]:
        if point.i_d < -_AGEING_ONSET and point.v_gs < self.v_threshold:
            return [((3.5 + 5) / (3.5 - point.i_d) / self.ageing_time, 0.0)]
        return [(0.0, 0.0)]

    def netlist(self, temperature: float) -> Netlist:
        return self.degraded_netlist(temperature, 0.0)

    def degraded_netlist(self, temperature: float, degradation: float) -> Netlist:
        def junction(anode: str, cathode: str, length: float, doping: float) -> Junction:
            return Junction(anode, cathode, length * self.width, doping, temperature)

        def channel(nodes: tuple[str, ...], half_width: float, length: float) -> Branch:
            sigma = conductivity(CHANNEL_DOPING, temperature, self.channel_exponent)
            return _channel(
                nodes,
                conductance=2 * sigma * half_width * self.width / length,
                pinch_off=pinch_off_voltage(CHANNEL_DOPING, half_width),
                built_in=built_in_voltage(CHANNEL_DOPING, temperature),
            )

        heat, half_width = temperature / 300, self._lateral_half_width()
        r_ageing = degradation * _fresh_r_on(self) if degradation else 0.0
        diodes = [
            junction("p", "d", BODY_LENGTH, DRIFT_DOPING),
            junction("g", "s", LATERAL_LENGTH, CHANNEL_DOPING),
            junction("g", "m", OPENING, CHANNEL_DOPING),
        ]
        currents = [
            resistor("D", "d", self.r_drift * heat**self.drift_exponent + r_ageing),
            channel(("d", "m", "p", "p"), VERTICAL_HALF_WIDTH, VERTICAL_LENGTH),
            channel(("m", "s", "g", "p"), half_width, LATERAL_LENGTH),
            resistor("m", "s", 1e9),
            resistor("s", "S", self.r_source * heat**self.channel_exponent),
            resistor("p", "S", 0.02),
            resistor("G", "g", 2.0),
            *(diode.current() for diode in diodes),
            _punch_through(pinch_off_voltage(CHANNEL_DOPING, half_width), temperature),
            avalanche("d", "p", self.v_breakdown * (1 + 2e-4 * (temperature - AMBIENT)), 10.0),
        ]
        charges = [
            *(diode.charge() for diode in diodes),
            junction("m", "d", OPENING, DRIFT_DOPING).charge(),
            capacitor("g", "s", self.c_oxide),
        ]
        return Netlist(currents, charges)

    def _lateral_half_width(self) -> float:
        built_in = built_in_voltage(CHANNEL_DOPING, AMBIENT)
        pinch_off = (math.sqrt(built_in) + math.sqrt(built_in - self.v_threshold)) ** 2 / 4
        return math.sqrt(pinch_off / pinch_off_voltage(CHANNEL_DOPING, 1.0))


@lru_cache(maxsize=16)
def _fresh_r_on(jfet: Hamieh) -> float:
    probe = Drive(0.01)
    solution = solve(jfet.netlist(AMBIENT), Sources.of(probe, Drive(0.0)))
    return probe.voltage / float(solution.currents[0])


def _channel(
    nodes: tuple[str, ...], conductance: float, pinch_off: float, built_in: float
) -> Branch:
    """``nodes`` are its two ends and its two gates. Either end may pinch off."""

    def end(v: Values, pinch: Values) -> tuple[Values, Values]:
        """How far below the pinch potential an end lies, and how fast that falls with ``v``."""
        margin = (pinch - v) / _ROUNDING
        softened = np.logaddexp(0.0, margin)
        return _ROUNDING * softened, np.exp(margin - softened)

    def depletion(barrier: Values, near: Values, far: Values) -> tuple[Values, Values, Values]:
        """The share that one gate shuts at each end, and its integral between them.

        The integral is factorised: as a difference of powers, rounding would drown the leakage.
        """
        at_near, at_far = np.maximum(barrier - near, 0.0), np.maximum(barrier - far, 0.0)
        span = np.minimum(np.maximum(far - near, -at_far), at_near)
        a, b = (at_near / (4 * pinch_off)) ** 0.5, (at_far / (4 * pinch_off)) ** 0.5
        return a, b, 2 / 3 * span * (a * a + a * b + b * b) / (a + b + 1e-300)

    def law(v: Values, gate_1: Values, gate_2: Values) -> tuple[Values, ...]:
        imbalance = (gate_1 - gate_2) / (4 * pinch_off)
        size = abs(imbalance)
        summit = np.minimum(gate_1, gate_2) + pinch_off * (1 + np.minimum(size, 1.0)) ** 2
        summit_by_gate_1 = (size < 1) * (1 + imbalance) / 2 + (imbalance <= -1)
        near, near_follows = end(v, summit - built_in)
        far, far_follows = end(0.0, summit - built_in)
        near_1, far_1, shut_1 = depletion(summit - gate_1, near, far)
        near_2, far_2, shut_2 = depletion(summit - gate_2, near, far)
        near_open, far_open = 1 - near_1 - near_2, 1 - far_1 - far_2
        by_summit = near_open * (1 - near_follows) - far_open * (1 - far_follows)
        return (
            conductance * (far - near - shut_1 - shut_2),
            conductance * near_open * near_follows,
            conductance * (near_1 - far_1 + by_summit * summit_by_gate_1),
            conductance * (near_2 - far_2 + by_summit * (1 - summit_by_gate_1)),
        )

    return Branch(nodes, law, saturates=True)


def _punch_through(pinch_off: float, temperature: float) -> Branch:
    """Holes cross the depleted channel from the buried layer, over a barrier the gate lowers."""
    height, unhindered = pinch_off / thermal_voltage(temperature), 1000.0

    def law(v: Values) -> tuple[Values, Values]:
        remaining = np.maximum(1 - v / (4 * pinch_off), 0.0)
        current = unhindered * np.exp(-height * remaining**2)
        return current, current * height * remaining / (2 * pinch_off)

    at_onset = math.sqrt(math.log(unhindered / ONSET_CURRENT) / height)
    knee, e_fold = 4 * pinch_off * (1 - at_onset), 2 * pinch_off / (height * at_onset)
    return Branch(("p", "g"), law, knee, e_fold)


def _jfet(
    name: str,
    ratings: Ratings,
    v_gs_off: float,
    *,
    v_threshold: float,
    v_breakdown: float,
    width: float,
    resistances: tuple[float, float],
    exponents: tuple[float, float] = (2.15, 2.15),
) -> DeviceModel:
    parameters = Hamieh(
        v_threshold=v_threshold,
        v_breakdown=v_breakdown,
        width=width,
        r_source=resistances[0],
        r_drift=resistances[1],
        channel_exponent=exponents[0],
        drift_exponent=exponents[1],
        c_oxide=1e-9 * width / 0.756,
        max_pulse_energy=4 * width,
    )
    return DeviceModel(f"SiC JFET, {name} (Hamieh)", "jfet", ratings, v_gs_off, parameters)


PRESETS = {
    "sic_jfet_lot_a": _jfet(
        "lot A: 1200 V, 100 mohm",
        _siced.LOT_A,
        v_gs_off=-26,
        v_threshold=-22,
        v_breakdown=1250,
        width=0.756,
        resistances=(0.04073, 0.04036),
    ),
    "sic_jfet_lot_c": _jfet(
        "lot C: 1200 V, 300 mohm",
        _siced.LOT_C,
        v_gs_off=-23,
        v_threshold=-19,
        v_breakdown=1550,
        width=0.259,
        resistances=(0.1189, 0.1110),
    ),
    "sic_jfet_1200v_15a": _jfet(
        "1200 V, 15 A",
        _siced.PART_15A,
        v_gs_off=-23,
        v_threshold=-19,
        v_breakdown=1200,
        width=0.259,
        resistances=(0.01078, 0.1176),
        exponents=(1.222, 2.640),
    ),
    "sic_jfet_1500v_4a": _jfet(
        "1500 V, 4 A",
        _siced.PART_4A,
        v_gs_off=-23,
        v_threshold=-19,
        v_breakdown=1500,
        width=0.18,
        resistances=(0.2401, 0.1605),
        exponents=(1.884, 3.359),
    ),
    "sic_jfet_1200v_2a": _jfet(
        "1200 V, 2 A",
        _siced.PART_2A,
        v_gs_off=-17,
        v_threshold=-12,
        v_breakdown=1200,
        width=0.18,
        resistances=(0.7314, 0.4429),
        exponents=(1.973, 2.786),
    ),
}
