"""``benchctl resume``."""

from pathlib import Path
from typing import Annotated

import typer

from benchctl.cli.common import (
    Debug,
    Transcript,
    stoppable,
)
from benchctl.cli.run import conclude


def resume(
    context: typer.Context,
    run: Annotated[
        Path, typer.Argument(metavar="RUN.h5", help="The run file, with its journal beside it.")
    ],
    yes: Annotated[
        bool, typer.Option("--yes", help="Go on with a real run unasked. It answers no prompt.")
    ] = False,
    transcript: Transcript = None,
    debug: Debug = False,
) -> None:
    """Go on with an unfinished run.

    It uses the recipe and the bench that the run stored. The exit codes are those of run.
    """
    with stoppable(context) as stop:
        from benchctl.starting import resume_run

        conclude(lambda: resume_run(run, yes, stop, transcript))
