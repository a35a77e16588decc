"""``benchctl campaign``."""

import json
import sys
from contextlib import suppress
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from benchctl.cli.common import BenchFile, Debug, exit_on_error
from benchctl.clock import StopRequest
from benchctl.engine.signals import stop_on_signals

app = typer.Typer(
    help="Run recipes on several devices, night after night.",
    no_args_is_help=True,
    rich_markup_mode=None,
)

CampaignName = Annotated[
    str, typer.Argument(help="A campaign file, or the name of a shipped campaign.")
]
Out = Annotated[
    Path | None,
    typer.Option(
        metavar="DIR", help="The campaign's folder. By default NAME-runs, or NAME-rehearsal."
    ),
]


class Scheduler(StrEnum):
    SYSTEMD = "systemd"
    CRON = "cron"
    WINDOWS = "windows"


@app.command()
def run(
    context: typer.Context,
    campaign: CampaignName,
    bench: BenchFile = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Rehearse on the bench's twin, in virtual time.")
    ] = False,
    out: Out = None,
    one_night: Annotated[
        bool, typer.Option("--one-night", help="Exit after this night, or the coming one.")
    ] = False,
    yes: Annotated[bool, typer.Option("--yes", help="Start on the real bench unasked.")] = False,
    debug: Debug = False,
) -> None:
    """Run a campaign, or continue it. Outside its window it waits.

    Exit codes: 0 done; 1 a device or a pass criterion failed; 2 bad input or not confirmed;
    3 fault, bench safe; 4 BENCH NOT CONFIRMED SAFE; 130 stopped by a signal, bench safe.
    """
    stop = StopRequest()
    with stop_on_signals(stop, ignore_afterwards=True), exit_on_error(context):
        from benchctl.campaign.starting import run_campaign
        from benchctl.campaign.summary import summary

        state = run_campaign(
            campaign, bench, stop, dry_run=dry_run, out=out, yes=yes, one_night=one_night
        )
        with suppress(OSError):
            _show(summary(state))
        raise typer.Exit(0 if state.passed else 1)


@app.command()
def status(
    context: typer.Context,
    campaign: Annotated[
        str | None,
        typer.Argument(help="The campaign's file, name or folder. By default, the one found here."),
    ] = None,
    out: Out = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the facts as JSON.")] = False,
    debug: Debug = False,
) -> None:
    """Give the verdict so far for each device."""
    with exit_on_error(context):
        from benchctl.campaign.folder import find_state
        from benchctl.campaign.summary import facts, summary

        folder, state = find_state(campaign, out)
        if as_json:
            print(json.dumps(facts(state, folder), indent=1))
        else:
            _show(f"{summary(state)}\n\nFolder: {folder}")


@app.command()
def schedule(
    context: typer.Context,
    campaign: CampaignName,
    bench: BenchFile = None,
    out: Out = None,
    scheduler: Annotated[
        Scheduler | None, typer.Option("--for", help="By default, this system's own.")
    ] = None,
    debug: Debug = False,
) -> None:
    """Print a systemd timer, a cron line or a Windows task for every night. Installs nothing."""
    with exit_on_error(context):
        from benchctl.campaign.folder import Folder
        from benchctl.campaign.loading import load_campaign
        from benchctl.campaign.schedule import SCHEDULERS, nightly_task, usual_scheduler

        loaded = load_campaign(campaign, bench)
        out = out or Folder.default(loaded.path, rehearsal=bench is None).path
        task = nightly_task(loaded.path, loaded.window, bench, out)
        if bench is None:
            print("Without --bench, this schedules a rehearsal on the twin.", file=sys.stderr)
        print(SCHEDULERS[scheduler or usual_scheduler()](task))


def _show(text: str) -> None:
    encoding = sys.stdout.encoding or "ascii"
    print(text.encode(encoding, "backslashreplace").decode(encoding), flush=True)
