"""One kind of analysis of one file: a run, or another tool's."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import zip_longest
from pathlib import Path

import h5py
import numpy as np

from benchctl.analysis.result import Result
from benchctl.errors import InputError, Place, Problem, suggest
from benchctl.formats.reading import read_tables
from benchctl.formats.table import Table, Unusable
from benchctl.store.reader import Run, open_run
from benchctl.store.stored_recipe import stored_recipe
from benchctl.study.columns import curves_of
from benchctl.study.curve import Curve, Kind, Options, Outcome
from benchctl.study.kinds import KINDS
from benchctl.study.transients import DLTS, with_temperatures
from benchctl.units import format_quantity
from benchctl.vocabulary import in_terms_of

_SAME_TEMPERATURE = 0.5
_COLD = 200.0  # kelvin; below it, degrees Celsius may have been meant


@dataclass(frozen=True)
class Study:
    """A run's ``originals`` are its own results, one or None beside each new one.

    There is a ``device_id`` if the file names just one. Several are among the results' conditions.
    """

    outcome: Outcome
    originals: Sequence[Result | None] | None = None
    status: str = "completed"
    simulated: bool = False
    duration: float = 0.0
    device_id: str | None = None

    def device_of(self, result: Result) -> float | str | None:
        return result.conditions.get("device_id", self.device_id)

    def pairs(self) -> list[tuple[Result, Result | None]]:
        return list(zip_longest(self.outcome.results, self.originals or []))


def analyse_file(path: Path, name: str, options: Options) -> Study:
    try:
        # What degenerate data makes of a formula is caught as a value that is not finite.
        with np.errstate(all="ignore"):
            return _analyse(path, name, options)
    except Unusable as cause:
        raise InputError(Problem(Place(str(path), cause.line), str(cause))) from cause


def _analyse(path: Path, name: str, options: Options) -> Study:
    kind, run = KINDS[name], _as_run(path)
    notes: list[str] = []
    if run is None:
        tables = read_tables(path)
        if kind is DLTS and "signal" not in options.columns:
            tables = list(map(with_temperatures, tables))
        roles = kind.roles_by_method.get(options.method, kind.roles)
        curves = curves_of(tables, roles, options.columns, notes)
    elif options.columns:
        raise Unusable("a run names its own columns; leave --column out")
    elif not (curves := kind.from_run(run)):
        kinds = ", ".join(dict.fromkeys(own.kind for own in run.measurements)) or "nothing"
        raise Unusable(f"this run has nothing for '{name}' to analyse; it measured {kinds}")
    outcome = kind.analyse(_selected(curves, kind, options, notes), options)
    outcome.results = list(map(Result.finite, outcome.results))
    outcome.notes = list(dict.fromkeys(notes + outcome.notes))
    if run is None:
        return _of_tables(outcome, tables)
    spelt = partial(in_terms_of, stored_recipe(run).device.get("kind"))
    outcome.results = [own.reworded(spelt) for own in outcome.results]
    originals, simulated = _originals(run, outcome.results), run.simulated or outcome.simulated
    return Study(outcome, originals, run.status, simulated, run.duration, run.device_id)


def _of_tables(outcome: Outcome, tables: Sequence[Table]) -> Study:
    devices = {own.labels.get("device_id") for own in tables}
    return Study(
        outcome,
        status=next((own.status for own in tables if own.status != "completed"), "completed"),
        simulated=outcome.simulated or any(own.simulated for own in tables),
        device_id=devices.pop() if len(devices) == 1 else None,
    )


def _as_run(path: Path) -> Run | None:
    is_hdf5 = path.suffix.lower() == ".h5" or (path.is_file() and h5py.is_hdf5(path))
    return open_run(path) if is_hdf5 else None


def _selected(curves: list[Curve], kind: Kind, options: Options, notes: list[str]) -> list[Curve]:
    """A range of a condition chooses among the curves, as does one temperature of several."""
    roles = {own.name for own in kind.roles if any(own.name in curve.columns for curve in curves)}
    conditions = {k for own in curves for k, v in own.conditions.items() if not isinstance(v, str)}
    for name, span in options.ranges.items():
        if name in conditions:
            curves = [own for own in curves if span.holds(float(own.conditions.get(name, "nan")))]
            # The readings of a set-point scatter about it.
            curves = [_without(own, name) for own in curves]
        elif name not in roles:
            raise Unusable(f"--range: there is no '{name}'; {suggest(name, roles | conditions)}")
    if not curves:
        raise Unusable("no curve lies within --range")
    if (wanted := options.temperature) is None:
        return curves
    stated = [float(own.conditions.get("temperature", wanted)) for own in curves]
    if len(set(stated)) == 1:
        if wanted < _COLD:
            notes.append(f"--temperature is {wanted:g} K; for Celsius, write {wanted:g}degC")
        elif curves[0].step or abs(stated[0] - wanted) > _SAME_TEMPERATURE:
            notes.append(f"the device is taken to be at {format_quantity(wanted, 'K')}")
        return [_at(own, wanted) for own in curves]
    near = [abs(own - wanted) <= _SAME_TEMPERATURE for own in stated]
    if not any(near):
        known = ", ".join(format_quantity(own, "K") for own in list(dict.fromkeys(stated))[:20])
        raise Unusable(f"--temperature: no curve is at {wanted:g} K; they are at {known}")
    return [own for own, chosen in zip(curves, near, strict=True) if chosen]


def _without(curve: Curve, role: str) -> Curve:
    return replace(curve, columns={k: v for k, v in curve.columns.items() if k != role})


def _at(curve: Curve, temperature: float) -> Curve:
    """A run's results keep their set-point, by which the originals are found."""
    if curve.step:
        return replace(curve, step={**curve.step, "measured_temperature": temperature})
    return replace(curve, conditions={**curve.conditions, "temperature": temperature})


def _originals(run: Run, results: Sequence[Result]) -> list[Result | None]:
    """Matched by name and conditions, and in order where those repeat."""

    def key(result: Result) -> object:
        return result.name, frozenset(result.conditions.items())

    stored = defaultdict(list)
    for original in (Result(**row) for row in run.to_dict()["results"]):
        stored[key(original)].append(original)
    totals, seen = Counter(map(key, results)), Counter[object]()
    found: list[Result | None] = []
    for own in map(key, results):
        alike = stored[own]
        found.append(alike[seen[own] * len(alike) // totals[own]] if alike else None)
        seen[own] += 1
    return found
