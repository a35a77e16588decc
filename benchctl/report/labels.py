"""The words, symbols and units of a plot. All that it returns is safe as matplotlib's text."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from benchctl.report.ageing import DRIFT
from benchctl.report.looks import ANY_DRIFT, label_of
from benchctl.report.panels import QUANTITY, SOURCE, Conditions, Variable
from benchctl.report.tables import everyday_unit, format_condition
from benchctl.units import ZERO_CELSIUS, si_prefix

# A letter and its subscript.
_SYMBOLS = {
    "time": "t",
    "temperature": "T",
    "voltage": "V",
    "current": "I",
    "frequency": "f",
    "capacitance": "C",
    "impedance": "|Z|",
    "v_ds": "V_DS",
    "v_gs": "V_GS",
    "i_d": "I_D",
    "i_g": "I_G",
    "v_ce": "V_CE",
    "v_ge": "V_GE",
    "i_c": "I_C",
    "v_reverse": "V_R",
    "v_forward": "V_F",
    "v_threshold": "V_th",
    "v_ds_sat": "V_sat",
    "v_stress": "V_stress",
    "i_stress": "I_stress",
    "stress_time": "t_stress",
    "t_junction": "T_j",
    "tau": r"\tau",
    "tau_tail": r"\tau_tail",
    "q_tail": "Q_tail",
    "c_junction": "C_j",
    "e_on_excess": "E_on,excess",
    "e_off_excess": "E_off,excess",
    "p_loss": "P_loss",
    "p_loss_alone": "P_loss,alone",
    "l_series": "L_s",
    "r_series": "R_s",
    "c_parasitic": "C_p",
    **{name: name.capitalize() for name in ("r_on", "v_on", "i_sat", "i_s", "r_s")},
    **{name: name.capitalize() for name in ("c_gs", "c_ds", "c_gd", "c_iss", "c_oss", "c_rss")},
    **{name: name.capitalize() for name in ("c_ge", "c_ce", "c_gc")},
    **{name: name.capitalize() for name in ("q_oss", "e_oss", "e_on", "e_off", "q_rr")},
    **{name: name.capitalize() for name in ("v_bus", "i_load", "v_peak", "i_rrm")},
    **{name: name for name in ("t_rise", "t_fall", "t_rr")},
    **{f"t_d_{turn}": f"t_d({turn})" for turn in ("on", "off")},
}

# Axes that a formula describes better than words.
_FORMULAS = {
    "r_dynamic_ratio": r"Resistance ratio $R_\mathrm{dynamic} / R_\mathrm{static}$",
    "inverse_kt": "$1/kT$ (1/eV)",
    "ln_tau_t2": r"$\ln(\tau T^2 / \mathrm{s\,K^2})$",
    ANY_DRIFT: "Drift (%)",
}


class Scale(NamedTuple):
    """From SI to the unit in which an axis is read."""

    label: str
    factor: float = 1.0
    zero: float = 0.0

    def __call__(self, values: NDArray[np.float64]) -> NDArray[np.float64]:
        return (values - self.zero) / self.factor


def scale(variable: Variable, typical: float, magnitude: bool = False) -> Scale:
    """The unit that suits a typical value. With ``magnitude`` the sign has been dropped."""
    name, unit = variable
    words = plain(label_of(name), 40)
    letter = symbol(name) if name in _SYMBOLS else ""
    if magnitude:
        words, letter = (words, f"|{letter}|") if letter else (f"|{words}|", "")
    prefix, factor = si_prefix(typical, unit)
    shown, zero = prefix.replace("u", "µ") + unit.replace("ohm", "Ω"), 0.0
    if unit == "K":
        shown, zero = "°C", ZERO_CELSIUS
    elif unit == "rad":
        shown, factor = "°", math.pi / 180
    elif (everyday := everyday_unit(name, unit, typical))[0] != unit:
        shown, factor = everyday
    label = " ".join(filter(None, (words, letter, shown and f"({shown})")))
    return Scale(_FORMULAS.get(name, label), factor, zero)


def title(subject: str, conditions: Conditions) -> str:
    """Too much for one line takes two."""
    subject = plain(subject, 40)
    ordered = sorted(conditions, key=lambda own: own[0] != QUANTITY)
    at = ", ".join(condition(*own) for own in ordered)
    return ("\n" if len(conditions) > 2 else ", ").join(filter(None, (subject, at)))


def condition(name: str, value: float | str) -> str:
    if name in ("part", "during"):
        return plain(str(value).replace("turn_", "turn-"), 24)
    if name == SOURCE:
        return plain(str(value), 40)
    if name == QUANTITY:
        return symbol(str(value).removesuffix(DRIFT))
    if name in ("trap", "chip"):
        return f"{name} {plain(format_condition(name, value), 24)}"
    text = plain(format_condition(name, value), 24)
    if not isinstance(value, str):
        text = text.replace("-", "\N{MINUS SIGN}")
    return text if name == "temperature" else f"{symbol(name)} = {text}"


def plain(text: str, width: int) -> str:
    """Anybody's text, cut to a width and never read as mathematics."""
    text = "".join(character if character.isprintable() else " " for character in text)
    text = text.replace(" degC", " °C")
    return (text if len(text) <= width else text[: width - 3] + "...").replace("$", r"\$")


def symbol(name: str) -> str:
    if name not in _SYMBOLS:
        return plain(name, 24)
    letter, _, subscript = _SYMBOLS[name].partition("_")
    return rf"${letter}_\mathrm{{{subscript}}}$" if subscript else f"${letter}$"
