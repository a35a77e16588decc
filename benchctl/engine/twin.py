"""What the engine needs of a twin. The entry point ``benchctl.twin`` names the class."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Protocol

from benchctl.bench.description import BenchDescription
from benchctl.bench.operator import Operator
from benchctl.clock import TimeSource
from benchctl.models.model import DeviceModel

if TYPE_CHECKING:
    from pyvisa import ResourceManager


@dataclass(frozen=True)
class Peaks:
    """The largest magnitudes that the device met: at its terminals, and at its case."""

    voltage: float
    current: float
    temperature: float


class Twin(Protocol):
    def __init__(
        self, bench: BenchDescription, model: DeviceModel, time: TimeSource, seed: int
    ) -> None: ...

    def resource_manager(self) -> "ResourceManager": ...

    @property
    def operator(self) -> Operator: ...

    @property
    def hazards(self) -> Sequence[str]:
        """What could have done harm so far, oldest first."""

    @property
    def device_failure(self) -> str | None:
        """What destroyed the device, if anything has."""

    @property
    def peaks(self) -> Peaks: ...
