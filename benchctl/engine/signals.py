"""A signal only asks. The run stops at its next wait, so no clean-up is ever cut short."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

from benchctl.clock import StopRequest

_NAMES = ("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGBREAK")


@contextmanager
def stop_on_signals(request: StopRequest, *, ignore_afterwards: bool = False) -> Iterator[None]:
    """With ``ignore_afterwards`` a late signal cannot change the exit code of the process."""
    before = {}

    def handle(number: int, _: FrameType | None) -> None:
        request.reason = request.reason or f"stopped by {signal.Signals(number).name}"

    if threading.current_thread() is threading.main_thread():
        for name in _NAMES:
            number = getattr(signal, name, None)
            under_nohup = name == "SIGHUP" and number and signal.getsignal(number) == signal.SIG_IGN
            if number is not None and not under_nohup:
                before[number] = signal.signal(number, handle)
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, signal.SIG_IGN if ignore_afterwards else handler)
