"""What an instrument needs of its link: from its driver, and from the bench file."""

from dataclasses import dataclass, field
from typing import Literal

from pydantic import Field

from benchctl.documents.validation import Strict

TERMINATORS = {"LF": "\n", "CR": "\r", "CRLF": "\r\n"}


class SerialSettings(Strict):
    """In a bench file, what is left out stays as the driver has it."""

    baud_rate: int = Field(default=9600, gt=0, lt=2**32)
    data_bits: int = Field(default=8, ge=5, le=8)
    parity: Literal["none", "odd", "even"] = "none"
    stop_bits: int = Field(default=1, ge=1, le=2)
    flow_control: Literal["none", "xon_xoff", "rts_cts", "dtr_dsr"] = "none"


@dataclass(frozen=True)
class LinkNeeds:
    """``serial`` and ``terminator`` are the factory's settings, which a bench file can override."""

    clear_on_open: bool = True  # False where a device clear changes settings or outputs
    serial_poll: bool = False  # True if the driver cannot work without one
    serial: SerialSettings = field(default_factory=SerialSettings)
    terminator: str = "\n"  # ends each message; its last character ends each reply
    pause: float = 0.0  # seconds of quiet after each message or reply
