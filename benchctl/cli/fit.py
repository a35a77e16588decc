"""``benchctl fit``."""

from pathlib import Path
from typing import Annotated

import typer

from benchctl.cli.common import AsJson, Debug, Force, exit_on_error, print_json
from benchctl.cli.completion import YAML, among, model_names

_EQUATIONS = ("hamieh", "ben_salah", "fet", "diode", "doublet", "igbt", "pin_diode")
_MODELS = (
    f"One of {', '.join(_EQUATIONS)}; or a preset or device file to start from. "
    "By default, the equations of the recipe's model."
)
_FILES = {"device": "Device file:", "spice": "Subcircuit:", "plot": "Residuals:"}


def fit(
    context: typer.Context,
    arguments: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[MODEL] RUN...",
            help="Run files of one device, or their folder. MODEL is as --model.",
            autocompletion=among(lambda: _EQUATIONS, ".h5"),
        ),
    ] = None,
    model: Annotated[
        str | None,
        typer.Option(
            "--model",
            metavar="MODEL",
            help=_MODELS,
            autocompletion=among(lambda: [*_EQUATIONS, *model_names()], *YAML),
        ),
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DEVICE.yaml", help="The device file. A .lib and a .png join it."),
    ] = None,
    hold: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=VALUE", help="Give a parameter instead of fitting it."),
    ] = None,
    force: Force = False,
    as_json: AsJson = False,
    debug: Debug = False,
) -> None:
    """Fit a model to runs.

    It writes a device file, a SPICE subcircuit and a residual plot.

    Exit codes: 0 fitted, even poorly; 2 bad input.
    """
    with exit_on_error(context):
        from benchctl.fit.saving import fit_and_save
        from benchctl.fit.wording import summary, to_dict

        found, files = fit_and_save(arguments or (), model, out, hold or (), force)
        if as_json:
            names = {key: str(path) for key, path in files.items()}
            print_json(to_dict(found) | {"files": names})
        else:
            where = (f"{_FILES[key]:<13}{path}" for key, path in files.items())
            print("\n".join([summary(found), "", *where]))
