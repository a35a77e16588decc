"""Tektronix AFG31000 function generators, as a source of single bursts on the first channel."""

import math
from collections.abc import Mapping

from benchctl.bench.capabilities.pulse_generator import Pattern, PatternGenerator
from benchctl.bench.links.scpi import ScpiDriver, number

_CODES = {False: (0).to_bytes(2, "big"), True: (16382).to_bytes(2, "big")}


class TektronixAFG31000(ScpiDriver, PatternGenerator):
    models = ("AFG31052", "AFG31051")
    max_voltage = 10.0
    max_rate = 250e6
    max_points = 131_072

    def reset(self) -> Mapping[str, object]:
        self.register("*RST;*OPC?")
        self.send("*CLS", "OUTP1:IMP INF")
        return {"load": "high impedance", "burst": "one cycle for each command"}

    def load(self, pattern: Pattern) -> None:
        self.send_block("TRACE:DATA EMEM1,", b"".join(_CODES[high] for high in pattern.samples))
        self.send(
            "OUTP1:IMP INF",
            "SOUR1:FUNC EMEM1",
            f"SOUR1:FREQ {number(1 / pattern.duration)}",
            f"SOUR1:VOLT:LEV:IMM:HIGH {number(pattern.high)}",
            "SOUR1:VOLT:LEV:IMM:LOW 0",
            "SOUR1:BURS:MODE TRIG",
            "SOUR1:BURS:NCYC 1",
            "TRIG:SEQ:SOUR EXT",  # it has no bus source, and *TRG stands in for an external edge
            "SOUR1:BURS:STAT ON",
        )

    def wrong_settings(self, pattern: Pattern) -> list[str]:
        return self.differences(
            {
                "OUTP1:IMP?": math.inf,
                "SOUR1:FUNC?": "EMEM",
                "SOUR1:FREQ?": 1 / pattern.duration,
                "SOUR1:VOLT:LEV:IMM:HIGH?": pattern.high,
                "SOUR1:VOLT:LEV:IMM:LOW?": 0,
                "SOUR1:BURS:MODE?": "TRIG",
                "SOUR1:BURS:NCYC?": 1,
                "SOUR1:BURS:STAT?": 1,
                "TRIG:SEQ:SOUR?": "EXT",
            }
        )

    def switch_on(self) -> None:
        self.send("OUTP1:STAT ON")

    def fire(self) -> None:
        self.send("*TRG")

    def is_on(self) -> bool:
        return self.is_set("OUTP1:STAT?")

    def switch_off(self) -> None:
        self.link.write("OUTP1:STAT OFF")
