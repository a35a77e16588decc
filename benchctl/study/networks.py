"""The kind ``s-parameters``."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchctl.analysis import network
from benchctl.analysis.fitting import Array
from benchctl.analysis.junction_law import fit_law
from benchctl.analysis.network import S_COLUMNS, Complex, SeriesFixture
from benchctl.analysis.result import Result, determined
from benchctl.formats.reading import read_tables
from benchctl.formats.table import Unusable
from benchctl.store.reader import Run
from benchctl.study.columns import bare_heading, curves_of
from benchctl.study.curve import Curve, Kind, Options, Outcome, Role
from benchctl.study.runs import measured

_ROLES = (
    Role("frequency", "Hz", "freq.*"),
    *(Role(own, "", bare_heading(own)) for own in S_COLUMNS),
)
_STANDARDS = ("open", "through")


def _from_run(run: Run) -> list[Curve]:
    """Each sweep, with the latest standards before it."""
    standards: dict[object, Curve] = {}
    sweeps: list[Curve] = []
    for own in measured(run, dict.fromkeys(("compensation", "network_raw", "c_junction_fit"), "")):
        at = own.conditions
        if own.step["kind"] == "network_raw":
            sweeps.append(replace(own, step={**own.step, **{k: standards[k] for k in _STANDARDS}}))
        elif own.step["kind"] == "c_junction_fit" and sweeps:
            sweeps[-1] = replace(sweeps[-1], step={**sweeps[-1].step, "law_at": at})
        elif "s11_real" in own.columns:
            standards[at["standard"]] = own
    return sweeps


def _analyse(curves: list[Curve], options: Options) -> Outcome:
    outcome = Outcome()
    given = [_standard(own, outcome) for own in (options.opened, options.shorted) if own]
    fixture: list[Result] = []
    law: list[tuple[float, float]] = []
    for curve in curves:
        curve = curve.trusted().within(options)
        if not len(curve):
            raise Unusable("no frequency lies within --range")
        frequency, s = curve["frequency"], _matrices(curve, outcome.notes)
        standards = given or [curve.step[own] for own in _STANDARDS if own in curve.step]
        pair = [_at(own, frequency, outcome.notes) for own in standards]
        method = _method(options.method, pair)
        if method == "fixture":
            strays = SeriesFixture.from_standards(*pair)
            s = strays.remove(s)
            at = {
                k: v for k, v in standards[0].conditions.items() if k not in ("setup", "standard")
            }
            found = [replace(own, conditions=at) for own in strays.elements(frequency)]
            outcome.results += found if found != fixture else []
            fixture = found
        elif method == "open-short":
            s = network.open_short(s, *pair)
        results = list(_elements(frequency, s, method, foreign=not curve.step))
        outcome.results += curve.stamped(results)
        outcome.curves.append(curve.changed(**network.network_columns(s)))
        if curve.step:
            voltage = float(curve.conditions["v_reverse"])
            law = [*(law if law and law[-1][0] < voltage else []), (voltage, results[0].value or 0)]
        if at_law := curve.step.get("law_at"):
            fitted, _ = fit_law(*np.array(law).T)
            outcome.results += [replace(own, conditions=at_law) for own in fitted]
    return outcome


def _matrices(curve: Curve, notes: list[str]) -> Complex:
    """An analyser that drives one port alone writes zeros for the other."""
    s = network.matrices(curve.columns)
    if s[:, :, 1].any():
        return s
    notes.append("S12 and S22 were not measured, so the network is taken to be symmetrical")
    return s + s[:, ::-1, ::-1]


def _standard(path: Path, outcome: Outcome) -> Curve:
    try:
        tables = read_tables(path)
        outcome.simulated |= tables[0].simulated
        return curves_of(tables, _ROLES, {}, [])[0]
    except Unusable as cause:
        raise Unusable(f"the standard {path}: {cause}") from None


def _at(standard: Curve, frequency: Array, notes: list[str]) -> Complex:
    own = standard["frequency"]
    rows = np.searchsorted(own, frequency * (1 - 1e-6)).clip(max=len(own) - 1)
    if not np.allclose(own[rows], frequency, rtol=1e-6):
        raise Unusable(
            "--open and --short are measured at other frequencies than the device; "
            "measure all three with one sweep"
        )
    return _matrices(standard.rows(rows), notes)


def _method(asked: str | None, standards: list[Complex]) -> str:
    """The second standard shows which it is: a through passes nearly all, a short nearly none."""
    if asked == "none" or not (asked or standards):
        return "none"
    if not standards:
        raise Unusable(f"--method {asked} needs --open FILE and --short FILE")
    opened, shorted = (own[0] for own in standards)
    if opened[0, 0].real < shorted[0, 0].real:
        raise Unusable("the open reflects more like a short; are --open and --short swapped?")
    method, what = ("fixture", "through") if abs(shorted[1, 0]) > 0.5 else ("open-short", "short")
    if asked not in (None, method):
        raise Unusable(f"--method {asked}: the second standard is a {what}, so use {method}")
    return method


def _elements(frequency: Array, s: Complex, method: str, foreign: bool) -> Iterator[Result]:
    if not foreign:
        yield from network.diode_elements(frequency, s)
        return
    if up_to := network.resonant_band(frequency, s):
        yield from network.diode_elements(frequency, s, up_to)
    else:
        yield from network.pi_elements(frequency, s)
    middle = len(frequency) // 2
    (_, s12), (s21, _) = s[middle]
    if abs(s12) > 0 and abs(s21) > 0:
        values = {"s21_db": 20 * np.log10(abs(s21)), "s21_phase": np.angle(s21)}
        for name, value in (values | {"s12_db": 20 * np.log10(abs(s12))}).items():
            result = determined(name, f"in the middle of the sweep; correction: {method}", value)
            yield replace(result, conditions={"frequency": float(frequency[middle])})


S_PARAMETERS = Kind(
    _ROLES, {own: own for own in ("open-short", "fixture", "none")}, _from_run, _analyse
)
