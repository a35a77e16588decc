"""``benchctl show``."""

import json
from pathlib import Path
from typing import Annotated

import typer

from benchctl.cli.common import Debug, exit_on_error


def show(
    context: typer.Context,
    run: Annotated[Path, typer.Argument(metavar="RUN.h5", help="A run file, finished or not.")],
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object.")] = False,
    debug: Debug = False,
) -> None:
    """Show a run's status and results."""
    with exit_on_error(context):
        from rich.console import Console

        from benchctl.report.summary import print_summary
        from benchctl.store.reader import open_run

        if as_json:
            print(json.dumps(open_run(run).to_dict(), indent=1))
        else:
            print_summary(open_run(run), Console())
