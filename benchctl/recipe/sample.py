"""A recipe's ``device``: the sample on the bench."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from pydantic import Field

from benchctl.bench.capabilities.switch import Switch
from benchctl.bench.fixtures import Relays
from benchctl.bench.loading import LoadedBench
from benchctl.documents.nodes import Fields, Node, Text, mistake
from benchctl.documents.quantities import Volts
from benchctl.documents.reading import Document
from benchctl.documents.validation import Problems, Strict, locate, validate
from benchctl.errors import Place, suggest
from benchctl.models.catalogue import find_model, generic, presets, with_parameters
from benchctl.models.device_file import missing_ratings, read_device_file
from benchctl.models.model import DeviceModel
from benchctl.models.ratings import RATINGS_OF, Kind, Ratings, device_with_fet_names
from benchctl.recipe.chip_wiring import WiringEntry, read_wiring


class DeviceEntry(Strict):
    id: str = Field(min_length=1)
    model: str | None = Field(
        default=None, description="A name or a device file. Gives the kind, ratings and twin"
    )
    kind: Kind | None = Field(
        default=None, description="With ratings, for a device that has no model"
    )
    ratings: Ratings = Field(default=Ratings(), description="Tighter than the model's")
    v_gs_off: Volts | None = Field(default=None, description="The gate voltage that blocks it")
    parameters: dict[str, Any] = Field(default_factory=dict, description="Changes the twin only")
    wiring: WiringEntry = WiringEntry()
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


def read_device(
    node: Node, problems: Problems, folder: Path, stored: Document | None = None
) -> tuple[Sample, DeviceModel]:
    """What the recipe says of the device, and apart from that the model for the twin.

    A device file is looked for from ``folder``, unless a run has ``stored`` it.
    """
    if isinstance(node, Fields) and node.get("parameters") == "":
        node = Fields({key: own for key, own in node.items() if key != "parameters"}, node.place)
    if isinstance(node, Fields):
        node = device_with_fet_names(node)
    entry = validate(DeviceEntry, node, node.place)
    assert isinstance(node, Fields)
    if entry.model is None:
        model = _generic_model(entry, node)
    else:
        model = _named_model(entry, node, folder, stored)
    ratings = _tightened(model, entry.ratings, node, problems)
    if isinstance(overrides := node.get("parameters"), Fields):
        with problems.collect():
            model = with_parameters(model, overrides, overrides.place)
    if isinstance(wiring := node.get("wiring"), Fields):
        model = replace(model, wiring=read_wiring(wiring, model, problems))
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


def _named_model(
    entry: DeviceEntry, node: Fields, folder: Path, stored: Document | None
) -> DeviceModel:
    name = node["model"]
    assert isinstance(name, Text)
    folders = (Path(), folder) if name.from_command_line else (folder,)
    model = (
        read_device_file(stored, presets().values())
        if stored
        else find_model(name, name.place, *folders)
    )
    if entry.kind not in (None, model.kind):
        raise mistake(node["kind"], f"{name} is a {model.kind}; leave 'kind' out")
    return model


def _generic_model(entry: DeviceEntry, node: Fields) -> DeviceModel:
    if entry.kind is None:
        raise mistake(node, "give the device a 'model', or else a 'kind' and its 'ratings'")
    if missing := missing_ratings(entry.kind, entry.ratings):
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
