"""Keysight 34461A multimeter."""

from collections.abc import Mapping

from benchctl.bench.capabilities.thermometer import Thermometer
from benchctl.bench.links.scpi import ScpiDriver
from benchctl.units import ZERO_CELSIUS

_LINE_CYCLES = 1


class Keysight34461A(ScpiDriver, Thermometer):
    models = ("34461A",)

    def reset(self) -> Mapping[str, object]:
        self.send("*RST", "*CLS")
        return {"line_cycles": _LINE_CYCLES}

    def use_pt100(self) -> None:
        self.send(
            "CONF:TEMP FRTD,85",
            "TEMP:TRAN:FRTD:RES 100",
            f"TEMP:NPLC {_LINE_CYCLES}",
            "UNIT:TEMP C",
            "TRIG:SOUR IMM",
            "TRIG:COUN 1",
            "SAMP:COUN 1",
        )

    def temperature(self) -> float:
        return self.value("READ?") + ZERO_CELSIUS
