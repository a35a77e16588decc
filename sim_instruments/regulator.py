"""The loop of a temperature controller, which costs nothing while the block is steady."""

from collections.abc import Callable

from benchctl.bench.heater_entry import HeaterEntry

from .block import thermocouple_temperature, thermocouple_voltage
from .instrument import Instrument
from .timeline import Process, Task

STEADY = 2e-3  # kelvin of error, below which a loop may rest


class Regulator:
    """``adjust`` is told the seconds since its last turn. It gives those until its next, or None
    if it needs none until something changes.

    ``heater`` is the bench's, if this instrument is its controller.
    """

    def __init__(self, instrument: Instrument, adjust: Callable[[float], float | None]) -> None:
        self._timeline, self._block = instrument.timeline, instrument.wiring.block
        self._room = instrument.wiring.bench.room
        self._adjust = adjust
        self._task: Task | None = None
        self._last_turn = self._timeline.now
        self.heater: HeaterEntry | None = None
        heater = instrument.wiring.bench.heater
        if heater and heater.controller and heater.controller.instrument == instrument.name:
            self.heater, self._block.on_upset = heater, self.wake

    def wake(self) -> None:
        """Take a turn now, because something has changed."""
        if self._task and self._task.running:
            self._task.cancel()
        else:
            self._last_turn = self._timeline.now
        self._task = self._timeline.start(self._run())

    def thermocouple(self, assumed: str) -> float | None:
        """The temperature, if the sensor is taken for this type. None without a closed circuit."""
        if not self.heater or self.heater.sensor == "pt100" or self._block.sensor == "open":
            return None
        voltage = self._block.sensor_voltage(self.heater.sensor)
        return thermocouple_temperature(
            assumed, voltage + thermocouple_voltage(assumed, self._room)
        )

    def _run(self) -> Process:
        while True:
            elapsed, self._last_turn = self._timeline.now - self._last_turn, self._timeline.now
            if (period := self._adjust(elapsed)) is None:
                return
            yield period
