"""Keeps the run file up to date with the journal, replacing it whole so that it always opens."""

import os
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from benchctl.errors import BenchctlError
from benchctl.store import hdf5_writing
from benchctl.store.journal import Journal
from benchctl.store.naming import holds_a_run, numbered
from benchctl.store.replay import Replay

# h5py raises RuntimeError for some failures of the file system.
PUBLISH_ERRORS = (OSError, RuntimeError, BenchctlError)

_POLL_PERIOD = 1.0
_SHARE_OF_WALL_TIME = 0.04
_SECONDS_PER_MEASUREMENT = 2e-3
_SECONDS_PER_BYTE = 6e-8
_RENAME_PAUSES = (0.05, 0.15, 0.3, 0.5)


class Publisher:
    """``location`` is the newest file: ``path``, or one beside it while a viewer holds that."""

    def __init__(self, path: Path, journal: Journal, report: Callable[[str], None]) -> None:
        self.location = path
        self.measurements = 0
        self._path = path
        self._journal = journal
        self._report = report
        self._last_report = ""
        self._spares: list[Path] = []
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._keep_publishing, name="publish", daemon=True)

    def start(self) -> None:
        self._thread.start()

    def stop(self) -> None:
        self._stopping.set()
        self._thread.join()

    def publish(self, replay: Replay, *, verify: bool = False) -> None:
        draft = self._path.with_name(f"{self._path.name}.draft")
        try:
            hdf5_writing.write(draft, replay)
            if verify:
                hdf5_writing.verify(draft, replay)
            self.location = self._move_into_place(draft)
            _sync_folder(self._path.parent)
        finally:
            with suppress(OSError):
                draft.unlink()
        for spare in [spare for spare in self._spares if spare != self.location]:
            with suppress(OSError):
                spare.unlink()
                self._spares.remove(spare)

    def _move_into_place(self, draft: Path) -> Path:
        # Windows refuses to replace a file that a viewer or a virus scanner has open.
        for pause in _RENAME_PAUSES:
            with suppress(PermissionError):
                return draft.replace(self._path)
            threading.Event().wait(pause)
        for spare in self._spares:
            with suppress(PermissionError):
                return draft.replace(spare)
        names = numbered(self._path.with_stem(f"{self._path.stem}-latest"))
        spare = next(name for name in names if not holds_a_run(name))
        self._spares.append(draft.replace(spare))
        return spare

    def _keep_publishing(self) -> None:
        published, cost, since = 0, 0.0, time.monotonic()
        while not self._stopping.wait(_POLL_PERIOD):
            size, began = self._journal.size, time.monotonic()
            # A dry run grows so fast that the last cost alone says little about the next.
            guess = self.measurements * _SECONDS_PER_MEASUREMENT + size * _SECONDS_PER_BYTE
            if size == published or max(cost, guess) > _SHARE_OF_WALL_TIME * (began - since):
                continue
            try:
                self.publish(Replay(self._journal.path, stop=size))
                published = size
                if self.location != self._path:
                    self._say(f"{self._path} is in use; publishing to {self.location}")
            except PUBLISH_ERRORS as error:
                self._say(f"could not update {self._path}, the journal goes on: {error}")
            since = time.monotonic()
            cost = since - began

    def _say(self, text: str) -> None:
        if text.partition(": ")[0] != self._last_report:
            self._last_report = text.partition(": ")[0]
            with suppress(BenchctlError):
                self._report(text)


def _sync_folder(folder: Path) -> None:
    """Makes a rename survive a power cut. Windows cannot open a folder, and logs renames itself."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
