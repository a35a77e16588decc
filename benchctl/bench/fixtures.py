"""What a bench file says of the circuits that lie between its instruments and the device."""

from typing import Annotated, Literal

from pydantic import Field

from benchctl.documents.quantities import Amperes, Kelvin, Seconds, Unit, Volts
from benchctl.documents.validation import Strict

Relays = dict[str, tuple[int, ...]]  # the channels to close, by switch
Terminals = dict[
    Literal["drain", "gate", "source", "anode", "cathode"], Literal["high", "low", "guard"]
]

# A fixture has settings, each in one position at a time. These are the positions at rest.
AT_REST = {"load": "device", "bias": "analyser"}

_TIME_CONSTANTS = 10


class Limits(Strict):
    """What the device may ever be given in either polarity."""

    voltage: Volts | None = Field(default=None, gt=0)
    current: Amperes | None = Field(default=None, gt=0)
    temperature: Kelvin | None = Field(default=None, gt=0)


class Fixture(Strict):
    """A position that is not in ``select`` is made by the operator."""

    limits: Limits = Limits()
    select: dict[Literal["open", "short", "through", "supply"], Relays] = Field(
        default_factory=dict, description="The relays that put it in a position"
    )

    @property
    def settling(self) -> float:
        """How long the device's bias lags behind its source."""
        return 0.0


class ImpedanceFixture(Fixture):
    """Sources reach the device through bias resistors, and the analyser through capacitors."""

    type: Literal["impedance"]
    bias_resistance: Annotated[float, Unit("ohm")] = Field(default=100e3, gt=0)
    blocking_capacitance: Annotated[float, Unit("F")] = Field(default=1e-6, gt=0)
    passes_analyser_bias: bool = Field(
        default=True, description="Whether the capacitor on High can be bypassed"
    )

    @property
    def settling(self) -> float:
        return _TIME_CONSTANTS * self.bias_resistance * self.blocking_capacitance


class NetworkFixture(Fixture):
    """The device in series between two bias tees."""

    type: Literal["network"]
    bias_settling: Seconds = Field(default=1.0, ge=0)
    connector: str | None = Field(default=None, description="As the analyser names it")
    gender: Literal["male", "female"] = "male"
    kit: str | None = Field(
        default=None, description="The calibration kit, as the analyser names it"
    )

    @property
    def settling(self) -> float:
        return self.bias_settling


AnyFixture = Annotated[ImpedanceFixture | NetworkFixture, Field(discriminator="type")]
