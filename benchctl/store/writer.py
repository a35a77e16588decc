"""Records a run as it happens."""

import json
import platform
import re
import struct
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from functools import cache, partial
from importlib import metadata
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from filelock import BaseFileLock, FileLock, Timeout
from numpy.typing import NDArray

from benchctl.analysis.result import Result
from benchctl.errors import BenchFault, Fault, InputError
from benchctl.store.changes import changes
from benchctl.store.contents import Column, Layout
from benchctl.store.journal import NOTES, Journal, read_frames
from benchctl.store.naming import cannot_write, check_destination, journal_path, lock_path, numbered
from benchctl.store.publisher import PUBLISH_ERRORS, Publisher
from benchctl.store.replay import BLOCK_SIZE, Replay
from benchctl.store.unfinished import cannot_resume, is_ahead_of
from benchctl.vocabulary import TERMS

_PACKAGES = ("benchctl", "h5py", "numpy", "scipy", "pyvisa", "pyvisa-py", "pyvisa-sim")


@dataclass(frozen=True)
class RunHeader:
    """``documents`` are texts under names such as ``"recipe/written"``."""

    title: str
    recipe: str
    device_id: str
    device_model: str | None
    simulated: bool
    seed: int
    documents: Mapping[str, str]
    dry_run: bool = False


class Tally(NamedTuple):
    """How many of each have been recorded. Abandoned measurements keep their numbers."""

    measurements: int = 0
    results: int = 0
    criteria: int = 0
    events: int = 0


class MeasurementWriter:
    """Takes the points of one measurement, in the order of its columns. It needs no closing.

    ``last`` is the latest point given to ``add``.
    """

    def __init__(self, journal: Journal, now: Callable[[], float], number: int, width: int) -> None:
        self.number = number
        self.last: tuple[float, ...] | None = None
        self._append = partial(journal.append, number)
        self._now = now
        self._width = width
        self._pack = struct.Struct(f"<{width}dB").pack

    def add(self, *values: float, flag: int = 0) -> None:
        self._append(self._now(), self._pack(*values, flag))
        self.last = values

    def extend(self, *columns: NDArray[Any], flags: NDArray[Any] | None = None) -> None:
        if flags is None:
            flags = np.zeros(len(columns[0]), np.uint8)
        if len(columns) != self._width or any(len(column) != len(flags) for column in columns):
            raise ValueError(f"expected {self._width} columns and their flags, all of one length")
        row = np.dtype("<f8," * self._width + "u1")
        step = BLOCK_SIZE // row.itemsize
        for start in range(0, len(flags), step):
            parts = [column[start : start + step] for column in (*columns, flags)]
            self._append(self._now(), np.rec.fromarrays(parts, dtype=row).tobytes())


class RunWriter:
    """Claims ``path``, and records there a new run or the rest of one that was replayed.

    ``now`` gives bench time in seconds.
    """

    def __init__(self, path: Path, start: RunHeader | Replay, now: Callable[[], float]) -> None:
        self.path = path
        self._now = now
        self._results = self._criteria = self._events = 0
        self._checkpoint: Mapping[str, object] | None = None
        try:
            if isinstance(start, RunHeader):
                check_destination(path)
                self._begin(path.absolute(), start)
            else:
                self._go_on(path.absolute(), start)
        except InputError:
            raise
        except PUBLISH_ERRORS as error:
            cannot = cannot_write if isinstance(start, RunHeader) else cannot_resume
            raise cannot(path, getattr(error, "strerror", None) or str(error)) from error

    @property
    def tally(self) -> Tally:
        return Tally(self._publisher.measurements, self._results, self._criteria, self._events)

    def checkpoint(self, state: Mapping[str, object]) -> None:
        """``state`` is plain JSON, and nothing in it may change afterwards."""
        self._note("checkpoint", changes=changes(self._checkpoint, state))
        self._checkpoint = state

    def resume(self, gap: float) -> None:
        """``gap`` seconds have passed that bench time leaves out."""
        self._note("resume", gap=gap)

    def abandon(self, since: Tally, sparing: int | None) -> None:
        """Sets aside what was recorded after a tally, but for one measurement."""
        numbers = range(since.measurements + 1, self._publisher.measurements + 1)
        abandoned = [number for number in numbers if number != sparing]
        self._note(
            "abandon", measurements=abandoned, results=since.results, criteria=since.criteria
        )
        self._results, self._criteria = since.results, since.criteria

    def reopen(self, replay: Replay, layout: Layout) -> MeasurementWriter:
        record = MeasurementWriter(self._journal, self._now, layout.number, len(layout.columns))
        for block in replay.blocks(layout):
            record.last = block[-1].item()[:-1] if len(block) else record.last
        return record

    def instrument(self, name: str, identity: str, settings: Mapping[str, object]) -> None:
        self._note("instrument", name=name, identity=identity, settings=settings)

    def event(self, kind: str, text: str) -> None:
        self._note("event", kind=kind, text=text)
        self._events += 1

    def result(self, result: Result) -> None:
        result = result.finite()
        self._note("result", **vars(result), condition_units=_units(result.conditions))
        self._results += 1

    def criterion(self, text: str, passed: bool, detail: str) -> None:
        self._note("criterion", text=text, passed=bool(passed), detail=detail)
        self._criteria += 1

    def measurement(
        self,
        kind: str,
        columns: Sequence[str],
        *,
        signal: str,
        axis: str,
        conditions: Mapping[str, float | str],
        settings: Mapping[str, object] = {},
        kept_under: Mapping[str, float | str | None] | None = None,
    ) -> MeasurementWriter:
        if not kind.isidentifier():
            raise ValueError(f"the kind '{kind}' must be made of letters, digits and underscores")
        if len(set(columns)) < len(columns) or not {signal, axis} <= set(columns) <= set(TERMS):
            raise ValueError(
                f"the columns {list(columns)} must be distinct terms of the vocabulary, "
                f"among them '{signal}' and '{axis}'"
            )
        self._publisher.measurements += 1
        number = self._publisher.measurements
        self._note(
            "measurement",
            number=number,
            kind=kind,
            columns=[
                Column(name, TERMS[name].unit, TERMS[name].label)._asdict() for name in columns
            ],
            signal=signal,
            axis=axis,
            conditions=conditions,
            condition_units=_units(conditions),
            settings=settings,
            kept_under=kept_under,
        )
        return MeasurementWriter(self._journal, self._now, number, len(columns))

    def finish(
        self, status: str, reason: str | None = None, twin: Mapping[str, object] | None = None
    ) -> Path:
        """Publishes the finished file and returns where it is: beside ``path`` if that is held.

        The journal stays unless the run is completed, so that it can be resumed.
        """
        try:
            self._publisher.stop()
            with suppress(Fault):  # The file may still fit where the journal can grow no more.
                self._note("end", status=status, reason=reason, twin=twin)
            self._journal.close()
            replay = Replay(self._journal.path)
            if replay.contents.journal_size < self._journal.size:
                raise OSError("the journal is damaged")
            replay.contents.status, replay.contents.reason = status, reason
            self._publisher.publish(replay, verify=True)
        except PUBLISH_ERRORS as error:
            journal = self._journal.path
            advice = f"The data stays in {journal}; keep the two together, and both are read"
            if not journal.exists():
                advice = f"Its journal, {journal}, was removed during the run"
            fault = BenchFault(f"cannot publish {self.path}: {error}. {advice}")
            fault.path = self.path
            raise fault from error
        finally:
            self._journal.close()
            self._unlock()
        if self._publisher.location.name != self.path.name:
            # The file at ``path`` is out of date, and only its journal keeps it reading whole.
            return self.path.with_name(self._publisher.location.name)
        if status == "completed":
            _remove(self._journal.path.unlink)
        return self.path

    def _begin(self, path: Path, header: RunHeader) -> None:
        with ExitStack() as undo:
            for folder in reversed(path.parents):
                if not folder.exists():
                    folder.mkdir(exist_ok=True)
                    undo.callback(_remove, folder.rmdir)
            self._journal = Journal(journal_path(path))
            undo.callback(_remove, self._journal.path.unlink)
            undo.callback(self._journal.close)
            if path.exists():  # Another run finished here since the check.
                raise cannot_write(self.path, "it already exists")
            self._lock = _lock(path)
            undo.callback(self._unlock)
            started = (datetime.now(UTC) - timedelta(seconds=self._now())).isoformat()
            self._note("start", **vars(header), started=started, versions=_versions())
            self._publisher = Publisher(path, self._journal, partial(self.event, "store"))
            self._publisher.publish(Replay(self._journal.path))
            self._publisher.start()
            undo.pop_all()

    def _go_on(self, path: Path, replay: Replay) -> None:
        with ExitStack() as undo:
            try:
                self._lock = _lock(path)
            except Timeout:
                raise cannot_resume(self.path, "it is still running; stop it first") from None
            undo.callback(self._unlock)
            size = replay.contents.journal_size
            if not replay.path.exists() or any(read_frames(replay.path, size)):
                raise cannot_resume(self.path, "another process has resumed it meanwhile")
            if is_ahead_of(replay, path):
                names = numbered(path.with_stem(f"{path.stem}-before-resume"))
                path.rename(next(name for name in names if not name.exists()))
            self._journal = Journal(replay.path, size)
            undo.callback(self._journal.close)
            contents = replay.contents
            self._results, self._criteria = len(contents.results), len(contents.criteria)
            self._events = len(contents.events)
            self._publisher = Publisher(path, self._journal, partial(self.event, "store"))
            self._publisher.measurements = max((own.number for own in replay.layouts), default=0)
            if not path.exists():
                self._publisher.publish(replay)
            self._publisher.start()
            undo.pop_all()

    def _unlock(self) -> None:
        self._lock.release()
        _remove(Path(self._lock.lock_file).unlink)

    def _note(self, note: str, /, **fields: object) -> None:
        text = _ENCODER.encode({"note": note, **fields})
        self._journal.append(NOTES, self._now(), text.encode())


def _lock(path: Path) -> BaseFileLock:
    lock = FileLock(lock_path(path), timeout=1, thread_local=False)
    lock.acquire()
    return lock


def _remove(action: Callable[[], None]) -> None:
    with suppress(OSError):
        action()


def _plain(value: object) -> object:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, Mapping):
        return dict(value)
    raise TypeError(f"{value!r} cannot be stored as JSON")


_ENCODER = json.JSONEncoder(default=_plain, separators=(",", ":"), check_circular=False)


def _units(conditions: Iterable[str]) -> dict[str, str]:
    return {name: TERMS[name].unit for name in conditions if name in TERMS}


@cache
def _versions() -> dict[str, str]:
    versions = {"python": platform.python_version()}
    for package in _PACKAGES:
        with suppress(metadata.PackageNotFoundError):
            versions[package] = _version(metadata.distribution(package))
    return versions


def _version(package: metadata.Distribution) -> str:
    """``package.version`` parses all of the metadata, and SciPy's holds pages of licences."""
    stated = re.search(r"^Version: *(\S+)", package.read_text("METADATA") or "", re.MULTILINE)
    return stated[1] if stated else package.version
