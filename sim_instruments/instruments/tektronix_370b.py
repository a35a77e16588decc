"""Tektronix 370A and 370B curve tracers, with the cover shut and the outputs enabled."""

from collections.abc import Callable
from typing import ClassVar

import numpy as np

from benchctl.models.model import Drive
from benchctl.models.netlist import Array

from ..codes_and_formats import SETTINGS_CONFLICT, keyword, one_of, one_two_five
from ..curve_tracer import CREST, CurveTracer, Panel, Supply
from ..instrument import Rejected

PEAK_VOLTS, PEAK_WATTS = (16.0, 80.0, 400.0, 2000.0), (220.0, 50.0, 10.0, 2.0, 0.4, 0.08)
POLARITIES = ("PNOrmal", "NNOrmal", "PDC", "NDC", "PLEakage", "NLEakage", "AC")
COMMON_EMITTER, COMMON_BASE = ("BSGen", "BOPen", "BSHort"), ("ESGen", "EOPen")
VOLTS_PER_DIVISION, CURRENT_STEPS = one_two_five(0.05, 500), one_two_five(50e-9, 0.2)
AMPERES_PER_DIVISION, LEAKAGE_PER_DIVISION = one_two_five(1e-6, 2), one_two_five(1e-10, 2e-3)
FAMILY_TIMES = {"REPEAT": 0.5, "SINGLE": 0.5, "SWEEP": 5.0}


class Tektronix370B(CurveTracer):
    MODELS = ("370B", "370A")
    PANEL = Panel(watts=0.08, polarity="PNORMAL", volts_per_division=2.0, step_count=5)
    MODES = ("REPeat", "SINgle", "SWEep")
    MOST_STEPS, STEP_OFFSETS, VOLTAGE_STEPS = 10, (-10, 10), one_two_five(0.05, 2)
    LABEL_MIDDLE = "/AUX    0.00V/ACQ NOR"
    VARIANTS: ClassVar = {
        "highest_first": {"highest_first": True},
        "count_of_points": {"counts_points": True},
        "crlf": {"terminator": "\r\n"},
        "eoi_only": {"terminator": ""},
        "identity_without_letter": {"identity": "ID SONY_TEK/370,V81.1,F1.00"},
        "operation_complete_event": {"completion_events": (402, 402)},
        "nominal_peak": {"overvoltage": 1.0},
        "highest_peak": {"overvoltage": 1.15},
        "2000_volts_by_hand": {"selects_2000_volts": False},
        "1024_points": {"points": 1024},
    }

    highest_first = False
    identity = "ID SONY_TEK/{model},V81.1,F1.00"
    overvoltage = 1.07
    selects_2000_volts = True
    points = 256

    @property
    def supply(self) -> Supply:
        volts, watts = self.panel.peak_volts, self.panel.watts
        resistance = volts**2 / (4 * (250 if watts == 220 else watts))
        vertical = LEAKAGE_PER_DIVISION if "LEAK" in self.panel.polarity else AMPERES_PER_DIVISION
        peak = volts * self.overvoltage
        return Supply(peak, resistance, CREST, VOLTS_PER_DIVISION, vertical, CURRENT_STEPS)

    @property
    def _direct(self) -> bool:
        alternating = self.panel.polarity in ("PNORMAL", "NNORMAL", "AC")
        return not alternating or self.panel.step_pulse != "OFF"

    def excursion(self) -> tuple[Array, float]:
        panel = self.panel
        lowest = 1 if self._direct and panel.mode != "SWEEP" else -(panel.polarity == "AC")
        ramp = np.linspace(lowest, 1, self.points // panel.curves)
        return ramp, FAMILY_TIMES[panel.mode] / panel.curves

    def steady_drive(self) -> Drive | None:
        panel, supply = self.panel, self.supply
        if not (panel.percent and self._direct and panel.configuration.startswith("B")):
            return None
        return Drive(panel.sign * supply.volts * panel.percent / 100, supply.resistance)

    def load(self, voltages: Array) -> tuple[Array, Array]:
        if self.panel.configuration.startswith("E"):  # the return is then the unwired base
            return voltages, np.zeros_like(voltages)
        return super().load(voltages)

    def headers(self) -> dict[str, Callable[..., str | None]]:
        return super().headers() | {
            "ID?": lambda: self.identity.format(model=self.model),
            "PKVolt": lambda volts: self._select(one_of(volts, PEAK_VOLTS), self.panel.watts),
            "PKVolt?": lambda: f"PKVOLT {self.panel.peak_volts:g}",
            "PKPower": lambda watts: self._select(self.panel.peak_volts, one_of(watts, PEAK_WATTS)),
            "CSPol": lambda text: self.change_supply(polarity=keyword(text, *POLARITIES)),
            "CONfig": lambda text: self.change_supply(
                configuration=keyword(text, *COMMON_EMITTER, *COMMON_BASE)
            ),
            "CONfig?": lambda: f"CONFIG {self.panel.configuration}",
            "STPgen?": self.step_settings,
            "CURsor": _cursor_off,
            "TEXt": lambda text: None,
        }

    def set_step(self, name: str, value: str) -> None:
        if name.strip().upper() in ("PUL", "PULSE"):
            self.change_supply(step_pulse=keyword(value, "OFF", "SHOrt", "LONg"))
        else:
            super().set_step(name, value)

    def step_settings(self) -> str:
        panel = self.panel
        return (
            f"STPGEN NUMBER:{panel.step_count:2d},PULSE:{panel.step_pulse},"
            f"OFFSET:{panel.step_offset:5.1f},{super().step_settings()}"
        )

    def _select(self, volts: float, watts: float) -> None:
        if volts == 2000 and (watts == 220 or not self.selects_2000_volts):
            raise Rejected(SETTINGS_CONFLICT)
        self.change_supply(peak_volts=volts, watts=watts)


def _cursor_off(text: str) -> None:
    keyword(text, "OFF")
