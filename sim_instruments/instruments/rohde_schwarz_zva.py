"""Rohde & Schwarz's ZVA and ZNB network analysers, with two ports."""

from collections.abc import Sequence
from typing import ClassVar

from ..instrument import Rejected
from ..scpi_commands import Setting, command
from ..scpi_data import (
    EXECUTION_ERROR,
    ILLEGAL_VALUE,
    UNDEFINED_HEADER,
    Boolean,
    Choice,
    Integer,
    Text,
)
from ._zva_analyser import Analyser, Limits
from ._zva_calibration import Calibration
from ._zva_channel import Channel

_CHANNELS = 4


_LIMITS = {
    "ZVA8": Limits(300e3, 8e9),
    "ZVA24": Limits(10e6, 24e9),
    "ZVA40": Limits(10e6, 40e9),
    "ZVA50": Limits(10e6, 50e9),
    "ZVA67": Limits(10e6, 67e9),
    "ZNB8": Limits(9e3, 8.5e9, 100001),
}


class RohdeSchwarzZva(Analyser):
    MODELS = tuple(_LIMITS)
    IDENTITY = "Rohde&Schwarz,{model}-2Port,1145111008100000,3.60"
    NUMBER_FORMAT = ".12G"
    INTEGER_FORMAT = "d"
    VARIANTS: ClassVar = {
        "hyphenated_maker": {"IDENTITY": IDENTITY.replace("&", "-")},
        "mixed_case_state": {"spell_state": str.title},
        "empty_state": {"uncalibrated_state": ""},
    }

    channels: Sequence[Channel]

    active_channel = Setting("INSTrument:NSELect", Integer(1, _CHANNELS))

    def power_on(self) -> None:
        self.limits = _LIMITS[self.model]
        self.channels = [Channel(self) for _ in range(_CHANNELS)]
        self._stored_calibrations: dict[str, Calibration] = {}
        super().power_on()

    def change(self, **settings: object) -> None:
        if settings.keys() & {"rf_on", "continuous"}:
            for channel in self.channels:
                channel.change()
        super().change(**settings)

    def identity(self) -> str:
        identity = super().identity()
        return identity.replace("&", "-") if self.model.startswith("ZNB") else identity

    @command("SYSTem:FREQuency?", Choice("MINimum", "MAXimum"))
    def frequency_limit(self, end: str) -> float:
        return self.limits.lowest if end == "MIN" else self.limits.highest

    @command("INSTrument:PORT:COUNt?")
    def port_count(self) -> int:
        return 2

    @command("INITiate:CONTinuous:ALL", Boolean())
    def set_all_continuous(self, continuous: bool) -> None:
        if not self.model.startswith("ZNB"):
            raise Rejected(UNDEFINED_HEADER)
        self.change(continuous=continuous)

    @command("DISPlay[:WINDow]:TRACe:EFEed", Text())
    def display_trace(self, name: str) -> None:
        if not any(name.upper() in channel.traces for channel in self.channels):
            raise Rejected(ILLEGAL_VALUE)

    @command("MMEMory:STORe:CORRection", Integer(1, _CHANNELS), Text())
    def store_calibration(self, channel: int, name: str) -> None:
        self._stored_calibrations[name.upper()] = self.channels[channel - 1].existing_calibration()

    @command("MMEMory:LOAD:CORRection", Integer(1, _CHANNELS), Text())
    def load_calibration(self, channel: int, name: str) -> None:
        if not (stored := self._stored_calibrations.get(name.upper())):
            raise Rejected(EXECUTION_ERROR)
        self.channels[channel - 1].change(calibration=stored, correcting=True)
