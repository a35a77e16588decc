"""The connection to one instrument."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, cast

from pyvisa.constants import ResourceAttribute, StatusCode
from pyvisa.errors import Error as VisaError

from benchctl.errors import InstrumentError

if TYPE_CHECKING:
    from pyvisa import ResourceManager
    from pyvisa.resources import MessageBasedResource

TIMEOUT = 5.0
_TERMINATOR_TIMEOUT = 0.2
_PADDING = " \t\r\n\0"


class Link:
    """After any failure the link resynchronises first, so a late reply answers nothing."""

    def __init__(self, name: str, address: str, manager: "ResourceManager") -> None:
        self.name = name
        self._address = address
        self._manager = manager
        self._resource: MessageBasedResource | None = None
        self._in_step = False
        self._last_command = ""
        self._at_end_of_message = True

    def error(self, what: str) -> InstrumentError:
        return InstrumentError(f"{self.name} ({self._address}) {what}")

    def write(self, command: str, payload: bytes = b"") -> None:
        resource = self._ready()
        self._last_command = command
        try:
            resource.write_raw(command.encode("ascii") + payload + b"\n")
        except (VisaError, OSError) as error:
            raise self._lost(error) from error

    def query(self, command: str) -> str:
        self.write(command)
        try:
            return self._ready().read_raw().decode("latin-1").strip(_PADDING)
        except (VisaError, OSError) as error:
            raise self._lost(error) from error

    def query_lines(self, command: str) -> list[str]:
        """A reply of several lines, which only the bus's end-of-message signal closes."""
        with self.binary_reply(command):
            assert self._resource is not None
            reply = self._resource.read_raw()
            self._at_end_of_message = True
        return [line.strip(_PADDING) for line in reply.decode("latin-1").splitlines()]

    def serial_poll(self) -> int:
        try:
            return self._ready().read_stb()
        except (VisaError, OSError) as error:
            raise self._lost(error) from error

    def unreadable(self, reply: object) -> InstrumentError:
        """The error for a reply that makes no sense, after which it resynchronises."""
        self._in_step = False
        return self.error(f"answered {str(reply)[:80]!a} to {self._last_command[:60]!a}")

    @contextmanager
    def binary_reply(self, command: str) -> Iterator[None]:
        """Inside, take the reply with ``read_exactly``. Its terminator, if any, is dropped."""
        self.write(command)
        resource = self._ready()
        self._in_step = False
        try:
            resource.set_visa_attribute(ResourceAttribute.termchar_enabled, False)
            with resource.ignore_warning(StatusCode.success_max_count_read):
                yield
            resource.set_visa_attribute(ResourceAttribute.termchar_enabled, True)
            if not self._at_end_of_message:
                with self.timeout(_TERMINATOR_TIMEOUT), suppress(VisaError):
                    resource.read_raw()
        except (VisaError, OSError) as error:
            raise self._lost(error) from error
        self._in_step = True

    def read_exactly(self, count: int) -> bytes:
        assert self._resource is not None
        chunks = []
        while count:
            chunk, status = self._resource.visalib.read(self._resource.session, count)
            if not chunk:
                raise self.unreadable("a reply that was cut short")
            self._at_end_of_message = status == StatusCode.success
            chunks.append(chunk)
            count -= len(chunk)
        return b"".join(chunks)

    @contextmanager
    def timeout(self, seconds: float) -> Iterator[None]:
        resource = self._resource or self._ready()
        resource.timeout = seconds * 1000
        try:
            yield
        finally:
            resource.timeout = TIMEOUT * 1000

    def close(self) -> None:
        resource, self._resource, self._in_step = self._resource, None, False
        if resource is not None:
            with suppress(VisaError, OSError):
                resource.close()

    def _ready(self) -> "MessageBasedResource":
        if self._resource is None or not self._in_step:
            self._resource = self._reconnect()
            self._in_step = True
        return self._resource

    def _reconnect(self) -> "MessageBasedResource":
        self.close()
        try:
            resource = cast("MessageBasedResource", self._manager.open_resource(self._address))
            resource.read_termination = "\n"
            resource.timeout = TIMEOUT * 1000
        except Exception as error:  # back ends raise anything, even a bare Exception
            cause = " ".join(str(error).split())
            raise self.error(f"cannot be opened ({cause}); check its power and address") from error
        # A raw socket has no device clear. There the new connection leaves old replies behind.
        if not self._address.upper().endswith("::SOCKET"):
            with suppress(VisaError, OSError, NotImplementedError):
                resource.clear()
        return resource

    def _lost(self, error: Exception) -> InstrumentError:
        self._in_step = False
        return self.error(
            f"did not respond to {self._last_command[:60]!a} ({error}); check its power and cable"
        )
