"""The plasma in a bipolar chip's base through a switching event, which only a model can show."""

import os
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import colormaps, rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from benchctl.documents.nodes import mistake
from benchctl.errors import InputError, Place
from benchctl.models.catalogue import find_model, with_parameters
from benchctl.models.model import DeviceModel
from benchctl.models.plasma_event import Event, plasma_event
from benchctl.recipe.overrides import parameter_changes
from benchctl.report import labels
from benchctl.report.figures import STYLE, WARNING, as_png
from benchctl.store.naming import numbered, portable
from benchctl.store.output import refuse_existing, write_whole
from benchctl.units import ZERO_CELSIUS, format_quantity, to_si

_SIZE = (10, 5.6)
_MICRO, _PER_CM3 = 1e6, 1e-6


@rc_context(STYLE)
def plot_plasma(
    name: str,
    changes: list[str],
    voltage: str | None,
    current: str | None,
    temperature: str,
    out: Path | None,
    force: bool,
) -> Path:
    """From the command line's words to a PNG, whose path it gives."""
    model = find_model(name, Place("MODEL"), Path())
    asked = parameter_changes(changes, "--set", "lifetime=3 us")
    model = with_parameters(model, asked, asked.place)
    path = _destination(out, f"{portable(Path(name).stem)}_plasma.png", force)
    event = plasma_event(
        model,
        None if voltage is None else _read("--voltage", voltage, "V"),
        None if current is None else _read("--current", current, "A"),
        _read("--temperature", temperature, "K"),
    )
    write_whole(path, as_png(draw(model, event, changes)))
    return path


def _read(option: str, text: str, unit: str) -> float:
    try:
        return to_si(text, unit, bare=unit != "K")
    except ValueError as error:
        raise mistake(Place(option), str(error)) from None


def _destination(out: Path | None, default: str, force: bool) -> Path:
    if out is None:
        return next(own for own in numbered(Path(default)) if force or not os.path.lexists(own))
    if out.suffix.lower() != ".png":
        raise InputError(f"--out {out}: name a PNG file, such as {default}")
    refuse_existing([out], force)
    return out


@rc_context(STYLE)
def draw(model: DeviceModel, event: Event, changes: list[str]) -> Figure:
    """``changes`` say how the model differs from its description."""
    figure, is_diode = Figure(figsize=_SIZE), model.kind == "diode"
    figure.text(0.02, 0.95, labels.plain(model.description, 80), size=13, weight="bold")
    figure.text(0.98, 0.95, "SIMULATED", **WARNING)
    conditions = (
        f"{'Recovery' if is_diode else 'Turn-off'} from "
        f"{format_quantity(np.interp(0, event.time, event.current), 'A', 3)} against "
        f"{format_quantity(event.v_bus, 'V')} at {event.temperature - ZERO_CELSIUS:.0f} °C"
    )
    figure.text(0.02, 0.91, labels.plain(", ".join([conditions, *changes]), 140), color="0.35")

    grid = figure.add_gridspec(
        3, 2, width_ratios=(2, 3), left=0.075, right=0.98, bottom=0.09, top=0.85, hspace=0.1
    )
    colours = colormaps["plasma"](np.linspace(0, 0.85, len(event.instants)))
    traces = {
        "Reverse voltage (V)" if is_diode else "Voltage (V)": event.voltage,
        "Current (A)": event.current,
        "Stored charge (µC)": event.charge * _MICRO,
    }
    for row, (label, values) in enumerate(traces.items()):
        axes, time = figure.add_subplot(grid[row, 0]), event.time * _MICRO
        axes.plot(time, values, color="0.25")
        marked = np.interp(event.instants, event.time, values)
        axes.scatter(event.instants * _MICRO, marked, 22, colours, zorder=3)
        axes.set(ylabel=label, xlim=(time[0], time[-1]))
        axes.tick_params(labelbottom=row == len(traces) - 1)
    axes.set_xlabel("Time from the gate's edge (µs)")
    figure.align_ylabels()
    _draw_profiles(figure.add_subplot(grid[:, 1]), event, colours, is_diode)
    return figure


def _draw_profiles(axes: Axes, event: Event, colours: Any, is_diode: bool) -> None:
    depths, densities = event.depths * _MICRO, event.densities * _PER_CM3
    decade = int(np.floor(np.log10(densities.max())))
    for instant, density, colour in zip(event.instants, densities, colours, strict=True):
        axes.plot(depths, density / 10.0**decade, color=colour, label=f"{instant * _MICRO:.3g} µs")
    near, far = ("anode", "cathode") if is_diode else ("collector", "emitter")
    axes.set(
        xlabel=f"Depth in the base, from the {near} to the {far} (µm)",
        ylabel=f"Carrier density ($10^{{{decade}}}$ cm$^{{-3}}$)",
        xlim=(0, depths[-1]),
        ylim=(0, 1.15 * densities.max() / 10.0**decade),
    )
    axes.legend(loc="upper center", ncols=3)
