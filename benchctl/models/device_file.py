"""A device file: a lab's own part, which stands wherever the name of a model does."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from pydantic import Field

from benchctl.documents.nodes import Fields, mistake
from benchctl.documents.quantities import Volts
from benchctl.documents.reading import Document
from benchctl.documents.validation import Problems, Strict, locate, validate
from benchctl.errors import suggest
from benchctl.models.generic import Fet
from benchctl.models.model import DeviceModel, Parameters
from benchctl.models.ratings import (
    OPTIONAL_RATINGS,
    RATINGS_OF,
    Kind,
    Ratings,
    device_with_fet_names,
)
from benchctl.units import format_quantity

VERSION = 1


class DeviceFile(Strict):
    device_file: int = Field(ge=1, description="The version of the format")
    description: str = ""
    kind: Kind
    ratings: Ratings
    v_gs_off: Volts | None = Field(default=None, description="The gate voltage that blocks it")
    equations: str
    parameters: dict[str, Any]


@dataclass(frozen=True)
class FiledModel(DeviceModel):
    document: Document


def equations_name(equations: type[Parameters]) -> str:
    return re.sub(r"(?<=[a-z])(?=[A-Z])", "_", equations.__name__).lower()


def read_device_file(document: Document, presets: Iterable[DeviceModel]) -> FiledModel:
    """It may use the equations of any of ``presets``."""
    root, problems = device_with_fet_names(document.root), Problems()
    _check_version(root)
    entry = validate(DeviceFile, root, root.place)
    _check_ratings(entry, root, problems)
    with problems.collect():
        equations = _equations(entry, root, presets)
        parameters = validate(equations, root["parameters"], root.place_of("parameters"))
    problems.raise_any()
    v_gs_off = None if entry.kind == "diode" else entry.v_gs_off or 0.0
    description = entry.description or document.path.stem
    return FiledModel(description, entry.kind, entry.ratings, v_gs_off, parameters, document)


def written_rating(name: str, rating: Any) -> str:
    if isinstance(rating, tuple):
        return f"[{', '.join(written_rating(name, own) for own in rating)}]"
    return format_quantity(rating, {"v": "V", "i": "A", "t": "K"}[name[0]], 9)


def missing_ratings(kind: Kind, ratings: Ratings) -> list[str]:
    needed = (name for name in RATINGS_OF[kind] if name not in OPTIONAL_RATINGS)
    return [name for name in needed if getattr(ratings, name) is None]


def _check_version(root: Fields) -> None:
    if "device_file" not in root:
        raise mistake(
            root,
            f"this is not a device file, as it lacks the line 'device_file: {VERSION}'; "
            "`benchctl fit` writes one",
        )
    version = root["device_file"]
    if isinstance(version, str) and version[:9].isdecimal() and int(version[:9]) > VERSION:
        raise mistake(version, f"this benchctl reads device files to version {VERSION}; update it")


def _check_ratings(entry: DeviceFile, root: Fields, problems: Problems) -> None:
    kind, known = entry.kind, RATINGS_OF[entry.kind]
    for name in entry.ratings.model_fields_set.difference(known):
        place = locate(root, ["ratings", name], root.place)
        problems.add(place, f"a {kind} has no rating '{name}'; {suggest(name, known)}")
    if missing := missing_ratings(kind, entry.ratings):
        problems.add(root.place_of("ratings"), f"a {kind} needs 'ratings' for {', '.join(missing)}")
    place, span = root.place_of("v_gs_off"), entry.ratings.v_gs
    if kind == "jfet" and not (entry.v_gs_off or 0) < 0:
        problems.add(place, "a normally-on device needs the negative 'v_gs_off' that blocks it")
    elif kind == "diode" and entry.v_gs_off is not None:
        problems.add(place, "a diode has no gate; leave 'v_gs_off' out")
    elif span and not span[0] <= (entry.v_gs_off or 0) <= span[1]:
        problems.add(place, "'v_gs_off' lies outside the rating 'v_gs'; correct one of them")


def _equations(entry: DeviceFile, root: Fields, presets: Iterable[DeviceModel]) -> type[Parameters]:
    uses: set[tuple[type[Parameters], Kind]] = {(Fet, "jfet")}
    uses |= {(type(model.parameters), model.kind) for model in presets}
    known = {equations_name(equations): equations for equations, _ in uses}
    name = entry.equations
    if name not in known:
        raise mistake(root["equations"], f"unknown equations '{name}'; {suggest(name, known)}")
    kinds = sorted(kind for equations, kind in uses if equations is known[name])
    if entry.kind not in kinds:
        raise mistake(root["kind"], f"the equations '{name}' need the kind {' or '.join(kinds)}")
    return known[name]
