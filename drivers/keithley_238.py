"""Keithley 238 source-measure unit. Commands wait for an X, and levels for the next trigger."""

import math
import re
from collections.abc import Mapping, Sequence

from benchctl.bench.capabilities.source import Reading
from benchctl.bench.capabilities.timed_source import PulseTiming, Record
from benchctl.bench.driver import Driver
from benchctl.bench.links.needs import LinkNeeds
from benchctl.bench.links.scpi import number
from benchctl.vocabulary import Flag

from ._smu import LINE_CYCLE, PacedChannel, PulsingChannel, record, steps_down

_VOLTAGE_RANGES = (1.5, 15.0, 110.0)
_RESTING_LIMIT = 100e-6
_ONE_CYCLE_FOR_EACH_TRIGGER = "R0XT4,1,0,0G5,1,0XR1X"
_SWEEP_DONE, _READY = 2, 16
_READY_TIMEOUT = 2.0
_LONGEST_TIME = 65.0
_MOST_PULSES = 500
_READING = re.compile(r"([NO])S(?:DC|SW|PL)V([-+\d.E]+),([NO])M(?:DC|SW|PL)I([-+\d.E]+)")
# The flags of the status words, from the left. Those without a text do no harm.
_ERRORS = (
    "trigger overrun",
    "illegal command",
    "illegal option",
    "its interlock is open; close the fixture",
    "illegal measuring range",
    "illegal source range",
    "mixed sweep types",
    "logarithmic sweep through zero",
    "autorange in a pulsed sweep",
    *["a calibration or hardware fault"] * 17,
)
_WARNINGS = (
    "",
    "",
    "a value is out of range",
    "the sweep buffer is full",
    "no sweep points",
    "pulse times not met; lengthen the pulse or its period",
    "not in remote",
    "the measuring range was changed",
    "",
    "",
)


class Keithley238(Driver, PulsingChannel, PacedChannel):
    models = ("238",)
    # A device clear puts it in standby, which would release a normally-on gate.
    link_needs = LinkNeeds(clear_on_open=False, serial_poll=True)
    envelope = ((15.0, 1.0), (110.0, 0.1))
    current_ranges = tuple(10.0**power for power in range(-9, 1))
    least_limit = 1e-11
    pulse_widths = (5e-3, _LONGEST_TIME)
    shortest_interval = 0.1

    def identify(self) -> str:
        self.link.write("X")  # or else another program's *IDN? would void the next command
        identity = self.link.query("U0X")
        if not identity.startswith(self.model):
            raise self.wrong_instrument(identity)
        return identity

    def reset(self) -> Mapping[str, object]:
        self.link.write("F0,0N0X")
        self.errors()
        self._current_limit = _RESTING_LIMIT
        self._send(f"M0,0O0P0Z0S3W1K0Y0XB0,1,0X{self._limit()}X{_ONE_CYCLE_FOR_EACH_TRIGGER}")
        return {"integration": LINE_CYCLE, "ranging": "auto", "voltage": "as programmed"}

    def errors(self) -> list[str]:
        found: list[str] = []
        for query, prefix, meanings in (("U1X", "ERS", _ERRORS), ("U9X", "WRS", _WARNINGS)):
            flags = zip(self._word(query, prefix), meanings, strict=False)
            found += [meaning for flag, meaning in flags if flag == "1" and meaning]
        return list(dict.fromkeys(found))

    def verify_not_restarted(self) -> None:
        """A device clear, which puts it in standby, shows in the same way."""
        if self._word("U3X", "MST").startswith("G01,"):
            raise self.restarted()

    def sense_remotely(self, four_wire: bool) -> None:
        self._send(f"O{int(four_wire)}X")

    def apply(self, voltage: float, current_limit: float) -> None:
        limit = f"L{number(current_limit)},{self._range(current_limit)}"
        first, second = self._in_order(_level(voltage), limit, current_limit)
        self._send(f"{first}X{second}X")
        if not self.is_on():
            self._send("N1X")
            if not self.is_on():
                raise self.link.error("stays in standby; check its interlock")
        self._cycle()

    def adjust(self, voltage: float) -> None:
        # On a fixed range the cycle takes 45 ms, and not up to ten times that.
        self._send(f"{self._limit()}{_level(voltage)}X")
        self._cycle()

    def read(self) -> Reading:
        self.link.write(f"L{number(self._current_limit)},0X")
        return self._cycle()

    def beyond_pulses(self, voltage: float, current: float, timing: PulseTiming) -> str | None:
        if timing.period > _LONGEST_TIME:
            return f"needs a period of at most {_LONGEST_TIME:g} s"
        if abs(1000 * timing.width - round(1000 * timing.width)) > 1e-6:
            return "times its pulses in whole milliseconds"
        return self.beyond_envelope(voltage, current)

    def fire(self, voltages: Sequence[float], current_limit: float, timing: PulseTiming) -> Record:
        began, times, readings = math.inf, [], []
        period = sum(_milliseconds(timing)) / 1000
        for first in range(0, len(voltages), _MOST_PULSES):
            levels = voltages[first : first + _MOST_PULSES]
            start, sweep = self._pulse(levels, current_limit, timing)
            began = min(began, start)
            times += [start + timing.width + index * period for index in range(len(sweep))]
            readings += sweep
        return record(began, times, readings)

    def _pulse(
        self, voltages: Sequence[float], current_limit: float, timing: PulseTiming
    ) -> tuple[float, list[Reading]]:
        """One sweep's start and readings."""
        width, (on, off) = timing.width, _milliseconds(timing)
        source_range = _source_range(max(voltages, key=abs))
        self.apply(0.0, current_limit)
        self._send(f"R0XF0,1S{int(width >= LINE_CYCLE)}W0B0,{source_range},0X{self._limit()}X")
        for index, voltage in enumerate(voltages):
            self.link.write(f"Q{9 if index else 3},{number(voltage)},{source_range},1,{on},{off}X")
        self._send("T4,0,0,0G5,1,2XR1XN1X")
        self._await(_READY, _READY_TIMEOUT)
        self.link.write("H0X")
        began, duration = self.clock.now(), len(voltages) * (on + off) / 1000
        self.clock.sleep(duration)
        self._await(_SWEEP_DONE, _READY_TIMEOUT + duration)  # any command would abort it
        readings = self._readings("G5,1,2X", 2 * len(voltages))  # it measures each rest too
        self._send(f"R0XF0,0S3W1X{_ONE_CYCLE_FOR_EACH_TRIGGER}")
        return began, readings[::2]

    def is_on(self) -> bool:
        return "N0" not in self._word("U3X", "MST")

    def switch_off(self) -> None:
        try:
            self._ramp_down()
        finally:
            # Zero comes first, as the next operate brings the old level back for 10 ms.
            self.link.write("B0,,0XN0XO0X")

    def _ramp_down(self) -> None:
        """Its level shows only in a reading. In a sweep, a trigger would start that sweep."""
        if not self.is_on() or "F0,0" not in self._word("U4X", ""):
            return
        self._current_limit = abs(self.link.number_in(self._word("U5X", "ICP")))
        self.link.write(f"{self._limit()}X{_ONE_CYCLE_FOR_EACH_TRIGGER}")
        for level in steps_down(self._cycle().voltage, self.clock):
            self.link.write(f"B{number(level)},,0X")
            self._cycle()

    def _fix_range(self, longest_aperture: float) -> float:
        return LINE_CYCLE  # and applying has fixed the range

    def _take(self, count: int, interval: float) -> list[Reading]:
        return [self._cycle()]

    def _cycle(self) -> Reading:
        with self.clock.undisturbed():
            self._await(_READY, _READY_TIMEOUT)  # a trigger straight after a reading is lost
        return self._readings("H0X", 1)[0]

    def _readings(self, command: str, count: int) -> list[Reading]:
        reply = self.link.query(command)
        found = _READING.findall(reply.replace(" ", ""))
        if len(found) != count:
            raise self.link.unreadable(reply)
        return [
            Reading(self.link.number_in(voltage), math.nan, Flag.OVERFLOW)
            if (source, measure) == ("N", "O")
            else self._reading(
                self.link.number_in(voltage), self.link.number_in(current), source == "O"
            )
            for source, voltage, measure, current in found
        ]

    def _await(self, bit: int, timeout: float) -> None:
        if not self.clock.wait_until(lambda: bool(self.link.serial_poll() & bit), timeout, 0.01):
            raise self.link.error(f"is still busy after {timeout:.3g} s; restart it")

    def _send(self, commands: str) -> None:
        self.link.write(commands)
        if errors := self.errors():
            raise self.link.error(f"refused {commands!a}: {'; '.join(errors)}")

    def _word(self, query: str, prefix: str) -> str:
        reply = self.link.query(query)
        if not reply.startswith(prefix):
            raise self.link.unreadable(reply)
        return reply.removeprefix(prefix)

    def _range(self, current_limit: float) -> int:
        return self.current_ranges.index(self.full_scale(current_limit * 1.01)) + 1

    def _limit(self) -> str:
        return f"L{number(self._current_limit)},{self._range(self._current_limit)}"


def _milliseconds(timing: PulseTiming) -> tuple[int, int]:
    """On and off."""
    return round(1000 * timing.width), math.ceil(1000 * (timing.period - timing.width) - 1e-6)


def _source_range(voltage: float) -> int:
    return 1 + sum(abs(voltage) > own for own in _VOLTAGE_RANGES[:-1])


def _level(voltage: float) -> str:
    return f"B{number(voltage)},{_source_range(voltage)},0"
