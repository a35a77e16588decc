"""Keysight 33500B waveform generators, as a source of single bursts on the first channel."""

import math
from collections.abc import Mapping

from benchctl.bench.capabilities.pulse_generator import Pattern, PatternGenerator
from benchctl.bench.scpi import ScpiDriver, number

_NAME = "PULSES"


class Keysight33500B(ScpiDriver, PatternGenerator):
    models = ("33522B", "33521B")
    max_voltage = 10.0
    max_rate = 62.5e6  # with the filter off
    max_points = 65_536  # as a list in text

    def reset(self) -> Mapping[str, object]:
        self.send("*RST", "*CLS", "OUTP1:LOAD INF")
        return {"load": "high impedance", "filter": "off", "burst": "one cycle for each command"}

    def load(self, pattern: Pattern) -> None:
        points = ",".join("1" if high else "-1" for high in pattern.samples)
        self.send("OUTP1:LOAD INF", "SOUR1:BURS:STAT OFF", "SOUR1:FUNC DC", "SOUR1:DATA:VOL:CLE")
        self.send(f"SOUR1:DATA:ARB {_NAME},{points}")
        self.link.query("*OPC?")
        self.send(
            f"SOUR1:FUNC:ARB {_NAME}",
            "SOUR1:FUNC ARB",
            f"SOUR1:FUNC:ARB:SRAT {number(1 / pattern.interval)}",
            "SOUR1:FUNC:ARB:FILT OFF",
            f"SOUR1:VOLT:HIGH {number(pattern.high)}",
            "SOUR1:VOLT:LOW 0",
            "SOUR1:BURS:MODE TRIG",
            "SOUR1:BURS:NCYC 1",
            "SOUR1:BURS:PHAS 0",
            "TRIG1:SOUR BUS",
            "SOUR1:BURS:STAT ON",
        )

    def wrong_settings(self, pattern: Pattern) -> list[str]:
        return self.differences(
            {
                "OUTP1:LOAD?": math.inf,
                "SOUR1:FUNC?": "ARB",
                "SOUR1:FUNC:ARB:SRAT?": 1 / pattern.interval,
                "SOUR1:VOLT:HIGH?": pattern.high,
                "SOUR1:VOLT:LOW?": 0,
                "SOUR1:BURS:MODE?": "TRIG",
                "SOUR1:BURS:NCYC?": 1,
                "SOUR1:BURS:PHAS?": 0,
                "SOUR1:BURS:STAT?": 1,
                "TRIG1:SOUR?": "BUS",
            }
        )

    def switch_on(self) -> None:
        self.send("OUTP1 ON")

    def fire(self) -> None:
        self.send("*TRG")

    def is_on(self) -> bool:
        return self.is_set("OUTP1?")

    def switch_off(self) -> None:
        self.link.write("OUTP1 OFF")
