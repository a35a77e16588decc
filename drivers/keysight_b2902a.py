"""Keysight B2902A two-channel source-measure unit."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from benchctl.bench.capabilities.source import Reading, SmuChannel
from benchctl.bench.capabilities.timed_source import PulseTiming, Record, Sampler
from benchctl.bench.description import InstrumentEntry
from benchctl.bench.links.scpi import OVERLOAD, ScpiDriver, number
from benchctl.units import format_quantity
from benchctl.vocabulary import Flag

from ._smu import PulsingChannel, steps_down

# Volts, amperes and the longest width. These hold up to _MOST_DUTY.
_PULSE_ENVELOPE = ((6.0, 10.5, 1e-3), (200.0, 1.515, 2.5e-3), (180.0, 1.05, 10e-3))
_MOST_DUTY = 0.025
_LONGEST_PERIOD = 1e5
_LONGEST_APERTURE = 2.0
_IDLE_BITS = {1: 1 << 1 | 1 << 4, 2: 1 << 7 | 1 << 10}
_FINISH_TIMEOUT = 5.0
_RESTING_LIMIT = 100e-6
_SPOT_FORMAT = (":FORM:DATA ASC", ":FORM:ELEM:SENS VOLT,CURR,STAT")
_RECORD_FORMAT = (":FORM:DATA REAL,64", ":FORM:ELEM:SENS VOLT,CURR,TIME,STAT")
_COMPLIANCE_BITS = 0b110
_OVERFLOW_BIT = 1 << 13
_UNFLAGGED = Flag(0)
_LINE_CYCLES = 1
_INTERLOCK_OPEN = 1 << 10


class KeysightB2902A(ScpiDriver):
    models = ("B2902A",)

    def __init__(self, entry: InstrumentEntry) -> None:
        super().__init__(entry)
        self._channels = {index: _Channel(self, index) for index in (1, 2)}

    @property
    def channels(self) -> Mapping[int, SmuChannel]:
        return self._channels

    def reset(self) -> Mapping[str, object]:
        self.send("*RST", "*CLS", ":FORM:BORD NORM", *_SPOT_FORMAT)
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

    def interlocks(self) -> list[str]:
        if self.register(":STAT:QUES:COND?") & _INTERLOCK_OPEN:
            return ["its interlock is open, which limits it to 42 V; close the fixture's lid"]
        return []


class _Channel(PulsingChannel, Sampler):
    envelope = ((6.0, 3.03), (21.0, 1.515), (210.0, 0.105))
    current_ranges = (1e-7, 1e-6, 1e-5, 1e-4, 1e-3, 1e-2, 0.1, 1.0, 1.5, 3.0, 10.0)
    pulse_widths = (50e-6, _LONGEST_PERIOD / 2)
    shortest_interval = 1e-3  # the timer goes down to 20 us, where a reading is mostly noise

    def __init__(self, smu: ScpiDriver, index: int) -> None:
        self._smu = smu
        self._index = index
        self._is_timed = self._is_pulsed = False

    def sense_remotely(self, four_wire: bool) -> None:
        self._smu.send(f":SENS{self._index}:REM {int(four_wire)}")

    def apply(self, voltage: float, current_limit: float) -> None:
        self._leave_timer()
        self._smu.send(self._limit(current_limit), self._level(voltage))
        self._smu.send(f":OUTP{self._index} ON")

    def adjust(self, voltage: float) -> None:
        self._smu.send(self._level(voltage))

    def read(self) -> Reading:
        self._leave_timer()
        voltage, current, status = self._smu.numbers(f":MEAS? (@{self._index})", 3)
        return Reading(voltage, current, _flag(voltage + current, status))

    def beyond_pulses(self, voltage: float, current: float, timing: PulseTiming) -> str | None:
        width, period = timing
        if period > _LONGEST_PERIOD:
            return f"needs a period from twice the pulse's width to {_LONGEST_PERIOD:g} s"
        steady = self.beyond_envelope(voltage, current)
        widths = [own for most, amps, own in _PULSE_ENVELOPE if voltage <= most and current <= amps]
        if steady is None or not widths:
            amps = max((amps for most, amps, _ in _PULSE_ENVELOPE if voltage <= most), default=0)
            return f"pulses at most {amps} A at {voltage:g} V" if steady and amps else steady
        if width > max(widths):
            return f"gives that for at most {format_quantity(max(widths), 's')}"
        if width > _MOST_DUTY * period * (1 + 1e-9):
            least = format_quantity(width / _MOST_DUTY, "s")
            return f"gives that at a duty of at most 2.5 %, so once in {least}"
        return None

    def fire(self, voltages: Sequence[float], current_limit: float, timing: PulseTiming) -> Record:
        source, aperture = f":SOUR{self._index}", min(0.2 * timing.width, _LONGEST_APERTURE)
        self._is_timed = self._is_pulsed = True
        self._smu.send(
            self._level(0),
            f"{source}:FUNC PULS",
            f"{source}:PULS:DEL 0",
            f"{source}:PULS:WIDT {number(timing.width)}",
            f"{source}:VOLT:MODE LIST",
            f"{source}:LIST:VOLT {','.join(map(number, voltages))}",
        )
        delay = 0.9 * timing.width - aperture
        return self._acquire(current_limit, timing.period, len(voltages), delay, aperture)

    def sample(self, voltage: float, current_limit: float, interval: float, count: int) -> Record:
        if self._is_pulsed:
            self._leave_timer()
        # The immediate level keeps the voltage there once the timer has stopped.
        level = f"{self._level(voltage)};:SOUR{self._index}:VOLT:TRIG {number(voltage)};"
        aperture = min(interval / 2, _LONGEST_APERTURE)
        return self._acquire(current_limit, interval, count, 0.0, aperture, level)

    def is_on(self) -> bool:
        return self._smu.is_set(f":OUTP{self._index}?")

    def switch_off(self) -> None:
        link = self._smu.link
        link.write(f":ABOR (@{self._index})")
        try:
            for level in steps_down(self._smu.value(f":SOUR{self._index}:VOLT?"), self._smu.clock):
                link.write(self._level(level))
        finally:
            link.write(self._level(0))
            link.write(f":SOUR{self._index}:CURR 0")
            link.write(f":OUTP{self._index} OFF")
            link.write(f":SENS{self._index}:REM 0")  # the next setup may have no sense leads

    def _acquire(
        self,
        current_limit: float,
        period: float,
        count: int,
        delay: float,
        aperture: float,
        level: str = "",
    ) -> Record:
        smu, sense, trigger = self._smu, f":SENS{self._index}", f":TRIG{self._index}"
        full_scale = self.full_scale(current_limit)
        self._is_timed = True
        smu.send(
            f"{sense}:CURR:RANG:AUTO OFF;{sense}:CURR:RANG {number(full_scale)}",
            f"{self._limit(current_limit)};APER {number(aperture)}",
            f"{trigger}:SOUR TIM;TIM {number(period)};COUN {count}",
            f"{trigger}:ACQ:DEL {number(delay)}",
        )
        smu.link.write(f"{level}:OUTP{self._index} ON;:INIT (@{self._index})")
        started = smu.clock.now()
        smu.send()
        smu.clock.sleep(started + count * period - smu.clock.now())
        if not smu.clock.wait_until(self._is_idle, _FINISH_TIMEOUT + count * period, period=0.02):
            raise smu.link.error(f"did not finish {count} timed readings; restart it")
        voltage, current, time, status = self._fetch(count)
        flags = np.array(list(map(_flag, (voltage + current).tolist(), status.tolist())), np.uint8)
        middles = started + delay + aperture / 2 + time - time[0]
        return Record(started, middles, voltage, current, flags)

    def _is_idle(self) -> bool:
        status, idle = self._smu.value(":STAT:OPER:COND?"), _IDLE_BITS[self._index]
        return math.isfinite(status) and int(status) & idle == idle

    def _fetch(self, count: int) -> NDArray[np.float64]:
        """The format is the whole instrument's, so it is put back before anything else can read."""
        link = self._smu.link
        link.write(";".join(_RECORD_FORMAT))
        payload = self._smu.block(f":FETC:ARR? (@{self._index})")
        self._smu.send(";".join(_SPOT_FORMAT))
        if len(payload) != count * 4 * 8:
            raise link.error(f"returned {len(payload) / 32:g} of {count} timed readings")
        # Which byte order is NORMal is unconfirmed. The wrong one gives absurd exponents.
        for order in "><":
            values = np.frombuffer(payload, f"{order}f8").astype(float).reshape(count, 4).T
            sizes = np.abs(values[np.isfinite(values) & (values != 0)])
            if np.all((sizes > 1e-30) & (sizes < 1e38)) and np.isfinite(values[2]).all():
                return np.where(np.abs(values) < OVERLOAD, values, np.nan)
        raise link.unreadable(payload[:32])

    def _leave_timer(self) -> None:
        """Back to spot readings. A pulse's compliance must fall before the shape is DC."""
        if self._is_timed:
            sense, source, trigger = (f":{own}{self._index}" for own in ("SENS", "SOUR", "TRIG"))
            self._smu.send(
                f"{sense}:CURR:RANG:AUTO ON",
                *([self._limit(_RESTING_LIMIT)] if self._is_pulsed else []),
                f"{sense}:CURR:NPLC {_LINE_CYCLES}",
                f"{source}:FUNC DC;{source}:VOLT:MODE FIX",
                f"{trigger}:SOUR AINT;COUN 1;{trigger}:ACQ:DEL 0",
            )
            self._is_timed = self._is_pulsed = False

    def _level(self, voltage: float) -> str:
        return f":SOUR{self._index}:VOLT {number(voltage)}"

    def _limit(self, current: float) -> str:
        return f":SENS{self._index}:CURR:PROT {number(current)}"


def _flag(reading: float, status: float) -> Flag:
    bits = int(status) if math.isfinite(status) else _OVERFLOW_BIT
    flag = Flag.COMPLIANCE if bits & _COMPLIANCE_BITS else _UNFLAGGED
    return flag | Flag.OVERFLOW if bits & _OVERFLOW_BIT or math.isnan(reading) else flag
