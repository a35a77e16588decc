"""What the engine needs of a twin. The entry point ``benchctl.twin`` names the class."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol

from benchctl.bench.description import BenchDescription
from benchctl.bench.operator import Operator
from benchctl.clock import StopRequest, TimeSource
from benchctl.models.model import DeviceModel

if TYPE_CHECKING:
    from pyvisa import ResourceManager


@dataclass(frozen=True)
class Peaks:
    """The largest magnitudes that the device met: at its terminals, and at its case."""

    voltage: float
    current: float
    temperature: float


@dataclass(frozen=True)
class Service:
    """What to serve. Where a choice is None, the bench file's ``twin`` entry makes it."""

    bench: Path
    written_bench: Path
    state: Path
    device: str | None = None
    seed: int | None = None
    single_connection: bool = False


class Twin(Protocol):
    def __init__(
        self,
        bench: BenchDescription,
        model: DeviceModel,
        time: TimeSource,
        seed: int,
        faults: bool = True,
    ) -> None:
        """With ``faults`` it injects those that the bench file lists."""

    @classmethod
    def serve(cls, service: Service, stop: StopRequest, on_ready: Callable[[], None]) -> None:
        """Run a twin on loopback sockets, in real time, until asked to stop."""

    def state(self) -> dict[str, Any]:
        """Plain JSON values: all that lasts while the instruments are off."""

    def restore(self, state: Mapping[str, Any], idle: float = 0.0) -> None:
        """Go on from ``state``, after ``idle`` seconds unpowered that ``time`` does not count.

        ``time`` must already show the bench time: the faults before it are over.
        """

    def restore_device(self, state: Mapping[str, Any], idle: float = 0.0) -> None:
        """As ``restore``, but only the device is taken."""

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
