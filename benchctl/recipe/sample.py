"""A recipe's ``device``: the sample on the bench."""

from dataclasses import dataclass, field, replace
from typing import Any

from pydantic import Field

from benchctl.bench.capabilities.switch import Switch
from benchctl.bench.fixtures import Relays
from benchctl.bench.loading import LoadedBench
from benchctl.documents.nodes import Fields, Node, Text, mistake
from benchctl.documents.quantities import Volts
from benchctl.documents.validation import Problems, Strict, locate, validate
from benchctl.errors import Place, suggest
from benchctl.models.catalogue import generic, presets, with_parameters
from benchctl.models.model import DeviceModel
from benchctl.models.ratings import OPTIONAL_RATINGS, RATINGS_OF, Kind, Ratings


class DeviceEntry(Strict):
    id: str = Field(min_length=1)
    model: str | None = Field(default=None, description="Gives the kind, the ratings and the twin")
    kind: Kind | None = Field(
        default=None, description="With ratings, for a device that has no model"
    )
    ratings: Ratings = Field(default=Ratings(), description="Tighter than the model's")
    v_gs_off: Volts | None = Field(default=None, description="The gate voltage that blocks it")
    parameters: dict[str, Any] = Field(default_factory=dict, description="Changes the twin only")
    select: Relays = Field(
        default_factory=dict, description="By switch, the relays that connect this device"
    )


@dataclass(frozen=True)
class Sample:
    id: str
    model_name: str | None
    kind: Kind
    ratings: Ratings
    v_gs_off: float | None
    select: Relays = field(default_factory=dict)


def read_device(node: Node, problems: Problems) -> tuple[Sample, DeviceModel]:
    """What the recipe says of the device, and apart from that the model for the twin."""
    if isinstance(node, Fields) and node.get("parameters") == "":
        node = Fields({key: own for key, own in node.items() if key != "parameters"}, node.place)
    entry = validate(DeviceEntry, node, node.place)
    assert isinstance(node, Fields)
    model = _named_model(entry, node) if entry.model is not None else _generic_model(entry, node)
    ratings = _tightened(model, entry.ratings, node, problems)
    if isinstance(overrides := node.get("parameters"), Fields):
        with problems.collect():
            model = with_parameters(model, overrides, overrides.place)
    v_gs_off = model.v_gs_off if entry.v_gs_off is None else entry.v_gs_off
    return Sample(entry.id, entry.model, model.kind, ratings, v_gs_off, entry.select), model


def check_relays(sample: Sample, node: Node, bench: LoadedBench, problems: Problems) -> None:
    switches = {name: own for name, own in bench.drivers.items() if isinstance(own, Switch)}
    description, file = bench.description, bench.document.path
    selections = [setup.select for setup in description.setups.values()]
    selections += [own for entry in description.fixtures.values() for own in entry.select.values()]
    for name, relays in sample.select.items():
        place = locate(node, ["select", name], node.place)
        taken = {relay for selection in selections for relay in selection.get(name, ())}
        if name not in switches:
            problems.add(place, f"{file} has no switch named '{name}'; {suggest(name, switches)}")
        elif absent := set(relays) - set(switches[name].relays):
            problems.add(
                place,
                f"{name} has no relay {min(absent)}; check the number, and that its options in "
                f"{file} list the modules that are fitted",
            )
        elif shared := taken.intersection(relays):
            problems.add(
                place,
                f"relay {min(shared)} of {name} makes a setup in {file}, so it cannot stay "
                "closed; give the device a relay of its own",
            )


def _named_model(entry: DeviceEntry, node: Fields) -> DeviceModel:
    name, known = node["model"], presets()
    assert isinstance(name, Text)
    if name not in known:
        raise mistake(name, f"unknown model '{name}'; {suggest(name, known)}")
    if entry.kind not in (None, known[name].kind):
        raise mistake(node["kind"], f"{name} is a {known[name].kind}; leave 'kind' out")
    return known[name]


def _generic_model(entry: DeviceEntry, node: Fields) -> DeviceModel:
    if entry.kind is None:
        raise mistake(node, "give the device a 'model', or else a 'kind' and its 'ratings'")
    needed = [name for name in RATINGS_OF[entry.kind] if name not in OPTIONAL_RATINGS]
    if missing := [name for name in needed if getattr(entry.ratings, name) is None]:
        place = node.place_of("ratings")
        raise mistake(
            place, f"a {entry.kind} with no model needs 'ratings' for {', '.join(missing)}"
        )
    if entry.kind == "jfet" and not (entry.v_gs_off or 0) < 0:
        place = node.place_of("v_gs_off")
        raise mistake(place, "a normally-on device needs the negative 'v_gs_off' that blocks it")
    v_gs_off = None if entry.kind == "diode" else entry.v_gs_off or 0.0
    return replace(generic(entry.kind, entry.ratings, v_gs_off), ratings=entry.ratings)


def _tightened(model: DeviceModel, given: Ratings, node: Fields, problems: Problems) -> Ratings:
    def place(name: str) -> Place:
        return locate(node, ["ratings", name], node.place)

    changes = {}
    for name, value in given.model_dump(exclude_none=True).items():
        own = getattr(model.ratings, name)
        if name not in RATINGS_OF[model.kind]:
            hint = suggest(name, RATINGS_OF[model.kind])
            problems.add(place(name), f"a {model.kind} has no rating '{name}'; {hint}")
        elif own is not None and _is_looser(value, own):
            problems.add(
                place(name),
                f"'{name}' is looser than the model's rating; to pass a rating in one test, "
                f"add 'exceed: [{name}]' beside that call",
            )
        else:
            changes[name] = value
    return model.ratings.model_copy(update=changes)


def _is_looser(given: Any, own: Any) -> bool:
    return bool(given[0] < own[0] or given[1] > own[1] if isinstance(own, tuple) else given > own)
