"""The names of results, conditions and measured columns, each with its unit and meaning."""

import re
from enum import IntFlag
from typing import NamedTuple

SIMULATED = "SIMULATED: this data comes from the twin, not from a real device"


class Flag(IntFlag):
    """Why a point is not to be trusted. Analysis leaves flagged points out."""

    COMPLIANCE = 1
    OVERFLOW = 2
    CLIPPED = 4
    LOSSY = 8


class Term(NamedTuple):
    unit: str
    label: str


TERMS = {
    "time": Term("s", "Time"),
    "temperature": Term("K", "Temperature"),
    "heater_power": Term("W", "Heater power"),
    "voltage": Term("V", "Voltage"),
    "current": Term("A", "Current"),
    "energy": Term("J", "Energy"),
    "v_ds": Term("V", "Drain-source voltage"),
    "i_d": Term("A", "Drain current"),
    "v_gs": Term("V", "Gate-source voltage"),
    "i_g": Term("A", "Gate current"),
    "v_ce": Term("V", "Collector-emitter voltage"),
    "i_c": Term("A", "Collector current"),
    "v_ge": Term("V", "Gate-emitter voltage"),
    "r_on": Term("ohm", "On-resistance"),
    "v_on": Term("V", "On-state voltage"),
    "i_sat": Term("A", "Saturation current"),
    "v_ds_sat": Term("V", "Saturation voltage"),
    "v_threshold": Term("V", "Threshold voltage"),
    "gm_max": Term("S", "Largest transconductance"),
    "v_breakdown": Term("V", "Breakdown voltage"),
    "i_drain_leak": Term("A", "Drain leakage"),
    "i_gate_leak": Term("A", "Gate leakage"),
    "v_punch_through": Term("V", "Gate punch-through voltage"),
    "i_s": Term("A", "Diode saturation current"),
    "ideality": Term("", "Ideality factor"),
    "r_s": Term("ohm", "Series resistance"),
    "v_forward": Term("V", "Forward voltage"),
    "barrier_height": Term("eV", "Barrier height"),
    "frequency": Term("Hz", "Frequency"),
    "v_reverse": Term("V", "Reverse voltage"),
    "capacitance": Term("F", "Capacitance"),
    "dissipation": Term("", "Loss tangent"),
    "resistance": Term("ohm", "Resistance"),
    "reactance": Term("ohm", "Reactance"),
    "c_gs": Term("F", "Gate-source capacitance"),
    "c_ds": Term("F", "Drain-source capacitance"),
    "c_gd": Term("F", "Gate-drain capacitance"),
    "c_iss": Term("F", "Input capacitance"),
    "c_oss": Term("F", "Output capacitance"),
    "c_rss": Term("F", "Reverse transfer capacitance"),
    "q_oss": Term("C", "Output charge"),
    "e_oss": Term("J", "Output energy"),
    "c_junction": Term("F", "Junction capacitance"),
    "l_series": Term("H", "Series inductance"),
    "r_series": Term("ohm", "Series resistance at resonance"),
    "c_parasitic": Term("F", "Package capacitance"),
    "c_port_1": Term("F", "Capacitance at port 1"),
    "c_port_2": Term("F", "Capacitance at port 2"),
    "s21_db": Term("dB", "Forward transmission"),
    "s21_phase": Term("rad", "Phase of the forward transmission"),
    "s12_db": Term("dB", "Reverse transmission"),
    "impedance": Term("ohm", "Impedance"),
    "phase": Term("rad", "Phase"),
    **{
        f"s{ports}_{part}": Term("", f"S{ports}, {name} part")
        for ports in (11, 12, 21, 22)
        for part, name in (("real", "real"), ("imag", "imaginary"))
    },
    "c_fixture": Term("F", "Fixture capacitance at each end"),
    "l_fixture": Term("H", "Fixture inductance"),
    "z_fixture": Term("ohm", "Fixture impedance"),
    "c_depletion": Term("F", "Depletion capacitance at zero bias"),
    "v_built_in": Term("V", "Built-in voltage"),
    "grading": Term("", "Grading exponent"),
    "c_step_1": Term("F", "Scale of the larger step"),
    "v_step_1": Term("V", "Voltage of the larger step"),
    "step_width_1": Term("V", "Width of the larger step"),
    "c_step_2": Term("F", "Scale of the smaller step"),
    "v_step_2": Term("V", "Voltage of the smaller step"),
    "step_width_2": Term("V", "Width of the smaller step"),
    "c_fit_residual": Term("", "Relative residual of the capacitance law"),
    "v_switch": Term("V", "Switch voltage"),
    "i_switch": Term("A", "Switch current"),
    "v_gate": Term("V", "Gate voltage"),
    "v_diode": Term("V", "Diode reverse voltage"),
    "i_diode": Term("A", "Diode current"),
    "v_gate_2": Term("V", "Gate voltage on the second driver"),
    "v_clamped": Term("V", "Switch voltage through a clamp"),
    **{f"i_chip_{number}": Term("A", f"Current of chip {number}") for number in (1, 2, 3, 4)},
    "chip": Term("", "Chip"),
    "during": Term("", "Stage of the shot"),
    "current_share": Term("", "Share of the current"),
    "t_on": Term("s", "Turn-on time"),
    "i_peak": Term("A", "Peak current"),
    "gates": Term("", "Gates that are driven"),
    "delay": Term("s", "Delay between the gates"),
    "t_gates": Term("s", "Measured delay between the gates"),
    "duty": Term("", "Duty cycle"),
    "e_on_excess": Term("J", "Excess energy at turn-on"),
    "e_off_excess": Term("J", "Excess energy at turn-off"),
    "best_delay": Term("s", "Best delay"),
    "p_loss": Term("W", "Loss"),
    "p_loss_alone": Term("W", "Loss of the first chip alone"),
    "loss_saving": Term("", "Loss saved"),
    "part": Term("", "Part of the switching cell"),
    "v_bus": Term("V", "Bus voltage"),
    "i_load": Term("A", "Load current"),
    "e_on": Term("J", "Turn-on energy"),
    "e_off": Term("J", "Turn-off energy"),
    "t_d_on": Term("s", "Turn-on delay"),
    "t_rise": Term("s", "Rise time"),
    "t_d_off": Term("s", "Turn-off delay"),
    "t_fall": Term("s", "Fall time"),
    "v_peak": Term("V", "Peak voltage"),
    "f_ring": Term("Hz", "Ringing frequency"),
    "l_loop": Term("H", "Loop inductance"),
    "dv_dt_on": Term("V/s", "Voltage slope at turn-on"),
    "dv_dt_off": Term("V/s", "Voltage slope at turn-off"),
    "di_dt_on": Term("A/s", "Current slope at turn-on"),
    "di_dt_off": Term("A/s", "Current slope at turn-off"),
    "i_rrm": Term("A", "Peak reverse current"),
    "t_rr": Term("s", "Reverse recovery time"),
    "q_rr": Term("C", "Recovered charge"),
    "q_tail": Term("C", "Tail charge"),
    "tau_tail": Term("s", "Tail time constant"),
    "skew": Term("s", "Lag of the voltage probe"),
    "e_on_per_skew": Term("W", "Turn-on energy per skew"),
    "e_off_per_skew": Term("W", "Turn-off energy per skew"),
    "power": Term("W", "Power"),
    "t_junction": Term("K", "Junction temperature"),
    "r_thermal": Term("K/W", "Thermal resistance"),
    "c_thermal": Term("J/K", "Thermal capacitance"),
    "r_on_exponent": Term("", "Temperature exponent of the on-resistance"),
    "stress_time": Term("s", "Stress time"),
    "v_stress": Term("V", "Stress voltage"),
    "i_stress": Term("A", "Stress current"),
    "r_on_drift": Term("", "On-resistance drift"),
    "i_sat_drift": Term("", "Saturation current drift"),
    "c_gs_drift": Term("", "Gate-source capacitance drift"),
    "c_ds_drift": Term("", "Drain-source capacitance drift"),
    "c_gd_drift": Term("", "Gate-drain capacitance drift"),
    "v_threshold_drift": Term("", "Threshold voltage drift"),
    "v_forward_drift": Term("", "Forward voltage drift"),
    "i_gate_leak_drift": Term("", "Gate leakage drift"),
    "t_settle": Term("s", "Time to settle"),
    "inverter_time": Term("s", "Equivalent time in an inverter"),
    "trap": Term("", "Trap"),
    "r_dynamic_ratio": Term("", "Dynamic over static resistance"),
    "tau": Term("s", "Time constant"),
    "amplitude": Term("", "Amplitude"),
    "offset": Term("", "Offset"),
    "residual_rms": Term("", "Root mean square of the residuals"),
    "activation_energy": Term("eV", "Activation energy"),
    "cross_section": Term("m^2", "Capture cross-section"),
    "inverse_kt": Term("1/eV", "Inverse thermal energy"),
    "ln_tau_t2": Term("", "Logarithm of tau T^2, in s K^2"),
}
CONDITIONS = (
    *("temperature", "v_gs", "v_ds", "v_reverse", "frequency", "v_bus", "i_load", "part"),
    *("stress_time", "v_stress", "i_stress", "trap", "chip", "during", "gates", "delay", "duty"),
)
# The conditions that are text, each with what it can be.
CHOICES = {
    "part": ("switch", "diode"),
    "during": ("conduction", "turn_on", "turn_off"),
    "gates": ("first",),
}


# Steps and analyses know a FET's names alone. An IGBT's exist in documents and in stored runs.
_IGBT_NAMES = {"v_ds": "v_ce", "v_gs": "v_ge", "i_d": "i_c"}
_FET_NAMES = {igbt: fet for fet, igbt in _IGBT_NAMES.items()}
_TERMINAL_NAME = re.compile(rf"\b({'|'.join([*_IGBT_NAMES, *_FET_NAMES])})(?![^\W_]|_sat)")


def in_fet_terms(text: str) -> str:
    """A name, or a sentence with names in it: ``v_ce_max`` becomes ``v_ds_max``."""
    return _TERMINAL_NAME.sub(lambda found: _FET_NAMES.get(found[0], found[0]), text)


def in_terms_of(kind: str | None, text: str) -> str:
    """The same, with the names that this kind of device goes by."""
    if kind != "igbt":
        return text
    return _TERMINAL_NAME.sub(lambda found: _IGBT_NAMES.get(found[0], found[0]), text)


def is_auxiliary(kind: str) -> bool:
    """Whether measurements of this kind only serve to correct others, or await correction."""
    return kind == "compensation" or kind.endswith("_raw")


def unit_of(name: str) -> str:
    """A name from outside the vocabulary has none."""
    return TERMS[name].unit if name in TERMS else ""
