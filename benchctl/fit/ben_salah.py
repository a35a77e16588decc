"""Ben Salah's fit of a JFET's geometry."""

import math
from collections.abc import Sequence

from benchctl.fit import spice
from benchctl.fit.curves import capacitance_curves, channel_curves
from benchctl.fit.measured import Measured
from benchctl.fit.method import Curve, Guess, Method, Stage, Unknown
from benchctl.fit.shared_stages import BREAKDOWN, rough_channel
from benchctl.fit.spice import KELVIN
from benchctl.models.devices.ben_salah import BenSalah
from benchctl.models.materials import (
    AMBIENT,
    SIC_MOBILITY_EXPONENT,
    built_in_voltage,
    conductivity,
    pinch_off_voltage,
)


def _curves(measured: Measured) -> list[Curve]:
    channel = channel_curves(measured)
    return channel and [*channel, *capacitance_curves(measured)]


def _guess(measured: Measured, _: Sequence[Curve], jfet: BenSalah) -> Guess:
    rough, doping = rough_channel(measured), jfet.channel_doping
    pinch_off = built_in_voltage(doping, AMBIENT) + max(-rough.v_threshold, 1.0)
    thickness = math.sqrt(pinch_off / pinch_off_voltage(doping, 1.0))
    width = jfet.lateral_length / (conductivity(doping, AMBIENT) * thickness * rough.r_on)
    return {"lateral_thickness": thickness, "width": width}


def _spice(_: BenSalah) -> list[str]:
    channel, drift = (
        f"sigma({doping},{KELVIN},{SIC_MOBILITY_EXPONENT})*width"
        for doping in ("channel_doping", "drift_doping")
    )
    vertical = f"vertical_length/(2*{channel}*vertical_half_width)"
    built_in = "vbi(channel_doping,tk)"
    return [
        *spice.SIC_FUNCTIONS,
        ".param vp_lateral={pinch(channel_doping,lateral_thickness)}",
        ".func flow(u) {min(u,vp_lateral)*(1-2/3*sqrt(min(u+1e-12,vp_lateral)/vp_lateral))}",
        f".func barrier(ug,tk) {{max({built_in}-ug,0)}}",
        f".func lateral(ud,ug,tk) {{sigma(channel_doping,tk,{SIC_MOBILITY_EXPONENT})*width",
        "+ *lateral_thickness/lateral_length",
        f"+ *(flow(barrier(ug,tk)+2*ud/(1-sqrt({built_in}/vp_lateral)))-flow(barrier(ug,tk)))}}",
        spice.resistor("drain", "d", f"{vertical}+drift_thickness/({drift}*drift_length)"),
        spice.reversible_channel("d", "source", "g", "lateral"),
        "Rgate gate g 2",
        spice.sic_current("g", "source", "1e-6", "2e22"),
        spice.avalanche("source", "g", "40", "0.3"),
        spice.current("source", "d", spice.body_current("d", "2.7")),
        spice.avalanche("d", "source", "v_breakdown", "v_breakdown/125"),
        spice.sic_charge("g", "source", "lateral_length*width", "channel_doping"),
        spice.sic_charge("g", "d", "2*vertical_half_width*width", "channel_doping"),
        spice.sic_charge("source", "d", "drift_length*width", "drift_doping"),
    ]


_GEOMETRY = ("width", "lateral_thickness", "drift_thickness")
_FROM_CAPACITANCES = ("lateral_length", "vertical_half_width", "drift_length")

METHOD = Method(
    "Ben Salah's JFET geometry",
    BenSalah,
    ("jfet",),
    [
        Stage(
            "geometry",
            "pulsed_iv and transfer, into saturation; guarded_cv adds three lengths",
            _curves,
            [Unknown(name) for name in (*_GEOMETRY, *_FROM_CAPACITANCES)],
            _guess,
        ),
        BREAKDOWN,
    ],
    _spice,
    typical="sic_jfet_15a_ben_salah",
    caveat=(
        "This geometry is not unique: other dopings and lengths give the same curves. "
        "Use it to simulate, and do not take it for the chip's dimensions."
    ),
)
