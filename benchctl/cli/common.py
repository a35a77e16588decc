"""What the commands share: options, and the way that errors become exit codes."""

import os
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Annotated

import typer

from benchctl.errors import BenchctlError, Fault, Interrupted

Recipe = Annotated[str, typer.Argument(help="A recipe file, or the name of a shipped recipe.")]
BenchFile = Annotated[
    Path | None,
    typer.Option("--bench", metavar="FILE", help="The bench file. Without it, the built-in twin."),
]
Overrides = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="PATH=VALUE", help="Change the recipe, as in device.id=A38."),
]
Debug = Annotated[bool, typer.Option("--debug", help="Show a traceback with an error.")]


@contextmanager
def exit_on_error(context: typer.Context) -> Iterator[None]:
    try:
        yield
        sys.stdout.flush()
    except typer.Exit:
        raise
    except BrokenPipeError:  # as with `| head`; Python would complain again as it exits
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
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
