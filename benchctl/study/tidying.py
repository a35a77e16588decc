"""Leaves out of a foreign curve what does not belong in it, and notes that for the user."""

import numpy as np

from benchctl.analysis import sweeps
from benchctl.study.curve import Curve


def one_way(curve: Curve, swept: str, notes: list[str]) -> Curve:
    chosen = sweeps.one_way(curve[swept])
    if len(chosen) < 0.9 * len(curve):
        notes.append(f"{swept} is swept more than once; the first whole sweep is taken")
    return curve.rows(chosen)


def without_compliance(curve: Curve, voltage: str, current: str, notes: list[str]) -> Curve:
    clamped = sweeps.clamped(curve[voltage], curve[current])
    if clamped.any():
        notes.append(
            f"{np.count_nonzero(clamped)} points at {curve[current].max():.3g} A "
            "are taken to be in compliance, and left out"
        )
    return curve.rows(~clamped)
