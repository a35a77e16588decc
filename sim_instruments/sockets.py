"""Loopback ports for a twin's instruments and its operator. Nothing here ever waits."""

import selectors
import socket
import struct
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from typing import Protocol

from benchctl.bench.operator import DONE, Prompt

from .exchange import Exchange, Reply
from .instrument import Instrument
from .timeline import Process, Timeline
from .wiring import Wiring

HOST = "127.0.0.1"
_CHUNK = 1 << 16
_RESET_ON_CLOSE = struct.pack("ii", 1, 0)
_QUICK_ACKNOWLEDGEMENT = getattr(socket, "TCP_QUICKACK", None)  # Linux only


def listen() -> socket.socket:
    listener = socket.create_server((HOST, 0))
    listener.setblocking(False)
    return listener


def deliver(instrument: Instrument, exchange: Exchange, message: str) -> Process:
    instrument.overhear(message)
    yield max(instrument.free_at - instrument.timeline.now, 0.0) + instrument.RESPONSE_TIME
    instrument.obey(exchange, message)


class Party(Protocol):
    """Who answers at a port."""

    def connect(self) -> Exchange | None:
        """None while it is away."""

    def handle(self, exchange: Exchange, message: str) -> Process:
        """Act on a message. The next one waits until this has ended."""

    def disconnect(self, exchange: Exchange) -> None: ...


class InstrumentParty:
    def __init__(self, instrument: Instrument) -> None:
        self._instrument = instrument

    def connect(self) -> Exchange | None:
        return None if self._instrument.unplugged else self._instrument.connect()

    def handle(self, exchange: Exchange, message: str) -> Process:
        return deliver(self._instrument, exchange, message)

    def disconnect(self, exchange: Exchange) -> None:
        self._instrument.disconnect(exchange)


class OperatorParty:
    def __init__(self, wiring: Wiring) -> None:
        self._wiring = wiring

    def connect(self) -> Exchange:
        return Exchange(self._wiring.timeline, streams=True)

    def handle(self, exchange: Exchange, message: str) -> Process:
        try:
            yield from self._wiring.attend(Prompt.from_line(message.encode("latin-1")))
        except (ValueError, TypeError, LookupError, AttributeError):
            exchange.dropped = True  # it was not a prompt for this bench
        else:
            exchange.replies.append(Reply(DONE, self._wiring.timeline.now, late=False))

    def disconnect(self, exchange: Exchange) -> None:
        exchange.clear()


class _Connection:
    def __init__(self, link: socket.socket, exchange: Exchange) -> None:
        self.link, self.exchange = link, exchange
        self.unsent = bytearray()


class Port:
    """Whole messages run in the order of their arrival, even if their sender has gone since."""

    def __init__(
        self,
        listener: socket.socket,
        party: Party,
        timeline: Timeline,
        selector: selectors.BaseSelector,
        single_connection: bool = False,
    ) -> None:
        self._listener, self._party = listener, party
        self._timeline, self._selector = timeline, selector
        self._single_connection = single_connection
        self._connections: list[_Connection] = []
        self._inbox: deque[tuple[Exchange, str | None]] = deque()  # None: the client has gone
        self._watch(listener)

    @property
    def next_reply(self) -> float:
        """When there will be something to send."""
        now = self._timeline.now
        moments = (now if own.unsent else own.exchange.next_reply for own in self._connections)
        return min(moments, default=float("inf"))

    def receive(self) -> None:
        # Earlier clients come first: one may have left its last words, and its place, just now.
        for connection in self._connections.copy():
            self._read(connection)
        with suppress(OSError):
            self._admit(self._listener.accept()[0])

    def send(self) -> None:
        for connection in self._connections.copy():
            if connection.exchange.dropped:
                self._end(connection, _reset)
                continue
            connection.unsent += connection.exchange.take_ready()
            if connection.unsent:
                with suppress(OSError):  # it is slow to read, or has gone, which a read will show
                    del connection.unsent[: connection.link.send(connection.unsent)]

    def close(self) -> None:
        for connection in self._connections:
            _reset(connection.link)

    def _watch(self, link: socket.socket) -> None:
        self._selector.register(link, selectors.EVENT_READ, self)

    def _admit(self, link: socket.socket) -> None:
        taken = self._single_connection and self._connections
        if taken or (exchange := self._party.connect()) is None:
            _reset(link)
            return
        link.setblocking(False)
        link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, True)
        self._connections.append(_Connection(link, exchange))
        self._watch(link)

    def _read(self, connection: _Connection) -> None:
        link, exchange = connection.link, connection.exchange
        received, gone = [], True
        try:
            while data := link.recv(_CHUNK):
                received.append(data)
        except BlockingIOError:
            gone = False
        except OSError:
            pass
        for message in exchange.messages(b"".join(received)) if received else ():
            self._queue(exchange, message)
        if gone:
            self._end(connection, socket.socket.close)
        elif _QUICK_ACKNOWLEDGEMENT:  # a client with Nagle's algorithm waits for it after a write
            link.setsockopt(socket.IPPROTO_TCP, _QUICK_ACKNOWLEDGEMENT, True)

    def _end(self, connection: _Connection, close: Callable[[socket.socket], None]) -> None:
        self._connections.remove(connection)
        self._selector.unregister(connection.link)
        close(connection.link)
        self._queue(connection.exchange, None)

    def _queue(self, exchange: Exchange, message: str | None) -> None:
        self._inbox.append((exchange, message))
        if len(self._inbox) == 1:
            self._timeline.start(self._work_through_inbox())

    def _work_through_inbox(self) -> Process:
        while self._inbox:
            exchange, message = self._inbox[0]
            if message is None:
                self._party.disconnect(exchange)
            elif not exchange.dropped:
                yield from self._party.handle(exchange, message)
            self._inbox.popleft()


def _reset(link: socket.socket) -> None:
    """After an orderly close, pyvisa-py would sit out its time-out."""
    with suppress(OSError):
        link.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, _RESET_ON_CLOSE)
    link.close()
