"""The panels of a switching shot: the whole record, then each edge as it was analysed."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import NDArray

from benchctl.report import labels
from benchctl.report.looks import SHOT
from benchctl.report.panels import Conditions, Variable, outline
from benchctl.store.reader import Measurement, Run
from benchctl.vocabulary import unit_of

_Signals = dict[str, NDArray[np.float64]]

_TITLES = {"turn_off": "Turn-off", "turn_on": "Turn-on", "recovery": "Reverse recovery"}
_VOLTAGE, _CURRENT, _GATE, _WINDOW = "#1f4e9c", "#c8401e", "#2a7d46", "#f2c84b"
_GATE_SHARE = 0.2  # of a panel's height


@dataclass(frozen=True)
class ShotPanel:
    """``marks`` are those of one edge, from which time is then counted; none for the overview."""

    title: str
    conditions: Conditions
    part: str
    signals: _Signals
    marks: Mapping[str, Any]


def shot_panels(run: Run) -> list[ShotPanel]:
    """Of the run's most stressed shot."""
    shots = [each for each in run.measurements if each.kind == SHOT]
    if not shots or not len(points := (shot := max(shots, key=_stress)).to_numpy()):
        return []
    signals: _Signals = {name: points[name] for name in shot.units}
    conditions = tuple(shot.conditions.items())
    whole = "diode" if "i_switch" not in signals and "v_diode" in signals else "switch"
    panels = [ShotPanel("Whole shot", conditions, whole, signals, {})]
    for part, edges in shot.settings.get("marks", {}).items():
        for edge, title in _TITLES.items():
            if marks := edges.get(edge):
                panels += _edge_panels(ShotPanel(title, conditions, part, signals, marks))
    return panels


def _edge_panels(whole: ShotPanel) -> Iterator[ShotPanel]:
    """A tail has a panel of its own, as it is small beside the load current."""
    windows = dict(whole.marks["windows"])
    tail = windows.pop("q_tail", None)
    marks = {**whole.marks, "windows": windows}
    ringing = 0.1 if tail else 1.2
    yield replace(whole, signals=_zoom(whole.signals, marks, ringing), marks=marks)
    if tail:
        shown = slice(*np.searchsorted(whole.signals["time"], tail))
        signals = {name: whole.signals[name][shown] for name in ("time", "v_switch", "i_switch")}
        marks = {"time": marks["time"], "windows": {"q_tail": tail}}
        yield replace(whole, title="Tail", signals=signals, marks=marks)


def _stress(shot: Measurement) -> tuple[float, float]:
    v_bus, i_load, temperature = (
        float(shot.conditions.get(name, 1)) for name in ("v_bus", "i_load", "temperature")
    )
    return v_bus * i_load, temperature


def _zoom(signals: _Signals, marks: Mapping[str, Any], ringing: float) -> _Signals:
    """Every crossing, and ``ringing`` times as long again."""
    times = [marks["time"] + side * 2 * marks["transit"] for side in (-1, 1)]
    times += [crossing["time"] for crossing in marks["crossings"]]
    span = max(times) - min(times)
    ends = min(times) - 0.3 * span, min(max(times) + ringing * span, marks["until"])
    shown = slice(*np.searchsorted(signals["time"], ends))
    zoomed = {name: values[shown] for name, values in signals.items()}
    if "i_load" in marks:
        climb = marks.get("i_load_slope", 0.0) * np.maximum(zoomed["time"] - marks["time"], 0)
        zoomed["i_diode"] = marks["i_load"] + climb - zoomed["i_switch"]
    return zoomed


def draw_shot(panel: ShotPanel, axes: Axes) -> None:
    origin = panel.marks.get("time", 0.0)
    time = panel.signals["time"]
    across = labels.scale(Variable("time", "s"), np.abs(time - origin).max())._replace(zero=origin)
    top = own = axes
    for name, own, colour in _lanes(panel, axes):
        values = panel.signals[name]
        kept = outline(values, np.zeros(len(values), np.uint8))
        up = labels.scale(Variable(name, unit_of(name)), np.nan_to_num(np.abs(values)).max())
        own.plot(across(time[kept]), up(values[kept]), color=colour, lw=0.9)
        label = up.label
        if name == "v_gate":
            top, label = own, label.replace(" voltage", "")
        elif name == "i_diode" and "i_load" in panel.marks:
            label += ", derived"
        own.set_ylabel(label, color=colour)
        for crossing in panel.marks.get("crossings", ()):
            if crossing["signal"] == name:
                x, y = across(crossing["time"]), up(crossing["level"])
                own.axhline(float(y), color=colour, lw=0.5, ls=":")
                own.plot(x, y, "o", color=colour, mfc="white", ms=4.5, zorder=3)
    for name, window in panel.marks.get("windows", {}).items():
        shade = axes.axvspan(*across(np.array(window)), color=_WINDOW, alpha=0.35, lw=0)
        own.legend([shade], [labels.symbol(name)], loc="center right", handlelength=1)
    axes.set(xlabel=across.label, xlim=across(time[[0, -1]]))
    top.set_title(labels.title(panel.title, panel.conditions))


def _lanes(panel: ShotPanel, axes: Axes) -> Iterator[tuple[str, Axes, str]]:
    """The voltage on the left, the current on the right, and the gate in a strip above."""
    if "v_gate" in panel.signals:
        left, bottom, width, height = axes.get_position().bounds
        axes.set_position((left, bottom, width, height * (1 - _GATE_SHARE)))
        strip = axes.inset_axes((0, 1.02, 1, _GATE_SHARE / (1 - _GATE_SHARE) - 0.02), sharex=axes)
        strip.tick_params(labelbottom=False)
        yield "v_gate", strip, _GATE
    if (voltage := f"v_{panel.part}") in panel.signals:
        yield voltage, axes, _VOLTAGE
    if (current := f"i_{panel.part}") in panel.signals:
        right = axes.twinx()
        right.grid(False)
        yield current, right, _CURRENT
