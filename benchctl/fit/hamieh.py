"""Hamieh's extraction, refined by least squares on whole curves."""

from collections.abc import Sequence

from benchctl.fit import spice
from benchctl.fit.curves import capacitance_curves, channel_curves
from benchctl.fit.measured import Measured
from benchctl.fit.method import Curve, Guess, Method, Stage, Unknown
from benchctl.fit.shared_stages import BREAKDOWN, CHANNEL_NEEDS, rough_channel
from benchctl.fit.spice import KELVIN, THERMAL
from benchctl.models.devices import hamieh
from benchctl.models.devices.hamieh import Hamieh
from benchctl.models.materials import AMBIENT

# Of his lot A: ohms times metres of width, and farads per metre.
_SPECIFIC_RESISTANCE, _SPECIFIC_OXIDE = 0.078, 1.3e-9


def _guess(measured: Measured, _: Sequence[Curve], __: Hamieh) -> Guess:
    """He starts with a third of the on-resistance each in the source, the channel and the drift."""
    rough = rough_channel(measured)
    return {
        "v_threshold": rough.v_threshold,
        "width": _SPECIFIC_RESISTANCE / rough.r_on,
        "r_source": rough.r_on / 3,
        "r_drift": rough.r_on / 3,
    }


def _spice(_: Hamieh) -> list[str]:
    doping, drift = f"{hamieh.CHANNEL_DOPING:g}", f"{hamieh.DRIFT_DOPING:g}"
    built_in = f"vbi({doping},{KELVIN})"

    def channel(near: str, far: str, gate: str, pinch_off: str, length: float) -> str:
        sigma = f"sigma({doping},{KELVIN},channel_exponent)"
        conductance = f"2*{sigma}*sqrt({pinch_off}/pinch({doping},1))*width/{length:g}"
        gates = f"v({gate},source),v(p,source),{pinch_off}"
        ends = (f"flow(v({end},source)+{built_in},{gates})" for end in (near, far))
        return spice.current(near, far, f"{conductance}*({'-'.join(ends)})", f"channel_{near}")

    body = "p", "d", f"{hamieh.BODY_LENGTH:g}*width", drift
    gate_source = "g", "s", f"{hamieh.LATERAL_LENGTH:g}*width", doping
    gate_middle = "g", "m", f"{hamieh.OPENING:g}*width", doping
    at_25 = f"vbi({doping},{AMBIENT})"
    barrier = f"vp_lateral/{THERMAL}*pow(max(1-v(p,g)/(4*vp_lateral),0),2)"
    return [
        *spice.SIC_FUNCTIONS,
        "* A channel between two gates passes the difference of flow() between its ends.",
        ".func soft(z) {max(z,0)+ln(1+exp(-min(abs(z),40)))}",
        ".func summit(g1,g2,vpo) {min(g1,g2)+vpo*pow(1+min(abs(g1-g2)/(4*vpo),1),2)}",
        ".func below(u,top) {top-0.02*soft((top-u)/0.02)}",
        ".func unshut(u,g1,g2,vpo) {u-(pow(max(u-g1,0),1.5)+pow(max(u-g2,0),1.5))/(3*sqrt(vpo))}",
        ".func flow(u,g1,g2,vpo) {unshut(below(u,summit(g1,g2,vpo)),g1,g2,vpo)}",
        f".param vp_lateral={{pow(sqrt({at_25})+sqrt({at_25}-v_threshold),2)/4}}",
        f".param vp_vertical={{pinch({doping},{hamieh.VERTICAL_HALF_WIDTH:g})}}",
        spice.resistor("drain", "d", f"r_drift*{spice.heat('drift_exponent', 300)}"),
        channel("d", "m", "p", "vp_vertical", hamieh.VERTICAL_LENGTH),
        "* Without this small difference to watch, a solver stops short of where m pinches off.",
        f"Bmargin margin 0 V={{v(m,p)+{built_in}-vp_vertical}}",
        channel("m", "s", "g", "vp_lateral", hamieh.LATERAL_LENGTH),
        spice.resistor("s", "source", f"r_source*{spice.heat('channel_exponent', 300)}"),
        *("Rleak m s 1e9", "Rburied p source 0.02", "Rgate gate g 2"),
        *(spice.sic_current(*own) for own in (body, gate_source, gate_middle)),
        spice.current("p", "g", f"1000*exp(-{barrier})"),
        spice.avalanche("d", "p", f"v_breakdown*(1+2e-4*({KELVIN}-{AMBIENT}))", "10"),
        *(spice.sic_charge(*own) for own in (body, gate_source, gate_middle)),
        spice.sic_charge("m", "d", gate_middle[2], drift),
        spice.capacitor("g", "s", "c_oxide"),
    ]


METHOD = Method(
    "Hamieh's two-channel JFET",
    Hamieh,
    ("jfet",),
    [
        Stage(
            "channel",
            CHANNEL_NEEDS,
            channel_curves,
            [
                Unknown("r_drift"),
                Unknown("v_threshold", scale=2.0),
                Unknown("width"),
                Unknown("r_source"),
                Unknown("drift_exponent", scale=1.0, needs_temperatures=True),
                Unknown("channel_exponent", scale=1.0, needs_temperatures=True),
            ],
            _guess,
        ),
        Stage(
            "capacitances",
            "guarded_cv",
            capacitance_curves,
            [Unknown("c_oxide")],
            lambda _, __, jfet: {"c_oxide": _SPECIFIC_OXIDE * jfet.width},
        ),
        BREAKDOWN,
    ],
    _spice,
    typical="sic_jfet_lot_a",
)
