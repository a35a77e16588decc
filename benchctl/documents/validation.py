"""Checks a document against a pydantic model, and words each mistake for its author."""

from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ConfigDict, ValidationError

from benchctl.documents.nodes import Fields, Items, Text, is_empty, mistake
from benchctl.documents.quantities import Unit
from benchctl.errors import InputError, Place, Problem, suggest
from benchctl.units import format_quantity
from benchctl.vocabulary import in_fet_terms

_BOUNDS = {
    "greater_than": "greater than",
    "greater_than_equal": "at least",
    "less_than": "less than",
    "less_than_equal": "at most",
}


class Strict(BaseModel):
    """A model in which an unknown key is a mistake."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)


Model = TypeVar("Model", bound=BaseModel)


class Problems:
    """Collects mistakes, so that their author sees all of them at once."""

    MOST_SHOWN = 100

    def __init__(self) -> None:
        self._found: dict[Problem | str, None] = {}
        self._failed = False

    def add(self, place: Place, message: str) -> None:
        self.extend(InputError(Problem(place, message)))

    def extend(self, error: InputError) -> None:
        """An error with no problems follows from one that has been reported already."""
        self._found.update(dict.fromkeys(error.problems))
        self._failed = True

    @contextmanager
    def collect(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self.extend(error)

    def raise_any(self) -> None:
        if not self._failed:
            return
        ordered = sorted(self._found, key=lambda found: getattr(found, "place", Place("")))
        hidden = len(ordered) - self.MOST_SHOWN
        raise InputError(*ordered[: self.MOST_SHOWN], *[f"and {hidden} more"] * (hidden > 0))


def with_fet_names(fields: Fields, known: Collection[str]) -> Fields:
    """An IGBT's name for a known key stands for that key. ``--set`` may use either."""
    renamed = Fields({}, fields.place)
    written: dict[str, str] = {}
    for key, value in fields.items():
        name = Text(in_fet_terms(key), fields.place_of(key))
        if key in known or name not in known:
            name = Text(key, name.place)
        if name in written and not name.from_command_line:
            raise mistake(name, f"'{key}' is another name for '{written[name]}'; give only one")
        renamed[name], written[name] = value, key
    return renamed


def check_keys(fields: Fields, known: Collection[str], required: Collection[str] = ()) -> None:
    found = [
        Problem(fields.place_of(key), f"unknown key '{key}'; {suggest(key, known)}")
        for key in fields
        if key not in known
    ]
    found += [
        Problem(fields.place, f"'{key}' is missing; add it")
        for key in required
        if key not in fields and not _was_meant(key, found)
    ]
    if found:
        raise InputError(*found)


def _was_meant(key: object, found: list[Problem]) -> bool:
    """A misspelt key is one mistake, not an unknown key and a missing one."""
    return any(f"mean '{key}'?" in problem.message for problem in found)


def validate(model: type[Model], data: object, place: Place) -> Model:
    """``data`` may mix nodes with plain values. Mistakes in the latter are put at ``place``."""
    try:
        return model.model_validate(data)
    except ValidationError as error:
        found = [_problem(model, data, place, details) for details in error.errors()]
        raise InputError(
            *(
                problem
                for problem, details in zip(found, error.errors(), strict=True)
                if details["type"] != "missing" or not _was_meant(details["loc"][-1], found)
            )
        ) from None


def _problem(
    model: type[BaseModel], data: object, place: Place, error: Mapping[str, Any]
) -> Problem:
    path = [part for part in error["loc"] if part != "[key]"]
    place, name, kind = locate(data, path, place), ".".join(map(str, path)), error["type"]
    if kind == "extra_forbidden":
        hint = suggest(path[-1], _keys_at(model, path[:-1]))
        return Problem(place, f"unknown key '{path[-1]}'; {hint}")
    if kind == "missing":
        return Problem(place, f"'{name}' is missing; add it")
    if is_empty(error["input"]):
        message = "the value is missing; give one"
    elif kind == "value_error":
        message = str(error["ctx"]["error"])
    elif kind == "literal_error":
        choices = error["ctx"]["expected"].replace(" or ", ", ").replace("'", "").split(", ")
        message = f"'{error['input']}' is not known; {suggest(str(error['input']), choices)}"
    elif kind == "union_tag_invalid":
        given, tags = error["ctx"]["tag"], error["ctx"]["expected_tags"].replace("'", "")
        message = f"unknown type '{given}'; {suggest(given, tags.split(', '))}"
    elif kind == "union_tag_not_found":
        message = "'type' is missing; add it"
    elif kind in ("model_type", "model_attributes_type", "dict_type"):
        message = "write this as 'name: value' pairs"
    elif kind in ("list_type", "tuple_type"):
        message = "write this as a list, such as [a, b]"
    elif kind in _BOUNDS and (unit := _unit_at(model, path)):
        (bound,) = error["ctx"].values()
        shown = f"{bound:g} K" if unit.symbol == "K" else format_quantity(bound, unit.symbol)
        message = f"it must be {_BOUNDS[kind]} {shown}"
    else:
        message = error["msg"].replace("Input should", "it must")
    return Problem(place, f"{name}: {message}" if name else message)


def locate(data: Any, path: list[Any], place: Place) -> Place:
    place = getattr(data, "place", place)
    for part in path:
        if isinstance(data, dict) and part in data:
            key = next(own for own in data if own == part)
            data, place = data[part], getattr(key, "place", place)
            if not isinstance(data, Fields | Items):
                place = getattr(data, "place", place)
        elif isinstance(data, list) and isinstance(part, int) and part < len(data):
            data = data[part]
            place = getattr(data, "place", place)
    return place


def _keys_at(model: type[BaseModel], path: list[Any]) -> list[str]:
    return [field.alias or name for name, field in _model_at(model, path).model_fields.items()]


def _unit_at(model: type[BaseModel], path: list[Any]) -> Unit | None:
    if not (field := _model_at(model, path[:-1]).model_fields.get(path[-1])):
        return None
    within = (mark for part in get_args(field.annotation) for mark in get_args(part))
    return next((own for own in (*field.metadata, *within) if isinstance(own, Unit)), None)


def _model_at(model: type[BaseModel], path: list[Any]) -> type[BaseModel]:
    models = [model]
    for part in path:
        if field := models[0].model_fields.get(part):
            models = _models_within(field.annotation) or models
        elif len(models) > 1:  # a union, whose member the path names by its type
            tagged = [
                own for own in models if part in get_args(own.model_fields["type"].annotation)
            ]
            models = tagged or models
    return models[0]


def _models_within(annotation: Any) -> list[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return [annotation]
    return [model for part in get_args(annotation) for model in _models_within(part)]
