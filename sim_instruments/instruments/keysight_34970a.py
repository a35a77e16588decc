"""Keysight 34970A switch unit. ``options`` are the modules, by slot."""

from typing import ClassVar

from benchctl.errors import InputError, suggest

from ..instrument import Rejected
from ..scpi import ScpiInstrument
from ..scpi_commands import command
from ..scpi_data import ILLEGAL_VALUE, SETTINGS_CONFLICT, ChannelList, Choice, Either, Integer
from ..syntax import block
from ..timeline import Process

Channels = tuple[int, ...]

SLOTS = (100, 200, 300)
EMPTY = "0"
RELAY_TIME = 0.01
RF_MODULES = ("34905A", "34906A")
MODULES = {
    EMPTY: [],
    "34901A": [*range(1, 23)],
    "34903A": [*range(1, 21)],
    "34904A": [10 * row + column for row in range(1, 5) for column in range(1, 9)],
    "34908A": [*range(1, 41)],
    **{module: [*range(11, 15), *range(21, 25)] for module in RF_MODULES},
}
CHANNELS = ChannelList(lambda unit: unit.fitted)
SLOT = Integer(100, 300)


def _slot(channel: int) -> int:
    return channel // 100 * 100


class Keysight34970A(ScpiInstrument):
    MODELS = ("34970A", "DAQ970A")
    RESPONSE_TIME = 5e-3
    VARIANTS: ClassVar = {
        "unsigned_integers": {"INTEGER_FORMAT": "d"},
        "crlf": {"terminator": "\r\n"},
        "reset_leaves_relays": {"reset_opens_relays": False},
    }

    reset_opens_relays = True

    def power_on(self) -> None:
        modules = ("34903A",) if self.options is None else self.options
        if len(modules) > len(SLOTS):
            raise InputError(f"{self.name}: a {self.model} holds three modules, not {len(modules)}")
        for module in modules:
            if module not in MODULES:
                hint = suggest(module, MODULES)
                raise InputError(f"{self.name}: there is no twin of a '{module}' module; {hint}")
        self.modules = dict(zip(SLOTS, (*modules, EMPTY, EMPTY, EMPTY), strict=False))
        self.fitted = [slot + n for slot, module in self.modules.items() for n in MODULES[module]]
        self.closed: set[int] = set()
        if self.interface == "ASRL":
            self.terminator = "\r\n"
        super().power_on()

    def identity(self) -> str:
        if self.model == "DAQ970A":
            return "Keysight Technologies,DAQ970A,MY00000000,A.02.04-00.16-11.29-00.02-02-01"
        return "HEWLETT-PACKARD,34970A,0,13-2-2"

    def reset(self) -> None:
        super().reset()
        self.scan: Channels = ()
        if self.reset_opens_relays:
            self.reset_modules("ALL")

    @command("SYSTem:CTYPe?", SLOT)
    def module_type(self, slot: int) -> str:
        if slot not in SLOTS:
            raise Rejected(ILLEGAL_VALUE)
        module = self.modules[slot]
        return f"HEWLETT-PACKARD,{module},0,{'0' if module == EMPTY else '1.0'}"

    @command("SYSTem:CPON", Either(Choice("ALL"), SLOT))
    def reset_modules(self, which: int | str) -> None:
        if which not in ("ALL", *SLOTS):
            raise Rejected(ILLEGAL_VALUE)
        slots = [slot for slot in SLOTS if which in ("ALL", slot)]
        always = {slot + n for slot in slots if self.modules[slot] in RF_MODULES for n in (11, 21)}
        self._switch({channel for channel in self.closed if _slot(channel) not in slots} | always)

    @command("ROUTe:CLOSe", CHANNELS)
    def close(self, channels: Channels) -> None:
        self._switch(self._with_closed(self.closed, channels))

    @command("ROUTe:CLOSe:EXCLusive", CHANNELS)
    def close_only(self, channels: Channels) -> None:
        slots = {_slot(n) for n in channels if self.modules[_slot(n)] not in RF_MODULES}
        self._switch(self._with_closed({n for n in self.closed if _slot(n) not in slots}, channels))

    @command("ROUTe:OPEN", CHANNELS)
    def open(self, channels: Channels) -> None:
        if any(self.modules[_slot(channel)] in RF_MODULES for channel in channels):
            raise Rejected(SETTINGS_CONFLICT)
        self._switch(self.closed - set(channels))

    @command("ROUTe:{CLOSe|OPEN}?", CHANNELS)
    def positions(self, asked: str, channels: Channels) -> list[bool]:
        return [(channel in self.closed) == (asked == "CLOS") for channel in channels]

    @command("ROUTe:DONE?")
    def settled(self) -> bool:
        return not self.busy

    @command("ROUTe:SCAN", CHANNELS)
    def set_scan(self, channels: Channels) -> None:
        self.scan = channels

    @command("ROUTe:SCAN?")
    def scan_list(self) -> str:
        return block(f"(@{','.join(map(str, self.scan))})".encode())

    @command("ABORt")
    def abort(self) -> None:
        """No scan ever runs here, so there is none to stop."""

    def _with_closed(self, closed: set[int], channels: Channels) -> set[int]:
        for channel in channels:
            slot = _slot(channel)
            module = self.modules[slot]
            scanned = any(_slot(other) == slot for other in self.scan)
            if module in RF_MODULES:
                closed = {other for other in closed if other // 10 != channel // 10}
            elif module == "34908A" or (module == "34901A" and scanned):
                closed = {other for other in closed if _slot(other) != slot}
            closed = closed | {channel}
        return closed

    def _switch(self, closed: set[int]) -> None:
        def move_contacts() -> Process:
            yield RELAY_TIME
            self.wiring.set_relays(self.name, closed)

        if closed != self.closed:
            self.closed = closed
            self.begin(move_contacts())
