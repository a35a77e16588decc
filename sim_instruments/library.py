"""The VISA library through which pyvisa reaches a twin."""

import itertools
from collections.abc import Mapping
from typing import Any, Protocol, Self

from pyvisa import constants, rname
from pyvisa.constants import BufferOperation, ResourceAttribute, SerialTermination, StatusCode
from pyvisa.errors import VisaIOError
from pyvisa.typing import VISARMSession, VISASession
from pyvisa_sim.highlevel import SimVisaLibrary
from pyvisa_sim.sessions.session import Session

from benchctl.errors import InputError

from .exchange import Exchange
from .instrument import Instrument
from .wiring import Wiring

_READ_BUFFERS = (
    BufferOperation.discard_read_buffer
    | BufferOperation.discard_read_buffer_no_io
    | BufferOperation.discard_receive_buffer
    | BufferOperation.discard_receive_buffer2
)
# Looking an enumeration's member up costs as much as a call.
_SUCCESS = StatusCode.success
_serial_numbers = itertools.count(1)


class _Twin(Protocol):
    @property
    def wiring(self) -> Wiring: ...
    @property
    def instruments(self) -> Mapping[str, Instrument]: ...


class _Link:
    """A session's instrument, and the attributes that every read needs."""

    def __init__(self, session: Session, instrument: Instrument, exchange: Exchange) -> None:
        def attribute(name: ResourceAttribute) -> Any:
            return session.get_attribute(name)[0]

        self.instrument, self.exchange = instrument, exchange
        self.timeout = attribute(ResourceAttribute.timeout_value) / 1000
        stops = attribute(ResourceAttribute.termchar_enabled) or (
            attribute(ResourceAttribute.asrl_end_in) == SerialTermination.termination_char
        )
        self.stop: int | None = attribute(ResourceAttribute.termchar) if stops else None


class TwinLibrary(SimVisaLibrary):  # type: ignore[misc]
    """Keeps pyvisa-sim's sessions and attributes, and does the I/O in the twin's time."""

    twin: _Twin

    @classmethod
    def serving(cls, twin: _Twin) -> Self:
        library = cls(f"twin {next(_serial_numbers)}")  # pyvisa shares libraries of one name
        library.attach(twin)
        return library

    def _init(self) -> None:
        self.sessions: dict[int, Session] = {}
        self._links: dict[int, _Link] = {}

    def attach(self, twin: _Twin) -> None:
        """Serve this twin from now on. Sessions with an earlier one become invalid."""
        self.twin = twin
        self._links.clear()
        self._by_address: dict[str, Instrument] = {}
        for name, instrument in twin.instruments.items():
            other = self._by_address.setdefault(instrument.address.upper(), instrument)
            if other is not instrument:
                raise InputError(f"{other.name} and {name} have the same address, {other.address}")

    def list_resources(self, session: VISARMSession, query: str = "?*::INSTR") -> tuple[str, ...]:
        present = [each.address for each in self._by_address.values() if not each.unplugged]
        return rname.filter(present, query)

    def open(
        self,
        session: VISARMSession,
        resource_name: str,
        access_mode: constants.AccessModes = constants.AccessModes.no_lock,
        open_timeout: Any = constants.VI_TMO_IMMEDIATE,
    ) -> tuple[VISASession, StatusCode]:
        try:
            address = rname.parse_resource_name(resource_name)
        except rname.InvalidResourceName:
            raise VisaIOError(StatusCode.error_invalid_resource_name) from None
        self.twin.wiring.timeline.catch_up()
        instrument = self._by_address.get(str(address).upper())
        if instrument is None or instrument.unplugged:
            raise VisaIOError(StatusCode.error_resource_not_found)
        kind = Session.get_session_class(address.interface_type_const, address.resource_class)
        if isinstance(address, rname.ASRLInstr) and not address.board.isdecimal():
            address = rname.ASRLInstr()  # pyvisa-sim takes a port's number, and not its path
        opened = kind(session, resource_name, address)
        opened.device = instrument
        instrument.clear(instrument.bus)
        handle = self._register(opened)
        self._links[handle] = _Link(opened, instrument, instrument.bus)
        return handle, StatusCode.success

    def close(self, session: Any) -> StatusCode:
        self._links.pop(session, None)
        return StatusCode(super().close(session))

    def set_attribute(self, session: Any, attribute: Any, attribute_state: Any) -> StatusCode:
        status = super().set_attribute(session, attribute, attribute_state)
        if link := self._links.get(session):
            self._links[session] = _Link(self.sessions[session], link.instrument, link.exchange)
        return StatusCode(status)

    def write(self, session: VISASession, data: bytes) -> tuple[int, StatusCode]:
        self._link(session).instrument.write(bytes(data))
        self._link(session)  # the connection may have dropped before the message was taken in
        return len(data), _SUCCESS

    def read(self, session: VISASession, count: int) -> tuple[bytes, StatusCode]:
        link = self._link(session)
        link.instrument.addressed_to_talk(link.exchange)
        data = b""
        while spoken := link.exchange.talk(count - len(data), link.stop, link.timeout):
            data += spoken[0]
            if spoken[1] and not link.instrument.streams:
                return data, _SUCCESS
            if data and data[-1] == link.stop:
                return data, StatusCode.success_termination_character_read
            if len(data) == count:
                return data, StatusCode.success_max_count_read
        self._link(session)  # the connection may have dropped meanwhile
        raise VisaIOError(StatusCode.error_timeout)

    def read_stb(self, session: VISASession) -> tuple[int, StatusCode]:
        return self._on_bus(session).serial_poll(), StatusCode.success

    def assert_trigger(self, session: VISASession, protocol: Any) -> StatusCode:
        self._on_bus(session).triggered_from_bus()
        return StatusCode.success

    def clear(self, session: VISASession) -> StatusCode:
        link = self._link(session)
        link.instrument.timeline.catch_up()
        if link.instrument.streams:
            link.exchange.take_ready()
        else:
            link.instrument.device_clear(link.exchange)
        return StatusCode.success

    def flush(self, session: VISASession, mask: BufferOperation) -> StatusCode:
        link = self._link(session)
        if mask & _READ_BUFFERS:
            link.instrument.timeline.catch_up()
            link.exchange.take_ready()
        return StatusCode.success

    def _link(self, session: VISASession) -> _Link:
        link = self._links.get(session)
        if link is None:
            raise VisaIOError(StatusCode.error_invalid_object)
        if link.instrument.unplugged or link.exchange.dropped:
            on_gpib = link.instrument.interface == "GPIB"
            raise VisaIOError(
                StatusCode.error_no_listeners if on_gpib else StatusCode.error_connection_lost
            )
        return link

    def _on_bus(self, session: VISASession) -> Instrument:
        instrument = self._link(session).instrument
        if instrument.streams:
            raise VisaIOError(StatusCode.error_nonsupported_operation)
        instrument.timeline.spend(instrument.RESPONSE_TIME)
        return instrument
