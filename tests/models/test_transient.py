import math
import runpy
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from benchctl.errors import Fault
from benchctl.models import transient
from benchctl.models.catalogue import generic, presets
from benchctl.models.circuit import GROUND, Circuit, Source
from benchctl.models.elements import resistor
from benchctl.models.generic import Fet
from benchctl.models.netlist import Branch, Netlist
from benchctl.models.ratings import Ratings
from benchctl.models.switching_cell import Cell, simulate

MODELS = presets() | {
    kind: generic(kind, ratings, None)
    for kind, ratings in {
        "fet": Ratings(v_ds=600, i_d=10),
        "jfet": Ratings(v_ds=600, i_d=10),
        "diode": Ratings(v_reverse=600, i_forward=10),
    }.items()
}
SIC, GAN, LOT_A = MODELS["sic_mosfet_1200v"], MODELS["gan_hemt_650v"], MODELS["sic_jfet_lot_a"]
SCHOTTKY = MODELS["sic_schottky_1200v"]
BENCHMARK = runpy.run_path(Path(__file__).parents[2] / "benchmarks" / "shot.py")


def pulses(switch, *widths, edge=1e-8):
    """The gate's times and volts, and a duration. The first edge is at 0.5 us."""
    edges = np.cumsum([5e-7, *widths])
    off, on = switch.v_gs_off, getattr(switch.parameters, "v_gs_on", 0.0)
    volts = np.resize([off, on, on, off], 2 * len(edges))
    return np.ravel([edges, edges + edge], "F"), volts, edges[-1] + 1e-6


def shoot(cell, v_bus, *widths):
    return simulate(cell, v_bus, *pulses(cell.switch, *widths))


def at(waves, trace, time):
    return np.interp(time, waves.time, getattr(waves, trace))


def integral(waves, values, start=0.0, end=math.inf):
    running = np.append(0, np.cumsum(np.diff(waves.time) * (values[1:] + values[:-1]) / 2))
    return np.diff(np.interp([start, end], waves.time, running))[0]


def imbalance(cell, waves):
    """The charge that the bus lost against what the switch passed, as a share of the latter."""
    lost = cell.bus_capacitance * (waves.v_bus[0] - waves.v_bus[-1])
    return abs(lost - integral(waves, waves.i_switch)) / integral(waves, abs(waves.i_switch))


def any_shot(random, model):
    def between(lowest, highest):
        return math.exp(random.uniform(math.log(lowest), math.log(highest)))

    switch = random.choice([SIC, GAN, LOT_A]) if model.kind == "diode" else model
    freewheel = model if model.kind == "diode" else random.choice([model, SCHOTTKY])
    ratings = switch.ratings, freewheel.ratings
    v_bus = min(each.v_ds or each.v_reverse for each in ratings) * random.uniform(0.05, 0.8)
    current = min(each.i_d or each.i_forward for each in ratings) * random.uniform(0.1, 1)
    width = between(1e-6, 3e-4)
    cell = Cell(
        switch,
        freewheel,
        inductance=v_bus * width / current,
        resistance=random.choice([0, 1]),
        saturation_current=random.choice([math.inf, 2 * current]),
        bus_capacitance=current * width / v_bus * between(10, 1000),
        loop_inductance=between(5e-9, 2e-7),
        source_inductance=between(1e-10, 5e-9),
        gate_resistance=between(2, 50),
        dead_time=random.choice([None, 3e-7]),
        switch_temperature=random.uniform(250, 425),
        freewheel_temperature=random.uniform(250, 425),
    )
    return cell, v_bus, *pulses(switch, width, 1e-6, 3e-7, edge=between(1e-9, 3e-8))


def test_a_tuned_circuit_rings_as_its_formula_says_between_the_samples_too():
    circuit = Circuit(damping_frequency=math.inf)
    circuit.driver("i_driver", "in", GROUND, Source.steady(0.0), 1.0)
    circuit.wire("i", "in", "out", 20e-9)
    circuit.capacitor("out", GROUND, 100e-12)
    circuit.device("idle", Netlist([resistor("D", "S", 1e15)]), "out", GROUND, GROUND)
    time, traces = transient.integrate(circuit.equations(), {"out": 100.0}, 1e-3)
    decay = 1 / (2 * 20e-9)
    omega, t = math.sqrt(1 / (20e-9 * 100e-12) - decay**2), np.arange(0, 4e-7, 2e-10)
    exact = 100 * np.exp(-decay * t) * (np.cos(omega * t) + decay / omega * np.sin(omega * t))
    assert np.interp(t, time, traces["out"]) == pytest.approx(exact, abs=0.3)
    assert (time > 1e-6).sum() < 200


def test_the_first_pulse_follows_the_load_and_drains_the_bus():
    cell = Cell(SIC, SCHOTTKY, 10e-3, resistance=5, bus_capacitance=20e-6)
    waves = shoot(cell, 800, 300e-6)
    decay = (5 + 0.08 + cell.loop_resistance) / (2 * 10e-3)
    omega, t = math.sqrt(1 / (10e-3 * 20e-6) - decay**2), np.linspace(20e-6, 299e-6, 9)
    exact = 800 / (omega * 10e-3) * np.exp(-decay * t) * np.sin(omega * t)
    assert at(waves, "i_load", t + 5.2e-7) == pytest.approx(exact, rel=1e-3)
    assert waves.v_bus[0] == 800
    assert imbalance(cell, waves) < 1e-3
    assert len(waves.time) < 4000


def test_a_core_saturates():
    waves = shoot(Cell(SIC, SCHOTTKY, 100e-6, saturation_current=10), 200, 4.9e-6)
    inductance = 200 / np.gradient(waves.i_load, waves.time)
    rising = (waves.time > 7e-7) & (waves.time < 5.4e-6)
    found = np.interp([3, 10], waves.i_load[rising], inductance[rising])
    assert found == pytest.approx([100e-6, 47e-6], rel=0.03)


@pytest.mark.parametrize("loop", [20e-9, 80e-9])
def test_turn_off_rings_with_the_loop_and_the_output_capacitance(loop):
    cell = Cell(SIC, SCHOTTKY, 100e-6, loop_inductance=loop, source_inductance=0)
    waves = shoot(cell, 800, 2.5e-6)
    after = waves.time > waves.time[waves.v_switch.argmax()]
    above = waves.v_switch[after] > waves.v_switch[-1]
    crossings = waves.time[after][1:][above[1:] != above[:-1]]
    expected = 1 / (2 * math.pi * math.sqrt(loop * 70e-12))
    assert 3 / (crossings[7] - crossings[1]) == pytest.approx(expected, rel=0.02)


def test_the_gan_diode_takes_its_capacitive_charge():
    cell = Cell(GAN, MODELS["gan_diode"], 78e-6, resistance=50)
    waves = shoot(cell, 100, 8e-6, 2e-7, 1e-6)
    assert at(waves, "i_load", 8.5e-6) == pytest.approx(2 * (1 - math.exp(-8 / 1.56)), rel=0.01)
    assert -integral(waves, waves.i_diode, 0, 2e-6) == pytest.approx(13e-9, rel=0.04)


def test_hamiehs_r_l_case():
    waves = shoot(Cell(LOT_A, None, 2e-6, resistance=80), 400, 2e-6)
    assert at(waves, "i_switch", 2.4e-6) == pytest.approx(4.99, rel=2e-3)
    assert waves.v_switch.max() == pytest.approx(940, rel=0.02)
    assert waves.freewheel_energy == 0


def test_into_a_resistor_voltage_and_current_mirror_each_other():
    cell = Cell(SIC, None, 0, resistance=80, loop_inductance=0, source_inductance=0)
    waves = shoot(cell, 400, 1e-6)
    assert waves.v_switch + 80.02 * waves.i_switch == pytest.approx(waves.v_bus, abs=0.01)


def test_the_devices_take_the_energy_that_the_bus_loses_and_the_load_does_not_keep():
    cell = Cell(SIC, SIC, 100e-6, loop_resistance=0, loop_inductance=0, source_inductance=0)
    waves = shoot(replace(cell, damping_frequency=math.inf), 600, 2e-6, 1e-6, 1e-6)
    lost = cell.bus_capacitance / 2 * (600**2 - waves.v_bus[-1] ** 2)
    kept = cell.inductance / 2 * waves.i_load[-1] ** 2
    assert waves.switch_energy + waves.freewheel_energy == pytest.approx(lost - kept, rel=5e-3)


def test_a_leg_in_complement_leaves_its_diode_only_the_dead_times():
    cell = Cell(SIC, SIC, 200e-6, dead_time=3e-7)
    waves, held = (shoot(each, 400, 5e-6, 2e-6, 1e-6) for each in (cell, Cell(SIC, SIC, 200e-6)))
    dead, driven = np.array([5.7e-6, 7.45e-6]), 6.5e-6
    assert at(waves, "v_diode", dead) == pytest.approx(at(held, "v_diode", dead), rel=0.01)
    assert at(waves, "v_diode", driven) == pytest.approx(-0.08 * 10, rel=0.03)
    assert at(held, "v_diode", driven) < -3


def test_a_gate_that_rests_on_starts_from_its_steady_current():
    waves = simulate(Cell(LOT_A, SCHOTTKY, 1e-3, 80, bus_capacitance=1), 400, [0], [0], 1e-6)
    assert waves.i_switch == pytest.approx(4.992, rel=1e-3)


@pytest.mark.skipif(not shutil.which("ngspice"), reason="ngspice is not installed")
@pytest.mark.parametrize("settings", BENCHMARK["SHOTS"].values(), ids=BENCHMARK["SHOTS"])
def test_peak_voltage_and_both_energies_agree_with_ngspice(settings):
    shot = BENCHMARK["double_pulse"](*settings)
    assert BENCHMARK["ours"](*shot) == pytest.approx(BENCHMARK["ngspice"](*shot), rel=0.02)


# One preset for each set of equations.
KINDS = {type(model.parameters): name for name, model in reversed(MODELS.items())}


@pytest.mark.parametrize(("seed", "name"), list(enumerate(KINDS.values())))
def test_it_converges_on_any_circuit_and_conserves_charge(seed, name):
    cell, *rest = any_shot(np.random.default_rng(seed), MODELS[name])
    waves = simulate(cell, *rest)
    assert (np.diff(waves.time) > 0).all()
    assert waves.time[-1] == rest[-1]
    assert imbalance(cell, waves) < 0.01


def test_no_solution_is_a_fault_that_gives_the_operating_point():
    class Impossible(Fet):
        def netlist(self, temperature):
            # The inner node must satisfy x^2 + x + v_gs = 0, which has no root above 0.25 V.
            law = Branch(("x", "S", "G"), lambda x, gate: (x * x + x + gate, 2 * x + 1, 1.0))
            return Netlist([law, resistor("D", "S", 1e9)])

    switch = replace(SIC, parameters=Impossible(**SIC.parameters.model_dump()))
    with pytest.raises(Fault, match=r"converge 0\.502\d us into a shot at 800 V.*gate at 0\.25 V"):
        shoot(Cell(switch, SCHOTTKY, 100e-6), 800, 1e-6)


def test_gate_times_must_rise():
    with pytest.raises(ValueError, match="gate times that rise"):
        simulate(Cell(SIC, SCHOTTKY, 100e-6), 800, [1e-6, 1e-6], [-4, 15], 2e-6)
