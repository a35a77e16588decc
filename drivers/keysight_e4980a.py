"""Keysight E4980A LCR meter."""

from collections.abc import Mapping

from benchctl.bench.capabilities.impedance_analyser import Impedance, ImpedanceMeter
from benchctl.bench.description import InstrumentEntry
from benchctl.bench.links.scpi import ScpiDriver, number
from benchctl.vocabulary import Flag

_BIAS_OPTION = "001"
_NO_DATA = -1
_OVERLOAD = 1
_READING_TIME = 0.1


class KeysightE4980A(ScpiDriver, ImpedanceMeter):
    models = ("E4980A",)
    known_options = (_BIAS_OPTION,)
    frequencies = (20.0, 2e6)
    _latest: complex | None = None

    def __init__(self, entry: InstrumentEntry) -> None:
        super().__init__(entry)
        self.max_bias = 40.0 if _BIAS_OPTION in self.options else 0.0

    def identify(self) -> str:
        identity = super().identify()
        fitted = [option.strip(' "') for option in self.link.query("*OPT?").split(",")]
        if missing := [option for option in self.options if option not in fitted]:
            raise self.link.error(f"has no option {missing[0]}; take it out of the bench file")
        return identity

    def reset(self) -> Mapping[str, object]:
        self.send(
            "*RST",
            "*CLS",
            ":FORM:DATA ASC",
            ":FORM:ASC:LONG ON",
            ":FUNC:IMP RX",
            ":FUNC:IMP:RANG:AUTO 1",
            ":APER MED,1",
            ":CORR:OPEN:STAT 0",
            ":CORR:SHOR:STAT 0",
            ":TRIG:SOUR BUS",
            ":INIT:CONT ON",
        )
        return {"parameters": "R-X", "aperture": "medium", "ranging": "auto", "correction": "off"}

    def levels(self, frequency: float) -> tuple[float, float]:
        return 0.005, 2.0

    def tune(self, frequency: float, level: float) -> None:
        self.send(f":FREQ {number(frequency)}", f":VOLT:LEV {number(level)}")

    def apply_bias(self, voltage: float) -> None:
        self.send(f":BIAS:VOLT:LEV {number(voltage)}")
        self.send(":BIAS:STAT 1")

    def measure(self) -> Impedance:
        self.send(":TRIG:IMM")
        self.clock.sleep(_READING_TIME)  # the fetch blocks for whatever is left
        resistance, reactance, status = self.numbers(":FETC?", 3)
        # Noise never repeats ten digits, so the same ones are the last reading again.
        if status == _NO_DATA or complex(resistance, reactance) == self._latest:
            raise self.link.error("took no new reading when it was triggered")
        self._latest = complex(resistance, reactance)
        flag = Flag.OVERFLOW if status == _OVERLOAD else Flag.COMPLIANCE if status else 0
        return Impedance.read_as(resistance, reactance, flag)

    def is_on(self) -> bool:
        return self.is_set(":BIAS:STAT?")

    def switch_off(self) -> None:
        self.link.write(":BIAS:VOLT:LEV 0")
        self.link.write(":BIAS:STAT 0")
