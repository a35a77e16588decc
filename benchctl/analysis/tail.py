"""The current that a bipolar switch's stored charge keeps up after its turn-off."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy

from benchctl.analysis.fitting import Array, Fit, linear_fit
from benchctl.analysis.result import Result
from benchctl.analysis.shot import Events, attempt, percent
from benchctl.analysis.trace import Trace, Unreadable

_CHORD = (0.9, 0.6)  # of the load current: the line whose zero ends the fall
_LATE = 1 / 3  # of the charge. Before that, the plasma still spreads and the anode takes its share
_BINS = 400
_SHORTEST, _LONGEST = 1 / 30, 1 / 2.5  # time constants, against the stretch that is fitted
_LARGEST_ERROR = 0.2
_LEAST_FALLS = 5  # in the stretch that is fitted


class _Decay(NamedTuple):
    """``floor`` is where it ends: the probe's offset, and the leakage."""

    tau: float
    tau_error: float
    floor: float
    floor_error: float
    stop: float
    unrecorded: float


def tail_results(events: Events) -> list[Result]:
    tail, chord = _Tail(events), " and ".join(map(percent, _CHORD))
    return [
        attempt(
            "q_tail",
            f"integral of i_switch after turn-off, from the zero of the line through {chord} of it",
            tail.charge,
        ),
        attempt(
            "tau_tail",
            "exponential and constant through i_switch, over the last third of q_tail",
            lambda: (tail.decay.tau, tail.decay.tau_error),
        ),
    ]


class _Tail:
    def __init__(self, events: Events) -> None:
        self._events = events

    def charge(self) -> tuple[float, float]:
        start, decay = self._current.start, self.decay
        self._events["turn_off"].windows["q_tail"] = [start, min(start + 6 * decay.tau, decay.stop)]
        length = decay.stop - start
        recorded = (self._current.between(start, decay.stop).values.mean() - decay.floor) * length
        return recorded + decay.unrecorded, decay.floor_error * length

    @cached_property
    def decay(self) -> _Decay:
        """A short tail is fitted on less of the record, whose remainder holds only noise."""
        current, fall = self._current, self._fall[1] - self._fall[0]
        length = current.stop - current.start
        while length > max(_LEAST_FALLS * fall, _BINS * current.interval):
            part = current.between(current.start, current.start + length)
            if decay := _fit_decay(_late_part(part)):
                if decay.tau > fall:
                    return decay
                break
            length /= 3
        raise Unreadable("i_switch shows no tail that outlasts its fall and its noise")

    @cached_property
    def _fall(self) -> tuple[float, float]:
        event = self._events["turn_off"]
        current = event.around(self._events.shot.trace("i_switch"))
        load, anchor = event.load_current("i_switch"), event.edge.time - event.edge.transit
        upper, lower = _CHORD
        late = current.crossing(lower * load, False, anchor)
        early = current.crossing(upper * load, False, late)
        return early, late + (late - early) * lower / (upper - lower)

    @cached_property
    def _current(self) -> Trace:
        """Until the gate rises again, which a slow turn-on does long before the voltage falls."""
        event, current = self._events["turn_off"], self._events.shot.trace("i_switch")
        stop = event.until
        if stop < current.stop - current.interval:
            half = event.load_current("i_switch") / 2
            stop = current.crossing(half, True, stop)
            stop -= (stop - self._fall[1]) / 10
        return current.between(self._fall[1], stop)


def _late_part(current: Trace) -> Trace:
    floor = current.values[-len(current.values) // 10 :].mean()
    charge = np.cumsum(current.values - floor)
    first = min(int((charge > (1 - _LATE) * charge[-1]).argmax()), len(charge) * 3 // 4)
    return current.between(current.start + first * current.interval, current.stop)


def _fit_decay(current: Trace) -> _Decay | None:
    """None if this stretch does not resolve one."""
    length = current.stop - current.start
    size = math.ceil(len(current.values) / _BINS)
    count = len(current.values) // size
    time, values = (
        own[: count * size].reshape(count, size).mean(axis=1)
        for own in (current.time - current.start, current.values)
    )

    def fit(tau: float, *more: Array) -> Fit:
        return linear_fit([np.exp(-time / tau), np.ones(count), *more], values)

    search = scipy.optimize.minimize_scalar(
        lambda own: fit(length * math.exp(own)).residual_rms,
        bounds=(math.log(_SHORTEST / 2), math.log(2 * _LONGEST)),
        method="bounded",
    )
    tau = length * math.exp(search.x)
    amplitude, floor = fit(tau).coefficients
    errors = fit(tau, amplitude * time / tau**2 * np.exp(-time / tau)).stderr
    if tau > _LONGEST * length and amplitude * _LARGEST_ERROR > fit(tau).stderr[0]:
        raise Unreadable("the tail outlasts the record; lengthen the pause")
    if amplitude <= 0 or not errors[2] < _LARGEST_ERROR * tau or tau < _SHORTEST * length:
        return None
    unrecorded = amplitude * tau * math.exp(-length / tau)
    return _Decay(tau, errors[2], floor, errors[1], current.stop, unrecorded)
