"""Rehearses what is still to be run, and refuses what could not be left alone."""

from collections.abc import Iterable, Mapping
from datetime import datetime

from benchctl.campaign.loading import Job
from benchctl.campaign.state import State
from benchctl.campaign.window import Night, Window
from benchctl.clock import StopRequest
from benchctl.documents.validation import Problems
from benchctl.engine.runner import Forecast, Frontend, rehearse
from benchctl.errors import InputError
from benchctl.layout import table
from benchctl.units import format_duration, format_quantity


def rehearse_all(
    jobs: Iterable[Job], window: Window, stop: StopRequest, frontend: Frontend
) -> dict[str, Forecast]:
    """A forecast for each likeness."""
    problems, forecasts = Problems(), {}
    alike: dict[str, list[Job]] = {}
    for job in jobs:
        alike.setdefault(job.likeness, []).append(job)
    for likeness, group in alike.items():
        job = group[0]
        try:
            forecasts[likeness] = rehearse(job.plan, 0, stop, frontend)
            objections = _objections(forecasts[likeness], window)
        except InputError as error:
            objections = [str(error)]
        devices = ", ".join(dict.fromkeys(own.device for own in group))
        for objection in objections:
            problems.add(job.place, f"{job.recipe} on {devices}: {objection}")
    problems.raise_any()
    return forecasts


def describe_forecast(
    jobs: Iterable[Job],
    forecasts: Mapping[str, Forecast],
    state: State,
    window: Window,
    now: datetime,
) -> str:
    headings = ("device", "recipe", "to run", "voltage", "current", "temperature", "ratings waived")
    rows, total, size = [], 0.0, 0
    for job in jobs:
        forecast = forecasts[job.likeness]
        left, peaks = max(forecast.duration - state.record(job).duration, 0.0), forecast.peaks
        total, size = total + left, size + forecast.file_size
        levels = (
            format_quantity(peaks.voltage, "V"),
            format_quantity(peaks.current, "A", 3),
            format_quantity(peaks.temperature, "K", 3),
        )
        waived = ", ".join(forecast.waived) or "none"
        rows.append((job.device, job.recipe, format_duration(left), *levels, waived))
    nights = _nights_needed(total, window, now)
    return "\n".join(
        [
            "Durations and peaks, from a dry run of each plan:",
            table(headings, rows, keys=2),
            f"In all {format_duration(total)} and {size / 1e6:.2f} MB, within {window}.",
            f"Nights: at least {len(nights)}, the last beginning on {nights[-1].day}.",
        ]
    )


def _objections(forecast: Forecast, window: Window) -> list[str]:
    found = []
    if forecast.prompts:
        found.append(
            f"it needs an operator, for '{forecast.prompts[0]}'; "
            "give the bench relays for that, or run this recipe by day"
        )
    if forecast.shortest_sitting >= window.length:
        found.append(
            f"its longest step that cannot be paused needs "
            f"{format_duration(forecast.shortest_sitting)} with a margin, and the window has "
            f"{format_duration(window.length)}; shorten the one or lengthen the other"
        )
    return found


def _nights_needed(seconds: float, window: Window, now: datetime) -> list[Night]:
    nights = []
    for night in window.nights(now):
        nights.append(night)
        seconds -= (night.closes - max(night.opens, now)).total_seconds()
        if seconds <= 0:
            break
    return nights
