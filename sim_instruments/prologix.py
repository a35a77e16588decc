"""A Prologix GPIB-Ethernet controller, after its user manual, with instruments on its bus."""

import re
from collections.abc import Mapping
from functools import partial

from .exchange import Exchange, Reply
from .instrument import Instrument
from .sockets import deliver
from .timeline import Process, Timeline

VERSION = "Prologix GPIB-ETHERNET Controller version 01.06.06.00"

_LINE = re.compile(r"((?:[^\x1b\r\n]+|\x1b.)*+)[\r\n]", re.DOTALL)
_SPECIAL = re.compile(r"\x1b(.)|\+", re.DOTALL)  # a plus that is not escaped is dropped
_APPENDED = ("\r\n", "\r", "\n", "")  # by the value of eos
_SETTINGS = {  # each one's value at the start, and those that it can have
    "mode": (1, range(1, 2)),  # as a device it would be of no use here
    "auto": (0, range(2)),
    "eoi": (1, range(2)),
    "eos": (0, range(4)),
    "eot_enable": (0, range(2)),
    "eot_char": (0, range(256)),
    "read_tmo_ms": (500, range(1, 3001)),
    "savecfg": (1, range(2)),
}
_PRIMARY = range(31)
_GLANCE = 1e-3  # seconds between looks for a reply
_ALL = 1 << 30


class _HostExchange(Exchange):
    def messages(self, data: bytes) -> list[str]:
        """Lines end at a CR or LF that no ESC precedes. They keep their escapes."""
        text, lines, start = self._unterminated + data.decode("latin-1"), [], 0
        while line := _LINE.match(text, start):
            lines.append(line[1])
            start = line.end()
        self._unterminated = text[start:]
        return list(filter(None, lines))


class PrologixParty:
    """``instruments`` are by primary address. Its settings outlast a connection."""

    def __init__(self, instruments: Mapping[int, Instrument], timeline: Timeline) -> None:
        self._instruments: dict[tuple[int, ...], Instrument] = {
            (address,): own for address, own in instruments.items()
        }
        self._timeline = timeline
        self._settings = {name: start for name, (start, _) in _SETTINGS.items()}
        self._address: tuple[int, ...] = (0,)

    def connect(self) -> Exchange:
        return _HostExchange(self._timeline, streams=True)

    def disconnect(self, exchange: Exchange) -> None:
        exchange.clear()

    def handle(self, exchange: Exchange, message: str) -> Process:
        if not message.startswith("++"):
            yield from self._write(_SPECIAL.sub(r"\1", message))
            if self._settings["auto"]:
                yield from self._read(exchange, "eoi")
            return
        name, *words = message[2:].split() or [""]
        numbers = tuple(int(word) for word in words if re.fullmatch(r"[0-9]{1,5}", word))
        say = partial(self._say, exchange)
        if name == "read":
            yield from self._read(exchange, numbers[0] % 256 if numbers else "".join(words))
        elif name == "spoll":
            yield from self._poll(exchange, numbers or self._address)
        elif name == "clr":
            self._clear()
        elif name == "trg":
            self._trigger([(own,) for own in numbers] or [self._address])
        elif name == "ver":
            say(VERSION)
        elif name == "addr" and not words:
            say(" ".join(map(str, self._address)))
        elif name == "addr" and numbers and numbers[0] in _PRIMARY:
            self._address = numbers
        elif name in _SETTINGS and not words:
            say(self._settings[name])
        elif name in _SETTINGS and numbers and numbers[0] in _SETTINGS[name][1]:
            self._settings[name] = numbers[0]
        elif name not in ("ifc", "llo", "loc"):  # no twin has a front panel
            say("Unrecognized command")

    @property
    def _patience(self) -> float:
        return self._settings["read_tmo_ms"] / 1000

    def _at(self, address: tuple[int, ...]) -> Instrument | None:
        instrument = self._instruments.get(address)
        return None if instrument is None or instrument.unplugged else instrument

    def _write(self, text: str) -> Process:
        if instrument := self._at(self._address):
            data = (text + _APPENDED[self._settings["eos"]]).encode("latin-1")
            bus = instrument.bus
            for message in bus.messages(data):
                yield from deliver(instrument, bus, message)

    def _read(self, host: Exchange, until: int | str) -> Process:
        """Until a character, or "eoi"; with neither, until it has waited in vain."""
        stop = until if isinstance(until, int) else None
        deadline = self._timeline.now + self._patience
        if instrument := self._at(self._address):
            instrument.addressed_to_talk(instrument.bus)
        while (now := self._timeline.now) < deadline:
            instrument = self._at(self._address)
            if not instrument or instrument.bus.next_reply > now:
                yield _GLANCE
                continue
            data, ended = instrument.bus.talk(_ALL, stop, timeout=0.0) or (b"", False)
            marked = ended and self._settings["eot_enable"]
            self._pass_on(host, data + bytes([self._settings["eot_char"]] if marked else []))
            if (ended and until == "eoi") or (data and data[-1] == stop):
                return
            deadline = now + self._patience

    def _poll(self, host: Exchange, address: tuple[int, ...]) -> Process:
        if instrument := self._at(address):
            yield instrument.RESPONSE_TIME
            self._say(host, instrument.serial_poll())
        else:
            yield self._patience

    def _clear(self) -> None:
        if instrument := self._at(self._address):
            instrument.device_clear(instrument.bus)

    def _trigger(self, addresses: list[tuple[int, ...]]) -> None:
        for instrument in filter(None, map(self._at, addresses)):
            instrument.triggered_from_bus()

    def _say(self, host: Exchange, answer: object) -> None:
        self._pass_on(host, f"{answer}\r\n".encode())

    def _pass_on(self, host: Exchange, data: bytes) -> None:
        host.replies.append(Reply(data, self._timeline.now, late=False))
