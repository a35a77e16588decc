"""The fit of Doublet's GaN diode."""

import math
from collections.abc import Sequence

import numpy as np

from benchctl.analysis.arrhenius import EMISSION
from benchctl.analysis.junction_law import LAW_RESULTS, fit_law
from benchctl.fit import spice
from benchctl.fit.curves import capacitance_curves, forward_curves
from benchctl.fit.measured import Measured
from benchctl.fit.method import Curve, Guess, Method, Stage, Unknown
from benchctl.fit.shared_stages import PACKAGE, THERMAL_CELL, rough_diode
from benchctl.fit.spice import KELVIN, THERMAL
from benchctl.fit.traps import TRAPS
from benchctl.models.devices import doublet
from benchctl.models.devices.doublet import CAPTURE_VOLTAGE, REFERENCE_TEMPERATURE, Doublet
from benchctl.models.materials import thermal_voltage

_CAPACITANCE_LAW = LAW_RESULTS[:-1]


def _assumed(measured: Measured) -> Guess:
    """No trap that was not seen; and the contact as the recipe describes it, if it does."""
    given = measured.arguments("diode_curve")
    return {"traps": (), **{name: given[name] for name in ("area", "richardson") if name in given}}


def _guess_law(_: Measured, curves: Sequence[Curve], diode: Doublet) -> Guess:
    kelvin, log_i_s, ideality, r_s = rough_diode(curves)
    unhindered = diode.richardson * diode.area * kelvin**2
    barrier = thermal_voltage(kelvin) * (math.log(unhindered) - log_i_s)
    return {
        "barrier_height": barrier - diode.barrier_slope * (kelvin - REFERENCE_TEMPERATURE),
        "ideality": ideality,
        "r_s": r_s * (REFERENCE_TEMPERATURE / kelvin) ** 2,
    }


def _guess_capacitance(_: Measured, curves: Sequence[Curve], __: Doublet) -> Guess:
    """It has only the steps that the points call for."""
    voltage, capacitance = np.hstack([(own.x, own.y) for own in curves])
    found = {own.name: own.value for own in fit_law(voltage, capacitance)[0] if own.value}
    plain = {"c_depletion": capacitance.max(), "c_step_1": 0.0, "c_step_2": 0.0}
    return plain | {name: found[name] for name in _CAPACITANCE_LAW if name in found}


def _spice(diode: Doublet) -> list[str]:
    traps = [f"traps_{index}" for index in range(len(diode.traps))]
    factor = "(" + "+".join(["1", *(f"{own}_weight*v({own},source)" for own in traps)]) + ")"
    barrier = f"barrier_height+barrier_slope*({KELVIN}-{REFERENCE_TEMPERATURE})"
    unhindered = f"richardson*area*{KELVIN}*{KELVIN}"
    junction = f"rising(v(j,source),{unhindered},ideality*({barrier}),ideality*{THERMAL})"
    capture = f"capture_rate*pow(max(v(source,drain),0)/{CAPTURE_VOLTAGE},2)"
    lowest, highest = doublet.law_limits(diode)
    at_lowest, at_highest = (diode.unbounded_law(own)[1] for own in (lowest, highest))
    lines = [
        "* The junction's charge. Its slope is held where the law diverges or turns negative.",
        ".func bend(z) {z*atan(z)-ln(1+z*z)/2}",
        ".func stored(u) {c_depletion*depleted(u,v_built_in,grading)",
        *(f"+ +c_step_{n}*step_width_{n}*bend((u+v_step_{n})/step_width_{n})" for n in "12"),
        "+ }",
        f".func held(u) {{stored(min(max(u,{lowest:.9g}),{highest:.9g}))",
        f"+ +{at_lowest:.9g}*min(u+{-lowest:.9g},0)+{at_highest:.9g}*max(u-{highest:.9g},0)}}",
        spice.resistor("drain", "j", f"r_s*{factor}*{spice.heat('2', REFERENCE_TEMPERATURE)}"),
        spice.current("j", "source", f"({junction}+1e-13/r_s*v(j,source))/{factor}"),
        spice.avalanche("source", "j", "v_breakdown", "v_breakdown/200"),
        spice.charge("j", "source", "held(v(j,source))"),
    ]
    for trap in traps:
        attempts = f"{trap}_cross_section*{EMISSION:g}*{KELVIN}*{KELVIN}"
        emission = f"({attempts}*exp(-{trap}_activation_energy/{THERMAL})+1e-12)"
        full = f"v({trap},source)"
        lines += [
            "* A trap: its node is at 1 V when it is full.",
            spice.capacitor(trap, "source", "1"),
            spice.current(trap, "source", f"{emission}*{full}-{capture}*(1-{full})"),
        ]
    return lines


METHOD = Method(
    "Doublet's GaN diode",
    Doublet,
    ("diode",),
    [
        Stage(
            "forward law",
            "diode_iv with a pulse_width, after a bake and at two temperatures",
            forward_curves,
            [
                Unknown("barrier_height", scale=0.05),
                *map(Unknown, ("ideality", "r_s")),
                Unknown("barrier_slope", scale=5e-4, needs_temperatures=True),
            ],
            _guess_law,
        ),
        Stage(
            "capacitance",
            "diode_cv or s_parameters, at 12 voltages or more",
            capacitance_curves,
            [Unknown(name) for name in _CAPACITANCE_LAW],
            _guess_capacitance,
        ),
        THERMAL_CELL,
        TRAPS,
        PACKAGE,
    ],
    _spice,
    typical="gan_diode",
    assumed=_assumed,
)
