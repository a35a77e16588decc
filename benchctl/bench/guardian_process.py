"""The process that makes the bench safe when its run dies or hangs. Till then it opens nothing."""

import json
import os
import pickle
import queue
import signal
import sys
import threading
from contextlib import ExitStack, closing, suppress
from datetime import UTC, datetime
from io import BufferedReader

from benchctl.bench.description import BenchDescription
from benchctl.bench.guardian import READY, STAND_DOWN, TAKE_OVER, Orders
from benchctl.bench.links.link import TIMEOUT, open_manager
from benchctl.bench.links.wire import Manager
from benchctl.bench.lock import Holder, holding_as_guardian, latest_holders, mark_safe
from benchctl.bench.rack import Rack
from benchctl.clock import Clock, RealTime, Situation

HANG_AFTER = TIMEOUT + 2.0
COLD_HANG_AFTER = 600.0  # with everything off, an analysis may take its time
RETRY_FOR = 60.0
_RETRY_PERIOD = 3.0
_TICK = 0.1
_LONGEST_TICK = 0.5  # the rest of a longer one was the computer's sleep, not the run's silence
_DYING_TIME = 0.5
_GONE = "gone"


class Watch:
    """Listens to the run. ``situation`` is the last that it told."""

    def __init__(self, pid: int, pipe: BufferedReader, clock: Clock) -> None:
        self.situation = Situation(energised=False)
        self._pid = pid
        self._parent = os.getppid()
        self._clock = clock
        self._messages: queue.SimpleQueue[Situation | str] = queue.SimpleQueue()
        self._reader = threading.Thread(target=self._read, args=(pipe,), daemon=True)
        self._reader.start()

    def await_trouble(self) -> str | None:
        """None if it is stood down. Otherwise the run no longer talks to any instrument."""
        silence, before = 0.0, self._clock.now()
        while silence < (HANG_AFTER if self.situation.energised else COLD_HANG_AFTER):
            try:
                message = self._messages.get(timeout=_TICK)
            except queue.Empty:
                now = self._clock.now()
                silence, before = silence + min(now - before, _LONGEST_TICK), now
                if not self._is_orphan():
                    continue
                message = _GONE
            if not isinstance(message, Situation):
                return {
                    STAND_DOWN: None,
                    TAKE_OVER: "the run ended with the bench not confirmed safe",
                    _GONE: f"the run (process {self._pid}) died",
                }[message]
            self.situation, silence, before = message, 0.0, self._clock.now()
        with suppress(OSError):
            os.kill(self._pid, getattr(signal, "SIGKILL", signal.SIGTERM))
        self._reader.join(_DYING_TIME)
        return f"the run (process {self._pid}) hung for {silence:.0f} s, and was ended"

    def _is_orphan(self) -> bool:
        """A child that the run has forked keeps the pipe open after the run's death."""
        return sys.platform != "win32" and os.getppid() != self._parent

    def _read(self, pipe: BufferedReader) -> None:
        with suppress(OSError, ValueError):
            for message in map(json.loads, pipe):
                self._messages.put(message if isinstance(message, str) else Situation(*message))
        self._messages.put(_GONE)


def main() -> None:
    # A logout or a shutdown signals every process, and this one must be the last to go.
    for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGBREAK"):
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), signal.SIG_IGN)
    # Whatever a driver prints must neither pass for the answer nor fail once the run has gone.
    answer = os.dup(1)
    os.dup2(2, 1)
    pipe, clock = open(os.dup(0), "rb"), Clock(RealTime())  # noqa: PTH123, SIM115
    with ExitStack() as held:
        try:
            bench: BenchDescription = pickle.load(pipe)
            manager = open_manager(bench)
            Rack(bench, manager, clock)  # imports every driver now
            orders: Orders = pickle.load(pipe)
            held.enter_context(holding_as_guardian(bench))
            holders = latest_holders(bench)
        except Exception as error:
            os.write(answer, f"{' '.join(str(error).split())}\n".encode(errors="replace"))
            return
        watch = Watch(orders.pid, pipe, clock)
        os.write(answer, f"{READY}\n".encode())
        if trouble := watch.await_trouble():
            _make_safe(bench, orders, manager, clock, watch.situation.setup, trouble, holders)
            return
    os._exit(0)  # stood down: the run waits for this, and there is nothing to tidy


def _make_safe(
    bench: BenchDescription,
    orders: Orders,
    manager: Manager,
    clock: Clock,
    setup: str | None,
    trouble: str,
    holders: list[Holder | None],
) -> None:
    """It tries until it succeeds, its time is up, or somebody else wants the bench."""
    began, end = datetime.now(UTC), clock.now() + RETRY_FOR
    while True:
        with closing(Rack(bench, manager, clock)) as rack:
            descent = rack.make_safe(setup)
        if not descent.doubts:
            mark_safe(bench)
        events = [
            ("guardian", f"{trouble}; its guardian took over at {began:%Y-%m-%d %H:%M:%S} UTC"),
            *(("safe_state", text) for text in descent.done),
            *(("not_safe", text) for text in descent.doubts),
        ]
        report = {"safe": not descent.doubts, "events": [{"kind": k, "text": t} for k, t in events]}
        with suppress(OSError):
            draft = orders.report.with_suffix(".tmp")
            draft.write_text(json.dumps(report, indent=1), encoding="utf-8")
            draft.replace(orders.report)
        if not descent.doubts or clock.now() > end:
            return
        if clock.wait_until(lambda: latest_holders(bench) != holders, _RETRY_PERIOD, _TICK):
            return
