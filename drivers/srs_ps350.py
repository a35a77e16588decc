"""The Stanford Research Systems PS350 high-voltage supply."""

import math
from collections.abc import Mapping

from benchctl.bench.capabilities.source import DISCHARGED_BELOW, PowerSupply, Reading
from benchctl.bench.links.scpi import Ieee488Driver, number
from benchctl.vocabulary import Flag

_LEAST_VOLTAGE = 50.0
_CURRENT_RESOLUTION = 1e-6
_METER_OFFSET = 5.0  # it counts whole volts, so a reading below this says nothing
_TRIPS = {1 << 1: "voltage trip", 1 << 2: "current trip"}
_HIGH_VOLTAGE_ON = 1 << 7
_ENABLE = "put the HIGH VOLTAGE switch on its front panel in the middle position"


class SrsPS350(Ieee488Driver, PowerSupply):
    """It has no timer: only the guardian switches it off after a crash."""

    models = ("PS350",)
    max_voltage = 5000.0
    max_current = 5e-3
    meter_error = 3.0  # an offset of 2 V, and one count

    _current_limit = math.inf
    _should_be_on = False
    _highest = 0.0  # since it was switched on
    _charge = (0.0, 0.0)  # what a bus may have held while it was off, and when

    def reset(self) -> Mapping[str, object]:
        self.link.write("HVOF")
        self._should_be_on = False
        # A reset also opens the limits, and makes a trip last until it is cleared.
        self.link.write("*RST")
        self.send("*CLS", "TCLR")
        if switches := self._wrong_switches():
            raise self.link.error(f"cannot be used: {'; '.join(switches)}")
        self.send("VSET 0")
        return {"voltage_limit": self.setting("VLIM?"), "current_trip": self.setting("ITRP?")}

    def interlocks(self) -> list[str]:
        """No query tells whether the front panel's switch allows high voltage."""
        trips = [
            f"it has had a {trip}; find the cause" for trip in _trips(self.status_byte("*STB?"))
        ]
        return self._wrong_switches() + trips

    def beyond_envelope(self, voltage: float, current: float) -> str | None:
        if voltage > self.max_voltage:
            return f"gives at most {self.max_voltage:g} V"
        if 0 < voltage < _LEAST_VOLTAGE:
            return f"gives at least {_LEAST_VOLTAGE:g} V"
        if current > self.max_current:
            return f"gives at most {self.max_current * 1e3:g} mA"
        return None

    def apply(self, voltage: float, current_limit: float) -> None:
        self.send(f"ILIM {number(current_limit)}", f"VSET {number(voltage)}")
        self._current_limit, self._highest = current_limit, max(self._highest, voltage)
        self.link.write("HVON")
        if self._refusals() or not self.is_on():
            raise self.link.error(f"does not switch on; {_ENABLE}")
        self._should_be_on = True

    def adjust(self, voltage: float) -> None:
        self._highest = max(self._highest, voltage)
        self.link.write(f"VSET {number(voltage)}")

    def voltage(self) -> float:
        return self.value("VOUT?")

    def read(self) -> Reading:
        voltage, current, status = self.voltage(), self.value("IOUT?"), self.status_byte("*STB?")
        if self._should_be_on and not status & _HIGH_VOLTAGE_ON:
            cause = " and a ".join(_trips(status)) or "trip, or its HIGH VOLTAGE switch"
            raise self.link.error(f"was switched off by a {cause}; see its front panel")
        # The status byte's limit bit is latched, so it tells of the past too.
        is_limited = abs(current) >= 0.99 * self._current_limit - _CURRENT_RESOLUTION
        flag = Flag.COMPLIANCE if self._should_be_on and is_limited else Flag(0)
        return Reading(voltage, current, Flag.OVERFLOW if math.isnan(voltage + current) else flag)

    def is_on(self) -> bool:
        return self.is_set("*STB? 7")

    def switch_off(self) -> None:
        self._should_be_on = False
        try:
            if not self._highest and self.is_on():  # somebody else has switched it on
                self._highest = abs(self.voltage())
        finally:
            self.link.write("HVOF")
            self.link.write("VSET 0")
        if self._highest:
            self._charge, self._highest = (self._highest, self.clock.now()), 0.0

    def is_discharged(self, time_constant: float) -> bool:
        """Its meter is not known to work while it is off, so the bleeder gets its time as well."""
        (held, then), reading, now = self._charge, abs(self.voltage()), self.clock.now()
        left = held * math.exp((then - now) / time_constant) if time_constant else 0.0
        if reading >= max(left, _METER_OFFSET):
            self._charge = (reading, now)
        if reading < _METER_OFFSET and left < DISCHARGED_BELOW:
            self._charge = (0.0, now)
            return True
        return False

    def _wrong_switches(self) -> list[str]:
        wrong = []
        if self.setting("VLIM?") < 0:
            wrong.append(
                "its polarity is negative; with its power off and its output discharged, "
                "turn the rear polarity switch to positive"
            )
        if self.is_set("SMOD?"):
            wrong.append("its voltage is set by the rear analogue input; move SET/MON to MON")
        return wrong


def _trips(status: int) -> list[str]:
    return [trip for bit, trip in _TRIPS.items() if status & bit]
