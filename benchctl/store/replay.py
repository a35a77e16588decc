"""Rebuilds a run from its journal, in memory that does not grow with the number of points."""

import json
from collections.abc import Iterator
from dataclasses import dataclass, fields
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from benchctl.analysis.result import Result
from benchctl.errors import InputError, blaming
from benchctl.store.changes import changed
from benchctl.store.contents import Column, Contents, Criterion, Event, Layout
from benchctl.store.journal import NOTES, read_frames
from benchctl.store.soundness import check_contents, check_layout

BLOCK_SIZE = 1 << 20
_CHECKPOINT = b'{"note":"checkpoint"'


@dataclass
class _Extent:
    """The part of the journal in which one measurement's rows lie, and their size in bytes."""

    start: int
    stop: int
    size: int = 0


class Replay:
    """The journal up to its first damaged frame. Notes of unknown kinds are passed over.

    So are checkpoints, which are many, unless they are asked for.
    """

    contents: Contents

    def __init__(self, path: Path, stop: int | None = None, checkpoints: bool = False) -> None:
        self.path = path
        self.checkpoint: dict[str, Any] | None = None
        self.gaps = 0.0
        self.layouts: list[Layout] = []
        self._extents: dict[int, _Extent] = {}
        last_time, end = 0.0, 0
        with blaming(self.path):
            for stream, time, payload, end in read_frames(path, stop=stop):
                last_time = time
                if stream == NOTES:
                    if checkpoints or not payload.startswith(_CHECKPOINT):
                        self._apply(json.loads(payload), time, end)
                elif extent := self._extents.get(stream):
                    extent.stop = end
                    extent.size += len(payload)
            if not end:
                raise InputError(f"{path} holds no readable record of a run")
            self.contents.duration, self.contents.journal_size = last_time, end

    def checked(self) -> Self:
        """For a journal that this process did not write: checksums say nothing of the sense."""
        with blaming(self.path):
            check_contents(self.contents)
            self.utc(self.contents.duration)
            if list(self._extents) != [layout.number for layout in self.layouts]:
                raise ValueError("two measurements share a number")
            for layout in self.layouts:
                check_layout(layout)
                if self._extents[layout.number].size % layout.row.itemsize:
                    raise ValueError(f"{layout.name} holds part of a row")
        return self

    def utc(self, time: float) -> datetime:
        """Of a bench time in the latest sitting."""
        return self.contents.started + timedelta(seconds=time + self.gaps)

    def points(self, layout: Layout) -> NDArray[np.void]:
        return np.concatenate(list(self.blocks(layout)))

    def length(self, layout: Layout) -> int:
        return self._extents[layout.number].size // layout.row.itemsize

    def blocks(self, layout: Layout) -> Iterator[NDArray[np.void]]:
        """A measurement's rows, about a megabyte at a time."""
        extent, block = self._extents[layout.number], bytearray()
        for stream, _, payload, _ in read_frames(self.path, extent.start, extent.stop):
            if stream == layout.number:
                block += payload
                if len(block) >= BLOCK_SIZE:
                    yield np.frombuffer(block, layout.row)
                    block = bytearray()
        yield np.frombuffer(block, layout.row)

    def _apply(self, note: dict[str, Any], time: float, end: int) -> None:
        match note["note"]:
            case "start":
                started = datetime.fromisoformat(note["started"])
                self.contents = _build(Contents, note, started=started)
            case "instrument":
                described = {"identity": note["identity"], "settings": note["settings"]}
                self.contents.instruments[note["name"]] = described
            case "measurement":
                columns = [Column(**column) for column in note["columns"]]
                self.layouts.append(_build(Layout, note, columns=columns, started=self.utc(time)))
                self._extents[note["number"]] = _Extent(end, end)
                self.contents.condition_units.update(note["condition_units"])
            case "result":
                self.contents.results.append(_build(Result, note))
                self.contents.condition_units.update(note["condition_units"])
            case "criterion":
                criterion = Criterion(note["text"], note["passed"], note["detail"])
                self.contents.criteria.append(criterion)
            case "event":
                self.contents.events.append(Event(time, note["kind"], note["text"], self.gaps))
            case "checkpoint":
                self.checkpoint = changed(self.checkpoint, note["changes"])
            case "resume":
                self.gaps += note["gap"]
                self.contents.status, self.contents.reason = "running", None
            case "abandon":
                self._abandon(set(note["measurements"]), note["results"], note["criteria"])
            case "end":
                self.contents.status, self.contents.reason = note["status"], note["reason"]
                self.contents.twin = note.get("twin")

    def _abandon(self, measurements: set[int], results: int, criteria: int) -> None:
        for layout in self.layouts:
            layout.abandoned |= layout.number in measurements
        self.contents.abandoned_results += self.contents.results[results:]
        del self.contents.results[results:], self.contents.criteria[criteria:]


def _build(cls: type[Any], note: dict[str, Any], **parsed: object) -> Any:
    known = {field.name: note[field.name] for field in fields(cls) if field.name in note}
    return cls(**known | parsed)
