"""Ratings of the SiCED JFETs, which several models describe. Only ``v_ds`` is the maker's."""

from benchctl.models.ratings import Ratings
from benchctl.units import ZERO_CELSIUS


def _ratings(v_ds: float, i_d: float, pulsed: float, v_gs: float, hottest: float = 300) -> Ratings:
    return Ratings(
        v_ds=v_ds,
        i_d=i_d,
        i_d_pulsed=pulsed,
        v_gs=(v_gs, 2),
        i_g=0.05,
        temperature=hottest + ZERO_CELSIUS,
    )


LOT_A = _ratings(1200, 20, pulsed=100, v_gs=-32)
LOT_C = _ratings(1200, 10, pulsed=35, v_gs=-28)
PART_2A = _ratings(1200, 2, pulsed=6, v_gs=-20, hottest=450)
PART_4A = _ratings(1500, 4, pulsed=16, v_gs=-28)
PART_15A = _ratings(1200, 15, pulsed=60, v_gs=-28)
PART_45A = _ratings(1200, 45, pulsed=100, v_gs=-28)
