"""A bench file brought to life: its instruments, wired to one simulated device."""

from collections.abc import Mapping, Sequence
from typing import Any

from pyvisa import ResourceManager

from benchctl import plugins
from benchctl.bench.description import BenchDescription
from benchctl.bench.operator import Operator
from benchctl.clock import TimeSource
from benchctl.engine.twin import Peaks
from benchctl.errors import InputError, suggest
from benchctl.models.device import Device
from benchctl.models.model import DeviceModel
from benchctl.models.switching_cell import Waveforms

from .block import Block
from .board import Board
from .instrument import Instrument
from .library import TwinLibrary
from .timeline import Timeline
from .wiring import Wiring


class BenchTwin:
    def __init__(
        self, bench: BenchDescription, model: DeviceModel, time: TimeSource, seed: int
    ) -> None:
        self.time = time
        self._wiring = Wiring(bench, model, Timeline(time))
        self.instruments = {
            name: _twin_of(name, entry.driver)(name, self._wiring, seed)
            for name, entry in bench.instruments.items()
        }
        self._wiring.connect()
        self._library = TwinLibrary.serving(self)

    def resource_manager(self) -> ResourceManager:
        return ResourceManager(self._library)

    @property
    def operator(self) -> Operator:
        return self._wiring

    @property
    def block(self) -> Block:
        return self._wiring.block

    @property
    def boards(self) -> Mapping[str, Board]:
        """The switching fixtures, by name."""
        return self._present().boards

    @property
    def shots(self) -> int:
        return self._wiring.shots

    @property
    def last_shot(self) -> Waveforms | None:
        """At the devices' terminals, before any probe."""
        return self._wiring.last_shot

    @property
    def device(self) -> Device:
        """As it is now, ready for a test to break it."""
        self._present().expect_change()
        return self._present_device()

    @property
    def device_failure(self) -> str | None:
        return self._present_device().failure

    @property
    def hazards(self) -> Sequence[str]:
        return list(self._present().hazards.recorded)

    @property
    def peaks(self) -> Peaks:
        return self._present().peaks

    @property
    def energised(self) -> bool:
        """Whether any source is on, the heater's and the gate's included."""
        return any(output.on for output in self._present().outputs.values())

    @property
    def powered(self) -> bool:
        """Whether any source but the gate's is on."""
        return self._present().powered

    def state(self) -> dict[str, Any]:
        """The device and its block, as plain JSON values. The instruments are not included."""
        return self._present().mount.state()

    def restore(self, state: Mapping[str, Any]) -> None:
        self._present().expect_change()
        self._wiring.mount.restore(state)

    def _present_device(self) -> Device:
        self._present().mount.advance()
        return self._wiring.device

    def _present(self) -> Wiring:
        self._wiring.timeline.catch_up()
        return self._wiring


def _twin_of(name: str, driver: str) -> type[Instrument]:
    known = plugins.module_names("sim_instruments")
    if driver not in known:
        raise InputError(f"{name}: the driver '{driver}' has no twin; {suggest(driver, known)}")
    return plugins.load_class("sim_instruments", driver, Instrument)
