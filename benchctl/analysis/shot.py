"""One oscilloscope record of a switching cell, and the edges in it that are analysed."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal

import numpy as np

from benchctl.analysis.fitting import Array
from benchctl.analysis.result import Result, determined, undetermined
from benchctl.analysis.trace import Edge, Trace, Unreadable, integral

Turn = Literal["turn_on", "turn_off"]
_LEAD = 20e-9  # how long before the voltage's edge the current may start to move
_SLOW_EDGE = 100e-9  # beyond this, one edge says little of the next
_AFTER_TAIL = (0.55, 0.7)  # of the pause
_LONGEST_FREEWHEEL = 500e-9  # over which a decaying load current is still straight


@dataclass(frozen=True)
class Shot:
    """Uniformly sampled and deskewed. A signal without a probe is ``None``."""

    time: Array
    v_switch: Array | None = None
    i_switch: Array | None = None
    v_gate: Array | None = None
    v_diode: Array | None = None
    i_diode: Array | None = None
    clipped: frozenset[str] = frozenset()
    others: Mapping[str, Array] = field(default_factory=dict)  # such as each chip's current

    def trace(self, signal: str, *, even_clipped: bool = False) -> Trace:
        values = getattr(self, signal, self.others.get(signal))
        if values is None:
            raise Unreadable(f"{signal} has no probe")
        if signal in self.clipped and not even_clipped:
            raise Unreadable(f"{signal} is clipped; widen its range")
        if len(values) < 3 or not np.isfinite(values).all():
            raise Unreadable(f"{signal} has samples missing")
        interval = float(self.time[-1] - self.time[0]) / (len(self.time) - 1)
        return Trace(signal, float(self.time[0]), interval, np.asarray(values, float))


@dataclass(frozen=True)
class Thresholds:
    """Fractions of the bus voltage, the load current, the gate's swing and ``i_rrm``.

    The defaults are the FET's convention, and ``IGBT`` is the IGBT's. A switch with a ``tail``
    has results for that, and its slow crossings are found on smoothed traces.
    """

    low: float = 0.1
    high: float = 0.9
    energy_start: float = 0.1
    energy_end: float = 0.1
    recovery_end: float = 0.02
    timed_on: Literal["v_switch", "i_switch"] = "v_switch"
    energy_from_gate: bool = False
    tail: bool = False

    def __post_init__(self) -> None:
        fractions = (self.low, self.high, self.energy_start, self.energy_end, self.recovery_end)
        if not all(0 < fraction < 1 for fraction in fractions) or self.low >= self.high:
            raise ValueError("thresholds lie between 0 and 100 %, with 'low' below 'high'")


IGBT = Thresholds(energy_end=0.02, timed_on="i_switch", energy_from_gate=True, tail=True)


@dataclass(frozen=True)
class Analysis:
    """``marks`` holds, for each edge by name, what ``Event.marks`` does."""

    results: list[Result]
    marks: dict[str, Any]


@dataclass
class Event:
    """One turn of the switch, with the states before and after it, which end at other edges."""

    shot: Shot
    turn: Turn
    edge: Edge
    since: float
    until: float
    next_transit: float = math.inf
    crossings: dict[tuple[str, float], float] = field(default_factory=dict)
    windows: dict[str, list[float]] = field(default_factory=dict)

    def around(self, trace: Trace) -> Trace:
        """Where this edge's thresholds are sought."""
        return trace.between(
            (self.since + self.edge.time) / 2, self.until - self._guard(self.until)
        )

    def before(self, signal: str) -> Trace:
        return self.shot.trace(signal).between(self.since, self.edge.time)

    def after(self, signal: str) -> Trace:
        return self.shot.trace(signal).between(self.edge.time, self.until - self._guard(self.until))

    def cross(self, trace: Trace, level: float, rising: bool, anchor: float) -> float:
        time = self.around(trace).crossing(level, rising, anchor)
        self.crossings[trace.name, level] = time
        return time

    def load_current(self, signal: str) -> float:
        """At the edge, from the side of it on which ``signal`` carries the load."""
        carrying = self.carrying(signal)
        current = carrying.extrapolate(self.edge.time)
        if signal == "i_diode" and self.turn == "turn_off":
            # A freewheeling current never grows: if it seems to, the switch's tail had a share.
            late = (self.edge.time + own * (self.until - self.edge.time) for own in _AFTER_TAIL)
            current = max(current, float(self.shot.trace(signal).between(*late).values.mean()))
        if current <= 3 * carrying.noise:
            raise Unreadable(
                f"{signal} shows no load current at the {self.turn.replace('_', '-')}; "
                "check the probe and its direction"
            )
        return current

    def carrying(self, signal: str) -> Trace:
        """The stretch beside the edge in which ``signal`` is the load current alone."""
        trace, time = self.shot.trace(signal), self.edge.time
        if (signal == "i_switch") == (self.turn == "turn_off"):
            stop = time - self._guard(self.since)
            if signal == "i_diode":
                stop = min(stop, self._before_commutation(trace))
            span = (time - self.since) / 4 if signal == "i_switch" else _LONGEST_FREEWHEEL
            return trace.between(max(stop - span, (3 * self.since + time) / 4), stop)
        stop = self.until - self._guard(self.until)
        if signal == "i_diode":
            stop = min(stop, time + _LONGEST_FREEWHEEL)
        return trace.between(time + (stop - time) / 4, stop)

    @property
    def marks(self) -> dict[str, Any]:
        crossings = [
            {"signal": signal, "level": level, "time": time}
            for (signal, level), time in self.crossings.items()
        ]
        edge = {"time": self.edge.time, "transit": self.edge.transit, "until": self.until}
        return edge | {"crossings": crossings, "windows": self.windows}

    def _before_commutation(self, current: Trace) -> float:
        """A diode that stores charge loses its current long before its voltage moves."""
        time, freewheeling = self.edge.time, current.between(self.since, self.edge.time)
        try:
            half = freewheeling.crossing(freewheeling.level() / 2, False, time)
        except Unreadable:
            return time
        return max(2 * half - time, (self.since + time) / 2)

    def _guard(self, far_end: float) -> float:
        """How much of a state's end already belongs to the next edge."""
        transit = self.edge.transit
        if far_end == self.until and transit > _SLOW_EDGE:
            transit = min(transit, max(self.next_transit, _SLOW_EDGE))
        return min(max(5 * transit, _LEAD), abs(far_end - self.edge.time) / 2)


@dataclass
class Events:
    """The first turn-off and the turn-on after it, or else the record's first turn-on.

    They are found on the first of ``voltages`` that has a probe.
    """

    shot: Shot
    voltages: tuple[str, str]

    @property
    def voltage(self) -> str:
        probed = (name for name in self.voltages if getattr(self.shot, name) is not None)
        return next(probed, self.voltages[0])

    def __getitem__(self, turn: Turn) -> Event:
        if turn not in self.found:
            raise Unreadable(f"{self.voltage} shows no {turn.replace('_', '-')} of the switch")
        return self.found[turn]

    @cached_property
    def found(self) -> dict[Turn, Event]:
        trace = self.shot.trace(self.voltage, even_clipped=True)
        edges = trace.edges()
        bounds = [trace.start, *(edge.time for edge in edges), trace.stop]
        found: dict[Turn, Event] = {}
        for index, edge in enumerate(edges):
            turn: Turn = "turn_off" if edge.rising == (trace.name == "v_switch") else "turn_on"
            following = edges[index + 1].transit if index + 1 < len(edges) else 0.0
            found[turn] = Event(self.shot, turn, edge, bounds[index], bounds[index + 2], following)
            if turn == "turn_on" and "turn_off" in found:
                break
        return found

    def marks(self) -> dict[str, Any]:
        try:
            return {turn: event.marks for turn, event in self.found.items()}
        except Unreadable:
            return {}

    def first_of(self, *turns: Turn) -> Event:
        return self[next((turn for turn in turns if turn in self.found), turns[0])]

    def bus_voltage(self) -> float:
        """What the device blocks, next to the edge at which it starts to."""
        blocks: Turn = "turn_off" if self.voltage == "v_switch" else "turn_on"
        event = self.first_of(blocks, "turn_on", "turn_off")
        level = (event.after if event.turn == blocks else event.before)(self.voltage).level()
        if level <= 0:
            raise Unreadable(f"{self.voltage} blocks no voltage; check the probe's direction")
        return level


def attempt(name: str, method: str, read: Callable[[], float | tuple[float, float]]) -> Result:
    """``read`` gives a value, or a value and its standard error."""
    try:
        found = read()
    except Unreadable as reason:
        return undetermined(name, method, str(reason))
    return determined(name, method, *(found if isinstance(found, tuple) else (found,)))


def energy(voltage: Trace, current: Trace, start: float, stop: float) -> float:
    times = current.grid(start, stop)
    return integral(times, voltage.at(times) * current.at(times))


def percent(fraction: float) -> str:
    return f"{100 * fraction:g} %"
