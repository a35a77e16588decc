"""What a bench file says."""

import re
from typing import Any, Literal

from pydantic import Field, field_validator, model_validator

from benchctl.bench.faults import FaultEntry
from benchctl.bench.fixtures import AnyFixture, Fixture, Limits, Relays, Terminals
from benchctl.bench.heater_entry import HeaterEntry
from benchctl.bench.links.needs import SerialSettings
from benchctl.bench.port import WrittenPort
from benchctl.documents.quantities import Kelvin
from benchctl.documents.validation import Strict


class StandIn(Strict):
    driver: str = Field(description="One that has a twin, and can fill the same roles")
    model: str | None = Field(default=None, description="As for an instrument")
    options: tuple[str, ...] | None = Field(default=None, description="As for an instrument")


class InstrumentEntry(Strict):
    driver: str = Field(description="maker_model; `benchctl list` shows them")
    address: str = Field(description="A VISA resource name")
    model: str | None = Field(default=None, description="For a driver that covers several models")
    options: tuple[str, ...] | None = Field(
        default=None, description="What is fitted, such as modules"
    )
    serial_number: str | None = Field(
        default=None, min_length=1, description="As in its identity, to tell it from a like one"
    )
    serial: SerialSettings | None = Field(default=None, description="As set on the instrument")
    terminator: Literal["LF", "CR", "CRLF"] | None = Field(
        default=None, description="What ends a message, as set on the instrument"
    )
    stand_in: StandIn | None = Field(
        default=None, description="For a driver with no twin: a like one, for dry runs"
    )


class SetupEntry(Strict):
    roles: dict[str, WrittenPort] = Field(description="What fills each role, such as smu.2")
    select: Relays = Field(default_factory=dict, description="The channels to close, by switch")
    ask: str | None = Field(default=None, description="What the operator does to make this setup")
    fixture: str | None = Field(default=None, description="One of the bench's fixtures")
    terminals: Terminals = Field(default_factory=dict, description="On an impedance analyser")
    limits: Limits = Field(default=Limits(), description="They tighten the bench's")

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

    model: str = Field(default="sic_jfet_lot_a", description="The device: a name or a device file")
    parameters: dict[str, Any] = Field(default_factory=dict, description="Merged over the model's")
    seed: int = Field(default=0, ge=0, description="Of the noise")
    faults: tuple[FaultEntry, ...] = Field(default=(), description="What is to go wrong, and when")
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
    instruments: dict[str, InstrumentEntry] = Field(
        min_length=1, description="Every run opens, switches off and resets them all"
    )
    visa: str | None = Field(
        default=None, description="vendor, pyvisa-py, or the path of a VISA library"
    )
    adapters: dict[str, str] = Field(
        default_factory=dict, description="Prologix adapters, by the GPIB board that each is"
    )
    heater: HeaterEntry | None = Field(default=None, description="What sets the temperature")
    setups: dict[str, SetupEntry] = Field(
        default_factory=dict, description="The ways of wiring instruments to the device"
    )
    fixtures: dict[str, AnyFixture] = Field(
        default_factory=dict, description="The circuits between instruments and the device"
    )
    limits: Limits = Field(default=Limits(), description="No recipe can waive them")
    room: Kelvin = Field(default=293.15, gt=0, description="The room's temperature")
    plugins: tuple[str, ...] = Field(
        default=(), description="Folders with the lab's own drivers, twins, models and steps"
    )
    twin: TwinEntry = Field(default=TwinEntry(), description="For the simulated bench alone")
    served: ServedEntry | None = Field(default=None, description="Marks a served twin")

    @field_validator("visa")
    @classmethod
    def _names_a_library(cls, visa: str | None) -> str | None:
        if visa is not None and not re.fullmatch(r"vendor|pyvisa-py|[^@]*[/\\][^@]*", visa):
            raise ValueError("write vendor, pyvisa-py, or the full path of a VISA library")
        return visa

    def fixture_of(self, setup: str | None) -> Fixture | None:
        name = None if setup is None else self.setups[setup].fixture
        return None if name is None else self.fixtures[name]
