"""Tektronix 4, 5 and 6 Series MSO and DPO/MSO4000 oscilloscopes: how a record is sent."""

from typing import ClassVar

import numpy as np

from ..instrument import Rejected
from ..scpi_commands import Setting, command
from ..scpi_data import Number, quoted
from ..syntax import block, short_form
from ._mso_dpo_acquisition import DIVISIONS, FASTEST, SOURCES, Acquisition
from ._mso_dpo_channel import CODES_PER_DIVISION, Record
from ._mso_dpo_language import SOURCE_NOT_ACTIVE, Keyword, Word

ENCODINGS = {
    "RIBinary": ">i",
    "RPBinary": ">u",
    "SRIbinary": "<i",
    "SRPbinary": "<u",
    "ASCIi": ">i",
}
FIELDS = (
    *("BIT_Nr", "ENCdg", "BN_Fmt", "BYT_Or", "WFId", "NR_Pt", "PT_Fmt"),
    *("XUNit", "XINcr", "XZEro", "PT_Off", "YUNit", "YMUlt", "YOFf", "YZEro"),
)
WIDTH = Number(1, 2, clamps=True)
POINT = Number(1, 1e9, reset=10_000, clamps=True)


class TektronixMsoDpo(Acquisition):
    MODELS = tuple(FASTEST)
    IDENTITY = "TEKTRONIX,{model},B000000,CF:91.1CT FV:2.4.4.1152"
    VARIANTS: ClassVar = {"deskew_delays": {"deskew_advances": False}}

    source = Setting("DATa:SOUrce", SOURCES)
    encoding = Setting("DATa:ENCdg", Keyword(*ENCODINGS))

    def reset(self) -> None:
        self.width, self.window = 1, {"STAR": 1, "STOP": 10_000}
        super().reset()

    @command("DATa:WIDth", WIDTH)
    @command("WFMOutpre:BYT_Nr", WIDTH)
    def set_width(self, width: float) -> None:
        self.width = round(width)

    @command("DATa:WIDth?")
    @command("WFMOutpre:BYT_Nr?")
    def get_width(self) -> int:
        return self.width

    @command("DATa:{STARt|STOP}", POINT)
    def set_window(self, end: str, point: float) -> None:
        self.window[end] = round(point)

    @command("DATa:{STARt|STOP}?")
    def get_window(self, end: str) -> int:
        return self.window[end]

    @command(f"WFMOutpre:{{{'|'.join(FIELDS)}}}?")
    def preamble_field(self, name: str) -> object:
        return {short_form(field): value for field, value in self._preamble().items()}[name]

    @command("WFMOutpre?")
    def preamble(self) -> str:
        fields = [self.field(name, value) for name, value in self._preamble().items()]
        return ";".join([self.field(":WFMOutpre:BYT_Nr", self.width), *fields])

    @command("CURVe?")
    def curve(self) -> str:
        record = self._record()
        codes = record.codes[self._points(record)]
        if self.width == 1:
            codes = np.rint(codes / 256).clip(max=127).astype(np.int16)
        if self.encoding == "ASCIi":
            return ",".join(map(str, codes.tolist()))
        sent = codes.astype(f"{ENCODINGS[self.encoding]}{self.width}")
        if self._zero_code:
            sent += self._zero_code  # negative codes have wrapped round, and wrap back
        return block(sent.data.cast("B"))

    @property
    def _zero_code(self) -> int:
        return 1 << (8 * self.width - 1) if "u" in ENCODINGS[self.encoding] else 0

    def _record(self) -> Record:
        self.refresh()
        channel = self.channel(self.source)
        if not (channel.shown and channel.record):
            raise Rejected(SOURCE_NOT_ACTIVE)
        return channel.record

    def _points(self, record: Record) -> slice:
        first, last = sorted(min(point, record.length) for point in self.window.values())
        return slice(first - 1, last)

    def _preamble(self) -> dict[str, object]:
        record, channel = self._record(), self.channel(self.source)
        points = self._points(record)
        per_division = CODES_PER_DIVISION / (256 if self.width == 1 else 1)
        y_step = record.scale / per_division
        y_offset, y_zero = record.position * per_division + self._zero_code, record.offset
        x_offset, x_zero = record.trigger_index - points.start, record.remainder
        if self.is_4000:
            x_offset, x_zero = 0, x_zero - x_offset * record.interval
        else:
            y_offset, y_zero = 0.0, y_zero - y_offset * y_step
        description = (
            f"Ch{channel.number}, {channel.coupling} coupling, "
            f"{record.scale:g}{channel.units}/div, "
            f"{record.length * record.interval / DIVISIONS:g}s/div, {record.length} points, "
            "Sample mode"
        )
        return {
            "BIT_Nr": 8 * self.width,
            "ENCdg": Word("ASCii" if self.encoding == "ASCIi" else "BINary"),
            "BN_Fmt": "RP" if self._zero_code else "RI",
            **({} if self.is_4000 else {"ASC_Fmt": Word("INTeger")}),
            "BYT_Or": "LSB" if "<" in ENCODINGS[self.encoding] else "MSB",
            "WFId": quoted(description),
            "NR_Pt": points.stop - points.start,
            "PT_Fmt": "Y",
            **({} if self.is_4000 else {"PT_ORder": Word("LINear")}),
            "XUNit": quoted("s"),
            "XINcr": record.interval,
            "XZEro": x_zero,
            "PT_Off": x_offset,
            "YUNit": quoted(channel.units),
            "YMUlt": y_step,
            "YOFf": y_offset,
            "YZEro": y_zero,
        }
