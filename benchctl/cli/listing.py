"""``benchctl list``."""

from typing import Annotated

import typer

from benchctl.cli.common import Debug, exit_on_error


def list_installed(
    context: typer.Context,
    name: Annotated[str | None, typer.Argument(help="Print this one, to read or to copy.")] = None,
    debug: Debug = False,
) -> None:
    """List the installed recipes, campaigns, benches, sequences, steps, drivers and models."""
    with exit_on_error(context):
        from benchctl.inventory import describe, overview

        print(overview() if name is None else describe(name))
