"""The manual's worked example, written out as files."""

import re
from pathlib import Path

from support import ROOT
from typer.testing import CliRunner

from benchctl.cli import app

EXAMPLE = (ROOT / "docs" / "extending.md").read_text("utf-8")
PAGE = (ROOT / "docs" / "plugins.md").read_text("utf-8")


def write_example(folder="."):
    for name, text in re.findall(r"^`(\S+)`\n\n```\w+\n(.*?)^```", EXAMPLE, re.M | re.S):
        path = Path(folder, name)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, "utf-8")
    return Path(folder, "bench.yaml").absolute()


def edit(name, old, new):
    """Returns the line of the change."""
    text = Path(name).read_text("utf-8")
    Path(name).write_text(text.replace(old, new), "utf-8")
    return text[: text.index(old)].count("\n") + 1


def invoke(*arguments, **environment):
    return CliRunner().invoke(app, list(map(str, arguments)), env=environment)
