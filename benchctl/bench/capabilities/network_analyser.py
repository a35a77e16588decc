"""Two-port vector network analysers."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from benchctl.bench.capabilities.source import Source
from benchctl.bench.fixtures import NetworkFixture

Standard = Literal["open", "short", "match", "through"]


@dataclass(frozen=True)
class Stimulus:
    """A logarithmic sweep. ``bandwidth`` is the receiver's, and ``power`` is in watts."""

    f_start: float
    f_stop: float
    points: int
    bandwidth: float
    power: float


class Network(NamedTuple):
    """``s[point, 1, 0]`` is S21. A missing reading is NaN."""

    frequency: NDArray[np.float64]
    s: NDArray[np.complex128]


class NetworkAnalyser(Source):
    """Its RF output is a source, which only ``switch_on`` starts."""

    frequency_range: tuple[float, float]
    most_points: int

    def beyond_envelope(self, voltage: float, current: float) -> str | None:
        return "gives no bias" if voltage or current else None

    @abstractmethod
    def switch_on(self) -> None: ...

    @abstractmethod
    def begin_calibration(self, stimulus: Stimulus, fixture: NetworkFixture) -> None:
        """Every sweep from now on has this stimulus."""

    @abstractmethod
    def measure_standard(self, standard: Standard, ports: tuple[int, ...]) -> None: ...

    @abstractmethod
    def finish_calibration(self) -> None: ...

    @abstractmethod
    def correction_trouble(self) -> str | None:
        """Asks the instrument why its calibration does not hold, such as "is switched off"."""

    @abstractmethod
    def sweep(self) -> Network:
        """Start a sweep, and fetch it once the instrument says that it has ended."""
