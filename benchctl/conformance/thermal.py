"""Stands for thermometers and temperature controllers."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from benchctl.bench.capabilities.temperature_controller import TemperatureController
from benchctl.bench.capabilities.thermometer import Thermometer
from benchctl.bench.heater_entry import HeaterEntry
from benchctl.conformance.stand import ROOM, Channel, Level, NotApplicable, Stand, agree, require
from benchctl.units import ZERO_CELSIUS

_SUPPLY = {"driver": "itech_it6700h", "address": "GPIB0::2::INSTR"}
_TARGET, _CUT_OUT = ZERO_CELSIUS + 41.3, ZERO_CELSIUS + 67
_WARMING_TIME = 30.0


class _SensorStand(Stand[Channel]):
    def temperature(self) -> float:
        raise NotImplementedError

    def overload(self) -> None:
        self.twin.block.sensor = "open"
        self.clock.sleep(1.0)
        reading = self.temperature()
        require(math.isnan(reading), f"an open sensor reads {reading:.6g} K, and not NaN")


class ThermometerStand(_SensorStand[Thermometer]):
    capability = Thermometer

    def wire(self) -> Mapping[str, Any]:
        heater = {"supply": "supply", "thermometer": self.port, "max_power": "50 W"}
        return {"instruments": {"supply": _SUPPLY}, "heater": heater}

    def temperature(self) -> float:
        return self.channel.temperature()

    def work(self) -> None:
        self.channel.use_pt100()
        agree("the temperature read", self.temperature(), ROOM, 1e-3)


class ControllerStand(_SensorStand[TemperatureController]):
    capability = TemperatureController

    def wire(self) -> Mapping[str, Any]:
        for sensor in ("pt100", "type_k", "type_t"):
            self._heater = HeaterEntry(controller=self.port, sensor=sensor)
            if not any(self.channel.objections(self._heater)):
                return {"heater": self._heater}
        raise NotApplicable("it cannot be a bench's heater")

    def levels(self) -> Iterator[Level]:
        for name, kelvin in (("the target", _TARGET), ("the cut-out", _CUT_OUT)):
            yield Level(name, (kelvin, kelvin - ZERO_CELSIUS), share=2e-4)

    def temperature(self) -> float:
        return self.channel.temperature()

    def work(self) -> None:
        self.channel.prepare(self._heater)
        require(not self.output.on, "preparing it switches the output on")
        before = self.twin.block.temperature
        agree("the temperature read", self.temperature(), before, 0.01)
        self.channel.hold(_TARGET, _CUT_OUT)
        self.clock.sleep(_WARMING_TIME)
        self.channel.heating()
        now = self.twin.block.temperature
        require(ROOM + 1 < now < _CUT_OUT, f"the block is at {now:.1f} K on its way to {_TARGET} K")
