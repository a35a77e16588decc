"""A bench file brought to life: its instruments, wired to one simulated device."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from pyvisa import ResourceManager

from benchctl import plugins
from benchctl.bench.description import BenchDescription
from benchctl.bench.operator import Operator
from benchctl.clock import StopRequest, TimeSource
from benchctl.engine.twin import Peaks, Service
from benchctl.models.device import Device
from benchctl.models.model import DeviceModel
from benchctl.models.switching_cell import Waveforms

from .block import Block
from .board import Board
from .disorder import disorder
from .faults import Faults
from .instrument import Instrument
from .library import TwinLibrary
from .lookup import twin_of
from .timeline import Timeline
from .wiring import Wiring


class BenchTwin:
    def __init__(
        self,
        bench: BenchDescription,
        model: DeviceModel,
        time: TimeSource,
        seed: int,
        faults: bool = True,
    ) -> None:
        plugins.use(bench.plugins)
        self.time = time
        self.wiring = Wiring(bench, model, Timeline(time))
        self.instruments: dict[str, Instrument] = {}
        for name, entry in bench.instruments.items():
            with plugins.blaming("sim_instruments", entry.driver):
                self.instruments[name] = twin_of(name, entry.driver)(name, self.wiring, seed)
        self.wiring.connect()
        self._library = TwinLibrary.serving(self)
        self._faults = Faults(bench.twin.faults if faults else (), self.wiring, self.instruments)

    @classmethod
    def serve(cls, service: Service, stop: StopRequest, on_ready: Callable[[], None]) -> None:
        from .server import serve  # which no dry run need wait for

        serve(cls, service, stop, on_ready)

    def resource_manager(self) -> ResourceManager:
        return ResourceManager(self._library)

    @property
    def operator(self) -> Operator:
        return self.wiring

    @property
    def block(self) -> Block:
        return self.wiring.block

    @property
    def boards(self) -> Mapping[str, Board]:
        """The switching fixtures, by name."""
        return self._present().boards

    @property
    def shots(self) -> int:
        return self.wiring.shots

    @property
    def last_shot(self) -> Waveforms | None:
        """At the devices' terminals, before any probe."""
        return self.wiring.last_shot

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
    def outputs_on(self) -> list[str]:
        return [str(port) for port, output in self._present().outputs.items() if output.on]

    @property
    def energised(self) -> bool:
        """Whether any source is on, the heater's and the gate's included."""
        return bool(self.outputs_on)

    @property
    def powered(self) -> bool:
        """Whether any source but the gate's is on."""
        return self._present().powered

    def status(self) -> dict[str, object]:
        """What a served twin shows in its state file."""
        failure, outputs = self.device_failure, self.outputs_on
        return {
            "powered": bool(outputs) and self.powered,
            "energised": bool(outputs),
            "device_intact": failure is None,
            "hazards": self.hazards,
            "device_failure": failure,
            "outputs_on": outputs,
            "temperature": round(self.block.temperature, 1),
        }

    def disorder(self, instrument: str, seed: int) -> bool:
        """Give its settings random values. False if its twin declares none."""
        return disorder(self.instruments[instrument], seed)

    def state(self) -> dict[str, Any]:
        state = self._present().state()
        noise = {name: instrument.noise.state() for name, instrument in self.instruments.items()}
        return state | {"noise": noise, "faults": self._faults.state()}

    def restore(self, state: Mapping[str, Any], idle: float = 0.0) -> None:
        self._faults.restore(state["faults"], self.time.now())
        if sensor := state["faults"]["sound_sensor"]:
            state = {**state, "block": state["block"] | {"sensor": sensor}}
        self._present().restore(state, idle)
        for name, instrument in self.instruments.items():
            instrument.noise.restore(state["noise"][name])

    def restore_device(self, state: Mapping[str, Any], idle: float = 0.0) -> None:
        self._present().expect_change()
        self.wiring.mount.restore_device(self.wiring.mount.after_rest(state, idle))

    def _present_device(self) -> Device:
        self._present().mount.advance()
        return self.wiring.device

    def _present(self) -> Wiring:
        self.wiring.timeline.catch_up()
        return self.wiring
