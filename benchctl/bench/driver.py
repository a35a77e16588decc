"""What every driver is."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import ClassVar

from benchctl.bench.description import InstrumentEntry
from benchctl.bench.links.link import Link
from benchctl.bench.links.needs import LinkNeeds
from benchctl.clock import Clock


class Driver(ABC):
    """Making one does no I/O, so a plan can be checked against its envelope."""

    models: ClassVar[tuple[str, ...]]  # the first is the default
    known_options: ClassVar[tuple[str, ...]] = ()
    default_options: ClassVar[tuple[str, ...]] = ()
    link_needs: ClassVar[LinkNeeds] = LinkNeeds()

    link: Link
    clock: Clock

    def __init__(self, entry: InstrumentEntry) -> None:
        self.model = entry.model or self.models[0]
        self.options = self.default_options if entry.options is None else entry.options

    @property
    def channels(self) -> Mapping[int, object]:
        """What a role can be given: each is one of ``benchctl.bench.capabilities``."""
        return {1: self}

    def connect(self, link: Link, clock: Clock) -> str:
        self.link = link
        self.clock = clock
        link.adapt(self.link_needs, clock)
        return self.identify()

    @abstractmethod
    def identify(self) -> str:
        """Verify the model and return its identity. Changes no setting."""

    @abstractmethod
    def reset(self) -> Mapping[str, object]:
        """From any state, set all that the driver relies on, and return those settings."""

    def errors(self) -> list[str]:
        """What the instrument has queued. Reading may empty the queue, and changes no setting."""
        return []

    def interlocks(self) -> list[str]:
        """What keeps its outputs from working, each with its fix. Changes no setting."""
        return []

    def verify_not_restarted(self) -> None:  # noqa: B027 - not every instrument can tell
        """Raise ``restarted()`` if it has been off since ``reset``."""

    def restarted(self) -> Exception:
        return self.link.lost("has restarted, and lost its settings; check its power")

    def wrong_instrument(self, identity: str) -> Exception:
        return self.link.error(
            f"says that it is {identity[:80]!a}, not a {self.model}; "
            "correct its address, driver or model in the bench file"
        )
