"""Text, lists and mappings that remember where they were written.

Every scalar stays text until its type is known, so ``010``, ``off`` and ``07:00`` mean what
their author meant.
"""

from typing import Self

from benchctl.errors import InputError, Place, Problem
from benchctl.units import Quantity


class Text(str):
    place: Place

    def __new__(cls, text: str, place: Place) -> Self:
        self = super().__new__(cls, text)
        self.place = place
        return self

    def __getnewargs__(self) -> tuple[str, Place]:  # type: ignore[override]
        return str(self), self.place

    @property
    def from_command_line(self) -> bool:
        return self.place.line == 0


class Number(Text):
    """A quantity that was worked out, such as one value of a sweep."""

    quantity: Quantity

    @classmethod
    def of(cls, quantity: Quantity, place: Place) -> Self:
        self = cls(str(quantity), place)
        self.quantity = quantity
        return self


class Items(list["Node"]):
    place: Place

    def __init__(self, items: "list[Node]", place: Place) -> None:
        super().__init__(items)
        self.place = place


class Fields(dict[str, "Node"]):
    """Its keys are ``Text``."""

    place: Place

    def __init__(self, fields: "dict[str, Node]", place: Place) -> None:
        super().__init__(fields)
        self.place = place

    def place_of(self, key: str) -> Place:
        return next((getattr(own, "place", self.place) for own in self if own == key), self.place)


Node = Text | Items | Fields


def mistake(where: Node | Place, message: str) -> InputError:
    return InputError(Problem(where if isinstance(where, Place) else where.place, message))


def is_empty(node: object) -> bool:
    return isinstance(node, str) and not node.strip()


def plain(node: Node) -> object:
    if isinstance(node, Fields):
        return {str(key): plain(value) for key, value in node.items()}
    return [plain(item) for item in node] if isinstance(node, Items) else str(node)
