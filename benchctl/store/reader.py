"""Opens a stored run, finished or not."""

import os
from collections.abc import Callable
from contextlib import suppress
from datetime import timedelta
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from filelock import FileLock
from numpy.typing import NDArray

from benchctl.analysis.result import Result
from benchctl.errors import InputError
from benchctl.store import hdf5_reading
from benchctl.store.contents import Contents, Criterion, Findings, Layout, Origin
from benchctl.store.hdf5_format import results_table
from benchctl.store.naming import journal_path, lock_path
from benchctl.store.replay import Replay
from benchctl.store.soundness import check_contents, check_layout

if TYPE_CHECKING:
    import pandas as pd

_RESULT_COLUMNS = ("name", "value", "unit", "stderr", "method", "reason")


class Measurement:
    """One curve or log. ``signal`` and ``axis`` name the columns to plot."""

    def __init__(self, layout: Layout, load: Callable[[], NDArray[np.void]]) -> None:
        self.name = layout.name
        self.kind = layout.kind
        self.signal = layout.signal
        self.axis = layout.axis
        self.conditions = layout.conditions
        self.settings = layout.settings
        self.started = layout.started
        self.units = {column.name: column.unit for column in layout.columns}
        self._load = load

    def to_numpy(self) -> NDArray[np.void]:
        """The points as a structured array, read afresh."""
        return self._load()

    @cached_property
    def data(self) -> "pd.DataFrame":
        """The points, one to a row, with their ``flag``."""
        return _frame(self.to_numpy())

    def __repr__(self) -> str:
        return f"<Measurement {self.name} {self.conditions}>"


class Run:
    """A run as it stood when it was opened. It keeps no file open."""

    def __init__(self, path: Path, contents: Contents, replay: Replay | None) -> None:
        self.path = path
        self.status = contents.status
        self.reason = contents.reason
        self.simulated = contents.simulated
        self.started = contents.started
        self.duration = contents.duration
        self.title = contents.title
        self.recipe = contents.recipe
        self.device_id = contents.device_id
        self.device_model = contents.device_model
        self.seed = contents.seed
        self.passed = all(criterion.passed for criterion in contents.criteria)
        self.instruments = contents.instruments
        self.documents = contents.documents
        self.versions = contents.versions
        self._file = path.absolute()
        self._contents = contents
        self._replay = replay

    @cached_property
    def results(self) -> "pd.DataFrame":
        """One row for each result, in the order measured, with a column for each condition."""
        return _results_frame(self._contents.results)

    @cached_property
    def abandoned_results(self) -> "pd.DataFrame":
        """Those of steps that were cut short and then repeated."""
        return _results_frame(self._contents.abandoned_results)

    @cached_property
    def criteria(self) -> "pd.DataFrame":
        return _frame(self._contents.criteria, columns=Criterion._fields).astype({"passed": bool})

    @cached_property
    def events(self) -> "pd.DataFrame":
        """The log. ``time`` is bench time in seconds."""
        rows = [
            (time, kind, text, self.started + timedelta(seconds=time + gaps))
            for time, kind, text, gaps in self._contents.events
        ]
        return _frame(rows, columns=["time", "kind", "text", "utc"])

    @cached_property
    def measurements(self) -> list[Measurement]:
        """In the order begun."""
        return self._measurements(abandoned=False)

    @cached_property
    def abandoned(self) -> list[Measurement]:
        """The measurements of steps that were cut short and then repeated."""
        return self._measurements(abandoned=True)

    def _measurements(self, abandoned: bool) -> list[Measurement]:
        if self._replay:
            layouts = self._replay.layouts
        else:
            with hdf5_reading.opened(self._file) as file:
                for layout in (layouts := hdf5_reading.read_layouts(file)):
                    check_layout(layout)
        chosen = (layout for layout in layouts if layout.abandoned == abandoned)
        return [Measurement(layout, partial(self._points, layout)) for layout in chosen]

    def to_dict(self) -> dict[str, Any]:
        """The object that ``benchctl show --json`` prints."""
        return {
            "status": self.status,
            **({"reason": self.reason} if self.reason else {}),
            "simulated": self.simulated,
            "duration": self.duration,
            "results": [result.to_dict() for result in self._contents.results],
            "criteria": [criterion._asdict() for criterion in self._contents.criteria],
        }

    def _points(self, layout: Layout) -> NDArray[np.void]:
        if self._replay:
            with suppress(FileNotFoundError):  # The run has finished since it was opened.
                return self._replay.points(layout)
        with hdf5_reading.opened(self._file) as file:
            if file.attrs["started"] != self.started.isoformat():
                raise InputError(f"{self.path} now holds another run; open it again")
            return hdf5_reading.read_points(file, layout)

    def __repr__(self) -> str:
        return f"<Run {self.path}: {self.status}{', simulated' if self.simulated else ''}>"


def open_run(path: str | os.PathLike[str]) -> Run:
    """Reads a run file, and the journal beside it if there is one. Alters neither."""
    path = Path(path)
    # In this order, a run that finishes meanwhile is never taken for a dead one.
    alive = is_alive(path)
    replay = None
    try:
        with hdf5_reading.opened(path) as file:
            check_contents(contents := hdf5_reading.read_contents(file))
    except InputError:
        if not (replay := _replay(path, is_alone=not os.path.lexists(path))):
            raise
    else:
        replay = _replay(path)
        if replay and not _continues(replay.contents, contents):
            replay = None
    if replay:
        contents = replay.contents
    if contents.status == "running" and not alive:
        contents.status = "interrupted"
        contents.reason = "its process ended without finishing the run"
        if not replay:
            contents.reason = "this is a snapshot of an unfinished run, without its journal"
    return Run(path, contents, replay)


def read_findings(path: Path) -> Findings:
    """Several times faster than ``open_run``, where the file alone tells all."""
    if not journal_path(path).exists():
        with hdf5_reading.opened(path) as file:
            if (findings := hdf5_reading.read_findings(file)).origin.status != "running":
                return findings
    contents = open_run(path)._contents
    origin = Origin(
        contents.device_id, contents.recipe, contents.started, contents.status, contents.simulated
    )
    return Findings(origin, results_table(contents.results))


def _replay(path: Path, is_alone: bool = False) -> Replay | None:
    """What is wrong with a journal is told only if no run file can speak for it."""
    try:
        return Replay(journal_path(path.absolute())).checked()
    except (OSError, ValueError):
        return None
    except InputError:
        if is_alone:
            raise
        return None


def _continues(journal: Contents, published: Contents) -> bool:
    """False for another run's journal, or one that damage has left with less than the file."""
    if journal.started != published.started:
        return False
    if published.status == "running":
        return journal.journal_size >= published.journal_size
    return journal.journal_size > published.journal_size


def is_alive(path: Path) -> bool:
    try:
        if not path.name or not lock_path(path).exists():
            return False
    except OSError:
        return False
    try:
        # The wait outlasts another reader's look at the same lock.
        with FileLock(lock_path(path), timeout=0.05):
            return False
    except OSError:  # Held; or not ours to try, and then the stored status stands.
        return True


def _results_frame(results: list[Result]) -> "pd.DataFrame":
    conditions = list(dict.fromkeys(name for result in results for name in result.conditions))
    rows = [{**result.conditions, **vars(result)} for result in results]
    frame = _frame(rows, columns=[*_RESULT_COLUMNS, *conditions])
    return frame.astype({"value": float, "stderr": float})


def _frame(rows: Any, columns: Any = None) -> "pd.DataFrame":
    import pandas as pd

    return pd.DataFrame(rows, columns=columns)
