"""What a lab's twin of a SCPI source is made of. These names keep working."""

from benchctl.bench.port import Port
from benchctl.models.model import Drive

from .instrument import Rejected
from .scpi import ScpiInstrument
from .scpi_commands import Setting, command
from .scpi_data import Boolean, Choice, Number

__all__ = [
    "Boolean",
    "Choice",
    "Drive",
    "Number",
    "Port",
    "Rejected",
    "ScpiInstrument",
    "Setting",
    "command",
]
