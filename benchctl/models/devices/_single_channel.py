"""What the one-channel JFET models share. Their authors describe only the channel."""

import numpy as np

from benchctl.models.elements import avalanche, resistor
from benchctl.models.generic import body_diode
from benchctl.models.materials import Junction
from benchctl.models.netlist import Branch, Law, Values

_GATE_BREAKDOWN = 40.0


def gate_and_body(drain: str, source: str, v_breakdown: float, temperature: float) -> list[Branch]:
    """The junctions that let a bare channel, gated by the node g, stand on a bench."""
    return [
        resistor("G", "g", 2.0),
        Junction("g", source, 1e-6, 2e22, temperature).current(),
        avalanche(source, "g", _GATE_BREAKDOWN, e_fold=0.3),
        *body_diode(drain, v_breakdown, temperature),
    ]


def gradual_channel(
    conductance: float,
    pinch_off: float,
    built_in: float,
    gate_factor: float = 1.0,
    drain_factor: float = 1.0,
) -> Law:
    """Shockley's channel with Mousa's factors on its voltages, for ``reversible_channel``."""

    def law(v_ds: Values, v_gs: Values) -> tuple[Values, Values, Values]:
        barrier = built_in - gate_factor * v_gs
        at_source = np.minimum(np.maximum(barrier, 0.0), pinch_off)
        at_drain = np.minimum(at_source + drain_factor * v_ds, pinch_off)
        shut_source, shut_drain = (at_source / pinch_off) ** 0.5, (at_drain / pinch_off) ** 0.5
        shut = 2 / 3 * (at_drain * shut_drain - at_source * shut_source)
        return (
            conductance * (at_drain - at_source - shut),
            conductance * drain_factor * (1 - shut_drain),
            conductance * gate_factor * (shut_drain - shut_source) * (barrier > 0),
        )

    return law
