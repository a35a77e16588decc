"""``$name``. A value keeps the place where it was written, so a mistake points there."""

import re
from collections.abc import Mapping

from benchctl.documents.nodes import Fields, Items, Node, Number, Text, mistake
from benchctl.documents.reading import MOST_VALUES
from benchctl.documents.validation import Problems
from benchctl.errors import InputError, Place, suggest
from benchctl.recipe.syntax import NAME
from benchctl.units import Quantity
from benchctl.vocabulary import in_fet_terms

_REFERENCE = re.compile(rf"\$(\$|(?:device\.|limits\.)?{NAME})")
_LONGEST_TEXT = 10_000


class Absent(Text):
    """An optional parameter that was not given."""


class Invalid(Text):
    """A value whose mistake has been reported."""


# Facts about the device have no place of their own: they stand where they are used.
Scope = Mapping[str, Node | Quantity | str]


def resolve(node: Node, scope: Scope) -> Node:
    if isinstance(node, Text):
        return _resolve_text(node, scope) if "$" in node and type(node) is Text else node
    problems, values = Problems(), []
    for value in node.values() if isinstance(node, Fields) else node:
        with problems.collect():
            values.append(resolve(value, scope))
    problems.raise_any()
    if isinstance(node, Fields):
        return Fields(dict(zip(node, values, strict=True)), node.place)
    # Lists within a list are spliced, so references cannot multiply a sweep unnoticed.
    spliced = [item for own in values for item in (own if isinstance(own, Items) else [own])]
    if len(spliced) > MOST_VALUES:
        raise mistake(node, f"this list grows beyond the limit of {MOST_VALUES:,} values")
    return Items(spliced, node.place)


def moved(node: Node, place: Place) -> Node:
    """A default, as if the caller had written it."""
    if isinstance(node, Fields):
        return Fields({key: moved(value, place) for key, value in node.items()}, place)
    if isinstance(node, Items):
        return Items([moved(item, place) for item in node], place)
    return Text(node, place)


def _resolve_text(text: Text, scope: Scope) -> Node:
    whole = _REFERENCE.fullmatch(text)
    if whole and whole[1] != "$":
        return _look_up(whole[1], text.place, scope)

    def spell_out(match: re.Match[str]) -> str:
        value = "$" if match[1] == "$" else _look_up(match[1], text.place, scope)
        if not isinstance(value, str):
            raise mistake(text, f"'{match[0]}' is not one value, so it cannot stand within text")
        return value

    spelt = _REFERENCE.sub(spell_out, text)
    if len(spelt) > _LONGEST_TEXT:
        raise mistake(text, f"this text grows beyond the limit of {_LONGEST_TEXT:,} characters")
    return Text(spelt, text.place)


def _look_up(name: str, place: Place, scope: Scope) -> Node:
    if "." in name and in_fet_terms(name) in scope:
        name = in_fet_terms(name)
    if name not in scope:
        hint = suggest(f"${name}", [f"${known}" for known in scope])
        raise mistake(place, f"'${name}' is not defined here; {hint}")
    value = scope[name]
    if isinstance(value, Invalid):
        raise InputError
    if isinstance(value, Quantity):
        return Number.of(value, place)
    return value if isinstance(value, Text | Items | Fields) else Text(value, place)
