"""Runs the campaign's command on completion or a fault."""

import json
import subprocess
from collections.abc import Mapping
from pathlib import Path
from tempfile import TemporaryFile

from benchctl.campaign.description import NotifyEntry
from benchctl.campaign.loading import find_program


def notify(entry: NotifyEntry, home: Path, facts: Mapping[str, object], log: Path) -> str | None:
    """Runs it in the folder ``home``. Raises nothing: returns what went wrong, if anything did."""
    program, *arguments = entry.command
    try:
        # Files, not pipes: a command that reads nothing, or leaves a child behind, blocks nothing.
        with TemporaryFile() as given, log.open("ab") as output:
            given.write(json.dumps(facts).encode() + b"\n")
            given.seek(0)
            code = subprocess.run(
                [find_program(program, home) or program, *arguments],
                stdin=given,
                stdout=output,
                stderr=output,
                cwd=home,
                timeout=entry.timeout,
            ).returncode
    except subprocess.TimeoutExpired:
        return f"{program} was ended after {entry.timeout:g} s"
    except (OSError, ValueError) as error:
        return f"{program} could not be run: {error}"
    return f"{program} exited with {code}; its output is in {log}" if code else None
