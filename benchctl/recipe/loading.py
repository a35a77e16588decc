"""From a recipe and a bench file to a plan, or to all their mistakes at once."""

import json
import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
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
from benchctl.errors import InputError, Place, suggest
from benchctl.models.ratings import RATINGS_OF, Ratings
from benchctl.recipe.library import Library
from benchctl.recipe.overrides import with_override
from benchctl.recipe.plan import Plan
from benchctl.recipe.planner import make_plan
from benchctl.recipe.references import Invalid, Scope
from benchctl.recipe.sample import Sample, check_relays, read_device
from benchctl.recipe.syntax import parse_steps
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
    nearby = [str(path) for path in Path(recipe).parent.glob("*.y*ml")]
    hint = suggest(str(recipe), [*shipped, *nearby])
    raise mistake(Place(str(recipe)), f"no such file, and no recipe of that name; {hint}")


def load_plan(
    recipe: str | Path, bench: str | Path | None = None, overrides: Iterable[str] = ()
) -> Plan:
    problems, loaded_bench = Problems(), None
    with problems.collect():
        loaded_bench = load_bench(built_in_bench() if bench is None else bench)
    try:
        document = read_document(find_recipe(recipe), problems)
    except InputError as error:
        problems.extend(error)
        problems.raise_any()
        raise
    library = Library(problems, document.path.parent)
    return _plan(document.path.stem, document, tuple(overrides), library, loaded_bench, problems)


def stored_plan(name: str, documents: Mapping[str, str]) -> Plan:
    """The plan of a run, from the documents that it holds and from no file."""
    problems = Problems()

    def stored(key: str) -> Document:
        root = parse(documents[key], Place(key, 1), problems)
        assert isinstance(root, Fields)
        return Document(Path(key), documents[key], root)

    with TemporaryDirectory(prefix="benchctl-") as folder:
        (file := Path(folder, "bench.yaml")).write_text(documents["bench/written"], "utf-8")
        bench = replace(load_bench(file), document=stored("bench/written"))
    keys = (key for key in documents if key.startswith("sequences/"))
    library = Library(problems, stored={key.partition("/")[2]: stored(key) for key in keys})
    overrides = tuple(json.loads(documents["recipe/resolved"])["set"])
    return _plan(name, stored("recipe/written"), overrides, library, bench, problems)


def _plan(
    name: str,
    document: Document,
    overrides: tuple[str, ...],
    library: Library,
    loaded_bench: LoadedBench | None,
    problems: Problems,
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
                sample, model = read_device(root["device"], problems)
                gate = SafetyGate(limits, sample.kind, sample.ratings)
                facts = _facts(sample, gate)
                if loaded_bench:
                    check_relays(sample, root["device"], loaded_bench, problems)
        statements = parse_steps(root["steps"], problems) if "steps" in root else ()
        body = make_plan(statements, library, loaded_bench, gate, facts, problems)
    problems.raise_any()
    assert loaded_bench is not None
    sources = {f"sequences/{name}": own.document.text for name, own in library.loaded.items()}
    sources["recipe/written"] = document.text
    return Plan(name, title or name, sample, model, loaded_bench, body, sources, overrides)


def _unknown_facts(place: Place) -> Scope:
    names = ["device.id", "device.v_gs_off", *(f"limits.{name}" for name in _LIMITS)]
    return dict.fromkeys(names, Invalid("", place))


def _facts(sample: Sample, gate: SafetyGate) -> Scope:
    facts: dict[str, Quantity | str] = {"device.id": sample.id}
    if sample.v_gs_off is not None:
        facts["device.v_gs_off"] = Quantity(sample.v_gs_off, "V")
    for name, level in _LIMITS.items():
        most = gate.bound(level).magnitude
        rating = name.removesuffix("_min").removesuffix("_max")
        if rating in RATINGS_OF[sample.kind] and math.isfinite(most):
            facts[f"limits.{name}"] = Quantity(-most if name.endswith("_min") else most, level.unit)
    return facts
