"""A model's parameters by dotted name, such as ``traps.0.weight``."""

import math
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple, TypeVar

from pydantic import BaseModel

from benchctl.documents.quantities import Unit

Model = TypeVar("Model", bound=BaseModel)
_INSIDE = 1e-6  # keeps a value off a limit that is itself not allowed


class Value(NamedTuple):
    value: Any
    unit: str
    lowest: float
    highest: float


def values_of(model: BaseModel) -> dict[str, Value]:
    return dict(_walk(model, ""))


def _walk(model: BaseModel, prefix: str) -> Iterator[tuple[str, Value]]:
    for name, field in type(model).model_fields.items():
        value, marks = getattr(model, name), field.metadata
        if isinstance(value, tuple):
            for position, item in enumerate(value):
                yield from _walk(item, f"{prefix}{name}.{position}.")
            continue
        unit = next((own.symbol for own in marks if isinstance(own, Unit)), "")
        limits = {
            key: getattr(own, key)
            for own in marks
            for key in ("ge", "gt", "le", "lt")
            if hasattr(own, key)
        }
        lowest = limits.get("ge", limits.get("gt", -math.inf) * (1 + _INSIDE) + 1e-300)
        highest = limits.get("le", limits.get("lt", math.inf) * (1 - _INSIDE))
        yield prefix + name, Value(value, unit, lowest, highest)


def changed(model: Model, changes: Mapping[str, Any]) -> Model:
    """Nothing is validated, so that a search may pass through values that do not go together."""
    for name, value in changes.items():
        field, *within = name.split(".", 2)
        if within:
            items, position = list(getattr(model, field)), int(within[0])
            items[position] = changed(items[position], {within[1]: value})
            value = tuple(items)
        model = model.model_copy(update={field: value})
    return model
