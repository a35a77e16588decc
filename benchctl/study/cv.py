"""The kind ``cv``."""

import re
from collections.abc import Iterator

import numpy as np

from benchctl.analysis import capacitance
from benchctl.analysis.result import Result, determined
from benchctl.formats.table import Unusable
from benchctl.store.reader import Run
from benchctl.study.columns import DRAIN_VOLTAGE, GATE_VOLTAGE, bare_heading
from benchctl.study.curve import Curve, Kind, Options, Outcome, Role
from benchctl.study.runs import measured
from benchctl.study.tidying import one_way

_INTEGRALS = {
    "trapezoid": capacitance.trapezoid_integrals,
    "junction": capacitance.output_integrals,
}
_TERMINAL = ("c_gs", "c_ds", "c_gd")
_NAMES = {
    **{bare_heading(name): name for name in (*_TERMINAL, "c_iss", "c_oss", "c_rss", "c_junction")},
    **{"cdg": "c_gd", "cj": "c_junction"},
}
_AXES = {"v_ds": DRAIN_VOLTAGE, "v_gs": GATE_VOLTAGE, "v_reverse": "vr|vreverse"}
_ROUND = [digit * 10.0**power for power in range(5) for digit in (1, 2, 3, 5)]
_LARGEST = 0.01  # farads; beyond it, the file is in picofarads and does not say so


def _from_run(run: Run) -> list[Curve]:
    steps = dict.fromkeys((*_TERMINAL, "c_iss", "c_junction"), "")
    curves = (own for own in measured(run, steps) if "dissipation" in own.columns)
    return [own.changed(voltage=next(iter(own.columns.values()))) for own in curves]


def _analyse(curves: list[Curve], options: Options) -> Outcome:
    curves = [own.within(options) for own in curves]
    if curves[0].step:
        return Outcome(list(_of_run(curves, options.method or "junction")))
    outcome = Outcome()
    for curve in curves:
        first_pass = one_way(curve.trusted(), "voltage", outcome.notes)
        outcome.results += _foreign(first_pass, options.method or "trapezoid")
    return outcome


def _of_run(curves: list[Curve], method: str) -> Iterator[Result]:
    latest: dict[object, dict[str, list[Result]]] = {}
    for curve in curves:
        name, axis = curve.step["kind"], next(iter(curve.columns))
        voltages = curve["voltage"].tolist()
        points = zip(curve["capacitance"], curve["dissipation"], curve.flags.tolist(), strict=True)
        results = [capacitance.point_result(name, "parallel model", *own) for own in points]
        for voltage, result in zip(voltages, results, strict=True):
            yield from curve.stamped([result], **{axis: voltage})
        three = latest.setdefault((*curve.conditions.items(), *voltages), {})
        three[name] = results
        if three.keys() >= set(_TERMINAL):
            sums = list(map(capacitance.datasheet_capacitances, *map(three.pop, _TERMINAL)))
            integrals = _INTEGRALS[method](voltages, [c_oss.value for _, c_oss, _ in sums])
            for voltage, own_sums, own in zip(voltages, sums, integrals, strict=True):
                yield from curve.stamped([*own_sums, *own], v_ds=voltage)


def _foreign(curve: Curve, method: str) -> Iterator[Result]:
    """The capacitance at round voltages and at both ends, then the integrals over the sweep."""
    voltage, values = curve["voltage"], curve["capacitance"]
    if len(curve) < 2:
        raise Unusable("fewer than two points are left")
    if np.median(np.abs(values)) > _LARGEST:
        raise Unusable("its capacitance cannot be in farads; state the unit, as in 'C (pF)'")
    name = _NAMES.get(bare_heading(curve.names["capacitance"]), "capacitance")
    swept = bare_heading(curve.names["voltage"])
    axis = next((own for own, names in _AXES.items() if re.fullmatch(names, swept)), "voltage")
    ends = [round(float(own), 2) + 0.0 for own in voltage[[0, -1]]]
    inside = (own for own in (0.0, *_ROUND, *np.negative(_ROUND)) if ends[0] < own < ends[1])
    for level in sorted({*ends, *map(float, inside)}):
        result = determined(name, "interpolated", np.interp(level, voltage, values))
        yield from curve.stamped([result], **{axis: level})
    furthest = ends[1]
    if ends[1] <= 0:  # blocking is negative
        voltage, values, furthest = -voltage[::-1], values[::-1], ends[0]
    if method == "junction" and not round(float(voltage[0]), 2):
        voltage = np.append(0.0, voltage[1:])  # a reading of 0 V is seldom exact
    integrals = _INTEGRALS[method](voltage.tolist(), values.tolist())
    yield from curve.stamped(integrals[-1], **{axis: furthest})


CV = Kind(
    (Role("voltage", "V", "voltage|v"), Role("capacitance", "F", "capacitance|cp?")),
    {name: name for name in _INTEGRALS},
    _from_run,
    _analyse,
)
