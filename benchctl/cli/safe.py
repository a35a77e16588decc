"""``benchctl safe``."""

from contextlib import suppress

import typer

from benchctl.cli.common import (
    Debug,
    RequiredBench,
    exit_on_error,
)
from benchctl.errors import InputError, UnsafeBench


def safe(
    context: typer.Context,
    bench: RequiredBench,
    debug: Debug = False,
) -> None:
    """Switch everything off, in order.

    A run that holds the bench is asked to stop.

    Exit codes: 0 bench safe; 2 bad input, nothing switched off; 4 BENCH NOT CONFIRMED SAFE.
    """
    with exit_on_error(context):
        from benchctl.bench.by_hand import make_safe
        from benchctl.bench.safe_state import CONFIRMED_SAFE, NOT_CONFIRMED_SAFE
        from benchctl.bench.salvage import salvage
        from benchctl.clock import Clock, RealTime, StopRequest
        from benchctl.engine.signals import never_suspended, stop_on_signals

        try:
            description, lost = salvage(bench)
        except InputError:
            _say("Nothing was switched off. Mend the file, or switch off by hand, the gate last.")
            raise
        # Nothing reads this request, so no signal cuts the way down short.
        with stop_on_signals(StopRequest(), ignore_afterwards=True), never_suspended():
            descent = make_safe(description, Clock(RealTime()), _say, lost)
        _say("\n".join(descent.done))
        if descent.doubts:
            raise UnsafeBench("\n".join([NOT_CONFIRMED_SAFE, *descent.doubts]))
        _say(CONFIRMED_SAFE)


def _say(text: str) -> None:
    with suppress(OSError):  # a closed pipe must change neither the way down nor the exit code
        print(text, flush=True)
