"""Tektronix 371A curve tracer, with both breakers on."""

from collections.abc import Callable
from typing import ClassVar

import numpy as np

from benchctl.models.netlist import Array

from ..codes_and_formats import engineering, keyword, number, one_of, one_two_five, switch
from ..curve_tracer import COUNTS_PER_DIVISION, CREST, HIGHEST_COUNT, CurveTracer, Panel, Supply

SWEEP_POINTS = 256
POINT_TIMES = {"REPEAT": 0.04, "SINGLE": 0.04, "SWEEP": 0.04, "SSWEEP": 0.16}


def _high_current(resistance: float, finest: float, coarsest: float) -> Supply:
    vertical = one_two_five(finest, coarsest)
    return Supply(31.2, resistance, 250e-6, one_two_five(0.1, 5), vertical, one_two_five(1e-3, 2))


def _high_voltage(watts: float, finest: float, coarsest: float) -> Supply:
    resistance, vertical = 3000.0**2 / (4 * watts), one_two_five(finest, coarsest)
    return Supply(
        3000, resistance, CREST, one_two_five(50, 500), vertical, one_two_five(1e-6, 2e-3)
    )


SUPPLIES = {
    3000.0: _high_current(0.075, 1, 50),
    300.0: _high_current(0.8, 0.5, 5),
    30.0: _high_voltage(30, 100e-6, 5e-3),
    3.0: _high_voltage(3, 10e-6, 500e-6),
}


class Tektronix371A(CurveTracer):
    MODELS = ("371A", "371B")
    PANEL = Panel()
    MODES = ("REPeat", "SINgle", "SWEep", "SSWeep")
    MOST_STEPS, STEP_OFFSETS, VOLTAGE_STEPS = 5, (0, 5), one_two_five(0.2, 5)
    LABEL_END = "/HSNS VCE"
    VARIANTS: ClassVar = {
        "lowest_first": {"highest_first": False},
        "crlf": {"terminator": "\r\n"},
        "eoi_only": {"terminator": ""},
        "count_of_points": {"counts_points": True},
        "short_curve_header": {"curve_name": "INDEX 0"},
    }

    @property
    def supply(self) -> Supply:
        return SUPPLIES[self.panel.watts]

    def excursion(self) -> tuple[Array, float]:
        mode = self.panel.mode
        ramp = (
            np.linspace(0, 1, SWEEP_POINTS // self.panel.curves) if "SWEEP" in mode else np.ones(1)
        )
        return ramp, len(ramp) * POINT_TIMES[mode]

    def headers(self) -> dict[str, Callable[..., str | None]]:
        name = "371B" if self.model == "371B" else "371"
        return super().headers() | {
            "ID?": lambda: f"ID SONY_TEK/{name},V81.1F 1.00",
            "PKPower": lambda watts: self.change_supply(watts=one_of(watts, SUPPLIES)),
            "CSPol": self._set_polarity,
            "CSOut?": lambda: "CSOUT BOTH",
            "OUTputs?": lambda: "OUTPUTS ENABLED",
            "STPgen?": self.step_settings,
            "DOT": self._set_cursor,
            "DOT?": lambda: f"DOT {self.panel.cursor or 0:5d}",
            "REAdout?": self._readout,
        }

    def set_step(self, name: str, value: str) -> None:
        panel = self.panel
        if name.strip().upper() != "OUT":
            super().set_step(name, value)
            return
        panel.steps_on = switch(value)
        if panel.steps_on:  # as on the real one, this disturbs the other settings
            panel.step_count, panel.step_offset = Panel.step_count, Panel.step_offset

    def step_settings(self) -> str:
        panel = self.panel
        if not panel.steps_on:
            return "STPGEN OUT:OFF"
        counts = f"NUMBER:{panel.step_count},OFFSET:{panel.step_offset:.2f}"
        return f"STPGEN OUT:ON,{counts},{super().step_settings()}"

    def _set_polarity(self, text: str) -> None:
        positive = keyword(text, "NPN", "POSitive", "PNP", "NEGative") in ("NPN", "POSITIVE")
        self.change_supply(polarity="NPN" if positive else "PNP")

    def _set_cursor(self, text: str) -> None:
        self.panel.cursor = round(number(text, 0, 1024))

    def _readout(self, notation: str = "SCIENTIFIC") -> str | None:
        keyword(notation, "SCientific")
        if self.panel.cursor is None:
            return None
        panel, counts = self._stored()
        point = counts[min(max(self.panel.cursor - 1, 0), len(counts) - 1)]
        fields = []
        scales = panel.volts_per_division, panel.amperes_per_division
        for count, scale in zip(point, scales, strict=True):
            value = (count - panel.origin) * scale / COUNTS_PER_DIVISION
            off_screen = "?" if count in (0, HIGHEST_COUNT) else ""
            fields.append(f"{off_screen + engineering(value):>10}")
        return f"READOUT {','.join(fields)}"
