"""A fit in words: on the console, as JSON and as a device file."""

import json
import textwrap
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

from benchctl.analysis.result import Result
from benchctl.fit.fitting import POOR, TYPICAL, Comparison, Fit
from benchctl.fit.values import Value, values_of
from benchctl.layout import escaped
from benchctl.models.device_file import VERSION, equations_name, written_rating
from benchctl.store.reader import Run
from benchctl.units import ZERO_CELSIUS, format_quantity
from benchctl.vocabulary import in_terms_of

_WIDTH = 96
_LENIENT = ("r_thermal", "max_pulse_energy")
# What one item of a list is called, as a result's condition.
_POSITIONS = {"traps": "trap"}


def remarks(fit: Fit) -> list[str]:
    """What anybody who uses the values must know."""
    found = []
    if simulated := [run.path.name for run in fit.runs if run.simulated]:
        found += [f"SIMULATED: {', '.join(simulated)} came from the twin, not from a real device."]
    if unfinished := [run.path.name for run in fit.runs if run.status != "completed"]:
        found += [
            f"UNFINISHED: {', '.join(unfinished)} did not complete, so curves may be missing."
        ]
    if len(ids := dict.fromkeys(run.device_id for run in fit.runs)) > 1:
        found += [f"SEVERAL DEVICES: {', '.join(ids)} were fitted as if they were one."]
    if aged := _after_stress(fit.runs):
        found += [f"AGED: {', '.join(aged)} followed a stress, and may not show a fresh device."]
    if fit.poor:
        missed = "; ".join(f"{label(own)} by {own.rms:.1%}" for own in fit.poor)
        found += [
            f"POOR FIT: the model misses {missed} (rms; {POOR:.0%} is the limit). "
            "Do not rely on its values or their errors before you have seen the residual plot."
        ]
    if fit.is_of_partner:
        found += [
            "The diode is taken to be as warm as the switch, so only the coolest shot is used."
        ]
    found += filter(None, [fit.method.caveat])
    if not fit.method.spice:
        found += [f"No SPICE subcircuit is written for {fit.method.title}."]
    return found


def _after_stress(runs: Sequence[Run]) -> list[str]:
    stressed = [
        run for run in runs if any("i_stress" in own.conditions for own in run.measurements)
    ]
    return [
        run.path.name
        for run in runs
        if any(own.device_id == run.device_id and own.started < run.started for own in stressed)
    ]


def label(comparison: Comparison) -> str:
    curve = comparison.curve
    return f"{curve.title.lower()} at {curve.temperature - ZERO_CELSIUS:.0f} degC"


def summary(fit: Fit) -> str:
    values = values_of(fit.model.parameters)
    width = max(map(len, [*fit.errors, *fit.held, *map(label, fit.comparisons)]))

    def row(name: str, text: str) -> str:
        return f"  {name:<{width}}  {text}"

    lines = [
        fit.model.description,
        "",
        "Fitted, given what is held" if fit.errors else "None fitted",
    ]
    lines += [
        row(name, f"{_quantity(own, 5)} {_error(own, fit.errors[name])}")
        for name, own in values.items()
        if name in fit.errors
    ]
    for reason in dict.fromkeys(fit.held.values()):
        lines += ["", f"Held, not fitted: {reason}"]
        held = (name for name in values if fit.held.get(name) == reason)
        lines += [row(name, _quantity(values[name], 4)) for name in held]
    lines += ["", f"Every other parameter is that of {fit.origin}.", "", "Deviation, rms"]
    lines += [row(label(own), f"{own.rms:.2%}") for own in fit.comparisons]
    for remark in remarks(fit):
        lines += ["", *textwrap.wrap(remark, _WIDTH)]
    return "\n".join(map(_ascii_line, lines))


def to_dict(fit: Fit) -> dict[str, Any]:
    """The object that ``benchctl fit --json`` prints."""
    results = []
    for name, own in values_of(fit.model.parameters).items():
        *within, last = name.split(".")
        at = {_POSITIONS[within[0]]: int(within[1])} if within else {}
        if name in fit.errors:
            method = f"least squares of {fit.method.title}"
            results.append(Result(last, own.value, own.unit, method, fit.errors[name], None, at))
        elif name in fit.held:
            reason = f"held at {_quantity(own, 4)}: {fit.held[name]}"
            results.append(Result(last, None, own.unit, "held", None, reason, at))
    for each in fit.comparisons:
        method = f"root mean square of the relative deviations: {label(each)}"
        results.append(Result("fit_residual", each.rms, "", method))
    return {
        "status": "completed",
        "simulated": fit.simulated,
        "duration": sum(run.duration for run in fit.runs),
        "results": [own.to_dict() for own in results],
        "poor_fit": bool(fit.poor),
        "notes": remarks(fit),
    }


def provenance(fit: Fit) -> list[str]:
    sources = [f"  {run.path.name}, begun {run.started:%Y-%m-%d %H:%M} UTC" for run in fit.runs]
    wrapped = [line for remark in remarks(fit) for line in textwrap.wrap(remark, _WIDTH)]
    return ["Written by 'benchctl fit' from", *sources, *wrapped]


def device_file(fit: Fit) -> str:
    model = fit.model
    lines = [f"# {_ascii_line(line)}" for line in provenance(fit)]
    lines += [
        "# Name this file as a recipe's 'model'. It may be edited.",
        f"device_file: {VERSION}  # the version of the format",
        f"description: {json.dumps(_ascii_line(model.description))}",
        f"kind: {model.kind}",
        "ratings:  # Not measured. They limit every run, so check them against the datasheet.",
    ]
    spelt, rated = partial(in_terms_of, model.kind), model.ratings.model_dump(exclude_none=True)
    lines += [f"  {spelt(name)}: {written_rating(name, own)}" for name, own in rated.items()]
    if model.v_gs_off is not None:
        lines.append(f"{spelt('v_gs_off')}: {format_quantity(model.v_gs_off, 'V', 9)}")
    lines += [
        f"equations: {equations_name(type(model.parameters))}",
        _ascii_line(
            f"parameters:  # One with no comment is not fitted: it is that of {fit.origin}."
        ),
        *_parameter_lines(fit),
    ]
    return "\n".join(lines) + "\n"


def _parameter_lines(fit: Fit) -> Iterator[str]:
    values = values_of(fit.model.parameters)

    def line(name: str) -> str:
        own, remark = values[name], ""
        if name in fit.errors:
            remark = f"  # fitted {_error(own, fit.errors[name])}"
        elif name in fit.held:
            remark = f"  # held: {fit.held[name]}"
        elif name in _LENIENT and fit.origin == TYPICAL:
            remark = "  # not fitted; give the real one, or the twin survives more than the part"
        return f"{name.rpartition('.')[2]}: {_quantity(own, 7)}{remark}".rstrip()

    for name, value in fit.model.parameters:
        if not isinstance(value, tuple):
            yield f"  {line(name)}"
            continue
        yield f"  {name}:" if value else f"  {name}: []"
        for position, item in enumerate(value):
            for index, (key, _) in enumerate(item):
                yield f"    {' ' if index else '-'} {line(f'{name}.{position}.{key}')}"


def _quantity(own: Value, digits: int) -> str:
    if isinstance(own.value, bool):
        return str(own.value).lower()
    return format_quantity(own.value, own.unit, digits)


def _error(own: Value, error: float | None) -> str:
    return "" if error is None else f"+/- {format_quantity(error, own.unit, 2)}"


def _ascii_line(text: str) -> str:
    """Whatever a device's id or a file's name holds."""
    return escaped(text, "ascii").replace("\n", r"\n")
