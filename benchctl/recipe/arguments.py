"""Matches what a call or a loop was given to what it takes."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

from benchctl.documents.nodes import Fields, Items, Node, Number, Text, is_empty, mistake
from benchctl.documents.quantities import Unit
from benchctl.documents.validation import Problems, check_keys, with_fet_names
from benchctl.recipe.parameter import Parameter, Value
from benchctl.recipe.references import Absent, Invalid, Scope, moved, resolve
from benchctl.recipe.sweep import RANGE_KEYS, read_sweep
from benchctl.units import Quantity, parse_quantity


@dataclass
class Arguments:
    """``nodes`` has every parameter. ``values`` has the sound ones, defaults included."""

    nodes: dict[str, Node] = field(default_factory=dict)
    values: dict[str, Value] = field(default_factory=dict)
    sound: bool = True

    def number(self, name: str) -> float:
        """Zero if it was not given."""
        value = self.values.get(name, 0.0)
        assert isinstance(value, int | float)
        return value


def bind(
    callee: Text,
    parameters: Mapping[str, Parameter],
    argument: Node,
    scope: Scope,
    problems: Problems,
    facts: Scope | None = None,
) -> Arguments:
    """``facts`` and the earlier parameters are what a sequence's defaults can refer to."""
    given = _by_name(callee, parameters, argument)
    bound, keys_are_sound = Arguments(), False
    with problems.collect():
        check_keys(given, parameters, [name for name, own in parameters.items() if own.required])
        keys_are_sound = True
    for name, parameter in parameters.items():
        bound.nodes[name] = Invalid("", callee.place)
        with problems.collect():
            node = resolve(given[name], scope) if name in given else Absent("", callee.place)
            default = parameter.default
            if isinstance(node, Absent) and isinstance(default, Text | Items | Fields):
                node = resolve(moved(default, callee.place), {**(facts or {}), **bound.nodes})
            if not isinstance(node, Absent) or (parameter.required and name in given):
                bound.values[name] = parameter.read(name, node)
            elif isinstance(default, float | int | str):
                bound.values[name] = default
            elif parameter.required:
                continue
            bound.nodes[name] = node
    bound.sound = keys_are_sound and not any(isinstance(n, Invalid) for n in bound.nodes.values())
    return bound


def _by_name(callee: Text, parameters: Mapping[str, Parameter], argument: Node) -> Fields:
    """``- wait: 5 s`` gives the first parameter."""
    if isinstance(argument, Fields):
        return with_fet_names(Fields(dict(argument), callee.place), parameters)
    if is_empty(argument):
        return Fields({}, callee.place)
    if not parameters:
        raise mistake(argument, f"'{callee}' takes no arguments")
    return Fields({next(iter(parameters)): argument}, callee.place)


def loop_values(name: str, node: Node) -> tuple[int, Iterator[Node]]:
    """How many values a ``for`` has, and the values. Their user checks their unit."""
    parts = node if isinstance(node, Items) else [node]
    if not parts or any(is_empty(part) for part in parts):
        raise mistake(node, f"{name}: a value is missing; give a list or {{from, to, step}}")
    counted = [_range_values(part) if isinstance(part, Fields) else (1, [part]) for part in parts]
    return sum(count for count, _ in counted), (value for _, own in counted for value in own)


def _range_values(node: Fields) -> tuple[int, Iterator[Node]]:
    check_keys(node, RANGE_KEYS, required=("from", "to"))
    units = []
    for end in (node["from"], node["to"]):
        if not isinstance(end, Text):
            raise mistake(end, "each end of a sweep is one value")
        try:
            units.append(parse_quantity(end).unit)
        except ValueError as error:
            raise mistake(end, str(error)) from None
    unit = units[0] or units[1]
    sweep = read_sweep(node, Unit(unit))
    return len(sweep), (Number.of(Quantity(own, unit), place) for own, place in sweep.placed())
