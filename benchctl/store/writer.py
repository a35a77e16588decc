"""Records a run as it happens."""

import json
import math
import platform
import struct
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from functools import cache, partial
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np
from filelock import FileLock
from numpy.typing import NDArray

from benchctl.analysis.result import Result
from benchctl.errors import Fault, InputError
from benchctl.store.contents import Column
from benchctl.store.journal import NOTES, Journal
from benchctl.store.naming import cannot_write, check_destination, journal_path, lock_path
from benchctl.store.publisher import PUBLISH_ERRORS, Publisher
from benchctl.store.replay import BLOCK_SIZE, Replay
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


class MeasurementWriter:
    """Takes the points of one measurement, in the order of its columns. It needs no closing."""

    def __init__(self, journal: Journal, now: Callable[[], float], number: int, width: int) -> None:
        self._append = partial(journal.append, number)
        self._now = now
        self._width = width
        self._pack = struct.Struct(f"<{width}dB").pack

    def add(self, *values: float, flag: int = 0) -> None:
        self._append(self._now(), self._pack(*values, flag))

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
    """Claims ``path`` and records a run there. ``now`` gives bench time in seconds."""

    def __init__(self, path: Path, header: RunHeader, now: Callable[[], float]) -> None:
        check_destination(path)
        self.path = path
        self._now = now
        try:
            self._begin(path.absolute(), header)
        except InputError:
            raise
        except PUBLISH_ERRORS as error:
            raise cannot_write(path, getattr(error, "strerror", None) or str(error)) from error

    def instrument(self, name: str, identity: str, settings: Mapping[str, object]) -> None:
        self._note("instrument", name=name, identity=identity, settings=settings)

    def event(self, kind: str, text: str) -> None:
        self._note("event", kind=kind, text=text)

    def result(self, result: Result) -> None:
        if result.value is not None and not math.isfinite(result.value):
            result = replace(result, value=None, reason=result.reason or "not a finite number")
        if result.stderr is not None and not math.isfinite(result.stderr):
            result = replace(result, stderr=None)
        self._note("result", **vars(result), condition_units=_units(result.conditions))

    def criterion(self, text: str, passed: bool, detail: str) -> None:
        self._note("criterion", text=text, passed=bool(passed), detail=detail)

    def measurement(
        self,
        kind: str,
        columns: Sequence[str],
        *,
        signal: str,
        axis: str,
        conditions: Mapping[str, float | str],
        settings: Mapping[str, object] = {},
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
        )
        return MeasurementWriter(self._journal, self._now, number, len(columns))

    def finish(self, status: str, reason: str | None = None) -> Path:
        """Publishes the finished file and returns where it is: beside ``path`` if that is held."""
        try:
            self._publisher.stop()
            with suppress(Fault):  # The file may still fit where the journal can grow no more.
                self._note("end", status=status, reason=reason)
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
            fault = Fault(f"cannot publish {self.path}: {error}. {advice}")
            fault.path = self.path
            raise fault from error
        finally:
            self._journal.close()
            self._unlock()
        if self._publisher.location.name != self.path.name:
            # The file at ``path`` is out of date, and only its journal keeps it reading whole.
            return self.path.with_name(self._publisher.location.name)
        with suppress(OSError):
            self._journal.path.unlink()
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
            self._lock = FileLock(lock_path(path), timeout=1, thread_local=False)
            undo.callback(self._unlock)
            self._lock.acquire()
            started = datetime.now(UTC).isoformat()
            self._note("start", **vars(header), started=started, versions=_versions())
            self._publisher = Publisher(path, self._journal, partial(self.event, "store"))
            self._publisher.start()
            undo.pop_all()

    def _unlock(self) -> None:
        self._lock.release()
        _remove(Path(self._lock.lock_file).unlink)

    def _note(self, note: str, /, **fields: object) -> None:
        text = json.dumps({"note": note, **fields}, default=_plain)
        self._journal.append(NOTES, self._now(), text.encode())


def _remove(action: Callable[[], None]) -> None:
    with suppress(OSError):
        action()


def _plain(value: object) -> object:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, Mapping):
        return dict(value)
    raise TypeError(f"{value!r} cannot be stored as JSON")


def _units(conditions: Iterable[str]) -> dict[str, str]:
    return {name: TERMS[name].unit for name in conditions if name in TERMS}


@cache
def _versions() -> dict[str, str]:
    versions = {"python": platform.python_version()}
    for package in _PACKAGES:
        with suppress(metadata.PackageNotFoundError):
            versions[package] = metadata.version(package)
    return versions
