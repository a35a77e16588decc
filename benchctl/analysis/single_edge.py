"""A record that holds one edge of a switch, and too little around it to extrapolate from."""

import numpy as np

from benchctl.analysis.fitting import Array
from benchctl.analysis.result import Result, determined, undetermined
from benchctl.analysis.shot import Thresholds, percent
from benchctl.analysis.trace import integral

_SETTLED = 0.05  # of the record, at each end


def edge_results(time: Array, voltage: Array, current: Array, limits: Thresholds) -> list[Result]:
    """``v_bus``, ``i_load`` and the energy; nothing unless the record ends in the other state."""
    count = max(int(_SETTLED * len(time)), 1)
    (v_first, v_last), (i_first, i_last) = (
        (own[:count].mean(), own[-count:].mean()) for own in (voltage, current)
    )
    turns_on = v_first > v_last
    v_bus, v_on = (v_first, v_last) if turns_on else (v_last, v_first)
    i_load, i_off = (i_last, i_first) if turns_on else (i_first, i_last)
    changes = np.diff(voltage[(voltage < v_bus / 4) | (voltage > 3 * v_bus / 4)] > v_bus / 2)
    moments = np.flatnonzero(changes)
    if not (abs(v_on) < v_bus / 4 and abs(i_off) < i_load / 2 and np.ptp(moments) < 4 * count):
        return []
    name = "e_on" if turns_on else "e_off"
    shares = {"v_switch": voltage / v_bus, "i_switch": current / i_load}
    rising, falling = ("i_switch", "v_switch") if turns_on else ("v_switch", "i_switch")
    method = (
        f"integral of v_switch i_switch from {percent(limits.energy_start)} of {rising} to "
        f"{percent(limits.energy_end)} of {falling}, sample by sample, after IEC 60747-8"
    )
    start = int(np.argmax(shares[rising] >= limits.energy_start))
    fallen = np.flatnonzero(shares[falling][start + 1 :] < limits.energy_end)
    if len(fallen):
        window = slice(start, start + int(fallen[0]) + 2)
        energy = determined(name, method, integral(time[window], (voltage * current)[window]))
    else:
        energy = undetermined(
            name, method, f"{falling} never falls to {percent(limits.energy_end)}"
        )
    settled = f"mean over {percent(_SETTLED)} of the record, at its end"
    return [determined("v_bus", settled, v_bus), determined("i_load", settled, i_load), energy]
