"""The command ``analyse``, run in this process."""

import json
from contextlib import redirect_stderr, redirect_stdout
from io import StringIO
from pathlib import Path
from types import SimpleNamespace

import numpy as np
from typer.main import get_command

from benchctl.cli import app

# Typer builds every command anew for each call, which takes longer than most analyses.
COMMAND = get_command(app)


def command(*arguments):
    with redirect_stdout(StringIO()) as out, redirect_stderr(StringIO()) as errors:
        code = COMMAND(list(map(str, arguments)), standalone_mode=False)
    return SimpleNamespace(exit_code=code or 0, stdout=out.getvalue(), stderr=errors.getvalue())


def invoke(*arguments):
    return command("analyse", *arguments)


def analysed(*arguments):
    done = invoke(*arguments, "--json")
    assert done.exit_code == 0, done.stderr
    return json.loads(done.stdout, parse_constant=lambda text: 1 / 0)


def refusal(*arguments):
    done = invoke(*arguments)
    assert done.exit_code == 2, done.stdout
    assert "unexpected" not in done.stderr
    return done.stderr


def figures(found, name, /, **conditions):
    return [
        own["value"]
        for own in found["results"]
        if own["name"] == name and conditions.items() <= own["conditions"].items()
    ]


def figure(found, name, /, **conditions):
    (only,) = figures(found, name, **conditions)
    return only


def table(name, header, *columns, separator=","):
    rows = (separator.join(map(repr, row)) for row in np.column_stack(columns).tolist())
    Path(name).write_text("\n".join([header, *rows, ""]), "utf-8")
    return name
