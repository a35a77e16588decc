"""A freewheeling diode's reverse recovery, which the switch's turn-on forces."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from benchctl.analysis.shot import Analysis, Events, Shot, Thresholds, attempt, energy, percent
from benchctl.analysis.trace import Trace, Unreadable, integral

_CHORD = (0.9, 0.25)  # of i_rrm: the line that ends t_rr
_SMOOTHING = 0.15  # of the time in which the second half of the forward current goes


def diode_results(shot: Shot, thresholds: Thresholds) -> Analysis:
    events = Events(shot, ("v_diode", "v_switch"))
    diode = _Diode(events, thresholds)
    derived = "; i_diode is the load current less i_switch" if shot.i_diode is None else ""
    window = f"from its zero crossing until it is back at {percent(thresholds.recovery_end)}"
    window += f" of i_rrm{derived}"
    chord = "the line through {} and {} of i_rrm".format(*map(percent, _CHORD))
    rise = f"from {percent(thresholds.low)} to {percent(thresholds.high)} of v_diode"
    readings = {
        "v_bus": (f"settled {events.voltage} while it blocks", events.bus_voltage),
        "i_load": (
            f"straight line through {diode.probed}, at the end of the first pulse",
            lambda: events.first_of("turn_off", "turn_on").load_current(diode.probed),
        ),
        "i_rrm": (f"largest reverse i_diode{derived}", lambda: diode.peak[1]),
        "t_rr": (
            f"from the zero crossing of i_diode to that of {chord}, after IEC 60747-2{derived}",
            diode.recovery_time,
        ),
        "q_rr": (
            f"integral, with the capacitive charge, of reverse i_diode {window}",
            diode.charge,
        ),
        "e_off": (f"integral of v_diode times reverse i_diode {window}", diode.energy),
        "v_peak": ("highest v_diode after the recovery", diode.peak_voltage),
        "f_ring": ("whole cycles of v_diode after the recovery", diode.ringing_frequency),
        "dv_dt_off": (f"mean slope {rise} at the recovery", diode.voltage_slope),
        "di_dt_off": (
            f"mean slope of i_diode from 50 % of the forward current to zero{derived}",
            diode.current_slope,
        ),
        "e_off_per_skew": (
            "change in e_off for each second by which v_diode is shifted",
            diode.per_skew,
        ),
    }
    results = [attempt(name, method, read) for name, (method, read) in readings.items()]
    recovery = events.marks().get("turn_on")
    return Analysis(results, {"recovery": recovery | diode.marks} if recovery else {})


class _Diode:
    def __init__(self, events: Events, thresholds: Thresholds) -> None:
        self._events = events
        self._shot = events.shot
        self._thresholds = thresholds
        unprobed = self._shot.i_diode is None and self._shot.i_switch is not None
        self.probed = "i_switch" if unprobed else "i_diode"
        self.marks: dict[str, float] = {}

    @cached_property
    def _forward(self) -> float:
        return self._events["turn_on"].load_current(self.probed)

    @cached_property
    def _current(self) -> Trace:
        """With an IGBT, the end of a recovery is slow enough for noise to cross it first."""
        current = self._unsmoothed()
        if not self._thresholds.tail:
            return current
        half = current.crossing(self._forward / 2, False, self._events["turn_on"].edge.time)
        return current.smoothed(_SMOOTHING * (current.crossing(0.0, False, half) - half))

    def _unsmoothed(self) -> Trace:
        event = self._events["turn_on"]
        trace = event.around(self._shot.trace(self.probed))
        if self.probed == "i_diode":
            return trace
        self.marks["i_load"] = self._forward
        values = self._forward - trace.values
        if self._thresholds.tail:  # the load current climbs again before the recovery is over
            ramp = event.carrying(self.probed)
            slope = (ramp.extrapolate(ramp.stop) - self._forward) / (ramp.stop - event.edge.time)
            self.marks["i_load_slope"] = slope
            values += slope * np.maximum(trace.time - event.edge.time, 0)
        return replace(trace, name="i_diode", values=values)

    @cached_property
    def _half(self) -> float:
        """When half of the forward current is left."""
        event = self._events["turn_on"]
        return event.cross(self._current, self._forward / 2, False, event.edge.time)

    @cached_property
    def _zero(self) -> float:
        return self._events["turn_on"].cross(self._current, 0.0, False, self._half)

    @cached_property
    def peak(self) -> tuple[float, float]:
        """When the reverse current is largest, and its size."""
        reverse = self._current.between(self._zero, self._current.stop)
        index = int(reverse.values.argmin())
        size = -float(reverse.values[index])
        if size <= 6 * reverse.noise:
            raise Unreadable("the reverse current is lost in noise")
        return reverse.start + index * reverse.interval, size

    def recovery_time(self) -> float:
        (upper, lower), (early, late) = _CHORD, map(self._back_at, _CHORD)
        return late + (late - early) * lower / (upper - lower) - self._zero

    def charge(self) -> float:
        window = self._window()
        self._events["turn_on"].windows["q_rr"] = list(window)
        times = self._current.grid(*window)
        return -integral(times, self._current.at(times))

    def energy(self, delay: float = 0.0) -> float:
        return -energy(self._shot.trace("v_diode").delayed(delay), self._current, *self._window())

    def per_skew(self) -> float:
        step = self._current.interval
        return abs(self.energy(step) - self.energy(-step)) / (2 * step)

    def peak_voltage(self) -> float:
        return float(self._events["turn_on"].after("v_diode").values.max())

    def ringing_frequency(self) -> float:
        return self._events["turn_on"].after("v_diode").ringing_frequency()

    def voltage_slope(self) -> float:
        event, voltage = self._events["turn_on"], self._shot.trace("v_diode")
        v_bus = self._events.bus_voltage()
        low, high = self._thresholds.low * v_bus, self._thresholds.high * v_bus
        start, stop = (event.cross(voltage, own, True, event.edge.time) for own in (low, high))
        return (high - low) / (stop - start)

    def current_slope(self) -> float:
        return self._forward / 2 / (self._zero - self._half)

    def _window(self) -> tuple[float, float]:
        return self._zero, self._back_at(self._thresholds.recovery_end)

    def _back_at(self, fraction: float) -> float:
        time, size = self.peak
        return self._events["turn_on"].cross(self._current, -fraction * size, True, time)
