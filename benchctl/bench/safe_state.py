"""The ordered way down: power and heater off, wait until discharged, and only then the gate."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from enum import IntEnum
from functools import partial

from benchctl.bench.capabilities.source import Source
from benchctl.bench.fixtures import Fixture, SwitchingFixture
from benchctl.clock import Clock

DISCHARGED_BELOW = 1.0  # volts
DISCHARGE_TIMEOUT = 60.0
_ATTEMPTS = 2
_BLEEDING_TIME_CONSTANTS = 10  # seven take 1000 V to 1 V


class Duty(IntEnum):
    """What a source feeds, in the order of switching off."""

    POWER = 0
    HEATER = 1
    GATE_OR_POWER = 2  # it depends on the setup, and none is known to be selected
    GATE = 3


@dataclass(frozen=True)
class Outlet:
    """``source`` is None if its instrument could not be reached.

    ``lag`` is how long a bias network stays charged after the source reads discharged.
    ``bleeding`` is how much longer than usual a capacitor across it may take to discharge.
    """

    name: str
    duty: Duty
    source: Source | None
    lag: float = 0.0
    bleeding: float = 0.0


def bleeding_time(fixture: Fixture | None) -> float:
    if isinstance(fixture, SwitchingFixture) and fixture.bleeder:
        return _BLEEDING_TIME_CONSTANTS * fixture.bleeder * fixture.bus_capacitance
    return 0.0


@dataclass
class Descent:
    """What was done, in order, and what could not be confirmed."""

    done: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)


def take_down(outlets: Sequence[Outlet], clock: Clock) -> Descent:
    """Raises nothing, and cannot be interrupted."""
    descent = Descent()
    drain_may_be_live = False
    with clock.undisturbed():
        for duties in ((Duty.POWER, Duty.HEATER), (Duty.GATE_OR_POWER,), (Duty.GATE,)):
            tier = [outlet for duty in duties for outlet in outlets if outlet.duty == duty]
            if drain_may_be_live:
                descent.doubts += [
                    f"{outlet.name} was left as it is, to hold the gate while the drain may be live"
                    for outlet in tier
                ]
                continue
            off = [outlet for outlet in tier if _attempt(outlet, _switch_off, "off", descent)]
            # A heater's supply is not on the device, so nothing waits for it to fall.
            charged = [outlet for outlet in off if outlet.duty != Duty.HEATER]
            timeout = DISCHARGE_TIMEOUT + max((own.bleeding for own in charged), default=0.0)
            discharge = partial(_await_discharge, clock=clock, timeout=timeout)
            dead = [own for own in charged if _attempt(own, discharge, "discharged", descent)]
            clock.sleep(max((outlet.lag for outlet in dead), default=0.0))
            drain_may_be_live = len(dead) < sum(own.duty != Duty.HEATER for own in tier)
    return descent


def _attempt(
    outlet: Outlet, action: Callable[[Source], str | None], state: str, descent: Descent
) -> bool:
    trouble: str | None = "it cannot be reached"
    for _ in range(_ATTEMPTS if outlet.source else 0):
        try:
            assert outlet.source is not None
            trouble = action(outlet.source)
        except Exception as error:  # even a faulty driver must not stop the others
            trouble = str(error) or type(error).__name__
        if trouble is None:
            descent.done.append(f"{outlet.name} is {state}")
            return True
    descent.doubts.append(f"{outlet.name} is not confirmed {state}: {trouble}")
    return False


def _switch_off(source: Source) -> str | None:
    source.switch_off()
    return "it still reads on" if source.is_on() else None


def _await_discharge(source: Source, clock: Clock, timeout: float) -> str | None:
    def discharged() -> bool:
        return abs(source.residual_voltage()) < DISCHARGED_BELOW

    if clock.wait_until(discharged, timeout / _ATTEMPTS, period=0.2):
        return None
    return f"it still reads {source.residual_voltage():.1f} V after {timeout:g} s"
