"""The person at the bench, or the twin's stand-in for them."""

from dataclasses import dataclass
from typing import Protocol


@dataclass(frozen=True)
class Prompt:
    """A request that puts hands in the fixture. ``setup`` is the setup that it asks for."""

    text: str
    setup: str | None = None


class Operator(Protocol):
    def ask(self, prompt: Prompt) -> None:
        """Return when it has been done."""
