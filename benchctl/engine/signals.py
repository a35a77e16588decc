"""A signal only asks. The run stops at its next wait, so no clean-up is ever cut short."""

import signal
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from types import FrameType

from benchctl.clock import StopRequest

_STOPPING = ("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGBREAK")
_SUSPENDING = ("SIGTSTP", "SIGTTIN", "SIGTTOU")


def stop_on_signals(
    request: StopRequest, *, ignore_afterwards: bool = False
) -> AbstractContextManager[None]:
    """With ``ignore_afterwards`` a late signal cannot change the exit code of the process."""

    def handle(number: int, _: FrameType | None) -> None:
        request.reason = request.reason or f"stopped by {signal.Signals(number).name}"

    return _handling(_STOPPING, handle, ignore_afterwards)


def never_suspended() -> AbstractContextManager[None]:
    """Ctrl-Z would stop the heater's loop and leave its power on."""
    return _handling(_SUSPENDING, signal.SIG_IGN, ignore_afterwards=False)


@contextmanager
def _handling(
    names: Iterable[str],
    handler: Callable[[int, FrameType | None], None] | signal.Handlers,
    ignore_afterwards: bool,
) -> Iterator[None]:
    before = {}
    if threading.current_thread() is threading.main_thread():
        for name in names:
            number = getattr(signal, name, None)
            under_nohup = name == "SIGHUP" and number and signal.getsignal(number) == signal.SIG_IGN
            if number is not None and not under_nohup:
                before[number] = signal.signal(number, handler)
    try:
        yield
    finally:
        for number, own in before.items():
            signal.signal(number, signal.SIG_IGN if ignore_afterwards else own)
