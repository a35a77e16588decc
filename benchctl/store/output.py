"""Writes what is made from runs: whole or not at all, and over nothing unasked."""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from benchctl.errors import InputError


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """A draft that takes the place of ``path`` once it is written."""
    draft = path.parent / f".{os.getpid()}.draft"
    try:
        if not os.path.lexists(path.parent):
            path.parent.mkdir(parents=True)
        with draft.open("wb") as file:
            yield file
        draft.replace(path)
    except OSError as error:
        raise InputError(
            f"cannot write {path}: {error.strerror or error}; "
            "close any program that has it open, or choose another --out"
        ) from error
    finally:
        with suppress(OSError):
            draft.unlink()


def write_whole(path: Path, contents: bytes) -> None:
    with replacing(path) as file:
        file.write(contents)


def refuse_existing(paths: Iterable[Path], force: bool) -> None:
    if not force and (taken := next(filter(os.path.lexists, paths), None)):
        raise InputError(f"{taken} already exists; choose another --out, or add --force")
