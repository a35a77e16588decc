"""The device on its block, living through the bias and the temperature that it is given."""

from collections.abc import Mapping
from typing import Any

from benchctl.clock import VirtualTime
from benchctl.models.device import Device
from benchctl.models.model import DeviceModel, Drives, OperatingPoint

from .block import Block
from .board import Board
from .terminal import Terminal
from .timeline import Timeline

CASE_TEMPERATURE_STEP, UNSEEN_WARMING = 0.5, 1e-3  # kelvin


class Mount:
    """The device is left behind while nothing looks at it, and then catches up."""

    def __init__(self, model: DeviceModel, timeline: Timeline, room: float) -> None:
        self.block = Block(timeline, room)
        self.device = Device(model, room)
        self.drain, self.gate = Terminal("drain", timeline), Terminal("gate", timeline)
        self.board: Board | None = None
        self._timeline = timeline
        self._device_time = self._steady_until = timeline.now
        self._case_temperature = self._room = room

    @property
    def drives(self) -> Drives:
        return self._drives_at(self._timeline.now)

    def operating_point(self) -> OperatingPoint:
        now = self._timeline.now
        if now > self._steady_until or self.drain.network or self._case_moved() > UNSEEN_WARMING:
            self.advance()
        return self.device.operating_point(*self._drives_at(now))

    def advance(self) -> None:
        now = self._timeline.now
        while (start := self._device_time) < now:
            warming = self.block.time_to_move(CASE_TEMPERATURE_STEP, start)
            end = min(now, start + warming, start + self.drain.time_to_move(start))
            self._case_temperature = self.block.temperature_at(end)
            steady = self.device.advance(end - start, *self._drives_at(end), self._case_temperature)
            self._device_time, self._steady_until = end, end + steady

    def follow_sources(self) -> None:
        self.advance()
        self.drain.follow_sources()
        self.gate.follow_sources()
        self._steady_until = self._timeline.now

    def heat(self, fraction_of_full_power: float) -> None:
        rise = Block.FULL_POWER_RISE * fraction_of_full_power
        self.approach(self._room + rise, Block.TIME_CONSTANT)

    def approach(self, temperature: float, time_constant: float) -> None:
        if self._case_moved() > CASE_TEMPERATURE_STEP:  # the block is about to forget its past
            self.advance()
        self.block.approach(temperature, time_constant)

    def state(self) -> dict[str, Any]:
        self.advance()
        self._steady_until = self._timeline.now
        return {"device": self.device.state(), "block": self.block.state()}

    def restore(self, state: Mapping[str, Any]) -> None:
        self.device.restore(state["device"])
        self.block.restore(state["block"])
        self._device_time = self._steady_until = self._timeline.now
        self._case_temperature = self.block.temperature_at(self._timeline.now)

    def restore_device(self, state: Mapping[str, Any]) -> None:
        self.advance()
        self.device.restore(state["device"])
        self.device.advance(0.0, None, None, self._case_temperature)
        self._steady_until = self._timeline.now

    def after_rest(self, state: Mapping[str, Any], seconds: float) -> Mapping[str, Any]:
        """What becomes of a state with everything off, in a time of its own."""
        if not seconds:
            return state
        resting = Mount(self.device.model, timeline := Timeline(VirtualTime()), self._room)
        resting.restore(state)
        timeline.spend(seconds)
        return resting.state()

    def _case_moved(self) -> float:
        return abs(self.block.temperature_at(self._timeline.now) - self._case_temperature)

    def _drives_at(self, moment: float) -> Drives:
        drain = self.board.diode_drive_at(moment) if self.board else None
        return drain or self.drain.drive_at(moment), self.gate.drive_at(moment)
