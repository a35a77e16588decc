"""``benchctl resume``."""

from pathlib import Path
from typing import Annotated

import typer

from benchctl.cli.common import Debug, exit_on_error
from benchctl.cli.run import conclude
from benchctl.clock import StopRequest
from benchctl.engine.signals import stop_on_signals


def resume(
    context: typer.Context,
    run: Annotated[Path, typer.Argument(metavar="RUN.h5", help="Its journal must lie beside it.")],
    yes: Annotated[
        bool, typer.Option("--yes", help="Go on with a real run unasked. It answers no prompt.")
    ] = False,
    debug: Debug = False,
) -> None:
    """Go on with an unfinished run, with the recipe and the bench that it stored.

    Exit codes are those of run.
    """
    stop = StopRequest()
    with stop_on_signals(stop, ignore_afterwards=True), exit_on_error(context):
        from benchctl.engine import runner
        from benchctl.store.reader import open_run
        from benchctl.terminal import Terminal

        conclude(lambda: open_run(runner.resume(run, stop, Terminal(), yes)))
