"""Linear least squares, with standard errors."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


@dataclass(frozen=True)
class Fit:
    """``covariance`` is NaN where the points leave no freedom or the columns are dependent."""

    coefficients: Array
    covariance: Array
    residual_rms: float

    @property
    def stderr(self) -> Array:
        return np.sqrt(np.diag(self.covariance))

    def stderr_of(self, *gradient: float) -> float:
        """Of a function of the coefficients, given its derivative by each."""
        return float(np.sqrt(abs(np.array(gradient) @ self.covariance @ np.array(gradient))))


def linear_fit(columns: Sequence[Array], y: Array) -> Fit:
    """The coefficients with which the columns add up most nearly to ``y``. All must be finite."""
    design = np.column_stack(columns).astype(float)
    points, unknowns = design.shape
    # Picoamperes may stand beside volts; unscaled, the small column would be taken for zero.
    scale = np.abs(design).max(axis=0)
    scale[scale == 0] = 1
    scaled = design / scale
    inverse = np.linalg.pinv(scaled) / scale[:, None]
    coefficients = inverse @ y
    squares = float(np.sum((y - design @ coefficients) ** 2))
    determined = points > unknowns and np.linalg.matrix_rank(scaled) == unknowns
    variance = squares / (points - unknowns) if determined else np.nan
    return Fit(coefficients, variance * inverse @ inverse.T, (squares / points) ** 0.5)
