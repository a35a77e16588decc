"""The channels of the bench's sources, as the wiring sees them."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

from benchctl.bench.port import Port
from benchctl.models.model import Drive

from .signals import Pattern

CHARGED_ABOVE = 5.0  # volts left on something that is off


class Reading(NamedTuple):
    """What a source sees at its sense terminals. ``limited``: its current limit is in control."""

    voltage: float
    current: float
    limited: bool = False


@dataclass(eq=False)
class Output:
    """One channel of a source. Only ``Wiring`` changes it."""

    port: Port
    max_current: float
    on: bool = False
    drive: Drive | None = None
    leads: float = 0.0
    bleed: float = 100e3  # ohms inside it, which drain a bus
    pattern: Pattern | None = None  # a generator's, while it is on

    @property
    def voltage(self) -> float:
        return self.drive.voltage if self.drive else 0.0

    @property
    def live(self) -> bool:
        return self.on or abs(self.voltage) > CHARGED_ABOVE


def live_names(outputs: Iterable[Output]) -> list[str]:
    return sorted({str(output.port) for output in outputs if output.live})
