"""Keysight B2902A two-channel source-measure unit."""

import math
from collections.abc import Mapping

from benchctl.bench.capabilities.source import Reading, SmuChannel
from benchctl.bench.description import InstrumentEntry
from benchctl.bench.scpi import ScpiDriver, number
from benchctl.vocabulary import Flag

_DC_ENVELOPE = ((6.0, 3.03), (21.0, 1.515), (210.0, 0.105))
_COMPLIANCE_BITS = 0b110
_OVERFLOW_BIT = 1 << 13
_LINE_CYCLES = 1
_RAMP_STEP = 10.0
_RAMP_DWELL = 0.01


class KeysightB2902A(ScpiDriver):
    models = ("B2902A",)

    def __init__(self, entry: InstrumentEntry) -> None:
        super().__init__(entry)
        self._channels = {index: _Channel(self, index) for index in (1, 2)}

    @property
    def channels(self) -> Mapping[int, SmuChannel]:
        return self._channels

    def reset(self) -> Mapping[str, object]:
        self.send("*RST", "*CLS", ":FORM:DATA ASC", ":FORM:ELEM:SENS VOLT,CURR,STAT")
        for index in self._channels:
            self.send(
                f":OUTP{index}:ON:AUTO 0",  # or else a reading switches the output on
                f":OUTP{index}:OFF:MODE NORM",
                f":OUTP{index}:PROT 0",
                f":SOUR{index}:FUNC:MODE VOLT",
                f":SOUR{index}:FUNC DC",
                f":SOUR{index}:VOLT:MODE FIX",
                f":SOUR{index}:VOLT:RANG:AUTO ON",
                f':SENS{index}:FUNC "VOLT","CURR"',
                f":SENS{index}:CURR:RANG:AUTO ON",
                f":SENS{index}:CURR:NPLC {_LINE_CYCLES}",
                f":SENS{index}:REM OFF",
            )
        return {"line_cycles": _LINE_CYCLES, "ranging": "auto", "off_mode": "normal"}


class _Channel(SmuChannel):
    def __init__(self, smu: ScpiDriver, index: int) -> None:
        self._smu = smu
        self._index = index

    def beyond_envelope(self, voltage: float, current: float) -> str | None:
        for most_voltage, most_current in _DC_ENVELOPE:
            if voltage <= most_voltage:
                fits = current <= most_current
                return None if fits else f"gives at most {most_current} A at {voltage:g} V"
        return f"gives at most {_DC_ENVELOPE[-1][0]:g} V"

    def sense_remotely(self, four_wire: bool) -> None:
        self._smu.send(f":SENS{self._index}:REM {int(four_wire)}")

    def apply(self, voltage: float, current_limit: float) -> None:
        self._smu.send(
            f":SENS{self._index}:CURR:PROT {number(current_limit)}", self._level(voltage)
        )
        self._smu.send(f":OUTP{self._index} ON")

    def adjust(self, voltage: float) -> None:
        self._smu.send(self._level(voltage))

    def read(self) -> Reading:
        voltage, current, status = self._smu.numbers(f":MEAS? (@{self._index})", 3)
        bits = int(status) if math.isfinite(status) else _OVERFLOW_BIT
        flag = Flag.COMPLIANCE if bits & _COMPLIANCE_BITS else Flag(0)
        if bits & _OVERFLOW_BIT or math.isnan(voltage + current):
            flag |= Flag.OVERFLOW
        return Reading(voltage, current, flag)

    def is_on(self) -> bool:
        return self._smu.is_set(f":OUTP{self._index}?")

    def switch_off(self) -> None:
        link = self._smu.link
        link.write(f":ABOR (@{self._index})")
        try:
            self._ramp_down()
        finally:
            link.write(self._level(0))
            link.write(f":SOUR{self._index}:CURR 0")
            link.write(f":OUTP{self._index} OFF")

    def _ramp_down(self) -> None:
        level = self._smu.value(f":SOUR{self._index}:VOLT?")
        steps = math.ceil(abs(level) / _RAMP_STEP) if math.isfinite(level) else 0
        for remaining in reversed(range(steps)):
            self._smu.link.write(self._level(level * remaining / steps))
            self._smu.clock.sleep(_RAMP_DWELL)

    def _level(self, voltage: float) -> str:
        return f":SOUR{self._index}:VOLT {number(voltage)}"
