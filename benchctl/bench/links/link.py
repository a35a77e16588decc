"""The connection to one instrument."""

import math
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace

from pyvisa import ResourceManager

from benchctl.bench.description import BenchDescription, InstrumentEntry
from benchctl.bench.links.needs import TERMINATORS, LinkNeeds
from benchctl.bench.links.prologix import Adapters
from benchctl.bench.links.wire import Manager, Until, gpib_board, is_stream, twin_behind, wire_to
from benchctl.clock import Clock
from benchctl.errors import InstrumentError, LinkLost, UnsafeBench

# No call blocks for longer, so that a guardian can tell a time-out from a hang.
TIMEOUT = 5.0
TWIN_LIBRARY = "@benchctl"
_GPIB_TIMEOUT = 3.0  # a GPIB board rounds up, and its next step is 10 s
_TERMINATOR_TIMEOUT = 0.2
_PADDING = " \t\r\n\0"
_LIBRARIES = {None: "", "vendor": "@ivi", "pyvisa-py": "@py"}


def visa_library(description: BenchDescription) -> str:
    """As pyvisa names it. No bench file can turn a twin into the real thing."""
    if description.served:
        return "@py"
    if (chosen := os.environ.get("PYVISA_LIBRARY", "")).endswith(TWIN_LIBRARY):
        return chosen
    return _LIBRARIES.get(description.visa, f"{description.visa}@ivi")


def open_manager(description: BenchDescription) -> Manager:
    try:
        manager = ResourceManager(visa_library(description))
    except (ValueError, OSError) as error:
        raise UnsafeBench(
            f"no instrument can be reached: VISA does not load ({' '.join(str(error).split())}); "
            "install your GPIB or instrument maker's VISA, for as many bits as this Python has, "
            "or write 'visa: pyvisa-py' in the bench file"
        ) from error
    if description.adapters and not twin_behind(manager):
        return Adapters(description.adapters, manager)
    return manager


class Link:
    """After any failure the link resynchronises first, so a late reply answers nothing.

    ``beat`` is called before anything that may block. Links of one ``bus`` cannot talk at once.
    """

    def __init__(
        self,
        name: str,
        entry: InstrumentEntry,
        manager: Manager,
        beat: Callable[[], None] = lambda: None,
    ) -> None:
        self.name = name
        self.loss: LinkLost | None = None  # the latest, even if a second attempt got past it
        self.last_reply: str | None = None
        self.may_clear = not is_stream(entry.address)  # there, reconnecting drops old replies
        self._wire = wire_to(name, entry, manager)
        self.bus = self._wire.bus
        self._entry = entry
        self._beat = beat
        self._longest_call = _GPIB_TIMEOUT if gpib_board(entry.address) else TIMEOUT
        self._patience, self._tries = self._longest_call, 1
        self._is_open = self._in_step = False
        self._last_command = ""
        self._reply_has_begun = self._reply_has_ended = False
        self._needs = _as_configured(LinkNeeds(), entry)
        self._clock: Clock | None = None
        self._quiet_since = -math.inf

    def adapt(self, needs: LinkNeeds, clock: Clock) -> None:
        """Call it before the first message."""
        self._needs = _as_configured(needs, self._entry)
        self._clock = clock if needs.pause else None

    def error(self, what: str) -> InstrumentError:
        return InstrumentError(f"{self.name} ({self._entry.address}) {what}")

    def unsigned(self, error: InstrumentError) -> str:
        """One of its errors, without its name and address."""
        return str(error).removeprefix(str(self.error("")))

    def lost(self, what: str) -> LinkLost:
        self._in_step = False
        self.loss = LinkLost(*self.error(what).args)
        return self.loss

    def write(self, command: str, payload: bytes = b"") -> None:
        self._get_ready()
        self._last_command = command
        self._reply_has_begun = self._reply_has_ended = False
        if clock := self._clock:
            with clock.undisturbed():  # periodic work could talk to this very instrument
                clock.sleep(self._quiet_since + self._needs.pause - clock.now())
        try:
            self._wire.write(command.encode("ascii") + payload + self._needs.terminator.encode())
        except OSError as error:
            raise self._silent(error) from error
        if clock:
            self._quiet_since = clock.now()

    def query(self, command: str, until: Until = "line") -> str:
        self.write(command)
        try:
            self.last_reply = reply = self._read_rest(until).decode("latin-1").strip(_PADDING)
        except OSError as error:
            raise self._silent(error) from error
        return reply

    def query_lines(self, command: str) -> list[str]:
        """A reply of several lines, which only the bus's end-of-message signal closes."""
        return [line.strip(_PADDING) for line in self.query(command, "message").splitlines()]

    def serial_poll(self) -> int:
        self._get_ready()
        try:
            return self._wire.serial_poll()
        except OSError as error:
            raise self._silent(error) from error

    def unreadable(self, reply: object) -> InstrumentError:
        """The error for a reply that makes no sense, after which it resynchronises."""
        self._in_step = False
        return self.error(f"answered {str(reply)[:80]!a} to {self._last_command[:60]!a}")

    def number_in(self, field: str) -> float:
        """Of a reply. Python alone would also take ``nan``, ``inf`` and ``1_0`` for numbers."""
        try:
            value = float(field)
        except ValueError:
            value = math.nan
        if not math.isfinite(value) or "_" in field:
            raise self.unreadable(field)
        return value

    @contextmanager
    def binary_reply(self, command: str) -> Iterator[None]:
        """Inside, take the reply with ``read_exactly``. Its terminator, if any, is dropped."""
        self.write(command)
        self._in_step = False
        try:
            yield
        except OSError as error:
            raise self._silent(error) from error
        if not self._reply_has_ended:
            with self.timeout(_TERMINATOR_TIMEOUT), suppress(OSError):
                self._read_rest("line")
        self._in_step = True

    def read_exactly(self, count: int) -> bytes:
        pieces = []
        while count:
            if not (piece := self._read(min(count, self._wire.largest_piece), "count")):
                raise self.unreadable("a reply that was cut short")
            pieces.append(piece)
            count -= len(piece)
        return b"".join(pieces)

    @contextmanager
    def timeout(self, seconds: float) -> Iterator[None]:
        """How long a reply may take to begin. Its transfer takes as long as its size needs."""
        before = self._patience
        self._set_patience(seconds)
        try:
            yield
        finally:
            self._set_patience(before)

    def close(self) -> None:
        was_open, self._is_open, self._in_step = self._is_open, False, False
        if was_open:
            self._beat()
            self._wire.close()

    def _set_patience(self, seconds: float) -> None:
        self._patience, self._tries = seconds, math.ceil(seconds / self._longest_call)
        if self._is_open:
            self._wire.set_timeout(min(seconds, self._longest_call))

    def _read_rest(self, until: Until) -> bytes:
        reply = self._read(self._wire.largest_piece, until)
        while not self._reply_has_ended:
            reply += self._read(self._wire.largest_piece, until)
        return reply

    def _read(self, count: int, until: Until) -> bytes:
        tries = 1 if self._reply_has_begun else self._tries
        # A read that times out loses what it has got, so a long wait is for the first byte alone.
        count = 1 if tries > 1 else count
        while True:
            self._beat()
            try:
                piece, self._reply_has_ended = self._wire.read(count, until)
                break
            except TimeoutError:
                if not (tries := tries - 1):
                    raise
        self._reply_has_begun = True
        if self._clock:
            self._quiet_since = self._clock.now()
        return piece

    def _get_ready(self) -> None:
        if not self._in_step:
            self._reconnect()
        self._beat()

    def _reconnect(self) -> None:
        self.close()
        self._beat()
        try:
            self._wire.open(self._needs, min(self._patience, self._longest_call))
        except OSError as error:
            raise self.lost(f"cannot be opened ({error}); {_remedy(str(error))}") from error
        self._is_open = self._in_step = True
        if self.may_clear and self._needs.clear_on_open:
            self._beat()
            with suppress(OSError):
                self._wire.clear()

    def _silent(self, error: OSError) -> LinkLost:
        return self.lost(
            f"did not respond to {self._last_command[:60]!a} ({error}); check its power and cable"
        )


def _as_configured(needs: LinkNeeds, entry: InstrumentEntry) -> LinkNeeds:
    if entry.terminator:
        needs = replace(needs, terminator=TERMINATORS[entry.terminator])
    if entry.serial:
        given = entry.serial.model_dump(exclude_unset=True)
        needs = replace(needs, serial=needs.serial.model_copy(update=given))
    return needs


def _remedy(cause: str) -> str:
    """An adapter names itself, and pyvisa-py the package that it lacks."""
    if cause.startswith("its adapter"):
        return "check the adapter's power and address, and close any other program that uses it"
    if "linux-gpib" in cause or "gpib-ctypes" in cause.replace("_", "-"):
        return (
            "pyvisa-py has no GPIB support here: install the GPIB card's VISA and write "
            "'visa: vendor' in the bench file, or list a Prologix adapter under 'adapters'"
        )
    for package in ("pyusb", "pyserial"):
        if f"install {package}" in cause.lower():
            return f"run `pip install {package}`, or write 'visa: vendor' in the bench file"
    return "check its power and address"
