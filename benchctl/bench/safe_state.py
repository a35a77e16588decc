"""The ordered way down: power and heater off, wait until discharged, and only then the gate."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, field
from enum import IntEnum
from functools import partial
from threading import Thread

from benchctl.bench.capabilities.source import Source
from benchctl.bench.fixtures import Fixture, SwitchingFixture
from benchctl.bench.instrument import Instrument
from benchctl.clock import Clock

DISCHARGE_TIMEOUT = 60.0
CONFIRMED_SAFE = "The bench is confirmed safe."
NOT_CONFIRMED_SAFE = "THE BENCH IS NOT CONFIRMED SAFE. Switch it off by hand, the gate last."
_ATTEMPTS = 2
_FIRST_TIMEOUT = 1.0  # a silent instrument holds up its whole bus for so long
_BLEEDING_TIME_CONSTANTS = 10  # seven take 1000 V to 1 V


class Duty(IntEnum):
    """What a source feeds, in the order of switching off."""

    POWER = 0
    HEATER = 1
    GATE_OR_POWER = 2  # it depends on the setup, and none is known to be selected
    GATE = 3


@dataclass(frozen=True)
class Outlet:
    """``instrument`` is given where it may be silent, or may not have been identified yet.

    ``lag`` is how long a bias network stays charged after the source reads discharged.
    ``bleeding`` is how much longer than usual a capacitor across it may take to discharge.
    """

    name: str
    duty: Duty
    source: Source
    lag: float = 0.0
    bleeding: float = 0.0
    instrument: Instrument | None = None

    def is_discharged(self) -> bool:
        return self.source.is_discharged(self.bleeding / _BLEEDING_TIME_CONSTANTS)


_Action = Callable[[Outlet], str | None]  # it returns what is wrong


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
            tier = [outlet for outlet in outlets if outlet.duty in duties]
            if drain_may_be_live:
                descent.doubts += [
                    f"{outlet.name} was left as it is, to hold the gate while the drain may be live"
                    for outlet in tier
                ]
                continue
            off = _confirm(tier, _switch_off, "off", descent)
            # A heater's supply is not on the device, so nothing waits for it to fall.
            charged = [outlet for outlet in off if outlet.duty != Duty.HEATER]
            timeout = DISCHARGE_TIMEOUT + max((own.bleeding for own in charged), default=0.0)
            discharge = partial(_await_discharge, clock=clock, timeout=timeout)
            dead = _confirm(charged, discharge, "discharged", descent)
            clock.sleep(max((outlet.lag for outlet in dead), default=0.0))
            drain_may_be_live = len(dead) < sum(own.duty != Duty.HEATER for own in tier)
    return descent


def bleed_down(outlets: Sequence[Outlet], clock: Clock) -> None:
    """Ahead of ``take_down``, in whose waits no heater would be regulated for minutes on end.

    It confirms nothing: whatever is left on or charged is for ``take_down`` to find.
    """
    slow = [own for own in outlets if own.duty == Duty.POWER and own.bleeding > DISCHARGE_TIMEOUT]
    power = [own for own in outlets if slow and own.duty == Duty.POWER]
    troubles = [_attempt(own, _switch_off, hasty=False) for own in power]
    if not any(troubles):
        for own in slow:
            clock.wait_until(own.is_discharged, own.bleeding, period=2.0)


def _confirm(outlets: list[Outlet], action: _Action, state: str, descent: Descent) -> list[Outlet]:
    """Those for which it worked. No bus waits for another, and no outlet for another's retry."""
    troubles: dict[str, str | None] = {outlet.name: "it was not tried" for outlet in outlets}

    def work_through(bus: list[Outlet]) -> None:
        for attempt in range(_ATTEMPTS):
            for outlet in bus:
                if troubles[outlet.name]:
                    troubles[outlet.name] = _attempt(outlet, action, hasty=attempt == 0)

    buses: dict[str | None, list[Outlet]] = defaultdict(list)
    for outlet in outlets:
        buses[outlet.instrument.link.bus if outlet.instrument else None].append(outlet)
    _at_once([(name, partial(work_through, bus)) for name, bus in buses.items()])
    for name, trouble in troubles.items():
        if trouble:
            descent.doubts.append(f"{name} is not confirmed {state}: {trouble}")
        else:
            descent.done.append(f"{name} is {state}")
    return [outlet for outlet in outlets if not troubles[outlet.name]]


def _at_once(jobs: list[tuple[str | None, Callable[[], None]]]) -> None:
    """A thread is named after its bus, by which a transcript knows it."""
    threads, own = [], jobs[:1]
    for bus, job in jobs[1:]:
        thread = Thread(target=job, name=bus)
        try:
            thread.start()
            threads.append(thread)
        except RuntimeError:  # a computer that is out of memory must still switch off
            own.append((bus, job))
    try:
        for _, job in own:
            job()
    finally:
        for thread in threads:
            thread.join()


def _attempt(outlet: Outlet, action: _Action, hasty: bool) -> str | None:
    instrument = outlet.instrument
    try:
        with instrument.link.timeout(_FIRST_TIMEOUT) if instrument and hasty else nullcontext():
            if instrument:
                instrument.reach()
            return action(outlet)
    except Exception as error:  # even a faulty driver must not stop the others
        return str(error) or type(error).__name__


def _switch_off(outlet: Outlet) -> str | None:
    outlet.source.switch_off()
    return "it still reads on" if outlet.source.is_on() else None


def _await_discharge(outlet: Outlet, clock: Clock, timeout: float) -> str | None:
    if clock.wait_until(outlet.is_discharged, timeout / _ATTEMPTS, period=0.2):
        return None
    return f"it still reads {outlet.source.residual_voltage():.1f} V after {timeout:g} s"
