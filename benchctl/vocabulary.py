"""The names of results, conditions and measured columns, each with its unit and meaning."""

from enum import IntFlag
from typing import NamedTuple


class Flag(IntFlag):
    """Why a point is not to be trusted. Analysis leaves flagged points out."""

    COMPLIANCE = 1
    OVERFLOW = 2
    CLIPPED = 4


class Term(NamedTuple):
    unit: str
    label: str


TERMS = {
    "time": Term("s", "Time"),
    "temperature": Term("K", "Temperature"),
    "heater_power": Term("W", "Heater power"),
    "voltage": Term("V", "Voltage"),
    "current": Term("A", "Current"),
    "v_ds": Term("V", "Drain-source voltage"),
    "i_d": Term("A", "Drain current"),
    "v_gs": Term("V", "Gate-source voltage"),
    "i_g": Term("A", "Gate current"),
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
}
CONDITIONS = ("temperature", "v_gs", "v_ds")
