"""A PNG of a run's curves and trends."""

import math
import warnings
from collections.abc import Iterator
from io import BytesIO
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import NullLocator
from numpy.typing import NDArray

from benchctl.report.panels import Chart, Curve, Variable, charts
from benchctl.report.summary import format_condition
from benchctl.store.naming import numbered
from benchctl.store.reader import Run
from benchctl.units import ZERO_CELSIUS, si_prefix
from benchctl.vocabulary import TERMS

# Inches. A fixed grid draws several times faster than matplotlib's layout engines.
_CELL_WIDTH, _CELL_HEIGHT, _HEADER = 4.4, 3.2, 0.7
_PANEL = (0.8, 0.55, 3.0, 2.25)
_MOST_LEGEND_ENTRIES = 7
_SHADES = ListedColormap(colormaps["plasma"](np.linspace(0, 0.85, 256)))
_PLAIN = "#1f4e9c"
_LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}


class _Scale(NamedTuple):
    """From SI to the unit in which an axis is read."""

    label: str
    factor: float = 1.0
    zero: float = 0.0

    def __call__(self, values: NDArray[np.float64]) -> NDArray[np.float64]:
        return (values - self.zero) / self.factor


def save_plot(run: Run) -> Path | None:
    """Writes a new PNG beside the run file. ``None`` if there is nothing to show."""
    if (figure := draw(run)) is None:
        return None
    image = BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(image, format="png", dpi=100)
    names = numbered(run.path.with_suffix(".png"))
    while True:
        try:
            with (path := next(names)).open("xb") as file:
                file.write(image.getvalue())
            return path
        except FileExistsError:
            continue


def draw(run: Run) -> Figure | None:
    shown = charts(run)
    if not (count := sum(len(chart.panels) for chart in shown)):
        return None
    columns = count if count <= 3 else min(4, math.ceil(math.sqrt(count)))
    size = (max(columns, 1.5) * _CELL_WIDTH, math.ceil(count / columns) * _CELL_HEIGHT + _HEADER)
    figure = Figure(figsize=size)
    _write_heading(figure, run)
    grid = _grid(figure, columns)
    for chart in shown:
        _draw_chart(chart, grid)
    return figure


def _write_heading(figure: Figure, run: Run) -> None:
    width, height = figure.get_size_inches()
    heading = _tidy(f"{run.device_id}: {run.title}", int(width * 8))
    figure.text(0.2 / width, 1 - 0.32 / height, heading, size=13, weight="bold", **_LITERAL)
    remark = f"{run.started:%Y-%m-%d %H:%M} UTC, {run.status}"
    figure.text(0.2 / width, 1 - 0.56 / height, remark, size=9, color="0.35")
    if run.simulated:
        place = (1 - 0.2 / width, 1 - 0.56 / height)
        figure.text(*place, "SIMULATED", ha="right", size=12, weight="bold", color="firebrick")


def _grid(figure: Figure, columns: int) -> Iterator[Axes]:
    width, height = figure.get_size_inches()
    left, bottom, panel_width, panel_height = _PANEL
    for row in range(1, round((height - _HEADER) / _CELL_HEIGHT) + 1):
        for column in range(columns):
            x = (width - columns * _CELL_WIDTH) / 2 + column * _CELL_WIDTH + left
            y = height - _HEADER - row * _CELL_HEIGHT + bottom
            yield figure.add_axes(
                (x / width, y / height, panel_width / width, panel_height / height)
            )


def _draw_chart(chart: Chart, grid: Iterator[Axes]) -> None:
    x_scale = _scale(chart.x, np.concatenate([curve.x for curve in chart.curves]))
    values = np.concatenate([curve.y for curve in chart.curves])
    log = chart.log and bool(np.any(np.abs(values) > 0))
    y_scale = _scale(chart.y, None if log else values)
    y_label = y_scale.label
    if log and np.any(values < 0):
        y_label = y_label.replace(chart.y.label, f"|{chart.y.label}|")
    colours = _colours(chart)
    panels = [next(grid) for _ in chart.panels]
    for axes, (title, curves) in zip(panels, chart.panels.items(), strict=True):
        if log:
            axes.set_yscale("log", nonpositive="mask")
            axes.yaxis.set_minor_locator(NullLocator())
        if axes is not panels[0]:
            axes.sharex(panels[0])
            axes.sharey(panels[0])
        for curve in curves:
            y = y_scale(np.abs(curve.y) if log else curve.y)
            _draw_curve(axes, curve, x_scale(curve.x), y, y_scale, colours.get(curve.shade, _PLAIN))
        # With y given, matplotlib skips a slow search for the title's place.
        axes.set_title(_tidy(title, 48), size=10, y=1, **_LITERAL)
        axes.set_xlabel(x_scale.label, size=9, **_LITERAL)
        axes.set_ylabel(y_label, size=9, **_LITERAL)
        axes.tick_params(labelsize=8)
        axes.grid(color="0.9")
    _draw_key(chart, panels, colours)


def _draw_curve(
    axes: Axes,
    curve: Curve,
    x: NDArray[np.float64],
    y: NDArray[np.float64],
    y_scale: _Scale,
    colour: Any,
) -> None:
    if curve.stderr is not None:
        axes.errorbar(x, y, curve.stderr / y_scale.factor, fmt="o-", ms=4, lw=1.2, color=colour)
        return
    axes.plot(x, y, lw=1.2, color=colour, marker="." if len(x) < 10 else "")
    if curve.flagged.any():
        axes.plot(x[curve.flagged], y[curve.flagged], "x", ms=4, color="red", zorder=3)


def _colours(chart: Chart) -> dict[float | str | None, Any]:
    shades = list(dict.fromkeys(curve.shade for curve in chart.curves if curve.shade is not None))
    levels = [shade for shade in shades if not isinstance(shade, str)]
    if len(levels) < len(shades) or len(shades) <= _MOST_LEGEND_ENTRIES:
        # Evenly spread, so that close levels are told apart in the legend.
        order = shades if len(levels) < len(shades) else sorted(levels)
        return dict(zip(order, _SHADES(np.linspace(0, 1, len(order))), strict=True))
    return dict(zip(levels, _SHADES(Normalize()(levels)), strict=True))


def _draw_key(chart: Chart, panels: list[Axes], colours: dict[float | str | None, Any]) -> None:
    name = chart.coloured_by or ""
    levels = np.array([shade for shade in colours if isinstance(shade, int | float)])
    entries: dict[str, Line2D] = {}
    if len(levels) == len(colours) > _MOST_LEGEND_ENTRIES:
        scale = _scale(Variable(name, TERMS[name].unit if name in TERMS else ""), levels)
        shading = ScalarMappable(Normalize(scale(levels).min(), scale(levels).max()), _SHADES)
        bar = panels[-1].figure.colorbar(shading, cax=panels[-1].inset_axes((1.02, 0, 0.03, 1)))
        bar.set_label(scale.label, size=8, labelpad=2, **_LITERAL)
        bar.ax.tick_params(labelsize=7, pad=1)
    else:
        for shade, colour in colours.items():
            if shade is not None:
                prefix = "" if name == "temperature" else f"{name} "
                label = _tidy(prefix + format_condition(name, shade), 24)
                entries[label] = Line2D([], [], color=colour)
    if any(curve.flagged.any() for curve in chart.curves):
        entries["flagged"] = Line2D([], [], ls="", marker="x", ms=4, color="red")
    if entries:
        legend = panels[-1].legend(entries.values(), entries, fontsize=7, labelspacing=0.25)
        for text in legend.get_texts():
            text.set(**_LITERAL)


def _scale(variable: Variable, values: NDArray[np.float64] | None) -> _Scale:
    """The unit that suits ``values``. Without them, as on a log axis, it has no prefix."""
    if variable.unit == "K":
        return _Scale(f"{variable.label} (°C)", zero=ZERO_CELSIUS)
    largest = 0.0 if values is None else float(np.abs(values[np.isfinite(values)]).max(initial=0))
    prefix, factor = si_prefix(largest, variable.unit)
    unit = prefix.replace("u", "µ") + variable.unit.replace("ohm", "Ω")
    if unit == "s" and largest > 600:
        unit, factor = ("h", 3600) if largest > 3 * 3600 else ("min", 60)
    return _Scale(f"{variable.label} ({unit})" if unit else variable.label, factor)


def _tidy(text: str, width: int) -> str:
    text = "".join(character if character.isprintable() else " " for character in text)
    text = text.replace(" degC", " °C")
    return text if len(text) <= width else text[: width - 3] + "..."
