"""The SMU's part of one reverse stress and its recovery."""

import math
from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from benchctl.analysis.binning import logarithmic_bins
from benchctl.analysis.fitting import Array
from benchctl.bench.capabilities.timed_source import Record
from benchctl.bench.roles.smu import Smu
from benchctl.engine.context import Context
from benchctl.engine.monitors import PERIOD
from benchctl.errors import Fault
from benchctl.units import format_quantity
from benchctl.vocabulary import Flag

_SETTLING = 0.02
_READING_TIME = 0.1
SHORTEST_STRESS = 0.15
# Periodic work waits for this long before the stress ends, so that it cannot delay the switch.
_QUIET_TIME = 0.5
# Readings are fetched only once the timer has stopped, so this is what an interruption can lose.
_LONGEST_BURST = 10.0
_READINGS_PER_E_FOLD = 200
_BINS = 300
_LEAST_CURRENT = 1e-6
_SUSPECT_SHARE, _OPEN_SHARE = 0.05, 1e-3


class Recovery:
    """Making it reads the forward current, so a broken device is not stressed."""

    def __init__(
        self,
        run: Context,
        smu: Smu,
        v_read: float,
        current_limit: float,
        interval: float,
        conditions: Mapping[str, float],
    ) -> None:
        self._run = run
        self._smu = smu
        self._v_read = v_read
        self._current_limit = current_limit
        self._interval = interval
        # Beginning a measurement reads the thermometer, for which there is no time later.
        self._leakage, self._raw = (
            run.measure(kind, "time", "current", "voltage", conditions=conditions)
            for kind in ("stress_raw", "recovery_raw")
        )
        self._records: list[Record] = []
        self._stressed = self._switched = math.nan
        self.current_before = self._read_forward()

    @property
    def has_readings(self) -> bool:
        return bool(self._records)

    @property
    def timing(self) -> dict[str, float]:
        return {
            "measured_stress_time": self._switched - self._stressed,
            "switching_delay": self._records[0].began - self._switched,
        }

    def stress(self, voltage: float, leakage_limit: float, duration: float) -> None:
        """It ends at 0 V: no SMU range need hold both this voltage and the forward current."""
        clock, smu = self._run.clock, self._smu
        smu.set_voltage(0.0, leakage_limit)
        smu.set_voltage(voltage, leakage_limit)
        self._stressed = clock.now()
        end = self._stressed + duration
        for due in np.arange(self._stressed + _SETTLING, end - _READING_TIME, PERIOD).tolist():
            self._wait_until(due, quiet_from=end - _QUIET_TIME)
            self._read_leakage(voltage)
        self._wait_until(end, quiet_from=end - _QUIET_TIME)
        with clock.undisturbed():
            smu.set_voltage(0.0, leakage_limit)
        self._switched = clock.now()

    def record(self, duration: float) -> None:
        """In bursts of the SMU's timer, whose readings lengthen with the time since switching."""
        while (elapsed := self._run.clock.now() - self._switched) < duration or not self._records:
            interval = max(self._interval, elapsed / _READINGS_PER_E_FOLD)
            count = max(math.ceil(min(_LONGEST_BURST, duration - elapsed) / interval), 1)
            record = self._smu.sample(self._v_read, self._current_limit, interval, count)
            time = record.time - self._switched
            self._raw.extend(time, record.current, record.voltage, flags=record.flags)
            self._records.append(record)
            self._verify(record)
            for index in (record.current.argmin(), record.current.argmax()):
                self._run.observe(voltage=record.voltage[index], current=record.current[index])

    def curve(self, reference: float | None) -> tuple[dict[str, Array], NDArray[np.uint8]]:
        """The columns and flags, in logarithmic bins. With no reference, its own end is that."""
        time, voltage, current, flags = map(
            np.concatenate, zip(*(own[1:] for own in self._records), strict=True)
        )
        (time, current, voltage), flags = logarithmic_bins(
            time - self._switched, flags, _BINS, current, voltage
        )
        conducts = (flags == 0) & (current > _OPEN_SHARE * self.current_before)
        ratio = (reference or current[-1]) / np.where(conducts, current, np.nan)
        columns = {"time": time, "r_dynamic_ratio": ratio, "current": current, "voltage": voltage}
        return columns, flags

    def _wait_until(self, time: float, quiet_from: float) -> None:
        clock = self._run.clock
        if clock.now() < quiet_from:
            clock.sleep(min(time, quiet_from) - clock.now())
        with clock.undisturbed():
            clock.sleep(time - clock.now())

    def _read_forward(self) -> float:
        self._smu.set_voltage(self._v_read, self._current_limit)
        self._run.clock.sleep(_SETTLING)
        voltage, current, flag = self._smu.read()
        found = f"it takes {format_quantity(current, 'A', 3)} at {voltage:.3g} V"
        if flag:
            raise Fault(
                f"the device has failed short, or needs a higher current_limit or a lower v_read: "
                f"{found}"
            )
        if current < _LEAST_CURRENT:
            raise Fault(
                f"the device has failed open, has lost a lead, or needs a higher v_read: {found}"
            )
        return current

    def _read_leakage(self, level: float) -> None:
        voltage, current, flag = self._smu.read()
        self._leakage.add(self._run.clock.now() - self._stressed, current, voltage, flag=flag)
        if flag & Flag.COMPLIANCE:
            raise Fault(
                f"the device has failed short, or leaks more than leakage_limit: it holds "
                f"{voltage:.3g} V of the {level:g} V stress"
            )
        self._run.observe(voltage=voltage, current=current)

    def _verify(self, record: Record) -> None:
        if np.any(record.flags & Flag.COMPLIANCE):
            raise Fault(
                "the device has failed short, or needs a higher current_limit: its forward current "
                "reached that limit as it recovered"
            )
        # The fixed range's offset could hide a small current, so a ranged reading decides.
        if not record.current[-1] > _SUSPECT_SHARE * self.current_before:
            current = self._smu.read().current
            if current < _OPEN_SHARE * self.current_before:
                now, before = (
                    format_quantity(own, "A", 3) for own in (current, self.current_before)
                )
                raise Fault(
                    f"the device has failed open, or lost a lead: it takes {now} forward, and took "
                    f"{before} before the stress"
                )
