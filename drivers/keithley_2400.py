"""Keithley 2400 SourceMeter."""

import math
from collections.abc import Mapping

from benchctl.bench.capabilities.source import Reading
from benchctl.bench.links.scpi import ScpiDriver, number

from ._smu import LINE_CYCLE, PacedChannel, steps_down

_LINE_CYCLES = 1
_MOST_LINE_CYCLES = 10
_RESTING_LIMIT = 100e-6
_OVERRANGE_BIT, _COMPLIANCE_BIT = 1 << 0, 1 << 3
_SPOT_READINGS = (":SENS:CURR:RANG:AUTO 1", f":SENS:CURR:NPLC {_LINE_CYCLES}")


class Keithley2400(ScpiDriver, PacedChannel):
    models = ("2400",)
    envelope = ((21.0, 1.05), (210.0, 0.105))
    current_ranges = (1e-6, 1e-5, 1e-4, 1e-3, 1e-2, 0.1, 1.0)
    overrange = 1.05 + 1e-9  # it refuses a range above the one that holds its limit
    least_limit = 1e-9
    shortest_interval = 0.02
    _range_is_fixed = False

    def reset(self) -> Mapping[str, object]:
        self.send(
            "*RST",
            "*CLS",
            ":SOUR:FUNC VOLT",
            ":SOUR:VOLT 0",
            ":SOUR:VOLT:RANG:AUTO 1",
            ':SENS:FUNC "VOLT"',
            ':SENS:FUNC "CURR"',
            f":SENS:CURR:PROT {number(_RESTING_LIMIT)}",
            *_SPOT_READINGS,
            ":SYST:RSEN 0",
            ":FORM:ELEM VOLT,CURR,STAT",
            ":OUTP:SMOD NORM",
        )
        self._current_limit, self._range_is_fixed = _RESTING_LIMIT, False
        return {"line_cycles": _LINE_CYCLES, "ranging": "auto", "off_mode": "normal"}

    def sense_remotely(self, four_wire: bool) -> None:
        self.send(f":SYST:RSEN {int(four_wire)}")

    def apply(self, voltage: float, current_limit: float) -> None:
        self._free_range()
        limit = f":SENS:CURR:PROT {number(current_limit)}"
        self.send(*self._in_order(_level(voltage), limit, current_limit))
        self.send(":OUTP 1")

    def adjust(self, voltage: float) -> None:
        self.send(_level(voltage))

    def read(self) -> Reading:
        self._free_range()
        return self._take(1, 0.0)[0]

    def is_on(self) -> bool:
        return self.is_set(":OUTP?")

    def switch_off(self) -> None:
        try:
            for level in steps_down(self.value(":SOUR:VOLT?"), self.clock):
                self.link.write(_level(level))
        finally:
            for command in (_level(0), ":SOUR:CURR 0", ":OUTP 0", ":SYST:RSEN 0"):
                self.link.write(command)

    def _fix_range(self, longest_aperture: float) -> float:
        # Autozero makes three conversions of each reading, and they must fit in its interval.
        cycles = min(longest_aperture / 2 / LINE_CYCLE, _MOST_LINE_CYCLES)
        self._range_is_fixed = True
        self.send(
            ":SENS:CURR:RANG:AUTO 0",
            f":SENS:CURR:RANG {number(self.full_scale(self._current_limit))}",
            f":SENS:CURR:NPLC {cycles:.2f}",
        )
        return cycles * LINE_CYCLE

    def _free_range(self) -> None:
        if self._range_is_fixed:
            self.send(*_SPOT_READINGS)
            self._range_is_fixed = False

    def _take(self, count: int, interval: float) -> list[Reading]:
        voltage, current, status = self.numbers(":READ?", 3)
        bits = int(status) if math.isfinite(status) else _OVERRANGE_BIT
        current = math.nan if bits & _OVERRANGE_BIT else current
        # The compliance bit is unconfirmed, but a current at the limit counts as well.
        return [self._reading(voltage, current, bool(bits & _COMPLIANCE_BIT))]


def _level(voltage: float) -> str:
    return f":SOUR:VOLT {number(voltage)}"
