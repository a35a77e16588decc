"""A switching board's capacitor, and the supply that is straight across it."""

import math

from benchctl.bench.fixtures import SwitchingFixture

from .outputs import CHARGED_ABOVE, Output, Reading
from .timeline import Timeline

INSULATION = 1e9  # ohms


class Bus:
    def __init__(self, fixture: SwitchingFixture, timeline: Timeline) -> None:
        self._fixture, self._timeline = fixture, timeline
        self._since = self._initial = 0.0
        self._stays_charged = False
        self._target = self._current_limit = self._supply_bleed = 0.0
        self._conductance = 1 / (fixture.bleeder or INSULATION)

    @property
    def voltage(self) -> float:
        return self.voltage_at(self._timeline.now)

    def voltage_at(self, moment: float) -> float:
        """The supply can hold it up, within its current limit, but cannot pull it down."""
        elapsed = max(moment - self._since, 0.0) / self._fixture.bus_capacitance
        drained = 0.0 if self._stays_charged else self._conductance + self._supply_bleed
        left = self._initial * math.exp(-elapsed * drained)
        gap = self._current_limit / self._conductance - self._initial
        fed = self._initial - gap * math.expm1(-elapsed * self._conductance)
        return max(left, min(fed, self._target))

    @property
    def charged(self) -> bool:
        return self.voltage > CHARGED_ABOVE

    @property
    def stays_charged(self) -> bool:
        """For tests: nothing but a shot takes any charge away."""
        return self._stays_charged

    @stays_charged.setter
    def stays_charged(self, stuck: bool) -> None:
        self.restart_from(self.voltage)
        self._stays_charged = stuck

    def restart_from(self, voltage: float) -> None:
        self._since, self._initial = self._timeline.now, voltage

    def follow(self, supply: Output | None, load: float = math.inf) -> None:
        """``load`` is the resistance of the path through the switch."""
        self.restart_from(self.voltage)
        drive = supply.drive if supply and supply.on else None
        self._target = drive.voltage if drive else 0.0
        self._current_limit = drive.current_limit if drive else 0.0
        self._supply_bleed = 1 / supply.bleed if supply else 0.0
        self._conductance = 1 / (self._fixture.bleeder or INSULATION) + 1 / load

    def reading(self) -> Reading:
        voltage = self.voltage
        if voltage < self._target:
            return Reading(voltage, self._current_limit, limited=True)
        return Reading(voltage, voltage * self._conductance if voltage == self._target else 0.0)
