"""One channel of an instrument, as a bench file names it."""

from typing import Annotated, NamedTuple

from pydantic import BeforeValidator, WithJsonSchema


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
