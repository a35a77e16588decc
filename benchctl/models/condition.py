"""What its past has made of a device: degraded, or destroyed."""

from dataclasses import replace
from typing import Literal

import numpy as np

from benchctl.models.elements import capacitor, resistor
from benchctl.models.model import Parameters
from benchctl.models.netlist import Branch, Netlist

Damage = Literal["short", "open"]

_SHORT = Netlist([resistor("D", "S", 0.01), resistor("G", "S", 1.0)])
_CUT_OFF_DRAIN = "drain pad"


def netlist_of(
    parameters: Parameters, temperature: float, degradation: float, damage: Damage | None
) -> Netlist:
    if damage == "short":
        return _SHORT
    chip = parameters.degraded_netlist(temperature, degradation)
    return _with_broken_bond(chip) if damage == "open" else chip


def _with_broken_bond(chip: Netlist) -> Netlist:
    def cut_off(branch: Branch) -> Branch:
        nodes = tuple(_CUT_OFF_DRAIN if node == "D" else node for node in branch.nodes)
        return replace(branch, nodes=nodes)

    leaks = resistor("D", "S", 1e12), resistor(_CUT_OFF_DRAIN, "S", 1e7)
    charges = [*map(cut_off, chip.charges.branches)]
    if chip.block:  # of which only the gate's capacitance can still be seen
        _, unbiased = chip.linearised(np.zeros(len(chip.nodes)))
        charges.append(capacitor("G", "S", unbiased[1, 1]))
    return Netlist([*map(cut_off, chip.currents.branches), *leaks], charges)
