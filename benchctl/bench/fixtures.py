"""What a bench file says of the circuits that lie between its instruments and the device."""

from typing import Annotated, Literal

from pydantic import Field

from benchctl.documents.quantities import Amperes, Henries, Kelvin, Ohms, Seconds, Unit, Volts
from benchctl.documents.validation import Strict

Relays = dict[str, tuple[int, ...]]  # the channels to close, by switch
Terminals = dict[
    Literal["drain", "gate", "source", "anode", "cathode"], Literal["high", "low", "guard"]
]

# A fixture has settings, each in one position at a time. These are the positions at rest.
AT_REST = {"load": "device", "bias": "analyser", "circuit": "inductor"}

_TIME_CONSTANTS = 10


class Limits(Strict):
    """What the device may ever be given in either polarity."""

    voltage: Volts | None = Field(default=None, gt=0)
    current: Amperes | None = Field(default=None, gt=0)
    temperature: Kelvin | None = Field(default=None, gt=0)


class Fixture(Strict):
    """A position that is not in ``select`` is made by the operator."""

    limits: Limits = Limits()
    select: dict[Literal["open", "short", "through", "supply", "resistor"], Relays] = Field(
        default_factory=dict, description="The relays that put it in a position"
    )

    @property
    def settling(self) -> float:
        """How long the device's bias lags behind its source."""
        return 0.0

    @property
    def set_by_hand(self) -> tuple[str, ...]:
        """The settings, besides the load, that the last user may have left anywhere."""
        return ()


class ImpedanceFixture(Fixture):
    """Sources reach the device through bias resistors, and the analyser through capacitors."""

    type: Literal["impedance"]
    bias_resistance: Ohms = Field(default=100e3, gt=0)
    blocking_capacitance: Annotated[float, Unit("F")] = Field(default=1e-6, gt=0)
    passes_analyser_bias: bool = Field(
        default=True, description="Whether the capacitor on High can be bypassed"
    )

    @property
    def settling(self) -> float:
        return _TIME_CONSTANTS * self.bias_resistance * self.blocking_capacitance

    @property
    def set_by_hand(self) -> tuple[str, ...]:
        return ("bias",) if self.passes_analyser_bias and "supply" not in self.select else ()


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


Signal = Literal["v_switch", "i_switch", "v_gate", "v_diode", "i_diode"]


class Probe(Strict):
    channel: int = Field(ge=1, le=8)
    factor: Annotated[float, Unit("")] = Field(
        gt=0, description="Volts or amperes at its tip for each volt at the oscilloscope"
    )


class ProbeFlaws(Strict):
    bandwidth: Annotated[float, Unit("Hz")] = Field(default=500e6, gt=0)
    skew: Seconds = Field(default=0.0, description="How late its signal arrives")
    offset: Volts = Field(default=0.0, description="At the oscilloscope's input")


class SwitchingStrays(Strict):
    """What nobody knows of a real board. Only the twin reads it."""

    loop_inductance: Henries = Field(default=20e-9, gt=0)
    source_inductance: Henries = Field(default=0.5e-9, ge=0)
    probes: dict[Signal, ProbeFlaws] = Field(default_factory=dict)


class SwitchingFixture(Fixture):
    """A bus capacitor, a load, a freewheeling device across it, and a low-side switch."""

    type: Literal["switching"]
    device_is: Literal["switch", "diode"] = "switch"
    partner: str | None = Field(
        default=None, description="The other device's model. Without one, nothing freewheels."
    )
    inductance: Henries = Field(gt=0)
    resistance: Ohms = Field(default=0.0, ge=0, description="In series with the inductor")
    saturation_current: Amperes | None = Field(default=None, gt=0)
    bus_capacitance: Annotated[float, Unit("F")] = Field(gt=0)
    bleeder: Ohms | None = Field(default=None, gt=0, description="Across the bus")
    max_energy: Annotated[float, Unit("J")] | None = Field(
        default=None, gt=0, description="The most that one shot may draw from the bus"
    )
    gate_resistance: Ohms = Field(gt=0)
    command_voltage: Volts = Field(default=5.0, gt=0, description="The gate driver's logic high")
    dead_time: Seconds | None = Field(
        default=None, gt=0, description="With it, the partner is driven in complement"
    )
    deskew_resistance: Ohms | None = Field(
        default=None, gt=0, description="A resistor that can replace the load and its freewheel"
    )
    probes: dict[Signal, Probe] = Field(min_length=2)
    twin: SwitchingStrays = SwitchingStrays()

    @property
    def set_by_hand(self) -> tuple[str, ...]:
        return ("circuit",) if self.deskew_resistance and "resistor" not in self.select else ()


AnyFixture = Annotated[
    ImpedanceFixture | NetworkFixture | SwitchingFixture, Field(discriminator="type")
]
