"""Capacitance from impedance, and what follows from a transistor's three capacitances."""

import math
from collections.abc import Sequence
from itertools import pairwise

from benchctl.analysis.result import Result, determined, undetermined
from benchctl.vocabulary import Flag

_LARGEST_STEP = 2.0  # the ratio of neighbouring capacitances that may be integrated across
_INTEGRALS = {"q_oss": "integral of c_oss from 0 V", "e_oss": "integral of v_ds c_oss from 0 V"}
_FLAG_REASONS = {
    Flag.OVERFLOW: "the analyser was overloaded; check that the device is blocked",
    Flag.COMPLIANCE: "the analyser's source was overloaded; check that the device is blocked",
}


def admittance(measured: complex, open_circuit: complex | None, short_circuit: complex) -> complex:
    """The device's own, behind a series stray (the short) and then a parallel one (the open)."""
    stray = 0 if open_circuit is None else 1 / (open_circuit - short_circuit)
    if measured == short_circuit:
        return complex(math.nan, math.nan)
    return 1 / (measured - short_circuit) - stray


def parallel_model(admittance: complex, frequency: float) -> tuple[float, float]:
    """The capacitance and its loss tangent."""
    susceptance = admittance.imag
    dissipation = admittance.real / abs(susceptance) if susceptance else math.inf
    return susceptance / (2 * math.pi * frequency), dissipation


def is_lossy(capacitance: float, dissipation: float, max_dissipation: float) -> bool:
    return not (capacitance > 0 and abs(dissipation) <= max_dissipation)


def point_result(
    name: str, method: str, capacitance: float, dissipation: float, flag: int
) -> Result:
    if not flag:
        return determined(name, method, capacitance)
    reason = next((text for own, text in _FLAG_REASONS.items() if flag & own), None)
    if reason is None and capacitance <= 0:
        reason = "the reading is not capacitive; check that the device is in place and blocked"
    lossy = (
        f"its loss tangent is {dissipation:.2g}; "
        "check that the device is blocked, or try another frequency"
    )
    return undetermined(name, method, reason or lossy)


def datasheet_capacitances(c_gs: Result, c_ds: Result, c_gd: Result) -> list[Result]:
    return [_sum("c_iss", c_gs, c_gd), _sum("c_oss", c_ds, c_gd), _sum("c_rss", c_gd)]


def _sum(name: str, *parts: Result) -> Result:
    method = " + ".join(part.name for part in parts)
    for part in parts:
        if part.value is None:
            return undetermined(name, method, f"{part.name} is undetermined: {part.reason}")
    return determined(name, method, sum(part.value or 0.0 for part in parts))


def output_integrals(v_ds: Sequence[float], c_oss: Sequence[float | None]) -> list[list[Result]]:
    """``q_oss`` and ``e_oss`` at each voltage, in any order. None is a point to leave out.

    Between points 1/C^2 is taken to be linear in the voltage, as for an abrupt junction.
    """
    curve = sorted({v: c for v, c in zip(v_ds, c_oss, strict=True) if c is not None}.items())
    if not curve or curve[0][0] != 0:
        return [_no_integrals("it needs c_oss at 0 V, where the integral starts") for _ in v_ds]
    totals = {0.0: (0.0, 0.0)}
    reach, obstacle = math.inf, ""
    for (v1, c1), (v2, c2) in pairwise(curve):
        if max(c1 / c2, c2 / c1) > _LARGEST_STEP:
            reach = v1
            obstacle = (
                f"c_oss changes more than {_LARGEST_STEP:g}-fold from {v1:g} to {v2:g} V; "
                "add points between them"
            )
            break
        charge = (v2 - v1) * 2 * c1 * c2 / (c1 + c2)
        mean_voltage = v1 + (v2 - v1) * (c1 + 2 * c2) / (3 * (c1 + c2))
        totals[v2] = totals[v1][0] + charge, totals[v1][1] + charge * mean_voltage
    return [
        list(map(determined, _INTEGRALS, _INTEGRALS.values(), totals[v]))
        if v in totals
        else _no_integrals(obstacle if v > reach else "c_oss is undetermined here")
        for v in v_ds
    ]


def trapezoid_integrals(v_ds: Sequence[float], c_oss: Sequence[float | None]) -> list[list[Result]]:
    """Like ``output_integrals`` for a curve of any shape, from its lowest voltage up."""
    curve = sorted({v: c for v, c in zip(v_ds, c_oss, strict=True) if c is not None}.items())
    totals = {v: (0.0, 0.0) for v, _ in curve[:1]}
    for (v1, c1), (v2, c2) in pairwise(curve):
        (charge, energy), half = totals[v1], (v2 - v1) / 2
        totals[v2] = charge + half * (c1 + c2), energy + half * (v1 * c1 + v2 * c2)
    start = min(totals, default=0.0)
    methods = [f"trapezoid integral of {own} dV from {start:.4g} V" for own in ("C", "C V")]
    return [
        list(map(determined, _INTEGRALS, methods, totals[v]))
        if v in totals
        else _no_integrals("c_oss is undetermined here")
        for v in v_ds
    ]


def _no_integrals(reason: str) -> list[Result]:
    return [undetermined(name, method, reason) for name, method in _INTEGRALS.items()]
