"""Keithley 2602, 2602A and 2602B: two channels, commanded in TSP."""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import ClassVar

import numpy as np

from .. import lua
from ..exchange import Exchange
from ..ieee488 import Ieee488Instrument
from ..instrument import Rejected, Step, WhenDone
from ..lua import RUNTIME_ERROR, SYNTAX_ERROR, Values, as_number
from ..scpi_data import ERROR_TEXTS
from ..smu import LINE_PERIOD
from ._2602_channel import OVERFLOW, TOO_BIG, TOO_SMALL, Attribute, Buffer, Channel, checked

MESSAGES = ERROR_TEXTS | {
    0: "Queue Is Empty",
    SYNTAX_ERROR: "TSP Syntax error at line 1: unexpected symbol",
    RUNTIME_ERROR: "TSP Runtime error at line 1: attempt to use a nil value",
    TOO_BIG: "Parameter too big",
    TOO_SMALL: "Parameter too small",
}
RECOVERABLE = 20
ERROR_QUEUE_LENGTH = 30
FORMATS = {"ASCII": 1, "REAL32": 2, "REAL64": 3, "BIGENDIAN": 0, "LITTLEENDIAN": 1}
ATTRIBUTES = {
    "format.data": Attribute(1, 1, 3),
    "format.byteorder": Attribute(1, 0, 1),
    "format.asciiprecision": Attribute(6, 1, 16),
}
LOCAL_NODE = {"localnode.prompts": Attribute(0, 0, 1), "localnode.showerrors": Attribute(0, 0, 1)}


class Keithley2602(Ieee488Instrument):
    MODELS = ("2602B", "2602A", "2602")
    IDENTITY = "Keithley Instruments Inc., Model {model}, 0000000, 3.2.2"
    INTEGER_FORMAT = "d"
    VARIANTS: ClassVar = {
        "identity_without_spaces": {
            "IDENTITY": "Keithley Instruments Inc.,Model {model},0000000,1.3.4"
        },
        "left_prompting": {"prompts_at_first": 1},
    }

    prompts_at_first = 0

    def power_on(self) -> None:
        self.smus = {"smua": Channel(self, 1), "smub": Channel(self, 2)}
        self.errors: deque[int] = deque()
        self._variables: dict[str, object] = {}
        self._local_node: dict[str, float] = {}
        self._script: list[str] | None = None
        self._stopped = False
        self._computed: dict[str, Callable[[], object]] = {
            "errorqueue.count": lambda: len(self.errors),
            **{
                f"status.measurement.instrument.{name}.condition": smu.limit_condition
                for name, smu in self.smus.items()
            },
        }
        self._fixed: dict[str, object] = {
            **{f"format.{name}": code for name, code in FORMATS.items()},
            "localnode.model": self.model,
            "localnode.linefreq": 1 / LINE_PERIOD,
            "reset": lambda *_: self.reset(),
            "delay": self._delay,
            "print": lambda *values: self.say("\t".join(map(self._text, values))),
            "printnumber": lambda *values: self._say_numbers(list(map(as_number, values))),
            "printbuffer": self._print_buffers,
            "errorqueue.next": self._next_error,
            "errorqueue.clear": lambda *_: self.errors.clear(),
        }
        super().power_on()

    def power_cycle(self) -> None:
        super().power_cycle()
        self._variables, self._local_node, self._script = {}, {}, None

    def reset(self) -> None:
        super().reset()
        self._format = {name: attribute.default for name, attribute in ATTRIBUTES.items()}
        for smu in self.smus.values():
            smu.reset()

    def clear_status(self) -> None:
        super().clear_status()
        self.errors.clear()

    def summaries(self) -> dict[int, object]:
        return {4: self.errors}

    def report(self, code: int) -> None:
        super().report(code)
        if len(self.errors) < ERROR_QUEUE_LENGTH:
            self.errors.append(code)

    def device_clear(self, exchange: Exchange) -> None:
        self._script = None
        super().device_clear(exchange)

    def obey(self, exchange: Exchange, message: str) -> None:
        if self._script is None and message.strip() == "loadandrunscript":
            self._script = []
        elif self._script is None:
            super().obey(exchange, message)
        elif message.strip() == "endscript":
            script, self._script = self._script, None
            super().obey(exchange, "\n".join(script))
        else:
            self._script.append(message)

    def steps(self, message: str) -> Iterator[Step]:
        if message.lstrip().startswith("*"):
            yield from super().steps(message)
            return
        yield partial(setattr, self, "_stopped", False)
        try:
            for statement in lua.parse(message):
                yield partial(self._run, statement)
        except Rejected:
            yield partial(self.report, SYNTAX_ERROR)
        yield self._prompt

    def look_up(self, name: str) -> object:
        table, _, field = name.partition(".")
        if smu := self.smus.get(table):
            if field in smu.computed:
                return smu.computed[field]()
            return smu.settings.get(field, smu.fixed.get(field))
        if name in self._computed:
            return self._computed[name]()
        if name in LOCAL_NODE:
            return self._local_node.get(name, self.prompts_at_first)
        if field and table not in ("format", "localnode", "errorqueue", "status"):
            raise Rejected(RUNTIME_ERROR)
        return self._variables.get(name, self._format.get(name, self._fixed.get(name)))

    def assign(self, name: str, value: object) -> None:
        table, _, field = name.partition(".")
        if not field:
            self._variables[name] = value
        elif table in self.smus and field in self.smus[table].settings:
            self.smus[table].store(field, as_number(value))
        elif name in ATTRIBUTES:
            self._format[name] = checked(as_number(value), ATTRIBUTES[name])
        elif name in LOCAL_NODE:
            self._local_node[name] = checked(as_number(value), LOCAL_NODE[name])
        else:
            raise Rejected(RUNTIME_ERROR)

    def _run(self, statement: lua.Expression) -> WhenDone | None:
        """Only a runtime error stops the script."""
        if self._stopped:
            return None
        try:
            statement(self)
        except Rejected as error:
            self._stopped = error.code == RUNTIME_ERROR
            self.report(error.code)
        return WhenDone(lambda: None) if self.busy else None

    def _prompt(self) -> None:
        while self.errors and self.look_up("localnode.showerrors"):
            self.say(f"{self.errors[0]}, {MESSAGES[self.errors.popleft()]}")
        if self.look_up("localnode.prompts"):
            self.say("TSP?" if self.errors else "TSP>")

    def _delay(self, seconds: object = None, *_: object) -> None:
        unfinished = max(self.free_at - self.timeline.now, 0.0)
        self.begin(iter([unfinished + max(as_number(seconds), 0.0)]), may_stall=False)

    def _next_error(self, *_: object) -> Values:
        code = self.errors.popleft() if self.errors else 0
        return [code, MESSAGES[code], RECOVERABLE if code else 0, 1]

    def _text(self, value: object) -> str:
        if value is None or isinstance(value, bool):
            return {None: "nil", True: "true", False: "false"}[value]
        if isinstance(value, int | float):
            return f"{value:.{int(self._format['format.asciiprecision']) - 1}e}"
        return value if isinstance(value, str) else "table"

    def _say_numbers(self, numbers: Sequence[float]) -> None:
        if self._format["format.data"] == FORMATS["ASCII"]:
            self.say(", ".join(map(self._text, numbers)))
            return
        order = "<" if self._format["format.byteorder"] else ">"
        size = "f4" if self._format["format.data"] == FORMATS["REAL32"] else "f8"
        self.say("#0" + np.array(numbers, order + size).tobytes().decode("latin-1"))

    def _print_buffers(self, first: object = None, last: object = None, *given: object) -> None:
        columns = [buffer.readings for buffer in given if isinstance(buffer, Buffer)]
        if not columns or len(columns) < len(given):
            raise Rejected(RUNTIME_ERROR)
        length = max(map(len, columns))
        start, end = (int(min(max(as_number(index), 1), length)) for index in (first, last))
        rows = range(start - 1, end) if length else ()
        self._say_numbers(
            [each[n] if n < len(each) else OVERFLOW for n in rows for each in columns]
        )
