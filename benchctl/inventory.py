"""What is installed, in words."""

import json
import sys
from collections.abc import Mapping
from contextlib import suppress
from difflib import get_close_matches
from itertools import chain
from pathlib import Path
from typing import Any

import yaml

from benchctl import plugins
from benchctl.bench.capabilities.switch import Switch
from benchctl.bench.capabilities.temperature_controller import TemperatureController
from benchctl.bench.capabilities.thermometer import Thermometer
from benchctl.bench.description import BenchDescription, InstrumentEntry
from benchctl.bench.loading import make_driver, with_plugins
from benchctl.bench.roles import ROLES
from benchctl.documents.nodes import Fields, Items, plain
from benchctl.documents.reading import read_document
from benchctl.documents.validation import Problems, validate
from benchctl.errors import InputError, suggest
from benchctl.layout import JOINER, definitions, paragraph
from benchctl.models.catalogue import presets
from benchctl.models.device_file import VERSION, equations_name, written_rating
from benchctl.models.model import DeviceModel
from benchctl.recipe.library import Sequence, installed_sequences
from benchctl.recipe.parameter import Parameter
from benchctl.recipe.step import Step, installed_steps
from benchctl.vocabulary import in_terms_of

Facts = dict[str, Any]

KINDS = ("recipes", "campaigns", "benches", "sequences", "steps", "drivers", "models")


def use_plugins_of(bench: Path | None) -> None:
    """The bench's drivers need not work, as this may be how their names are looked up."""
    if bench is None:
        missing = plugins.read_folders({})
    else:
        document = read_document(bench, Problems())
        written = validate(BenchDescription, document.root, document.root.place)
        _, missing = with_plugins(document, written)
    if missing:
        raise InputError(*missing)


def inventory(problems: Problems) -> dict[str, dict[str, Facts]]:
    """All that works, by kind and name. ``problems`` gets what does not."""
    broken = [*plugins.broken("sequences"), *plugins.broken("models")]
    for own in (*broken, *chain(*map(plugins.broken_packages, plugins.KINDS))):
        problems.add(own.place, own.message)
    drivers = {}
    for name in plugins.module_names("drivers"):
        with problems.collect():
            drivers[name] = _driver(name)
    benches = plugins.yaml_files("recipes", "benches")
    return {
        "recipes": _titles(plugins.yaml_files("recipes"), problems),
        "campaigns": _titles(plugins.yaml_files("recipes", "campaigns"), problems),
        "benches": {name: {"description": _heading(path)} for name, path in benches.items()},
        "sequences": {name: _callee(own) for name, own in installed_sequences(problems).items()},
        "steps": {name: _callee(own) for name, own in installed_steps().items()},
        "drivers": drivers,
        "models": {
            name: {"description": own.description, "kind": own.kind}
            for name, own in presets().items()
        },
    }


def selection(name: str | None, problems: Problems) -> dict[str, dict[str, Facts]]:
    """The inventory, or as much of it as belongs to the kind or the item of this name."""
    everything = inventory(problems)
    if name is None:
        return everything
    if name in KINDS:
        return {name: everything[name]}
    found = {kind: {name: items[name]} for kind, items in everything.items() if name in items}
    if not found:
        raise _unknown(name, printable_names())
    return found


def overview(problems: Problems | None = None, only: str | None = None) -> str:
    tables = [
        f"{kind.title()}\n{definitions({name: _summary(kind, own) for name, own in items.items()})}"
        for kind, items in selection(only, problems or Problems()).items()
    ]
    closing = "`benchctl list NAME` prints one, to read or to copy."
    if only is None:
        closing += " `benchctl list recipes`, and so on, gives one of these lists."
    return "\n\n".join([*tables, paragraph(closing)])


def printable_names() -> list[str]:
    return [*_files(), *installed_steps(), *presets(), *plugins.module_names("drivers")]


def describe(name: str) -> str:
    files = _files()
    steps, models, drivers = installed_steps(), presets(), plugins.module_names("drivers")
    if name in files:
        return read_document(files[name], Problems()).text.rstrip()
    if name in drivers:
        return _summary("drivers", _driver(name))
    known = [*files, *steps, *models, *drivers]
    plugins.refuse_if_broken("sequences", name, known)
    plugins.refuse_if_broken("models", name, known)
    if name in steps:
        rows = {key: explain(own) for key, own in steps[name].parameters.items()}
        rows |= {
            "(roles)": ", ".join(steps[name].roles),
            "(results)": ", ".join(steps[name].results),
        }
        description = paragraph(steps[name].description)
        return f"{description}\n{definitions({key: own for key, own in rows.items() if own})}"
    if name in models:
        return _as_device_file(models[name])
    raise _unknown(name, known)


def _files() -> dict[str, Path]:
    return {
        **plugins.yaml_files("recipes", "benches"),
        **plugins.yaml_files("recipes", "campaigns"),
        **plugins.yaml_files("sequences"),
        **plugins.yaml_files("recipes"),
    }


def _unknown(name: str, known: list[str]) -> InputError:
    near = [own for own in known if name.lower() in own] or get_close_matches(name[:100], known, 1)
    return InputError(f"nothing to print is named '{name}'; {suggest(name, near or KINDS)}")


def _as_device_file(model: DeviceModel) -> str:
    ratings = model.ratings.model_dump(exclude_none=True)
    parameters = {"parameters": model.parameters.model_dump(mode="json")}
    lines = [
        "# Save this, edit it, and name the file as a recipe's 'model'. Bare numbers are SI.",
        f"device_file: {VERSION}",
        f"description: {json.dumps(model.description, ensure_ascii=False)}",
        f"kind: {model.kind}",
        "ratings:",
        *(
            f"  {in_terms_of(model.kind, key)}: {written_rating(key, own)}"
            for key, own in ratings.items()
        ),
    ]
    if model.v_gs_off is not None:
        lines.append(in_terms_of(model.kind, f"v_gs_off: {model.v_gs_off:g} V"))
    lines.append(f"equations: {equations_name(type(model.parameters))}")
    return "\n".join([*lines, yaml.safe_dump(parameters, sort_keys=False).rstrip()])


def explain(parameter: Parameter) -> str:
    """Its description, unit and default."""
    default = _default(parameter)
    notes = [
        "a sweep" if parameter.type == "sweep" else "",
        _typed_unit(parameter),
        ", ".join(parameter.choices),
        "required" if parameter.required else "",
        "" if default is None else f"default {default}",
    ]
    given = "; ".join(filter(None, notes))
    return f"{parameter.description} ({given})" if given else parameter.description


def _typed_unit(parameter: Parameter) -> str:
    # A sequence cannot declare a difference of temperatures, but writes its default in K.
    is_difference = parameter.difference or str(parameter.default).endswith("K")
    return "degC" if parameter.unit == "K" and not is_difference else parameter.unit


def _default(parameter: Parameter) -> str | None:
    default = parameter.default
    if isinstance(default, Fields | Items):
        return yaml.safe_dump(plain(default), default_flow_style=True, sort_keys=False).strip()
    return None if default is None else parameter.show(default)


def _callee(callee: Step | Sequence) -> Facts:
    parameters = {
        name: {
            "description": own.description,
            "type": own.type,
            "unit": _typed_unit(own),
            "required": own.required,
            "default": _default(own),
        }
        for name, own in callee.parameters.items()
    }
    return {"description": callee.description, "parameters": parameters}


def _driver(name: str) -> Facts:
    driver = make_driver(InstrumentEntry(driver=name, address=""))
    channels = driver.channels.values()
    duties = {
        key: role.needs for key, role in ROLES.items() if role.least_channels <= len(channels)
    }
    duties |= {"controller": TemperatureController, "thermometer": Thermometer, "switch": Switch}
    return {
        "description": (sys.modules[type(driver).__module__].__doc__ or "").partition("\n")[0],
        "roles": [
            key for key in sorted(duties) if any(isinstance(c, duties[key]) for c in channels)
        ],
        "models": list(driver.models),
        "options": list(driver.known_options),
        "twin": name in plugins.module_names("sim_instruments"),
    }


def _titles(files: Mapping[str, Path], problems: Problems) -> dict[str, Facts]:
    titles = {}
    for name, path in files.items():
        with problems.collect():
            titles[name] = {"description": str(read_document(path, problems).root.get("title", ""))}
    return titles


def _heading(bench: Path) -> str:
    with suppress(InputError):
        return read_document(bench, Problems()).text.partition("\n")[0].removeprefix("# ")
    return ""


def _summary(kind: str, facts: Facts) -> str:
    lines = [facts["description"]]
    if kind == "sequences":
        taken = (
            f"{name}{JOINER}({own['unit']})" if own["unit"] else name
            for name, own in facts["parameters"].items()
        )
        lines.append(f"Takes {', '.join(taken) or 'nothing'}.")
    if kind == "drivers":
        listed = (key for key in ("roles", "models", "options") if facts[key])
        lines += [f"{key.title()}: {', '.join(facts[key])}" for key in listed]
        lines += [] if facts["twin"] else ["It has no twin."]
    return "\n".join(filter(None, lines))
