"""Takes a curve, stores it, and returns the points that analysis may use."""

from collections.abc import Iterable
from dataclasses import asdict
from typing import NamedTuple

import numpy as np

from benchctl.analysis.fitting import Array
from benchctl.bench.capabilities.source import Reading
from benchctl.bench.roles.curve_tracer import CurveTracer
from benchctl.bench.roles.smu import Smu
from benchctl.engine.context import Context
from benchctl.store.writer import MeasurementWriter
from benchctl.vocabulary import Flag


class Points(NamedTuple):
    voltage: Array
    current: Array


class Trace(NamedTuple):
    voltage: Array
    current: Array
    resolution: float


def trace(
    run: Context, tracer: CurveTracer, kind: str, v_gs: float, v_ds: float, i_d_max: float
) -> Trace:
    curve, acquisition = tracer.sweep(v_ds, i_d_max)
    settings = asdict(acquisition)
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


def usable(readings: Iterable[Reading], despite: int = 0) -> Points:
    good = [reading[:2] for reading in readings if not int(reading.flag) & ~int(despite)]
    return Points(*np.array(good, dtype=float).reshape(-1, 2).T)
