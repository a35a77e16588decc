"""A model as an ngspice subcircuit: the functions and elements that its equations are made of.

Each element mirrors the one of that name in ``benchctl.models``, and the nodes keep their names.
SPICE reads no case, so the chip's terminals D, G and S become ``drain``, ``gate`` and ``source``.
"""

import re
from collections.abc import Iterable

from benchctl.fit.values import values_of
from benchctl.models.elements import ONSET_CURRENT
from benchctl.models.materials import AMBIENT, CHARGE, SIC_PERMITTIVITY, thermal_voltage
from benchctl.models.model import DeviceModel

KELVIN = "(temper+273.15)"
THERMAL = f"({thermal_voltage(1):.10g}*{KELVIN})"

_FUNCTIONS = [
    "* An exponential that goes on along its tangent, and a junction's charge that does.",
    ".func grow(z) {exp(min(z,5))*(1+max(z-5,0))}",
    ".func rising(u,i0,at,fold) {i0*(grow((u-at)/fold)-exp(-at/fold))}",
    ".func depleted(u,built,mj) {built*(1-pow(1-min(u/built,0.9),1-mj))/(1-mj)",
    "+ +pow(0.1,-mj)*max(u-0.9*built,0)*(1+5*mj*max(u/built-0.9,0))}",
]
SIC_FUNCTIONS = [
    "* 4H-SiC, by doping and temperature, and the current of an abrupt junction in it.",
    ".func gap(tk) {3.26-3.3e-4*tk}",
    f".func ut(tk) {{{thermal_voltage(1):.10g}*tk}}",
    ".func vbi(nd,tk) {gap(tk)-ut(tk)*ln(1e27/nd)}",
    f".func sigma(nd,tk,ex) {{{CHARGE}*nd*0.0947/(1+pow(nd/1.94e23,0.61))*pow(tk/300,-ex)}}",
    f".func pinch(nd,wide) {{{CHARGE / (2 * SIC_PERMITTIVITY):.10g}*nd*wide*wide}}",
    f".func c_area(nd,tk) {{sqrt({CHARGE * SIC_PERMITTIVITY / 2:.10g}*nd/vbi(nd,tk))}}",
    f".func j_built(nd,tk) {{{CHARGE * 2.48e25**2 / 1e27:.10g}*pow(tk/300,3)",
    "+ *sqrt(ut(tk)*7e4*pow(tk/300,-1.94))}",
    f".func g_area(nd,tk) {{{CHARGE * 2.48e25 * SIC_PERMITTIVITY / 1e-8:.10g}*pow(tk/300,1.5)",
    "+ *exp(-gap(tk)/(2*ut(tk)))/(c_area(nd,tk)*vbi(nd,tk))}",
]


def subcircuit(
    name: str, model: DeviceModel, elements: Iterable[str], remarks: Iterable[str]
) -> str:
    """``name`` and ``remarks`` may be anybody's text."""
    name = re.sub(r"[^A-Za-z0-9]+", "_", name).strip("_")[:48]
    name = name if name[:1].isalpha() else f"part_{name}"
    is_diode, parameters = model.kind == "diode", model.parameters
    pins = ["anode", "source"] if is_diode else ["drain_pin", "gate", "source"]
    lead = (
        f"Llead {pins[0]} drain {{l_series}}" if parameters.l_series else f"Vlead {pins[0]} drain 0"
    )
    body = "\n".join([*_FUNCTIONS, *elements, lead])
    constants = [
        f".param {key}={float(own.value):.9g}"
        for dotted, own in values_of(parameters).items()
        if re.search(rf"\b{(key := dotted.replace('.', '_'))}\b", body)
    ]
    order = "anode, cathode" if is_diode else "drain, gate, source"
    heading = [
        *remarks,
        f"For ngspice. Pins: {order}. The junction is at the circuit's temperature.",
    ]
    lines = [*map(_comment, heading), f".subckt {name} {' '.join(pins)}", *constants, body]
    return "\n".join([*lines, f".ends {name}\n"])


def _comment(text: str) -> str:
    """Some simulators obey marks within a comment, so it keeps only harmless characters."""
    return "* " + re.sub(r"[^A-Za-z0-9 _.,:()/%'+-]", "?", text)


def heat(exponent: str, reference: float = AMBIENT) -> str:
    return f"pow({KELVIN}/{reference},{exponent})"


def current(first: str, second: str, law: str, name: str = "") -> str:
    return f"B{name or f'{first}_{second}'} {first} {second} I={{{law}}}"


def charge(first: str, second: str, law: str, name: str = "") -> str:
    """A capacitor holds it in nanocoulombs, a size that suits SPICE's tolerances, and is copied."""
    name = f"q_{name or f'{first}_{second}'}"
    return (
        f"B{name} {name} 0 V={{1e9*({law})}}\n"
        f"C{name} {name} {name}_sense 1n\n"
        f"V{name} {name}_sense 0 0\n"
        f"F{name} {first} {second} V{name} 1"
    )


def resistor(first: str, second: str, ohms: str) -> str:
    return current(first, second, f"v({first},{second})/({ohms})", f"r_{first}_{second}")


def capacitor(first: str, second: str, farads: str) -> str:
    return f"Cfixed_{first}_{second} {first} {second} {{{farads}}}"


def avalanche(cathode: str, anode: str, volts: str, e_fold: str) -> str:
    law = f"rising(v({cathode},{anode}),{ONSET_CURRENT},{volts},{e_fold})"
    return current(cathode, anode, law, f"avalanche_{cathode}")


def depletion_charge(
    anode: str, cathode: str, c_zero: str, built_in: str, grading: str = "0.5"
) -> str:
    return charge(anode, cathode, f"{c_zero}*depleted(v({anode},{cathode}),{built_in},{grading})")


def reversible_channel(drain: str, source: str, gate: str, forward: str) -> str:
    """``forward`` is a function of the drain's and the gate's voltage, and of the temperature."""
    onward = f"{forward}(v({drain},{source}),v({gate},{source}),{KELVIN})"
    back = f"{forward}(v({source},{drain}),v({gate},{drain}),{KELVIN})"
    return current(drain, source, f"v({drain},{source})>=0 ? ({onward}) : (-{back})", "channel")


def body_current(drain: str, v_knee: str) -> str:
    knee = f"max({v_knee}-2e-3*({KELVIN}-{AMBIENT}),{v_knee}/2)"
    return f"rising(v(source,{drain}),1,{knee},2*{THERMAL})+1e-9*v(source,{drain})"


def sic_current(anode: str, cathode: str, area: str, doping: str) -> str:
    across, at = f"v({anode},{cathode})", f"{doping},{KELVIN}"
    diffusion = f"rising({across},{area}*j_built({at}),vbi({at}),{THERMAL})"
    return current(anode, cathode, f"{diffusion}+({area}*g_area({at})+1e-12)*{across}")


def sic_charge(anode: str, cathode: str, area: str, doping: str) -> str:
    at = f"{doping},{KELVIN}"
    return depletion_charge(anode, cathode, f"{area}*c_area({at})", f"vbi({at})")


def datasheet_charge(anode: str, cathode: str, farads: str) -> str:
    c_zero = f"({farads})*pow(1+v_capacitance/v_built_in,grading)"
    return depletion_charge(anode, cathode, c_zero, "v_built_in", "grading")


def stored_charge(anode: str, cathode: str, junction: str) -> list[str]:
    lifetime = f"q_rr/i_nominal*{heat('1.8')}"
    return [
        current("stored", "source", f"v(stored,source)-({junction})"),
        charge("stored", "source", f"0.3*{lifetime}*v(stored,source)"),
        charge(anode, cathode, f"{lifetime}*v(stored,source)", "recovery"),
    ]
