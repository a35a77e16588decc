"""Keysight 33500B waveform generators, as a source of single bursts on each channel."""

import math
from collections.abc import Mapping

from benchctl.bench.capabilities.pulse_generator import Pattern, PatternGenerator
from benchctl.bench.description import InstrumentEntry
from benchctl.bench.links.scpi import ScpiDriver, number

_NAME = "PULSES"


class Keysight33500B(ScpiDriver):
    models = ("33522B", "33521B")

    def __init__(self, entry: InstrumentEntry) -> None:
        super().__init__(entry)
        numbers = (1, 2) if self.model == "33522B" else (1,)
        self._channels = {n: _Channel(self, n) for n in numbers}

    @property
    def channels(self) -> Mapping[int, object]:
        return self._channels

    def reset(self) -> Mapping[str, object]:
        self.send("*RST", "*CLS", *(f"OUTP{n}:LOAD INF" for n in self._channels))
        return {"load": "high impedance", "filter": "off", "burst": "one cycle for each command"}


class _Channel(PatternGenerator):
    max_voltage = 10.0
    max_rate = 62.5e6  # with the filter off
    max_points = 65_536  # as a list in text

    def __init__(self, unit: Keysight33500B, channel: int) -> None:
        self._unit, self._number = unit, channel

    def load(self, pattern: Pattern) -> None:
        n = self._number
        points = ",".join("1" if high else "-1" for high in pattern.samples)
        self._unit.send(
            f"OUTP{n}:LOAD INF",
            f"SOUR{n}:BURS:STAT OFF",
            f"SOUR{n}:FUNC DC",
            f"SOUR{n}:DATA:VOL:CLE",
        )
        self._unit.send(f"SOUR{n}:DATA:ARB {_NAME},{points}")
        self._unit.register("*OPC?")
        self._unit.send(
            f"SOUR{n}:FUNC:ARB {_NAME}",
            f"SOUR{n}:FUNC ARB",
            f"SOUR{n}:FUNC:ARB:SRAT {number(1 / pattern.interval)}",
            f"SOUR{n}:FUNC:ARB:FILT OFF",
            f"SOUR{n}:VOLT:HIGH {number(pattern.high)}",
            f"SOUR{n}:VOLT:LOW 0",
            f"SOUR{n}:BURS:MODE TRIG",
            f"SOUR{n}:BURS:NCYC 1",
            f"SOUR{n}:BURS:PHAS 0",
            f"TRIG{n}:SOUR BUS",
            f"SOUR{n}:BURS:STAT ON",
        )

    def wrong_settings(self, pattern: Pattern) -> list[str]:
        n = self._number
        return self._unit.differences(
            {
                f"OUTP{n}:LOAD?": math.inf,
                f"SOUR{n}:FUNC?": "ARB",
                f"SOUR{n}:FUNC:ARB:SRAT?": 1 / pattern.interval,
                f"SOUR{n}:VOLT:HIGH?": pattern.high,
                f"SOUR{n}:VOLT:LOW?": 0,
                f"SOUR{n}:BURS:MODE?": "TRIG",
                f"SOUR{n}:BURS:NCYC?": 1,
                f"SOUR{n}:BURS:PHAS?": 0,
                f"SOUR{n}:BURS:STAT?": 1,
                f"TRIG{n}:SOUR?": "BUS",
            }
        )

    def switch_on(self) -> None:
        self._unit.send(f"OUTP{self._number} ON")

    def fire(self) -> None:
        self._unit.send("*TRG")

    def is_on(self) -> bool:
        return self._unit.is_set(f"OUTP{self._number}?")

    def switch_off(self) -> None:
        self._unit.link.write(f"OUTP{self._number} OFF")
