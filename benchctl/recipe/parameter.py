"""A typed parameter of a step or a sequence."""

from dataclasses import dataclass
from typing import Literal

from benchctl.documents.nodes import Node, Text, is_empty, mistake
from benchctl.documents.quantities import Unit
from benchctl.errors import InputError, Place, Problem, suggest
from benchctl.recipe.sweep import Sweep, read_sweep
from benchctl.units import format_quantity

Type = Literal["quantity", "sweep", "count", "text", "flag"]
Sign = Literal["any", "positive", "negative", "not_negative"]
Value = float | int | bool | str | Sweep

_FLAGS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


@dataclass(frozen=True)
class Parameter:
    """``drives`` names the role that is given the value as a level, so it is checked beforehand.

    In a step it is written ``Annotated[float, Parameter("V", "What it is")]``, and ``type``,
    ``required`` and ``default`` come from the signature.
    """

    unit: str = ""
    description: str = ""
    sign: Sign = "any"
    drives: str | None = None
    difference: bool = False
    choices: tuple[str, ...] = ()
    type: Type = "quantity"
    required: bool = True
    default: object = None

    def read(self, name: str, node: Node) -> Value:
        try:
            value = self._read(node)
            for level, place in levels_in(value, node.place):
                self._check_sign(level, place)
        except InputError as error:
            named = (Problem(own.place, f"{name}: {own.message}") for own in error.located)
            raise InputError(*named) from None
        return value

    def _read(self, node: Node) -> Value:
        unit = Unit(self.unit, difference=self.difference)
        if self.type == "sweep":
            return read_sweep(node, unit)
        if self.type == "quantity":
            return unit.read_node(node)
        if is_empty(node):
            raise mistake(node, "the value is missing; give one")
        if not isinstance(node, Text):
            raise mistake(node, "give one value, in quotes if it holds ': ' or brackets")
        if self.type == "count":
            count = unit.read_node(node)
            if not count.is_integer() or count < 1:
                raise mistake(node, f"'{node}' is not a count; give a whole number from 1")
            return int(count)
        if self.type == "flag":
            if node.lower() not in _FLAGS:
                raise mistake(node, f"'{node}' is neither true nor false")
            return _FLAGS[node.lower()]
        if self.choices and node not in self.choices:
            raise mistake(node, f"'{node}' is not known; {suggest(node, self.choices)}")
        return str(node)

    def _check_sign(self, value: float, place: Place) -> None:
        holds = {"positive": value > 0, "negative": value < 0, "not_negative": value >= 0}
        if not holds.get(self.sign, True):
            wanted = self.sign.replace("not_negative", "zero or more")
            raise mistake(place, f"it must be {wanted}, not {self.show(value)}")

    def show(self, value: object) -> str:
        if isinstance(value, float):
            return f"{value:g} K" if self.difference else format_quantity(value, self.unit, 12)
        return str(value).lower() if isinstance(value, bool) else str(value)


def levels_in(value: object, place: Place) -> list[tuple[float, Place]]:
    """The numbers that bound a value, each with where it was written."""
    if isinstance(value, Sweep):
        return list(dict.fromkeys(value.ends()))
    return [(value, place)] if isinstance(value, float) else []
