"""Whatever reaches a run from outside passes a tape: replies, the time, the operator, a signal.

Time moves only at events, so a replay takes each decision at the very time that the run took it.
"""

import threading
from abc import abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from benchctl.bench.description import InstrumentEntry
from benchctl.bench.links.needs import LinkNeeds
from benchctl.bench.links.transcript import Kind, TranscriptWriter
from benchctl.bench.links.wire import Manager, Switchboard, Until, Wire, twin_behind, wire_to
from benchctl.bench.operator import Operator, Prompt
from benchctl.clock import Clock, StopRequest, TimeSource
from benchctl.errors import Fault

_MOST_LAG = 2e-3  # seconds by which the time may be behind, before a tick brings it up to date


@dataclass
class Track:
    """One thread's time, and how often that thread has looked at the clock since its last event."""

    name: str
    time: float = 0.0
    looks: int = 0


class Tape(Switchboard, StopRequest):
    """It is its ``clock``'s source of time and of requests to stop."""

    def __init__(self) -> None:
        self.clock = Clock(self, self)
        self._main = threading.current_thread()
        self._tracks = {"": Track("")}

    @abstractmethod
    def now(self) -> float: ...

    @abstractmethod
    def advance(self, seconds: float) -> None: ...

    @abstractmethod
    def witness(self, harm: list[str]) -> list[str]:
        """The harm that a twin reports, or reported at this point."""

    def _add_bus(self, bus: str) -> None:
        self._tracks.setdefault(bus, Track(bus))

    def _track(self) -> Track | None:
        """The way down gives each bus a thread. Any other thread only shows progress."""
        thread = threading.current_thread()
        return self._tracks.get("" if thread is self._main else thread.name)


class Recorder(Tape):
    def __init__(
        self, writer: TranscriptWriter, manager: Manager, source: TimeSource, stop: StopRequest
    ) -> None:
        super().__init__()
        self.twin = twin_behind(manager)
        self._writer = writer
        self._manager = manager
        self._source = source
        self._stop = stop

    def wire(self, name: str, entry: InstrumentEntry) -> Wire:
        wire = wire_to(name, entry, self._manager)
        self._add_bus(wire.bus)
        return _RecordedWire(name, wire, self)

    def now(self) -> float:
        if (track := self._track()) is None:
            return self._source.now()
        track.looks += 1
        if self._source.now() - track.time > _MOST_LAG:
            self.note("tick", number=track.looks)
        return track.time

    def advance(self, seconds: float) -> None:
        self._source.advance(seconds)
        self.note("wake")

    def honour(self) -> None:
        if track := self._track():
            track.looks += 1
            if reason := self._stop.reason:
                self.note("stop", data=reason, number=track.looks)
                self._stop.honour()

    def witness(self, harm: list[str]) -> list[str]:
        if harm:
            self.note("harm", data="\n".join(harm))
        return harm

    def note(self, kind: Kind, **fields: Any) -> None:
        track = self._track() or self._tracks[""]
        track.time, track.looks = self._source.now(), 0
        given = {key: own for key, own in {**fields, "thread": track.name}.items() if own}
        self._writer.add({"time": track.time, "kind": kind, **given})

    @contextmanager
    def noting(self, kind: Kind, **fields: Any) -> Iterator[dict[str, Any]]:
        """Notes it once it has ended, with what was added to the fields, or with its failure."""
        try:
            yield fields
        except (OSError, Fault) as error:
            fields |= {
                "error": str(error) or "failed",
                "timed_out": isinstance(error, TimeoutError),
            }
            raise
        finally:
            self.note(kind, **fields)


@dataclass(frozen=True)
class RecordedOperator:
    operator: Operator
    recorder: Recorder

    def ask(self, prompt: Prompt) -> None:
        with self.recorder.noting("answer"):
            self.operator.ask(prompt)


class _RecordedWire(Wire):
    def __init__(self, name: str, wire: Wire, recorder: Recorder) -> None:
        self.bus = wire.bus
        self._name = name
        self._wire = wire
        self._noting = recorder.noting

    def open(self, needs: LinkNeeds, timeout: float) -> None:
        with self._noting("open", instrument=self._name):
            self._wire.open(needs, timeout)
        self.largest_piece = self._wire.largest_piece

    def close(self) -> None:
        self._wire.close()

    def set_timeout(self, seconds: float) -> None:
        self._wire.set_timeout(seconds)

    def write(self, data: bytes) -> None:
        with self._noting("write", instrument=self._name, data=data.decode("latin-1")):
            self._wire.write(data)

    def read(self, count: int, until: Until) -> tuple[bytes, bool]:
        with self._noting("read", instrument=self._name) as fields:
            data, ended = self._wire.read(count, until)
            fields |= {"data": data.decode("latin-1"), "more": not ended}
        return data, ended

    def serial_poll(self) -> int:
        with self._noting("poll", instrument=self._name) as fields:
            fields["number"] = status = self._wire.serial_poll()
        return status

    def clear(self) -> None:
        with self._noting("clear", instrument=self._name):
            self._wire.clear()
