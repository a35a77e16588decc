"""What a bench file says."""

import re
from typing import Annotated, Any, Literal, NamedTuple

from pydantic import BeforeValidator, Field, WithJsonSchema, field_validator, model_validator

from benchctl.bench.faults import FaultEntry
from benchctl.bench.fixtures import AnyFixture, Fixture, Limits, Relays, Terminals
from benchctl.documents.quantities import Kelvin, KelvinDifference, Seconds, Watts
from benchctl.documents.validation import Strict


class Port(NamedTuple):
    """One channel of an instrument, written ``smu.2``. The first is ``smu.1``, or ``smu``."""

    instrument: str
    channel: int = 1

    def __str__(self) -> str:
        return f"{self.instrument}.{self.channel}"


def _read_port(given: object) -> object:
    if isinstance(given, Port):
        return given
    if isinstance(given, str):
        name, dot, channel = given.partition(".")
        if name and (not dot or (channel.isascii() and channel.isdecimal())):
            return Port(name, int(channel or 1))
    raise ValueError("write an instrument's name, or its name and a channel, such as smu.1")


WrittenPort = Annotated[Port, BeforeValidator(_read_port), WithJsonSchema({"type": "string"})]


class InstrumentEntry(Strict):
    driver: str = Field(description="maker_model; `benchctl list` shows them")
    address: str = Field(description="A VISA resource name")
    model: str | None = Field(default=None, description="For a driver that covers several models")
    options: tuple[str, ...] | None = Field(
        default=None, description="What is fitted, such as modules"
    )


class HeaterEntry(Strict):
    supply: WrittenPort
    thermometer: WrittenPort
    sensor: Literal["pt100"] = "pt100"
    max_power: Watts = Field(gt=0)
    band: KelvinDifference = Field(
        default=15.0, gt=0, description="The error that calls for full power"
    )
    integral_time: Seconds = Field(default=60.0, gt=0)
    response_time: Seconds = Field(
        default=20.0, gt=0, description="How long full power may take to add 0.5 K"
    )


class SetupEntry(Strict):
    roles: dict[str, WrittenPort]
    select: Relays = Field(default_factory=dict, description="The channels to close, by switch")
    ask: str | None = Field(default=None, description="What the operator does to make this setup")
    fixture: str | None = Field(default=None, description="One of the bench's fixtures")
    terminals: Terminals = Field(default_factory=dict, description="On an impedance analyser")

    @model_validator(mode="before")
    @classmethod
    def _lift_ask_out_of_select(cls, given: Any) -> Any:
        select = given.get("select") if isinstance(given, dict) else None
        if isinstance(select, dict) and "ask" in select and "ask" not in given:
            relays = {switch: channels for switch, channels in select.items() if switch != "ask"}
            return {**given, "select": relays, "ask": select["ask"]}
        return given


class TwinEntry(Strict):
    """A dry run takes only the faults from here: its recipe gives the device."""

    model: str = "sic_jfet_lot_a"
    parameters: dict[str, Any] = Field(default_factory=dict)
    seed: int = Field(default=0, ge=0)
    faults: tuple[FaultEntry, ...] = ()
    single_connection: bool = Field(
        default=False, description="Each served instrument takes one connection at a time"
    )


class ServedEntry(Strict):
    """``benchctl sim serve`` writes this. Runs on such a bench are simulated."""

    operator: str = Field(description="Where the simulated operator takes prompts")

    @field_validator("operator")
    @classmethod
    def _is_on_loopback(cls, address: str) -> str:
        found = re.fullmatch(r"127\.0\.0\.1:([0-9]{1,5})", address)
        if not (found and 0 < int(found[1]) < 2**16):
            raise ValueError("write 127.0.0.1 and a port, such as 127.0.0.1:5025")
        return address


class BenchDescription(Strict):
    instruments: dict[str, InstrumentEntry] = Field(min_length=1)
    heater: HeaterEntry | None = None
    setups: dict[str, SetupEntry] = Field(default_factory=dict)
    fixtures: dict[str, AnyFixture] = Field(default_factory=dict)
    limits: Limits = Limits()
    room: Kelvin = Field(default=293.15, gt=0, description="The room's temperature")
    twin: TwinEntry = TwinEntry()
    served: ServedEntry | None = None

    def fixture_of(self, setup: str | None) -> Fixture | None:
        name = None if setup is None else self.setups[setup].fixture
        return None if name is None else self.fixtures[name]
