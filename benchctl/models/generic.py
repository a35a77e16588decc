"""A diode and a FET made from datasheet values, and such values for a part known by ratings."""

import math
from typing import Annotated, Self

from pydantic import Field, model_validator

from benchctl.documents.quantities import Unit
from benchctl.models.elements import (
    avalanche,
    capacitor,
    depletion_charge,
    exponential,
    resistor,
    reversible_channel,
    square_law,
)
from benchctl.models.materials import AMBIENT, thermal_voltage
from benchctl.models.model import (
    Capacitance,
    DeviceModel,
    Factor,
    Parameters,
    Resistance,
    Voltage,
)
from benchctl.models.netlist import Branch, Law, Netlist, Values
from benchctl.models.ratings import Kind, Ratings

_BODY_KNEE = 2.7
_BODY_LEAKAGE = 1e-9
_LIFETIME_EXPONENT = 1.8
# How far stored charge lags the junction's current, in lifetimes. It makes recovery soft.
_RECOVERY_LAG = 0.3


class Datasheet(Parameters):
    """What the diode and the FET share. Values hold at 25 degC.

    Capacitances hold at the blocking voltage ``v_capacitance``, and rise below it as a junction's
    does. ``q_rr`` is the charge that ``i_nominal`` stores, without the capacitances'.
    """

    v_breakdown: Voltage = Field(ge=1, le=1e5)
    i_nominal: Annotated[float, Unit("A", bare=True)] = Field(default=1.0, gt=0)
    q_rr: Annotated[float, Unit("C", bare=True)] = Field(default=0.0, ge=0, le=1e-2)
    v_capacitance: Voltage = Field(default=0.0, ge=0, le=1e5)
    v_built_in: Voltage = Field(default=2.0, ge=0.1, le=100)
    grading: Factor = Field(default=0.5, ge=0, le=0.9)

    def _depletion(self, anode: str, cathode: str, capacitance: float) -> Branch:
        c_zero = capacitance * (1 + self.v_capacitance / self.v_built_in) ** self.grading
        return depletion_charge(anode, cathode, c_zero, self.v_built_in, self.grading, 0.0)

    def _storage(self, junction: Branch, temperature: float) -> tuple[list[Branch], list[Branch]]:
        """The currents and charges of recovery, after Lauritzen and Ma.

        The node ``stored`` follows the junction's current with a lag, at one volt for an ampere.
        """
        if not self.q_rr:
            return [], []
        lifetime = self.q_rr / self.i_nominal * (temperature / AMBIENT) ** _LIFETIME_EXPONENT

        def lag(stored: Values, anode: Values, cathode: Values) -> tuple[Values, ...]:
            current, slope = junction.law(anode - cathode)
            return stored - current, 1.0, -slope, slope

        def charge(_: Values, stored: Values, source: Values) -> tuple[Values, ...]:
            return lifetime * (stored - source), 0.0, lifetime, -lifetime

        return [Branch(("stored", "S", *junction.nodes), lag)], [
            capacitor("stored", "S", _RECOVERY_LAG * lifetime),
            Branch((*junction.nodes, "stored", "S"), charge),
        ]


class Diode(Datasheet):
    """Shockley's junction behind a resistance.

    ``i_s`` holds at 300 K. ``v_forward``, the drop at ``i_nominal``, replaces it unless it is 0.
    """

    i_s: Annotated[float, Unit("A", bare=True)] = Field(ge=1e-60, le=1e-2)
    v_forward: Voltage = Field(default=0.0, ge=0, le=1e3)
    ideality: Factor = Field(ge=0.5, le=20)
    r_s: Resistance = Field(ge=1e-5, le=1e7)
    resistance_exponent: Factor = Field(default=0.0, ge=-3, le=5)
    band_gap: Annotated[float, Unit("eV", bare=True)] = Field(gt=0, le=6.5)
    c_junction: Capacitance = Field(default=0.0, ge=0, le=1e-5)

    @model_validator(mode="after")
    def _leaves_a_junction(self) -> Self:
        if self.v_forward and not math.log(1e-60) <= (log := self.log_i_s()) <= math.log(1e-2):
            change = "lower r_s or ideality" if log > math.log(1e-2) else "raise r_s or ideality"
            raise ValueError(
                f"no junction drops v_forward at i_nominal ({self.i_nominal:g} A), where r_s "
                f"takes {self.r_s * self.i_nominal:.3g} V; {change}"
            )
        return self

    def netlist(self, temperature: float) -> Netlist:
        e_fold = self.ideality * thermal_voltage(temperature)
        r_s = self.r_s * (temperature / AMBIENT) ** self.resistance_exponent
        # So high that the junction is still exponential with kilovolts across r_s.
        anchor = 1e3 / self.r_s
        at = e_fold * (math.log(anchor) - self.log_i_s() - self.log_growth(temperature))
        junction = exponential("j", "S", anchor, at, e_fold, leakage=1e-13 / self.r_s)
        lag, stored = self._storage(junction, temperature)
        return Netlist(
            [resistor("D", "j", r_s), junction, _breakdown("S", "j", self.v_breakdown), *lag],
            [self._depletion("j", "S", self.c_junction), *stored],
        )

    def log_i_s(self) -> float:
        if not self.v_forward:
            return math.log(self.i_s)
        junction = self.v_forward - self.r_s * self.i_nominal
        e_folds = junction / (self.ideality * thermal_voltage(AMBIENT))
        return math.log(self.i_nominal) - e_folds - self.log_growth(AMBIENT)

    def log_growth(self, temperature: float) -> float:
        """Of the saturation current, from 300 K."""
        heat = temperature / 300
        barrier = self.band_gap * (heat - 1) / thermal_voltage(temperature)
        return (3 * math.log(heat) + barrier) / self.ideality


class Fet(Datasheet):
    """A square-law channel behind a drift resistance, which share ``r_on`` equally at ``v_gs_on``.

    ``transconductance`` holds at ``i_nominal``, in saturation; if it is 0, it follows from
    ``r_on``. The body diode's junction passes 1 A at ``v_knee``.
    """

    v_threshold: Voltage = Field(ge=-100, le=100)
    threshold_drift: Annotated[float, Unit("V/K", bare=True)] = Field(default=0.0, ge=-0.1, le=0.1)
    v_gs_on: Voltage = Field(ge=-100, le=100)
    r_on: Resistance = Field(ge=1e-5, le=1e5)
    resistance_exponent: Factor = Field(default=1.5, ge=-3, le=5)
    transconductance: Annotated[float, Unit("S", bare=True)] = Field(default=0.0, ge=0, le=1e5)
    r_gate: Resistance = Field(default=1.0, ge=1e-2, le=1e3)
    c_iss: Capacitance = Field(default=0.0, ge=0, le=1e-5)
    c_oss: Capacitance = Field(default=0.0, ge=0, le=1e-5)
    c_rss: Capacitance = Field(default=0.0, ge=0, le=1e-5)
    body_diode: bool = True
    v_knee: Voltage = Field(default=_BODY_KNEE, ge=0.6, le=10)

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.v_threshold >= self.v_gs_on:
            raise ValueError(f"v_threshold must lie below v_gs_on, which is {self.v_gs_on:g} V")
        if self.c_rss > min(self.c_iss, self.c_oss):
            raise ValueError(
                f"c_iss and c_oss include c_rss, so neither can be below its "
                f"{self.c_rss * 1e12:g} pF; give all three"
            )
        if self.q_rr and not self.body_diode:
            raise ValueError(
                "only a body diode stores charge; set q_rr to 0, or body_diode to true"
            )
        return self

    def netlist(self, temperature: float) -> Netlist:
        heating = (temperature / AMBIENT) ** self.resistance_exponent
        currents = [
            resistor("D", "d", self.r_on / 2 * heating),
            reversible_channel("d", "S", "g", self._channel(temperature, heating)),
            resistor("G", "g", self.r_gate),
            resistor("G", "S", 1e11),
            _breakdown("d", "S", self.v_breakdown),
        ]
        charges = [
            capacitor("g", "S", self.c_iss - self.c_rss),
            self._depletion("g", "d", self.c_rss),
            self._depletion("S", "d", self.c_oss - self.c_rss),
        ]
        if not self.body_diode:
            return Netlist([*currents, resistor("d", "S", 1 / _BODY_LEAKAGE)], charges)
        junction = _body_junction("d", self.v_knee, temperature)
        lag, stored = self._storage(junction, temperature)
        return Netlist([*currents, junction, *lag], [*charges, *stored])

    def _channel(self, temperature: float, heating: float) -> Law:
        """The drain voltage is scaled, so that any transconductance goes with any ``r_on``."""
        from_r_on = 1 / (self.r_on * (self.v_gs_on - self.v_threshold))
        gain = self.transconductance
        beta = gain**2 / (4 * self.i_nominal) if gain else from_r_on
        threshold = self.v_threshold + self.threshold_drift * (temperature - AMBIENT)
        unscaled, scale = square_law(threshold, beta / heating), from_r_on / beta

        def law(v_ds: Values, v_gs: Values) -> tuple[Values, Values, Values]:
            current, g_ds, g_m = unscaled(scale * v_ds, v_gs)
            return current, scale * g_ds, g_m

        return law


def body_diode(drain: str, v_breakdown: float, temperature: float) -> list[Branch]:
    """For a model that describes only its channel: a knee, a leak and a breakdown."""
    return [_body_junction(drain, _BODY_KNEE, temperature), _breakdown(drain, "S", v_breakdown)]


def _body_junction(drain: str, v_knee: float, temperature: float) -> Branch:
    # A low knee falls no faster than this, or a hot junction would conduct at zero volts.
    knee = max(v_knee - 2e-3 * (temperature - AMBIENT), v_knee / 2)
    return exponential("S", drain, 1.0, knee, 2 * thermal_voltage(temperature), _BODY_LEAKAGE)


def _breakdown(cathode: str, anode: str, v_breakdown: float) -> Branch:
    return avalanche(cathode, anode, v_breakdown, e_fold=v_breakdown / 125)


def generic(kind: Kind, ratings: Ratings, v_gs_off: float | None) -> DeviceModel:
    """The twin of a part that we have no model for. No level within its ratings destroys it."""
    voltage = ratings.v_ds or ratings.v_reverse or 100.0
    current = ratings.i_d or ratings.i_forward or 1.0
    pulsed = max(ratings.i_d_pulsed or ratings.i_forward_pulsed or current, current)
    # Ratings say nothing of a safe operating area, so it takes full voltage and current at once.
    most_volts = max(voltage, 10.0)
    r_thermal = 50 / (most_volts * current)
    package = {
        "r_thermal": r_thermal,
        "c_thermal": 0.5 / r_thermal,
        "max_pulse_energy": most_volts * pulsed * 0.1,
    }
    shared = package | {
        "v_breakdown": _within(1.2 * voltage, 1, 1e5),
        "i_nominal": current,
        "v_capacitance": _within(2 / 3 * voltage, 0, 1e5),
    }
    # A chip's area, and so each capacitance, goes with its current.
    c_output = _within(4e-12 * current, 1e-12, 1e-7)
    parameters: Parameters
    if kind == "diode":
        i_s, r_s = _within(1e-12 * current, 1e-20, 1e-6), _within(0.5 / current, 1e-5, 1e7)
        parameters = Diode(
            i_s=i_s, ideality=1.3, r_s=r_s, band_gap=1.12, c_junction=c_output, **shared
        )
    elif kind == "igbt":
        v_gs_off = v_gs_off or 0.0
        parameters = _igbt(voltage, current, pulsed, (ratings.v_gs or (-20, 20))[1], package)
    else:
        lowest, highest = ratings.v_gs or (-20.0, 20.0)
        if kind == "jfet":
            v_gs_off = lowest if v_gs_off is None else v_gs_off
            v_gs_on, v_threshold = 0.0, _within(0.7 * v_gs_off, -100, -0.1)
        else:
            v_gs_off = 0.0 if v_gs_off is None else v_gs_off
            v_gs_on = _within(0.75 * highest, 0.1, 100)
            v_threshold = v_gs_on / 4
        # Low enough for the channel to saturate above the pulsed rating.
        drop = min(2.0, (v_gs_on - v_threshold) / 2 * current / pulsed)
        r_on = _within(drop / current, 1e-5, 1e5)
        parameters = Fet(
            v_threshold=v_threshold,
            v_gs_on=v_gs_on,
            r_on=r_on,
            c_iss=12 * c_output,
            c_oss=c_output,
            c_rss=c_output / 12,
            body_diode=True,
            **shared,
        )
    return DeviceModel(f"Generic {kind}, from its ratings", kind, ratings, v_gs_off, parameters)


def _igbt(
    voltage: float, current: float, pulsed: float, v_gate_max: float, package: dict[str, float]
) -> Parameters:
    """De Maglie's non-punch-through chip, whose base is sized for up to 10 kV."""
    from benchctl.models.devices.de_maglie import Igbt

    size = _within(voltage, 200, 10e3) / 1200
    area = _within(current * 1.3e-6 * size**0.75, 1e-7, 1e-2)
    gate = _within(v_gate_max / 20, 0.5, 3)  # the oxide, and so the threshold, goes with it
    chip = {
        "area": area,
        "base_width": min(230e-6 * size**1.1, 2e-3),
        "base_doping": 7e19 / size ** (4 / 3),
        "lifetime": 0.8e-6 * size,
        "anode_recombination": 2e-21 / size,
        "channel_length": 2.7e-6,
        "channel_width": _within(0.025 * pulsed / min(v_gate_max / 20, 1) ** 1.5, 1e-3, 1e4),
        "oxide_thickness": 75e-9 * gate,
        "well_doping": 2e23,
        "threshold_drift": -0.009 * gate,
        "gate_share": 0.3,
        "c_gate_emitter": _within(1e-4 * area, 1e-12, 1e-5),
    }
    return Igbt.model_validate(package | chip)


def _within(value: float, lowest: float, highest: float) -> float:
    return min(max(value, lowest), highest)
