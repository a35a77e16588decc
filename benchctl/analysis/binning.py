"""A long record on a logarithmic time base."""

import numpy as np
from numpy.typing import NDArray

from benchctl.analysis.fitting import Array


def logarithmic_bins(
    time: Array, flags: NDArray[np.uint8], bins: int, *columns: Array
) -> tuple[list[Array], NDArray[np.uint8]]:
    """The means of the time and of each column, and the flags, in the bins that hold any point.

    Times are positive and rise. A bin has every flag of its points.
    """
    edges = np.geomspace(time[0], time[-1], bins + 1)[:-1]
    starts = np.unique(np.searchsorted(time, edges).clip(max=len(time) - 1))
    counts = np.diff(starts, append=len(time))
    means = [np.add.reduceat(column, starts) / counts for column in (time, *columns)]
    return means, np.bitwise_or.reduceat(flags, starts)
