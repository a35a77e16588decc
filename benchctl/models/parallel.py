"""Several chips as one switch: their collectors are joined, and each has a path for its emitter."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from benchctl.errors import InputError
from benchctl.models.circuit import Matrix
from benchctl.models.model import DeviceModel


@dataclass(frozen=True)
class Chip:
    """With no ``gate_resistance`` it has the cell's, which also turns it off unless told."""

    model: DeviceModel
    gate_resistance: float | None = None
    turn_off_resistance: float | None = None

    def __post_init__(self) -> None:
        if self.model.kind == "diode":
            raise InputError("a chip of a switch must be a transistor, and this model is a diode")
        for name in "gate_resistance", "turn_off_resistance":
            if (ohms := getattr(self, name)) is not None and not 0 <= ohms < np.inf:
                raise InputError(f"a chip's {name} is {ohms:g} ohm; give zero or more")


@dataclass(frozen=True)
class Parallel:
    """The matrices are of the paths from each emitter or source to their common point.

    The gates' drivers return through the same paths. A matrix that is left out is zero.
    """

    chips: Sequence[Chip]
    resistance: Matrix | None = None
    inductance: Matrix | None = None

    def __post_init__(self) -> None:
        if not self.chips:
            raise InputError("a switch needs at least one chip")
        for name in "resistance", "inductance":
            if (matrix := getattr(self, name)) is not None:
                _check(name, matrix, len(self.chips))

    @property
    def wiring(self) -> tuple[Matrix, Matrix] | None:
        """The inductance and the resistance, unless both are left out."""
        if self.inductance is None and self.resistance is None:
            return None
        zero = np.zeros((len(self.chips),) * 2).tolist()
        return (
            zero if self.inductance is None else self.inductance,
            zero if self.resistance is None else self.resistance,
        )


def _check(name: str, rows: Matrix, chips: int) -> None:
    if len(rows) != chips or any(np.shape(row) != (chips,) for row in rows):
        raise InputError(f"the {name} matrix needs {chips} rows of {chips}, one for each chip")
    matrix = np.array(rows, float)
    if not np.isfinite(matrix).all():
        raise InputError(f"the {name} matrix has a term that is not a finite number")
    if (unequal := np.argwhere(~np.isclose(matrix, matrix.T, rtol=1e-6, atol=0))).size:
        row, column = unequal[0]
        raise InputError(
            f"the {name} matrix must be symmetric, but between chips {row + 1} and {column + 1} "
            f"it has {matrix[row, column]:g} one way and {matrix[column, row]:g} the other"
        )
    if np.linalg.eigvalsh(matrix)[0] <= 1e-9 * np.abs(matrix).max():
        raise InputError(
            f"the {name} matrix must be positive definite, as real wiring's is; "
            "raise the chips' own terms, or lower the mutual ones"
        )
