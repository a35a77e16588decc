"""What the Tektronix curve tracers share: a load line, a screen of 10-bit counts, its transfer."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar, NamedTuple

import numpy as np

from benchctl.bench.port import Port
from benchctl.models.model import Drive
from benchctl.models.netlist import Array

from . import codes_and_formats as tek
from .codes_and_formats import engineering, keyword, number, on_off, one_of, one_two_five, switch
from .instrument import Rejected
from .timeline import Process, Task

COUNTS_PER_DIVISION, HIGHEST_COUNT, NOISE_COUNTS = 100, 1023, 0.5
NEGATIVE = ("PNP", "NNORMAL", "NDC", "NLEAKAGE")
STEP_VOLTS_PER_DIVISION = one_two_five(0.1, 5)
CREST = 4e-3  # seconds, of a rectified sine


class Supply(NamedTuple):
    """One peak-power setting of the collector supply."""

    volts: float
    resistance: float
    pulse_width: float
    volts_per_division: list[float]
    amperes_per_division: list[float]
    current_steps: list[float]


@dataclass
class Panel:
    """The settings, of either model, with the defaults of a 371."""

    watts: float = 300.0
    peak_volts: float = 16.0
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
    configuration: str = "BSGEN"
    step_pulse: str = "OFF"

    @property
    def curves(self) -> int:
        return self.step_count + 1 if self.steps_on else 1

    @property
    def sign(self) -> int:
        return -1 if self.polarity in NEGATIVE else 1

    @property
    def origin(self) -> int:
        """The count at zero."""
        return 512 if self.polarity == "AC" else 512 - 500 * self.sign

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


class CurveTracer(tek.CodesAndFormatsInstrument):
    """The step generator is not wired to the device."""

    RESPONSE_TIME = 0.01
    PANEL: ClassVar[Panel]  # as ``INIt`` leaves it
    MODES: ClassVar[Sequence[str]]
    MOST_STEPS: ClassVar[int]
    STEP_OFFSETS: ClassVar[tuple[float, float]]
    VOLTAGE_STEPS: ClassVar[list[float]]
    LABEL_MIDDLE: ClassVar[str] = ""
    LABEL_END: ClassVar[str] = ""

    highest_first = True  # within a curve; real units have been seen to do either
    counts_points = False  # in place of bytes, at the head of a curve
    curve_name = "INDEX  0"
    completion_events = (750, 751)  # of a single acquisition, and of a sweep

    @property
    def supply(self) -> Supply:
        raise NotImplementedError

    def excursion(self) -> tuple[Array, float]:
        """The points of one curve as shares of the peak voltage, and the time that they take."""
        raise NotImplementedError

    def steady_drive(self) -> Drive | None:
        """What the supply puts out between acquisitions."""
        return None

    def load(self, voltages: Array) -> tuple[Array, Array]:
        supply = self.supply
        return self.wiring.pulses(self._output, voltages, supply.resistance, supply.pulse_width)

    def power_on(self) -> None:
        super().power_on()
        self._output = self.wiring.add_output(Port(self.name), max_current=400.0)
        self._task: Task | None = None
        self.panel = replace(self.PANEL)
        self._initialise()

    def power_cycle(self) -> None:
        super().power_cycle()
        self._initialise()

    def headers(self) -> dict[str, Callable[..., str | None]]:
        return super().headers() | {
            "INIt": self._initialise,
            "PKPower?": lambda: f"PKPOWER {self.panel.watts:g}",
            "CSPol?": lambda: f"CSPOL {self.panel.polarity}",
            "VCSpply": lambda percent: self._set_percent(round(number(percent, 0, 100), 1)),
            "VCSpply?": lambda: f"VCSPPLY {self.panel.percent:.1f}",
            "HORiz": self._set_horizontal,
            "HORiz?": lambda: (
                f"HORIZ {self.panel.horizontal_source}:{engineering(self.panel.volts_per_division)}"
            ),
            "VERt": self._set_vertical,
            "VERt?": lambda: f"VERT COLLECT:{engineering(self.panel.amperes_per_division)}",
            "STPgen": self._set_steps,
            "MEAsure": self._measure,
            "MEAsure?": lambda: f"MEASURE {self.panel.mode}",
            "DISplay": self._set_display,
            "DISplay?": lambda: f"DISPLAY {self.panel.display},INVERT:OFF,CAL:OFF",
            "WFMpre?": self._preamble,
            "CURve?": self._curve,
            "WAVfrm?": lambda: f"{self._preamble()};{self._curve()}",
        }

    def change_supply(self, **settings: object) -> None:
        """A change zeroes the supply, and moves the scales into its ranges."""
        panel = self.panel
        if settings.items() <= vars(panel).items():
            return
        vars(panel).update(settings)
        supply = self.supply
        panel.amperes_per_division = _nearest(
            panel.amperes_per_division, supply.amperes_per_division
        )
        if panel.horizontal_source == "COLLECT":
            panel.volts_per_division = _nearest(panel.volts_per_division, supply.volts_per_division)
        if panel.step_source == "CURRENT":
            panel.step_size = _nearest(panel.step_size, supply.current_steps)
        self._set_percent(0.0)

    def set_step(self, name: str, value: str) -> None:
        panel = self.panel
        match keyword(name, "VOLtage", "CURrent", "NUMber", "OFFset", "INVert", "MULt"):
            case "NUMBER":
                panel.step_count = round(one_of(value, range(self.MOST_STEPS + 1)))
            case "OFFSET":
                panel.step_offset = round(number(value, *self.STEP_OFFSETS), 2)
            case "INVERT":
                panel.steps_inverted = switch(value)
            case "MULT":
                panel.steps_divided = switch(value)
            case source:
                sizes = self.VOLTAGE_STEPS if source == "VOLTAGE" else self.supply.current_steps
                panel.step_size, panel.step_source = one_of(value, sizes), source

    def step_settings(self) -> str:
        """The end of the reply to ``STPgen?``."""
        panel = self.panel
        return (
            f"INVERT:{on_off(panel.steps_inverted)},MULT:{on_off(panel.steps_divided)},"
            f"{panel.step_source}:{engineering(panel.step_size)}"
        )

    def _initialise(self) -> None:
        self.panel = replace(self.PANEL, percent=self.panel.percent)  # _set_percent changes that
        self.requests_service, self.reports_completion = True, False
        self._waveform: Waveform | None = None
        self._set_percent(0.0)

    def _set_percent(self, percent: float) -> None:
        if self.stuck_on and not percent:
            percent = self.panel.percent
        self.panel.percent = percent
        self.wiring.apply(self._output, self.steady_drive(), on=percent > 0)
        if self.panel.mode == "REPEAT":
            self._run(self._repeat())

    def _set_horizontal(self, text: str) -> None:
        name, _, value = text.partition(":")
        source = keyword(name, "COLlect", "STPgen")
        scales = STEP_VOLTS_PER_DIVISION if source == "STPGEN" else self.supply.volts_per_division
        self.panel.volts_per_division = one_of(value, scales)
        self.panel.horizontal_source = source

    def _set_vertical(self, text: str) -> None:
        name, _, value = text.partition(":")
        keyword(name, "COLlect")
        self.panel.amperes_per_division = one_of(value, self.supply.amperes_per_division)

    def _set_steps(self, first: str, *others: str) -> None:
        for text in first, *others:
            name, _, value = text.partition(":")
            self.set_step(name, value)

    def _set_display(self, text: str) -> None:
        self.panel.display = keyword(text, "STOre", "NSTore")

    def _measure(self, text: str) -> None:
        mode = self.panel.mode = keyword(text, *self.MODES)
        self._run(self._repeat() if mode == "REPEAT" else self._once())

    def _run(self, process: Process) -> None:
        if self._task:
            self._task.cancel()
        self._task = self.begin(process, may_stall=False)

    def _repeat(self) -> Process:
        yield from self._trace()
        while self.panel.percent > 0:
            yield from self._trace()

    def _once(self) -> Process:
        single = self.panel.mode == "SINGLE"
        if early := self.completes_early:
            self._announce(single)
        yield from self._trace()
        if not early:
            self._announce(single)

    def _announce(self, single: bool) -> None:
        if self.reports_completion:
            self.report(self.completion_events[0 if single else 1])

    def _trace(self) -> Process:
        """The last waveform stays in memory until this one is complete."""
        panel = replace(self.panel)
        ramp, seconds = self.excursion()
        counts: list[tuple[int, int]] = []
        for curve in range(panel.curves):
            supply = self.supply
            volts = amperes = np.zeros_like(ramp)
            if peak := self.panel.sign * supply.volts * self.panel.percent / 100:
                volts, amperes = self.load(peak * ramp)
            if panel.horizontal_source == "STPGEN":
                volts = np.full_like(ramp, panel.step_voltage(curve))
            across = self._counts(volts / panel.volts_per_division, panel)
            up = self._counts(amperes / panel.amperes_per_division, panel)
            points = list(zip(across, up, strict=True))
            yield seconds
            counts += reversed(points) if self.highest_first else points
        yield from self.stall()
        self._waveform = Waveform(panel, counts)

    def _counts(self, divisions: Array, panel: Panel) -> list[int]:
        exact = panel.origin + divisions * COUNTS_PER_DIVISION
        noisy = (round(self.noise.gauss(count, NOISE_COUNTS)) for count in exact.tolist())
        return [min(max(count, 0), HIGHEST_COUNT) for count in noisy]

    def _stored(self) -> Waveform:
        if self._waveform is None or self.panel.display != "STORE":
            raise Rejected(tek.NO_WAVEFORM)
        return self._waveform

    def _preamble(self, only: str | None = None) -> str:
        panel, counts = self._stored()
        if only:
            return f"WFMPRE {keyword(only, 'NR.PT')}:{len(counts)}"
        step_unit = "V" if panel.step_source == "VOLTAGE" else "A"
        label = (
            f"INDEX  0/VERT {tek.with_prefix(panel.amperes_per_division, 'A'):>7}"
            f"/HORIZ {tek.with_prefix(panel.volts_per_division, 'V'):>7}"
            f"/STEP {tek.with_prefix(panel.step_size, step_unit):>7}"
            f"/OFFSET {panel.step_offset * panel.step_size:6.2f}{step_unit}"
            f"/BGM {'':>7}{self.LABEL_MIDDLE}/VCS {panel.percent:5.1f}/TEXT {self.LABEL_END}"
        )
        axes = "".join(
            f"{axis}MULT:+{engineering(scale / COUNTS_PER_DIVISION)},{axis}ZERO:0,"
            f"{axis}OFF: {panel.origin},{axis}UNIT:{unit},"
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
        counts = self._stored().counts
        data = np.array(counts, dtype=">u2").tobytes()
        count = 1 + (len(counts) if self.counts_points else len(data))
        return f'CURVE CURVID:"{self.curve_name}",{tek.binary_block(data, count)}'
