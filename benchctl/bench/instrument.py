"""A driver on its link, and who has answered there."""

from collections.abc import Mapping

from benchctl.bench.driver import Driver
from benchctl.bench.link import Link
from benchctl.clock import Clock
from benchctl.errors import InstrumentError, LinkLost


class Instrument:
    """Making one opens nothing. Once the wrong instrument has answered, it is sent nothing more."""

    def __init__(self, driver: Driver, link: Link, clock: Clock) -> None:
        self.driver = driver
        self.link = link
        self.identity: str | None = None
        self._clock = clock
        self._refusal: InstrumentError | None = None

    def reach(self) -> None:
        """Identify it, unless that has been done."""
        if self.identity is None or self._refusal:
            self.identify()

    def identify(self) -> None:
        if self._refusal:
            raise self._refusal
        try:
            identity = self.driver.connect(self.link, self._clock)
            if self.identity not in (None, identity):
                raise self.link.error(f"was {self.identity!a}, and is now {identity[:80]!a}")
        except LinkLost:
            raise
        except InstrumentError as error:
            self._refusal = error
            raise
        self.identity = identity

    def reset(self) -> Mapping[str, object]:
        self.link.loss = None
        return self.driver.reset()
