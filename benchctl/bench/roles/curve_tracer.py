"""A curve tracer. It has a load line and no compliance, so levels are approached in steps."""

import math
from dataclasses import dataclass

from benchctl.bench.capabilities.source import Reading
from benchctl.bench.capabilities.tracer import Curve, Tracer, TracerRange
from benchctl.bench.gate import Level
from benchctl.bench.roles.role import SourceRole
from benchctl.vocabulary import Flag

OVERSHOOT = 0.05  # past a recipe's level; never past a rating or a limit
_CLOSE_ENOUGH = 0.995
_LOAD_LINE_MARGIN = 0.8  # the supply and its resistor are not calibrated


@dataclass(frozen=True)
class Acquisition:
    """How a curve or a point was taken."""

    power: float
    open_circuit_voltage: float
    voltage_resolution: float
    current_resolution: float
    reached_voltage: bool


class CurveTracer(SourceRole[Tracer]):
    key = "curve_tracer"
    needs = Tracer
    pulsed = True

    def sweep(self, voltage: float, current_limit: float) -> tuple[Curve, Acquisition]:
        """From zero to ``voltage`` or to ``current_limit``, on the finest scales that hold it."""
        return self._acquire(voltage, current_limit, sweep=True)

    def pulse(self, voltage: float, current_limit: float) -> tuple[Reading, Acquisition]:
        """One point at ``voltage``. It is flagged if ``current_limit`` came first."""
        curve, acquisition = self._acquire(voltage, current_limit, sweep=False)
        flag = int(curve.flags[-1]) | (0 if acquisition.reached_voltage else Flag.COMPLIANCE)
        return Reading(float(curve.voltage[-1]), float(curve.current[-1]), flag), acquisition

    def _acquire(self, voltage: float, current: float, sweep: bool) -> tuple[Curve, Acquisition]:
        self._circuit.gate.admit(self._level("A", current))
        self._admit(voltage, current)
        line = self._load_line(abs(voltage), current)
        self._channel.select_range(line, negative=voltage < 0)
        supply, top = self._approach(line, voltage, current)
        scales = self._set_scales(line, top.voltage, top.current)
        curve = self._channel.acquire(supply, sweep)
        self._channel.switch_off()
        reached = top.voltage >= (1 - OVERSHOOT) * abs(voltage) - line.voltage_step
        per_count = scales[0] / line.counts, scales[1] / line.counts
        return curve, Acquisition(line.power, supply, *per_count, reached)

    def _level(self, unit: str, value: float) -> Level:
        return Level(self.terminal, unit, value, self._channel.pulses)

    def _highest_supply(self, line: TracerRange) -> float:
        allowed = self._circuit.gate.bench_bound("V").magnitude
        return min(line.open_circuit_voltage, allowed / (1 + line.excess))

    def _load_line(self, voltage: float, current: float) -> TracerRange:
        """The weakest that can give both levels at once, or else the strongest."""
        suitable = [line for line in self._channel.ranges if line.suits(voltage, current)]
        able = (
            line
            for line in suitable
            if voltage + line.resistance * current <= self._highest_supply(line)
        )
        return next(able, suitable[-1])

    def _set_scales(self, line: TracerRange, voltage: float, current: float) -> tuple[float, float]:
        chosen = line.scales_holding(voltage, current)
        self._channel.set_scales(*chosen)
        return chosen

    def _ceiling(self, unit: str, level: float) -> float:
        bound = self._circuit.gate.bound(self._level(unit, level))
        return min(abs(level) * (1 + OVERSHOOT), bound.magnitude)

    def _approach(self, line: TracerRange, voltage: float, current: float) -> tuple[float, Reading]:
        """Raise the supply pulse by pulse. Returns its setting, and upper bounds on the result.

        Whatever the device does, a rise of the supply adds no more than itself to the voltage,
        and no more than itself over the series resistance to the current.
        """
        most_voltage, most_current = self._ceiling("V", voltage), self._ceiling("A", current)
        voltage = abs(voltage)
        scales = self._set_scales(line, most_voltage, most_current)
        supply, now = 0.0, Reading(0.0, 0.0)
        voltage_slope, current_slope = 1.0, 1 / line.resistance
        while now.voltage < _CLOSE_ENOUGH * voltage and now.current < _CLOSE_ENOUGH * current:
            headroom = min(
                most_voltage - now.voltage, (most_current - now.current) * line.resistance
            )
            safe = min(_LOAD_LINE_MARGIN * headroom, self._highest_supply(line) - supply)
            aim = min(
                _rise_for(voltage - now.voltage, voltage_slope),
                _rise_for(current - now.current, current_slope),
                line.open_circuit_voltage,
            )
            steps = min(math.floor(safe / line.voltage_step), math.ceil(aim / line.voltage_step))
            if steps < 1:
                break
            rise = steps * line.voltage_step
            supply += rise
            curve = self._channel.acquire(supply, sweep=False)
            before, now = now, Reading(abs(curve.voltage).max(), abs(curve.current).max())
            if curve.flags.any():
                break
            voltage_slope = (now.voltage - before.voltage) / rise
            current_slope = (now.current - before.current) / rise
        voltage_noise, current_noise = (3 * scale / line.counts for scale in scales)
        return supply, Reading(now.voltage + voltage_noise, now.current + current_noise)


def _rise_for(shortfall: float, slope: float) -> float:
    return shortfall / slope if slope > 0 else math.inf
