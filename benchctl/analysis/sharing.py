"""How paralleled chips share the load: while they conduct, and at each edge."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from benchctl.analysis.fitting import Array
from benchctl.analysis.result import Result
from benchctl.analysis.shot import Event, Events, Shot, Turn, attempt, percent
from benchctl.analysis.trace import Trace, Unreadable

_STEADY = 1 / 5  # of the time for which the first gate is on
_GATE_MOVES = 0.1  # of its swing
_GATE_LEAD = 50e-9  # before it has moved that far
_COMMUTATION = (0.25, 0.75)  # of the load current
_TURNED_ON = 0.9  # of an even share
_PEAK_SMOOTHING = 20e-9
_LARGEST_MISMATCH = 0.1  # between the sum of the chips and the switch
_OUTLINE_POINTS = 400


def gate_edge(event: Event, signal: str = "v_gate") -> float:
    """When the gate has left its rail for this turn of the switch."""
    before, after = event.before(signal), event.after(signal)
    rising, swing = event.turn == "turn_on", after.level() - before.level()
    if (swing if rising else -swing) <= 8 * before.noise:
        raise Unreadable(f"{signal} does not follow the switch; check its probe")
    level = before.level() + _GATE_MOVES * swing
    return event.around(event.shot.trace(signal)).crossing(level, rising, event.edge.time)


def steady_conduction(turn_off: Event) -> tuple[float, float]:
    """The last of the first pulse in which no gate has begun to turn off."""
    stop = gate_edge(turn_off) - _GATE_LEAD
    return stop - _STEADY * (stop - turn_off.since), stop


class Sharing:
    """``chips`` names their currents in the shot. Methods take a chip by that name."""

    def __init__(self, shot: Shot, chips: Sequence[str]) -> None:
        self._shot, self._chips = shot, chips
        self._events = Events(shot, ("v_switch", "v_switch"))

    def in_conduction(self, chip: str) -> list[Result]:
        method = "of the chips' charge in the last fifth of the first pulse"
        return [attempt("current_share", method, partial(self._static_share, chip))]

    def at_turn_off(self, chip: str) -> list[Result]:
        return [self._dynamic_share(chip, "turn_off")]

    def at_turn_on(self, chip: str) -> list[Result]:
        timing = f"from 10 % of v_gate swing to {percent(_TURNED_ON)} of an even share of the load"
        return [
            self._dynamic_share(chip, "turn_on"),
            attempt("t_on", timing, partial(self._turn_on_time, chip)),
            attempt("i_peak", "highest in the turn-on, over 20 ns", partial(self._peak, chip)),
        ]

    def outline(self, chip: str, turn: Turn) -> tuple[Array, Array]:
        """Its current through an edge, in block means, against the time since the gate's edge."""
        event = self._events[turn]
        origin = gate_edge(event)
        length = max(self._commutation(turn)[1], event.edge.time + event.edge.transit) - origin
        stop = min(origin + 1.6 * length, event.until)
        current = self._shot.trace(chip).between(origin - length / 5, stop)
        size = max(len(current.values) // _OUTLINE_POINTS, 1)
        time, values = (
            own[: len(own) // size * size].reshape(-1, size).mean(axis=1)
            for own in (current.time - origin, current.values)
        )
        return time, values

    def _static_share(self, chip: str) -> float:
        return self._share(chip, *steady_conduction(self._events["turn_off"]))

    def _dynamic_share(self, chip: str, turn: Turn) -> Result:
        ends = " and ".join(map(percent, _COMMUTATION))
        method = f"of the chips' charge while i_switch is between {ends} of the load current"
        return attempt("current_share", method, lambda: self._share(chip, *self._commutation(turn)))

    def _share(self, chip: str, start: float, stop: float) -> float:
        self._require_whole_current()
        return self._mean(chip, start, stop) / self._sum(start, stop)

    def _turn_on_time(self, chip: str) -> float:
        self._require_whole_current()
        event, (start, stop) = self._events["turn_on"], self._commutation("turn_on")
        level = _TURNED_ON * self._load / len(self._chips)
        current = self._through_turn_on(chip).smoothed((stop - start) / 2)
        return current.crossing(level, True, start) - gate_edge(event)

    def _peak(self, chip: str) -> float:
        return float(self._through_turn_on(chip).smoothed(_PEAK_SMOOTHING).values.max())

    def _through_turn_on(self, chip: str) -> Trace:
        event = self._events["turn_on"]
        stop = (3 * event.edge.time + event.until) / 4
        return self._shot.trace(chip).between(gate_edge(event), stop)

    @property
    def _load(self) -> float:
        return self._events["turn_off"].load_current("i_switch")

    def _commutation(self, turn: Turn) -> tuple[float, float]:
        event, rising = self._events[turn], turn == "turn_on"
        current, load = event.around(self._shot.trace("i_switch")), self._load
        middle = current.crossing(load / 2, rising, gate_edge(event))
        start, stop = sorted(current.crossing(own * load, rising, middle) for own in _COMMUTATION)
        return start, stop

    def _require_whole_current(self) -> None:
        window = steady_conduction(self._events["turn_off"])
        chips, switch = self._sum(*window), self._mean("i_switch", *window)
        if not abs(chips - switch) < _LARGEST_MISMATCH * switch:
            raise Unreadable(
                f"the chips' currents add up to {chips:.3g} A, and i_switch is {switch:.3g} A; "
                "check each probe's factor and direction"
            )

    def _sum(self, start: float, stop: float) -> float:
        return sum(self._mean(chip, start, stop) for chip in self._chips)

    def _mean(self, signal: str, start: float, stop: float) -> float:
        return float(np.mean(self._shot.trace(signal).between(start, stop).values))
