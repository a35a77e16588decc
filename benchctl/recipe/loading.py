"""From a recipe and a bench file to a plan, or to all their mistakes at once."""

import json
import math
import os
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from benchctl import plugins
from benchctl.bench.fixtures import Limits
from benchctl.bench.gate import Level, SafetyGate
from benchctl.bench.loading import LoadedBench, built_in_bench, load_bench
from benchctl.documents.nodes import Fields, mistake
from benchctl.documents.reading import Document, parse, read_document
from benchctl.documents.validation import Problems, Strict, validate
from benchctl.errors import InputError, Place, blaming, suggest
from benchctl.models.device_file import FiledModel
from benchctl.models.ratings import RATINGS_OF, Ratings
from benchctl.recipe.chip_wiring import check_chip_count
from benchctl.recipe.library import Library
from benchctl.recipe.overrides import with_override
from benchctl.recipe.plan import Plan, calls_in
from benchctl.recipe.planner import Facts, make_plan
from benchctl.recipe.references import Invalid, Scope
from benchctl.recipe.sample import Sample, check_relays, read_device
from benchctl.recipe.syntax import parse_steps
from benchctl.recipe.temperatures import check_temperatures
from benchctl.units import Quantity

# What `$limits.NAME` stands for: the most of this level that the gate lets through.
_LIMITS = {
    "v_ds": Level("drain", "V", 1),
    "i_d": Level("drain", "A", 1),
    "i_d_pulsed": Level("drain", "A", 1, pulsed=True),
    "v_gs_min": Level("gate", "V", -1),
    "v_gs_max": Level("gate", "V", 1),
    "i_g": Level("gate", "A", 1),
    "v_reverse": Level("drain", "V", -1),
    "i_forward": Level("drain", "A", 1),
    "i_forward_pulsed": Level("drain", "A", 1, pulsed=True),
    "temperature": Level("case", "K", 1),
}
_IS_CAMPAIGN = "this is a campaign, not a recipe; use `benchctl campaign run`"


class RecipeFile(Strict):
    title: str = ""
    description: str = ""
    device: Any
    steps: Any


def find_recipe(recipe: str | Path) -> Path:
    shipped = plugins.yaml_files("recipes")
    if Path(recipe).is_file():
        return Path(recipe)
    if str(recipe) in shipped:
        return shipped[str(recipe)]
    if is_campaign(recipe):
        raise mistake(Place(str(recipe)), _IS_CAMPAIGN)
    nearby = [str(path) for path in Path(recipe).parent.glob("*.y*ml")]
    hint = suggest(str(recipe), [*shipped, *nearby])
    raise mistake(Place(str(recipe)), f"no such file, and no recipe of that name; {hint}")


def is_campaign(name: str | Path) -> bool:
    """Whether what was given for a recipe is a campaign instead."""
    if not os.path.isfile(name):  # noqa: PTH113
        return str(name) in plugins.yaml_files("recipes", "campaigns")
    with suppress(InputError):
        return _holds_campaign(read_document(Path(name), Problems()))
    return False


def _holds_campaign(document: Document) -> bool:
    return "recipes" in document.root and "steps" not in document.root


def load_plan(
    recipe: str | Path, bench: str | Path | None = None, overrides: Iterable[str] = ()
) -> Plan:
    problems, loaded_bench = Problems(), None
    with problems.collect():
        loaded_bench = load_bench(built_in_bench() if bench is None else bench)
    try:
        document = read_document(find_recipe(recipe), problems)
        if _holds_campaign(document):
            raise mistake(document.root, _IS_CAMPAIGN)
    except InputError as error:
        problems.extend(error)
        problems.raise_any()
        raise
    library = Library(problems, document.path.parent)
    return _plan(document.path.stem, document, tuple(overrides), library, loaded_bench, problems)


def stored_plan(name: str, documents: Mapping[str, str], folders: Iterable[str] = ()) -> Plan:
    """The plan of a run, from the documents that it holds and the plug-ins in ``folders``.

    The folders that the documents name are not used unasked, as they may be a stranger's.
    """
    problems = Problems()
    stored, bench = partial(_stored, documents, problems), stored_bench(documents, folders)
    keys = (key for key in documents if key.startswith("sequences/"))
    library = Library(problems, stored={key.partition("/")[2]: stored(key) for key in keys})
    with blaming("the stored recipe"):
        overrides = tuple(map(str, json.loads(documents["recipe/resolved"])["set"]))
    device = stored("device/written") if "device/written" in documents else None
    return _plan(name, stored("recipe/written"), overrides, library, bench, problems, device)


def stored_bench(documents: Mapping[str, str], folders: Iterable[str] = ()) -> LoadedBench:
    document = _stored(documents, Problems(), "bench/written")
    with TemporaryDirectory(prefix="benchctl-") as folder:
        (file := Path(folder, "bench.yaml")).write_text(document.text, "utf-8")
        bench = load_bench(file, folders)
    return replace(bench, document=document)


def _stored(documents: Mapping[str, str], problems: Problems, key: str) -> Document:
    root = parse(documents.get(key, ""), Place(key, 1), problems)
    if not isinstance(root, Fields):
        raise InputError(f"the file lacks its {key}, or that is damaged; restore it from a copy")
    return Document(Path(key), documents[key], root)


def stored_folders(documents: Mapping[str, str]) -> list[str]:
    """The run's plug-in folders. Those in the environment stand in for any that has gone."""
    with blaming("the stored list of plug-ins"):
        listed = json.loads(documents.get("plugins", "[]"))
        folders = [own["folder"] for own in listed if "folder" in own]
        present = [own for own in folders if Path(own).is_absolute() and Path(own).is_dir()]
    if (gone := [own for own in folders if own not in present]) and not plugins.from_environment():
        raise InputError(
            f"the run's plug-in folder {gone[0]} has gone; put it back, or set "
            f"{plugins.VARIABLE} to where it is now"
        )
    return present


def _plan(
    name: str,
    document: Document,
    overrides: tuple[str, ...],
    library: Library,
    loaded_bench: LoadedBench | None,
    problems: Problems,
    device: Document | None = None,
) -> Plan:
    with problems.collect():
        root = document.root
        for assignment in overrides:
            with problems.collect():
                root = with_override(root, assignment, problems)
        with problems.collect():
            title = validate(RecipeFile, root, root.place).title
        limits = loaded_bench.description.limits if loaded_bench else Limits()
        gate, facts = SafetyGate(limits, None, Ratings()), _unknown_facts(root.place)
        with problems.collect():
            if "device" in root:
                sample, model = read_device(root["device"], problems, document.path.parent, device)
                gate = SafetyGate(limits, sample.kind, sample.ratings)
                facts = cache(partial(_facts, sample, gate, loaded_bench))
                if loaded_bench:
                    check_relays(sample, root["device"], loaded_bench, problems)
        statements = parse_steps(root["steps"], problems) if "steps" in root else ()
        body = make_plan(statements, library, loaded_bench, gate, facts, problems)
    problems.raise_any()
    assert loaded_bench is not None
    setups = [call.setup for call in calls_in(body) if call.setup]
    check_chip_count(model.wiring, root["device"], loaded_bench, setups, problems)
    check_temperatures(body, model, loaded_bench.description, problems)
    problems.raise_any()
    sources = {f"sequences/{name}": own.document.text for name, own in library.loaded.items()}
    sources["recipe/written"] = document.text
    if taking_part := plugins.provenance():
        sources["plugins"] = json.dumps(taking_part, indent=1)
    if isinstance(model, FiledModel):
        sources["device/written"] = model.document.text
    return Plan(name, title or name, sample, model, loaded_bench, body, sources, overrides)


def _unknown_facts(place: Place) -> Facts:
    names = ["device.id", "device.v_gs_off", *(f"limits.{name}" for name in _LIMITS)]
    return lambda _: dict.fromkeys(names, Invalid("", place))


def _facts(sample: Sample, gate: SafetyGate, bench: LoadedBench | None, setup: str | None) -> Scope:
    """Where no setup is named, the limits are those of the bench's first."""
    setups = bench.description.setups if bench else {}
    if entry := setups.get(setup or next(iter(setups), "")):
        gate = replace(gate, setup=entry.limits)
    facts: dict[str, Quantity | str] = {"device.id": sample.id}
    if sample.v_gs_off is not None:
        facts["device.v_gs_off"] = Quantity(sample.v_gs_off, "V")
    for name, level in _LIMITS.items():
        most = gate.bound(level).magnitude
        rating = name.removesuffix("_min").removesuffix("_max")
        if rating in RATINGS_OF[sample.kind] and math.isfinite(most):
            facts[f"limits.{name}"] = Quantity(-most if name.endswith("_min") else most, level.unit)
    return facts
