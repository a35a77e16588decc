"""``benchctl campaign``."""

import os
import sys
from contextlib import suppress
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from benchctl.cli.common import (
    AsJson,
    BenchFile,
    Debug,
    exit_on_error,
    print_file,
    print_json,
    stoppable,
)
from benchctl.cli.completion import YAML, among, campaign_names
from benchctl.layout import room

CampaignName = Annotated[
    str,
    typer.Argument(
        metavar="CAMPAIGN",
        help="A campaign file, or the name of a shipped campaign.",
        autocompletion=among(campaign_names, *YAML),
    ),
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
    plugins: Annotated[
        str | None,
        typer.Option(metavar="FOLDERS", help="Sets BENCHCTL_PLUGINS, which a scheduler lacks."),
    ] = None,
    debug: Debug = False,
) -> None:
    """Run a campaign, or continue it.

    Outside its window it waits. Without --bench it is a rehearsal, in virtual time.

    Exit codes: 0 done; 1 a device or a pass criterion failed; 2 bad input or not confirmed;
    3 fault, bench safe; 4 BENCH NOT CONFIRMED SAFE; 130 stopped by a signal, bench safe.
    """
    with stoppable(context) as stop:
        from benchctl.campaign.starting import run_campaign
        from benchctl.campaign.summary import summary
        from benchctl.plugins import VARIABLE

        if plugins:
            os.environ[VARIABLE] = plugins
        state = run_campaign(
            campaign, bench, stop, dry_run=dry_run, out=out, yes=yes, one_night=one_night
        )
        with suppress(OSError):
            print(summary(state, room()), flush=True)
        raise typer.Exit(0 if state.passed else 1)


def status(
    context: typer.Context,
    campaign: Annotated[
        str | None,
        typer.Argument(
            metavar="[CAMPAIGN]",
            help="The campaign's file, name or folder. By default, the one found here.",
        ),
    ] = None,
    out: Out = None,
    as_json: AsJson = False,
    debug: Debug = False,
) -> None:
    """Give the verdict so far for each device.

    Exit codes: 0 shown, whatever the verdict; 2 no campaign is found.
    """
    with exit_on_error(context):
        from benchctl.campaign.folder import find_state
        from benchctl.campaign.summary import facts, summary

        folder, state = find_state(campaign, out)
        if as_json:
            print_json(facts(state, folder))
        else:
            print(f"{summary(state, room())}\n\nFolder: {folder}")


def schedule(
    context: typer.Context,
    campaign: CampaignName,
    bench: BenchFile = None,
    out: Out = None,
    scheduler: Annotated[
        Scheduler | None,
        typer.Option(
            "--for",
            metavar="SYSTEM",
            help="systemd, cron or windows. By default, this computer's own.",
        ),
    ] = None,
    debug: Debug = False,
) -> None:
    """Print what starts a campaign every night.

    That is a systemd timer, a cron line or a Windows task. Nothing is installed.
    """
    with exit_on_error(context):
        from benchctl.campaign.folder import Folder
        from benchctl.campaign.loading import load_campaign
        from benchctl.campaign.schedule import SCHEDULERS, nightly_task, usual_scheduler

        loaded = load_campaign(campaign, bench)
        out = out or Folder.default(loaded.path, bench is None, loaded.jobs).path
        task = nightly_task(loaded.path, loaded.window, bench, out)
        if bench is None:
            print("Without --bench, this schedules a rehearsal on the twin.", file=sys.stderr)
        print_file(SCHEDULERS[scheduler or usual_scheduler()](task))
