"""``benchctl replay``."""

from pathlib import Path
from typing import Annotated

import typer

from benchctl.cli.common import AsJson, Debug, exit_on_error, print_json


def replay(
    context: typer.Context,
    transcript: Annotated[Path, typer.Argument(metavar="FILE", help="What --transcript recorded.")],
    as_json: AsJson = False,
    debug: Debug = False,
) -> None:
    """Test the drivers against a transcript.

    No instrument is opened.

    Exit codes: 0 they send the same bytes; 1 they differ; 2 the file cannot be used.
    """
    with exit_on_error(context):
        from benchctl.engine.playback import play_back

        verdicts = play_back(transcript)
        code = int(any(own.difference for own in verdicts))
        if as_json:
            parts = [own.to_dict() for own in verdicts]
            print_json({"ok": not code, "exit_code": code, "parts": parts})
        else:
            print("\n".join(map(str, verdicts)))
        raise typer.Exit(code)
