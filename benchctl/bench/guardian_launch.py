"""Starts a guardian's process. This file imports little, so that the process can start early."""

import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress

_PROGRAM = """\
from benchctl.garbage import collecting_rarely
with collecting_rarely():
    from benchctl.bench.guardian_process import main
    main()
"""
_spare: list["subprocess.Popen[bytes]"] = []


@contextmanager
def warming_up() -> Iterator[None]:
    """Inside, ``launch`` gives a process that has been importing since the start."""
    with suppress(OSError):  # ``launch`` will try again, and say why it cannot
        _spare.append(launch())
    try:
        yield
    finally:
        while _spare:
            with _spare.pop() as unused:
                unused.kill()


def launch() -> "subprocess.Popen[bytes]":
    """Out of reach of the run's terminal and process group, and holding none of its files."""
    with suppress(IndexError):
        return _spare.pop()
    if sys.platform == "win32":
        detached = subprocess.CREATE_NO_WINDOW | subprocess.CREATE_NEW_PROCESS_GROUP
        try:
            return _start(detached | subprocess.CREATE_BREAKAWAY_FROM_JOB)
        except PermissionError:  # the run is in a job that nothing may leave
            return _start(detached)
    return _start()


def _start(flags: int = 0) -> "subprocess.Popen[bytes]":
    return subprocess.Popen(
        [sys.executable, "-P", "-c", _PROGRAM],
        bufsize=0,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
        start_new_session=True,
        creationflags=flags,
    )
