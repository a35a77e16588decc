"""From runs to a model's parameters, stage by stage."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fnmatch import fnmatchcase
from typing import Any

import numpy as np

from benchctl.documents.nodes import Fields, Text
from benchctl.documents.validation import validate
from benchctl.errors import InputError, Place
from benchctl.fit.choice import choose, what_to_measure
from benchctl.fit.measured import Measured
from benchctl.fit.method import Curve, Guess, Method, Stage, Unknown
from benchctl.fit.search import search
from benchctl.fit.values import changed, values_of
from benchctl.models.catalogue import generic, presets, with_parameters
from benchctl.models.device_file import FiledModel, equations_name
from benchctl.models.model import DeviceModel, Parameters
from benchctl.models.netlist import Array
from benchctl.recipe.overrides import parameter_changes
from benchctl.store.reader import Run

TYPICAL = "a typical part of these ratings"
POOR = 0.03  # of a curve's root-mean-square deviation
_LEAST_TEMPERATURE_SPAN = 15.0
_ON_REQUEST = "--hold asked for it"


@dataclass(frozen=True)
class Comparison:
    curve: Curve
    modelled: Array
    deviations: Array

    @property
    def rms(self) -> float:
        return float(np.sqrt(np.mean(self.deviations**2)))


@dataclass
class Fit:
    """``errors`` has the fitted parameters, and ``held`` the reason for each that could have been.

    The rest come from ``origin``.
    """

    method: Method
    runs: Sequence[Run]
    model: DeviceModel
    origin: str
    is_of_partner: bool
    errors: dict[str, float | None] = field(default_factory=dict)
    held: dict[str, str] = field(default_factory=dict)
    comparisons: list[Comparison] = field(default_factory=list)

    @property
    def simulated(self) -> bool:
        return any(run.simulated for run in self.runs)

    @property
    def poor(self) -> list[Comparison]:
        return [own for own in self.comparisons if not own.rms <= POOR]


def fit_runs(name: str | None, runs: Sequence[Run], holds: Sequence[str] = ()) -> Fit:
    """With no ``name``, the runs say which equations suit them."""
    measured = Measured(runs)
    name, method, named = choose(name, measured)
    curves = [stage.curves(measured) for stage in method.stages]
    if not any(curves):
        cause = f"the runs hold no unflagged points to fit {method.title} to."
        raise InputError(cause, what_to_measure(equations_name(method.equations)))
    model = _start(method, measured, named)
    is_of_partner = method.is_of_partner(measured)
    subject = f"The diode beside {runs[0].device_id}" if is_of_partner else runs[0].device_id
    model = replace(model, description=f"{subject}, fitted with {method.title}")
    fit = Fit(method, runs, model, name if named else TYPICAL, is_of_partner)
    asked = parameter_changes(holds, "--hold", "ideality=1.5")
    for stage, own in zip(method.stages, curves, strict=True):
        _fit_stage(fit, stage, own, measured, asked)
    parameters = _checked(_holding(fit.model, asked).parameters, name)
    fit.model = replace(fit.model, parameters=parameters)
    fit.held |= dict.fromkeys(_names(asked), _ON_REQUEST)
    for curve in (curve for own in curves for curve in own):
        fit.comparisons += [
            Comparison(curve, curve.predict(parameters), curve.deviations(parameters))
        ]
    return fit


def _start(method: Method, measured: Measured, named: DeviceModel | None) -> DeviceModel:
    if named and (isinstance(named, FiledModel) or method.is_of_partner(measured)):
        return named
    model = generic(measured.kind, measured.ratings, measured.v_gs_off)
    if named:
        return replace(model, parameters=named.parameters)
    parameters = model.parameters
    if method.typical:
        rated = {*Parameters.model_fields, "v_breakdown"}
        typical = presets()[method.typical].parameters
        parameters = _within_limits(typical, parameters.model_dump(include=rated))
    return replace(model, parameters=_within_limits(parameters, method.assumed(measured)))


def _fit_stage(
    fit: Fit, stage: Stage, curves: Sequence[Curve], measured: Measured, asked: Fields
) -> None:
    if not curves:
        for unknown in _expanded(stage.unknowns, fit.model.parameters):
            fit.held[unknown.name] = f"to fit it, measure {stage.needs}"
        return
    # What is held can shape a guess, and a guess can add the traps that are to be held.
    flat = Fields({key: own for key, own in asked.items() if isinstance(own, Text)}, asked.place)
    start = _holding(fit.model, flat).parameters
    start = _within_limits(start, stage.guess(measured, curves, start))
    lists = {own.name.partition(".")[0] for own in stage.unknowns}
    due = Fields({**flat, **{key: asked[key] for key in lists & asked.keys()}}, asked.place)
    start = _holding(replace(fit.model, parameters=start), due).parameters
    is_isothermal = np.ptp([own.temperature for own in curves]) < _LEAST_TEMPERATURE_SPAN
    free = []
    for unknown in _expanded(stage.unknowns, start):
        if unknown.needs_temperatures and is_isothermal:
            fit.held[unknown.name] = "to fit it, measure at a second temperature"
        elif unknown.name not in _names(asked):
            free.append(unknown)
    found = search(start, free, curves, stage.probe)
    fit.model = replace(fit.model, parameters=found.parameters)
    fit.errors |= found.errors
    fit.held |= found.held | dict.fromkeys(stage.quoted_at, "the fitted values are quoted at it")


def _expanded(unknowns: Sequence[Unknown], parameters: Parameters) -> Iterator[Unknown]:
    for unknown in unknowns:
        for name in values_of(parameters):
            if fnmatchcase(name, unknown.name) and unknown.applies(parameters):
                yield replace(unknown, name=name)


def _within_limits(parameters: Parameters, guess: Guess) -> Parameters:
    known = values_of(parameters)
    usable = {
        name: float(np.clip(value, known[name].lowest, known[name].highest))
        if name in known
        else value
        for name, value in guess.items()
        if name not in known or np.isfinite(value)
    }
    return changed(parameters, usable)


def _names(asked: Mapping[str, Any], prefix: str = "") -> list[str]:
    return [
        name
        for key, own in asked.items()
        for name in (_names(own, f"{prefix}{key}.") if isinstance(own, Fields) else [prefix + key])
    ]


def _holding(model: DeviceModel, asked: Fields) -> DeviceModel:
    return with_parameters(model, asked, asked.place) if asked else model


def _checked(parameters: Parameters, name: str) -> Parameters:
    place = Place(f"{name} does not describe these curves, as its best fit is no valid device")
    return validate(type(parameters), parameters.model_dump(), place)
