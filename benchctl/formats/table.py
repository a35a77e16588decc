"""What every reader gives: columns of numbers under their headings."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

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

    ``name`` is the heading without its unit and its conditions. A column of words has ``texts``.
    """

    heading: str
    name: str
    unit: str
    values: Array
    conditions: Mapping[str, Stated] = field(default_factory=dict)
    texts: NDArray[np.object_] | None = None

    def rows(self, chosen: NDArray[np.intp]) -> Self:
        texts = None if self.texts is None else self.texts[chosen]
        return replace(self, values=self.values[chosen], texts=texts)


@dataclass(frozen=True)
class Table:
    """``labels`` say whose points these are, as a sheet's name does. ``notes`` are for the user.

    ``simulated`` and ``status`` are those of the run that it was exported from.
    """

    columns: list[Column]
    conditions: Mapping[str, Stated] = field(default_factory=dict)
    labels: Mapping[str, str] = field(default_factory=dict)
    notes: Sequence[str] = ()
    simulated: bool = False
    status: str = "completed"
