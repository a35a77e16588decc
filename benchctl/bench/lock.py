"""One user for each instrument. The system drops a lock with its process, so none is ever stale.

An address has two locks: its user's, and its guardian's, which is held until the bench is safe.
It also has a mark, which outlasts them: from a run's start until the bench is confirmed safe.
"""

import hashlib
import json
import os
import re
import shlex
import sys
import uuid
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

from filelock import FileLock, Timeout

from benchctl.bench.description import BenchDescription
from benchctl.bench.links.link import TWIN_LIBRARY, visa_library
from benchctl.bench.links.prologix import route_to
from benchctl.bench.links.wire import gpib_board, one_spelling
from benchctl.errors import InputError

GUARDIAN_TIMEOUT = 180.0
_PROMPTLY = 2.0
_MOMENT = 0.5  # a new holder has signed by then
_OUTLASTS_A_RESTART = "/var/tmp"


class Holder(NamedTuple):
    pid: int
    command: str
    since: str
    token: str


class InUse(InputError):
    """``holder`` is None if it is a guardian, or cannot be told."""

    holder: Holder | None = None


@contextmanager
def holding(
    description: BenchDescription,
    patience: float = _MOMENT,
    meanwhile: Callable[[], None] = lambda: None,
) -> Iterator[None]:
    """Waits ``patience`` for another user to finish, and longer for an earlier run's guardian.

    ``meanwhile`` is called if that guardian is not done promptly.
    """
    since = f"{datetime.now():%Y-%m-%d %H:%M:%S}"
    command = shlex.join([Path(sys.argv[0]).name, *sys.argv[1:]])
    holder = Holder(os.getpid(), command, since, uuid.uuid4().hex)
    with ExitStack() as held:
        for stem, label in _stems(description).items():
            try:
                held.enter_context(_lock(stem.with_suffix(".user"), patience))
                _sign(stem, holder)
            except Timeout:
                raise _in_use(label, _holder(stem)) from None
            except OSError as error:
                raise InputError(
                    f"cannot lock {label}: {error}; make {stem.parent} writable for everyone"
                ) from error
        try:
            _await_guardian(description, _PROMPTLY)
        except InUse:
            meanwhile()
            _await_guardian(description, GUARDIAN_TIMEOUT)
        yield


@contextmanager
def holding_as_guardian(
    description: BenchDescription, patience: float = GUARDIAN_TIMEOUT
) -> Iterator[None]:
    with ExitStack() as held:
        for stem, label in _stems(description).items():
            try:
                held.enter_context(_lock(stem.with_suffix(".guardian"), patience))
            except Timeout:
                raise InUse(
                    f"{label} is in use by the guardian of an earlier run, which is still making "
                    "the bench safe; look at the bench, and try again"
                ) from None
        yield


def latest_holders(description: BenchDescription) -> list[Holder | None]:
    """It changes as soon as somebody else asks for the bench."""
    return [_holder(stem) for stem in _stems(description)]


def mark_in_doubt(description: BenchDescription) -> None:
    for mark in _marks(description):
        with suppress(OSError), mark.open("xb") as file:  # the disk may be full
            os.fsync(file.fileno())


def mark_safe(description: BenchDescription) -> None:
    for mark in _marks(description):
        with suppress(OSError):
            mark.unlink()


def is_in_doubt(description: BenchDescription) -> bool:
    """Also true while a run is alive."""
    return any(map(os.path.lexists, _marks(description)))


def _await_guardian(description: BenchDescription, patience: float) -> None:
    with holding_as_guardian(description, patience):
        pass


def _marks(description: BenchDescription) -> list[Path]:
    names = [stem.name for stem in _stems(description)]
    if description.served:
        twin = re.sub(r"\W", "-", description.served.operator)
        return [_folder() / f"{name}-{twin}.doubt" for name in names]
    if visa_library(description).endswith(TWIN_LIBRARY):
        return []  # that twin ends with its process
    return [_folder(_OUTLASTS_A_RESTART) / f"{name}.doubt" for name in names]


def _stems(description: BenchDescription) -> dict[Path, str]:
    """In one order for everybody, so that two who start together cannot both lose."""
    folder, library = _folder(), visa_library(description)
    # A twin's addresses are not the real ones, nor another twin's.
    on_twin = library.endswith(TWIN_LIBRARY)
    realm = Path(library.removesuffix(TWIN_LIBRARY)).resolve() if on_twin else ""
    stems = {}
    for address, label in _addresses(description):
        digest = hashlib.sha256(os.fsencode(f"{realm} {address}")).hexdigest()
        stems[folder / digest[:24]] = label
    return dict(sorted(stems.items()))


def _addresses(description: BenchDescription) -> Iterator[tuple[str, str]]:
    """An adapter takes one connection, so it is locked too, whichever board it is called."""
    for name, entry in description.instruments.items():
        address = one_spelling(entry.address)
        if adapter := description.adapters.get(gpib_board(address) or ""):
            route = one_spelling(route_to(adapter))
            yield route, f"the adapter {adapter}"
            address = f"{route} {address.partition('::')[2]}"
        yield address, f"{name} ({entry.address})"


def _folder(on_posix: str = "/tmp") -> Path:
    """The same for every user, which the usual temporary folder need not be."""
    shared = os.environ.get("PUBLIC", "C:/Users/Public") if sys.platform == "win32" else on_posix
    folder = Path(shared, "benchctl-locks")
    with suppress(OSError):
        folder.mkdir()
        folder.chmod(0o777)  # not sticky, or one user could not take over another's files
    return folder


def _lock(path: Path, timeout: float) -> FileLock:
    return FileLock(path, timeout=timeout, mode=0o666, thread_local=False)


def _sign(stem: Path, holder: Holder) -> None:
    path = stem.with_suffix(".json")
    path.unlink(missing_ok=True)
    with suppress(OSError), path.open("x", encoding="utf-8") as file:  # the disk may be full
        path.chmod(0o644)
        json.dump(holder, file)


def _holder(stem: Path) -> Holder | None:
    try:
        return Holder(*json.loads(stem.with_suffix(".json").read_text(encoding="utf-8")))
    except (OSError, ValueError, TypeError):
        return None


def _in_use(label: str, holder: Holder | None) -> InUse:
    who = f"process {holder.pid} since {holder.since} ({holder.command})" if holder else "a run"
    error = InUse(f"{label} is in use by {who}; let it finish, or stop it with `benchctl safe`")
    error.holder = holder
    return error
