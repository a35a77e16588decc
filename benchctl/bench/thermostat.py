"""What regulates the heater: a loop in software, or a controller's own."""

import math
from abc import ABC, abstractmethod
from typing import NamedTuple

from benchctl.bench.capabilities.source import PowerSupply
from benchctl.bench.capabilities.temperature_controller import TemperatureController
from benchctl.bench.capabilities.thermometer import Thermometer
from benchctl.bench.heater_entry import HeaterEntry
from benchctl.clock import Clock
from benchctl.errors import BenchFault

LOOP_PERIOD = 2.0
_SUPPLY_RISE_TIME = 2.0
_LEAST_PROBE_POWER = 0.005  # of max_power
_LEAST_CHANGE = 0.001  # of max_power; following the sensor's noise would only load the bus
_HELD_WITHIN, _LEAST_KNOWN_RISE = 1.0, 20.0  # kelvin from the target, and above the room
_FARTHEST_PREDICTION = 2.0  # times the known rise; beyond it a wrong 'room' would overshoot
_UNRESOLVED_ERROR = 0.5  # kelvin that a controller with coarse settings may leave for ever


class Effort(NamedTuple):
    """Shares of full power, negative for cooling. ``holding`` would keep the temperature."""

    demand: float
    holding: float
    power: float


class Thermostat(ABC):
    controller: TemperatureController | None = None

    @abstractmethod
    def prepare(self) -> None:
        """On instruments that have just been reset."""

    @abstractmethod
    def temperature(self) -> float:
        """Kelvin, or NaN if the sensor is lost."""

    @abstractmethod
    def hold(self, target: float, cut_out: float, room: float) -> None: ...

    @abstractmethod
    def regulate(self, error: float) -> Effort:
        """Once a period, with how far the reading is below the target."""


class SoftwareThermostat(Thermostat):
    """A PI loop from a thermometer to a supply.

    The integral is the power that holds the target. Left to itself it takes minutes to find a new
    one's, so it is predicted from the last target that was held.
    """

    def __init__(
        self, entry: HeaterEntry, supply: PowerSupply, thermometer: Thermometer, clock: Clock
    ) -> None:
        assert entry.max_power
        self._entry = entry
        self._max_power = entry.max_power
        self._supply = supply
        self._thermometer = thermometer
        self._clock = clock
        self._integral = self._full_voltage = self._demand = self._rise = 0.0
        self._error = math.inf
        self._is_approaching = False  # with an integral that is about right already

    def prepare(self) -> None:
        self._thermometer.use_pt100()
        self._full_voltage = self._demand = 0.0
        self._error, self._is_approaching = math.inf, False

    def temperature(self) -> float:
        return self._thermometer.temperature()

    def hold(self, target: float, cut_out: float, room: float) -> None:
        if not self._full_voltage:
            self._switch_on()
        held, self._rise = self._rise, target - room
        if self._rise == held:
            return
        is_known = abs(self._error) < _HELD_WITHIN and held > _LEAST_KNOWN_RISE
        if predicts := is_known and self._rise <= _FARTHEST_PREDICTION * held:
            # The losses are in proportion to the rise.
            holding = self._integral + self._error / self._entry.band
            self._integral = min(max(holding * self._rise / held, 0.0), 1.0)
        self._is_approaching = predicts or abs(self._rise - held) < self._entry.band
        self._error = math.inf

    def regulate(self, error: float) -> Effort:
        proportional = error / self._entry.band
        # The integral stands still while the output is saturated, or it would overshoot.
        if 0 < proportional + self._integral < 1:
            share = LOOP_PERIOD / self._entry.integral_time
            if self._is_approaching:  # until it closes in no faster than the integral would
                self._is_approaching = abs(self._error) - abs(error) > share * abs(error)
            else:
                self._integral += proportional * share
        self._error, demand = error, proportional + self._integral
        if not 0 < demand < 1:
            demand = float(demand > 0)
        change = abs(demand - self._demand)
        if change >= _LEAST_CHANGE or (change and demand in (0, 1)):
            self._supply.adjust(round(self._full_voltage * math.sqrt(demand), 2))
            self._demand = demand
        return Effort(demand, self._integral, self._demand * self._max_power)

    def _switch_on(self) -> None:
        """Measure the element, then set the supply so that it cannot pass max_power."""
        max_power, supply = self._max_power, self._supply
        probe = supply.max_voltage / 4
        supply.apply(probe, min(max_power / probe, supply.max_current))
        self._clock.sleep(_SUPPLY_RISE_TIME)
        voltage, current, _ = supply.read()
        if not voltage * current > _LEAST_PROBE_POWER * max_power:
            raise BenchFault(
                f"the heater's element is open or shorted: it takes {current:.2f} A at "
                f"{voltage:.2f} V; check its leads"
            )
        self._full_voltage = min(math.sqrt(max_power * voltage / current), supply.max_voltage)
        supply.apply(0.0, min(max_power / self._full_voltage, supply.max_current))


class InstrumentThermostat(Thermostat):
    """The controller regulates, and is only watched."""

    controller: TemperatureController

    def __init__(self, entry: HeaterEntry, controller: TemperatureController) -> None:
        self.controller = controller
        self._entry = entry

    def prepare(self) -> None:
        self.controller.prepare(self._entry)

    def temperature(self) -> float:
        return self.controller.temperature()

    def hold(self, target: float, cut_out: float, room: float) -> None:
        self.controller.hold(target, cut_out)

    def regulate(self, error: float) -> Effort:
        proportional = min(max(error / self._entry.band, -1.0), 1.0)
        if heating := self.controller.heating():
            return Effort(heating.share, max(heating.share - proportional, 0.0), heating.power)
        # What any loop would ask for stands in for what this one does not tell.
        return Effort(proportional if abs(error) > _UNRESOLVED_ERROR else 0.0, 0.0, math.nan)
