"""Takes a curve, stores it, and returns the points that analysis may use."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict
from itertools import islice
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from benchctl.analysis.fitting import Array
from benchctl.analysis.result import Result
from benchctl.bench.capabilities.source import Reading
from benchctl.bench.capabilities.timed_source import PulseTiming
from benchctl.bench.roles.curve_tracer import CurveTracer
from benchctl.bench.roles.smu import Smu
from benchctl.engine.context import Context, Kept
from benchctl.store.writer import MeasurementWriter
from benchctl.vocabulary import Flag

_PULSES_AT_ONCE = 20
# Each is a compliance that gives a finer range. Lower ranges may not settle within a pulse.
_FINER_LIMITS = (1.0, 0.1, 1e-2, 1e-3)
_HEADROOM = 0.8


class Points(NamedTuple):
    voltage: Array
    current: Array


class Trace(NamedTuple):
    voltage: Array
    current: Array
    resolution: float


def trace(
    run: Context,
    tracer: CurveTracer,
    kind: str,
    v_gs: float,
    v_ds: float,
    i_d_max: float,
    **noted: object,
) -> Trace:
    curve, acquisition = tracer.sweep(v_ds, i_d_max)
    settings = asdict(acquisition) | noted
    record = run.measure(kind, "v_ds", "i_d", conditions={"v_gs": v_gs}, settings=settings)
    record.extend(curve.voltage, curve.current, flags=curve.flags)
    good = curve.flags == 0
    return Trace(curve.voltage[good], curve.current[good], acquisition.current_resolution)


def sweep_to_compliance(
    run: Context,
    smu: Smu,
    record: MeasurementWriter,
    voltages: Iterable[float],
    current_limit: float,
    settling: float,
) -> list[Reading]:
    """Voltages beyond one that met the compliance are left out."""
    readings: list[Reading] = []
    limited_at = 0.0
    for voltage in voltages:
        if limited_at and voltage / limited_at >= 1:
            continue
        smu.set_voltage(voltage, current_limit)
        run.clock.sleep(settling)
        reading = smu.read()
        record.add(reading.voltage, reading.current, flag=reading.flag)
        readings.append(reading)
        if reading.flag & Flag.COMPLIANCE:
            limited_at = voltage
    return readings


def pulse_to_compliance(
    smu: Smu,
    record: MeasurementWriter,
    voltages: Iterable[float],
    current_limit: float,
    timing: PulseTiming,
) -> list[Reading]:
    """Like ``sweep_to_compliance``, a few pulses at a time. ``record`` gets every pulse.

    A range cannot change within a pulse, so small currents are pulsed again on finer ones.
    """

    def fire(levels: Sequence[float], limit: float) -> list[Reading]:
        *_, voltage, current, flags = smu.pulse(levels, limit, timing)
        record.extend(voltage, current, flags=flags)
        return list(map(Reading, voltage.tolist(), current.tolist(), flags.tolist()))

    readings: list[Reading] = []
    limited_at = 0.0

    def is_wanted(voltage: float) -> bool:
        return not limited_at or voltage / limited_at < 1

    remaining = filter(is_wanted, voltages)
    while levels := list(islice(remaining, _PULSES_AT_ONCE)):
        best = fire(levels, current_limit)
        for limit in (own for own in _FINER_LIMITS if own < current_limit):
            small = [
                index
                for index, own in enumerate(best)
                if not own.flag and abs(own.current) < _HEADROOM * limit
            ]
            again = fire([levels[index] for index in small], limit) if small else []
            for index, reading in zip(small, again, strict=True):
                best[index] = best[index] if reading.flag else reading
        for voltage, reading in zip(levels, best, strict=True):
            if is_wanted(voltage):
                readings.append(reading)
                if reading.flag & Flag.COMPLIANCE:
                    limited_at = voltage
    return readings


def report_with_curve(
    run: Context,
    results: Sequence[Result],
    kind: str,
    columns: Mapping[str, Array],
    flags: NDArray[np.uint8],
    settings: Mapping[str, object],
    **conditions: float,
) -> None:
    """Keep the curve under its results' conditions, temperature included, for ``curves_behind``."""
    try:
        run.report(results, **conditions)
    finally:  # a monitor may object to a result
        run.keep(kind, columns, flags, conditions=run.results[-1].conditions, settings=settings)


def curves_behind(run: Context, name: str, kind: str) -> Iterator[Kept]:
    """The curves that gave the results of this name, oldest first. A repeat replaces its like."""
    for result in run.results:
        if result.name == name and (kept := run.recall(kind, **result.conditions)):
            yield kept


def usable(readings: Iterable[Reading], despite: int = 0) -> Points:
    good = [reading[:2] for reading in readings if not int(reading.flag) & ~int(despite)]
    return Points(*np.array(good, dtype=float).reshape(-1, 2).T)
