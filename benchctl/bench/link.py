"""The connection to one instrument."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, cast

from pyvisa import ResourceManager
from pyvisa.constants import ResourceAttribute, StatusCode
from pyvisa.errors import Error as VisaError
from pyvisa.errors import VisaIOError

from benchctl.bench.description import BenchDescription
from benchctl.errors import InstrumentError, LinkLost, UnsafeBench

if TYPE_CHECKING:
    from pyvisa.resources import MessageBasedResource

# No call blocks for longer, so that a guardian can tell a time-out from a hang.
TIMEOUT = 5.0
_GPIB_TIMEOUT = 3.0  # a GPIB board rounds up, and its next step is 10 s
_LARGEST_READ = 1 << 17
_TERMINATOR_TIMEOUT = 0.2
_PADDING = " \t\r\n\0"


def open_manager(description: BenchDescription) -> ResourceManager:
    try:
        return ResourceManager("@py" if description.served else "")
    except (ValueError, OSError) as error:
        raise UnsafeBench(f"no instrument can be reached: VISA does not load ({error})") from error


class Link:
    """After any failure the link resynchronises first, so a late reply answers nothing.

    ``beat`` is called before anything that may block. Links of one ``bus`` cannot talk at once.
    """

    def __init__(
        self,
        name: str,
        address: str,
        manager: ResourceManager,
        beat: Callable[[], None] = lambda: None,
    ) -> None:
        self.name = name
        self.loss: LinkLost | None = None  # the latest, even if a second attempt got past it
        interface = address.upper().partition("::")[0]
        on_gpib = interface.startswith("GPIB")
        self.bus = f"GPIB{interface.removeprefix('GPIB') or 0}" if on_gpib else address
        if hasattr(manager.visalib, "twin"):
            self.bus = "twin"
        self._address = address
        self._manager = manager
        self._beat = beat
        self._longest_call = self._patience = _GPIB_TIMEOUT if on_gpib else TIMEOUT
        self._resource: MessageBasedResource | None = None
        self._in_step = False
        self._last_command = ""
        self._reply_has_begun = False
        self._at_end_of_message = True

    def error(self, what: str) -> InstrumentError:
        return InstrumentError(f"{self.name} ({self._address}) {what}")

    def lost(self, what: str) -> LinkLost:
        self._in_step = False
        self.loss = LinkLost(*self.error(what).args)
        return self.loss

    def write(self, command: str, payload: bytes = b"") -> None:
        resource = self._ready()
        self._last_command = command
        try:
            resource.write_raw(command.encode("ascii") + payload + b"\n")
        except (VisaError, OSError) as error:
            raise self._silent(error) from error

    def query(self, command: str) -> str:
        self.write(command)
        resource = self._ready()
        try:
            # Most replies come whole, and read_raw costs more than the twin's answer does.
            reply, status = resource.visalib.read(resource.session, resource.chunk_size)
            if status == StatusCode.success_max_count_read:
                reply = bytes(reply) + resource.read_raw()
            return reply.decode("latin-1").strip(_PADDING)
        except (VisaError, OSError) as error:
            raise self._silent(error) from error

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
            raise self._silent(error) from error

    def unreadable(self, reply: object) -> InstrumentError:
        """The error for a reply that makes no sense, after which it resynchronises."""
        self._in_step = False
        return self.error(f"answered {str(reply)[:80]!a} to {self._last_command[:60]!a}")

    @contextmanager
    def binary_reply(self, command: str) -> Iterator[None]:
        """Inside, take the reply with ``read_exactly``. Its terminator, if any, is dropped."""
        self.write(command)
        resource = self._ready()
        self._in_step = self._reply_has_begun = False
        try:
            resource.set_visa_attribute(ResourceAttribute.termchar_enabled, False)
            with resource.ignore_warning(StatusCode.success_max_count_read):
                yield
            resource.set_visa_attribute(ResourceAttribute.termchar_enabled, True)
            if not self._at_end_of_message:
                with self.timeout(_TERMINATOR_TIMEOUT), suppress(VisaError):
                    resource.read_raw()
        except (VisaError, OSError) as error:
            raise self._silent(error) from error
        self._in_step = True

    def read_exactly(self, count: int) -> bytes:
        chunks = []
        while count:
            chunk, status = self._read(min(count, _LARGEST_READ))
            if not chunk:
                raise self.unreadable("a reply that was cut short")
            self._reply_has_begun = True
            self._at_end_of_message = status == StatusCode.success
            chunks.append(chunk)
            count -= len(chunk)
        return b"".join(chunks)

    @contextmanager
    def timeout(self, seconds: float) -> Iterator[None]:
        """One that is longer than usual applies only to the start of a binary reply."""
        before = self._patience
        self._set_patience(seconds)
        try:
            yield
        finally:
            self._set_patience(before)

    def close(self) -> None:
        resource, self._resource, self._in_step = self._resource, None, False
        if resource is not None:
            self._beat()
            with suppress(Exception):  # back ends raise anything once the other end has gone
                resource.close()

    @property
    def _milliseconds(self) -> int:
        return round(1000 * min(self._patience, self._longest_call))

    def _set_patience(self, seconds: float) -> None:
        self._patience = seconds
        if self._resource is not None:
            with suppress(VisaError, OSError):  # the next message finds a dead link
                self._resource.timeout = self._milliseconds

    def _read(self, count: int) -> tuple[bytes, StatusCode]:
        assert self._resource is not None
        tries = 1 if self._reply_has_begun else math.ceil(self._patience / self._longest_call)
        while True:
            self._beat()
            try:
                return self._resource.visalib.read(self._resource.session, count)
            except VisaIOError as error:
                tries -= 1
                if not tries or error.error_code != StatusCode.error_timeout:
                    raise

    def _ready(self) -> "MessageBasedResource":
        if self._resource is None or not self._in_step:
            self._resource = self._reconnect()
            self._in_step = True
        self._beat()
        return self._resource

    def _reconnect(self) -> "MessageBasedResource":
        self.close()
        self._beat()
        try:
            opened = self._manager.open_resource(self._address, open_timeout=self._milliseconds)
            resource = cast("MessageBasedResource", opened)
            resource.visalib.issue_warning_on.discard(StatusCode.success_max_count_read)
            resource.read_termination = "\n"
            resource.timeout = self._milliseconds
        except Exception as error:  # back ends raise anything, even a bare Exception
            cause = " ".join(str(error).split())
            raise self.lost(f"cannot be opened ({cause}); check its power and address") from error
        # A raw socket has no device clear. There the new connection leaves old replies behind.
        if not self._address.upper().endswith("::SOCKET"):
            self._beat()
            with suppress(VisaError, OSError, NotImplementedError):
                resource.clear()
        return resource

    def _silent(self, error: Exception) -> LinkLost:
        return self.lost(
            f"did not respond to {self._last_command[:60]!a} ({error}); check its power and cable"
        )
