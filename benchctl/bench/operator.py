"""The person at the bench, or the twin's stand-in for them."""

import json
import select
import socket
from dataclasses import asdict, dataclass
from typing import Protocol, Self

from benchctl.clock import Clock
from benchctl.errors import Fault

DONE = b"done\n"


@dataclass(frozen=True)
class Prompt:
    """A request that puts hands in the fixture. It may ask for a setup, or for a fixture's
    setting to be put in a position, such as ``("load", "short")``.
    """

    text: str
    setup: str | None = None
    position: tuple[str, str] | None = None
    fixture: str | None = None

    def to_line(self) -> bytes:
        return json.dumps(asdict(self)).encode() + b"\n"

    @classmethod
    def from_line(cls, line: bytes) -> Self:
        fields = json.loads(line)
        if position := fields.get("position"):
            fields["position"] = tuple(position)
        return cls(**fields)


class Operator(Protocol):
    def ask(self, prompt: Prompt) -> None:
        """Return when it has been done."""


class ServedOperator:
    """A served twin's operator, who takes a prompt as one line of JSON and answers ``done``."""

    _CONNECTION_TIMEOUT, _PATIENCE, _POLL_PERIOD = 5.0, 60.0, 0.05

    def __init__(self, address: str, clock: Clock) -> None:
        self._address = address
        self._clock = clock

    def ask(self, prompt: Prompt) -> None:
        host, _, port = self._address.rpartition(":")
        try:
            with socket.create_connection((host, int(port)), self._CONNECTION_TIMEOUT) as link:
                link.sendall(prompt.to_line())
                answered = self._clock.wait_until(
                    lambda: bool(select.select([link], [], [], 0)[0]),
                    self._PATIENCE,
                    self._POLL_PERIOD,
                )
                if answered and link.recv(len(DONE)) == DONE:
                    return
                cause = "no answer"
        except OSError as error:
            cause = str(error)
        raise Fault(
            f"the simulated operator at {self._address} did not take the prompt ({cause}); "
            "check that `benchctl sim serve` is still running"
        )
