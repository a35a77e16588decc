"""``benchctl init``."""

import json
import os
from pathlib import Path
from typing import Annotated

import typer

from benchctl.cli.common import Debug, exit_on_error, for_the_shell
from benchctl.errors import InputError

_NEXT = """\
Try them as they are, on the twin:
  cd {folder}
  benchctl check recipe.yaml --bench bench.yaml
  benchctl run recipe.yaml --bench bench.yaml --dry-run

Then put your instruments and addresses in bench.yaml, and go on with:
  benchctl doctor --bench bench.yaml
  benchctl run recipe.yaml --bench bench.yaml"""


def init(
    context: typer.Context,
    folder: Annotated[
        Path, typer.Argument(metavar="DIR", help="The folder, which is made if need be.")
    ],
    debug: Debug = False,
) -> None:
    """Write a first bench file and recipe.

    Each gets a schema for editors. Nothing is overwritten.
    """
    with exit_on_error(context):
        files = _starter_files()
        if taken := [name for name in files if os.path.lexists(folder / name)]:
            raise InputError(
                f"{folder} already has {', '.join(taken)}, so nothing was written; "
                "choose another folder"
            )
        try:
            folder.mkdir(parents=True, exist_ok=True)
            for name, text in files.items():
                with (folder / name).open("x", encoding="utf-8") as file:
                    file.write(text)
        except OSError as error:
            message = f"{folder} cannot be written to: {error.strerror}; choose another folder"
            raise InputError(message) from None
        print("Wrote", *(f"  {folder / name}" for name in files), "", sep="\n")
        print(_NEXT.format(folder=for_the_shell(str(folder))))


def _starter_files() -> dict[str, str]:
    from benchctl import plugins
    from benchctl.schema import SCHEMAS

    plugins.use(())
    files = {}
    for kind in ("bench", "recipe"):
        files[f"{kind}.yaml"] = plugins.shipped("recipes", f"starter/{kind}.yaml").read_text(
            "utf-8"
        )
        files[f"{kind}.schema.json"] = json.dumps(SCHEMAS[kind](), indent=1) + "\n"
    return files
