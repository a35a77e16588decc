"""Rohde & Schwarz ZVA and ZNB network analysers, on channel 1 and ports 1 and 2."""

import math
from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from benchctl.bench.capabilities.network_analyser import (
    Network,
    NetworkAnalyser,
    Standard,
    Stimulus,
)
from benchctl.bench.description import InstrumentEntry
from benchctl.bench.fixtures import NetworkFixture
from benchctl.bench.links.scpi import OVERLOAD, ScpiDriver, number

_RANGES = {
    "ZVA8": (300e3, 8e9),
    "ZVA24": (10e6, 24e9),
    "ZVA40": (10e6, 40e9),
    "ZVA50": (10e6, 50e9),
    "ZVA67": (10e6, 67e9),
    "ZNB8": (9e3, 8.5e9),
}
_STANDARDS = {"open": "OPEN", "short": "SHOR", "match": "MATC", "through": "THR"}
_CORRECTION_TROUBLES = {
    "CAL": None,
    "CAI": "is interpolated from other frequencies",
    "CA?": "was made with other receiver settings",
    "CAL OFF": "is switched off",
    "": "is missing",
}
_OPERATION_COMPLETE = 1
_COMMAND_REFUSED = 0b111100


class RohdeSchwarzZva(ScpiDriver, NetworkAnalyser):
    models = tuple(_RANGES)

    def __init__(self, entry: InstrumentEntry) -> None:
        super().__init__(entry)
        self.frequency_range = _RANGES[self.model]
        self.most_points = 100_001 if self.model.startswith("ZNB") else 60_001
        self._points = 0

    def identify(self) -> str:
        identity = self.link.query("*IDN?")
        model = identity.partition(",")[2].partition(",")[0]  # such as ZVA8-4Port
        if model.partition("-")[0].strip().upper() != self.model:
            raise self.wrong_instrument(identity)
        return identity

    def reset(self) -> Mapping[str, object]:
        self.link.write("*RST;:OUTP OFF")  # a reset switches RF on
        self.send(
            "*CLS",
            "INIT1:CONT OFF",
            "SENS1:SWE:COUN 1",
            "SENS1:AVER OFF",
            "CALC1:PAR:DEF:SGR 1,2",
            "FORM REAL,64",
            "FORM:BORD SWAP",
        )
        return {"ports": [1, 2], "averaging": False, "format": "REAL,64"}

    def is_on(self) -> bool:
        return self.is_set("OUTP?")

    def was_left_on(self) -> bool:
        """Its test signal is on from power-up, and is no bias."""
        return False

    def switch_on(self) -> None:
        self.send("OUTP ON")

    def switch_off(self) -> None:
        self.link.write("OUTP OFF")

    def begin_calibration(self, stimulus: Stimulus, fixture: NetworkFixture) -> None:
        self._points = stimulus.points
        self.send(
            "SENS1:SWE:TYPE LOG",
            f"SENS1:FREQ:STAR {number(stimulus.f_start)}",
            f"SENS1:FREQ:STOP {number(stimulus.f_stop)}",
            f"SENS1:SWE:POIN {stimulus.points}",
            f"SENS1:BAND {number(stimulus.bandwidth)}",
            f"SOUR1:POW {number(10 * math.log10(stimulus.power / 1e-3))}",
        )
        if fixture.connector:
            connector, gender = _quoted(fixture.connector), fixture.gender.upper()
            self.send(*(f"SENS1:CORR:COLL:SCON{port} {connector},{gender}" for port in (1, 2)))
            if fixture.kit:
                self.send(f"SENS:CORR:CKIT:LSEL {connector},{_quoted(fixture.kit)},''")
        self.send("SENS1:CORR:COLL:METH:DEF 'benchctl',TOSM,1,2")

    def measure_standard(self, standard: Standard, ports: tuple[int, ...]) -> None:
        self._complete(f"SENS1:CORR:COLL:SEL {_STANDARDS[standard]},{','.join(map(str, ports))}")

    def finish_calibration(self) -> None:
        self.send("SENS1:CORR:COLL:SAVE:SEL")

    def correction_trouble(self) -> str | None:
        state = self.link.query("SENS1:CORR:SST?").strip("'\" ")
        return _CORRECTION_TROUBLES.get(state.upper(), f"is in the state {state[:20]!a}")

    def sweep(self) -> Network:
        self._complete("INIT1")
        frequency = self._doubles("CALC1:DATA:STIM?", self._points)
        traces = self._doubles("CALC1:DATA:SGR? SDAT", 8 * self._points).view(np.complex128)
        # Whole traces come in turn, row by row: S11, S12, S21, S22.
        return Network(frequency, traces.reshape(2, 2, -1).transpose(2, 0, 1))

    def _complete(self, command: str) -> None:
        """Polls, since ``*OPC?`` would hold up the heater's loop and Ctrl-C for a whole sweep."""
        duration = self.value("SENS1:SWE:TIME?")
        if not duration >= 0:
            raise self.link.unreadable(duration)
        self.standard_events()  # so that the end of an earlier sweep is not taken for this one's
        self.link.write(f"{command};*OPC")
        self.clock.sleep(duration)

        def ended() -> bool:
            status = self.standard_events()
            if status & _COMMAND_REFUSED:
                raise self.link.error(f"refused {command!a}: {self.link.query('SYST:ERR?')}")
            return bool(status & _OPERATION_COMPLETE)

        # The stated time may be that of one driving port.
        patience = 3 * duration + 10
        if not self.clock.wait_until(ended, patience, period=0.1):
            raise self.link.error(
                f"has not ended a sweep of {duration:.3g} s after {duration + patience:.3g} s; "
                "check that it is not waiting for a trigger"
            )

    def _doubles(self, query: str, count: int) -> NDArray[np.float64]:
        payload = self.block(query)
        if len(payload) != 8 * count:
            raise self.link.unreadable(f"{len(payload)} bytes in place of {8 * count}")
        values = np.frombuffer(payload, "<f8")
        return np.where(np.abs(values) < OVERLOAD, values, np.nan)


def _quoted(text: str) -> str:
    return "'" + text.replace("'", "''") + "'"
