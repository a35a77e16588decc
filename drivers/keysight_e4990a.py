"""Keysight E4990A impedance analyser."""

import math
from collections.abc import Mapping

from benchctl.bench.capabilities.impedance_analyser import Impedance, ImpedanceMeter
from benchctl.bench.links.scpi import ScpiDriver, number

_SPEED = 3
_SWEEP_TIMEOUT = 10.0


class KeysightE4990A(ScpiDriver, ImpedanceMeter):
    models = ("E4990A",)
    max_bias = 40.0
    tells_of_limited_bias = False
    frequencies = (20.0, 120e6)  # an option sets the top, so tuning reads the frequency back
    _point = 0
    _latest: complex | None = None

    def reset(self) -> Mapping[str, object]:
        self.send(
            ":SYST:PRES",
            "*CLS",
            ":FORM:DATA ASC",  # a preset leaves it as it was
            ":SENS1:SWE:TYPE LIN",
            ":SENS1:SWE:POIN 2",
            f":SENS1:APER:TIME {_SPEED}",
            ":SOUR1:MODE VOLT",
            ":SOUR1:BIAS:MODE VOLT",
            ":TRIG:SOUR BUS",
            ":INIT1:CONT ON",
        )
        return {"parameters": "R-X", "speed": _SPEED, "correction": "as preset"}

    def levels(self, frequency: float) -> tuple[float, float]:
        return 0.005, 1.0

    def tune(self, frequency: float, level: float) -> None:
        (start, stop), self._point = self.narrow_span(frequency)
        self.send(
            f":SENS1:FREQ:START {number(self.frequencies[0])}",
            f":SENS1:FREQ:STOP {number(stop)}",
            f":SENS1:FREQ:START {number(start)}",
            f":SOUR1:VOLT {number(level)}",
        )
        tuned = self.numbers(":SENS1:FREQ:DATA?", 2)[self._point]
        if not math.isclose(tuned, frequency, rel_tol=1e-4):
            raise self.link.error(f"went to {tuned:g} Hz, not {frequency:g} Hz; check its options")

    def apply_bias(self, voltage: float) -> None:
        self.send(f":SOUR1:BIAS:VOLT {number(voltage)}")
        self.send(":SOUR:BIAS:STAT ON")

    def measure(self) -> Impedance:
        self.complete(":TRIG:SING", _SWEEP_TIMEOUT)
        reading = Impedance.read_as(self._trace("R"), self._trace("X"))
        # Noise never repeats every digit, so the same ones are the last sweep again.
        if reading.value == self._latest:
            raise self.link.error("took no new reading when it was triggered")
        self._latest = reading.value
        return reading

    def is_on(self) -> bool:
        return self.is_set(":SOUR:BIAS:STAT?")

    def switch_off(self) -> None:
        self.link.write(":SOUR:BIAS:STAT OFF")

    def _trace(self, parameter: str) -> float:
        self.send(f":CALC1:PAR1:DEF {parameter}")
        values = self.numbers(":CALC1:DATA:FDAT?", 2, 4)  # each may be followed by a zero
        return values[self._point * len(values) // 2]
