"""``benchctl list``."""

from typing import Annotated

import typer

from benchctl.cli.common import AsJson, Debug, PluginBench, exit_on_error, print_file, print_json
from benchctl.cli.completion import among, listed_names


def list_installed(
    context: typer.Context,
    name: Annotated[
        str | None,
        typer.Argument(
            metavar="[NAME]",
            help="One item to print, or one list: recipes, campaigns, benches, sequences, "
            "steps, drivers or models.",
            autocompletion=among(listed_names),
        ),
    ] = None,
    bench: PluginBench = None,
    as_json: AsJson = False,
    debug: Debug = False,
) -> None:
    """List what is installed, or print one item to copy."""
    with exit_on_error(context):
        from benchctl.documents.validation import Problems
        from benchctl.inventory import KINDS, describe, overview, selection, use_plugins_of

        use_plugins_of(bench)
        left_out = Problems()
        if as_json:
            print_json(selection(name, left_out))
        elif name is None or name in KINDS:
            print(overview(left_out, name))
        else:
            print_file(describe(name))
        left_out.raise_any()
