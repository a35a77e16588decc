"""What a double-pulse shot costs, and gives, against ngspice on the same circuit in the same run.

ngspice's deck is written from the parameters with its own diodes, and shares no code with ours.
"""

import math
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from benchctl.models.catalogue import presets
from benchctl.models.switching_cell import STRAY_CAPACITANCE, Cell, simulate

TARGET, ROUNDS = 2.0, 5
# What an oscilloscope at 5 GS/s needs.
LONGEST_STEP = 0.2e-9
THERMAL_VOLTAGE = 0.025693
PAUSE, EDGE = 1e-6, 5e-9

_PARTS = presets()
_SIC, _GAN = _PARTS["sic_mosfet_1200v"], _PARTS["gan_hemt_650v"]
# The cell, the bus voltage, the load current and the gate's on level.
SHOTS = {
    "SiC MOSFET, Schottky": (Cell(_SIC, _PARTS["sic_schottky_1200v"], 100e-6), 800, 20, 15),
    "SiC MOSFET, body diode": (Cell(_SIC, _SIC, 100e-6, gate_resistance=5), 600, 15, 15),
    "GaN HEMT, half bridge": (Cell(_GAN, _GAN, 200e-6, loop_inductance=8e-9), 400, 5, 6),
}


def double_pulse(cell, v_bus, current, v_on):
    """``simulate``'s arguments."""
    edges = np.cumsum([1e-7, cell.inductance * current / v_bus, PAUSE, PAUSE])
    v_off = cell.switch.v_gs_off
    times, volts = np.ravel([edges, edges + EDGE], "F"), np.tile([v_off, v_on, v_on, v_off], 2)
    return cell, v_bus, times, volts, edges[-1] + PAUSE


def figures(gate_times, time, v_switch, i_switch):
    """The peak voltage, and the energies of 200 ns from the first turn-off and the next turn-on."""
    power = v_switch * i_switch
    energy = np.append(0, np.cumsum(np.diff(time) * (power[1:] + power[:-1]) / 2))
    e_off, e_on = (np.diff(np.interp([t, t + 2e-7], time, energy))[0] for t in gate_times[[2, 4]])
    return np.array([v_switch.max(), e_off, e_on])


def ours(*shot):
    waves = simulate(*shot)
    return figures(shot[2], waves.time, waves.v_switch, waves.i_switch)


def ngspice(cell, v_bus, gate_times, gate_volts, duration, longest_step=LONGEST_STEP):
    """For generic parts at 25 degC with no package."""

    def coil(name, first, second, henries):
        shunt = 2 * math.pi * cell.damping_frequency * henries
        return f"L{name} {first} {second} {henries}\nR{name} {first} {second} {shunt}"

    if cell.freewheel.kind == "diode":
        freewheel = "Xfree middle top top free"
    else:
        freewheel = f"""Xfree top held middle free
            Vheld rail middle {cell.freewheel.v_gs_off}
            Rheld rail held {cell.gate_resistance}"""
    corners = " ".join(f"{t} {v}" for t, v in zip(gate_times, gate_volts, strict=True))
    deck = f"""Double pulse
        {_subcircuit("switch", cell.switch)}
        {_subcircuit("free", cell.freewheel)}
        Cbus bus 0 {cell.bus_capacitance}
        Rtrack bus track {cell.loop_resistance}
        {coil("loop", "track", "top", cell.loop_inductance)}
        {coil("load", "top", "middle", cell.inductance)}
        {coil("source", "source", 0, cell.source_inductance)}
        {freewheel}
        Vprobe middle drain 0
        Xswitch drain gate source switch
        Vdriver driver 0 PWL({corners})
        Rgate driver gate {cell.gate_resistance}
        .ic v(bus)={v_bus}
        .options temp=25 tnom=25 abstol=1e-6 vntol=1e-4
        .save v(drain) v(source) i(Vprobe)
        .tran {longest_step} {duration} 0 {longest_step}
        .end"""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "deck").write_text("\n".join(map(str.strip, deck.splitlines())) + "\n")
        line = ["ngspice", "-n", "-b", "-r", "raw", "deck"]
        subprocess.run(line, cwd=folder, check=True, capture_output=True)
        _, data = Path(folder, "raw").read_bytes().split(b"Binary:\n", 1)
    time, drain, source, current = np.frombuffer(data).reshape(-1, 4).T
    return figures(gate_times, time, drain - source, current)


def _subcircuit(name, model):
    part = model.parameters

    def capacitance(label, anode, cathode, stated):
        c_zero = stated * (1 + part.v_capacitance / part.v_built_in) ** part.grading
        law = f"cjo={c_zero} vj={part.v_built_in} m={part.grading} fc=0"
        return f"D{label} {anode} {cathode} {label}\n.model {label} d is=1e-20 n=100 {law}"

    def junction(anode, cathode, law):
        lines = f"Vj {anode} a 0\nDj a {cathode} j\n.model j d {law}"
        if not part.q_rr:
            return lines
        return f"""{lines}
            Fin 0 stored Vj 1
            Rstored stored 0 1
            Vlag stored lag 0
            Clag lag 0 {0.3 * part.q_rr / part.i_nominal}
            Fout {anode} {cathode} Vlag {1 / 0.3}"""

    if model.kind == "diode":
        law = f"is={part.i_s} n={part.ideality} eg={part.band_gap} tnom=26.85"
        body = f"""Rs drain inner {part.r_s}
            {junction("inner", "source", law)}
            {capacitance("cj", "inner", "source", part.c_junction)}"""
    else:
        beta = part.transconductance**2 / (4 * part.i_nominal)
        scale = 1 / (part.r_on * (part.v_gs_on - part.v_threshold) * beta)
        over = f"max(max(v(g,source), v(g,inner)) - {part.v_threshold}, 0)"
        drop = f"min({scale} * abs(v(inner,source)), {over})"
        law = f"is={math.exp(-part.v_knee / (2 * THERMAL_VOLTAGE))} n=2"
        body = f"""Rd drain inner {part.r_on / 2}
            Rg gate g {part.r_gate}
            Bchannel inner source i=sgn(v(inner,source)) * {beta} * {drop} * (2 * {over} - {drop})
            Cgs g source {part.c_iss - part.c_rss}
            {capacitance("cgd", "g", "inner", part.c_rss)}
            {capacitance("cds", "source", "inner", part.c_oss - part.c_rss)}
            {junction("source", "inner", law) if part.body_diode else ""}"""
    stray = f"Cstray drain source {STRAY_CAPACITANCE}"
    return f".subckt {name} drain gate source\n{body}\n{stray}\n.ends"


def _timed(solver, *arguments):
    start = time.perf_counter()
    solver(*arguments)
    return time.perf_counter() - start


def main():
    if not shutil.which("ngspice"):
        return "this benchmark needs ngspice on the PATH"
    missed = False
    for name, settings in SHOTS.items():
        shot = double_pulse(*settings)
        reference = ngspice(*shot, 2e-11)
        # The last lets ngspice choose its own steps, which is faster and less exact.
        runs = [(ours, *shot), (ngspice, *shot), (ngspice, *shot, 1e-7)]
        # Interleaved rounds, and the best of each, so that other load does not favour one.
        costs = np.min([[_timed(*run) for run in runs] for _ in range(ROUNDS)], axis=0)
        missed |= costs[0] > TARGET * costs[1]
        print(name)
        labels = ("benchctl", "ngspice, 0.2 ns steps", "ngspice, free steps")
        for label, cost, (solver, *arguments) in zip(labels, costs, runs, strict=True):
            error = np.abs(solver(*arguments) / reference - 1).max()
            print(f"  {label:24}{cost:6.3f} s, we take {costs[0] / cost:4.1f}x; error {error:.2%}")
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
