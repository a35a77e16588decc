"""The person at the bench, or the twin's stand-in for them."""

from dataclasses import dataclass
from typing import Protocol


@dataclass(frozen=True)
class Prompt:
    """A request that puts hands in the fixture. It may ask for a setup, or for a fixture's
    setting to be put in a position, such as ``("load", "short")``.
    """

    text: str
    setup: str | None = None
    position: tuple[str, str] | None = None
    fixture: str | None = None


class Operator(Protocol):
    def ask(self, prompt: Prompt) -> None:
        """Return when it has been done."""
