"""The diode law's fit."""

import math
from collections.abc import Sequence

from benchctl.fit import spice
from benchctl.fit.curves import capacitance_curves, forward_curves
from benchctl.fit.measured import Measured
from benchctl.fit.method import Curve, Guess, Method, Stage, Unknown
from benchctl.fit.shared_stages import PACKAGE, THERMAL_CELL, rough_diode
from benchctl.fit.spice import KELVIN, THERMAL
from benchctl.models.generic import Diode
from benchctl.models.materials import thermal_voltage

# Amperes that a typical junction would pass with no barrier, from which its band gap is guessed.
_UNHINDERED = 1e4


def _guess_law(_: Measured, curves: Sequence[Curve], diode: Diode) -> Guess:
    kelvin, log_i_s, ideality, r_s = rough_diode(curves)
    band_gap = ideality * thermal_voltage(kelvin) * (math.log(_UNHINDERED) - log_i_s)
    law = {"ideality": ideality, "r_s": r_s, "band_gap": min(band_gap, 6.0), "v_forward": 0.0}
    growth = diode.model_copy(update=law).log_growth(kelvin)
    return {**law, "i_s": math.exp(log_i_s - growth)}


def _guess_capacitance(_: Measured, curves: Sequence[Curve], __: Diode) -> Guess:
    """It is quoted at the lowest voltage that was measured."""
    lowest = curves[0].x.argmin()
    return {"v_capacitance": curves[0].x[lowest], "c_junction": curves[0].y[lowest]}


def _spice(diode: Diode) -> list[str]:
    growth = f"(3*ln({KELVIN}/300)+band_gap*({KELVIN}/300-1)/{THERMAL})/ideality"
    e_fold = f"ideality*{THERMAL}"
    at = f"{e_fold}*(ln(1e3/r_s)-log_i_s-{growth})"
    junction = f"rising(v(j,source),1e3/r_s,{at},{e_fold})+1e-13/r_s*v(j,source)"
    return [
        f".param log_i_s={diode.log_i_s():.9g}",
        spice.resistor("drain", "j", f"r_s*{spice.heat('resistance_exponent')}"),
        spice.current("j", "source", junction),
        spice.avalanche("source", "j", "v_breakdown", "v_breakdown/125"),
        spice.datasheet_charge("j", "source", "c_junction"),
        *(spice.stored_charge("j", "source", junction) if diode.q_rr else ()),
    ]


METHOD = Method(
    "the diode law",
    Diode,
    ("diode",),
    [
        Stage(
            "forward law",
            "diode_iv, at two temperatures",
            forward_curves,
            [
                *map(Unknown, ("i_s", "ideality", "r_s")),
                Unknown("band_gap", needs_temperatures=True),
                Unknown("resistance_exponent", scale=1.0, needs_temperatures=True),
            ],
            _guess_law,
        ),
        Stage(
            "capacitance",
            "diode_cv or s_parameters",
            capacitance_curves,
            [Unknown("c_junction"), Unknown("grading", scale=0.2), Unknown("v_built_in")],
            _guess_capacitance,
            quoted_at=["v_capacitance"],
        ),
        THERMAL_CELL,
        PACKAGE,
    ],
    _spice,
)
