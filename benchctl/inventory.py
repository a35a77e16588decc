"""What is installed, in words."""

import shutil
import textwrap
from collections.abc import Mapping
from importlib import import_module
from pathlib import Path

import yaml

from benchctl import plugins
from benchctl.documents.nodes import Fields, Items, plain
from benchctl.documents.reading import read_document
from benchctl.documents.validation import Problems
from benchctl.errors import InputError, suggest
from benchctl.models.catalogue import presets
from benchctl.recipe.library import installed_sequences
from benchctl.recipe.parameter import Parameter
from benchctl.recipe.step import installed_steps


def overview() -> str:
    benches = plugins.yaml_files("recipes", "benches")
    sections = {
        "Recipes": _titles(plugins.yaml_files("recipes")),
        "Campaigns": _titles(plugins.yaml_files("recipes", "campaigns")),
        "Benches": {
            name: path.read_text("utf-8").partition("\n")[0].removeprefix("# ")
            for name, path in benches.items()
        },
        "Sequences": {
            name: f"{own.description} Takes {', '.join(own.parameters) or 'nothing'}."
            for name, own in installed_sequences().items()
        },
        "Steps": {name: own.description for name, own in installed_steps().items()},
        "Drivers": {
            name: (import_module(module).__doc__ or "").partition("\n")[0]
            for name, module in plugins.module_names("drivers").items()
        },
        "Models": {name: own.description for name, own in presets().items()},
    }
    tables = [f"{title}\n{_table(rows)}" for title, rows in sections.items()]
    return "\n\n".join([*tables, "`benchctl list NAME` prints one, to read or to copy."])


def describe(name: str) -> str:
    files = {
        **plugins.yaml_files("recipes", "benches"),
        **plugins.yaml_files("recipes", "campaigns"),
        **plugins.yaml_files("sequences"),
        **plugins.yaml_files("recipes"),
    }
    steps, models = installed_steps(), presets()
    if name in files:
        return files[name].read_text("utf-8").rstrip()
    if name in steps:
        rows = {key: explain(own) for key, own in steps[name].parameters.items()}
        rows |= {
            "(roles)": ", ".join(steps[name].roles),
            "(results)": ", ".join(steps[name].results),
        }
        return (
            f"{steps[name].description}\n{_table({key: own for key, own in rows.items() if own})}"
        )
    if name in models:
        model = models[name]
        facts = {
            "kind": model.kind,
            "ratings": model.ratings.model_dump(mode="json", exclude_none=True),
            "v_gs_off": model.v_gs_off,
            "parameters": model.parameters.model_dump(mode="json"),
        }
        return (
            f"# {model.description} In SI units.\n{yaml.safe_dump(facts, sort_keys=False)}".rstrip()
        )
    raise InputError(
        f"nothing to print is named '{name}'; {suggest(name, [*files, *steps, *models])}"
    )


def explain(parameter: Parameter) -> str:
    """Its description, unit and default."""
    default, unit = parameter.default, "degC" if parameter.unit == "K" else parameter.unit
    if isinstance(default, Fields | Items):
        default = yaml.safe_dump(plain(default), default_flow_style=True, sort_keys=False).strip()
    notes = [
        "a sweep" if parameter.type == "sweep" else "",
        "K" if parameter.difference else unit,
        ", ".join(parameter.choices),
        "required" if parameter.required else "",
        "" if default is None else f"default {parameter.show(default)}",
    ]
    given = "; ".join(filter(None, notes))
    return f"{parameter.description} ({given})" if given else parameter.description


def _titles(files: Mapping[str, Path]) -> dict[str, str]:
    return {
        name: str(read_document(path, Problems()).root.get("title", ""))
        for name, path in files.items()
    }


def _table(rows: Mapping[str, str]) -> str:
    indent = max(map(len, rows), default=0) + 4
    width = max(shutil.get_terminal_size((100, 24)).columns, indent + 20)
    return "\n".join(
        textwrap.fill(
            text or "-",
            width,
            initial_indent=f"  {name}".ljust(indent),
            subsequent_indent=" " * indent,
        )
        for name, text in rows.items()
    )
