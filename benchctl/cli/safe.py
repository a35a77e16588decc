"""``benchctl safe``."""

from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from benchctl.cli.common import Debug, exit_on_error
from benchctl.errors import UnsafeBench


def safe(
    context: typer.Context,
    bench: Annotated[Path, typer.Option("--bench", metavar="FILE", help="The bench file.")],
    debug: Debug = False,
) -> None:
    """Switch everything off, in order. A run that holds the bench is asked to stop."""
    with exit_on_error(context):
        from benchctl.bench.by_hand import make_safe
        from benchctl.bench.loading import load_bench
        from benchctl.bench.safe_state import CONFIRMED_SAFE, NOT_CONFIRMED_SAFE
        from benchctl.clock import Clock, RealTime, StopRequest
        from benchctl.engine.signals import never_suspended, stop_on_signals

        description = load_bench(bench).description
        # Nothing reads this request, so no signal cuts the way down short.
        with stop_on_signals(StopRequest(), ignore_afterwards=True), never_suspended():
            descent = make_safe(description, Clock(RealTime()), _say)
        _say("\n".join(descent.done))
        if descent.doubts:
            raise UnsafeBench("\n".join([NOT_CONFIRMED_SAFE, *descent.doubts]))
        _say(CONFIRMED_SAFE)


def _say(text: str) -> None:
    with suppress(OSError):  # a closed pipe must change neither the way down nor the exit code
        print(text, flush=True)
