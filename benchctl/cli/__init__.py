"""The command line. A command imports what it needs when it runs, so help comes at once."""

from collections.abc import Callable
from typing import Annotated

import typer

from benchctl.cli import (
    analyse,
    campaign,
    check,
    conform,
    doctor,
    export,
    fit,
    init,
    listing,
    replay,
    report,
    resume,
    run,
    safe,
    schema,
    show,
    sim,
)
from benchctl.cli.common import Debug
from benchctl.cli.help import Command, Group


def _group(about: str) -> typer.Typer:
    return typer.Typer(
        cls=Group,
        help=about,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"]},
    )


def _add(group: typer.Typer, heading: str, *commands: Callable[..., None]) -> None:
    """Each is called by the first word of its function's name."""
    for command in commands:
        name = command.__name__.partition("_")[0]
        group.command(name, cls=Command, rich_help_panel=heading)(command)


app = _group(
    "Run recipes on a power-semiconductor test bench, or on its simulated twin.\n\n"
    "Start with: benchctl run jfet_pulsed_iv"
)
_campaigns = _group("Run recipes on several devices, night after night.")
_twin = _group("Serve the twin, or look inside a model.")
app.add_typer(_campaigns, name="campaign")
app.add_typer(_twin, name="sim")
_add(app, "Begin", init.init, listing.list_installed, schema.schema)
_add(app, "Measure", check.check, run.run, resume.resume)
_add(app, "Read the results", show.show, report.report, export.export, analyse.analyse, fit.fit)
_add(app, "Look after the bench", doctor.doctor, safe.safe, conform.conform, replay.replay)
_add(_campaigns, "Run every night", campaign.run, campaign.status, campaign.schedule)
_add(_twin, "Simulate", sim.serve, sim.plasma)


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
    """Those that stand before a command."""
