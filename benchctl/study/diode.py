"""The kind ``diode``."""

from dataclasses import replace

import numpy as np

from benchctl.analysis import diode, sweeps
from benchctl.analysis.result import Result
from benchctl.store.reader import Run
from benchctl.store.stored_recipe import stored_recipe
from benchctl.study.curve import Curve, Kind, Options, Outcome, Role
from benchctl.study.runs import measured
from benchctl.study.tidying import without_compliance

_ROOM = 300.0
_I_FORWARD = 1e-3


def _from_run(run: Run) -> list[Curve]:
    v_gs_off = stored_recipe(run).device.get("v_gs_off")
    steps = {"diode": "diode_curve", "third_quadrant": "reverse_curve"}
    curves = measured(run, steps)
    for index, own in enumerate(curves):
        if "v_ds" in own.columns:
            blocked = v_gs_off is not None and own.conditions["v_gs"] <= v_gs_off
            turned = own.changed(voltage=-own["v_ds"], current=-own["i_d"])
            curves[index] = replace(turned, step={**own.step, "blocked": blocked})
    return curves


def _analyse(curves: list[Curve], options: Options) -> Outcome:
    outcome = Outcome()
    ranges = {k: own.upright() for k, own in options.ranges.items() if k in ("voltage", "current")}
    options = replace(options, ranges=ranges)
    for curve in map(Curve.trusted, curves):
        if "temperature" not in curve.conditions:
            outcome.notes.append("no temperature is stated, so 300 K is taken; see --temperature")
            curve = replace(curve, conditions={**curve.conditions, "temperature": _ROOM})
        forward = curve if curve.step else _forward(curve, outcome.notes)
        outcome.results += curve.stamped(_results(forward.within(options), options))
    return outcome


def _results(curve: Curve, options: Options) -> list[Result]:
    step, voltage, current = curve.step, curve["voltage"], curve["current"]
    temperature = step.get("measured_temperature", curve.conditions["temperature"])
    how = temperature, options.method or step.get("method", "linear"), bool(options.ranges)
    v_forward = diode.forward_voltage(voltage, current, step.get("i_forward", _I_FORWARD))
    if "blocked" in step:
        fitted = diode.body_diode_parameters(voltage, current, step["current_resolution"], *how)
        return [v_forward, *(fitted if step["blocked"] else [])]
    results = [*diode.diode_parameters(voltage, current, *how), v_forward]
    if step:
        contact = step.get("area"), step.get("richardson")
        results.append(diode.schottky_barrier(results, temperature, *contact))
    return results


def _forward(curve: Curve, notes: list[str]) -> Curve:
    """The side that conducts best, made positive, without its points in compliance."""
    voltage, size = curve["voltage"], np.abs(curve["current"])
    if len(curve) and sweeps.restarts(voltage):
        notes.append("it holds several sweeps, and nothing tells them apart; all are fitted as one")
    sides = [np.flatnonzero(side) for side in (voltage > 0, voltage < 0) if side.any()]
    tops = [side[size[side].argmax()] for side in sides if size[side].max() > size.max() / 100]
    if not tops:
        return curve
    top = max(tops, key=lambda own: size[own] / abs(voltage[own]))
    signs = {role: np.sign(curve[role][top]) for role in ("voltage", "current")}
    notes += [f"forward {role} is negative in the file" for role in signs if signs[role] < 0]
    curve = curve.changed(**{role: sign * curve[role] for role, sign in signs.items()})
    return without_compliance(curve.rows(curve["voltage"] > 0), "voltage", "current", notes)


DIODE = Kind(
    (Role("voltage", "V", "voltage|v"), Role("current", "A", "current|i")),
    {name: name for name in (*diode.METHODS, "all")},
    _from_run,
    _analyse,
)
