"""Fills the manual's generated blocks from the code. With --check, it names the stale pages.

A block runs from ``<!-- generated: TABLE ARGUMENT... -->`` to ``<!-- end -->``.
"""

import os
import re
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache
from pathlib import Path
from typing import Annotated, Any, Literal, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from benchctl import plugins
from benchctl.bench import description, faults, fixtures, heater_entry
from benchctl.bench.links.needs import SerialSettings
from benchctl.bench.port import Port
from benchctl.documents.quantities import Unit
from benchctl.documents.validation import Problems
from benchctl.inventory import Facts, inventory
from benchctl.models.ratings import Kind
from benchctl.recipe.library import installed_sequences
from benchctl.recipe.parameter import Parameter
from benchctl.recipe.step import Step, installed_steps
from benchctl.recipe.syntax import Statement
from benchctl.vocabulary import CONDITIONS, TERMS

DOCS = Path(__file__).parent
BLOCK = re.compile(r"^(<!-- generated: (.+?) -->\n).*?^(<!-- end -->)", re.DOTALL | re.MULTILINE)
# In a description, a word with an underscore is a name.
NAME = re.compile(r"(?<![`\w])[a-z]\w*_\w+(?![`\w])")
ENDS = ("ge", "le")
PARAMETERS = "Parameter|Unit or value|Default|Meaning"

BENCH_PARTS: dict[type[BaseModel], str] = {
    description.BenchDescription: "The bench",
    description.InstrumentEntry: "An instrument",
    SerialSettings: "Serial settings",
    description.StandIn: "A stand-in",
    heater_entry.HeaterEntry: "The heater",
    description.SetupEntry: "A setup",
    fixtures.Limits: "Limits",
    fixtures.Fixture: "Any fixture",
    fixtures.ImpedanceFixture: "An impedance fixture",
    fixtures.NetworkFixture: "A network fixture",
    fixtures.SwitchingFixture: "A switching fixture",
    fixtures.ChipEntry: "A chip",
    fixtures.Input: "An input",
    fixtures.Probe: "A probe",
    fixtures.SwitchingStrays: "Strays",
    fixtures.ProbeFlaws: "Flaws of a probe",
    description.TwinEntry: "The twin",
    faults.FaultEntry: "A fault",
    description.ServedEntry: "A served twin",
}

known_sequences = cache(installed_sequences)


@cache
def installed() -> dict[str, dict[str, Facts]]:
    problems = Problems()
    found = inventory(problems)
    problems.raise_any()
    return found


def table(heading: str, rows: Iterable[Iterable[str]]) -> str:
    lines = [heading.split("|"), ["---"] * len(heading.split("|")), *rows]
    return "\n".join(f"|{'|'.join(line)}|" for line in lines)


def names(some: Iterable[str]) -> str:
    return ", ".join(f"`{name}`" for name in some)


def prose(text: str) -> str:
    return NAME.sub(r"`\g<0>`", text.replace("``", "`"))


def link(heading: str, text: str) -> str:
    return f"[{text}](#{heading.lower().replace(' ', '-')})"


def listing(kind: str) -> str:
    rows = ((f"`{name}`", prose(own["description"])) for name, own in installed()[kind].items())
    return table("Name|Is", sorted(rows))


def drivers() -> str:
    rows = (
        (f"`{name}`", *(names(own[key]) for key in ("models", "options", "roles")))
        for name, own in sorted(installed()["drivers"].items())
    )
    return table("Driver|Models|Options|Can serve as", rows)


def models() -> str:
    found = installed()["models"].items()
    rows = ((f"`{name}`", f"`{own['kind']}`", own["description"]) for name, own in found)
    return table("Preset|Kind|Is", sorted(rows, key=lambda row: (row[1], row[0])))


def parameter_rows(kind: str, name: str) -> Iterator[tuple[str, ...]]:
    callee = installed_steps()[name] if kind == "steps" else known_sequences()[name]
    for key, own in installed()[kind][name]["parameters"].items():
        takes = names(callee.parameters[key].choices) or own["unit"]
        if own["type"] == "flag":
            takes = value_of(bool)
        if own["type"] == "sweep":
            takes = f"{takes}, a sweep" if takes else "A sweep"
        default = f"`{own['default']}`" if own["default"] else ""
        yield (
            f"`{key}`",
            takes,
            "Required" if own["required"] else default,
            prose(own["description"]),
        )


def steps_in(body: Sequence[Statement]) -> Iterator[Step]:
    for statement in body:
        if step := installed_steps().get(statement.word):
            yield step
        else:
            yield from steps_in((known_sequences().get(statement.word) or statement).body)


def kinds_of(kinds: Sequence[Kind]) -> str:
    return "any" if set(kinds) == set(get_args(Kind)) else names(kinds)


def sequences(*chosen: str) -> str:
    """What each does and needs; then their parameters, with those that they share given once."""
    summary, owners = [], {}
    for name in chosen:
        own = known_sequences()[name]
        needs = (r for s in steps_in(own.body) for r in s.roles if r not in s.optional_roles)
        roles = dict.fromkeys(role for role in needs if role != "fixture")
        summary.append((f"`{name}`", prose(own.description), kinds_of(own.kinds), names(roles)))
        for row in parameter_rows("sequences", name):
            owners.setdefault(row, []).append(name)
    rows, last = [], None
    for row, of in sorted(owners.items(), key=lambda item: len(item[1])):
        rows.append(("" if of == last else "All" if tuple(of) == chosen else names(of), *row))
        last = of
    parameters = table(f"Of|{PARAMETERS}", rows) if chosen[1:] else table(PARAMETERS, owners)
    return f"{table('Sequence|Does|Devices|Needs', summary)}\n\n{parameters}"


def sequence_index() -> str:
    pages = {
        name: page
        for page in sorted(DOCS.glob("*.md"))
        for _, words, _ in BLOCK.findall(page.read_text("utf-8"))
        if words.startswith("sequences ")
        for name in words.split()[1:]
    }
    if missing := known_sequences().keys() - pages.keys():
        raise SystemExit(f"add {names(sorted(missing))} to a page's block 'generated: sequences'")
    by_page: dict[Path, list[str]] = {}
    for name, page in pages.items():
        by_page.setdefault(page, []).append(name)
    rows = (
        (f"[{page.read_text('utf-8').splitlines()[0][2:]}](../{page.name})", names(own))
        for page, own in by_page.items()
    )
    return table("Page|Sequences", rows)


def steps() -> str:
    parts = []
    for name, step in sorted(installed_steps().items()):
        roles = (f"`{role}`" + " (optional)" * (role in step.optional_roles) for role in step.roles)
        facts = {
            "Devices": kinds_of(step.kinds),
            "Needs": ", ".join(roles),
            "Results": names(step.results),
            "A monitor can watch": names(step.watches),
        }
        parts += [f"## `{name}`", prose(step.description)]
        parts.append("\n".join(f"- {key}: {own}" for key, own in facts.items() if own))
        if step.parameters:
            parts.append(table(PARAMETERS, parameter_rows("steps", name)))
    return "\n\n".join(parts)


def quantities() -> str:
    def row(name: str) -> tuple[str, ...]:
        givers = [key for key, own in sorted(installed_steps().items()) if name in own.results]
        condition = "Yes" if name in CONDITIONS else ""
        return f"`{name}`", TERMS[name].unit, TERMS[name].label, condition, names(givers)

    return table("Name|Unit|Is|A condition|A result of", map(row, sorted(TERMS)))


def unit_in(*hints: Any) -> Unit | None:
    for hint in hints:
        if found := hint if isinstance(hint, Unit) else unit_in(*get_args(hint)):
            return found
    return None


def value_of(hint: Any) -> str:
    origin, arguments = get_origin(hint), get_args(hint)
    if hint == fixtures.Relays:
        return "relays"
    if origin is Literal:
        return names(arguments)
    if origin is Annotated:
        return value_of(arguments[0])
    if origin is dict:
        return f"{value_of(arguments[1])}, by {value_of(arguments[0]).replace('text', 'name')}"
    if origin is tuple:
        return f"{value_of(arguments[0])}, in a list"
    if arguments:
        return " or ".join(value_of(own) for own in arguments if own is not type(None))
    if issubclass(hint, BaseModel):
        return link(BENCH_PARTS[hint], BENCH_PARTS[hint].lower())
    plain = {str: "text", int: "a whole number", bool: "`true`, `false`", Port: "an instrument"}
    return plain.get(hint, "a number" if hint is float else "a value")


def key_row(key: str, field: FieldInfo) -> tuple[str, ...]:
    unit = unit_in(*field.metadata, field.annotation) or Unit("")
    takes = "degC" if unit == Unit("K") else unit.symbol or value_of(field.annotation)
    bounds = {end: getattr(own, end) for own in field.metadata for end in ENDS if hasattr(own, end)}
    if field.annotation is int and len(bounds) == len(ENDS):
        takes = "{ge} to {le}".format(**bounds)
    default = "Required" if field.is_required() else ""
    if isinstance(field.default, str | int | float) and field.default != "":
        default = f"`{Parameter(unit.symbol, difference=unit.difference).show(field.default)}`"
    return f"`{key}`", takes, default, prose(field.description or "")


def bench_keys() -> str:
    parts = []
    for model, heading in BENCH_PARTS.items():
        parts.append(f"## {heading}")
        base = model.__mro__[1]
        if base in BENCH_PARTS:
            parts.append(f"It has the keys of {value_of(base)} too.")
        own = {
            key: field for key, field in model.model_fields.items() if key not in base.model_fields
        }
        parts.append(table("Key|Unit or value|Default|Meaning", map(key_row, own, own.values())))
    return "\n\n".join(parts)


TABLES: dict[str, Callable[..., str]] = {
    own.__name__: own
    for own in (bench_keys, drivers, listing, models, quantities, sequence_index, sequences, steps)
}


def filled(block: re.Match[str]) -> str:
    name, *arguments = block[2].split()
    return f"{block[1]}\n{TABLES[name](*arguments)}\n\n{block[3]}"


def main() -> None:
    os.environ.pop(plugins.VARIABLE, None)
    stale = []
    for page in sorted(DOCS.rglob("*.md")):
        text = page.read_text("utf-8")
        if (fresh := BLOCK.sub(filled, text)) != text:
            stale.append(page.relative_to(DOCS).as_posix())
            if "--check" not in sys.argv:
                page.write_text(fresh, "utf-8", newline="\n")
    if stale and "--check" in sys.argv:
        raise SystemExit(f"Stale: {', '.join(stale)}. Refresh with: python docs/generate.py")


if __name__ == "__main__":
    main()
