"""What a bench file says of the circuits that lie between its instruments and the device."""

from typing import Annotated, Literal, get_args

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

    voltage: Volts | None = Field(
        default=None, gt=0, description="At the device, a shot's measured overshoot included"
    )
    current: Amperes | None = Field(default=None, gt=0, description="Through the device")
    temperature: Kelvin | None = Field(default=None, gt=0, description="Of the device's case")


class Fixture(Strict):
    """A position that is not in ``select`` is made by the operator."""

    limits: Limits = Field(default=Limits(), description="They tighten the bench's")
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
    bias_resistance: Ohms = Field(default=100e3, gt=0, description="From each source to the device")
    blocking_capacitance: Annotated[float, Unit("F")] = Field(
        default=1e-6, gt=0, description="From the analyser to each biased terminal"
    )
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
    bias_settling: Seconds = Field(
        default=1.0, ge=0, description="The wait after each ramp, and after discharging"
    )
    connector: str | None = Field(default=None, description="As the analyser names it")
    gender: Literal["male", "female"] = Field(default="male", description="Of the connector")
    kit: str | None = Field(
        default=None, description="The calibration kit, as the analyser names it"
    )

    @property
    def settling(self) -> float:
        return self.bias_settling


ChipCurrent = Literal["i_chip_1", "i_chip_2", "i_chip_3", "i_chip_4"]
Signal = Literal[
    "v_switch", "i_switch", "v_gate", "v_diode", "i_diode", "v_gate_2", "v_clamped", ChipCurrent
]
CHIP_CURRENTS: tuple[Signal, ...] = get_args(ChipCurrent)


class Input(Strict):
    channel: int = Field(ge=1, le=8, description="The oscilloscope's input")
    factor: Annotated[float, Unit("")] = Field(
        gt=0, description="Volts or amperes at its tip for each volt at the oscilloscope"
    )


class Probe(Input):
    oscilloscope: int = Field(default=1, ge=1, le=2, description="2 is the second_oscilloscope")


class ChipEntry(Strict):
    """One of the chips that lie in parallel as the switch."""

    model: str | None = Field(default=None, description="Unless it is like the recipe's device")
    driver: int = Field(default=1, ge=1, le=2, description="2 obeys the second_pulse_generator")
    gate_resistance: Ohms | None = Field(default=None, gt=0, description="Else the fixture's")
    turn_off_resistance: Ohms | None = Field(
        default=None, gt=0, description="Where diodes steer the turn-off through another resistor"
    )


class ProbeFlaws(Strict):
    bandwidth: Annotated[float, Unit("Hz")] = Field(default=500e6, gt=0, description="Of one pole")
    skew: Seconds = Field(default=0.0, description="How late its signal arrives")
    offset: Volts = Field(default=0.0, description="At the oscilloscope's input")


class SwitchingStrays(Strict):
    """What nobody knows of a real board. Only the twin reads it."""

    loop_inductance: Henries = Field(default=20e-9, gt=0, description="Of the power loop")
    source_inductance: Henries = Field(
        default=0.5e-9, ge=0, description="Common to the power loop and the gate's"
    )
    damped_inductance: Henries = Field(default=0.0, ge=0, description="More of the loop, damped")
    damping_resistance: Ohms = Field(default=100.0, gt=0, description="Across damped_inductance")
    probes: dict[Signal, ProbeFlaws] = Field(default_factory=dict, description="Their flaws")


class SwitchingFixture(Fixture):
    """A bus capacitor, a load, a freewheeling device across it, and a low-side switch."""

    type: Literal["switching"]
    device_is: Literal["switch", "diode"] = Field(
        default="switch", description="Where the recipe's device sits"
    )
    partner: str | None = Field(
        default=None, description="The other device's model. Without one, nothing freewheels."
    )
    partner_is_heated: bool = Field(default=False, description="It shares the device's hot plate")
    inductance: Henries = Field(gt=0, description="Of the load")
    resistance: Ohms = Field(default=0.0, ge=0, description="In series with the inductor")
    saturation_current: Amperes | None = Field(
        default=None, gt=0, description="The most that the inductor may carry"
    )
    bus_capacitance: Annotated[float, Unit("F")] = Field(
        gt=0, description="Sets the sag, and the time to discharge"
    )
    bleeder: Ohms | None = Field(default=None, gt=0, description="Across the bus")
    max_energy: Annotated[float, Unit("J")] | None = Field(
        default=None, gt=0, description="The most that one shot may draw from the bus"
    )
    gate_resistance: Ohms = Field(gt=0, description="Stored with each shot, and used by the twin")
    command_voltage: Volts = Field(default=5.0, gt=0, description="The gate driver's logic high")
    dead_time: Seconds | None = Field(
        default=None, gt=0, description="With it, the partner is driven in complement"
    )
    deskew_resistance: Ohms | None = Field(
        default=None, gt=0, description="A resistor that can replace the load and its freewheel"
    )
    chips: tuple[ChipEntry, ...] = Field(
        default=(ChipEntry(),),
        min_length=1,
        max_length=len(CHIP_CURRENTS),
        description="Up to four in parallel as the switch; one by default",
    )
    probes: dict[Signal, Probe] = Field(
        min_length=2, description="At least the device's own voltage and current"
    )
    second_trigger: Input | None = Field(
        default=None, description="The second oscilloscope's own probe on v_gate"
    )
    clamp_voltage: Volts = Field(default=20.0, gt=0, description="The most that v_clamped shows")
    twin: SwitchingStrays = Field(default=SwitchingStrays(), description="Only the twin reads it")

    @property
    def drivers(self) -> int:
        return max(chip.driver for chip in self.chips)

    @property
    def chip_currents(self) -> tuple[Signal, ...]:
        return CHIP_CURRENTS[: len(self.chips)]

    @property
    def sharing(self) -> int:
        """How many chips may be relied on to share the load: like ones, each with a probe."""
        alike = self.drivers == 1 and not any(chip.model for chip in self.chips)
        return len(self.chips) if alike and set(self.chip_currents) <= self.probes.keys() else 1

    @property
    def set_by_hand(self) -> tuple[str, ...]:
        return ("circuit",) if self.deskew_resistance and "resistor" not in self.select else ()


AnyFixture = Annotated[
    ImpedanceFixture | NetworkFixture | SwitchingFixture, Field(discriminator="type")
]
