"""A switch's times, slopes and energies, and the inductance of its loop."""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from benchctl.analysis.fitting import linear_fit
from benchctl.analysis.recovery import diode_results
from benchctl.analysis.result import Result
from benchctl.analysis.shot import (
    IGBT,
    Analysis,
    Event,
    Events,
    Shot,
    Thresholds,
    Turn,
    attempt,
    energy,
    percent,
)
from benchctl.analysis.skew import measure_skew
from benchctl.analysis.tail import tail_results
from benchctl.analysis.trace import Unreadable

__all__ = [
    "IGBT",
    "Analysis",
    "Shot",
    "Thresholds",
    "diode_results",
    "first_pulse",
    "load_current",
    "measure_skew",
    "switch_results",
]

_DIP = (0.15, 0.85)  # of the load current: the diode still conducts, and so clamps
_LARGEST_DIP_ERROR = 0.15
_LARGEST_DIP_SKEW = 0.25  # of the current's rise
_FREEWHEEL_DROP = 1.0  # volts by which it may fall as the current leaves, and so pass for a dip
_QUIET = 30  # a level against the noise that is left, where a tail creeps through it


class FirstPulse(NamedTuple):
    """How long the load had the bus across it, and the middle half of the turn-off."""

    width: float
    transit: float


class _Point(NamedTuple):
    signal: str
    fraction: float

    def __str__(self) -> str:
        whole = " swing" if self.signal == "v_gate" else ""
        return f"{percent(self.fraction)} of {self.signal}{whole}"


class _Span(NamedTuple):
    turn: Turn
    start: _Point
    stop: _Point

    def __str__(self) -> str:
        return f"from {self.start} to {self.stop} at {self.turn.replace('_', '-')}"


def load_current(shot: Shot) -> Result:
    """At the end of the first pulse, from the switch's current or else the diode's."""
    signal = "i_diode" if shot.i_switch is None else "i_switch"
    return _load_current(Events(shot, ("v_switch", "v_diode")), signal)


def first_pulse(shot: Shot) -> FirstPulse | None:
    """As the voltage shows it: the switch's delays make it differ from what was commanded."""
    try:
        event = Events(shot, ("v_switch", "v_diode"))["turn_off"]
    except Unreadable:
        return None
    if event.since <= shot.time[0]:
        return None
    return FirstPulse(event.edge.time - event.since, event.edge.transit)


def switch_results(shot: Shot, thresholds: Thresholds) -> Analysis:
    events = Events(shot, ("v_switch", "v_switch"))
    switch, spans = _Switch(events, thresholds.tail), _spans(thresholds)
    standard = "IEC 60747-8" if thresholds.timed_on == "v_switch" else "IEC 60747-9"
    results = [
        attempt("v_bus", "settled v_switch while off", events.bus_voltage),
        _load_current(events, "i_switch"),
    ]
    for name in ("e_on", "e_off"):
        method = f"integral of v_switch i_switch {spans[name]}, after {standard}"
        results.append(attempt(name, method, partial(switch.energy, name, spans[name])))
    for name in ("t_d_on", "t_rise", "t_d_off", "t_fall"):
        method = f"{spans[name]}, after {standard}"
        results.append(attempt(name, method, partial(switch.duration, spans[name])))
    dip = "integral of the dip in v_switch against i_switch, up to {} of its rise at turn-on"
    results += [
        attempt("v_peak", "highest v_switch after turn-off", switch.peak_voltage),
        attempt("f_ring", "whole cycles of v_switch after turn-off", switch.ringing_frequency),
        attempt("l_loop", dip.format(percent(_DIP[1])), switch.loop_inductance),
    ]
    for name in ("dv_dt_on", "dv_dt_off", "di_dt_on", "di_dt_off"):
        method = f"mean slope {spans[name]}"
        results.append(attempt(name, method, partial(switch.slope, spans[name])))
    for name in ("e_on", "e_off"):
        method = f"change in {name} for each second by which v_switch is shifted"
        results.append(attempt(f"{name}_per_skew", method, partial(switch.per_skew, spans[name])))
    if thresholds.tail:
        results += tail_results(events)
    return Analysis(results, events.marks())


def _load_current(events: Events, signal: str) -> Result:
    return attempt(
        "i_load",
        f"straight line through {signal}, at the end of the first pulse",
        lambda: events.first_of("turn_off", "turn_on").load_current(signal),
    )


def _rises(signal: str, turn: Turn) -> bool:
    return (signal == "v_switch") == (turn == "turn_off")


def _spans(thresholds: Thresholds) -> dict[str, _Span]:
    """The convention: between which two crossings each result is taken."""
    low, high = thresholds.low, thresholds.high

    def transition(signal: str, turn: Turn) -> _Span:
        first, last = (low, high) if _rises(signal, turn) else (high, low)
        return _Span(turn, _Point(signal, first), _Point(signal, last))

    rise, fall = (transition(thresholds.timed_on, turn) for turn in ("turn_on", "turn_off"))
    start, end = thresholds.energy_start, thresholds.energy_end
    on_from, off_from = _Point("i_switch", start), _Point("v_switch", start)
    if thresholds.energy_from_gate:
        on_from, off_from = _Point("v_gate", start), _Point("v_gate", 1 - start)
    return {
        "e_on": _Span("turn_on", on_from, _Point("v_switch", end)),
        "e_off": _Span("turn_off", off_from, _Point("i_switch", end)),
        "t_d_on": _Span("turn_on", _Point("v_gate", low), rise.start),
        "t_rise": rise,
        "t_d_off": _Span("turn_off", _Point("v_gate", high), fall.start),
        "t_fall": fall,
        "dv_dt_on": transition("v_switch", "turn_on"),
        "dv_dt_off": transition("v_switch", "turn_off"),
        "di_dt_on": transition("i_switch", "turn_on"),
        "di_dt_off": transition("i_switch", "turn_off"),
    }


class _Switch:
    def __init__(self, events: Events, has_tail: bool) -> None:
        self._events = events
        self._has_tail = has_tail
        self._shot = events.shot
        self._ranges: dict[tuple[Turn, str], tuple[float, float]] = {}

    def duration(self, span: _Span) -> float:
        start, stop = self._times(span)
        return stop - start

    def slope(self, span: _Span) -> float:
        first, last = (self._level(span.turn, point) for point in (span.start, span.stop))
        return abs(last - first) / self.duration(span)

    def energy(self, name: str, span: _Span) -> float:
        start, stop = self._window(span)
        value = energy(self._shot.trace("v_switch"), self._shot.trace("i_switch"), start, stop)
        if value < 0:
            raise Unreadable("the integral is negative; check the probes' skew and offsets")
        self._events[span.turn].windows[name] = [start, stop]
        return value

    def per_skew(self, span: _Span) -> float:
        """An end of the window that is set by the voltage moves with it."""
        voltage, current = self._shot.trace("v_switch"), self._shot.trace("i_switch")
        moves = np.array([point.signal == "v_switch" for point in (span.start, span.stop)])
        window, step = np.array(self._window(span)), voltage.interval
        early, late = (
            energy(voltage.delayed(delay), current, *(window + delay * moves))
            for delay in (-step, step)
        )
        return abs(late - early) / (2 * step)

    def peak_voltage(self) -> float:
        return float(self._events["turn_off"].after("v_switch").values.max())

    def ringing_frequency(self) -> float:
        return self._events["turn_off"].after("v_switch").ringing_frequency()

    def loop_inductance(self) -> tuple[float, float]:
        """While the diode conducts, the flux that the loop takes from the bus is L times i."""
        event = self._events["turn_on"]
        start, stop = (self._time("turn_on", _Point("i_switch", own), mark=False) for own in _DIP)
        if stop > event.edge.time:
            raise Unreadable("v_switch falls before the current has risen, so no dip shows")
        # Taken just ahead of the dip: in a dead time, the freewheeling device drops more.
        rise = stop - start
        blocking = event.before("v_switch").between(start - 10 * rise, start - 1.5 * rise)
        voltage, current = (
            self._shot.trace(signal)
            .between(start - 2 * rise, stop + rise)
            .smoothed(rise / 3)
            .between(start - rise, stop)
            for signal in ("v_switch", "i_switch")
        )
        dip = blocking.values.mean() - voltage.values
        flux = (np.cumsum(dip) - dip / 2) * voltage.interval
        noise = blocking.noise * math.sqrt(len(dip)) * voltage.interval
        flux_error = math.hypot(noise, _FREEWHEEL_DROP * rise)
        if flux_error >= _LARGEST_DIP_ERROR * flux[-1]:
            raise Unreadable("the dip in v_switch is too shallow to measure; switch more current")
        # The current's derivative takes up what skew is left between the probes.
        columns = [current.values, np.gradient(current.values), np.ones_like(flux)]
        fit = linear_fit(columns, flux)
        inductance, skew_term, _ = fit.coefficients
        if abs(skew_term) * voltage.interval > _LARGEST_DIP_SKEW * rise * inductance:
            raise Unreadable("the dip in v_switch is out of step with the current; check the skew")
        return inductance, math.hypot(fit.stderr[0], inductance * flux_error / flux[-1])

    def _window(self, span: _Span) -> tuple[float, float]:
        """Of an energy. At a soft turn-on it would hold a sliver, or nothing, as noise has it."""
        if span.turn == "turn_on":
            fallen = self._time("turn_on", _Point("v_switch", 0.1), mark=False)
            if fallen < self._time("turn_on", _Point("i_switch", 0.5), mark=False):
                raise Unreadable(
                    "the turn-on is soft, as into an unclamped load: "
                    "v_switch has fallen before half of the current flows"
                )
        return self._times(span)

    def _times(self, span: _Span) -> tuple[float, float]:
        start, stop = self._time(span.turn, span.start), self._time(span.turn, span.stop)
        if stop <= start:
            raise Unreadable(
                f"{span.stop} comes before {span.start}: the edge is soft, or the probes are skewed"
            )
        return start, stop

    def _time(self, turn: Turn, point: _Point, mark: bool = True) -> float:
        event, trace = self._events[turn], self._shot.trace(point.signal)
        level, rising = self._level(turn, point), _rises(point.signal, turn)
        anchor = self._current_anchor(event) if point.signal == "i_switch" else event.edge.time
        if self._has_tail and point.signal != "v_gate":
            trace = event.around(trace)
            trace = trace.smoothed((_QUIET * trace.noise / level) ** 2 * trace.interval)
        if mark:
            return event.cross(trace, level, rising, anchor)
        return event.around(trace).crossing(level, rising, anchor)

    def _current_anchor(self, event: Event) -> float:
        """Inside the current's own edge: by the middle of the voltage's, it may be ringing."""
        current = event.around(self._shot.trace("i_switch"))
        half = self._level(event.turn, _Point("i_switch", 0.5))
        if event.turn == "turn_on":
            return current.crossing(half, True, event.edge.time)
        return current.crossing(half, False, event.edge.time - event.edge.transit)

    def _level(self, turn: Turn, point: _Point) -> float:
        key = (turn, point.signal)
        if key not in self._ranges:
            self._ranges[key] = self._range(self._events[turn], point.signal)
        low, high = self._ranges[key]
        return low + point.fraction * (high - low)

    def _range(self, event: Event, signal: str) -> tuple[float, float]:
        """What 0 and 100 % stand for."""
        if signal == "v_switch":
            return 0.0, self._events.bus_voltage()
        if signal == "i_switch":
            return 0.0, event.load_current(signal)
        before, after = event.before(signal), event.after(signal)
        off, on = (before, after) if event.turn == "turn_on" else (after, before)
        if on.level() - off.level() <= 8 * off.noise:
            raise Unreadable("v_gate does not follow the switch; check its probe")
        return off.level(), on.level()
