"""The kinds ``decay`` and ``dlts``."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from benchctl.analysis import rate_windows, sweeps, traps
from benchctl.analysis.arrhenius import FEWEST_TEMPERATURES
from benchctl.analysis.binning import logarithmic_bins
from benchctl.analysis.decay import fit_decay
from benchctl.analysis.fitting import Array
from benchctl.analysis.result import Result, determined, undetermined
from benchctl.formats.table import Column, Stated, Table, Unusable
from benchctl.store.reader import Run
from benchctl.study.curve import Curve, Kind, Options, Outcome, Role
from benchctl.study.runs import measured

_MOST_POINTS, _BINS = 20_000, 4000
_MOST_FITTED = 16  # temperatures; sorting terms into traps takes their cube
_FEWEST_SAMPLES = 10
_MOST_BEFORE_TRIGGER = 0.75
_MISFIT = 0.01  # of the signal's range
_STRAIGHT = 99  # records; the fit seeks no tau beyond 100


def _from_run(run: Run) -> list[Curve]:
    """The recoveries from a stress. Those after the run's analysis are marked as late."""
    curves = measured(run, {"recovery": "", "recovery_fit": ""}, signal="r_dynamic_ratio")
    fits = [own.step["number"] for own in curves if own.step["kind"] == "recovery_fit"]
    return [
        replace(own, step={**own.step, "late": own.step["number"] > max(fits, default=math.inf)})
        for own in curves
        if own.step["kind"] == "recovery" and own.conditions["v_stress"] != 0
    ]


def _strength(curve: Curve) -> tuple[float, ...]:
    v_stress, time = (float(curve.conditions.get(own, 0)) for own in ("v_stress", "stress_time"))
    return not curve.step.get("late"), -v_stress, time


def _strongest(curves: Sequence[Curve]) -> dict[float, Curve]:
    """At each temperature, rising."""
    found = {float(own.conditions["temperature"]): own for own in sorted(curves, key=_strength)}
    return dict(sorted(found.items()))


def _fitted_traps(curves: Sequence[Curve], options: Options) -> list[Result]:
    chosen = {at: own.within(options) for at, own in _strongest(curves).items()}
    transients = [traps.Transient(at, own["time"], own["signal"]) for at, own in chosen.items()]
    return traps.analyse_traps(transients).results


def _analyse_decay(curves: list[Curve], options: Options) -> Outcome:
    if curves[0].step and options.terms is None and options.offset:
        return Outcome([own for own in _fitted_traps(curves, options) if own.name == "tau"])
    outcome = Outcome()
    if curves[0].step:  # under the conditions that the run gave its own time constants
        chosen = _strongest(curves).items()
        curves = [replace(own, conditions={"temperature": at}) for at, own in chosen]
    for curve in curves:
        curve = _from_its_start(curve.trusted().within(options), options, outcome.notes)
        outcome.results += curve.stamped(_decay(curve, options, outcome.notes))
    return outcome


def _from_its_start(curve: Curve, options: Options, notes: list[str]) -> Curve:
    """An oscilloscope also records before its trigger, and a logger may give the time of day."""
    time = curve["time"]
    if not len(curve):
        return curve
    if "time" not in options.ranges and 0 < np.mean(time < 0) < _MOST_BEFORE_TRIGGER:
        notes.append("the points before time zero are left out; --range time=: keeps them")
        return curve.rows(time >= 0)
    if abs(start := time.min()) <= np.ptp(time):
        return curve
    notes.append(f"amplitudes are those at the first point, {start:.12g} s")
    return curve.changed(time=time - start)


def _decay(curve: Curve, options: Options, notes: list[str]) -> Iterator[Result]:
    time, signal, weights = _thinned(curve["time"], curve["signal"])
    try:
        decay = fit_decay(time, signal, terms=options.terms, offset=options.offset, weights=weights)
    except ValueError as error:
        raise Unusable(str(error)) from None
    count, unit = len(decay.terms), curve.units["signal"]
    method = f"fit of {count} exponential{'s' * (count != 1)}{' and a constant' * options.offset}"
    if decay.residual_rms > max(_MISFIT * np.ptp(signal), 3 * sweeps.noise(signal)):
        notes.append("POOR FIT: it misses by far more than the noise; see --range and --terms")
    if not count:
        yield undetermined("tau", method, "the signal shows no decay above its noise")
    for index, term in enumerate(decay.terms):
        tau = determined("tau", method, term.tau, term.tau_stderr)
        size = Result("amplitude", term.amplitude, unit, method, term.amplitude_stderr)
        for own in (tau, size):
            if not math.isfinite(term.tau_stderr + term.amplitude_stderr):
                reason = "the data do not settle this term; ask for fewer with --terms"
                own = replace(own, value=None, stderr=None, reason=reason)
            elif term.tau > _STRAIGHT * np.ptp(time):
                reason = "this term is a straight line within the record; record for longer"
                own = replace(own, value=None, stderr=None, reason=reason)
            yield replace(own, conditions={"trap": index})
    if options.offset:
        yield Result("offset", decay.offset, unit, method)
    yield Result("residual_rms", decay.residual_rms, unit, method)


def _thinned(time: Array, signal: Array) -> tuple[Array, Array, Array | None]:
    """A long record is averaged in bins that grow with time, each weighted by its samples."""
    if len(time) <= _MOST_POINTS:
        return time, signal, None
    order, count = np.argsort(time), np.arange(1.0, len(time) + 1)
    columns = time[order], signal[order], 1 / count
    (middles, time, signal, _), _ = logarithmic_bins(count, order.astype(np.uint8), _BINS, *columns)
    return time, signal, np.sqrt(np.gradient(middles))


def with_temperatures(table: Table) -> Table:
    """In a matrix, the first column is the time and the first row has the temperatures."""
    time, *others = table.columns
    if len(others) < FEWEST_TEMPERATURES or any(own.name.lower()[:4] == "temp" for own in others):
        return table
    if all("temperature" in own.conditions for own in others):
        stated, first = [own.conditions["temperature"] for own in others], 0
    else:
        try:
            stated, first = [Stated(float(own.heading), own.unit) for own in others], 0
        except ValueError:
            if any(own.heading for own in others):
                return table
            stated, first = [Stated(float(own.values[0]), "") for own in others], 1
    signals = [
        Column("signal", "signal", "", own.values[first:], {"temperature": at})
        for own, at in zip(others, stated, strict=True)
        if math.isfinite(at.value)
    ]
    columns = [Column("time", "time", time.unit, time.values[first:]), *signals]
    return replace(table, columns=columns, conditions={})


def _analyse_dlts(curves: list[Curve], options: Options) -> Outcome:
    if not all(float(own.conditions.get("temperature", 0)) > 0 for own in curves):
        raise Unusable(
            "it states no temperatures; give a row of them above the transients, "
            "or a column 'temperature'"
        )
    if curves[0].step:
        return _dlts(curves, options)
    names, outcome = _labels_of_scans(curves), Outcome()
    scans = defaultdict(list)
    for curve in curves:
        scans[tuple((k, v) for k, v in curve.conditions.items() if k in names)].append(curve)
    for labels, scan in scans.items():
        found = _dlts(scan, options)
        outcome.notes += found.notes
        outcome.results += [
            replace(own, conditions={**dict(labels), **own.conditions}) for own in found.results
        ]
        if len({(own.conditions["temperature"], _strength(own)) for own in scan}) < len(scan):
            outcome.notes.append("of several transients at one temperature, the last is taken")
    return outcome


def _labels_of_scans(curves: Sequence[Curve]) -> set[str]:
    """A label that changes with every temperature names a transient, and not a whole scan."""
    temperatures = defaultdict(set)
    for curve in curves:
        for name, value in curve.conditions.items():
            if isinstance(value, str):
                temperatures[name, value].add(curve.conditions["temperature"])
    return {"device_id", *(name for (name, _), own in temperatures.items() if len(own) > 1)}


def _dlts(curves: list[Curve], options: Options) -> Outcome:
    is_ratio = curves[0].names["signal"] == "r_dynamic_ratio"
    if (options.method or ("fit" if is_ratio else "rate-window")) == "fit":
        if len(_strongest(curves)) > _MOST_FITTED:
            raise Unusable(f"--method fit takes up to {_MOST_FITTED} temperatures; use rate-window")
        return Outcome(_fitted_traps(curves, options))
    chosen = _strongest([own.trusted() for own in curves])
    curves = [own.rising("time") for own in chosen.values()]
    start = float(np.median([rate_windows.pulse_end(own["time"], own["signal"]) for own in curves]))
    curves = [own.rows(own["time"] > start).within(options) for own in curves]
    if min(map(len, curves)) < _FEWEST_SAMPLES:
        raise Unusable(f"each transient needs {_FEWEST_SAMPLES} samples after the pulse")
    transients = [(own["time"] - start, own["signal"]) for own in curves]
    notes = [f"time is counted from the end of the pulse, at {start:.4g} s"] * (start > 0)
    return Outcome(rate_windows.analyse_windows(np.array(list(chosen)), transients), notes)


_ROLES = Role("time", "s", "time|t|x"), Role("signal", None, "signal|y|rdynamicratio")
DECAY = Kind(_ROLES, {}, _from_run, _analyse_decay)
DLTS = Kind(
    (*_ROLES, Role("temperature", "K", "temp.*|t", required=False, steps=True)),
    {"rate-windows?": "rate-window", "fit": "fit"},
    _from_run,
    _analyse_dlts,
)
