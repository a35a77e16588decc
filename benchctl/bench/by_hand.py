"""The ordered way down, outside a run: asked for by a person, or owed since a crash."""

import os
import signal
from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing, suppress

from benchctl.bench.description import BenchDescription
from benchctl.bench.links.link import open_manager
from benchctl.bench.lock import GUARDIAN_TIMEOUT, InUse, holding, mark_safe
from benchctl.bench.rack import Rack
from benchctl.bench.safe_state import CONFIRMED_SAFE, NOT_CONFIRMED_SAFE, Descent, Duty, take_down
from benchctl.clock import Clock, RealTime
from benchctl.errors import InputError, UnsafeBench

STOP_TIMEOUT = 30.0


def make_safe(
    bench: BenchDescription, clock: Clock, say: Callable[[str], None], lost: Sequence[str] = ()
) -> Descent:
    """A run that holds the bench is first asked to stop. ``lost`` instruments may still be on."""
    with ExitStack() as held:
        try:
            _claim(bench, held, clock, say)
        except InputError as error:
            obstacle = str(error)
        else:
            if not lost:
                return _take_all_down(bench, clock)
            obstacle = "the drain may still be live"
        # Something else could drive the drain at any moment, so the gate must stay.
        descent = _take_power_down(bench, clock)
        descent.doubts += lost
        descent.doubts.append(f"the gate and the relays were left as they are, as {obstacle}")
        return descent


def clear_doubt(bench: BenchDescription, say: Callable[[str], None]) -> None:
    """Call it with the bench's lock held. No signal cuts it short."""
    say("An earlier run may have left the bench on, so it is made safe first.")
    if doubts := _take_all_down(bench, Clock(RealTime())).doubts:
        raise UnsafeBench("\n".join([NOT_CONFIRMED_SAFE, *doubts]))
    say(CONFIRMED_SAFE)


def _take_all_down(bench: BenchDescription, clock: Clock) -> Descent:
    with closing(Rack(bench, open_manager(bench), clock)) as rack:
        descent = rack.make_safe(None)
    if not descent.doubts:
        mark_safe(bench)
    return descent


def _take_power_down(bench: BenchDescription, clock: Clock) -> Descent:
    with closing(Rack(bench, open_manager(bench), clock)) as rack:
        power = [own for own in rack.outlets(None) if own.duty in (Duty.POWER, Duty.HEATER)]
        return take_down(power, clock)


def _claim(
    bench: BenchDescription, held: ExitStack, clock: Clock, say: Callable[[str], None]
) -> None:
    def cut_power() -> None:
        say("An earlier run's guardian still has the bench. Switching off power and heater now.")
        descent = _take_power_down(bench, clock)
        waiting = f"Waiting up to {GUARDIAN_TIMEOUT:.0f} s for that guardian, before the gate."
        say("\n".join([*descent.done, *descent.doubts, waiting]))

    try:
        held.enter_context(holding(bench, meanwhile=cut_power))
    except InUse as error:
        if error.holder is None:
            raise
        say(f"Asking process {error.holder.pid} to stop: {error.holder.command}")
        try:
            with suppress(ProcessLookupError):
                os.kill(error.holder.pid, signal.SIGTERM)
        except OSError:  # it is another user's
            raise error from None
        held.enter_context(holding(bench, STOP_TIMEOUT, cut_power))
