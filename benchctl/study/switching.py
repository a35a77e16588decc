"""The kind ``switching``."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from benchctl.analysis.fitting import Array
from benchctl.analysis.result import NOTE, Result
from benchctl.analysis.single_edge import edge_results
from benchctl.analysis.switching import IGBT, Shot, Thresholds, diode_results, switch_results
from benchctl.formats.table import Unusable
from benchctl.store.reader import Run
from benchctl.study.columns import DRAIN_CURRENT, DRAIN_VOLTAGE, GATE_VOLTAGE
from benchctl.study.curve import Curve, Kind, Options, Outcome, Role
from benchctl.study.runs import measured

_ANALYSES = {"switch": switch_results, "diode": diode_results}
_SIGNALS = ("v_switch", "i_switch", "v_gate", "v_diode", "i_diode")
_OF_AN_IGBT = ("energy_end", "timed_on", "energy_from_gate", "tail")
_FEWEST_SAMPLES = 20
_NEAR_EDGE = 0.02  # of a channel's range
_PINNED = 0.1  # of the flagged samples


def _from_run(run: Run) -> list[Curve]:
    return measured(run, {"switching": ""})


def _analyse(curves: list[Curve], options: Options) -> Outcome:
    outcome = Outcome()
    for curve in curves:
        curve = curve.within(options)
        if len(curve) < _FEWEST_SAMPLES:
            raise Unusable(f"an edge needs {_FEWEST_SAMPLES} samples, and there are {len(curve)}")
        thresholds = _thresholds(Thresholds(**curve.step.get("thresholds", {})), options.method)
        if not curve.step:
            part = "diode" if options.method == "recovery" else "switch"
            if part == "switch" and -curve["voltage"].min() > 2 * abs(curve["voltage"].max()):
                outcome.notes.append("it blocks a negative voltage, so all signals are turned over")
                curve = curve.changed(**{k: -v for k, v in curve.columns.items() if k != "time"})
            results = _foreign(curve, part, thresholds, outcome.notes)
            outcome.results += curve.stamped(results, part=part)
        for part in curve.step.get("marks", ()):
            outcome.results += curve.stamped(_of_run(curve, part, thresholds), part=part)
    return outcome


def _thresholds(usual: Thresholds, method: str | None) -> Thresholds:
    if method in (None, "recovery"):
        return usual
    if method == "igbt":
        return replace(usual, **{name: getattr(IGBT, name) for name in _OF_AN_IGBT})
    start, end = (int(own) / 100 for own in str(method).split("/"))
    return replace(usual, energy_start=start, energy_end=end)


def _of_run(curve: Curve, part: str, thresholds: Thresholds) -> list[Result]:
    signals = {name: curve[name] for name in _SIGNALS if name in curve.columns}
    clipped = frozenset(name for name in signals if _is_clipped(curve, name))
    shot = Shot(curve["time"], clipped=clipped, others={}, **signals)
    results = _ANALYSES[part](shot, thresholds).results
    caveat = "" if f"v_{part}" in curve.step["deskew"]["skews"] else f"{NOTE}NOT deskewed"
    return [
        replace(own, method=own.method + caveat) if own.name in ("e_on", "e_off") else own
        for own in results
    ]


def _is_clipped(curve: Curve, signal: str) -> bool:
    """A flag does not say which signal it is for, but that one is at the end of its range."""
    low, high = curve.step["ranges"][signal]
    margin, flagged = _NEAR_EDGE * (high - low), curve[signal][curve.flags != 0]
    return bool(np.any((flagged < low + margin) | (flagged > high - margin)))


def _uniform(curve: Curve, notes: list[str]) -> Curve:
    """A circuit simulator's steps are uneven."""
    curve = curve.rising("time")
    time = curve["time"]
    if time[0] == time[-1]:
        raise Unusable("its time does not advance; check --column time")
    even = np.linspace(time[0], time[-1], len(time))
    if np.abs(time - even).max() <= even[1] - even[0]:
        return curve
    notes.append("the samples are unevenly spaced, and are interpolated")
    steps = np.diff(np.unique(time))
    count = np.clip(np.ptp(time) / np.quantile(steps, 0.1), len(time), 20 * len(time))
    even = np.linspace(time[0], time[-1], int(count))
    columns = {role: np.interp(even, time, values) for role, values in curve.columns.items()}
    return replace(curve, columns=columns, flags=np.zeros(len(even), np.uint8))


def _foreign(curve: Curve, part: str, thresholds: Thresholds, notes: list[str]) -> list[Result]:
    names = {"voltage": f"v_{part}", "current": f"i_{part}", "gate": "v_gate"}
    names = {role: name for role, name in names.items() if role in curve.columns}
    clipped = frozenset(names[role] for role in _flagged_signals(curve, names))
    curve = _uniform(curve, notes)
    signals = {name: curve[role] for role, name in names.items()}
    results = _ANALYSES[part](
        Shot(curve["time"], clipped=clipped, others={}, **signals), thresholds
    ).results
    if part == "diode" or thresholds.energy_from_gate or clipped - {"v_gate"}:
        return results
    single = edge_results(curve["time"], curve["voltage"], curve["current"], thresholds)
    by_name = {own.name: own for own in single}
    return [by_name.get(own.name, own) for own in results]


def _flagged_signals(curve: Curve, roles: Collection[str]) -> Collection[str]:
    """Those that stay at their highest or lowest value under the flags, or else all."""
    if not curve.flags.any():
        return ()

    def is_pinned(values: Array) -> bool:
        at_an_end = np.isin(values[curve.flags != 0], (values.min(), values.max()))
        return bool(at_an_end.mean() > _PINNED)

    return [role for role in roles if is_pinned(curve[role])] or roles


def _roles(voltage: str, current: str, other_part: str) -> tuple[Role, ...]:
    return (
        Role("time", "s", "time|t"),
        Role("voltage", "V", voltage, never=other_part),
        Role("current", "A", current, never=other_part),
        Role("gate", "V", GATE_VOLTAGE, required=False),
    )


SWITCHING = Kind(
    _roles(DRAIN_VOLTAGE, DRAIN_CURRENT, ".*diode.*"),
    {r"[1-9]\d?/[1-9]\d?": "percentages as in 10/2", "igbt": "igbt", "recovery": "recovery"},
    _from_run,
    _analyse,
    {"recovery": _roles("[uv](diode|ak|ka)|diodevoltage", "i(diode|f)|diodecurrent", ".*switch.*")},
)
