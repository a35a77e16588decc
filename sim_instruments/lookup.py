"""Finds what a bench file names: its twin's device, and each instrument's twin."""

from pathlib import Path

from benchctl import plugins
from benchctl.bench.loading import LoadedBench
from benchctl.documents.validation import locate
from benchctl.errors import InputError, Place, suggest
from benchctl.models.catalogue import find_model, with_parameters
from benchctl.models.model import DeviceModel

from .instrument import Instrument


def chosen_model(bench: LoadedBench, name: str | None = None) -> DeviceModel:
    """The bench file's ``twin.parameters`` do not apply if it names another model."""
    entry, root = bench.description.twin, bench.document.root
    place = Place("--device") if name else locate(root, ["twin", "model"], root.place)
    model = find_model(name or entry.model, place, Path() if name else bench.document.path.parent)
    applies = name in (None, entry.model) or "model" not in entry.model_fields_set
    return with_parameters(model, entry.parameters if applies else {}, place)


def twin_of(name: str, driver: str) -> type[Instrument]:
    known = plugins.module_names("sim_instruments")
    if driver not in known and driver not in plugins.module_names("drivers"):
        raise InputError(f"{name}: the driver '{driver}' has no twin; {suggest(driver, known)}")
    if driver not in known:
        raise InputError(
            *plugins.broken_packages("sim_instruments"),
            f"{name}: the driver '{driver}' has no twin, which dry runs and the rehearsal before "
            f"a real run need; write sim_instruments/{driver}.py, or give {name} a like "
            "instrument for those, as in stand_in: {driver: keysight_b2902a}",
        )
    return plugins.load_class("sim_instruments", driver, Instrument)
