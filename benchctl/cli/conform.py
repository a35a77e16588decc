"""``benchctl conform``."""

from typing import Annotated

import typer

from benchctl.cli.common import AsJson, Debug, PluginBench, exit_on_error, print_json
from benchctl.cli.completion import among, driver_names


def conform(
    context: typer.Context,
    driver: Annotated[
        str,
        typer.Argument(
            metavar="DRIVER",
            help="As `benchctl list drivers` names it.",
            autocompletion=among(driver_names),
        ),
    ],
    bench: PluginBench = None,
    model: Annotated[
        str | None,
        typer.Option(
            metavar="NAME", help="The instrument's model. By default, the driver's first."
        ),
    ] = None,
    option: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="What is fitted, as in a bench file.")
    ] = None,
    as_json: AsJson = False,
    debug: Debug = False,
) -> None:
    """Check that a driver does what runs rely on.

    It opens the driver's twin, never hardware.

    Exit codes: 0 it passes; 1 a check fails; 2 it cannot be checked.
    """
    with exit_on_error(context):
        from benchctl.conformance import suite
        from benchctl.inventory import use_plugins_of

        use_plugins_of(bench)
        found = suite.conform(driver, model, option or None)
        if as_json:
            print_json(found.to_dict())
        else:
            print(found, flush=True)
        raise typer.Exit(found.exit_code)
