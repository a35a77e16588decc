"""What one channel of the Keysight B2902A can be set to."""

from ..instrument import Rejected
from ..scpi_commands import Controls, Header, Setting, Settings, command
from ..scpi_data import (
    ILLEGAL_VALUE,
    TOO_MUCH_DATA,
    Boolean,
    Choice,
    Integer,
    Number,
    Several,
    Stepped,
    Text,
    quoted,
)
from ..smu import LINE_PERIOD, OVERRANGE

LONGEST_LIST = 2500
MAX_DUTY = 0.025
DC_ENVELOPE = [(6.0, 3.03), (21.0, 1.515), (210.0, 0.105)]
PULSE_ENVELOPE = [(6.0, 10.5, 1e-3), (200.0, 1.515, 2.5e-3), (180.0, 1.05, 10e-3)]

X = "{VOLTage|CURRent}"
SOURCE, SENSE = f"[SOURce#]:{X}", f"SENSe#:{X}[:DC]"
TRIGGER = "TRIGger#[:{ALL|ACQuire|TRANsient}]"
LEVELS = {"VOLT": Number(-210, 210, "V", reset=0), "CURR": Number(-10.5, 10.5, "A", reset=0)}
LISTS = {quantity: Several(kind, LONGEST_LIST, (0.0,)) for quantity, kind in LEVELS.items()}
RANGES = {
    "VOLT": Stepped([0.2, 2.0, 20.0, 200.0], "V", reset=2.0, over=OVERRANGE),
    "CURR": Stepped(
        [1e-7, 1e-6, 1e-5, 1e-4, 1e-3, 1e-2, 0.1, 1.0, 1.5, 3.0, 10.0], "A", 1e-4, OVERRANGE
    ),
}
COMPLIANCES = {"VOLT": Number(0.02, 210, "V", reset=2), "CURR": Number(1e-9, 10.5, "A", reset=1e-4)}
TRIGGER_SOURCES = Choice(
    "AINT", "BUS", "TIMer", "INT1", "INT2", "LAN", *(f"EXT{n}" for n in range(1, 15))
)


class ChannelSettings(Controls):
    on = Setting("OUTPut#[:STATe]", Boolean())
    auto_on = Setting("OUTPut#:ON:AUTO", Boolean(True))
    off_mode = Setting("OUTPut#:OFF:MODE", Choice("ZERO", "HIZ", "NORMal"))
    off_at_compliance = Setting("OUTPut#:PROTection[:STATe]", Boolean())

    forced = Setting("[SOURce#]:FUNCtion:MODE", Choice("VOLTage", "CURRent"))
    shape = Setting("[SOURce#]:FUNCtion[:SHAPe]", Choice("DC", "PULSe"))
    level = Settings(f"{SOURCE}[:LEVel][:IMMediate][:AMPLitude]", LEVELS)
    mode = Settings(f"{SOURCE}:MODE", Choice("FIXed", "SWEep", "LIST"))
    start = Settings(f"{SOURCE}:STARt", LEVELS)
    stop = Settings(f"{SOURCE}:STOP", LEVELS)
    source_autorange = Settings(f"{SOURCE}:RANGe:AUTO", Boolean(True))
    sweep_points = Setting("[SOURce#]:SWEep:POINts", Integer(1, LONGEST_LIST))
    sweep_ranging = Setting("[SOURce#]:SWEep:RANGing", Choice("BEST", "FIXed", "AUTO"))
    lists = Settings(f"[SOURce#]:LIST:{X}", LISTS)
    pulse_width = Setting("[SOURce#]:PULSe:WIDTh", Number(50e-6, 1e5, "S"))
    pulse_delay = Setting("[SOURce#]:PULSe:DELay", Number(0, 1e5, "S"))

    compliance = Settings(f"{SENSE}:PROTection[:LEVel]", COMPLIANCES)
    range = Settings(f"{SENSE}:RANGe[:UPPer]", RANGES)
    autorange = Settings(f"{SENSE}:RANGe:AUTO", Boolean(True))
    aperture = Setting(f"{SENSE}:APERture", Number(8e-6, 2, "S", reset=2e-3, clamps=True))
    four_wire = Setting("SENSe#:REMote", Boolean())

    trigger_source = Settings(f"{TRIGGER}:SOURce[:SIGNal]", TRIGGER_SOURCES)
    count = Settings(f"{TRIGGER}:COUNt", Integer(1, 100_000))
    timer = Settings(f"{TRIGGER}:TIMer", Number(20e-6, 1e5, "S"))
    delay = Settings(f"{TRIGGER}:DELay", Number(0, 1e5, "S"))

    def reset(self) -> None:
        super().reset()
        self._triggered_level: dict[str, float] = {}

    @command("[SOURce#]:{VOLTage}[:LEVel]:TRIGgered[:AMPLitude]", LEVELS["VOLT"])
    @command("[SOURce#]:{CURRent}[:LEVel]:TRIGgered[:AMPLitude]", LEVELS["CURR"])
    def set_triggered_level(self, quantity: str, level: float) -> None:
        self._triggered_level[quantity] = level

    @command(f"{SOURCE}[:LEVel]:TRIGgered[:AMPLitude]?")
    def triggered_level(self, quantity: str) -> float:
        """As SCPI has it, this follows the immediate level until it is set."""
        return self._triggered_level.get(quantity, self.level[quantity])

    @command("[SOURce#]:LIST:{VOLTage}:APPend", LISTS["VOLT"])
    @command("[SOURce#]:LIST:{CURRent}:APPend", LISTS["CURR"])
    def append(self, quantity: str, levels: tuple[float, ...]) -> None:
        if len(self.lists[quantity]) + len(levels) > LONGEST_LIST:
            raise Rejected(TOO_MUCH_DATA)
        self.lists[quantity] += levels

    @command(f"[SOURce#]:LIST:{X}:POINts?")
    def list_length(self, quantity: str) -> int:
        return len(self.lists[quantity])

    @command("SENSe#:FUNCtion[:ON]", Several(Text(), 2))
    def enable(self, names: tuple[str, ...]) -> None:
        """Both functions are on from reset, so there is only the spelling to check."""
        if not all(Header(f"{X}[:DC]").match(f":{name.upper()}") for name in names):
            raise Rejected(ILLEGAL_VALUE)

    @command("SENSe#:FUNCtion[:ON]?")
    def enabled(self) -> list[str]:
        return [quoted(quantity) for quantity in LEVELS]

    @command(f"{SENSE}:NPLCycles", Number(4e-4, 100, reset=0.1, clamps=True))
    def set_line_cycles(self, _: str, cycles: float) -> None:
        self.aperture = cycles * LINE_PERIOD

    @command(f"{SENSE}:NPLCycles?")
    def line_cycles(self, _: str = "") -> float:
        return self.aperture / LINE_PERIOD

    def levels(self) -> list[float]:
        quantity = self.forced
        if self.mode[quantity] == "FIX":
            return [self.triggered_level(quantity)]
        if self.mode[quantity] == "LIST":
            return list(self.lists[quantity])
        start, span = self.start[quantity], self.stop[quantity] - self.start[quantity]
        return [start + span * n / max(self.sweep_points - 1, 1) for n in range(self.sweep_points)]
