"""Each fitted curve with the model through it, and the deviations below."""

import math
from typing import Any

import numpy as np
from matplotlib import colormaps, rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from benchctl.fit.fitting import POOR, Comparison, Fit
from benchctl.fit.wording import label
from benchctl.report import labels
from benchctl.report.figures import HEADER, STYLE, add_panel, as_png, write_heading
from benchctl.report.panels import Variable
from benchctl.vocabulary import unit_of

# Inches.
_CELL_WIDTH, _CELL_HEIGHT = 4.0, 3.9
_CURVES, _DEVIATIONS = (0.8, 1.45, 3.0, 2.1), (0.8, 0.55, 3.0, 0.8)
_MOST_PANELS = 36
_STYLE: dict[Any, Any] = {**STYLE, "xtick.minor.visible": False, "ytick.minor.visible": False}


@rc_context(_STYLE)
def residual_plot(fit: Fit) -> bytes:
    """A PNG."""
    return as_png(draw(fit), dpi=130)


@rc_context(_STYLE)
def draw(fit: Fit) -> Figure:
    """Of very many curves it shows those that are fitted worst."""
    limit = sorted(own.rms for own in fit.comparisons)[-_MOST_PANELS:][0]
    shown = [own for own in fit.comparisons if own.rms >= limit]
    columns = math.ceil(math.sqrt(len(shown))) if len(shown) > 3 else len(shown)
    width = max(columns, 2) * _CELL_WIDTH
    height = math.ceil(len(shown) / columns) * _CELL_HEIGHT + HEADER
    figure = Figure(figsize=(width, height))
    heading = labels.plain(fit.model.description, int(width * 9))
    marks = ", ".join(["POOR FIT"] * bool(fit.poor) + ["SIMULATED"] * fit.simulated)
    write_heading(figure, heading, "Points are measured, and lines are the model.", marks)
    for index, comparison in enumerate(shown):
        row, column = divmod(index, columns)
        left, bottom = column * _CELL_WIDTH, height - HEADER - (row + 1) * _CELL_HEIGHT
        above, below = (add_panel(figure, own, left, bottom) for own in (_CURVES, _DEVIATIONS))
        _draw_panel(comparison, above, below)
    return figure


def _draw_panel(comparison: Comparison, above: Axes, below: Axes) -> None:
    curve = comparison.curve
    x_scale, y_scale = (
        _scale(name, 1.0 if axis in curve.log_axes else float(abs(values).max()))
        for axis, name, values in zip("xy", curve.axes, (curve.x, curve.y), strict=True)
    )
    series = np.unique(np.broadcast_to(curve.series, curve.x.shape), return_inverse=True)[1]
    order = np.lexsort((curve.x, series))
    x, series = x_scale(curve.x[order]), series[order]
    colours = colormaps["plasma"](0.85 * series / max(series.max(), 1))
    size = 14 if len(x) < 60 else 6
    above.scatter(x, y_scale(curve.y[order]), size, colours, alpha=0.6, linewidths=0)
    breaks = np.flatnonzero(np.diff(series)) + 1
    line = (np.insert(own, breaks, np.nan) for own in (x, y_scale(comparison.modelled[order])))
    above.plot(*line, color="0.15", lw=0.7)
    below.scatter(x, 100 * comparison.deviations[order], size, colours, linewidths=0)
    below.axhline(0, color="0.15", lw=0.7)
    title = label(comparison).capitalize().replace("degc", "°C")
    colour = "black" if comparison.rms <= POOR else "firebrick"
    above.set_title(f"{title}: {comparison.rms:.2%} rms", color=colour)
    above.set_ylabel(y_scale.label)
    above.tick_params(labelbottom=False)
    above.sharex(below)
    below.set(xlabel=x_scale.label, ylabel="Model's\nexcess (%)")
    for axis in curve.log_axes:
        above.set(**{f"{axis}scale": "log"})
    above.minorticks_off()


def _scale(name: str, typical: float) -> labels.Scale:
    if name == "warming":  # a difference, which must not be read as degC
        return labels.Scale("Warming of the junction (K)")
    return labels.scale(Variable(name, unit_of(name)), typical)
