"""``benchctl doctor``."""

from typing import Annotated

import typer

from benchctl.cli.common import AsJson, Debug, RequiredBench, Transcript, print_json, stoppable
from benchctl.errors import InputError


def doctor(
    context: typer.Context,
    bench: RequiredBench,
    as_json: AsJson = False,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Examine the bench's twin, and open no instrument.")
    ] = False,
    resistor: Annotated[
        str | None,
        typer.Option(metavar="VALUE", help="Prove the wiring with this resistor, such as 1kohm."),
    ] = None,
    setup: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="A setup to prove. Without it, all that can be."),
    ] = None,
    yes: Annotated[
        bool, typer.Option("--yes", help="The resistor is in place: do not ask.")
    ] = False,
    transcript: Transcript = None,
    debug: Debug = False,
) -> None:
    """Check every instrument, and say what to mend.

    Without --resistor, nothing is switched on.

    Exit codes: 0 all is well; 1 queued errors, an interlock or the wiring; 2 bad input, or the
    bench is in use; 3 an instrument is missing or wrong; 4 A SOURCE IS ON, or cannot be asked.
    """
    with stoppable(context) as stop:
        from benchctl.engine.doctor import check_up
        from benchctl.engine.wiring_check import read_resistance
        from benchctl.terminal import Terminal

        if setup and resistor is None:
            raise InputError("--setup chooses where to measure a resistor; add --resistor 1kohm")
        found = check_up(
            bench,
            stop,
            Terminal(),
            dry_run=dry_run,
            resistance=None if resistor is None else read_resistance(resistor),
            setups=setup or (),
            confirmed=yes,
            transcript=transcript,
        )
        if as_json:
            print_json(found.to_dict())
        else:
            print(found, flush=True)
        raise typer.Exit(found.exit_code)
