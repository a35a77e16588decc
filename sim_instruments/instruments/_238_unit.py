"""The Keithley 238's source, and its cycle of source, delay and measure."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

from ..instrument import Instrument
from ..smu import OTHER, Source, digitised
from ..timeline import Process
from ._238_language import PULSE_TIMES, RANGE_CHANGED, RANGES, Point, decade, number

INTEGRATION_TIMES = (416e-6, 4e-3, 16.67e-3, 20e-3)
DEFAULT_DELAYS = {1e-9: 0.36, 1e-8: 0.075, 1e-7: 0.02, 1e-6: 5e-3, 1e-5: 2e-3}
CORNERS = {"238": {"VOLT": 15.0, "CURR": 0.1}, "237": {"VOLT": 110.0, "CURR": 0.01}}
SHORTEST_PULSE = 5e-3
LETTERS = {"VOLT": "V", "CURR": "I"}


@dataclass
class Panel:
    """As it leaves the factory. ``options`` holds the commands that only store numbers."""

    bias: dict[str, Point] = field(default_factory=lambda: dict.fromkeys(OTHER, Point(0.0, 0, 0.0)))
    limits: dict[str, tuple[float, int]] = field(
        default_factory=lambda: {"CURR": (1e-4, 0), "VOLT": (5.0, 0)}
    )
    points: list[Point] = field(default_factory=list)
    options: dict[str, list[int]] = field(
        default_factory=lambda: {
            **{"F": [0, 0], "M": [0, 0], "G": [1, 0, 0], "T": [4, 0, 0, 0], "S": [3]},
            **{letter: [0] for letter in "OPZNYK"},
            **{letter: [1] for letter in "WRV"},
        }
    )

    def __getitem__(self, letter: str) -> int:
        return self.options[letter][0]

    @property
    def forced(self) -> str:
        return "CURR" if self["F"] else "VOLT"


class Reading(NamedTuple):
    """Each item as its prefix and its number."""

    source: tuple[str, str]
    delay: tuple[str, str]
    measure: tuple[str, str]
    time: tuple[str, str]


class Unit:
    """The output keeps the last level and limit that it was given, whatever the panel says."""

    def __init__(self, instrument: Instrument) -> None:
        self._instrument = instrument
        self.ranges = RANGES[instrument.model]
        self.source = Source(instrument, 1, self.ranges["CURR"][-1])
        self.panel = Panel()
        self.warnings: set[int] = set()
        self.forget_level()

    def forget_level(self) -> None:
        self._point = Point(0.0, 0, 0.0)
        self._limit = self.panel.limits[OTHER[self.panel.forced]][0]

    def full_scale(self, quantity: str, span: int, value: float) -> float:
        scales = self.ranges[quantity]
        holding = (scale for scale in scales if abs(value) <= scale * (1 + 1e-9))
        return scales[span - 1] if span else next(holding, scales[-1])

    def follow_panel(self) -> None:
        self.put_out(self.panel.bias[self.panel.forced])

    def put_out(self, point: Point) -> None:
        forced, limited = self.panel.forced, OTHER[self.panel.forced]
        scale = self.full_scale(forced, point.range, point.level)
        self._point = point._replace(level=round(point.level, 4 - decade(scale)))
        self._limit = self.panel.limits[limited][0]
        corner = CORNERS.get(self._instrument.model)
        if corner and scale > corner[forced] and self._limit > corner[limited]:
            self._limit = corner[limited]
            self.warnings.add(RANGE_CHANGED)
        self.apply()

    def apply(self) -> None:
        panel = self.panel
        on, four_wire = bool(panel["N"]), bool(panel["O"])
        self.source.force(on, panel.forced, self._point.level, self._limit, four_wire)

    @property
    def integration_time(self) -> float:
        return INTEGRATION_TIMES[self.panel["S"]] * float(2 ** self.panel["P"])

    def cycle(self, point: Point, readings: list[Reading], started: float) -> Process:
        self.put_out(point)
        if point.rest is None:
            settling = DEFAULT_DELAYS.get(self._current_range(), 0.0) * self.panel["W"]
            yield point.delay + settling + self.integration_time
        else:
            width = max(point.delay, self.integration_time, SHORTEST_PULSE)
            if width > point.delay:
                self.warnings.add(PULSE_TIMES)
            yield width
        readings.append(self.reading(started, point.rest is not None))
        if point.rest is not None:  # it measures between pulses too
            self.follow_panel()
            yield point.rest
            readings.append(self.reading(started, is_pulsed=True))

    def reading(self, started: float, is_pulsed: bool = False) -> Reading:
        panel, point, sensed = self.panel, self._point, self.source.sense()
        forced, limited = panel.forced, OTHER[panel.forced]
        scale = self.full_scale(limited, panel.limits[limited][1], sensed.of(limited))
        cycles, noise = self.integration_time / INTEGRATION_TIMES[-1], self._instrument.noise
        value = digitised(sensed.of(limited), scale, cycles, noise)
        state = "O" if sensed.in_compliance or math.isinf(value) else "N"
        value = min(max(value, -1.125 * scale), 1.125 * scale)
        kind = "PL" if is_pulsed else "SW" if panel.options["F"][1] else "DC"
        level = number(point.level, self.full_scale(forced, point.range, point.level), 5)
        return Reading(
            (f"{state}S{kind}{LETTERS[forced]}", level),
            ("D", number(point.delay, 10, 5)),
            (f"{state}M{kind}{LETTERS[limited]}", number(value, scale, 6)),
            ("T", number(self._instrument.timeline.now - started, 100, 6)),
        )

    def _current_range(self) -> float:
        span = self._point.range if self.panel["F"] else self.panel.limits["CURR"][1]
        return self.full_scale("CURR", span, self.source.sense().CURR)
