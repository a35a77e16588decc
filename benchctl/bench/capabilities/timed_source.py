"""What an SMU channel does on its own timer. A make may have either, both or neither."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from benchctl.bench.capabilities.source import Source


class Record(NamedTuple):
    """Readings that the instrument's timer spaced, from when it ``began`` on the run's clock.

    ``time`` is the middle of each, on that clock too.
    """

    began: float
    time: NDArray[np.float64]
    voltage: NDArray[np.float64]
    current: NDArray[np.float64]
    flags: NDArray[np.uint8]


class PulseTiming(NamedTuple):
    width: float
    period: float


class PulseTrain(Source):
    """A channel as a source of pulses from 0 V, with the envelope of one timing."""

    @abstractmethod
    def fire(self, voltages: Sequence[float], current_limit: float) -> Record:
        """Read each pulse near its end, on the fixed range that just holds the limit.

        It returns a whole period after the last pulse began, with the output on at 0 V.
        """


class PulsedSource(ABC):
    @abstractmethod
    def pulses(self, timing: PulseTiming) -> PulseTrain:
        """This sends nothing."""


class Sampler(ABC):
    shortest_interval: float

    @abstractmethod
    def sample(self, voltage: float, current_limit: float, interval: float, count: int) -> Record:
        """Step to the voltage as the timer starts, and stay there after the last reading.

        The range is fixed, at the one that just holds the limit.
        """
