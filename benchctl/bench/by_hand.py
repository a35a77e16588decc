"""The ordered way down, asked for by a person."""

import os
import signal
from collections.abc import Callable
from contextlib import ExitStack, closing, suppress

from benchctl.bench.description import BenchDescription
from benchctl.bench.link import open_manager
from benchctl.bench.lock import InUse, holding
from benchctl.bench.rack import Rack
from benchctl.bench.safe_state import Descent, Duty, take_down
from benchctl.clock import Clock
from benchctl.errors import InputError

STOP_TIMEOUT = 30.0


def make_safe(bench: BenchDescription, clock: Clock, say: Callable[[str], None]) -> Descent:
    """A run that holds the bench is first asked to stop."""
    with ExitStack() as held:
        rack = Rack(bench, open_manager(bench), clock)
        try:
            _claim(bench, held, say)
        except InputError as error:
            obstacle = error
        else:
            with closing(rack):
                return rack.make_safe(None)
        # The other user could drive the drain again at any moment, so the gate must stay.
        with closing(rack):
            power = [own for own in rack.outlets(None) if own.duty in (Duty.POWER, Duty.HEATER)]
            descent = take_down(power, clock)
        descent.doubts.append(f"the gate and the relays were left as they are, as {obstacle}")
        return descent


def _claim(bench: BenchDescription, held: ExitStack, say: Callable[[str], None]) -> None:
    try:
        held.enter_context(holding(bench))
    except InUse as error:
        if error.holder is None:
            raise
        say(f"Asking process {error.holder.pid} to stop: {error.holder.command}")
        try:
            with suppress(ProcessLookupError):
                os.kill(error.holder.pid, signal.SIGTERM)
        except OSError:  # it is another user's
            raise error from None
        held.enter_context(holding(bench, STOP_TIMEOUT))
