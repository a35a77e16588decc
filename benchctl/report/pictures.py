"""Each panel as a picture of its own, which a page can reflow. Long records make it no larger."""

from base64 import b64encode
from collections.abc import Iterable, Iterator, Sequence
from io import BytesIO
from typing import NamedTuple

from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from PIL import Image

from benchctl.report.figures import STYLE, WARNING, add_panel, as_png
from benchctl.report.looks import label_of
from benchctl.report.panels import Chart
from benchctl.report.plots import CELL_HEIGHT, CELL_WIDTH, PANEL, draw_chart
from benchctl.report.shots import ShotPanel, draw_shot
from benchctl.report.tables import describe


class Picture(NamedTuple):
    description: str
    address: str


@rc_context(STYLE)
def pictures(
    charts: Iterable[Chart], simulated: bool, shots: Sequence[ShotPanel] = ()
) -> list[Picture]:
    """The mark of simulated data is in each, since pictures get copied out of a page."""
    figures: list[Figure] = []
    grid = _one_to_a_figure(figures, simulated)
    descriptions = []
    for shot in shots:
        draw_shot(shot, next(grid))
        descriptions.append(f"{shot.title}, {describe(dict(shot.conditions))}")
    for chart in charts:
        draw_chart(chart, grid, key_on_each=True)
        subject = f"{label_of(chart.y.name)} against {label_of(chart.x.name).lower()}"
        descriptions += [
            ", ".join(filter(None, (subject, describe(dict(at))))) for at in chart.panels
        ]
    return list(map(Picture, descriptions, map(_address, figures)))


def _one_to_a_figure(figures: list[Figure], simulated: bool) -> Iterator[Axes]:
    while True:
        figures.append(figure := Figure(figsize=(CELL_WIDTH, CELL_HEIGHT)))
        if simulated:
            figure.text(0.99, 0.02, "SIMULATED", **WARNING).set_fontsize(6)
        yield add_panel(figure, PANEL)


def _address(figure: Figure) -> str:
    """A palette makes it a quarter of the size."""
    full, small = Image.open(BytesIO(as_png(figure, compression=0))), BytesIO()
    reduced = full.convert("RGB").quantize(method=Image.Quantize.FASTOCTREE)
    # Quantising tints the paper, which would show against the page.
    reduced.putpalette([255 if level > 250 else level for level in reduced.getpalette() or ()])
    reduced.save(small, "png")
    return f"data:image/png;base64,{b64encode(small.getvalue()).decode()}"
