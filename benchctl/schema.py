"""JSON Schemas for editors. They know what is installed; ``benchctl check`` knows the rest."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

from pydantic import BaseModel

from benchctl import plugins
from benchctl.bench.description import BenchDescription
from benchctl.bench.roles import ROLES
from benchctl.campaign.description import CampaignFile, RecipeEntry
from benchctl.documents.quantities import Unit
from benchctl.inventory import explain
from benchctl.models.catalogue import presets
from benchctl.models.ratings import Ratings
from benchctl.recipe.library import Sequence, SequenceFile, installed_sequences
from benchctl.recipe.loading import RecipeFile
from benchctl.recipe.parameter import Parameter
from benchctl.recipe.rounds import REPEAT_PARAMETERS
from benchctl.recipe.sample import DeviceEntry
from benchctl.recipe.step import Step, installed_steps
from benchctl.recipe.syntax import BLOCKS
from benchctl.vocabulary import CHOICES, CONDITIONS, TERMS, in_terms_of

Schema = dict[str, Any]

_REFERENCE = {"type": "string", "pattern": r"^\$"}
_STEPS = {"$ref": "#/$defs/steps"}


def recipe_schema() -> Schema:
    schema = _with_steps(RecipeFile)
    schema["properties"]["device"] = _device(schema)
    return schema


def campaign_schema() -> Schema:
    schema = _of(CampaignFile)
    name = {"type": "string", "examples": sorted(plugins.yaml_files("recipes"))}
    schema["properties"]["devices"]["items"] = _device(schema)
    schema["properties"]["recipes"]["items"] = {"anyOf": [name, RecipeEntry.model_json_schema()]}
    return schema


def sequence_schema() -> Schema:
    return _with_steps(SequenceFile)


def bench_schema() -> Schema:
    schema = _of(BenchDescription)
    instrument, setup = (
        schema["$defs"][n]["properties"] for n in ("InstrumentEntry", "SetupEntry")
    )
    instrument["driver"] = {"enum": sorted(plugins.module_names("drivers"))}
    setup["roles"] = _object({role: {"type": "string"} for role in ROLES})
    setup["select"]["properties"] = {"ask": setup["ask"]}
    return schema


SCHEMAS: dict[str, Callable[[], Schema]] = {
    "recipe": recipe_schema,
    "sequence": sequence_schema,
    "bench": bench_schema,
    "campaign": campaign_schema,
}


def _of(model: type[BaseModel]) -> Schema:
    dialect = "https://json-schema.org/draft/2020-12/schema"
    return {"$schema": dialect, "$defs": {}, **model.model_json_schema()}


def _device(within: Schema) -> Schema:
    device = _of(DeviceEntry)
    del device["$schema"]
    device["properties"]["id"] = {"type": ["string", "number"]}
    file = {"type": "string", "pattern": r"\.ya?ml$"}
    device["properties"]["model"] = {"anyOf": [{"enum": sorted(presets())}, file]}
    for own in (device, device["$defs"]["Ratings"]):
        own["properties"] = _with_igbt_names(own["properties"])
    within["$defs"] |= device.pop("$defs")
    return device


def _with_steps(model: type[BaseModel]) -> Schema:
    schema = _of(model)
    schema["properties"]["steps"] = _STEPS
    schema["$defs"]["steps"] = {"type": "array", "minItems": 1, "items": _statement()}
    choices = {name: {"enum": list(own)} for name, own in CHOICES.items()}
    schema["$defs"]["conditions"] = _object(
        {name: choices.get(name) or _quantity(TERMS[name].unit) for name in CONDITIONS}
    )
    return schema


def _statement() -> Schema:
    steps = installed_steps()
    callees: dict[str, Step | Sequence] = {**steps, **installed_sequences()}
    calls = {
        name: {"description": own.description, **_arguments(own.parameters)}
        for name, own in callees.items()
    }
    results = sorted({name for step in steps.values() for name in step.results})
    at = {"$ref": "#/$defs/conditions"}
    reaches = {"type": ["string", "number"]}
    until = _object(
        {"result": {"enum": results}, "drift": _quantity(""), "reaches": reaches, "at": at}
    )
    repeat = _arguments(REPEAT_PARAMETERS)
    repeat["anyOf"][0]["properties"]["until"] = until

    def limits(names: Iterable[str]) -> Schema:
        values = {name: _quantity(TERMS[name].unit) for name in sorted(names)}
        return _object({n: _object({"min": q, "max": q, "at": at}) for n, q in values.items()})

    watched = {"temperature", *(name for step in steps.values() for name in step.watches)}
    rating = {"enum": list(_with_igbt_names(Ratings.model_fields))}
    keywords = {
        "for": {"type": "object", "description": "Each name takes each of its values"},
        "repeat": repeat,
        "setup": {"type": "string", "description": "The bench's setup for the steps within"},
        "do": _STEPS,
        "together": _STEPS,
        "expect": limits(results),
        "monitor": limits({*results, *watched}),
        "exceed": {"anyOf": [rating, {"type": "array", "items": rating}]},
    }
    # Other names stay open, for the sequences that lie beside a recipe.
    return {
        "type": ["object", "string"],
        "properties": calls | keywords,
        "dependentRequired": {block: ["do"] for block in BLOCKS},
    }


def _arguments(parameters: Mapping[str, Parameter]) -> Schema:
    values = {name: _value(own) | {"description": explain(own)} for name, own in parameters.items()}
    required = [name for name, own in parameters.items() if own.required]
    shorthand = {"not": {"type": "object"}}
    spellings = [list(_with_igbt_names({name: None})) for name in required]
    needs: Schema = {"required": [names[0] for names in spellings if len(names) == 1]}
    if either := [names for names in spellings if len(names) > 1]:
        needs["allOf"] = [{"anyOf": [{"required": [own]} for own in names]} for names in either]
    return {"anyOf": [_object(values) | needs, shorthand]}


def _value(parameter: Parameter) -> Schema:
    one = _quantity(parameter.unit)
    if parameter.type == "sweep":
        ends = {"from": one, "to": one, "step": one, "points": _quantity("")}
        span = _object(ends | {"spacing": {"enum": ["linear", "log"]}})
        part = {"anyOf": [one, span | {"required": ["from", "to"]}]}
        for _ in range(2):  # a list may hold lists
            part = {"anyOf": [part, {"type": "array", "items": part}]}
        return part
    if parameter.type == "flag":
        return {"anyOf": [{"type": "boolean"}, {"enum": ["yes", "no", "on", "off"]}, _REFERENCE]}
    if parameter.choices:
        return {"anyOf": [{"enum": list(parameter.choices)}, _REFERENCE]}
    return {"type": ["string", "number"]} if parameter.type == "text" else one


def _quantity(unit: str) -> Schema:
    return {"anyOf": [Unit(unit).json_schema(), _REFERENCE]}


def _object(properties: Mapping[str, object]) -> Schema:
    properties = _with_igbt_names(properties)
    return {"type": "object", "properties": properties, "additionalProperties": False}


def _with_igbt_names(named: Mapping[str, object]) -> dict[str, object]:
    return {**named, **{in_terms_of("igbt", name): own for name, own in named.items()}, **named}
