"""The faults that a bench file asks its twin to inject."""

from typing import Literal, Self, get_args

from pydantic import Field, model_validator

from benchctl.documents.quantities import Seconds
from benchctl.documents.validation import Strict

InstrumentFault = Literal[
    "late_reply",
    "restart",
    "unplugged",
    "crlf",
    "nul_padding",
    "unterminated_block",
    "never_completes",
    "completes_early",
    "stuck_on",
]
SensorFault = Literal["sensor_open", "sensor_short", "sensor_detached"]
DeviceFault = Literal["device_open", "device_short", "gate_lost"]


class FaultEntry(Strict):
    type: Literal[InstrumentFault, SensorFault, DeviceFault]
    instrument: str | None = Field(
        default=None, description="The one that fails, and whose messages are counted"
    )
    at: Seconds | None = Field(default=None, ge=0, description="The bench time at which it begins")
    message: int | None = Field(default=None, ge=1, description="It begins at this message, from 1")
    containing: str = Field(default="", description="Count only the messages with this text")
    duration: Seconds | None = Field(
        default=None, gt=0, description="How long it lasts, or how late the reply is"
    )

    @model_validator(mode="after")
    def _check_keys_go_together(self) -> Self:
        if (self.at is None) == (self.message is None):
            raise ValueError("say when it begins, with either 'at: 10 min' or 'message: 5'")
        if self.containing and self.message is None:
            raise ValueError("'containing' chooses the messages to count; use it with 'message'")
        needs_instrument = self.message or self.type in get_args(InstrumentFault)
        if needs_instrument and self.instrument is None:
            raise ValueError("'instrument' is missing; add it")
        if self.instrument is not None and not needs_instrument:
            raise ValueError(f"{self.type} at a time concerns no instrument; remove 'instrument'")
        if self.type == "late_reply" and self.duration is None:
            raise ValueError("say how late the reply is, as in 'duration: 6 s'")
        if self.type in ("device_open", "device_short") and self.duration is not None:
            raise ValueError("a device that has failed stays so; remove 'duration'")
        return self
