"""``benchctl analyse``."""

from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from benchctl.cli.common import AsJson, Cluster, Debug, Force, exit_on_error, print_json
from benchctl.cli.completion import words

_KINDS = ("diode", "transfer", "output", "cv", "switching", "s-parameters", "decay", "dlts")
_SUFFIXES = {".h5", ".csv", ".tsv", ".txt", ".dat", ".mdm", ".xlsx", ".parquet", ".s2p", ".ts"}


def analyse(
    context: typer.Context,
    kind: Annotated[
        str,
        typer.Argument(
            metavar="KIND", help=f"One of {', '.join(_KINDS)}.", autocompletion=words(*_KINDS)
        ),
    ],
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="Runs, other tools' files, or folders.")
    ],
    column: Annotated[
        list[str] | None,
        typer.Option(
            metavar="ROLE=NAME", help="A role's column: its header, or a position from 1."
        ),
    ] = None,
    ranges: Annotated[
        list[str] | None,
        typer.Option("--range", metavar="ROLE=LO:HI", help="Use only these points, in SI."),
    ] = None,
    temperature: Annotated[
        str | None, typer.Option(metavar="T", help="The device's, in kelvin or as in 25degC.")
    ] = None,
    method: Annotated[
        str | None,
        typer.Option(
            metavar="M",
            help="One of the kind's methods. By default a run's own, or else the first.",
        ),
    ] = None,
    terms: Annotated[int | None, typer.Option(metavar="N", help="Exponentials in a decay.")] = None,
    no_offset: Annotated[bool, typer.Option("--no-offset", help="A decay ends at zero.")] = False,
    opened: Annotated[
        Path | None, typer.Option("--open", metavar="FILE", help="The empty fixture's network.")
    ] = None,
    shorted: Annotated[
        Path | None,
        typer.Option("--short", metavar="FILE", help="The fixture's, with a short or a through."),
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="Results as .json or .csv, a run's copy as .h5, or .s2p."
        ),
    ] = None,
    force: Force = False,
    as_json: AsJson = False,
    scheduler: Cluster = None,
    debug: Debug = False,
) -> None:
    """Analyse a run again, or another tool's file.

    Exit codes: 0 done, whatever the verdict; 2 bad input, or a file was left out.
    """
    with exit_on_error(context):
        from rich.console import Console

        from benchctl import batch
        from benchctl.study import presenting, saving
        from benchctl.study.analysing import analyse_file
        from benchctl.study.kinds import parse_options

        options = parse_options(
            kind,
            column or [],
            ranges or [],
            temperature,
            method,
            terms,
            not no_offset,
            opened,
            shorted,
        )
        # A folder may hold the standards, and what was written last time.
        aside = {own.resolve() for own in (opened, shorted, out) if own}
        found = batch.expand(files, _SUFFIXES)
        paths = [own for own in found if own in files or own.resolve() not in aside]
        if out:
            saving.check(out, kind, paths, options, force)
        studies = batch.map_files(
            partial(analyse_file, name=kind, options=options), paths, scheduler
        )
        if studies.done:
            written = saving.save(out, kind, options, studies, force) if out else []
            if as_json:
                print_json(presenting.to_dict(studies))
            else:
                presenting.print_studies(studies.done, written, Console())
        studies.raise_failures()
