"""The command line. A command imports what it needs when it runs, so help comes at once."""

from typing import Annotated

import typer

from benchctl.cli import campaign, check, listing, resume, run, safe, schema, show, sim
from benchctl.cli.common import Debug

app = typer.Typer(no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)
app.command()(run.run)
app.command()(check.check)
app.command()(resume.resume)
app.command()(show.show)
app.command()(safe.safe)
app.add_typer(campaign.app, name="campaign")
app.add_typer(sim.app, name="sim")
app.command("list")(listing.list_installed)
app.command()(schema.schema)


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"benchctl {version('benchctl')}")
        raise typer.Exit


@app.callback()
def _options(
    debug: Debug = False,
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Show the version.")
    ] = False,
) -> None:
    """Run recipes on a power-semiconductor test bench, or on its simulated twin.

    Start with: benchctl run jfet_pulsed_iv
    """
