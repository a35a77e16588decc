"""``benchctl run``."""

import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from benchctl.cli.common import (
    BenchFile,
    Debug,
    Overrides,
    Recipe,
    Transcript,
    for_the_shell,
    stoppable,
)
from benchctl.errors import BenchctlError, Interrupted

if TYPE_CHECKING:
    from benchctl.store.reader import Run


def run(
    context: typer.Context,
    recipe: Recipe,
    bench: BenchFile = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Run the bench's twin, and open no instrument.")
    ] = False,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="The run file, which must not exist. By default, a new name."
        ),
    ] = None,
    overrides: Overrides = None,
    seed: Annotated[
        int, typer.Option(metavar="N", help="Seeds the twin's noise. By default 0.")
    ] = 0,
    yes: Annotated[
        bool, typer.Option("--yes", help="Start a real run unasked. It answers no prompt.")
    ] = False,
    transcript: Transcript = None,
    debug: Debug = False,
) -> None:
    """Run a recipe, and write its data to an HDF5 file.

    On a real bench it first shows the peak stress, and asks. Ctrl-C stops it safely.

    Exit codes: 0 done; 1 a pass criterion failed; 2 bad input or not confirmed, nothing touched;
    3 fault, bench safe; 4 BENCH NOT CONFIRMED SAFE; 130 stopped by a signal, bench safe.
    """
    with stoppable(context) as stop:
        from benchctl.api import run_until_stopped

        conclude(
            lambda: run_until_stopped(
                recipe, bench, dry_run, out, overrides or (), seed, yes, stop, transcript
            )
        )


def conclude(carry_out: Callable[[], "Run"]) -> None:
    """Says how a run ended and where its data is, and exits."""
    try:
        finished = carry_out()
    except (BenchctlError, Interrupted) as error:
        if error.path:
            with suppress(OSError):
                print(f"Run file, with all that was measured: {error.path}", flush=True)
                offer_resuming(error.path)
        raise
    _present(finished)
    raise typer.Exit(0 if finished.passed else 1)


def offer_resuming(path: Path) -> None:
    from benchctl.store.naming import journal_path

    if (journal := journal_path(path)).exists():
        command = for_the_shell("benchctl", "resume", str(path))
        print(f"Keep {journal.name} beside it. To go on: {command}", file=sys.stderr, flush=True)


def _present(finished: "Run") -> None:
    """The data is safe by now, so nothing that fails here changes the exit code."""
    from rich.console import Console

    from benchctl.report.plots import save_plot
    from benchctl.report.summary import print_summary

    try:
        plot = save_plot(finished)
    except Exception as error:
        plot = None
        print(f"The plot could not be made: {error}", file=sys.stderr)
    with suppress(OSError):
        print_summary(finished, Console())
        print(f"\nRun file: {finished.path}" + (f"\nPlot:     {plot}" if plot else ""), flush=True)
