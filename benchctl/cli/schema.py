"""``benchctl schema``."""

from enum import StrEnum
from typing import Annotated

import typer

from benchctl.cli.common import Debug, PluginBench, exit_on_error, print_json


class FileKind(StrEnum):
    RECIPE = "recipe"
    SEQUENCE = "sequence"
    BENCH = "bench"
    CAMPAIGN = "campaign"


def schema(
    context: typer.Context,
    kind: Annotated[
        FileKind,
        typer.Argument(metavar="[KIND]", help="recipe (the default), sequence, bench or campaign."),
    ] = FileKind.RECIPE,
    bench: PluginBench = None,
    debug: Debug = False,
) -> None:
    """Print a JSON Schema, for completion in editors."""
    with exit_on_error(context):
        from benchctl.documents.validation import Problems
        from benchctl.inventory import inventory, use_plugins_of
        from benchctl.schema import SCHEMAS

        use_plugins_of(bench)
        print_json(SCHEMAS[kind]())
        inventory(left_out := Problems())
        left_out.raise_any()
