"""What the commands share: options, and the way that errors become exit codes."""

import io
import json
import shlex
import subprocess
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Annotated

import typer

from benchctl.cli.completion import YAML, among, recipe_names
from benchctl.clock import StopRequest
from benchctl.engine.signals import stop_on_signals
from benchctl.errors import BenchctlError, Fault, Interrupted

Recipe = Annotated[
    str,
    typer.Argument(
        metavar="RECIPE",
        help="A recipe file, or the name of a shipped recipe.",
        autocompletion=among(recipe_names, *YAML),
    ),
]
BenchFile = Annotated[
    Path | None,
    typer.Option("--bench", metavar="FILE", help="The bench file. Without it, the built-in twin."),
]
PluginBench = Annotated[
    Path | None, typer.Option("--bench", metavar="FILE", help="Include this bench's plug-ins.")
]
RequiredBench = Annotated[Path, typer.Option("--bench", metavar="FILE", help="The bench file.")]
Transcript = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="Record every byte in this new file, for `benchctl replay`."),
]
Overrides = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="PATH=VALUE",
        help="Change the recipe, as in device.id=A38. May be repeated.",
    ),
]
Cluster = Annotated[
    str | None,
    typer.Option(metavar="ADDRESS", help="Share the files out on a Dask cluster, not local cores."),
]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]
Force = Annotated[bool, typer.Option("--force", help="Replace files that exist.")]
Debug = Annotated[bool, typer.Option("--debug", help="Show a traceback with an error.")]


def for_the_shell(*words: str) -> str:
    return subprocess.list2cmdline(words) if sys.platform == "win32" else shlex.join(words)


def print_json(found: object) -> None:
    print(json.dumps(found, indent=1), flush=True)


def print_file(text: str) -> None:
    """What is redirected is a file to be read again, so it is UTF-8 whatever the code page."""
    if isinstance(sys.stdout, io.TextIOWrapper) and not sys.stdout.isatty():
        sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace")
    print(text)


@contextmanager
def exit_on_error(context: typer.Context) -> Iterator[None]:
    try:
        yield
        sys.stdout.flush()
    except typer.Exit:
        raise
    except (Exception, KeyboardInterrupt) as error:
        if isinstance(error, BenchctlError | Interrupted):
            message, code = str(error), error.exit_code
        elif isinstance(error, KeyboardInterrupt):
            message, code = "Interrupted.", Interrupted.exit_code
        else:
            message = f"unexpected {type(error).__name__}: {error}; --debug shows where"
            code = Fault.exit_code
        with suppress(OSError):
            if context.params.get("debug") or context.find_root().params.get("debug"):
                traceback.print_exc()
            print(message, file=sys.stderr, flush=True)
        raise typer.Exit(code) from None


@contextmanager
def stoppable(context: typer.Context) -> Iterator[StopRequest]:
    """As ``exit_on_error``, for a command that a signal may only ask to stop."""
    stop = StopRequest()
    with stop_on_signals(stop, ignore_afterwards=True), exit_on_error(context):
        yield stop
