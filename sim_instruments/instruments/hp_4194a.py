"""HP 4194A impedance analyser: selections such as ``IMP14``, and registers such as ``OSC=0.03``."""

import re
import struct
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import ClassVar, Literal

import numpy as np

from ..bridge import Bridge, Point, Standard
from ..ieee488 import INFINITY
from ..instrument import Instrument, Rejected, Step
from ..syntax import BLANKS, DECIMAL
from ..timeline import Process, Task

PAIRS = (
    *(("Z", "TZ"), ("R", "X"), ("LS", "RS"), ("LS", "Q"), ("CS", "RS"), ("CS", "Q"), ("CS", "D")),
    *(("Y", "TY"), ("G", "B"), ("LP", "G"), ("LP", "Q"), ("CP", "G"), ("CP", "Q"), ("CP", "D")),
    *(("Z", "LS"), ("Z", "CS"), ("Z", "LP"), ("Z", "CP"), ("LP", "RP"), ("CP", "RP")),
)
CHOICES = {"FNC": 3, "IMP": len(PAIRS), "SWP": 3, "SWT": 2, "SWD": 2, "SWM": 3, "ITM": 3, "FMT": 3}
IMPEDANCE, GAIN_PHASE = 1, 2
LOGARITHMIC = DOWNWARDS = 2
REPEAT, SINGLE = 1, 2
SWEPT = {1: "FREQ", 2: "BIAS", 3: "OSC"}
INTEGRATION = {1: 0.5e-3, 2: 5e-3, 3: 100e-3}
CORRECTIONS: dict[str, Standard] = {"OPN": "open", "SHT": "short"}
MOST_POINTS = 401
# The lowest and highest value, and the decimal places that are kept.
REGISTERS = {
    "FREQ": (100.0, 40e6, 3),
    "BIAS": (-40.0, 40.0, 2),
    "OSC": (0.01, 1.0, 3),
    "NOP": (2, MOST_POINTS, 0),
    "NOA": (1, 256, 0),
    "DTIME": (0, 3.6e6, 0),  # milliseconds
}
FULL_LEVEL_UP_TO, REDUCED_LEVEL = 10e6, 0.5
OVERHEAD = 4e-3
OUTPUT_RESISTANCE = 50.0
MEASURED, SWEEP_COMPLETE, END, TRIGGER_IGNORED, ERROR, SERVICE_REQUEST = 1, 2, 8, 16, 32, 64
ENDED = MEASURED | SWEEP_COMPLETE | END
SYNTAX_ERROR, OUT_OF_RANGE, TRIPPED = 1, 2, 3  # the real numbers are not known

_SELECTION = re.compile(r"([A-Z]{3})\s*([0-9]{1,3})")
_ASSIGNMENT = re.compile(rf"([A-Z]+)\s*=\s*({DECIMAL})\s*V?")


class HP4194A(Instrument):
    MODELS = ("4194A",)
    RESPONSE_TIME = 5e-3
    NEEDS_SERIAL_POLL = True
    VARIANTS: ClassVar = {
        "status_until_trigger": {"end_of_sweep": "until_trigger"},
        "busy_bit": {"end_of_sweep": "busy_bit"},
        "one_line_identity": {"identity_lines": ("HP4194A IMPEDANCE/GAIN-PHASE_ANALYZER OPT350",)},
        "no_status_queries": {"has_status_queries": False},
    }

    # What clears a finished sweep's bits. With "busy_bit", weight 1 is set only while it runs.
    end_of_sweep: Literal["until_poll", "until_trigger", "busy_bit"] = "until_poll"
    identity_lines: Sequence[str] = ("HP4194A", "IMPEDANCE/GAIN-PHASE_ANALYZER", "OPT350")
    has_status_queries = True  # STB? and ERR?

    def power_on(self) -> None:
        self.terminator = "\r\n"
        self.bridge = Bridge(self, OUTPUT_RESISTANCE)
        self._data = {name: [0.0] * MOST_POINTS for name in "AB"}
        self._status = self._error = 0
        self._sweeping: Task | None = None
        self._commands: dict[str, Step] = {
            "RST": self._reset,
            "DCOFF": partial(self._set_bias, None),
            "SWTRG": self.trigger,
            "ZOPEN": partial(self._acquire, "open"),
            "ZSHRT": partial(self._acquire, "short"),
            "ID?": lambda: self.terminator.join(self.identity_lines),
            "REV?": lambda: "2.2",
            "A?": lambda: self._array(self._data["A"]),
            "B?": lambda: self._array(self._data["B"]),
            "X?": lambda: self._array(self._swept_values(), digits=10),
            "STB?": partial(self._status_query, self.serial_poll),
            "ERR?": partial(self._status_query, self._take_error),
            **{f"{name}?": partial(self._recall, name) for name in (*REGISTERS, "START", "STOP")},
        }
        self._reset()
        self.selections["SWM"] = REPEAT

    def steps(self, message: str) -> Iterator[Step]:
        for unit in filter(None, (unit.strip(BLANKS) for unit in message.upper().split(";"))):
            if unit in self._commands:
                yield self._commands[unit]
            elif found := _SELECTION.fullmatch(unit):
                yield partial(self._select, found[1], int(found[2]))
            elif found := _ASSIGNMENT.fullmatch(unit):
                yield partial(self._assign, found[1], float("".join(found[2].split())))
            else:
                raise Rejected(SYNTAX_ERROR)

    def power_cycle(self) -> None:
        self._reset()
        self._status = self._error = 0

    def report(self, code: int) -> None:
        self._error = code
        self._status |= ERROR

    def serial_poll(self) -> int:
        status = self._status
        self._status &= ENDED if self.end_of_sweep == "until_trigger" else 0
        if self.end_of_sweep == "busy_bit":
            status = status & ~ENDED | (0 if self.claims_done else MEASURED)
        return status | (SERVICE_REQUEST if status & self._mask else 0)

    def trigger(self) -> None:
        if self.busy or self.selections["FNC"] != IMPEDANCE:
            self._status |= TRIGGER_IGNORED
            return
        points = self._points()
        if any(p.frequency > FULL_LEVEL_UP_TO and p.level > REDUCED_LEVEL for p in points):
            raise Rejected(OUT_OF_RANGE)
        if self.end_of_sweep == "until_trigger":
            self._status &= ~ENDED
        self._sweeping = self.begin(self._sweep(points))
        if self.completes_early:
            self._status |= ENDED

    def _reset(self) -> None:
        self._set_bias(None)
        self.selections = {**dict.fromkeys(CHOICES, 1), "SWM": SINGLE}
        self.registers = {"FREQ": 1e6, "BIAS": 0, "OSC": 0.5, "NOP": 401, "NOA": 1, "DTIME": 0}
        self._spans = {
            name: {"START": start, "STOP": stop}
            for name, start, stop in (("FREQ", 100, 40e6), ("BIAS", 0, 0), ("OSC", 0.01, 0.5))
        }
        self._mask = 0

    def _stop_sweeping(self) -> None:
        if self._sweeping:
            self._sweeping.cancel()

    def _set_bias(self, volts: float | None) -> None:
        self._stop_sweeping()
        self.bridge.set_bias(volts)

    def _acquire(self, standard: Standard) -> None:
        self._stop_sweeping()
        self._sweeping = self.begin(self.bridge.acquire(standard))

    def _select(self, code: str, number: int) -> None:
        if code == "RQS" and number < 256:
            self._mask = number
        elif code in CORRECTIONS and number < 2:
            self.bridge.corrects[CORRECTIONS[code]] = bool(number)
        elif 1 <= number <= CHOICES.get(code, 0):
            self.selections[code] = number
            self._stop_sweeping()
            if (code, number) == ("FNC", GAIN_PHASE):
                self._set_bias(None)
        else:
            raise Rejected(SYNTAX_ERROR)

    @property
    def _swept(self) -> str:
        return SWEPT[self.selections["SWP"]]

    def _assign(self, name: str, value: float) -> None:
        span = self._spans[self._swept]
        if name == "STEP":
            if value <= 0:
                raise Rejected(OUT_OF_RANGE)
            name, value = "NOP", abs(span["STOP"] - span["START"]) / value + 1
        if name in span:
            span[name] = _stored(self._swept, value)
        elif name in REGISTERS:
            self.registers[name] = _stored(name, value)
        else:
            raise Rejected(SYNTAX_ERROR)
        self._stop_sweeping()
        if name == "BIAS":
            self._set_bias(self.registers["BIAS"])

    def _recall(self, name: str) -> str:
        value = {**self.registers, **self._spans[self._swept]}[name]
        return str(int(value)) if name in ("NOP", "NOA") else f"{value: .10E}"

    def _status_query(self, read: Callable[[], int]) -> str:
        if not self.has_status_queries:
            raise Rejected(SYNTAX_ERROR)
        return str(read())

    def _take_error(self) -> int:
        error, self._error = self._error, 0
        return error

    def _swept_values(self) -> list[float]:
        start, stop = self._spans[self._swept].values()
        logarithmic = self.selections["SWT"] == LOGARITHMIC
        if logarithmic and start * stop <= 0:
            raise Rejected(OUT_OF_RANGE)
        spaced = np.geomspace if logarithmic else np.linspace
        values = spaced(start, stop, int(self.registers["NOP"])).tolist()
        return [round(value, REGISTERS[self._swept][2]) for value in values]

    def _points(self) -> list[Point]:
        fixed = Point(self.registers["FREQ"], self.registers["OSC"])
        field = {"FREQ": "frequency", "BIAS": "bias", "OSC": "level"}[self._swept]
        return [fixed._replace(**{field: value}) for value in self._swept_values()]

    def _sweep(self, points: list[Point]) -> Process:
        """The registers run from START to STOP, whichever way the sweep goes."""
        order = -1 if self.selections["SWD"] == DOWNWARDS else 1
        integration = INTEGRATION[self.selections["ITM"]] * self.registers["NOA"]
        overhead = OVERHEAD + self.registers["DTIME"] / 1000
        while True:
            trace = yield from self.bridge.sweep(points[::order], integration, overhead)
            for name, quantity in zip("AB", PAIRS[self.selections["IMP"] - 1], strict=True):
                self._data[name][: len(points)] = trace.quantity(quantity)[::order]
            self._status |= ENDED
            if any(trace.bias_limited):
                self.report(TRIPPED)
            if self.selections["SWM"] != REPEAT:
                return

    def _array(self, register: list[float], digits: int = 5) -> str:
        values = [min(value, INFINITY) for value in register[: int(self.registers["NOP"])]]
        if self.selections["FMT"] == 1:
            return ",".join(f"{value: .{digits}E}" for value in values)
        width = "d" if self.selections["FMT"] == 2 else "f"
        data = struct.pack(f">{len(values)}{width}", *values)
        return "#A" + (len(data).to_bytes(2, "big") + data).decode("latin-1")


def _stored(register: str, value: float) -> float:
    lowest, highest, places = REGISTERS[register]
    if not lowest <= value <= highest or (register == "NOA" and round(value).bit_count() != 1):
        raise Rejected(OUT_OF_RANGE)
    return round(value, places)
