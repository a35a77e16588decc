"""``--set PATH=VALUE``."""

from collections.abc import Iterable

from benchctl.documents.nodes import Fields, Items, Node, Text, is_empty, mistake
from benchctl.documents.reading import MOST_NESTING, parse
from benchctl.documents.validation import Problems
from benchctl.errors import Place


def with_override(
    root: Fields, assignment: str, problems: Problems, option: str = "--set"
) -> Fields:
    place = Place(f"{option} {assignment}")
    path, equals, text = assignment.partition("=")
    keys = [Text(key.strip(), place) for key in path.split(".")]
    if not equals or not all(keys) or len(keys) > MOST_NESTING:
        raise mistake(place, "write PATH=VALUE, such as device.id=A38 or 'steps.0.wait=5 s'")
    is_yaml = text.lstrip()[:1] in ("[", "{", '"', "'")
    value = parse(text, place, problems) if is_yaml else Text(text.strip(), place)
    changed = _assign(root, keys, value)
    assert isinstance(changed, Fields)
    return changed


def _assign(node: Node | None, keys: list[Text], value: Node) -> Node:
    """Copies what it changes, because an alias may share it."""
    if not keys:
        return value
    key, *rest = keys
    if node is None or is_empty(node):
        node = Fields({}, key.place)
    if isinstance(node, Fields):
        return Fields({**node, key: _assign(node.get(key), rest, value)}, node.place)
    if isinstance(node, Text):
        raise mistake(key, f"'{key}' cannot be set within the single value '{node}'")
    if not (key.isascii() and key.isdecimal() and len(key) < 9 and int(key) <= len(node)):
        raise mistake(key, f"'{key}' is not a position in a list of {len(node)}; count from 0")
    index = int(key)
    item = _assign(node[index] if index < len(node) else None, rest, value)
    return Items([*node[:index], item, *node[index + 1 :]], node.place)


def parameter_changes(assignments: Iterable[str], option: str, example: str) -> Fields:
    """What an option of the form NAME=VALUE asks of a model's parameters."""
    asked, problems = Fields({}, Place(option)), Problems()
    for assignment in assignments:
        if not all(part.strip() for part in assignment.partition("=")):
            raise mistake(Place(f"{option} {assignment}"), f"write NAME=VALUE, such as '{example}'")
        asked = with_override(asked, assignment, problems, option)
    problems.raise_any()
    return asked
