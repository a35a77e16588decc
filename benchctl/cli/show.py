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

        from benchctl.engine.aftermath import aftermath
        from benchctl.report.summary import print_summary
        from benchctl.store.reader import open_run

        opened = open_run(run)
        after = aftermath(opened)
        if as_json:
            print(json.dumps(opened.to_dict() | (after._asdict() if after else {}), indent=1))
        else:
            print_summary(opened, Console())
            if after:
                print(f"\n{after.safety_note}".encode("ascii", "backslashreplace").decode())
