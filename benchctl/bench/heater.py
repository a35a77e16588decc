"""The heater: its target, its settling, its log and its cut-outs, whatever regulates it."""

import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from benchctl.bench.capabilities.temperature_controller import TemperatureController
from benchctl.bench.heater_entry import HeaterEntry
from benchctl.bench.thermostat import LOOP_PERIOD, Effort, Thermostat
from benchctl.clock import Clock
from benchctl.errors import BenchFault, Refused
from benchctl.units import ZERO_CELSIUS, format_duration, format_quantity

CUT_OUT_MARGIN = 5.0  # kelvin above the tighter of the bench's limit and the device's rating
RUNAWAY_MARGIN = 20.0  # kelvin above the target, or above the coolest reading since it was set
LEAST_RESPONSE = 0.5  # kelvin, for extra energy worth response_time at full power
MOST_RETREAT = 10.0  # kelvin, away from a target that it is driven towards
ROOM_MARGIN = 10.0  # kelvin from the room's temperature, while there is no target
_PLAUSIBLE = (ZERO_CELSIUS - 110, ZERO_CELSIUS + 850)
_TOO_HOT_TO_TOUCH = ZERO_CELSIUS + 50
_DEW_POINT = ZERO_CELSIUS + 10  # of a room at 20 degC and half saturated
_ROUNDING = 1e-6


def out_of_reach(target: float, room: float, controller: object) -> str | None:
    """``controller`` is the bench's, or None if the loop is in software."""
    if isinstance(controller, TemperatureController):
        lowest, highest = controller.lowest, controller.highest
        if not (lowest or 0) - _ROUNDING <= target <= highest + _ROUNDING:
            end = highest if target > highest else lowest or 0
            return (
                f"{_degrees(target)} is outside what the heater's controller can do: it stops at "
                f"{_degrees(end)}; stay within that, or use another heater"
            )
        if lowest:
            return None
    if target >= room - _ROUNDING:
        return None
    return (
        f"{_degrees(target)} is below the room's {_degrees(room)}, and this heater cannot cool; "
        "ask for more, or correct 'room' in the bench file"
    )


class _Response(NamedTuple):
    temperature: float
    direction: float
    holding_demand: float


class HeaterLoop:
    """``on_sample`` is given each temperature and power, for the log."""

    def __init__(
        self,
        entry: HeaterEntry,
        thermostat: Thermostat,
        clock: Clock,
        room: float,
        on_sample: Callable[[float, float], None],
    ) -> None:
        self._entry = entry
        self._thermostat = thermostat
        self._clock = clock
        self._room = room
        self._on_sample = on_sample
        self.target: float | None = None
        self._latest = room
        self._limit = self._cut_out = math.inf
        self._settling: tuple[float, float, float] | None = None
        self._stop_loop: Callable[[], None] | None = None
        self._last_response: _Response | None = None
        self._unanswered = self._least_gained = 0.0

    def state(self) -> dict[str, Any] | None:
        if self.target is None:
            return None
        return {"target": self.target, "limit": self._limit, "settling": self._settling}

    def restore(self, state: Mapping[str, Any] | None) -> None:
        """On instruments that have just been reset. It returns once the target is held again."""
        self._thermostat.prepare()
        if state:
            self._settling = state["settling"]
            self.hold(state["target"], state["limit"])
            if self._settling:
                self.settle(*self._settling)

    def stop_regulating(self) -> None:
        """It sends nothing, as the safe state switches the heater off. The target is kept."""
        if self._stop_loop:
            self._stop_loop()
        self._stop_loop = self._last_response = None

    def temperature(self) -> float:
        reading = self._thermostat.temperature()
        if not _PLAUSIBLE[0] < reading < _PLAUSIBLE[1]:
            shown = "an overload" if math.isnan(reading) else _degrees(reading)
            raise BenchFault(f"the heater's sensor is lost: it reads {shown}; check its leads")
        self._latest = reading
        return reading

    def recent_temperature(self) -> float:
        """The loop's own last reading while it runs, which costs no query."""
        return self._latest if self._stop_loop else self.temperature()

    def warning(self) -> str | None:
        """For an operator who is about to touch the fixture."""
        temperature = self.temperature()
        shown = format_quantity(round(temperature, 1), "K", 3)
        if temperature > _TOO_HOT_TO_TOUCH:
            return f"The fixture is HOT: {shown}."
        if temperature < min(_DEW_POINT, self._room - ROOM_MARGIN):
            return f"The fixture is COLD: {shown}. Room air will leave dew or frost on the device."
        return None

    def verify_idle(self) -> None:
        """With no target, results are labelled with the room's temperature, which must hold."""
        if self.target is None and abs(self.temperature() - self._room) > ROOM_MARGIN:
            cure = "cool" if self._latest > self._room else "warm and dry"
            raise BenchFault(
                f"the fixture is at {_degrees(self._latest)}, not at the room's "
                f"{_degrees(self._room)}; begin the recipe with set_temperature, or let it {cure}"
            )

    def hold(self, target: float, limit: float) -> None:
        if objection := out_of_reach(target, self._room, self._thermostat.controller):
            raise Refused(objection)
        self.temperature()
        # A waived rating may have left it hot, and then it must be allowed to cool.
        self._limit = max(limit, self.target or 0)
        self.target, self._last_response = target, None
        self._cut_out = self._limit + CUT_OUT_MARGIN
        self._cut_out_if_hot(target)
        self._thermostat.hold(target, self._cut_out, self._room)
        if self._stop_loop is None:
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

    def _regulate(self) -> None:
        assert self.target is not None
        error = self.target - self.temperature()
        self._cut_out_if_hot(self.target)
        effort = self._thermostat.regulate(error)
        self._cut_out_if_unresponsive(error, effort)
        self._on_sample(self._latest, effort.power)

    def _cut_out_if_hot(self, target: float) -> None:
        runaway = (target if target > self._latest else self._latest) + RUNAWAY_MARGIN
        if runaway < self._cut_out:
            self._cut_out = runaway
        if self._latest > (cut_out := self._cut_out):
            raise BenchFault(
                f"over-temperature: the heater reads {_degrees(self._latest)}, above its cut-out "
                f"at {_degrees(cut_out)}; let it cool, and check its supply and its tuning"
            )

    def _cut_out_if_unresponsive(self, error: float, effort: Effort) -> None:
        """Counts energy, as a sensor that has come off may ask for only a little, for long.

        A rise counts from the bottom of any sag, which a loop that starts on a hot block has.
        """
        direction = math.copysign(1, error) if effort.demand * error > 0 else 0.0
        since = self._last_response
        gained = direction * (self._latest - since.temperature) if since else 0.0
        self._least_gained = min(gained, self._least_gained)
        responds = gained - self._least_gained > LEAST_RESPONSE
        if not (direction and since) or since.direction == -direction or responds:
            self._last_response = _Response(self._latest, direction, effort.holding)
            self._unanswered = self._least_gained = 0.0
            return
        self._unanswered += max(abs(effort.demand) - since.holding_demand, 0.0) * LOOP_PERIOD
        if gained < -MOST_RETREAT or self._unanswered > self._entry.response_time:
            raise BenchFault(
                f"the heater does not {'warm' if direction > 0 else 'cool'} with its power: it "
                f"reads {_degrees(self._latest)}; its sensor may have come off, its supply may be "
                "off, or it may need a higher max_power or response_time"
            )


def _degrees(kelvin: float) -> str:
    return format_quantity(round(kelvin, 2), "K")
