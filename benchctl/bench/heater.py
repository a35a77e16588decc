"""A heater made of a supply and a thermometer, with the loop and the cut-outs in software."""

import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from benchctl.bench.capabilities.source import PowerSupply
from benchctl.bench.capabilities.thermometer import Thermometer
from benchctl.bench.description import HeaterEntry
from benchctl.clock import Clock
from benchctl.errors import BenchFault, Refused
from benchctl.units import ZERO_CELSIUS, format_duration, format_quantity

LOOP_PERIOD = 2.0
CUT_OUT_MARGIN = 5.0  # kelvin above the tighter of the bench's limit and the device's rating
RUNAWAY_MARGIN = 20.0  # kelvin above the target, or above the coolest reading since it was set
LEAST_RESPONSE = 0.5  # kelvin, for extra energy worth response_time at full power
MOST_FALL = 10.0  # kelvin, while it is below the target
ROOM_MARGIN = 10.0  # kelvin from the room's temperature, while there is no target
_PLAUSIBLE = (ZERO_CELSIUS - 80, ZERO_CELSIUS + 850)
_SUPPLY_RISE_TIME = 2.0
_LEAST_PROBE_POWER = 0.005  # of max_power
_LEAST_CHANGE = 0.001  # of max_power; following the sensor's noise would only load the bus


def below_room(target: float, room: float) -> str | None:
    if target >= room - 1e-6:
        return None
    return (
        f"{_degrees(target)} is below the room's {_degrees(room)}, and this heater cannot cool; "
        "ask for more, or correct 'room' in the bench file"
    )


class _Response(NamedTuple):
    temperature: float
    holding_demand: float


class HeaterLoop:
    """``on_sample`` is given each temperature and power, for the log."""

    def __init__(
        self,
        entry: HeaterEntry,
        supply: PowerSupply,
        thermometer: Thermometer,
        clock: Clock,
        room: float,
        on_sample: Callable[[float, float], None],
    ) -> None:
        self._entry = entry
        self._supply = supply
        self._thermometer = thermometer
        self._clock = clock
        self._room = room
        self._on_sample = on_sample
        self.target: float | None = None
        self._latest = room
        self._limit = self._coolest = math.inf
        self._settling: tuple[float, float, float] | None = None
        self._stop_loop: Callable[[], None] | None = None
        self._integral = 0.0
        self._full_voltage = 0.0
        self._demand = 0.0
        self._last_response: _Response | None = None
        self._unanswered = 0.0

    def state(self) -> dict[str, Any] | None:
        if self.target is None:
            return None
        return {"target": self.target, "limit": self._limit, "settling": self._settling}

    def restore(self, state: Mapping[str, Any] | None) -> None:
        """On instruments that have just been reset. It returns once the target is held again."""
        self._thermometer.use_pt100()
        if state:
            self._settling = state["settling"]
            self.hold(state["target"], state["limit"])
            if self._settling:
                self.settle(*self._settling)

    def stop_regulating(self) -> None:
        """It sends nothing, as the safe state switches the supply off. The target is kept."""
        if self._stop_loop:
            self._stop_loop()
        self._stop_loop, self._last_response, self._demand = None, None, 0.0

    def temperature(self) -> float:
        reading = self._thermometer.temperature()
        if not _PLAUSIBLE[0] < reading < _PLAUSIBLE[1]:
            shown = "an overload" if math.isnan(reading) else _degrees(reading)
            raise BenchFault(
                f"the heater's sensor is lost: it reads {shown}; check the Pt100's leads"
            )
        self._latest = reading
        return reading

    def recent_temperature(self) -> float:
        """The loop's own last reading while it runs, which costs no query."""
        return self._latest if self._stop_loop else self.temperature()

    def verify_idle(self) -> None:
        """With no target, results are labelled with the room's temperature, which must hold."""
        if self.target is None and abs(self.temperature() - self._room) > ROOM_MARGIN:
            raise BenchFault(
                f"the fixture is at {_degrees(self._latest)}, not at the room's "
                f"{_degrees(self._room)}; begin the recipe with set_temperature, or let it cool"
            )

    def hold(self, target: float, limit: float) -> None:
        if objection := below_room(target, self._room):
            raise Refused(objection)
        self._coolest = self.temperature()
        # A waived rating may have left it hot, and then it must be allowed to cool.
        self._limit = max(limit, self.target or 0)
        self.target = target
        if self._stop_loop is None:
            self._cut_out_if_hot(target)
            self._switch_on()
            self._stop_loop = self._clock.every(LOOP_PERIOD, self._regulate)

    def settle(self, tolerance: float, dwell: float, timeout: float) -> None:
        """Wait until the reading has stayed within ``tolerance`` of the target for ``dwell``."""
        target, last_outside = self.target, self._clock.now()
        assert target is not None
        self._settling = tolerance, dwell, timeout

        def settled() -> bool:
            nonlocal last_outside
            if abs(self._latest - target) > tolerance:
                last_outside = self._clock.now()
                return False
            return self._clock.now() - last_outside >= dwell

        if not self._clock.wait_until(settled, timeout + dwell, LOOP_PERIOD):
            raise BenchFault(
                f"the heater did not settle within {tolerance:g} K of {_degrees(target)} in "
                f"{format_duration(timeout)}: it reads {_degrees(self._latest)}; allow a longer "
                "timeout or a wider tolerance, or tune its band and integral_time"
            )

    def _switch_on(self) -> None:
        """Measure the element, then set the supply so that it cannot pass max_power."""
        max_power, supply = self._entry.max_power, self._supply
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

    def _regulate(self) -> None:
        assert self.target is not None
        error = self.target - self.temperature()
        self._cut_out_if_hot(self.target)
        proportional = error / self._entry.band
        # The integral stands still while the output is saturated, or it would overshoot.
        if 0 < proportional + self._integral < 1:
            self._integral += proportional * LOOP_PERIOD / self._entry.integral_time
        demand = min(max(proportional + self._integral, 0.0), 1.0)
        self._cut_out_if_unresponsive(error, demand)
        change = abs(demand - self._demand)
        if change >= _LEAST_CHANGE or (change and demand in (0, 1)):
            self._supply.adjust(round(self._full_voltage * math.sqrt(demand), 2))
            self._demand = demand
        self._on_sample(self._latest, self._demand * self._entry.max_power)

    def _cut_out_if_hot(self, target: float) -> None:
        self._coolest = min(self._coolest, self._latest)
        ceiling = min(self._limit + CUT_OUT_MARGIN, max(target, self._coolest) + RUNAWAY_MARGIN)
        if self._latest > ceiling:
            raise BenchFault(
                f"over-temperature: the heater reads {_degrees(self._latest)}, above its cut-out "
                f"at {_degrees(ceiling)}; let it cool, and check its supply and its tuning"
            )

    def _cut_out_if_unresponsive(self, error: float, demand: float) -> None:
        """Counts energy, as a sensor that has come off may ask for only a little, for long."""
        since = self._last_response
        if error <= 0 or since is None or self._latest > since.temperature + LEAST_RESPONSE:
            self._last_response = _Response(self._latest, holding_demand=self._integral)
            self._unanswered = 0.0
            return
        self._unanswered += max(demand - since.holding_demand, 0.0) * LOOP_PERIOD
        fell = self._latest < since.temperature - MOST_FALL
        if fell or self._unanswered > self._entry.response_time:
            raise BenchFault(
                f"the heater does not warm with its power: it reads {_degrees(self._latest)}; its "
                "sensor may have come off, its supply may be off, or it may need a higher "
                "max_power or response_time"
            )


def _degrees(kelvin: float) -> str:
    return format_quantity(round(kelvin, 2), "K")
