"""The bytes to and from one instrument, with no idea of what they mean."""

import re
from abc import ABC, abstractmethod
from contextlib import suppress
from typing import Any, Literal, cast

from pyvisa import ResourceManager, rname
from pyvisa.constants import (
    BufferOperation,
    ControlFlow,
    Parity,
    ResourceAttribute,
    SerialTermination,
    StatusCode,
    StopBits,
)
from pyvisa.errors import Error as VisaError
from pyvisa.resources import MessageBasedResource, SerialInstrument

from benchctl.bench.description import InstrumentEntry
from benchctl.bench.links.needs import LinkNeeds, SerialSettings

Until = Literal["line", "message", "count"]

_LARGEST_PIECE = 1 << 17
_MORE_TO_READ = StatusCode.success_max_count_read
_BITS_IN_A_CHARACTER = 12  # at most, with start, parity and stop bits


class Wire(ABC):
    """It fails with ``OSError``, and with ``TimeoutError`` for silence.

    Wires of one ``bus`` cannot talk at once. No call moves more than ``largest_piece`` bytes.
    """

    bus: str
    largest_piece = _LARGEST_PIECE

    @abstractmethod
    def open(self, needs: LinkNeeds, timeout: float) -> None: ...

    @abstractmethod
    def close(self) -> None:
        """Never fails."""

    @abstractmethod
    def set_timeout(self, seconds: float) -> None:
        """Never fails: the next message finds a dead wire."""

    @abstractmethod
    def write(self, data: bytes) -> None: ...

    @abstractmethod
    def read(self, count: int, until: Until) -> tuple[bytes, bool]:
        """Up to ``count`` bytes, and whether they are known to end the reply."""

    @abstractmethod
    def serial_poll(self) -> int: ...

    @abstractmethod
    def clear(self) -> None:
        """The bus's device clear."""


class Switchboard(ABC):
    """Stands in for a resource manager, where a wire is not simply a VISA resource."""

    twin: Any = None
    was_simulated = False  # of what is played back

    @abstractmethod
    def wire(self, name: str, entry: InstrumentEntry) -> Wire: ...


Manager = ResourceManager | Switchboard


def wire_to(name: str, entry: InstrumentEntry, manager: Manager) -> Wire:
    if isinstance(manager, Switchboard):
        return manager.wire(name, entry)
    return VisaWire(entry.address, manager)


def twin_behind(manager: Manager) -> Any:
    """The twin in this process that it leads to, or None."""
    return getattr(manager if isinstance(manager, Switchboard) else manager.visalib, "twin", None)


def is_twin(manager: Manager) -> bool:
    is_played = isinstance(manager, Switchboard) and manager.was_simulated
    return is_played or twin_behind(manager) is not None


def gpib_board(address: str) -> str | None:
    interface = address.upper().partition("::")[0]
    return f"GPIB{interface.removeprefix('GPIB') or 0}" if interface.startswith("GPIB") else None


def one_spelling(address: str) -> str:
    """The same for every way of writing an address. It raises ``ValueError`` for none."""
    spelt = rname.to_canonical_name(address).upper()
    if spelt.startswith("GPIB"):
        return re.sub(r"(?<=::)0+(?=\d)", "", spelt)
    return re.sub(r"^TCPIP\d*", "TCPIP", re.sub(r"^ASRLCOM", "ASRL", spelt))


def bus_of(address: str, on_twin: bool) -> str:
    return "twin" if on_twin else gpib_board(address) or address


def is_serial(address: str) -> bool:
    return address.upper().startswith("ASRL")


def is_stream(address: str) -> bool:
    """A serial port or a raw socket has no end-of-message signal, serial poll or device clear."""
    return is_serial(address) or address.upper().endswith("::SOCKET")


class VisaWire(Wire):
    """``line_end`` is the byte at which a read of a line stops."""

    _resource: MessageBasedResource

    def __init__(self, address: str, manager: ResourceManager) -> None:
        self.bus = bus_of(address, on_twin=twin_behind(manager) is not None)
        self.line_end = ord("\n")
        self._address = address
        self._manager = manager
        self._is_serial = is_serial(address)
        self._stops_at: int | None = None

    def open(self, needs: LinkNeeds, timeout: float) -> None:
        self.line_end = ord(needs.terminator[-1] if is_stream(self._address) else "\n")
        try:
            opened = self._manager.open_resource(self._address, open_timeout=round(1000 * timeout))
            self._resource = resource = cast("MessageBasedResource", opened)
            resource.visalib.issue_warning_on.discard(_MORE_TO_READ)
            if self._is_serial:
                self._set_up_port(needs.serial)
            self._stop_at(self.line_end)
        except Exception as error:  # back ends raise anything, even a bare Exception
            self.close()
            raise OSError(" ".join(str(error).split())) from error
        self.set_timeout(timeout)

    def close(self) -> None:
        with suppress(Exception):  # back ends raise anything once the other end has gone
            self._resource.close()

    def set_timeout(self, seconds: float) -> None:
        with suppress(VisaError, OSError):
            self._resource.timeout = round(1000 * seconds)

    def write(self, data: bytes) -> None:
        try:
            if self._is_serial:  # a port cannot be cleared, so a late reply may still arrive
                self._resource.flush(BufferOperation.discard_read_buffer)
            self._resource.write_raw(data)
        except VisaError as error:
            raise _translated(error) from error

    def read(self, count: int, until: Until) -> tuple[bytes, bool]:
        resource, stop = self._resource, self.line_end if until == "line" else None
        try:
            if stop != self._stops_at:
                self._stop_at(stop)
            data, status = resource.visalib.read(resource.session, count)
        except VisaError as error:
            raise _translated(error) from error
        return bytes(data), status != _MORE_TO_READ

    def serial_poll(self) -> int:
        try:
            return self._resource.read_stb()
        except VisaError as error:
            raise _translated(error) from error

    def clear(self) -> None:
        try:
            self._resource.clear()
        except (VisaError, NotImplementedError) as error:
            raise _translated(error) from error

    def _set_up_port(self, settings: SerialSettings) -> None:
        port = cast("SerialInstrument", self._resource)
        port.baud_rate = settings.baud_rate
        port.data_bits = settings.data_bits
        port.parity = Parity[settings.parity]
        port.stop_bits = StopBits.one if settings.stop_bits == 1 else StopBits.two
        port.flow_control = ControlFlow[settings.flow_control]
        in_half_a_second = settings.baud_rate // _BITS_IN_A_CHARACTER // 2
        self.largest_piece = max(in_half_a_second, 1)

    def _stop_at(self, byte: int | None) -> None:
        set_attribute = self._resource.set_visa_attribute
        if byte is not None:
            set_attribute(ResourceAttribute.termchar, byte)
        set_attribute(ResourceAttribute.termchar_enabled, byte is not None)
        if self._is_serial:
            ending = SerialTermination.none if byte is None else SerialTermination.termination_char
            set_attribute(ResourceAttribute.asrl_end_in, ending)
        self._stops_at = byte


def _translated(error: Exception) -> OSError:
    is_silence = getattr(error, "error_code", None) == StatusCode.error_timeout
    return (TimeoutError if is_silence else OSError)(str(error))
