"""The generic FET's fit."""

from collections.abc import Sequence

from benchctl.fit import spice
from benchctl.fit.curves import capacitance_curves, channel_curves, third_quadrant_curves
from benchctl.fit.measured import Measured
from benchctl.fit.method import Curve, Guess, Method, Stage, Unknown
from benchctl.fit.shared_stages import BREAKDOWN, CHANNEL_NEEDS, rough_channel
from benchctl.models.generic import Fet
from benchctl.models.materials import AMBIENT


def _guess_channel(measured: Measured, _: Sequence[Curve], fet: Fet) -> Guess:
    rough = rough_channel(measured)
    # Twice what the largest current calls for, as that may lie short of saturation.
    beta = 2 * rough.i_sat / (rough.v_gs_on - rough.v_threshold) ** 2
    return {
        "v_threshold": rough.v_threshold,
        "v_gs_on": rough.v_gs_on,
        "r_on": rough.r_on,
        "transconductance": 2 * (beta * fet.i_nominal) ** 0.5,
    }


def _guess_capacitances(_: Measured, curves: Sequence[Curve], fet: Fet) -> Guess:
    """They are quoted at the highest voltage that was measured."""
    swept = [own for own in curves if own.axes[0] == "v_ds"]
    at_highest = {own.axes[1]: abs(own.y[own.x.argmax()]) for own in swept}
    c_rss = at_highest.get("c_gd", fet.c_rss)
    return {
        "v_capacitance": max((own.x.max() for own in swept), default=fet.v_capacitance),
        "c_rss": c_rss,
        "c_iss": c_rss + at_highest.get("c_gs", fet.c_iss - fet.c_rss),
        "c_oss": c_rss + at_highest.get("c_ds", fet.c_oss - fet.c_rss),
    }


def _spice(fet: Fet) -> list[str]:
    beta = "transconductance*transconductance/(4*i_nominal)" if fet.transconductance else "beta_on"
    body = spice.body_current("d", "v_knee") if fet.body_diode else "1e-9*v(source,d)"
    return [
        ".param beta_on={1/(r_on*(v_gs_on-v_threshold))}",
        f".param beta={{{beta}}}",
        f".func overdrive(ug,tk) {{max(ug-v_threshold-threshold_drift*(tk-{AMBIENT}),0)}}",
        ".func square(ud,over) {min(ud,over)*(2*over-min(ud,over))}",
        f".func channel(ud,ug,tk) {{beta/pow(tk/{AMBIENT},resistance_exponent)",
        "+ *square(ud*beta_on/beta,overdrive(ug,tk))}",
        spice.resistor("drain", "d", f"r_on/2*{spice.heat('resistance_exponent')}"),
        spice.reversible_channel("d", "source", "g", "channel"),
        *("Rgate gate g {r_gate}", "Rleak gate source 1e11"),
        spice.current("source", "d", body),
        spice.avalanche("d", "source", "v_breakdown", "v_breakdown/125"),
        spice.capacitor("g", "source", "c_iss-c_rss"),
        spice.datasheet_charge("g", "d", "c_rss"),
        spice.datasheet_charge("source", "d", "c_oss-c_rss"),
        *(spice.stored_charge("source", "d", body) if fet.q_rr else ()),
    ]


METHOD = Method(
    "the generic FET",
    Fet,
    ("fet", "jfet"),
    [
        Stage(
            "channel",
            CHANNEL_NEEDS,
            channel_curves,
            [
                Unknown("r_on"),
                Unknown("v_threshold", scale=1.0),
                Unknown("transconductance"),
                Unknown("v_gs_on", scale=5.0),
                Unknown("resistance_exponent", scale=1.0, needs_temperatures=True),
                Unknown("threshold_drift", scale=5e-3, needs_temperatures=True),
            ],
            _guess_channel,
            quoted_at=["i_nominal"],
        ),
        Stage("body diode", "third_quadrant", third_quadrant_curves, [Unknown("v_knee")]),
        Stage(
            "capacitances",
            "guarded_cv",
            capacitance_curves,
            [
                *map(Unknown, ("c_iss", "c_oss", "c_rss")),
                Unknown("grading", scale=0.2),
                Unknown("v_built_in"),
            ],
            _guess_capacitances,
            quoted_at=["v_capacitance"],
        ),
        BREAKDOWN,
    ],
    _spice,
)
