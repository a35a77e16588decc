"""The DC path from sources to one terminal of the device, direct or through a bias network."""

import math
from typing import NamedTuple

from benchctl.bench.fixtures import Fixture, ImpedanceFixture
from benchctl.models.model import Drive

from .outputs import CHARGED_ABOVE, Output, Reading
from .timeline import Timeline

SETTLING_TIME_CONSTANTS = 10


class BiasNetwork(NamedTuple):
    """A low-pass filter, which returns to ground while no source drives it."""

    resistance: float
    time_constant: float

    @classmethod
    def of(cls, fixture: Fixture | None) -> "BiasNetwork | None":
        if isinstance(fixture, ImpedanceFixture):
            resistance = fixture.bias_resistance
            return cls(resistance, resistance * fixture.blocking_capacitance)
        if fixture and fixture.settling:
            return cls(0.0, fixture.settling / SETTLING_TIME_CONSTANTS)
        return None


class Feed(NamedTuple):
    """``polarity`` is -1 for a source that is wired in reverse."""

    output: Output
    polarity: int = 1
    filtered: bool = False


class Terminal:
    def __init__(self, name: str, timeline: Timeline) -> None:
        self.name = name
        self.feeds: dict[Output, Feed] = {}
        self.network: BiasNetwork | None = None
        self._timeline = timeline
        self._drive: Drive | None = None
        self._lagging = False
        # The network's voltage decays from where it was towards that of its source.
        self._since = self._initial = self._final = 0.0
        self._time_constant = math.inf

    def connect(self, feeds: list[Feed], network: BiasNetwork | None) -> None:
        self.feeds = {feed.output: feed for feed in feeds}
        self.network = network

    def follow_sources(self) -> None:
        now = self._timeline.now
        self._since, self._initial = now, self._network_voltage(now)
        self._final, self._drive, self._lagging = 0.0, None, False
        if self.network:
            self._time_constant = self.network.time_constant
            self._drive, self._lagging = Drive(0.0, self.network.resistance), True
        for output, polarity, filtered in self.feeds.values():
            if (drive := output.drive) is not None:
                voltage, resistance = polarity * drive.voltage, drive.resistance + output.leads
                self._lagging = filtered and self.network is not None
                if self.network and filtered:
                    self._final = voltage
                    resistance += self.network.resistance
                self._drive = Drive(voltage, resistance, drive.current_limit)
                break

    def drive_at(self, moment: float) -> Drive | None:
        """What the device sees of the first source that drives."""
        if not (self._drive and self._lagging):
            return self._drive
        voltage = self._network_voltage(moment)
        return Drive(voltage, self._drive.resistance, self._drive.current_limit)

    def time_to_move(self, moment: float) -> float:
        """From ``moment``, the drive may be taken as steady for this long."""
        if self._lagging and abs(self._network_voltage(moment) - self._final) > CHARGED_ABOVE:
            return self._time_constant / 2
        return math.inf

    @property
    def stored_voltage(self) -> float:
        return abs(self._network_voltage(self._timeline.now))

    @property
    def charged(self) -> bool:
        return self.stored_voltage > CHARGED_ABOVE

    def reading(self, output: Output, voltage: float, current: float, limited: bool) -> Reading:
        """What a source sees, given the voltage and current at the device."""
        assert output.drive
        _, polarity, filtered = self.feeds[output]
        voltage, current = polarity * voltage, polarity * current
        if not (filtered and self.network):
            return Reading(voltage + current * output.leads, current, limited)
        if limited:
            resistance = output.leads + self.network.resistance
            return Reading(voltage + current * resistance, current, True)
        return Reading(output.drive.voltage - current * output.drive.resistance, current)

    def _network_voltage(self, moment: float) -> float:
        decay = math.exp(min(self._since - moment, 0.0) / self._time_constant)
        # To the millivolt, so that a settled network does not call for a new solution each time.
        return self._final + round((self._initial - self._final) * decay, 3)
