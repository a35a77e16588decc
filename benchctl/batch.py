"""The same work on many files: here, on this machine's cores, or on a Dask cluster."""

import multiprocessing
import os
import pickle
import signal
import time
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, field
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Generic, TypeVar

from benchctl.errors import BenchctlError, InputError

T = TypeVar("T")

WORTH_PROCESSES = 6.0  # seconds of work left; a new process takes one or two to import its tools
_CONNECTION_TIMEOUT = 10.0


@dataclass(frozen=True)
class _Failure:
    message: str


@dataclass
class Batch(Generic[T]):
    """What each good file gave and what is wrong with each other one, in the order given."""

    done: dict[Path, T] = field(default_factory=dict)
    failed: dict[Path, str] = field(default_factory=dict)

    def raise_failures(self) -> None:
        """Names the bad files. Call it last, once the good ones have been put to use."""
        if not self.failed:
            return
        total = len(self.done) + len(self.failed)
        tally = [f"{len(self.failed)} of {total} files left out; the rest are done"]
        raise InputError(*self.failed.values(), *(tally if self.done else []))


def expand(paths: Iterable[Path], suffixes: Collection[str]) -> list[Path]:
    """Each file once. A folder gives those in and below it that have one of these suffixes."""
    files: dict[Path, Path] = {}
    for path in paths:
        found = _search(path, suffixes) if path.is_dir() else _matches(path)
        for file in found:
            files.setdefault(file.resolve(), file)
    return list(files.values())


def map_files(
    function: Callable[[Path], T], files: Sequence[Path], scheduler: str | None = None
) -> Batch[T]:
    """``function`` and what it returns must pickle: a module's function, or a partial of one."""
    attempt = partial(_attempt, function)
    outcomes = _on_cluster(attempt, files, scheduler) if scheduler else _locally(attempt, files)
    batch = Batch[T]()
    for file, outcome in zip(files, outcomes, strict=True):
        if isinstance(outcome, _Failure):
            batch.failed[file] = outcome.message
        else:
            batch.done[file] = outcome
    return batch


def _search(folder: Path, suffixes: Collection[str]) -> list[Path]:
    found = sorted(
        path
        for path in folder.rglob("*")
        if path.suffix.lower() in suffixes
        and not any(part.startswith((".", "~$")) for part in path.relative_to(folder).parts)
        and not path.is_dir()
    )
    if not found:
        raise InputError(f"{folder} holds no file that ends in {', '.join(sorted(suffixes))}")
    return found


def _matches(path: Path) -> list[Path]:
    """Windows shells leave ``*.h5`` to the program."""
    is_pattern = "*" in path.name and not path.exists()
    return (sorted(path.parent.glob(path.name)) if is_pattern else []) or [path]


def _attempt(function: Callable[[Path], T], file: Path) -> T | _Failure:
    try:
        return function(file)
    except BenchctlError as error:
        message = str(error)
    except Exception as error:
        message = f"unexpected {type(error).__name__}: {error}"
    return _Failure(message if file.name in message else f"{file}: {message}")


def _locally(function: Callable[[Path], T], files: Sequence[Path]) -> Iterator[T]:
    """Starts in this process, and shares out the rest once its pace shows that this will pay."""
    yield from map(function, files[:1])  # not timed, since it pays for the imports
    began = time.perf_counter()
    for timed, file in enumerate(files[1:], 1):
        yield function(file)
        spent, left = time.perf_counter() - began, len(files) - timed - 1
        if spent > WORTH_PROCESSES / 20 and spent / timed * left > WORTH_PROCESSES:
            workers = min(_cores(), left)
            if workers > 1:
                yield from _in_processes(function, files[-left:], workers)
                return


def _cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return min(os.cpu_count() or 1, 61)  # Windows waits on no more


def _in_processes(function: Callable[[Path], T], files: Sequence[Path], workers: int) -> list[T]:
    # Windows can only spawn, and HDF5 does not survive a fork. Ctrl-C is for this process alone.
    with ProcessPoolExecutor(
        workers,
        multiprocessing.get_context("spawn"),
        partial(signal.signal, signal.SIGINT, signal.SIG_IGN),
    ) as pool:
        share = min(1 + len(files) // (8 * workers), 16)
        return list(pool.map(function, files, chunksize=share))


def _on_cluster(function: Callable[[Path], T], files: Sequence[Path], scheduler: str) -> list[T]:
    try:
        distributed = import_module("distributed")
    except ImportError:
        raise InputError(
            "--scheduler needs Dask; install benchctl with its extra, as benchctl[cluster]"
        ) from None
    try:
        client = distributed.Client(scheduler, timeout=_CONNECTION_TIMEOUT, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"--scheduler: cannot reach {scheduler} ({error}); "
            "give the address that `dask scheduler` prints, such as tcp://HOST:8786"
        ) from error
    with client:
        # The workers share our disks, but not our current folder.
        work = partial(_sealed, function)
        futures = client.map(work, [file.absolute() for file in files], pure=False)
        return list(map(pickle.loads, client.gather(futures)))


def _sealed(function: Callable[[Path], object], file: Path) -> bytes:
    """Dask takes lists and dictionaries apart in transit, and named tuples arrive as plain ones."""
    return pickle.dumps(function(file))
