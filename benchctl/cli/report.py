"""``benchctl report``."""

from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from benchctl.cli.common import (
    Cluster,
    Debug,
    exit_on_error,
)


def report(
    context: typer.Context,
    runs: Annotated[
        list[Path], typer.Argument(metavar="RUN...", help="Run files, folders or a campaign.")
    ],
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The page. By default, beside the run.")
    ] = None,
    against: Annotated[
        Path | None, typer.Option(metavar="RUN.h5", help="Overlay this run, with the differences.")
    ] = None,
    watch: Annotated[
        bool, typer.Option("--watch", help="Keep the page current until the run ends.")
    ] = False,
    scheduler: Cluster = None,
    debug: Debug = False,
) -> None:
    """Write an HTML page about runs or a campaign.

    The page needs no other file. An earlier report is replaced, and any other file refused.

    Exit codes: 0 done, whatever the verdict; 2 bad input, or a file was left out.
    """
    with exit_on_error(context):
        from benchctl.report.reporting import Report, located

        subject = Report([located(path) for path in runs], against, scheduler)
        (subject.watch if watch else subject.write)(out, partial(print, flush=True))
