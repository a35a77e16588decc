"""The models that a recipe can name, and its changes to their parameters."""

from collections.abc import Mapping
from dataclasses import replace

from benchctl import plugins
from benchctl.documents.nodes import mistake
from benchctl.documents.validation import validate
from benchctl.errors import Place, suggest
from benchctl.models.generic import generic
from benchctl.models.model import DeviceModel

__all__ = ["generic", "presets", "with_parameters"]


def presets() -> dict[str, DeviceModel]:
    return {
        name: model
        for module in plugins.modules("models")
        for name, model in module.PRESETS.items()
    }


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
