"""Several runs on the same axes."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchctl.report.looks import Look
from benchctl.report.panels import (
    SOURCE,
    Chart,
    Curve,
    Families,
    Variable,
    arranged,
    colouring,
    families_of,
    outline,
    spread,
)
from benchctl.report.shots import shot_panels
from benchctl.store.reader import open_run
from benchctl.vocabulary import unit_of

_COLOURS = ("#1f4e9c", "#d9730d", "#2a7d46", "#b0308c", "#1899b0", "#6b4a2b", "#8a8f00")
_OTHERS, _GREY = "others", "#b4b9c2"
_MOST_PANELS = 4
_MOST_CURVES_OF_ONE = 4


def comparable(path: Path) -> Families:
    """A run's curves, with those of its shot counted from each edge so that they line up."""
    run = open_run(path)
    families: Families = {}
    panels = shot_panels(run)
    for panel in panels[1:] or panels:
        time = panel.signals["time"] - panel.marks.get("time", 0.0)
        for name in (f"v_{panel.part}", f"i_{panel.part}"):
            if name in panel.signals:
                kept = outline(panel.signals[name], unflagged := np.zeros(len(time), np.uint8))
                x, y = time[kept], panel.signals[name][kept]
                key = Look(panel.title), Variable("time", "s"), Variable(name, unit_of(name))
                families[key] = [Curve(x, y, unflagged[kept] != 0, dict(panel.conditions))]
    return families | families_of(run)


def with_reference(own: Families, other: Families, name: str) -> list[Chart]:
    families = {key: list(curves) for key, curves in own.items()}
    for key, curves in other.items():
        measured = [replace(each, style="reference") for each in curves if each.style != "fit"]
        families.setdefault(key, []).extend(measured)
    return [replace(chart, reference=name) for chart in arranged(families)]


def palette(sources: Sequence[str], outliers: Sequence[str] = ()) -> dict[str, str]:
    """Where there are too few colours, they go to the outliers alone, or else to the first."""
    chosen = outliers if outliers and len(set(sources)) > len(_COLOURS) else [*outliers, *sources]
    return dict(zip(dict.fromkeys(chosen), _COLOURS, strict=False))


def by_source(runs: Sequence[tuple[str, Families]], colours: Mapping[str, str]) -> Iterator[Chart]:
    """What coloured a run's own curves now parts the panels, unless it makes a large family."""
    merged: Families = defaultdict(list)
    for source, families in sorted(runs, key=lambda run: run[0] in colours):
        for (look, x, y), curves in families.items():
            if look.last:
                continue
            former = colouring(curves, look)
            levels = {each.conditions.get(former) for each in curves}
            dropped = former if len(levels) > _MOST_CURVES_OF_ONE else None
            own = look._replace(coloured_by=SOURCE, names_kinds=False)
            for curve in (each for each in curves if each.style != "fit"):
                at = {name: value for name, value in curve.conditions.items() if name != dropped}
                at[SOURCE] = source if source in colours else _OTHERS
                merged[own, x, y].append(replace(curve, conditions=at))
    shades: dict[float | str, str] = {_OTHERS: _GREY}
    shades.update(colours.items())
    charts = arranged(merged)
    # A panel that one source has to itself compares nothing.
    shared = any(_sources(curves) > 1 for chart in charts for curves in chart.panels.values())
    for chart in charts:
        panels = [own for own in chart.panels.items() if _sources(own[1]) > 1 or not shared]
        if panels:
            yield replace(chart, panels=dict(spread(panels, _MOST_PANELS)), palette=shades)


def _sources(curves: Sequence[Curve]) -> int:
    sources = [curve.conditions[SOURCE] for curve in curves]
    return len(set(sources)) + (sources.count(_OTHERS) > 1)
