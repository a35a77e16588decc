"""Decides whether a stored run can go on."""

import os
from contextlib import suppress
from pathlib import Path

from benchctl.errors import InputError
from benchctl.store import hdf5_reading
from benchctl.store.naming import journal_path
from benchctl.store.reader import is_alive, open_run
from benchctl.store.replay import Replay
from benchctl.units import format_duration

_MOST_LOST = 60.0  # seconds: a power cut takes less from the end of a journal


def read_unfinished(path: Path) -> Replay:
    """The journal, with its last checkpoint. Alters nothing."""
    run, journal = open_run(path), journal_path(path)
    if is_alive(path):
        raise cannot_resume(path, "it is still running; stop it first")
    if run.status == "completed":
        raise cannot_resume(path, "it is completed")
    if not journal.is_file():
        raise cannot_resume(path, f"its journal is missing; put {journal.name} beside it")
    if not (os.access(journal, os.R_OK | os.W_OK) and os.access(journal.parent, os.W_OK)):
        raise cannot_resume(path, "its journal or its folder is not writable")
    replay = Replay(journal.absolute(), checkpoints=True).checked()
    if replay.contents.started != run.started:
        raise cannot_resume(path, f"{journal.name} is the journal of another run")
    lost = run.duration - replay.contents.duration
    if lost > _MOST_LOST and not replay.contents.dry_run:
        raise cannot_resume(
            path,
            f"{journal.name} is damaged or out of date, and would repeat "
            f"{format_duration(lost)} that the device has been through",
        )
    return replay


def is_ahead_of(replay: Replay, path: Path) -> bool:
    """Whether the file at ``path`` was published from more than is left of its journal."""
    with suppress(InputError), hdf5_reading.opened(path) as file:
        return bool(file.attrs["journal_size"] > replay.contents.journal_size)
    return False


def cannot_resume(path: Path, cause: str) -> InputError:
    return InputError(f"cannot resume {path}: {cause}")
