"""Tektronix 370A and 370B curve tracers. The commands that select a range are unconfirmed."""

from collections.abc import Mapping

import numpy as np

from benchctl.bench.capabilities.tracer import Curve, TracerRange

from ._curve_tracer import (
    COUNTS,
    OPERATION_COMPLETE,
    SINGLE_DONE,
    SUPPLY_STEPS,
    SWEEP_DONE,
    TektronixTracer,
    scales,
)

_PEAK_CURRENTS = {16: 10.0, 80: 2.0, 400: 0.4, 2000: 0.05}
_POWERS = (0.08, 0.4, 2, 10, 50, 220)
_RESISTANCES_AT_220_W = {16: 0.26, 80: 6.4, 400: 160.0}  # the others follow from P = V^2 / 4R
_EXCESS = 0.15


def _range(volts: int, power: float) -> TracerRange:
    resistance = _RESISTANCES_AT_220_W[volts] if power == 220 else volts**2 / (4 * power)
    screen = scales(0.05, 500), scales(1e-6, 2)
    step = volts / SUPPLY_STEPS
    return TracerRange(
        power, volts, resistance, step, *screen, COUNTS, _PEAK_CURRENTS[volts], _EXCESS
    )


class Tektronix370B(TektronixTracer):
    models = ("370B", "370A")
    pulses = False
    ranges = tuple(
        _range(volts, power)
        for volts in _PEAK_CURRENTS
        for power in _POWERS
        if power < 220 or volts in _RESISTANCES_AT_220_W
    )

    def reset(self) -> Mapping[str, object]:
        self._initialise("STPGEN NUMBER:0")
        self._set("CONFIG", "BOPEN")  # an SMU drives the gate
        return {"step_generator": "not connected"}

    def beyond_envelope(self, voltage: float, current: float) -> str | None:
        if any(own.suits(voltage, current) for own in self.ranges):
            return None
        peaks = ", ".join(f"{amps:g} A to {volts} V" for volts, amps in _PEAK_CURRENTS.items())
        return f"gives from 0.16 V and 0.2 uA, and at most {peaks}"

    def select_range(self, load_line: TracerRange, negative: bool) -> None:
        self._set("VCSPPLY", "0.0")
        if self._selected == (load_line, negative):
            return
        self._set("PKPOWER", f"{_POWERS[0]:g}")  # which every voltage allows
        self._set("PKVOLT", f"{load_line.open_circuit_voltage:g}")
        self._set("PKPOWER", f"{load_line.power:g}")
        self._set("CSPOL", "NNORMAL" if negative else "PNORMAL")
        self._selected = load_line, negative

    def acquire(self, open_circuit_voltage: float, sweep: bool) -> Curve:
        """Its supply is a rectified sine, so a single measurement is a sweep, up and back."""
        assert self._selected is not None
        done = OPERATION_COMPLETE, SINGLE_DONE, SWEEP_DONE
        curve = self._measure(open_circuit_voltage, sweep=False, done=done)
        supply = np.abs(curve.voltage + self._selected[0].resistance * curve.current)
        order = np.argsort(supply, kind="stable")
        return Curve(curve.voltage[order], curve.current[order], curve.flags[order])
