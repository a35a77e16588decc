"""The heated block that carries the device, and the sensor on it."""

import math
from collections.abc import Callable, Mapping
from typing import Any, Literal

from .timeline import Timeline

SensorState = Literal["ok", "open", "short", "detached"]

ICE_POINT = 273.15
_A, _B, _C = 3.9083e-3, -5.775e-7, -4.183e-12  # IEC 60751
# Volts per kelvin and per kelvin squared, from the ice point: within a few kelvin of the tables.
_THERMOCOUPLES = {"type_k": (40.7e-6, 1e-10), "type_t": (38.7e-6, 4e-8)}


def platinum_ratio(temperature: float) -> float:
    """A platinum sensor's resistance, over its resistance at the ice point."""
    t = temperature - ICE_POINT
    return 1 + _A * t + _B * t * t + (_C * (t - 100) * t**3 if t < 0 else 0.0)


def platinum_temperature(ratio: float) -> float:
    """The inverse of ``platinum_ratio``; infinite outside the standard's -200 to 850 degC."""
    if not 0.1852 <= ratio <= 3.9048:
        return math.copysign(math.inf, ratio - 1)
    temperature = ICE_POINT + (math.sqrt(_A * _A + 4 * _B * (ratio - 1)) - _A) / (2 * _B)
    if ratio < 1:
        for _ in range(8):
            temperature += (ratio - platinum_ratio(temperature)) / _A
    return temperature


def thermocouple_voltage(kind: str, temperature: float) -> float:
    linear, square = _THERMOCOUPLES[kind]
    t = temperature - ICE_POINT
    return linear * t + square * t * t


def thermocouple_temperature(kind: str, voltage: float) -> float:
    linear, square = _THERMOCOUPLES[kind]
    return ICE_POINT + 2 * voltage / (linear + math.sqrt(linear * linear + 4 * square * voltage))


class Block:
    """One thermal mass with a lagging sensor, solved exactly between changes of power.

    ``on_upset`` is called when its sensor fails or mends, or its state is replaced.
    """

    FULL_POWER_RISE = 375.0  # 2.5 K/W at 150 W
    TIME_CONSTANT = 250.0  # with 100 J/K, in still air
    SENSOR_LAG = 3.0

    def __init__(self, timeline: Timeline, room: float) -> None:
        self._timeline = timeline
        self._room = room
        self._sensor: SensorState = "ok"
        self._since = timeline.now
        self._initial = self._final = self._initially_sensed = self._hottest = room
        self._time_constant = self.TIME_CONSTANT
        self.on_upset: Callable[[], None] = lambda: None

    @property
    def temperature(self) -> float:
        self._timeline.catch_up()
        return self.temperature_at(self._timeline.now)

    @property
    def hottest(self) -> float:
        return max(self._hottest, self.temperature)

    @property
    def sensor(self) -> SensorState:
        """A detached sensor still works, but cools to the room."""
        return self._sensor

    @sensor.setter
    def sensor(self, state: SensorState) -> None:
        self._timeline.catch_up()
        self._restart()
        self._sensor = state
        self.on_upset()

    def state(self) -> dict[str, Any]:
        """Plain values for ``restore``. The power is not among them: that is the supply's."""
        self._timeline.catch_up()
        self._restart()
        return {
            "temperature": self._initial,
            "sensed": self._initially_sensed,
            "hottest": self._hottest,
            "sensor": self._sensor,
        }

    def restore(self, state: Mapping[str, Any]) -> None:
        self._timeline.catch_up()
        self._since = self._timeline.now
        self._initial, self._initially_sensed = state["temperature"], state["sensed"]
        self._hottest, self._sensor = state["hottest"], state["sensor"]
        self.on_upset()

    def approach(self, temperature: float, time_constant: float) -> None:
        self._restart()
        self._final, self._time_constant = temperature, time_constant

    def temperature_at(self, moment: float) -> float:
        if moment <= self._since:
            return self._initial
        decay = math.exp((self._since - moment) / self._time_constant)
        return self._final + (self._initial - self._final) * decay

    def time_to_move(self, kelvins: float, moment: float) -> float:
        """From ``moment``, the block stays within ``kelvins`` for at least this long."""
        gap = abs(self._final - self.temperature_at(moment))
        return self._time_constant * kelvins / gap if gap > kelvins else math.inf

    def sensor_resistance(self) -> float:
        if self._sensor == "open":
            return math.inf
        return 0.0 if self._sensor == "short" else 100.0 * platinum_ratio(self._sensed())

    def sensor_voltage(self, kind: str) -> float:
        """A thermocouple's, with its other junction in the room."""
        if self._sensor in ("open", "short"):
            return math.inf if self._sensor == "open" else 0.0
        return thermocouple_voltage(kind, self._sensed()) - thermocouple_voltage(kind, self._room)

    def _sensed(self) -> float:
        elapsed = self._timeline.now - self._since
        fast = math.exp(-elapsed / self.SENSOR_LAG)
        if self._sensor == "detached":
            return self._room + (self._initially_sensed - self._room) * fast
        slow = math.exp(-elapsed / self._time_constant)
        trail = (self._initial - self._final) / (1 - self.SENSOR_LAG / self._time_constant)
        return self._final + trail * slow + (self._initially_sensed - self._final - trail) * fast

    def _restart(self) -> None:
        now = self._timeline.now
        self._initial, self._initially_sensed = self.temperature_at(now), self._sensed()
        self._since = now
        self._hottest = max(self._hottest, self._initial)
