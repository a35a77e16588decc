"""Temptronic ThermoStream, which heats and cools with air. Its head is never moved."""

import math
from collections.abc import Iterator, Mapping

from benchctl.bench.capabilities.temperature_controller import TemperatureController
from benchctl.bench.description import InstrumentEntry
from benchctl.bench.heater_entry import HeaterEntry
from benchctl.bench.links.needs import LinkNeeds
from benchctl.bench.links.scpi import Ieee488Driver
from benchctl.bench.links.wire import is_serial
from benchctl.units import ZERO_CELSIUS

# It speaks degC throughout.
_COLDEST_AIR = {"TP04300A": -99, "ATS-545": -80, "ATS-525": -60}
_HOTTEST_AIR = 225
_BETWEEN_THE_LIMITS = 25  # the lower limit goes up to this, and the upper down to it
_COLD_MARGIN = 20  # of the air, below the target
_INVALID = 400
_SENSORS = {"type_t": 1, "type_k": 2}
_RESET_TIME = 4.0
_HEAD_UP, _FLOW_ON = 4, 32
# Those that mean the same on every model.
_ERRORS = {
    1: "overheating",
    2: "an open air loop",
    8: "low air flow",
    16: "low air pressure",
    16384: "no device sensor",
}


class TemptronicThermoStream(Ieee488Driver, TemperatureController):
    models = tuple(_COLDEST_AIR)
    link_needs = LinkNeeds(pause=0.1)
    highest = ZERO_CELSIUS + _HOTTEST_AIR

    def __init__(self, entry: InstrumentEntry) -> None:
        super().__init__(entry)
        self.lowest = ZERO_CELSIUS + _COLDEST_AIR[self.model]
        self._is_serial = is_serial(entry.address)

    def identify(self) -> str:
        identity = self.link.query("*IDN?")
        # No ATS model's identity is on record, so its name may be written in any way.
        if self.model.replace("-", "") not in "".join(filter(str.isalnum, identity.upper())):
            raise self.wrong_instrument(identity)
        if self._is_serial:
            self.link.write("%RM")
        return identity

    def reset(self) -> Mapping[str, object]:
        self.link.write("RSTO")
        self.clock.sleep(_RESET_TIME)
        self.errors()
        self.send("FLOW 0", "CLER")
        return {"control": "the device's sensor", "air_below_target": _COLD_MARGIN}

    def errors(self) -> list[str]:
        return super().errors() + _meanings(self.register("EROR?"))

    def interlocks(self) -> list[str]:
        if self.register("AUXC?") & _HEAD_UP:
            return ["its head is up; lower it over the fixture"]
        return []

    def objections(self, entry: HeaterEntry) -> Iterator[tuple[str, str]]:
        if entry.sensor not in _SENSORS:
            yield "sensor", "reads a thermocouple; write 'sensor: type_k' or 'sensor: type_t'"
        if entry.max_power:
            yield "max_power", "has no limit on its power; leave max_power out"

    def prepare(self, entry: HeaterEntry) -> None:
        self._set(DSNS=_SENSORS[entry.sensor], DUTM=1, DUTC=100, ADMD=100)

    def temperature(self) -> float:
        celsius = self.value("TMPD?")
        return celsius + ZERO_CELSIUS if celsius <= _INVALID else math.nan

    def hold(self, target: float, cut_out: float) -> None:
        if obstacles := self.interlocks():
            raise self.link.error(f"cannot reach the device: {obstacles[0]}")
        celsius = round(target - ZERO_CELSIUS, 1)
        coldest, hottest = math.floor(celsius - _COLD_MARGIN), int(cut_out - ZERO_CELSIUS + 1e-6)
        self._set(
            LLIM=min(max(coldest, _COLDEST_AIR[self.model]), _BETWEEN_THE_LIMITS),
            ULIM=min(max(hottest, _BETWEEN_THE_LIMITS), _HOTTEST_AIR),
            SETN=0 if celsius >= 30 else 2 if celsius <= 20 else 1,  # hot, cold or ambient
            SETP=celsius,
            RAMP=9999,
        )
        # Between two set points the old one may lie outside the new limits.
        self.send("CLER", "COOL 1", "FLOW 1")

    def heating(self) -> None:
        errors, state = self.registers("EROR?;AUXC?", 2)
        if errors:
            raise self.link.error(f"reports {' and '.join(_meanings(errors))}; see its screen")
        if state & _HEAD_UP or not state & _FLOW_ON:
            raise self.link.error("has stopped its air or raised its head; see its screen")

    def is_on(self) -> bool:
        return bool(self.register("AUXC?") & _FLOW_ON)

    def switch_off(self) -> None:
        self.link.write("FLOW 0")

    def _set(self, **settings: float) -> None:
        """That it flags a bad command is unconfirmed, so each setting is read back."""
        self.send(*(f"{name} {value:g}" for name, value in settings.items()))
        if kept := self.differences({f"{name}?": value for name, value in settings.items()}):
            raise self.link.error(f"did not take its settings: {'; '.join(kept)}")


def _meanings(errors: int) -> list[str]:
    bits = (1 << power for power in range(errors.bit_length()))
    return [_ERRORS.get(bit, f"device error {bit}") for bit in bits if errors & bit]
