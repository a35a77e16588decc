"""How each kind of measurement and of result is drawn, where the plain way will not do."""

from typing import NamedTuple

from benchctl.report.ageing import DRIFT
from benchctl.vocabulary import TERMS

# The kind of measurement that has panels of its own.
SHOT = "switching"
# The axis that different drifts share.
ANY_DRIFT = f"any{DRIFT}"


class Look(NamedTuple):
    """Kinds with one look share their panels. There is a panel for each scale.

    ``also`` are further columns, each drawn on a linear scale. ``quotes`` is a result that the
    legend gives for each curve. ``sorts`` is for points that are not measured in their order.
    """

    title: str
    scales: tuple[str, ...] = ("linear",)
    last: bool = False
    also: tuple[str, ...] = ()
    names_kinds: bool = False
    log_x: bool = False
    coloured_by: str = ""
    quotes: str = ""
    sorts: bool = False


_HIDDEN = Look("", scales=())
_GATE = Look("Gate junction", scales=("log",))
_TERMINALS = Look("Terminal capacitances", scales=("log",), names_kinds=True)
LOOKS = {
    SHOT: _HIDDEN,
    "output_origin": _HIDDEN,
    "drain_leakage": _HIDDEN,
    "transfer": Look("Transfer", sorts=True),
    "gate_reverse": _GATE,
    "gate_forward": _GATE,
    "diode": Look("Diode", scales=("log", "linear")),
    "forward": Look("Forward"),
    "heater": Look("Heater", last=True),
    **dict.fromkeys(("c_gs", "c_ds", "c_gd"), _TERMINALS),
    "c_iss": Look("Input capacitance"),
    "c_junction": Look("Junction", scales=("log",)),
    "network": Look("Without the fixture", scales=("log",), also=("phase",)),
    "stress": Look("Under stress"),
    "recovery": Look("Recovery", log_x=True),
    "tau_spectrum": Look("Time-constant spectrum", log_x=True),
    "arrhenius": Look("Arrhenius", coloured_by="trap", quotes="activation_energy"),
    "chip_turn_off": Look("Turn-off of each chip", coloured_by="chip"),
    "chip_turn_on": Look("Turn-on of each chip", coloured_by="chip"),
    "self_heating": Look("Self-heating"),
}
# Results that share a panel.
_DATASHEET = Look("Datasheet capacitances", scales=("log",), names_kinds=True)
_ENERGIES = Look("Switching energies", names_kinds=True)
_TIMES = Look("Switching times", names_kinds=True)
_EXCESSES = Look("Beyond steady conduction", names_kinds=True)
_LOSSES = Look("Loss", names_kinds=True)
_DRIFTS = Look("Drift", names_kinds=True)
TOGETHER = {
    **{name: (_DRIFTS, ANY_DRIFT) for name in TERMS if name.endswith(DRIFT)},
    **dict.fromkeys(("c_iss", "c_oss", "c_rss"), (_DATASHEET, "capacitance")),
    **dict.fromkeys(("e_on", "e_off"), (_ENERGIES, "energy")),
    **dict.fromkeys(("e_on_excess", "e_off_excess"), (_EXCESSES, "energy")),
    **dict.fromkeys(("p_loss", "p_loss_alone"), (_LOSSES, "power")),
    **dict.fromkeys(("t_d_on", "t_rise", "t_d_off", "t_fall"), (_TIMES, "time")),
}
# Results that describe the board or the shot, or that say again what a panel shows.
TABLE_ONLY = {
    *("v_bus", "i_load", "skew", "e_on_per_skew", "e_off_per_skew", "f_ring", "l_loop", "t_rr"),
    *("dv_dt_on", "dv_dt_off", "di_dt_on", "di_dt_off"),
    *("t_gates", "best_delay"),
    *("tau", "activation_energy", "cross_section"),
}


def label_of(name: str) -> str:
    """A name from outside the vocabulary stands for itself."""
    return "Drift" if name == ANY_DRIFT else TERMS[name].label if name in TERMS else name
