"""The kind ``switching``."""

from dataclasses import replace

import numpy as np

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
            results = _foreign(_uniform(curve, outcome.notes), part, thresholds)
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


def _foreign(curve: Curve, part: str, thresholds: Thresholds) -> list[Result]:
    time, voltage, current = curve["time"], curve["voltage"], curve["current"]
    if part == "diode":
        return diode_results(Shot(time, v_diode=voltage, i_diode=current), thresholds).results
    results = switch_results(Shot(time, voltage, current, curve.columns.get("gate")), thresholds)
    single = [] if thresholds.energy_from_gate else edge_results(time, voltage, current, thresholds)
    by_name = {own.name: own for own in single}
    return [by_name.get(own.name, own) for own in results.results]


SWITCHING = Kind(
    (
        Role("time", "s", "time|t"),
        Role("voltage", "V", DRAIN_VOLTAGE),
        Role("current", "A", DRAIN_CURRENT),
        Role("gate", "V", GATE_VOLTAGE, required=False),
    ),
    {r"[1-9]\d?/[1-9]\d?": "percentages as in 10/2", "igbt": "igbt", "recovery": "recovery"},
    _from_run,
    _analyse,
)
