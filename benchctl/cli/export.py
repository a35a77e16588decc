"""``benchctl export``."""

from pathlib import Path
from typing import Annotated

import typer

from benchctl.cli.common import (
    Cluster,
    Debug,
    Force,
    exit_on_error,
)
from benchctl.cli.completion import words


def export(
    context: typer.Context,
    runs: Annotated[list[Path], typer.Argument(metavar="RUN...", help="Run files or folders.")],
    out: Annotated[
        Path | None,
        typer.Option(metavar="PATH", help="A .csv, .xlsx, .parquet or .s2p file, or a folder."),
    ] = None,
    form: Annotated[
        str | None,
        typer.Option(
            "--format",
            metavar="NAME",
            help="csv, xlsx, parquet or touchstone. By default what --out ends in, or else csv.",
            autocompletion=words("csv", "xlsx", "parquet", "touchstone"),
        ),
    ] = None,
    only: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME",
            help="results, a kind of measurement, or one measurement. May be repeated.",
        ),
    ] = None,
    force: Force = False,
    scheduler: Cluster = None,
    debug: Debug = False,
) -> None:
    """Write runs as CSV, Excel, Parquet or Touchstone.

    Exit codes: 0 done, whatever the verdict; 2 bad input, or a file was left out.
    """
    with exit_on_error(context):
        from benchctl.export.exporting import export_runs

        export_runs(runs, out, form, only or (), force, scheduler, print)
