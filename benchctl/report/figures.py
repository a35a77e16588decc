"""What every plot shares: its style, its heading, the mark of simulated data, and the PNG."""

import warnings
from io import BytesIO
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

HEADER = 0.7  # inches, as are the places of the heading and of axes
_MARGIN, _HEADING_DEPTH, _REMARK_DEPTH = 0.2, 0.32, 0.56
WARNING: dict[str, Any] = {"ha": "right", "size": 12, "weight": "bold", "color": "firebrick"}
STYLE: dict[Any, Any] = {
    "text.usetex": False,
    "text.parse_math": True,
    "axes.titlesize": 9,
    "axes.titley": 1,  # spares matplotlib a slow search for the title's place
    "axes.labelsize": 9,
    "axes.formatter.useoffset": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "0.9",
    "grid.linewidth": 0.6,
    "legend.fontsize": 8,
    "legend.labelspacing": 0.25,
    "lines.linewidth": 1.2,
    "lines.markersize": 3,
    **{f"{axis}tick.direction": "in" for axis in "xy"},
    **{f"{axis}tick.labelsize": 8 for axis in "xy"},
    **{f"{axis}tick.minor.visible": True for axis in "xy"},
    "xtick.top": True,
    "ytick.right": True,
}


def write_heading(figure: Figure, heading: str, remark: str, warning: str) -> None:
    width, height = figure.get_size_inches()
    left, second_line = _MARGIN / width, 1 - _REMARK_DEPTH / height
    figure.text(left, 1 - _HEADING_DEPTH / height, heading, size=13, weight="bold")
    figure.text(left, second_line, remark, size=9, color="0.35")
    if warning:
        figure.text(1 - left, second_line, warning, **WARNING)


def add_panel(
    figure: Figure, place: tuple[float, float, float, float], x: float = 0.0, y: float = 0.0
) -> Axes:
    """``place`` is its left, bottom, width and height, in a cell whose corner is at x and y.

    A fixed grid draws several times faster than matplotlib's layout engines.
    """
    (left, bottom, wide, high), (width, height) = place, figure.get_size_inches()
    return figure.add_axes(((x + left) / width, (y + bottom) / height, wide / width, high / height))


def as_png(figure: Figure, compression: int = 3, dpi: int = 200) -> bytes:
    image = BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(image, format="png", dpi=dpi, pil_kwargs={"compress_level": compression})
    return image.getvalue()
