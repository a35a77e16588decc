"""The kind ``transfer``."""

from dataclasses import replace

import numpy as np

from benchctl.analysis import sweeps, transistor
from benchctl.analysis.fitting import Array
from benchctl.analysis.result import Result
from benchctl.formats.table import Unusable
from benchctl.study.columns import DRAIN_CURRENT, DRAIN_VOLTAGE, GATE_VOLTAGE
from benchctl.study.curve import Curve, Kind, Options, Outcome, Role
from benchctl.study.runs import measured
from benchctl.study.tidying import one_way, without_compliance
from benchctl.units import to_si

_I_THRESHOLD = 1e-3
_GM_NOISE = 0.005  # of the largest gm
_CONDUCTING = 0.1  # of the largest current
_FEWEST_MEANS = 20
_FEWEST_IN_STEP = 3


def _analyse(curves: list[Curve], options: Options) -> Outcome:
    outcome = Outcome()
    for curve in curves:
        if curve.step:
            results = _of_run(curve, options)
        else:
            results = _foreign(curve.trusted(), options, outcome.notes)
        outcome.results += curve.stamped(results)
    return outcome


def _of_run(curve: Curve, options: Options) -> list[Result]:
    """The sweep that was asked for comes first, then finer points at its foot."""
    asked = sum(span["points"] for span in curve.step.get("v_gs", [])) or len(curve)
    sweep = curve.rows(np.arange(len(curve)) < asked).within(options)
    cut_off = bool(sweep.flags.any())
    sweep, whole = sweep.trusted(), curve.within(options).trusted()
    resolution = sweeps.resolution(sweep["i_d"])
    gm_max = transistor.largest_transconductance(sweep["v_gs"], sweep["i_d"], resolution, cut_off)
    if options.method == "tangent":
        return [transistor.tangent_threshold(sweep["v_gs"], sweep["i_d"], gm_max), gm_max]
    level = _level(options.method, curve.step.get("i_threshold", _I_THRESHOLD))
    finest = sweeps.resolution(whole["i_d"])
    return [transistor.threshold(whole["v_gs"], whole["i_d"], level, finest), gm_max]


def _foreign(curve: Curve, options: Options, notes: list[str]) -> list[Result]:
    whole = one_way(curve, "v_gs", notes).within(options)
    if _is_family(whole):
        raise Unusable(
            "it has many currents at each v_gs, as an output family does; "
            "name the drain voltage with --column v_ds=NAME, or analyse it as 'output'"
        )
    size, half = np.abs(whole["i_d"]), len(whole) // 2
    sign = -1 if size[:half].sum() > size[len(whole) - half :].sum() else 1
    if sign < 0:
        notes.append("the current grows as v_gs falls, so it is taken to be a p-channel device")
    whole = whole.changed(v_gs=sign * whole["v_gs"], i_d=np.sign(whole["i_d"].sum()) * whole["i_d"])
    curve = without_compliance(whole, "v_gs", "i_d", notes)
    points = curve["v_gs"], curve["i_d"]
    calm = _averaged(*points, notes)
    gm_max = transistor.largest_transconductance(*calm, 0.0, cut_off=False)
    if options.method in (None, "tangent"):
        found = transistor.tangent_threshold(*calm, gm_max)
    else:
        level = _level(options.method, _I_THRESHOLD)
        found = transistor.threshold(*points, level, sweeps.resolution(curve["i_d"]))
    return [replace(found, value=found.value and sign * found.value), gm_max]


def _is_family(curve: Curve) -> bool:
    steps = sweeps.steps(curve["v_gs"])
    if not 1 < len(steps) <= len(curve) / _FEWEST_IN_STEP:
        return False
    spreads = [np.ptp(curve["i_d"][rows]) for rows in steps]
    widest = max(np.ptp(curve["v_gs"][rows]) for rows in steps)
    return bool(widest < np.ptp(curve["v_gs"]) / 10 and max(spreads) > np.ptp(curve["i_d"]) / 2)


def _averaged(v_gs: Array, i_d: Array, notes: list[str]) -> tuple[Array, Array]:
    """In fine steps the largest difference is the largest noise, so neighbours are averaged."""
    noise = sweeps.noise(i_d[i_d > _CONDUCTING * i_d.max(initial=0)])
    means, count = (v_gs, i_d), 1
    while len(v_gs) >= 2 * count * _FEWEST_MEANS:
        rise = np.abs(means[1][2:] - means[1][:-2]).max()
        if noise * (2 / count) ** 0.5 <= _GM_NOISE * rise:
            break
        count *= 2
        whole = len(v_gs) // count * count
        means = v_gs[:whole].reshape(-1, count).mean(1), i_d[:whole].reshape(-1, count).mean(1)
    if count > 1:
        notes.append(
            f"the current is noisy for such fine steps; gm is from means of {count} points"
        )
    return means


def _level(method: str | None, usual: float) -> float:
    if method is None or "current" in method:
        return usual
    try:
        level = abs(to_si(method, "A", bare=True))
    except ValueError as error:
        raise Unusable(f"--method: {error}") from None
    return level or usual


TRANSFER = Kind(
    (
        Role("v_gs", "V", GATE_VOLTAGE),
        Role("i_d", "A", DRAIN_CURRENT),
        Role("v_ds", "V", DRAIN_VOLTAGE, required=False, steps=True, sags=True),
    ),
    {"tangent": "tangent", "(constant-)?current": "constant-current", r"[-\d.].*": "a current"},
    lambda run: measured(run, {"transfer": "transfer_curve"}),
    _analyse,
)
