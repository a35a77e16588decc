"""Where a run's files go."""

import os
import re
import unicodedata
from collections.abc import Iterator
from datetime import UTC, datetime
from itertools import count
from pathlib import Path

from benchctl.errors import InputError

_LONGEST_NAME = 240  # bytes: file systems allow 255, and the files beside a run add a suffix


def default_path(recipe_name: str, device_id: str) -> Path:
    """An unused name in the current folder, valid on every system."""
    stem = f"{portable(recipe_name)}_{portable(device_id)}_{datetime.now(UTC):%Y%m%dT%H%M%SZ}"
    return next(
        path
        for path in numbered(Path(f"{stem}.h5"))
        if not os.path.lexists(path) and not os.path.lexists(journal_path(path))
    )


def check_destination(path: Path) -> None:
    """Raises ``InputError`` unless a new run can be written at ``path``. Creates nothing."""
    if "\0" in str(path) or any(len(os.fsencode(part)) > _LONGEST_NAME for part in path.parts):
        raise cannot_write(path, "the name is too long or not valid")
    if os.path.isdir(path):  # noqa: PTH112 - Path.is_dir raises where access is denied
        raise cannot_write(path, "it is a folder")
    if os.path.lexists(path):
        raise cannot_write(path, "it already exists, and a run never overwrites a file")
    if os.path.lexists(journal := journal_path(path)):
        raise cannot_write(path, f"another run's journal, {journal.name}, already exists")
    folder = next(parent for parent in path.absolute().parents if os.path.lexists(parent))
    if not os.path.isdir(folder):  # noqa: PTH112
        raise cannot_write(path, f"{folder} is not a folder")
    if not os.access(folder, os.W_OK | os.X_OK):
        raise cannot_write(path, f"the folder {folder} is not writable")


def cannot_write(path: Path, cause: str) -> InputError:
    return InputError(f"cannot write the run to {path}: {cause}; choose another with --out")


def journal_path(path: Path) -> Path:
    return path.with_name(f"{path.name}.journal")


def lock_path(path: Path) -> Path:
    return path.with_name(f"{path.name}.lock")


def numbered(path: Path) -> Iterator[Path]:
    """``run.h5``, ``run-2.h5``, ``run-3.h5`` and so on."""
    yield path
    for number in count(2):
        yield path.with_stem(f"{path.stem}-{number}")


def portable(text: str) -> str:
    """A part of a file's name, in ASCII."""
    return _hyphenated(_in_ascii(text))


def in_any_script(text: str) -> str:
    """As ``portable``, but a letter that ASCII cannot stand for is kept."""
    kept = (
        _in_ascii(own) or own * (unicodedata.category(own)[0] in "LMN")
        for own in unicodedata.normalize("NFC", text)
    )
    return _hyphenated("".join(kept))


def _in_ascii(text: str) -> str:
    return unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode()


def _hyphenated(text: str) -> str:
    # No dots: Windows takes "con.anything" for a device.
    return re.sub(r"[^\w\x80-\U0010ffff-]+", "-", text).strip("-")[:48] or "unnamed"


def holds_a_run(path: Path) -> bool:
    return path.exists() or journal_path(path).exists()
