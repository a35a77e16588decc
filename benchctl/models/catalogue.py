"""The models that a recipe can name, and its changes to their parameters."""

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from benchctl import plugins
from benchctl.documents.nodes import mistake
from benchctl.documents.reading import read_document
from benchctl.documents.validation import Problems, validate
from benchctl.errors import Place, suggest
from benchctl.models.device_file import read_device_file
from benchctl.models.generic import generic
from benchctl.models.model import DeviceModel

__all__ = ["find_model", "generic", "presets", "with_parameters"]


def presets(including: str | None = None) -> dict[str, DeviceModel]:
    """All of them; or, sooner, some among which is the one named, if there is such a preset."""
    modules = plugins.modules("models", including)
    some = {name: model for module in modules for name, model in module.PRESETS.items()}
    return some if including is None or including in some else presets()


def find_model(name: str, place: Place, *folders: Path) -> DeviceModel:
    """A preset, or the device file at this path from the first of ``folders`` that has it."""
    known = presets(including=name)
    if name in known:
        plugins.refuse_if_broken("models", name, known)
        return known[name]
    # A file that was written on Windows must work elsewhere too.
    paths = list(dict.fromkeys(folder / name.replace("\\", "/") for folder in folders))
    for path in filter(os.path.isfile, paths):
        problems = Problems()
        with problems.collect():
            model = read_device_file(read_document(path, problems), known.values())
        problems.raise_any()
        return model
    if name.lower().endswith((".yaml", ".yml")):
        looked = " or ".join(map(str, paths))
        raise mistake(place, f"there is no device file {looked}; `benchctl fit` writes one")
    plugins.refuse_if_broken("models", name, known)
    raise mistake(place, f"unknown model '{name}'; {suggest(name, known)}")


def with_parameters(
    model: DeviceModel, overrides: Mapping[str, object], place: Place
) -> DeviceModel:
    """Mappings merge by key and lists by position. Mistakes with no line are put at ``place``."""
    merged = _merge(model.parameters.model_dump(), overrides, place)
    return replace(model, parameters=validate(type(model.parameters), merged, place))


def _merge(own: object, override: object, place: Place) -> object:
    if isinstance(own, dict) and isinstance(override, Mapping):
        # The override's keys are the ones to keep: they know their lines.
        changed = {key: _merge(own.get(key), value, place) for key, value in override.items()}
        return changed | {key: value for key, value in own.items() if key not in changed}
    if isinstance(own, list | tuple) and isinstance(override, Mapping | list | tuple):
        items = {str(position): item for position, item in enumerate(own)}
        for key, value in (
            override.items() if isinstance(override, Mapping) else enumerate(override)
        ):
            known = [*items, str(len(items))]
            if str(key) not in known:
                message = f"'{key}' is not a position in this list; {suggest(str(key), known)}"
                raise mistake(getattr(key, "place", place), message)
            items[str(key)] = _merge(items.get(str(key)), value, place)
        return list(items.values())
    return override
