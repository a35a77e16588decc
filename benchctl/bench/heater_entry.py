"""What a bench file says of its heater."""

from typing import Literal, Self

from pydantic import Field, model_validator

from benchctl.bench.port import Port, WrittenPort
from benchctl.documents.quantities import KelvinDifference, Ohms, Seconds, Watts
from benchctl.documents.validation import Strict


class HeaterEntry(Strict):
    """Either a ``controller`` with a loop of its own, or a ``supply`` and a ``thermometer``."""

    controller: WrittenPort | None = Field(
        default=None, description="The output of an instrument with a loop of its own"
    )
    supply: WrittenPort | None = Field(default=None, description="A power supply on the element")
    thermometer: WrittenPort | None = Field(
        default=None, description="A multimeter with a four-wire probe"
    )
    sensor: Literal["pt100", "type_k", "type_t"] = Field(
        default="pt100", description="A thermocouple needs a controller"
    )
    input: Literal["A", "B", "C", "D"] = Field(
        default="A", description="The controller's input that the sensor is on"
    )
    element: Ohms = Field(default=25.0, gt=0, description="The resistance that a controller heats")
    max_power: Watts | None = Field(
        default=None, gt=0, description="The output is set so that it cannot give more"
    )
    band: KelvinDifference = Field(
        default=15.0, gt=0, description="The error that calls for full power"
    )
    integral_time: Seconds = Field(default=60.0, gt=0, description="Of the PI loop")
    response_time: Seconds = Field(
        default=20.0, gt=0, description="How long full power may take to add 0.5 K"
    )

    @property
    def output(self) -> Port:
        """What the safe state switches off."""
        port = self.controller or self.supply
        assert port
        return port

    @model_validator(mode="after")
    def _is_of_one_kind(self) -> Self:
        if self.controller:
            if self.supply or self.thermometer:
                raise ValueError("give a 'controller', or a 'supply' and a 'thermometer'; not both")
            return self
        if not (self.supply or self.thermometer):
            raise ValueError("give a 'controller', or a 'supply' and a 'thermometer'")
        for key in ("supply", "thermometer", "max_power"):
            if getattr(self, key) is None:
                raise ValueError(f"'{key}' is missing; add it")
        if self.sensor != "pt100":
            raise ValueError(f"a thermometer reads a pt100; a {self.sensor} needs a 'controller'")
        return self
