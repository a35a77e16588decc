"""``benchctl list``."""

from typing import Annotated

import typer

from benchctl.cli.common import Debug, exit_on_error


def list_installed(
    context: typer.Context,
    name: Annotated[
        str | None, typer.Argument(help="Print this recipe, sequence, bench, step or model.")
    ] = None,
    debug: Debug = False,
) -> None:
    """List the recipes, benches, sequences, steps, drivers and models that are installed."""
    with exit_on_error(context):
        from benchctl.recipe.inventory import describe, overview

        print(overview() if name is None else describe(name))
