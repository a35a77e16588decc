import json
import math
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy.signal import lfilter
from support import DATA, needs_data, write

from benchctl.analysis.result import Result
from benchctl.analysis.switching import (
    Shot,
    Thresholds,
    diode_results,
    load_current,
    measure_skew,
    switch_results,
)
from benchctl.documents.reading import read_document
from benchctl.documents.validation import Problems
from benchctl.errors import InputError
from benchctl.models.catalogue import presets
from benchctl.models.switching_cell import Cell, simulate
from benchctl.recipe.criteria import read_criterion

NS = 1e-9
SIGNALS = ("v_switch", "i_switch", "v_gate", "v_diode", "i_diode")


def figures(shot, analyse=switch_results, **thresholds):
    """Each result's value, or else its reason."""
    analysis = analyse(shot, Thresholds(**thresholds))
    json.dumps(analysis.marks, allow_nan=False)
    return {own.name: own.reason or own.value for own in analysis.results}


def close(found, tolerance, **expected):
    assert {name: found[name] for name in expected} == pytest.approx(expected, rel=tolerance, abs=0)


def digitised(values, rng, interval=0.32 * NS):
    """Through a 500 MHz probe into 8 bits, with nearly a step of noise."""
    kept = math.exp(-2 * math.pi * 500e6 * interval)
    values = values[0] + lfilter([1 - kept], [1, -kept], values - values[0])
    step = 1.4 * np.ptp(values) / 256 or 1.0
    return step * np.round(values / step + rng.normal(0, 0.8, len(values)))


def ideal(interval=0.1, length=4000):
    """400 V and 10 A in straight lines. The diode's current reverses to 5 A, for 30 ns."""
    time = np.arange(0, length, interval)
    v_switch = np.interp(
        time, [200, 220, 2000, 2020, 3030, 3050, 3600, 3620], [400, 0, 0, 400, 400, 0, 0, 400]
    )
    i_switch = np.interp(
        time,
        [210, 2010, 2020, 2030, 3000, 3030, 3050, 3620, 3630],
        [0, 10, 10, 0, 0, 15, 10, 10, 0],
    )
    v_gate = np.interp(
        time,
        [190, 210, 1970, 1990, 2980, 3000, 3570, 3590],
        [-26, 0, 0, -26, -26, 0, 0, -26],
    )
    i_diode = np.where(time > 2020, 10 - i_switch, 0)
    return Shot(time * NS, v_switch, i_switch, v_gate, 400 - v_switch, i_diode)


def test_the_switch_of_a_straight_line_shot():
    close(
        figures(ideal()),
        0.004,
        v_bus=400,
        i_load=10,
        e_off=(4000 * 9.9 + 400 * 49.5) * NS,
        e_on=(400 * 224 + 400 * 20 * (15 * 0.9 - 10 * 0.81 + 5 * 0.729 / 3)) * NS,
        t_d_off=30 * NS,
        t_fall=16 * NS,
        t_d_on=50 * NS,
        t_rise=16 * NS,
        v_peak=400,
        dv_dt_on=20e9,
        dv_dt_off=20e9,
        di_dt_on=0.5e9,
        di_dt_off=1e9,
    )


def test_thresholds_move_and_the_method_says_so():
    close(figures(ideal(), low=0.2, high=0.8), 0.001, t_fall=12 * NS, t_d_off=30 * NS)
    igbt = Thresholds(timed_on="i_switch", energy_from_gate=True, energy_end=0.02)
    results = {own.name: own for own in switch_results(ideal(), igbt).results}
    assert results["t_fall"].value == pytest.approx(8 * NS, rel=0.001)
    assert "from 90 % of v_gate swing to 2 % of i_switch" in results["e_off"].method
    with pytest.raises(ValueError, match="'low' below 'high'"):
        Thresholds(low=0.9, high=0.1)


@pytest.mark.parametrize("missing", [None, "i_diode", "i_switch"])
def test_the_diode_of_a_straight_line_shot(missing):
    shot = replace(ideal(), **{missing: None} if missing else {})
    close(
        figures(shot, diode_results),
        0.003,
        v_bus=400,
        i_load=10,
        i_rrm=5,
        t_rr=30 * NS,
        q_rr=75 * NS,
        e_off=400 * 5 * 20 / 6 * NS,
        di_dt_off=0.5e9,
        dv_dt_off=20e9,
    )
    (q_rr,) = (own for own in diode_results(shot, Thresholds()).results if own.name == "q_rr")
    assert ("less i_switch" in q_rr.method) == (missing == "i_diode")
    assert load_current(shot).value == pytest.approx(10, rel=0.003)


def test_the_sensitivity_predicts_what_skew_does():
    shot = ideal()
    true, late = figures(shot), figures(replace(shot, v_switch=np.roll(shot.v_switch, 2)))
    for name in ("e_on", "e_off"):
        change = abs(late[name] - true[name])
        assert change == pytest.approx(true[f"{name}_per_skew"] * 0.2 * NS, rel=0.02)


def test_ringing_through_every_threshold_is_no_edge_in_a_long_noisy_record():
    shot = ideal(interval=0.2, length=400_000)
    since = np.maximum(shot.time - 2020 * NS, 0)
    ringing = 520 * np.exp(-since / (60 * NS)) * np.sin(2 * np.pi * 50e6 * since)
    v_switch = digitised(shot.v_switch + ringing, np.random.default_rng(1))
    found = figures(replace(shot, v_switch=v_switch))
    close(found, 0.03, v_bus=400, i_load=10, t_fall=16 * NS, t_rise=16 * NS, f_ring=50e6)


def test_what_cannot_be_read_gives_a_reason():
    shot = ideal()
    clipped = figures(replace(shot, clipped=frozenset({"v_switch"})))
    assert {name for name, own in clipped.items() if "clipped" not in str(own)} == {
        "i_load",
        "di_dt_on",
        "di_dt_off",
    }
    assert figures(replace(shot, v_gate=None))["t_d_on"] == "v_gate has no probe"
    assert "does not follow" in figures(replace(shot, v_gate=0 * shot.time))["t_d_off"]
    assert (
        "never falls through 40" in figures(replace(shot, v_switch=shot.v_switch.clip(60)))["e_on"]
    )
    assert "direction" in figures(replace(shot, i_switch=-shot.i_switch))["e_off"]
    assert "does not ring" in figures(shot)["f_ring"]
    first_pulse = Shot(shot.time[:25000], shot.v_switch[:25000], shot.i_switch[:25000])
    assert "no load current at the turn-on" in figures(first_pulse)["e_on"]
    assert "no load current" in figures(first_pulse, diode_results)["q_rr"]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("length", [0, 2, 5, 3000])
@pytest.mark.parametrize("spread", [0, 0.2, 3, math.nan])
def test_a_record_without_edges_gives_no_number(length, spread):
    rng = np.random.default_rng(length)
    time, *signals = np.arange(length) * NS, *(400 + spread * rng.normal(size=(5, length))).round()
    for analyse in (switch_results, diode_results):
        assert all(isinstance(own, str) for own in figures(Shot(time, *signals), analyse).values())
    assert measure_skew(time, *signals[:2]).value is None


@pytest.mark.parametrize("skew", [-7.3 * NS, 0, 0.16 * NS, 2 * NS])
@pytest.mark.parametrize("across_switch", [False, True])
def test_skew_is_found_to_a_tenth_of_a_nanosecond(skew, across_switch):
    def pulse(time):
        return (np.tanh((time - 300 * NS) / (5 * NS)) - np.tanh((time - 900 * NS) / (20 * NS))) / 2

    time, rng = np.arange(0, 1500, 0.32) * NS, np.random.default_rng(2)
    voltage = 200 * (1 - pulse(time - skew) if across_switch else pulse(time - skew))
    found = measure_skew(time, digitised(voltage, rng), digitised(2 * pulse(time) + 0.1, rng))
    assert abs(found.value - skew) < min(0.1 * NS, 4 * found.stderr)


def test_skew_is_refused_on_an_inductive_load():
    shot = ideal()
    assert "resistor" in measure_skew(shot.time, shot.v_switch, shot.i_switch).reason


@cache
def simulated(switch, freewheel, v_bus, rails, microseconds, **board):
    cell = Cell(presets()[switch], presets().get(freewheel), source_inductance=0.5e-9, **board)
    turns = np.array(microseconds) * 1e-6
    corners = np.sort([0, *turns, *(turns + 10 * NS)])
    levels = np.array(rails)[np.arange(len(corners)) // 2 % 2]
    waves = simulate(cell, v_bus, corners, levels, turns[-1] + 0.8e-6)
    time, rng = np.arange(0, waves.time[-1], 0.32 * NS), np.random.default_rng(0)
    sampled = (np.interp(time, waves.time, getattr(waves, name)) for name in SIGNALS)
    return Shot(time, *(digitised(values, rng) for values in sampled))


@pytest.mark.parametrize("loop", [25e-9, 60e-9])
def test_the_loop_inductance_of_a_sic_mosfet_board(loop):
    shot = simulated(
        *("sic_mosfet_1200v", "sic_schottky_1200v", 800, (-4, 15), (0.3, 5.3, 6.3, 6.8)),
        inductance=200e-6,
        loop_inductance=loop,
    )
    found = figures(shot)
    close(found, 0.015, v_bus=800, i_load=20)
    for samples in (-2, 0, 2):  # of skew
        skewed = replace(shot, v_switch=np.roll(shot.v_switch, samples))
        close(figures(skewed), 0.06, l_loop=loop + 0.5e-9)
    assert "skew" in figures(replace(shot, v_switch=np.roll(shot.v_switch, 10)))["l_loop"]
    close(found, 0.05, f_ring=1 / (2 * math.pi * math.sqrt((loop + 0.5e-9) * 70e-12)))


@pytest.mark.parametrize("missing", ["i_diode", "i_switch"])
def test_the_gan_diode_gives_up_its_capacitive_charge_and_rings(missing):
    shot = simulated(
        *("gan_hemt_650v", "gan_diode", 100, (-3, 6), (0.3, 8.3, 8.5, 9.5)),
        inductance=78e-6,
        resistance=50,
        loop_inductance=10e-9,
        gate_resistance=22,
    )
    found = figures(replace(shot, **{missing: None}), diode_results)
    close(found, 0.03, v_bus=100, i_load=2)
    close(found, 0.03, f_ring=1 / (2 * math.pi * math.sqrt((33.2e-9 + 10.5e-9) * 63.45e-12)))
    assert 12e-9 < found["q_rr"] < 24e-9


def test_hamiehs_resistive_load():
    shot = simulated(
        "sic_jfet_lot_a", None, 400, (-26, 0), (0.3, 2.3), inductance=2e-6, resistance=80
    )
    found = figures(shot)
    close(found, 0.015, v_bus=400, i_load=4.99, v_peak=940)
    close(found, 0.1, di_dt_on=0.8 * 4.99 / (25 * NS * math.log(9)))
    assert "no dip" in found["l_loop"]
    for start in (0.01, 0.1, 0.3):
        assert "unclamped" in figures(shot, energy_start=start)["e_on"]


@needs_data
@pytest.mark.parametrize(
    ("capture", "microjoules"),
    {
        "on_03A": 37.034,
        "on_12A": 72.505,
        "on_21A": 117.220,
        "on_30A": 178.020,
        "on_38A": 244.373,
        "off_04A": 7.439,
        "off_12A": 1.599,
        "off_21A": 0.116,
        "off_30A": 0.153,
        "off_37A": 0.679,
    }.items(),
)
def test_real_captures_give_their_owners_energies(capture, microjoules):
    path = DATA / "double_pulse" / f"gs66506t_{capture}.csv"
    found = figures(Shot(*np.loadtxt(path, delimiter=",", skiprows=1).T))
    if capture.startswith("on"):
        assert found["e_on"] * 1e6 == pytest.approx(microjoules, rel=0.01)
        assert "no turn-off" in found["e_off"]
    else:
        assert found["e_off"] * 1e6 == pytest.approx(microjoules, abs=0.15)
        assert "no turn-on" in found["e_on"]
        close(found, 0.04, f_ring=230e6)  # one board rings alike at every current


def test_a_criterion_picks_one_part():
    results = [
        Result("v_peak", value, "V", "", conditions={"v_bus": 800.0, "part": part})
        for part, value in (("switch", 950.0), ("diode", 820.0))
    ]

    def criterion(at):
        ((name, limits),) = read_document(
            write("limits.yaml", f"v_peak: {{max: 900 V, at: {at}}}"), Problems()
        ).root.items()
        return read_criterion(name, limits, ["v_peak"])

    assert criterion("{part: diode, v_bus: 800 V}").judge(results) == (True, "820 V")
    assert not criterion("{part: switch}").judge(results)[0]
    with pytest.raises(InputError, match="did you mean 'diode'"):
        criterion("{part: diod}")
