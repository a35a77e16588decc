"""``benchctl show``."""

from pathlib import Path
from typing import Annotated

import typer

from benchctl.cli.common import AsJson, Debug, exit_on_error, print_json
from benchctl.cli.run import offer_resuming


def show(
    context: typer.Context,
    run: Annotated[Path, typer.Argument(metavar="RUN.h5", help="A run file, finished or not.")],
    as_json: AsJson = False,
    debug: Debug = False,
) -> None:
    """Show a run's status and results.

    Exit codes: 0 shown, whatever the verdict; 2 the file cannot be read.
    """
    with exit_on_error(context):
        from rich.console import Console

        from benchctl.engine.aftermath import aftermath
        from benchctl.report.summary import print_summary
        from benchctl.store.reader import open_run

        opened = open_run(run)
        after = aftermath(opened)
        if as_json:
            print_json(opened.to_dict() | (after._asdict() if after else {}))
        else:
            print_summary(opened, Console())
            if after:
                print(f"\n{after.safety_note}", flush=True)
            if opened.status == "interrupted":
                offer_resuming(run)
