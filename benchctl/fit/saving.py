"""A fit from end to end: from the runs' files to its own."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from benchctl.batch import expand
from benchctl.errors import InputError
from benchctl.fit import spice, wording
from benchctl.fit.choice import METHODS, is_model, named, what_to_measure
from benchctl.fit.fitting import Fit, fit_runs
from benchctl.models.device_file import equations_name
from benchctl.store.naming import numbered, portable
from benchctl.store.output import refuse_existing, write_whole
from benchctl.store.reader import open_run


class Files(NamedTuple):
    device: Path
    spice: Path
    plot: Path

    @classmethod
    def beside(cls, device: Path) -> "Files":
        # A run's own plot may well have the device file's stem.
        return cls(device, device.with_suffix(".lib"), device.with_suffix(".residuals.png"))


def fit_and_save(
    arguments: Sequence[str], model: str | None, out: Path | None, holds: Sequence[str], force: bool
) -> tuple[Fit, dict[str, Path]]:
    """``arguments`` are runs, and perhaps the model. Gives the files that were written."""
    model, paths = _model_and_runs(arguments, model)
    runs = [open_run(path) for path in expand(paths, (".h5",))]
    device = portable(runs[0].device_id)
    _destination(out, device, force)  # a refusal should not wait for the fit
    fit = fit_runs(model, runs, holds)
    files = _destination(out, f"{device}_{equations_name(fit.method.equations)}", force)
    from benchctl.fit.plot import residual_plot

    contents = {"device": wording.device_file(fit).encode()}
    if fit.method.spice:
        remarks = [fit.model.description, *wording.provenance(fit)]
        elements = fit.method.spice(fit.model.parameters)
        text = spice.subcircuit(files.device.stem, fit.model, elements, remarks)
        contents["spice"] = text.encode()
    contents["plot"] = residual_plot(fit)
    written = {key: getattr(files, key) for key in contents}
    for key, path in written.items():
        write_whole(path, contents[key])
    return fit, written


def _model_and_runs(arguments: Sequence[str], model: str | None) -> tuple[str | None, list[Path]]:
    """A bare word that is no file is taken for a model."""
    words = [
        own
        for own in arguments
        if is_model(own) or (own.isidentifier() and not os.path.lexists(own))
    ]
    models = [named(own) for own in dict.fromkeys([*words, *filter(None, [model])])]
    if len(models) > 1:
        raise InputError(f"name one model, not {' and '.join(own.name for own in models)}")
    if not (paths := [Path(own) for own in arguments if own not in words]):
        meant = [equations_name(own.method.equations) for own in models] or METHODS
        raise InputError("name the runs to fit, of one device.", what_to_measure(*meant))
    return models[0].name if models else None, paths


def _destination(out: Path | None, stem: str, force: bool) -> Files:
    if out is None:
        choices = map(Files.beside, numbered(Path(f"{stem}.yaml")))
        return next(own for own in choices if force or not any(map(os.path.lexists, own)))
    if out.suffix.lower() not in (".yaml", ".yml"):
        raise InputError(f"--out {out}: name the device file, such as {stem}.yaml")
    refuse_existing(files := Files.beside(out), force)
    return files
