"""``benchctl schema``."""

import json
from enum import StrEnum
from typing import Annotated

import typer

from benchctl.cli.common import Debug, exit_on_error


class FileKind(StrEnum):
    RECIPE = "recipe"
    SEQUENCE = "sequence"
    BENCH = "bench"
    CAMPAIGN = "campaign"


def schema(
    context: typer.Context,
    kind: Annotated[FileKind, typer.Argument(help="The kind of file.")] = FileKind.RECIPE,
    debug: Debug = False,
) -> None:
    """Print a JSON Schema, which gives editors completion."""
    with exit_on_error(context):
        from benchctl.schema import SCHEMAS

        print(json.dumps(SCHEMAS[kind](), indent=1))
