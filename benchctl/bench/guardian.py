"""A run's side of its guardian: starts it, and feeds it the heartbeat.

From a pipe the guardian reads the bench, then its orders, and then a line of JSON for each beat.
"""

import json
import math
import os
import pickle
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

from benchctl.bench.description import BenchDescription
from benchctl.bench.guardian_launch import launch
from benchctl.bench.lock import mark_in_doubt, mark_safe
from benchctl.clock import Clock, Situation
from benchctl.errors import BenchFault, InputError

READY = "ready"
STAND_DOWN = "stand down"
TAKE_OVER = "take over"
CHECK_PERIOD = 1.0
_REPORTED = ("guardian", "safe_state", "not_safe")
_BEAT_PERIOD = 0.25
_START_TIMEOUT = 120.0
_EXIT_TIMEOUT = 5.0


class Orders(NamedTuple):
    pid: int
    report: Path


def report_path(run_path: Path) -> Path:
    return run_path.with_name(f"{run_path.name}.guardian.json")


def read_report(run_path: Path) -> list[tuple[str, str]] | None:
    """The kind and the text of each event. None if no guardian had to act.

    A damaged report counts as none, since it must not vouch for the bench.
    """
    try:
        report = json.loads(report_path(run_path).read_text(encoding="utf-8"))
        events = [(event["kind"], event["text"]) for event in report["events"]]
    except (OSError, ValueError, KeyError, TypeError, RecursionError):
        return None
    is_sound = all(kind in _REPORTED and isinstance(text, str) for kind, text in events)
    hides_doubt = report.get("safe", True) is not True and "not_safe" not in (k for k, _ in events)
    return events if events and is_sound and not hides_doubt else None


@contextmanager
def guarding(guardian: "Guardian", run_path: Path, clock: Clock) -> Iterator["Guardian"]:
    """Enter it with the bench's lock held. Unless it is stood down, the guardian takes over."""
    guardian.begin_watch(report_path(run_path).absolute())
    clock.heartbeat.listener = guardian.beat
    stop_checking = clock.every(CHECK_PERIOD, guardian.check)
    try:
        mark_in_doubt(guardian.bench)
        yield guardian
    except InputError:  # nothing was touched
        guardian.stand_down()
        raise
    finally:
        stop_checking()
        clock.heartbeat.listener = None
        guardian.dismiss(TAKE_OVER)


class Guardian:
    """Making one starts the process, which loads the drivers. It does nothing before its watch."""

    def __init__(self, bench: BenchDescription) -> None:
        try:
            self._process = process = launch()
        except OSError as error:
            raise _cannot_start(str(error)) from error
        assert process.stdin is not None
        self.bench = bench
        self._pipe = process.stdin
        self._reaper = threading.Thread(target=process.wait, daemon=True)
        self._is_deaf = False
        self._told: Situation | None = None
        self._told_at = -math.inf
        self._is_watching = False
        with suppress(OSError):
            pickle.dump(bench, self._pipe)

    def close(self) -> None:
        """Ends a guardian whose watch never began."""
        if not self._is_watching:
            with self._process:
                self._process.kill()

    def begin_watch(self, report: Path) -> None:
        """Returns once it is ready."""
        process, self._is_watching = self._process, True
        assert process.stdout is not None
        overdue = threading.Timer(_START_TIMEOUT, process.kill)
        overdue.start()
        try:
            with suppress(OSError):
                pickle.dump(Orders(os.getpid(), report), self._pipe)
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
        mark_safe(self.bench)
        self._end()

    def dismiss(self, last_word: str) -> None:
        if not self._pipe.closed:
            self._tell(last_word)
            self._pipe.close()
            self._reaper.start()

    def _end(self) -> None:
        self.dismiss(STAND_DOWN)
        self._reaper.join(_EXIT_TIMEOUT)
        self._process.kill()

    def _tell(self, message: Situation | str) -> None:
        try:
            self._is_deaf |= not self._pipe.write(f"{json.dumps(message)}\n".encode())
        except (OSError, ValueError):
            self._is_deaf = True


def _cannot_start(cause: str) -> InputError:
    return InputError(f"the guardian did not start, so nothing was touched: {cause}")
