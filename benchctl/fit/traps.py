"""The traps of Doublet's diode, followed through every stress, rest and bake of a run."""

import math
from collections.abc import Sequence
from itertools import groupby

import numpy as np

from benchctl.analysis import traps
from benchctl.analysis.arrhenius import EMISSION
from benchctl.fit.measured import Measured, Record
from benchctl.fit.method import Curve, Guess, Stage, Unknown
from benchctl.models.devices.doublet import CAPTURE_VOLTAGE, Doublet, Trap
from benchctl.models.materials import thermal_voltage
from benchctl.models.netlist import Array

_TYPICAL_CROSS_SECTION = 1e-20
_LEAST_REMAINDER = 0.02  # of the resistance at a record's end, which then needs a slower trap
_PATH_POINTS = 100
_FLOOR = 0.1


def _emission(diode: Doublet, temperature: Array | float) -> Array:
    """Per second, with the traps along the last axis."""
    kelvin = np.asarray(temperature)[..., None]
    energy = np.array([own.activation_energy for own in diode.traps])
    area = np.array([own.cross_section for own in diode.traps])
    return np.asarray(area * EMISSION * kelvin**2 * np.exp(-energy / thermal_voltage(1) / kelvin))


class _History:
    """One run's recoveries. Its traps are taken to be empty when it begins."""

    def __init__(self, measured: Measured, records: Sequence[Record]) -> None:
        self._records = records
        # A recovery is stored when its last reading has been taken.
        switched = np.array([own.started - own["time"][-1] for own in records])
        self._stresses = [own.settings["measured_stress_time"] for own in records]
        ends, starts = switched - self._stresses, np.r_[switched[0], switched[:-1]]
        self._rests = np.maximum(ends - starts, 0)
        moments = np.linspace(starts, ends, _PATH_POINTS, axis=1)
        self._paths = np.interp(moments, *measured.case_log(records[0]))
        self._latest: tuple[Doublet, list[Array]] | None = None

    def factors(self, diode: Doublet) -> list[Array]:
        """For each record, the resistance over a fresh diode's: before its stress, and after."""
        if not self._latest or self._latest[0] is not diode:
            self._latest = diode, self._follow(diode)
        return self._latest[1]

    def _follow(self, diode: Doublet) -> list[Array]:
        weights, full, factors = np.array(diode.memory_weights), np.zeros(len(diode.traps)), []
        kept = np.exp(-_emission(diode, self._paths).mean(axis=1) * self._rests[:, None])
        for record, share, stress in zip(self._records, kept, self._stresses, strict=True):
            before, emission = full * share, _emission(diode, record.temperature)
            capture = diode.capture_rate * (record.conditions["v_stress"] / CAPTURE_VOLTAGE) ** 2
            rate = capture + emission
            full = before - (capture / rate - before) * np.expm1(-rate * stress)
            after = full * np.exp(-np.outer(record["time"], emission))
            factors.append(1 + np.vstack([before, after]) @ weights)
        return factors


def _recovery_curves(measured: Measured) -> list[Curve]:
    curves = []
    whole = (own for own in measured.records("recovery") if "switching_delay" in own.settings)
    for _, of_run in groupby(whole, lambda own: own.run):
        records = list(of_run)
        history = _History(measured, records)
        alike = [(own.conditions["temperature"], own.settings["v_read"]) for own in records]
        for _, indices in groupby(range(len(records)), alike.__getitem__):
            family = {index: records[index] for index in indices}
            if any(own.conditions["v_stress"] for own in family.values()):
                curves.append(_family(history, family))
    return curves


def _family(history: _History, records: dict[int, Record]) -> Curve:
    """All are set against the first record's reference: its end at 0 V, or else its start."""
    first_index, first = next(iter(records.items()))
    reference = first["r_dynamic_ratio"][-1] * first["current"][-1]
    moment = 0 if first.conditions["v_stress"] else -1

    def predict(diode: Doublet) -> Array:
        factors = history.factors(diode)
        ratios = np.concatenate([factors[index][1:] for index in records])
        return np.asarray(ratios / factors[first_index][moment])

    time, ratio, series = np.hstack(
        [
            np.broadcast_arrays(own["time"], reference / own["current"], i)
            for i, own in records.items()
        ]
    )
    axes = "time", "r_dynamic_ratio"
    return Curve("Recovery", axes, first.temperature, time, ratio, _FLOOR, predict, series, "x")


def _guess(measured: Measured, curves: Sequence[Curve], diode: Doublet) -> Guess:
    """As many traps as the strongest stress at each temperature shows."""
    strongest = {}
    for curve in sorted(curves, key=lambda own: own.y.max()):
        chosen = curve.series == np.asarray(curve.series)[curve.y.argmax()]
        kelvin = float(round(curve.temperature))
        strongest[kelvin] = traps.Transient(kelvin, curve.x[chosen], curve.y[chosen])
    results = traps.analyse_traps([strongest[own] for own in sorted(strongest)]).results
    levels = []
    for index in sorted({own.conditions["trap"] for own in results}):
        found = {own.name: own for own in results if own.conditions["trap"] == index and own.value}
        if tau := found.get("tau"):
            area = found["cross_section"].value if "cross_section" in found else None
            levels.append(_level(float(tau.conditions["temperature"]), tau.value or 0, area))
    hottest = strongest[max(strongest)]
    rates = [own.emission_rate(hottest.temperature) for own in levels]
    have_emptied = min(rates, default=math.inf) * hottest.time[-1] > 4
    if have_emptied and hottest.ratio[-1] > 1 + _LEAST_REMAINDER:
        levels.append(_level(hottest.temperature, 10 * hottest.time[-1], None))
    swing = max(own.y.max() for own in curves) - 1
    weight = min(max(swing, 0.01) / max(len(levels), 1), 1e3)
    return {"traps": tuple(own.model_copy(update={"weight": weight}) for own in levels)}


def _level(temperature: float, tau: float, area: float | None) -> Trap:
    area = min(max(area or _TYPICAL_CROSS_SECTION, 1e-34), 1e-13)
    energy = thermal_voltage(temperature) * math.log(tau * area * EMISSION * temperature**2)
    return Trap(activation_energy=min(max(energy, 0.02), 3.3), cross_section=area, weight=1)


TRAPS = Stage(
    "traps",
    "trap_recovery, at three temperatures and two stress voltages",
    _recovery_curves,
    [
        Unknown("traps.*.weight"),
        Unknown("traps.*.activation_energy", scale=0.05),
        Unknown("traps.*.cross_section", needs_temperatures=True),
        Unknown("capture_rate"),
    ],
    _guess,
)
