"""From a campaign file to a plan for every recipe on every device, or to all their mistakes."""

import hashlib
import json
import shutil
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import combinations
from pathlib import Path

from benchctl import plugins
from benchctl.bench.loading import built_in_bench, load_bench
from benchctl.campaign.description import CampaignFile, NotifyEntry, RecipeEntry
from benchctl.campaign.window import Window
from benchctl.documents.nodes import Fields, Items, Node, Text, mistake, plain
from benchctl.documents.reading import read_document
from benchctl.documents.validation import Problems, locate, validate
from benchctl.errors import InputError, Place, Problem, suggest
from benchctl.models.device_file import FiledModel
from benchctl.models.model import DeviceModel
from benchctl.recipe.library import sequences_in
from benchctl.recipe.loading import load_plan
from benchctl.recipe.plan import Plan
from benchctl.recipe.sample import DeviceEntry, read_device


@dataclass(frozen=True)
class Job:
    """One recipe on one device. ``recipe`` is its name, numbered from its second use on.

    ``fingerprint`` changes with the device, the recipe and its ``set``, and ``files`` with the
    device's file and the sequences beside the recipe. Jobs that differ only in the device's id and
    relays have the same ``likeness``.
    """

    device: str
    recipe: str
    plan: Plan
    place: Place
    fingerprint: str
    likeness: str
    files: str


@dataclass(frozen=True)
class Campaign:
    path: Path
    title: str
    window: Window
    notify: NotifyEntry | None
    jobs: tuple[Job, ...]


@dataclass(frozen=True)
class _Recipe:
    name: str
    path: Path
    place: Place
    content: object
    overrides: Mapping[str, Place]


def find_campaign(campaign: str | Path) -> Path:
    return _find(str(campaign), Path(), "campaign", Place(str(campaign)))


def load_campaign(campaign: str | Path, bench: str | Path | None = None) -> Campaign:
    problems, jobs = Problems(), []
    with problems.collect():
        load_bench(built_in_bench() if bench is None else bench)
    with problems.collect():
        document = read_document(find_campaign(campaign), problems)
        root, folder = document.root, document.path.parent
        with problems.collect():
            written = validate(CampaignFile, root, root.place)
            if written.notify:
                place = locate(root, ["notify", "command"], root.place)
                _check_program(written.notify.command[0], folder, place)
        recipes = list(_recipes(_listed(root, "recipes"), folder, problems))
        for device, model in _devices(_listed(root, "devices"), folder, problems):
            for recipe in recipes:
                with problems.collect():
                    jobs.append(_job(device, model, recipe, bench))
    problems.raise_any()
    title = written.title or document.path.stem
    return Campaign(document.path, title, written.window, written.notify, tuple(jobs))


def find_program(name: str, folder: Path) -> str | None:
    """A name with a folder in it is a path from the campaign file."""
    return shutil.which(name if Path(name).name == name else folder.absolute() / name)


def _check_program(name: str, folder: Path, place: Place) -> None:
    if not find_program(name, folder):
        raise mistake(
            place,
            f"no program '{name}' can be run; list the program and each argument apart, "
            "as in [python, tell.py] or [./tell.sh, night]",
        )


def _find(name: str, folder: Path, kind: str, place: Place) -> Path:
    shipped = plugins.yaml_files("recipes", "campaigns" if kind == "campaign" else "")
    try:
        if (folder / name).is_file():
            return folder / name
    except OSError as error:
        raise mistake(place, f"'{name}' cannot be read: {error.strerror}") from None
    if name in shipped:
        return shipped[name]
    nearby = [str(Path(name).parent / own.name) for own in (folder / name).parent.glob("*.y*ml")]
    hint = suggest(name, [*shipped, *nearby])
    raise mistake(place, f"no file and no {kind} is named '{name}'; {hint}")


def _listed(root: Fields, key: str) -> list[Node]:
    node = root.get(key)
    return node if isinstance(node, Items) else []


def _recipes(nodes: list[Node], folder: Path, problems: Problems) -> Iterator[_Recipe]:
    uses: Counter[str] = Counter()
    for node in nodes:
        with problems.collect():
            entry = validate(RecipeEntry, node, node.place)
            path = _find(entry.recipe, folder, "recipe", node.place)
            overrides = {}
            for key, value in entry.set.items():
                place = locate(node, ["set", key], node.place)
                if key.partition(".")[0].strip() == "device":
                    problems.add(place, f"'{key}' cannot be set here; change it under 'devices'")
                else:
                    overrides[_assignment(key, value)] = place
            content = plain(read_document(path, problems).root)
            uses[path.stem] += 1
            name = path.stem if uses[path.stem] == 1 else f"{path.stem} ({uses[path.stem]})"
            yield _Recipe(name, path, node.place, content, overrides)


def _devices(
    nodes: list[Node], folder: Path, problems: Problems
) -> list[tuple[Fields, DeviceModel]]:
    devices, models = [], []
    for node in nodes:
        with problems.collect():
            own = Problems()
            _, model = read_device(node, own, folder)
            own.raise_any()
            assert isinstance(node, Fields)
            devices.append(node)
            models.append(model)
    for first, second in combinations(devices, 2):
        if first["id"] == second["id"]:
            message = f"'{first['id']}' is the id on line {first.place.line}; give each its own"
            problems.add(second.place, message)
    relays = [_relays(device) for device in devices]
    for index, device in enumerate(devices):
        if len(nodes) > 1 and not relays[index]:
            example = "such as select: {relays: [201]}"
            problems.add(device.place, f"give each of several devices its relays, {example}")
        elif (first := devices[relays.index(relays[index])]) is not device:
            message = f"these relays select '{first['id']}'; give '{device['id']}' its own"
            problems.add(device.place_of("select"), message)
    return list(zip(devices, models, strict=True))


def _relays(device: Fields) -> set[tuple[str, int]]:
    given = {key: device[key] for key in ("id", "select") if key in device}
    select = DeviceEntry.model_validate(given).select
    return {(switch, relay) for switch, relays in select.items() for relay in relays}


def _job(device: Fields, model: DeviceModel, recipe: _Recipe, bench: str | Path | None) -> Job:
    overrides = {_assignment("device", device): device.place, **recipe.overrides}
    if isinstance(model, FiledModel):  # its path is from the campaign, not from the recipe
        path = Text(str(model.document.path.absolute()), device.place)
        overrides[_assignment("device.model", path)] = device.place
    try:
        plan = load_plan(recipe.path, bench, overrides)
    except InputError as error:
        places = {Place(f"--set {text}"): place for text, place in overrides.items()}
        raise InputError(*(_relocated(own, places) for own in error.problems)) from None
    sample = {key: plain(own) for key, own in device.items()}
    anonymous = {key: own for key, own in sample.items() if key not in ("id", "select")}
    what = recipe.content, list(recipe.overrides)
    digests = _digest(sample, *what), _digest(anonymous, str(recipe.path), *what)
    return Job(plan.sample.id, recipe.name, plan, recipe.place, *digests, _files(plan, recipe))


def _files(plan: Plan, recipe: _Recipe) -> str:
    """Installed sequences are left out, so that an upgrade does not stop a campaign."""
    sequences = {
        name: plain(read_document(path, Problems()).root)
        for name, path in sequences_in(recipe.path.parent).items()
        if f"sequences/{name}" in plan.sources
    }
    device = plain(plan.model.document.root) if isinstance(plan.model, FiledModel) else None
    return _digest(sequences, device)


def _assignment(path: str, value: Node) -> str:
    """As an override, a change is stored with the run, which can then be resumed on its own."""
    return f"{path}={json.dumps(plain(value), ensure_ascii=False)}"


def _relocated(problem: Problem | str, places: Mapping[Place, Place]) -> Problem | str:
    if isinstance(problem, str):
        return problem
    return Problem(places.get(problem.place, problem.place), problem.message)


def _digest(*parts: object) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:16]
