"""The bipolar reference cell: what a shot costs against a SiC MOSFET's, and its 24 corners."""

import itertools
import runpy
import sys
import time
from pathlib import Path

import numpy as np

from benchctl.errors import Fault
from benchctl.models.reference_cell import double_pulse, reference_cell
from benchctl.models.switching_cell import simulate

TARGET, ROUNDS = 20.0, 5
# Kelvin, volts, amperes and the gate's ohms.
CORNERS = list(itertools.product((250, 300, 425), (200, 2200), (3, 60), (3, 60)))


def corner(temperature, v_bus, current, gate_resistance):
    cell = reference_cell(temperature=temperature, gate_resistance=gate_resistance)
    return double_pulse(cell, v_bus, current)


def _cost(shot):
    start = time.process_time()
    simulate(*shot)
    return time.process_time() - start


def main():
    unipolar = runpy.run_path(Path(__file__).with_name("shot.py"))
    sic = unipolar["double_pulse"](*unipolar["SHOTS"]["SiC MOSFET, Schottky"])
    shots = double_pulse(reference_cell()), sic
    # Interleaved rounds, and the best of each, so that other load does not favour one.
    ours, theirs = np.min([[_cost(shot) for shot in shots] for _ in range(ROUNDS)], axis=0)
    print(f"reference cell {ours:.2f} s, SiC MOSFET {theirs:.2f} s of CPU: ", end="")
    print(f"{ours / theirs:.1f}x (target: {TARGET:g})")
    missed = ours > TARGET * theirs
    for settings in CORNERS:
        try:
            outcome = f"{_cost(corner(*settings)):.2f} s"
        except Fault as fault:
            outcome, missed = str(fault), True
        print("{:4} K {:5} V {:3} A {:3} ohm  ".format(*settings), outcome)
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
