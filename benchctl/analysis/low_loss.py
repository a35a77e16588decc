"""A switch's loss in a converter, from shots: for a slow and a fast chip, by their delay.

A switch that went straight between blocking and its steady on-state voltage would lose only
duty x v_on x i_load. All that a real one loses beyond this is an edge's excess energy.
"""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from benchctl.analysis.result import NOTE, Result, determined, undetermined
from benchctl.analysis.sharing import gate_edge, steady_conduction
from benchctl.analysis.shot import Events, Shot, attempt, energy
from benchctl.analysis.trace import Trace, Unreadable

_CLAMP_HOLDS = 0.9  # of its voltage, below which it is taken to follow the switch
_SETTLING = 3 / 4  # of the second pulse; its end belongs to the next turn-off
_LOSS = "duty x v_on x i_load + frequency x (e_on_excess + e_off_excess)"


class Cycle(NamedTuple):
    """What one shot says of a switching period."""

    i_load: float
    v_on: float
    excess: float

    def loss(self, frequency: float, duty: float) -> float:
        return duty * self.v_on * self.i_load + frequency * self.excess


class Losses:
    def __init__(self, shot: Shot, clamp_voltage: float) -> None:
        self._shot, self._clamp = shot, clamp_voltage
        self._events = Events(shot, ("v_switch", "v_switch"))

    @cached_property
    def steady(self) -> list[Result]:
        line = "straight line through {}, at the end of the first pulse"
        return [
            attempt("i_load", line.format("i_switch"), self._load),
            attempt("v_on", line.format("v_clamped before any gate turns off"), self._on_voltage),
        ]

    @cached_property
    def excesses(self) -> list[Result]:
        method = "integral of v i {}, less steady conduction while v_switch is under half the bus"
        on = method.format("from the gate's rise through most of the second pulse")
        off = method.format("from the first gate's fall to its rise")
        return [
            attempt("e_on_excess", on, self._turn_on_excess),
            attempt("e_off_excess", off, self._turn_off_excess),
        ]

    def gate_delay(self) -> Result:
        def between_gates() -> float:
            event = self._events["turn_off"]
            return gate_edge(event, "v_gate_2") - gate_edge(event)

        return attempt("t_gates", "from 90 % of v_gate swing to that of v_gate_2", between_gates)

    @property
    def cycle(self) -> Cycle | None:
        known = [own.value for own in (*self.steady, *self.excesses) if own.value is not None]
        return Cycle(known[0], known[1], sum(known[2:])) if len(known) == 4 else None

    def _load(self) -> float:
        return self._events["turn_off"].load_current("i_switch")

    def _on_voltage(self, time: float | None = None) -> float:
        """As it would be if every gate had stayed on."""
        event = self._events["turn_off"]
        steady = self._shot.trace("v_clamped").between(*steady_conduction(event))
        if steady.values.mean() > _CLAMP_HOLDS * self._clamp:
            raise Unreadable("v_clamped stays at its clamp while the switch is on; raise the clamp")
        if steady.values.mean() <= 0:
            raise Unreadable("v_clamped shows no on-state voltage; check its probe")
        return steady.extrapolate(event.edge.time if time is None else time)

    def _turn_off_excess(self) -> float:
        event = self._events["turn_off"]
        start, edge = steady_conduction(event)[1], event.edge.time
        conduction = self._on_voltage((start + edge) / 2) * self._charge(start, edge)
        return self._energy(start, gate_edge(self._events["turn_on"])) - conduction

    def _turn_on_excess(self) -> float:
        event = self._events["turn_on"]
        stop = event.edge.time + _SETTLING * (event.until - event.edge.time)
        conduction = self._on_voltage() * self._charge(event.edge.time, stop)
        return self._energy(gate_edge(event), stop) - conduction

    def _charge(self, start: float, stop: float) -> float:
        current = self._shot.trace("i_switch").between(start, stop)
        return float(current.values.mean()) * (stop - start)

    def _energy(self, start: float, stop: float) -> float:
        return energy(self._voltage, self._shot.trace("i_switch"), start, stop)

    @cached_property
    def _voltage(self) -> Trace:
        """A probe that holds the bus cannot resolve the on-state, so the clamped one gives that."""
        whole, fine = self._shot.trace("v_switch"), self._shot.trace("v_clamped").values
        follows = np.abs(fine) < _CLAMP_HOLDS * self._clamp
        return replace(whole, values=np.where(follows, fine, whole.values))


def loss_result(name: str, cycle: Cycle | None, frequency: float, duty: float) -> Result:
    if cycle is None:
        return undetermined(name, _LOSS, "its shot gave no on-state voltage, or no energies")
    return determined(name, _LOSS, cycle.loss(frequency, duty))


def best_delay(pair: Mapping[float, Cycle], on_time: float = np.inf) -> float | None:
    """Of those that fit in the time for which the switch is on."""
    fitting = [delay for delay in pair if delay < on_time]
    return min(fitting, key=lambda delay: pair[delay].excess, default=None)


def comparison(
    pair: Mapping[float, Cycle], alone: Cycle | None, frequency: float, duty: float
) -> list[Result]:
    """``pair`` is by delay. The shortest gives the steady state, which no delay changes."""
    chosen, saved = "that of the sweep with the least loss", "1 - p_loss / p_loss_alone"
    if (delay := best_delay(pair, duty / frequency)) is None:
        reason = "no delay within the on time gave its energies"
        return [
            undetermined("best_delay", chosen, reason),
            undetermined("p_loss", _LOSS, reason),
            loss_result("p_loss_alone", alone, frequency, duty),
            undetermined("loss_saving", saved, reason),
        ]
    if len(pair) > 1 and delay == max(pair):
        chosen += f"{NOTE}the longest delay that was tried; a longer one may be better"
    best = pair[min(pair)]._replace(excess=pair[delay].excess)
    alone = alone and alone._replace(i_load=best.i_load)
    return [
        determined("best_delay", chosen, delay),
        loss_result("p_loss", best, frequency, duty),
        loss_result("p_loss_alone", alone, frequency, duty),
        determined(
            "loss_saving", saved, 1 - best.loss(frequency, duty) / alone.loss(frequency, duty)
        )
        if alone
        else undetermined("loss_saving", saved, "the first chip alone gave no loss"),
    ]
