"""Tektronix 371A curve tracer, with both breakers on and its step generator left unwired."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from benchctl.bench.description import Port

from .. import codes_and_formats as tek
from ..codes_and_formats import engineering, keyword, number, on_off, one_of, one_two_five, switch
from ..instrument import Rejected
from ..timeline import Process, Task
from ..wiring import Samples

SINGLE_COMPLETE, SWEEP_COMPLETE = 750, 751
SWEEP_POINTS = 256
POINT_TIMES = {"REPEAT": 0.04, "SINGLE": 0.04, "SWEEP": 0.04, "SSWEEP": 0.16}
COUNTS_PER_DIVISION, HIGHEST_COUNT, NOISE_COUNTS = 100, 1023, 0.5
ORIGINS = {"NPN": 12, "PNP": 1012}
STEP_VOLTS_PER_DIVISION = one_two_five(0.1, 5)


class Supply(NamedTuple):
    """One peak-power setting of the collector supply."""

    volts: float
    resistance: float
    pulse_width: float
    volts_per_division: list[float]
    amperes_per_division: list[float]
    current_steps: list[float]


def _high_current(resistance: float, finest: float, coarsest: float) -> Supply:
    vertical = one_two_five(finest, coarsest)
    return Supply(31.2, resistance, 250e-6, one_two_five(0.1, 5), vertical, one_two_five(1e-3, 2))


def _high_voltage(watts: float, finest: float, coarsest: float) -> Supply:
    resistance, vertical = 3000.0**2 / (4 * watts), one_two_five(finest, coarsest)
    crest = 4e-3  # of a rectified sine
    return Supply(
        3000, resistance, crest, one_two_five(50, 500), vertical, one_two_five(1e-6, 2e-3)
    )


SUPPLIES = {
    3000.0: _high_current(0.075, 1, 50),
    300.0: _high_current(0.8, 0.5, 5),
    30.0: _high_voltage(30, 100e-6, 5e-3),
    3.0: _high_voltage(3, 10e-6, 500e-6),
}


@dataclass
class Panel:
    """The settings, as ``INIt`` leaves them."""

    watts: float = 300.0
    polarity: str = "NPN"
    percent: float = 0.0
    horizontal_source: str = "COLLECT"
    volts_per_division: float = 1.0
    amperes_per_division: float = 1.0
    steps_on: bool = True
    step_source: str = "CURRENT"
    step_size: float = 1e-3
    step_count: int = 2
    step_offset: float = 0.0
    steps_inverted: bool = False
    steps_divided: bool = False
    mode: str = "REPEAT"
    display: str = "STORE"
    cursor: int | None = None

    @property
    def curves(self) -> int:
        return self.step_count + 1 if self.steps_on else 1

    @property
    def sign(self) -> int:
        return 1 if self.polarity == "NPN" else -1

    def step_voltage(self, curve: int) -> float:
        if not self.steps_on or self.step_source != "VOLTAGE":
            return 0.0
        steps = curve * (0.1 if self.steps_divided else 1) + self.step_offset
        return steps * self.step_size * (-self.sign if self.steps_inverted else self.sign)


class Waveform(NamedTuple):
    panel: Panel
    counts: list[tuple[int, int]]


def _nearest(value: float, allowed: list[float]) -> float:
    return min(max(value, allowed[0]), allowed[-1])


class Tektronix371A(tek.CodesAndFormatsInstrument):
    MODELS = ("371A", "371B")
    RESPONSE_TIME = 0.01

    highest_first = True  # within a curve; real units have been seen to do either

    def power_on(self) -> None:
        super().power_on()
        self._output = self.wiring.add_output(Port(self.name), max_current=400.0)
        self._task: Task | None = None
        self.panel = Panel()
        self._initialise()

    def power_cycle(self) -> None:
        super().power_cycle()
        self._initialise()

    def headers(self) -> dict[str, Callable[..., str | None]]:
        name = "371B" if self.model == "371B" else "371"
        return super().headers() | {
            "ID?": lambda: f"ID SONY_TEK/{name},V81.1F 1.00",
            "INIt": self._initialise,
            "PKPower": self._set_power,
            "PKPower?": lambda: f"PKPOWER {self.panel.watts:g}",
            "CSPol": self._set_polarity,
            "CSPol?": lambda: f"CSPOL {self.panel.polarity}",
            "VCSpply": lambda percent: self._set_percent(round(number(percent, 0, 100), 1)),
            "VCSpply?": lambda: f"VCSPPLY {self.panel.percent:.1f}",
            "CSOut?": lambda: "CSOUT BOTH",
            "OUTputs?": lambda: "OUTPUTS ENABLED",
            "HORiz": self._set_horizontal,
            "HORiz?": lambda: (
                f"HORIZ {self.panel.horizontal_source}:{engineering(self.panel.volts_per_division)}"
            ),
            "VERt": self._set_vertical,
            "VERt?": lambda: f"VERT COLLECT:{engineering(self.panel.amperes_per_division)}",
            "STPgen": self._set_steps,
            "STPgen?": self._step_settings,
            "MEAsure": self._measure,
            "MEAsure?": lambda: f"MEASURE {self.panel.mode}",
            "DISplay": self._set_display,
            "DISplay?": lambda: f"DISPLAY {self.panel.display},INVERT:OFF,CAL:OFF",
            "DOT": self._set_cursor,
            "DOT?": lambda: f"DOT {self.panel.cursor or 0:5d}",
            "REAdout?": self._readout,
            "WFMpre?": self._preamble,
            "CURve?": self._curve,
            "WAVfrm?": lambda: f"{self._preamble()};{self._curve()}",
        }

    @property
    def _supply(self) -> Supply:
        return SUPPLIES[self.panel.watts]

    def _initialise(self) -> None:
        self.panel = Panel(percent=self.panel.percent)  # only _set_percent may change it
        self.requests_service, self.reports_completion = True, False
        self._waveform: Waveform | None = None
        self._set_percent(0.0)

    def _set_percent(self, percent: float) -> None:
        if self.stuck_on and not percent:
            percent = self.panel.percent
        self.panel.percent = percent
        self.wiring.apply(self._output, None, on=percent > 0)
        if self.panel.mode == "REPEAT":
            self._run(self._repeat())

    def _set_power(self, text: str) -> None:
        panel, watts = self.panel, one_of(text, SUPPLIES)
        if watts != panel.watts:
            panel.watts, supply = watts, SUPPLIES[watts]
            panel.amperes_per_division = _nearest(
                panel.amperes_per_division, supply.amperes_per_division
            )
            if panel.horizontal_source == "COLLECT":
                panel.volts_per_division = _nearest(
                    panel.volts_per_division, supply.volts_per_division
                )
            if panel.step_source == "CURRENT":
                panel.step_size = _nearest(panel.step_size, supply.current_steps)
            self._set_percent(0.0)

    def _set_polarity(self, text: str) -> None:
        positive = keyword(text, "NPN", "POSitive", "PNP", "NEGative") in ("NPN", "POSITIVE")
        if positive != (self.panel.polarity == "NPN"):
            self.panel.polarity = "NPN" if positive else "PNP"
            self._set_percent(0.0)

    def _set_horizontal(self, text: str) -> None:
        name, _, value = text.partition(":")
        source = keyword(name, "COLlect", "STPgen")
        scales = STEP_VOLTS_PER_DIVISION if source == "STPGEN" else self._supply.volts_per_division
        self.panel.volts_per_division = one_of(value, scales)
        self.panel.horizontal_source = source

    def _set_vertical(self, text: str) -> None:
        name, _, value = text.partition(":")
        keyword(name, "COLlect")
        self.panel.amperes_per_division = one_of(value, self._supply.amperes_per_division)

    def _set_steps(self, first: str, *others: str) -> None:
        panel = self.panel
        for text in first, *others:
            name, _, value = text.partition(":")
            match keyword(name, "OUT", "VOLtage", "CURrent", "NUMber", "OFFset", "INVert", "MULt"):
                case "OUT":
                    panel.steps_on = switch(value)
                    if panel.steps_on:  # as on the real one, this disturbs the other settings
                        panel.step_count, panel.step_offset = Panel.step_count, Panel.step_offset
                case "NUMBER":
                    panel.step_count = round(one_of(value, range(6)))
                case "OFFSET":
                    panel.step_offset = round(number(value, 0, 5), 2)
                case "INVERT":
                    panel.steps_inverted = switch(value)
                case "MULT":
                    panel.steps_divided = switch(value)
                case source:
                    by_voltage = source == "VOLTAGE"
                    sizes = one_two_five(0.2, 5) if by_voltage else self._supply.current_steps
                    panel.step_size, panel.step_source = one_of(value, sizes), source

    def _step_settings(self) -> str:
        panel = self.panel
        if not panel.steps_on:
            return "STPGEN OUT:OFF"
        return (
            f"STPGEN OUT:ON,NUMBER:{panel.step_count},OFFSET:{panel.step_offset:.2f},"
            f"INVERT:{on_off(panel.steps_inverted)},MULT:{on_off(panel.steps_divided)},"
            f"{panel.step_source}:{engineering(panel.step_size)}"
        )

    def _set_display(self, text: str) -> None:
        self.panel.display = keyword(text, "STOre", "NSTore")

    def _set_cursor(self, text: str) -> None:
        self.panel.cursor = round(number(text, 0, 1024))

    def _measure(self, text: str) -> None:
        mode = self.panel.mode = keyword(text, "REPeat", "SINgle", "SWEep", "SSWeep")
        self._run(self._repeat() if mode == "REPEAT" else self._once())

    def _run(self, process: Process) -> None:
        if self._task:
            self._task.cancel()
        self._task = self.timeline.start(process)

    def _repeat(self) -> Process:
        yield from self._trace(1)
        while self.panel.percent > 0:
            yield from self._trace(1)

    def _once(self) -> Process:
        single = self.panel.mode == "SINGLE"
        if early := self.completes_early:
            self._announce(single)
        yield from self._trace(1 if single else SWEEP_POINTS // self.panel.curves)
        if not early:
            self._announce(single)

    def _announce(self, single: bool) -> None:
        if self.reports_completion:
            self.report(SINGLE_COMPLETE if single else SWEEP_COMPLETE)

    def _trace(self, points_per_curve: int) -> Process:
        """The last waveform stays in memory until this one is complete."""
        panel = replace(self.panel)
        ramp = np.linspace(0, 1, points_per_curve) if points_per_curve > 1 else np.ones(1)
        counts: list[tuple[int, int]] = []
        for curve in range(panel.curves):
            supply = self._supply
            volts = amperes = np.zeros_like(ramp)
            if peak := self.panel.sign * supply.volts * self.panel.percent / 100:
                volts, amperes = self.wiring.pulses(
                    self._output, peak * ramp, supply.resistance, supply.pulse_width
                )
            if panel.horizontal_source == "STPGEN":
                volts = np.full_like(ramp, panel.step_voltage(curve))
            across = self._counts(volts / panel.volts_per_division, panel)
            up = self._counts(amperes / panel.amperes_per_division, panel)
            points = list(zip(across, up, strict=True))
            yield points_per_curve * POINT_TIMES[panel.mode]
            counts += reversed(points) if self.highest_first else points
        yield from self.stall()
        self._waveform = Waveform(panel, counts)

    def _counts(self, divisions: Samples, panel: Panel) -> list[int]:
        exact = ORIGINS[panel.polarity] + divisions * COUNTS_PER_DIVISION
        noisy = (round(self.noise.gauss(count, NOISE_COUNTS)) for count in exact.tolist())
        return [min(max(count, 0), HIGHEST_COUNT) for count in noisy]

    def _stored(self) -> Waveform:
        if self._waveform is None or self.panel.display != "STORE":
            raise Rejected(tek.NO_WAVEFORM)
        return self._waveform

    def _readout(self, notation: str = "SCIENTIFIC") -> str | None:
        keyword(notation, "SCientific")
        if self.panel.cursor is None:
            return None
        panel, counts = self._stored()
        point = counts[min(max(self.panel.cursor - 1, 0), len(counts) - 1)]
        fields = []
        scales = panel.volts_per_division, panel.amperes_per_division
        for count, scale in zip(point, scales, strict=True):
            value = (count - ORIGINS[panel.polarity]) * scale / COUNTS_PER_DIVISION
            off_screen = "?" if count in (0, HIGHEST_COUNT) else ""
            fields.append(f"{off_screen + engineering(value):>10}")
        return f"READOUT {','.join(fields)}"

    def _preamble(self) -> str:
        panel, counts = self._stored()
        step_unit = "V" if panel.step_source == "VOLTAGE" else "A"
        label = (
            f"INDEX  0/VERT {tek.with_prefix(panel.amperes_per_division, 'A'):>7}"
            f"/HORIZ {tek.with_prefix(panel.volts_per_division, 'V'):>7}"
            f"/STEP {tek.with_prefix(panel.step_size, step_unit):>7}"
            f"/OFFSET {panel.step_offset * panel.step_size:6.2f}{step_unit}"
            f"/BGM {'':>7}/VCS {panel.percent:5.1f}/TEXT /HSNS VCE"
        )
        axes = "".join(
            f"{axis}MULT:+{engineering(scale / COUNTS_PER_DIVISION)},{axis}ZERO:0,"
            f"{axis}OFF: {ORIGINS[panel.polarity]},{axis}UNIT:{unit},"
            for axis, scale, unit in (
                ("X", panel.volts_per_division, "V"),
                ("Y", panel.amperes_per_division, "A"),
            )
        )
        line = f"SWEEP {panel.curves}" if panel.mode.endswith("SWEEP") else "DOT"
        return (
            f'WFMPRE WFID:"{label}",ENCDG:BIN,NR.PT:{len(counts)},PT.FMT:XY,{axes}'
            f"BYT/NR:2,BN.FMT:RP,BIT/NR:10,CRVCHK:CHKSM0,LN.FMT:{line}"
        )

    def _curve(self) -> str:
        data = np.array(self._stored().counts, dtype=">u2").tobytes()
        return f'CURVE CURVID:"INDEX  0",{tek.binary_block(data)}'
