"""Kerai's five 6H-SiC diodes. He gives them at 300 K; all but three figures each are ours."""

from benchctl.models.generic import Diode
from benchctl.models.model import DeviceModel
from benchctl.models.ratings import Ratings


def _diode(name: str, i_s: float, ideality: float, r_s: float) -> DeviceModel:
    return DeviceModel(
        f"6H-SiC diode {name} (Kerai)",
        "diode",
        Ratings(v_reverse=100, i_forward=0.1, temperature=573.15),
        None,
        Diode(
            i_s=i_s,
            ideality=ideality,
            r_s=r_s,
            v_breakdown=600,
            band_gap=3.0,
            c_junction=20e-12,
            v_built_in=2.7,
            max_pulse_energy=0.1,
        ),
    )


PRESETS = {
    "sic_diode_d1": _diode("D1", 5.36e-22, 2.36, 123.78),
    "sic_diode_d2": _diode("D2", 8.75e-18, 3.25, 56.27),
    "sic_diode_d3": _diode("D3", 1.71e-26, 1.85, 97.91),
    "sic_diode_d4": _diode("D4", 1.19e-17, 3.35, 1451.89),
    "sic_diode_d5": _diode("D5", 2.53e-18, 2.85, 90.84),
}
