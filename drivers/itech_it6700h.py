"""ITECH IT6700H power supplies."""

import math
from collections.abc import Mapping

from benchctl.bench.capabilities.source import PowerSupply, Reading
from benchctl.bench.description import InstrumentEntry
from benchctl.bench.links.scpi import ScpiDriver, number
from benchctl.vocabulary import Flag

_MAXIMA = {"IT6726C": (32.0, 220.0), "IT6726V": (1200.0, 5.0)}
_MAX_POWER = 3000.0
_LONGEST_TIMER = 99999
_CONSTANT_CURRENT = 1
_FAULT = 3


class ItechIT6700H(ScpiDriver, PowerSupply):
    models = tuple(_MAXIMA)

    def __init__(self, entry: InstrumentEntry) -> None:
        super().__init__(entry)
        self.max_voltage, self.max_current = _MAXIMA[self.model]
        self._is_timed = False

    def identify(self) -> str:
        identity = super().identify()
        self.link.write("SYST:REM")  # on RS-232 it takes no setting without this, not even "off"
        return identity

    def reset(self) -> Mapping[str, object]:
        self.send(
            "*RST",
            "*CLS",
            # What a reset does to these is not documented.
            "OUTP:TIM OFF",
            "LIST:FUNC 0",
            f"VOLT:LIMIT {number(self.max_voltage)}",
            f"VOLT:PROT {number(self.max_voltage)}",
            "VOLT:PROT:STAT ON",
        )
        if self.is_set("VOLT:PROT:TRIP?"):
            # Clearing restores the output as it was, so it follows the reset and is undone.
            self.send("VOLT:PROT:CLE", "OUTP OFF", "VOLT 0")
        return {"over_voltage_protection": self.max_voltage}

    def interlocks(self) -> list[str]:
        if self.is_set("VOLT:PROT:TRIP?") or self.register("STAT:QUES:COND?") == _FAULT:
            return ["its protection has tripped; find the cause, and clear it on its front panel"]
        return []

    def beyond_envelope(self, voltage: float, current: float) -> str | None:
        if voltage > self.max_voltage:
            return f"gives at most {self.max_voltage:g} V"
        if current > self.max_current:
            return f"gives at most {self.max_current:g} A"
        return f"gives at most {_MAX_POWER:g} W" if voltage * current > _MAX_POWER else None

    def apply(self, voltage: float, current_limit: float) -> None:
        self.apply_for(voltage, current_limit, math.inf)

    def apply_for(self, voltage: float, current_limit: float, longest: float) -> None:
        """The timer counts from output-on. Nothing is known to renew it."""
        if longest <= _LONGEST_TIMER:
            self._is_timed = True
            self.send(f"OUTP:TIM:DATA {math.ceil(longest)}", "OUTP:TIM ON")
        elif self._is_timed:
            self.send("OUTP:TIM OFF")
            self._is_timed = False
        self.send(f"CURR {number(current_limit)}", f"VOLT {number(voltage)}")
        self.send("OUTP ON")

    def adjust(self, voltage: float) -> None:
        self.link.write(f"VOLT {number(voltage)}")

    def voltage(self) -> float:
        return self.value("MEAS:VOLT?")

    def read(self) -> Reading:
        voltage, current = self.voltage(), self.value("MEAS:CURR?")
        state = self.register("STAT:QUES:COND?")
        if state == _FAULT:
            raise self.link.error("has tripped its protection; see its front panel")
        flag = Flag.COMPLIANCE if state == _CONSTANT_CURRENT else Flag(0)
        return Reading(voltage, current, Flag.OVERFLOW if math.isnan(voltage + current) else flag)

    def is_on(self) -> bool:
        return self.is_set("OUTP?")

    def switch_off(self) -> None:
        self.link.write("OUTP OFF")
        self.link.write("VOLT 0")
