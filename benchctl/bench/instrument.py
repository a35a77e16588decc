"""A driver on its link, and who has answered there."""

import re
from collections.abc import Mapping

from benchctl.bench.driver import Driver
from benchctl.bench.links.link import Link
from benchctl.clock import Clock
from benchctl.errors import InstrumentError, LinkLost


class Instrument:
    """Making one opens nothing. Once the wrong instrument has answered, it is sent nothing more."""

    def __init__(
        self, driver: Driver, link: Link, clock: Clock, serial_number: str | None = None
    ) -> None:
        self.driver = driver
        self.link = link
        self.identity: str | None = None
        self._clock = clock
        self._serial_number = serial_number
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
            self._verify_serial_number(identity)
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

    def _verify_serial_number(self, identity: str) -> None:
        wanted = self._serial_number
        if wanted and not re.search(rf"(?<!\w){re.escape(wanted)}(?!\w)", identity, re.IGNORECASE):
            raise self.link.error(
                f"says that it is {identity[:80]!a}, and not number {wanted}; "
                "correct its address or serial_number in the bench file"
            )
