"""A PNG of a run's curves and trends."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import colormaps, rc_context
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize, SymLogNorm
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, NullFormatter, NullLocator
from numpy.typing import NDArray

from benchctl.report import labels
from benchctl.report.figures import HEADER, STYLE, add_panel, as_png, write_heading
from benchctl.report.looks import ANY_DRIFT
from benchctl.report.panels import Chart, Curve, Variable, charts
from benchctl.report.shots import draw_shot, shot_panels
from benchctl.store.naming import numbered
from benchctl.store.reader import Run
from benchctl.vocabulary import unit_of

# Inches.
CELL_WIDTH, CELL_HEIGHT = 4.5, 3.3
PANEL = (0.8, 0.55, 3.0, 2.25)
_MOST_LEGEND_ENTRIES = 7
_MOST_MARKERS = 40
_MOST_PLAIN_DECADES = 3.5
_NO_DRIFT = 0.01
_LOADS = ("i_load", "v_bus", "delay")
_FROM_ZERO = ("energy", "time", "i_rrm", "q_rr")
_SHADES = ListedColormap(colormaps["plasma"](np.linspace(0, 0.85, 256)))
_PLAIN = "#1f4e9c"
_FIT: dict[str, Any] = {"color": "0.15", "lw": 0.9, "zorder": 1.9}
# Pale, so that a fit shows through points that overlap.
_CROWDED: dict[str, Any] = {"alpha": 0.4, "mew": 0, "ms": 3.5, "zorder": 1.8}
_UNSTRESSED: dict[str, Any] = {"color": "0.15", "lw": 0.8, "ls": (0, (3, 3)), "zorder": 2.1}
# Wide and pale, so that it shows from under a curve that agrees with it.
_REFERENCE: dict[str, Any] = {"lw": 4.5, "alpha": 0.28, "solid_capstyle": "round", "zorder": 1.7}
_FLAGGED: dict[str, Any] = {"color": "red", "ls": "", "marker": "x", "ms": 4, "zorder": 3}
_Colours = dict[float | str | None, Any]


@rc_context(STYLE)
def save_plot(run: Run) -> Path | None:
    """Writes a new PNG beside the run file. ``None`` if there is nothing to show."""
    if (figure := draw(run)) is None:
        return None
    image = as_png(figure)
    names = numbered(run.path.with_suffix(".png"))
    while True:
        try:
            with (path := next(names)).open("xb") as file:
                file.write(image)
            return path
        except FileExistsError:
            continue


@rc_context(STYLE)
def draw(run: Run) -> Figure | None:
    shots, shown = shot_panels(run), charts(run)
    if not (count := len(shots) + sum(len(chart.panels) for chart in shown)):
        return None
    columns = count if count <= 3 else min(4, math.ceil(math.sqrt(count)))
    size = (max(columns, 1.5) * CELL_WIDTH, math.ceil(count / columns) * CELL_HEIGHT + HEADER)
    figure = Figure(figsize=size)
    heading = labels.plain(f"{run.device_id}: {run.title}", int(size[0] * 8))
    remark = f"{run.started:%Y-%m-%d %H:%M} UTC, {run.status}"
    write_heading(figure, heading, remark, "SIMULATED" * run.simulated)
    grid = _grid(figure, columns)
    for panel in shots:
        draw_shot(panel, next(grid))
    for chart in shown:
        draw_chart(chart, grid)
    if columns > 3:  # on an overview this large, minor ticks are unseen and half of the cost
        for axis in (own for axes in figure.axes for own in (axes.xaxis, axes.yaxis)):
            if axis.get_scale() == "linear":
                axis.set_minor_locator(NullLocator())
    return figure


def _grid(figure: Figure, columns: int) -> Iterator[Axes]:
    width, height = figure.get_size_inches()
    for row in range(1, round((height - HEADER) / CELL_HEIGHT) + 1):
        for column in range(columns):
            x = (width - columns * CELL_WIDTH) / 2 + column * CELL_WIDTH
            yield add_panel(figure, PANEL, x, height - HEADER - row * CELL_HEIGHT)


def draw_chart(chart: Chart, grid: Iterator[Axes], key_on_each: bool = False) -> None:
    x = np.concatenate([curve.x for curve in chart.curves])
    y = np.concatenate([curve.y for curve in chart.curves])
    is_spectrum = chart.x.unit == "Hz" and x.max() > 10 * x.min()
    log_x = (chart.log_x or is_spectrum) and bool(np.all(x > 0))
    log_y = chart.log and bool(np.any(np.abs(y) > 0))
    x_scale = labels.scale(chart.x, _typical(x, log_x))
    y_scale = labels.scale(chart.y, _typical(y, log_y), magnitude=log_y and bool(np.any(y < 0)))
    colours = _colours(chart)
    panels = [next(grid) for _ in chart.panels]
    for axes, (conditions, curves) in zip(panels, chart.panels.items(), strict=True):
        if log_x:
            axes.set_xscale("log")
        else:  # steps of 2.5 give labels so long that they touch
            axes.locator_params("x", steps=[1, 2, 5, 10])
        if log_y:
            _make_logarithmic(axes, y_scale(y))
        if axes is not panels[0]:
            axes.sharex(panels[0])
            axes.sharey(panels[0])
        for curve in curves:
            colour = colours.get(curve.conditions.get(chart.coloured_by), _PLAIN)
            heights = y_scale(np.abs(curve.y) if log_y else curve.y)
            _draw_curve(axes, curve, x_scale(curve.x), heights, y_scale.factor, colour)
        errors = curves[0].stderr
        if errors is not None and np.ptp(y) < min(8 * errors.max(), 0.1 * abs(y.mean())):
            # A result that holds still should look so, rather than fill the panel with its noise.
            axes.set_ylim(*sorted(y_scale(y).mean() * np.array([0.9, 1.1])))
        if chart.y.name == ANY_DRIFT and np.abs(y).max() < _NO_DRIFT:
            axes.set_ylim(*y_scale(np.array([-_NO_DRIFT, _NO_DRIFT])))
        if chart.y.name in _FROM_ZERO and chart.x.name in _LOADS and not log_y:
            axes.set_ylim(0, 1.1 * y_scale(y).max())
        if chart.x.name == "chip":
            axes.xaxis.set(ticks=np.unique(x), minor_locator=NullLocator())
        axes.set(title=labels.title(chart.title, conditions))
        axes.set(xlabel=x_scale.label, ylabel=y_scale.label)
    for axes in panels if key_on_each else panels[-1:]:
        _draw_key(chart, axes, colours)


def _magnitudes(values: NDArray[np.float64]) -> NDArray[np.float64]:
    return np.asarray(np.abs(values[np.isfinite(values) & (values != 0)]))


def _is_narrow(magnitudes: NDArray[np.float64]) -> bool:
    return bool(np.ptp(np.log10(magnitudes)) <= _MOST_PLAIN_DECADES)


def _typical(values: NDArray[np.float64], log: bool) -> float:
    """What chooses an axis's prefix. One of many decades has none."""
    magnitudes = _magnitudes(values)
    if not log:
        return float(magnitudes.max(initial=0))
    return float(magnitudes.min()) if _is_narrow(magnitudes) else 0.0


def _make_logarithmic(axes: Axes, values: NDArray[np.float64]) -> None:
    axes.set_yscale("log", nonpositive="mask")
    magnitudes = _magnitudes(values)
    if _is_narrow(magnitudes):
        decades = np.floor(np.log10(magnitudes.min() / 1.1)), np.ceil(np.log10(magnitudes.max()))
        limits = 10 ** decades[0], max(10 ** decades[1], 1.2 * magnitudes.max())
        axes.set_ylim(*limits)
        axes.yaxis.set_major_formatter("{x:g}")
        axes.yaxis.set_minor_formatter(NullFormatter())
    elif np.ptp(np.log10(magnitudes)) > 8:
        axes.yaxis.set_minor_locator(LogLocator(numticks=40))
        axes.yaxis.set_minor_formatter(NullFormatter())


def _draw_curve(
    axes: Axes,
    curve: Curve,
    x: NDArray[np.float64],
    y: NDArray[np.float64],
    y_factor: float,
    colour: Any,
) -> None:
    if curve.style == "fit":
        axes.plot(x, y, **_FIT)
        return
    if curve.style == "reference":
        axes.plot(x, y, color=colour, **_REFERENCE)
        return
    if curve.style == "unstressed":
        axes.plot(x, y, **_UNSTRESSED)
        axes.plot(x[curve.flagged], y[curve.flagged], **_FLAGGED)
        return
    marker = "o" if curve.style == "points" or len(x) <= _MOST_MARKERS else ""
    look = {"color": colour, "marker": marker, "ls": "" if curve.style == "points" else "-"}
    if curve.style == "points" and len(x) > _MOST_MARKERS:
        look |= _CROWDED
    if curve.stderr is None:
        axes.plot(x, y, **look)
    else:
        axes.errorbar(x, y, curve.stderr / y_factor, elinewidth=0.7, **look)
    if curve.flagged.any():
        axes.plot(x[curve.flagged], y[curve.flagged], **_FLAGGED)


def _colours(chart: Chart) -> _Colours:
    found = (curve.conditions.get(chart.coloured_by) for curve in chart.curves)
    shades = list(dict.fromkeys(shade for shade in found if shade is not None))
    if chart.palette:
        return {shade: chart.palette[shade] for shade in shades}
    levels = [shade for shade in shades if not isinstance(shade, str)]
    if len(levels) < len(shades) or len(shades) <= _MOST_LEGEND_ENTRIES:
        # Evenly spread, so that close levels are told apart in the legend.
        order = shades if len(levels) < len(shades) else sorted(levels)
        return dict(zip(order, _SHADES(np.linspace(0, 1, len(order))), strict=True))
    _, norm, shown = _colour_scale(chart, np.array(levels))
    return dict(zip(levels, _SHADES(norm(shown)), strict=True))


def _colour_scale(
    chart: Chart, levels: NDArray[np.float64]
) -> tuple[str, Normalize, NDArray[np.float64]]:
    """Its label, its norm and the levels in its unit. It is logarithmic if they crowd at zero."""
    name = chart.coloured_by
    scale = labels.scale(Variable(name, unit_of(name)), _typical(levels, log=False))
    shown = scale(levels)
    low, high = shown.min(), shown.max()
    if low >= 0 and np.median(shown) < high / 5:
        return scale.label, SymLogNorm(shown[shown > 0].min(), 0.3, low, high), shown
    return scale.label, Normalize(low, high), shown


def _draw_key(chart: Chart, axes: Axes, colours: _Colours) -> None:
    levels = np.array([shade for shade in colours if isinstance(shade, int | float)])
    entries: dict[str, Line2D] = {}
    if len(levels) == len(colours) > _MOST_LEGEND_ENTRIES:
        label, norm, _ = _colour_scale(chart, levels)
        place = axes.inset_axes((1.02, 0, 0.03, 1))
        bar = place.figure.colorbar(ScalarMappable(norm, _SHADES), cax=place, format="{x:g}")
        bar.set_label(label, size=8, labelpad=2)
        bar.minorticks_off()
        bar.ax.tick_params(labelsize=7, pad=1, direction="out")
    else:
        for shade, colour in colours.items():
            if shade is not None:
                words = labels.condition(chart.coloured_by, shade), chart.quoted.get(shade)
                entries[": ".join(filter(None, words))] = Line2D([], [], color=colour)
    if any(curve.style == "unstressed" for curve in chart.curves):
        entries["before the stress"] = Line2D([], [], **_UNSTRESSED)
    if any(curve.style == "fit" for curve in chart.curves):
        if not colours:
            entries["extracted"] = Line2D([], [], color=_PLAIN, marker="o", ls="")
        entries["fitted law"] = Line2D([], [], **_FIT)
    if any(curve.style == "reference" for curve in chart.curves):
        colour = "0.2" if colours else _PLAIN
        entries[labels.plain(chart.reference, 32)] = Line2D([], [], color=colour, **_REFERENCE)
    if any(curve.flagged.any() for curve in chart.curves):
        entries["flagged"] = Line2D([], [], **_FLAGGED)
    if entries:
        _draw_legend(axes, entries)


def _draw_legend(axes: Axes, entries: dict[str, Line2D]) -> None:
    """A symbol that every entry repeats becomes the title, so that less of the curves is hidden."""
    symbols, signs, levels = zip(*(words.partition(" = ") for words in entries), strict=True)
    if len(entries) > 1 and len(set(symbols)) == 1 and all(signs):
        axes.legend(entries.values(), levels, title=symbols[0], title_fontsize=8, handlelength=1)
    else:
        axes.legend(entries.values(), entries)
