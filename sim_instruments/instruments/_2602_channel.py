"""One channel of the Keithley 2602, as the names under ``smua`` or ``smub``."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

from ..instrument import Instrument, Rejected
from ..lua import RUNTIME_ERROR
from ..scpi_data import Stepped
from ..smu import LINE_PERIOD, OTHER, Source, digitised
from ..timeline import Process

TOO_BIG, TOO_SMALL = 1101, 1102
SOURCE_OVER, MEASURE_OVER = 1.01, 1.02
OVERFLOW = 9.91e37
OVERHEAD = 0.8e-3  # seconds for each reading
LETTERS = {"VOLT": "v", "CURR": "i"}
RANGES = {
    "VOLT": Stepped([0.1, 1.0, 6.0, 40.0], "V", 0.1, SOURCE_OVER),
    "CURR": Stepped([1e-7, 1e-6, 1e-5, 1e-4, 1e-3, 1e-2, 0.1, 1.0, 3.0], "A", 1e-7, SOURCE_OVER),
}
CORNER = {"VOLT": 6.06, "CURR": 1.01}  # only one of the two can be passed


class Attribute(NamedTuple):
    default: float
    low: float
    high: float


CONSTANTS = {
    **{"OUTPUT_DCAMPS": 0, "OUTPUT_DCVOLTS": 1, "OUTPUT_OFF": 0, "OUTPUT_ON": 1},
    **{"OUTPUT_NORMAL": 0, "OUTPUT_ZERO": 1, "OUTPUT_HIGH_Z": 2},
    **{"SENSE_LOCAL": 0, "SENSE_REMOTE": 1, "AUTORANGE_OFF": 0, "AUTORANGE_ON": 1},
}
ATTRIBUTES = {
    "source.func": Attribute(1, 0, 1),
    "source.output": Attribute(0, 0, 1),
    "source.offmode": Attribute(0, 0, 2),
    "source.levelv": Attribute(0, -40.4, 40.4),
    "source.leveli": Attribute(0, -3.03, 3.03),
    "source.limitv": Attribute(40, 0.01, 40.4),
    "source.limiti": Attribute(1, 1e-8, 3.03),
    "source.limitp": Attribute(0, 0, math.inf),
    "sense": Attribute(0, 0, 1),
    "measure.nplc": Attribute(1, 0.001, 25),
    "measure.delay": Attribute(0, -1, math.inf),
    "measure.interval": Attribute(0, 0, 1),
    "measure.count": Attribute(1, 1, 60_000),
    **{f"nvbuffer{number}.appendmode": Attribute(0, 0, 1) for number in (1, 2)},
    **{
        f"{side}.{name}": attribute
        for side in ("source", "measure")
        for name, attribute in {
            "rangev": Attribute(0.1, -40.4, 40.4),
            "rangei": Attribute(1e-7, -3.03, 3.03),
            "autorangev": Attribute(1, 0, 1),
            "autorangei": Attribute(1, 0, 1),
        }.items()
    },
}


def checked(value: float, attribute: Attribute) -> float:
    if not attribute.low <= value <= attribute.high:
        raise Rejected(TOO_BIG if value > attribute.high else TOO_SMALL)
    return value


@dataclass(eq=False)
class Buffer:
    appends: Callable[[], float]
    readings: list[float] = field(default_factory=list)


class Channel:
    """``settings`` can be written, ``computed`` only read, and ``fixed`` never changes."""

    def __init__(self, unit: Instrument, number: int) -> None:
        self._unit = unit
        self._source = Source(unit, number, max_current=3.0)
        self.settings: dict[str, float] = {"source.output": 0}
        self.computed: dict[str, Callable[[], object]] = {
            "source.compliance": lambda: self._source.sense().in_compliance
        }
        self.fixed: dict[str, object] = {**CONSTANTS, "reset": lambda *_: self.reset()}
        for letters in "i", "v", "r", "iv":
            self.fixed[f"measure.{letters}"] = partial(self._measure, letters)
        for name in "nvbuffer1", "nvbuffer2":
            self._add_buffer(name)

    def _add_buffer(self, name: str) -> None:
        buffer = Buffer(lambda: self.settings[f"{name}.appendmode"])
        self.computed[f"{name}.n"] = lambda: len(buffer.readings)
        self.fixed |= {name: buffer, f"{name}.readings": buffer}
        self.fixed[f"{name}.clear"] = lambda *_: buffer.readings.clear()

    @property
    def forced(self) -> str:
        return "VOLT" if self.settings["source.func"] else "CURR"

    def limit_condition(self) -> int:
        return self._source.sense().in_compliance * (2 if self.forced == "VOLT" else 1)

    def reset(self) -> None:
        stuck = self._unit.stuck_on and self.settings["source.output"]
        self.settings = {name: attribute.default for name, attribute in ATTRIBUTES.items()}
        if self._unit.model != "2602B":
            del self.settings["source.limitp"]
        self.store("source.output", float(stuck))

    def store(self, name: str, value: float) -> None:
        settings = self.settings
        value = checked(value, ATTRIBUTES[name])
        quantity = "VOLT" if name.endswith("v") else "CURR"
        if ".range" in name:
            value = RANGES[quantity].holding(value)
            settings[name.replace("range", "autorange")] = 0
        elif ".level" in name and abs(value) > self._most(quantity):
            raise Rejected(TOO_BIG)
        elif name == "source.output" and self._unit.stuck_on:
            value = value or settings[name]
        settings[name] = value
        self._apply()

    def _of(self, name: str, quantity: str) -> float:
        return self.settings[name + LETTERS[quantity]]

    def _most(self, quantity: str) -> float:
        if self._of("source.autorange", quantity):
            return math.inf
        return self._of("source.range", quantity) * SOURCE_OVER

    def _apply(self) -> None:
        forced, limited, settings = self.forced, OTHER[self.forced], self.settings
        level = min(max(self._of("source.level", forced), -self._most(forced)), self._most(forced))
        if self._of("source.autorange", forced):
            settings[f"source.range{LETTERS[forced]}"] = RANGES[forced].holding(level)
        limit = self._of("source.limit", limited)
        if abs(level) > CORNER[forced]:
            limit = min(limit, CORNER[limited])
        if level and (watts := settings.get("source.limitp")):
            limit = min(limit, watts / abs(level))
        on, four_wire = bool(settings["source.output"]), bool(settings["sense"])
        self._source.force(on, forced, level, limit, four_wire)

    def _measure(self, letters: str, *buffers: object) -> list[float]:
        """A series goes into its buffers while the script waits."""
        filled = [buffer for buffer in buffers if isinstance(buffer, Buffer)]
        if len(filled) < len(buffers):
            raise Rejected(RUNTIME_ERROR)
        for buffer in filled:
            if not buffer.appends():
                buffer.readings.clear()
        duration = self.settings["measure.nplc"] * LINE_PERIOD + OVERHEAD
        self._unit.take(max(self.settings["measure.delay"], 0.0) + duration)
        if filled and self.settings["measure.count"] > 1:
            period = max(duration, self.settings["measure.interval"])
            self._unit.begin(self._fill(letters, filled, period))
            return self._record(letters, [])
        return self._record(letters, filled)

    def _fill(self, letters: str, buffers: list[Buffer], period: float) -> Process:
        """Each reading samples the middle of its aperture."""
        settings = self.settings
        yield max(settings["measure.delay"], 0.0) + settings["measure.nplc"] * LINE_PERIOD / 2
        self._record(letters, buffers)
        for _ in range(int(settings["measure.count"]) - 1):
            yield period
            self._record(letters, buffers)

    def _record(self, letters: str, buffers: list[Buffer]) -> list[float]:
        sensed = self._source.sense()
        volts, amperes = (self._metered(quantity, sensed.of(quantity)) for quantity in LETTERS)
        ohms = volts / amperes if amperes and OVERFLOW not in (volts, amperes) else OVERFLOW
        values = [{"v": volts, "i": amperes, "r": ohms}[letter] for letter in letters]
        for buffer, value in zip(buffers, values, strict=False):
            buffer.readings.append(value)
        return values

    def _metered(self, quantity: str, value: float) -> float:
        if quantity == self.forced:
            full_scale = max(self._of("source.range", quantity), RANGES[quantity].holding(value))
        else:
            if self._of("measure.autorange", quantity):
                self.settings[f"measure.range{LETTERS[quantity]}"] = RANGES[quantity].holding(value)
            full_scale = self._of("measure.range", quantity)
        if abs(value) > full_scale * MEASURE_OVER:
            return OVERFLOW
        return digitised(value, full_scale, self.settings["measure.nplc"], self._unit.noise)
