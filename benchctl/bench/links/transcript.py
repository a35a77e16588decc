"""The transcript file: lines of JSON, each flushed as it happens. docs/transcripts.md has more."""

import base64
import json
import os
import threading
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any, Literal

from pydantic import TypeAdapter

from benchctl.bench.description import BenchDescription
from benchctl.bench.links.link import TWIN_LIBRARY, visa_library
from benchctl.errors import Fault, InputError, Place, Problem

FORMAT, FORMAT_VERSION = "benchctl-transcript", 1
JOURNAL = "journal"  # the document from which a resumed run went on

Command = Literal["run", "resume", "doctor"]
Traffic = Literal["open", "write", "read", "poll", "clear"]
Kind = Literal[Traffic, "wake", "tick", "answer", "stop", "harm", "end"]


@dataclass(frozen=True)
class Heading:
    """``on_twin``: the twin was in the same process, as in a ``dry_run``, and not served."""

    command: Command
    name: str
    documents: dict[str, str]
    dry_run: bool
    on_twin: bool
    simulated: bool
    benchctl: str = field(default_factory=lambda: version("benchctl"))
    started: str = field(default_factory=lambda: datetime.now(UTC).isoformat())


@dataclass(slots=True)
class Event:
    """``data`` is bytes as Latin-1. ``thread`` is the bus that it served, if not the main one."""

    time: float
    kind: Kind
    instrument: str = ""
    data: str = ""
    number: int = 0
    more: bool = False
    error: str = ""
    timed_out: bool = False
    thread: str = ""
    line: int = 0


@dataclass(frozen=True)
class Part:
    """All of one opening of the bench. ``end`` is None if the process died first."""

    heading: Heading
    events: list[Event]
    end: Event | None


class TranscriptWriter:
    """A full disk must not keep a source from being switched off, so ``add`` never fails."""

    def __init__(self, path: Path) -> None:
        self.failure: OSError | None = None
        self.latest = 0.0
        self._file = path.open("ab")
        self._lock = threading.Lock()

    def add(self, fields: dict[str, Any]) -> None:
        with self._lock:
            self.latest = fields.get("time", self.latest)
            if self.failure is None:
                try:
                    self._file.write(json.dumps(fields, separators=(",", ":")).encode() + b"\n")
                    self._file.flush()
                except OSError as error:
                    self.failure = error

    def close(self) -> None:
        with suppress(OSError), self._file:
            os.fsync(self._file.fileno())


def heading_for(
    command: Command, name: str, documents: dict[str, str], bench: BenchDescription, dry_run: bool
) -> Heading:
    on_twin = dry_run or visa_library(bench).endswith(TWIN_LIBRARY)
    return Heading(command, name, documents, dry_run, on_twin, on_twin or bench.served is not None)


def packed(data: bytes) -> str:
    return base64.b64encode(zlib.compress(data)).decode()


def unpacked(text: str) -> bytes:
    try:
        return zlib.decompress(base64.b64decode(text))
    except (ValueError, zlib.error):
        raise InputError("the transcript's journal is damaged; use it as it was written") from None


def check_transcript_path(path: Path) -> None:
    if os.path.lexists(path):
        raise _cannot_write(path, "it already exists, and is never overwritten")
    if not os.path.isdir(path.parent):  # noqa: PTH112 - Path.is_dir raises where access is denied
        raise _cannot_write(path, f"there is no folder {path.parent}")


@contextmanager
def writing(
    path: Path, heading: Heading, warn: Callable[[str], None]
) -> Iterator[TranscriptWriter]:
    """Adds a part to the file, and closes it with how the block ended."""
    try:
        writer = TranscriptWriter(path)
    except OSError as error:
        raise _cannot_write(path, error.strerror or str(error)) from None
    ending: BaseException | None = None
    try:
        writer.add({"format": FORMAT, "format_version": FORMAT_VERSION, **vars(heading)})
        if writer.failure:
            raise _cannot_write(path, str(writer.failure))
        yield writer
    except BaseException as error:
        ending = error
        raise
    finally:
        outcome = {"number": exit_code(ending), "error": str(ending or "")}
        writer.add({"time": writer.latest, "kind": "end", **outcome})
        writer.close()
        if writer.failure:
            warn(f"The transcript {path} breaks off: {writer.failure}")


def exit_code(ending: BaseException | None) -> int:
    return 0 if ending is None else getattr(ending, "exit_code", Fault.exit_code)


def read_transcript(path: Path) -> list[Part]:
    """A last line that a crash has torn is left out."""
    try:
        lines = path.read_bytes().removeprefix(b"\xef\xbb\xbf").splitlines()
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}") from None
    headings, events = TypeAdapter(Heading), TypeAdapter(Event)
    parts: list[tuple[Heading, list[Event]]] = []
    for number, line in enumerate(lines, 1):
        place = Place(str(path), number)
        try:
            if not line.strip():
                continue
            fields = json.loads(line)
            if isinstance(fields, dict) and fields.get("format") == FORMAT:
                _check_version(fields.get("format_version"), place)
                parts.append((headings.validate_python(fields), []))
            else:
                event = events.validate_python(fields)
                event.data.encode("utf-8" if event.kind in ("stop", "harm") else "latin-1")
                event.line = number
                parts[-1][1].append(event)
        except (ValueError, IndexError, RecursionError):
            if not parts:
                break
            if number < len(lines):
                message = "this line is damaged; use the file just as it was written"
                raise InputError(Problem(place, message)) from None
    if not parts:
        raise InputError(f"{path} is not a transcript, as `benchctl run --transcript` writes one")
    return [
        Part(heading, own[:-1], own[-1])
        if own and own[-1].kind == "end"
        else Part(heading, own, None)
        for heading, own in parts
    ]


def _check_version(written: object, place: Place) -> None:
    if written != FORMAT_VERSION:
        message = f"its format is version {written!a}, and not {FORMAT_VERSION}; update benchctl"
        raise InputError(Problem(place, message))


def _cannot_write(path: Path, cause: str) -> InputError:
    return InputError(f"cannot write the transcript to {path}: {cause}; choose another name")
