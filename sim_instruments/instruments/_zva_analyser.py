"""What the channels of a ZVA share: its limits, its source and its data format."""

from typing import NamedTuple

import numpy as np

from benchctl.models.netlist import Array

from ..ieee488 import NOT_A_NUMBER
from ..instrument import Rejected
from ..scpi import ScpiInstrument
from ..scpi_commands import Setting, command
from ..scpi_data import ILLEGAL_VALUE, Boolean, Choice, Integer, Omissible
from ..syntax import block


class Limits(NamedTuple):
    lowest: float
    highest: float
    points: int = 60001


class Analyser(ScpiInstrument):
    limits: Limits
    spell_state = staticmethod(str.upper)
    uncalibrated_state = "Cal Off"

    rf_on = Setting("OUTPut#[:STATe]", Boolean(True))
    byte_order = Setting("FORMat:BORDer", Choice("SWAPped", "NORMal"))

    def power_on(self) -> None:
        self.trace_noise = self.noise.for_arrays()
        super().power_on()

    def reset(self) -> None:
        self.continuous = True
        self._bits = 0  # of a binary number; none in ASCII
        super().reset()

    def encode(self, values: Array) -> str:
        if not self._bits:
            return self.format(values.tolist())
        layout = f"{'<' if self.byte_order == 'SWAP' else '>'}f{self._bits // 8}"
        return block(np.nan_to_num(values, nan=NOT_A_NUMBER).astype(layout).tobytes())

    @command("FORMat[:DATA]", Choice("ASCii", "REAL"), Omissible(Integer(0, 64)))
    def set_data_format(self, kind: str, bits: int) -> None:
        if bits not in ((0, 32, 64) if kind == "REAL" else (0,)):
            raise Rejected(ILLEGAL_VALUE)
        self._bits = (bits or 32) if kind == "REAL" else 0

    @command("FORMat[:DATA]?")
    def data_format(self) -> str:
        return f"REAL,{self._bits}" if self._bits else "ASC,0"
