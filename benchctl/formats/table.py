"""What every reader gives: columns of numbers under their headings."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from benchctl.analysis.fitting import Array


class Unusable(Exception):
    """Why a file cannot be read or analysed. Whoever knows the file's name adds it."""

    def __init__(self, cause: str, line: int = 0) -> None:
        super().__init__(cause)
        self.line = line


class Row(NamedTuple):
    """Its cells are trimmed, and their numbers have a decimal point."""

    line: int
    cells: Sequence[str]


class Stated(NamedTuple):
    """A condition as the file gives it. ``unit`` may be empty."""

    value: float
    unit: str


@dataclass(frozen=True)
class Column:
    """``values`` are in ``unit``, as written, and NaN where there is none.

    ``name`` is the heading without its unit and its conditions.
    """

    heading: str
    name: str
    unit: str
    values: Array
    conditions: Mapping[str, Stated] = field(default_factory=dict)


@dataclass(frozen=True)
class Table:
    """``simulated``: it bears the mark that an export gives the twin's data."""

    columns: list[Column]
    conditions: Mapping[str, Stated] = field(default_factory=dict)
    simulated: bool = False
