"""GPIB through Prologix adapters, each of which takes one connection for all its instruments.

It speaks the adapter's commands over a VISA socket or serial port. pyvisa-py's own Prologix
sessions wait 50 ms for a reply, cannot see its end, and follow a serial poll with a stray read.
"""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

from pyvisa import ResourceManager, rname

from benchctl.bench.description import InstrumentEntry
from benchctl.bench.links.needs import LinkNeeds, SerialSettings
from benchctl.bench.links.wire import Switchboard, Until, VisaWire, Wire, gpib_board

_ESCAPED = re.compile(rb"[\r\n\x1b+]")
_END = b"\x04"  # what the adapter is told to append where the instrument signals EOI
_SET_UP = (
    b"++savecfg 0\n"  # first, or each change of a setting would wear its memory
    b"++mode 1\n++auto 0\n++eoi 1\n++eos 3\n++eot_enable 1\n++eot_char 4\n++ver\n"
)
_USB_PORT = LinkNeeds(serial=SerialSettings(baud_rate=115200))
_LONGEST_WAIT = 3.0  # the most that it can be told to wait for a byte
_MARGIN = 0.25  # it gives up before we do, so nothing arrives late
_FIRST_SECONDARY = 96
_LARGEST_PIECE = 4096


def route_to(adapter: str) -> str:
    """The socket or serial port that a ``PRLGX-...::INTFC`` address stands for."""
    parsed = rname.parse_resource_name(adapter)
    if isinstance(parsed, rname.PrlgxTCPIPIntfc):
        return f"TCPIP0::{parsed.host_address}::{parsed.port}::SOCKET"
    if isinstance(parsed, rname.PrlgxASRLIntfc):
        return f"ASRL{parsed.serial_device}::INSTR"
    raise ValueError(f"'{adapter}' is not a Prologix adapter")


class Adapters(Switchboard):
    """``adapters`` are by the GPIB board that each stands for."""

    def __init__(self, adapters: Mapping[str, str], manager: ResourceManager) -> None:
        self._manager = manager
        self._adapters = {board: _Adapter(own, manager) for board, own in adapters.items()}

    def wire(self, name: str, entry: InstrumentEntry) -> Wire:
        board = gpib_board(entry.address)
        if board is None or board not in self._adapters:
            return VisaWire(entry.address, self._manager)
        return _AdapterWire(self._adapters[board], board, entry.address)


class _Adapter:
    """Connected while any of its ``users`` is open. ``talker`` has a reply on its way."""

    def __init__(self, address: str, manager: ResourceManager) -> None:
        self.users: set[Wire] = set()
        self.talker: Wire | None = None
        self.line = VisaWire(route_to(address), manager)
        self._address = address
        self._settings: dict[bytes, bytes] | None = None  # None while it is not connected

    def connect(self, timeout: float) -> None:
        if self.talker:  # nothing else gets rid of a reply that was abandoned
            self.hang_up()
        if self._settings is not None:
            return
        try:
            self.line.open(_USB_PORT, timeout)
            self.line.write(_SET_UP)
            if b"GPIB" not in (version := self.read_line()):
                raise OSError(f"it answered {version[:40]!r}")
        except OSError as error:
            self.line.close()
            raise OSError(
                f"its adapter, {self._address}, is off, elsewhere or in use: {error}"
            ) from error
        self._settings = {}

    def send(self, address: bytes, timeout: float, text: bytes) -> None:
        self.connect(timeout)
        assert self._settings is not None
        wait = min(timeout, _LONGEST_WAIT)
        wanted = {b"addr": address, b"read_tmo_ms": b"%d" % max(1000 * wait, 1)}
        changes = (
            b"++%b %b\n" % own for own in wanted.items() if own not in self._settings.items()
        )
        self.line.set_timeout(wait + _MARGIN)
        self.line.write(b"".join(changes) + text + b"\n")
        self._settings = wanted

    def read_line(self) -> bytes:
        self.line.line_end = ord("\n")
        return self.line.read(_LARGEST_PIECE, "line")[0]

    def hang_up(self) -> None:
        self.line.close()
        self._settings = self.talker = None

    @contextmanager
    def hanging_up_on_failure(self) -> Iterator[None]:
        try:
            yield
        except OSError:
            self.hang_up()
            raise


class _AdapterWire(Wire):
    largest_piece = _LARGEST_PIECE

    def __init__(self, adapter: _Adapter, board: str, address: str) -> None:
        self.bus = board
        self._adapter = adapter
        parsed = rname.parse_resource_name(address)
        assert isinstance(parsed, rname.GPIBInstr)
        self._address = b"%d" % int(parsed.primary_address)
        if parsed.secondary_address:
            self._address += b" %d" % (_FIRST_SECONDARY + int(parsed.secondary_address))
        self._timeout = _LONGEST_WAIT

    def open(self, needs: LinkNeeds, timeout: float) -> None:
        self._timeout = timeout
        self._adapter.connect(timeout)
        self._adapter.users.add(self)

    def close(self) -> None:
        self._adapter.users.discard(self)
        if not self._adapter.users:
            self._adapter.hang_up()

    def set_timeout(self, seconds: float) -> None:
        self._timeout = seconds

    def write(self, data: bytes) -> None:
        self._send(_ESCAPED.sub(b"\x1b\\g<0>", data))

    def read(self, count: int, until: Until) -> tuple[bytes, bool]:
        adapter = self._adapter
        if adapter.talker is not self:
            self._send(b"++read eoi")
            adapter.talker = self
        with adapter.hanging_up_on_failure():
            adapter.line.line_end = ord(_END)
            data, _ = adapter.line.read(count, "count" if until == "count" else "line")
        if until == "count" or not data.endswith(_END):
            return data, False
        adapter.talker = None
        return data.removesuffix(_END), True

    def serial_poll(self) -> int:
        self._send(b"++spoll")
        with self._adapter.hanging_up_on_failure():
            if not (reply := self._adapter.read_line().strip()).isdigit():
                raise OSError(f"its adapter answered {reply[:40]!r} to a serial poll")
        return int(reply)

    def clear(self) -> None:
        self._send(b"++clr")

    def _send(self, text: bytes) -> None:
        with self._adapter.hanging_up_on_failure():
            self._adapter.send(self._address, self._timeout, text)
