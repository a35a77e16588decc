"""A run's side of its guardian: starts it, and feeds it the heartbeat.

The guardian reads its orders from a pipe, and then one line of JSON for each beat.
"""

import json
import math
import os
import pickle
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

from benchctl.bench.description import BenchDescription
from benchctl.bench.lock import mark_in_doubt, mark_safe
from benchctl.clock import Clock, Situation
from benchctl.errors import BenchFault, InputError

READY = "ready"
STAND_DOWN = "stand down"
TAKE_OVER = "take over"
_BEAT_PERIOD = 0.25
_CHECK_PERIOD = 1.0
_START_TIMEOUT = 120.0
_EXIT_TIMEOUT = 5.0


class Orders(NamedTuple):
    bench: BenchDescription
    pid: int
    report: Path


def report_path(run_path: Path) -> Path:
    return run_path.with_name(f"{run_path.name}.guardian.json")


def read_report(run_path: Path) -> list[tuple[str, str]] | None:
    """The kind and the text of each event. None if no guardian had to act."""
    try:
        events = json.loads(report_path(run_path).read_text(encoding="utf-8"))["events"]
        return [(event["kind"], event["text"]) for event in events]
    except (OSError, ValueError, KeyError, TypeError):
        return None


@contextmanager
def guarding(description: BenchDescription, run_path: Path, clock: Clock) -> Iterator["Guardian"]:
    """Enter it with the bench's lock held. Unless it is stood down, the guardian takes over."""
    guardian = Guardian(Orders(description, os.getpid(), report_path(run_path).absolute()))
    clock.heartbeat.listener = guardian.beat
    stop_checking = clock.every(_CHECK_PERIOD, guardian.check)
    try:
        mark_in_doubt(description)
        yield guardian
    except InputError:  # nothing was touched
        guardian.stand_down()
        raise
    finally:
        stop_checking()
        clock.heartbeat.listener = None
        guardian.dismiss(TAKE_OVER)


class Guardian:
    """Making one starts the process, and waits until it is ready."""

    def __init__(self, orders: Orders) -> None:
        try:
            self._process = process = _start()
        except OSError as error:
            raise _cannot_start(str(error)) from error
        assert process.stdin is not None
        assert process.stdout is not None
        self._bench = orders.bench
        self._pipe = process.stdin
        self._is_deaf = False
        self._told: Situation | None = None
        self._told_at = -math.inf
        overdue = threading.Timer(_START_TIMEOUT, process.kill)
        overdue.start()
        try:
            with suppress(OSError):
                pickle.dump(orders, self._pipe)
            with process.stdout:
                answer = process.stdout.readline().decode(errors="replace").strip()
            if answer != READY:
                raise _cannot_start(answer or "it ended without a word")
        except BaseException:
            process.kill()
            self._end()
            raise
        finally:
            overdue.cancel()
        # A guardian that has stopped reading must not stop the run. Windows needs Python 3.12.
        with suppress(AttributeError, OSError):
            os.set_blocking(self._pipe.fileno(), False)

    def beat(self, situation: Situation) -> None:
        now = time.monotonic()
        if situation != self._told or now - self._told_at >= _BEAT_PERIOD:
            self._told, self._told_at = situation, now
            self._tell(situation)

    def check(self) -> None:
        if not self._pipe.closed and (self._is_deaf or self._process.poll() is not None):
            self._process.kill()
            raise BenchFault("the guardian has died, and no run goes on without one")

    def stand_down(self) -> None:
        """The bench is confirmed safe."""
        mark_safe(self._bench)
        self._end()

    def dismiss(self, last_word: str) -> None:
        if not self._pipe.closed:
            self._tell(last_word)
            self._pipe.close()
            threading.Thread(target=self._process.wait, daemon=True).start()

    def _end(self) -> None:
        self.dismiss(STAND_DOWN)
        try:
            self._process.wait(_EXIT_TIMEOUT)
        except subprocess.TimeoutExpired:
            self._process.kill()

    def _tell(self, message: Situation | str) -> None:
        try:
            self._is_deaf |= not self._pipe.write(f"{json.dumps(message)}\n".encode())
        except (OSError, ValueError):
            self._is_deaf = True


def _start() -> "subprocess.Popen[bytes]":
    """Out of reach of the run's terminal and process group, and holding none of its files."""

    def start(flags: int = 0) -> "subprocess.Popen[bytes]":
        return subprocess.Popen(
            [sys.executable, "-P", "-m", "benchctl.bench.guardian_process"],
            bufsize=0,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
            start_new_session=True,
            creationflags=flags,
        )

    if sys.platform == "win32":
        detached = subprocess.CREATE_NO_WINDOW | subprocess.CREATE_NEW_PROCESS_GROUP
        try:
            return start(detached | subprocess.CREATE_BREAKAWAY_FROM_JOB)
        except PermissionError:  # the run is in a job that nothing may leave
            return start(detached)
    return start()


def _cannot_start(cause: str) -> InputError:
    return InputError(f"the guardian did not start, so nothing was touched: {cause}")
