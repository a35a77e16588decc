"""On chips that are quick to solve.

benchmarks/paralleled.py runs the shipped IGBT recipes, equal wiring and the single-driver boards.
"""

from functools import partial

import numpy as np
import pytest
from support import ROOT, Trial, edited_bench, mistakes, recipe, value, values

from benchctl import Fault
from benchctl.analysis.low_loss import Cycle, comparison
from benchctl.bench.rack import Rack
from benchctl.errors import Refused
from benchctl.recipe.loading import load_plan
from benchctl.report.panels import charts

BENCH = ROOT / "recipes/benches/paralleled.yaml"
PARALLELED, LOW_LOSS = (ROOT / f"recipes/igbt_{name}.yaml" for name in ("paralleled", "low_loss"))
MOSFET = "{id: M1, model: sic_mosfet_1200v}"
SIC = "v_gs_on: 15 V, v_gs_off: -4 V, skew: 2 ns"
SIC_SUBSTRATE = (
    ("si_pin_diode_3300v", "sic_schottky_1200v"),
    ("inductance: 350 uH", "inductance: 20 uH"),
    ("bleeder: 1 Mohm", "bleeder: 10 kohm"),
    (
        "loop_inductance: 50 nH\n      damped_inductance: 200 nH",
        "loop_inductance: 3 nH\n      damped_inductance: 40 nH",
    ),
    ("bus: kv", "bus: hv"),
)
SIC_PAIR = (("si_igbt_fast", "sic_mosfet_1200v"), ("inductance: 500 uH", "inductance: 100 uH"))
AS_SIC = (
    "device.model=sic_mosfet_1200v",
    f"steps.0.chip_sharing={{v_bus: 400 V, i_load: 60 A, {SIC}}}",
)
UNEQUAL = (
    "device.wiring.resistance=[20 mohm, 60 mohm, 1 mohm, 40 mohm]",
    "device.wiring.inductance=[8 nH, 2 nH, 6 nH, 4 nH]",
)
MEDDLING = "SOUR2:BURS:STAT OFF"


bench = partial(edited_bench, BENCH)


def sic_pair(*replacements):
    steps = f"- low_loss: {{v_bus: 400 V, i_load: 20 A, delay: 1 us, frequency: 10 kHz, {SIC}}}"
    return Trial(recipe(steps, MOSFET), bench(*SIC_PAIR, *replacements))


def order(figures):
    return [int(index) + 1 for index in np.argsort(figures)]


def test_de_maglies_wiring_gives_his_order_on_coarse_igbts():
    point = "v_bus: 500 V, i_load: 70 A, v_ge_on: 15 V, v_ge_off: -15 V, skew: 8 ns"
    quick = "device.parameters.harmonics=4", f"steps.0.chip_sharing={{{point}}}"
    trial = Trial(PARALLELED, bench(SIC_SUBSTRATE[0]), quick)
    run = trial.run()
    shares = values(run, "current_share", during="conduction")
    assert order(shares) == [2, 4, 1, 3]
    shot = trial.twin.last_shot
    late = 0.9 * shot.time[np.argmax(shot.i_load > 69)]
    true = np.array([np.interp(late, shot.time, chip.current) for chip in shot.chips])
    assert shares == pytest.approx(true / true.sum(), abs=3e-4)
    assert order(values(run, "t_on")) == [3, 1, 4, 2]
    assert order(values(run, "current_share", during="turn_on")) == [2, 4, 1, 3]
    assert {"Turn-on of each chip", "Turn-off of each chip"} <= {own.title for own in charts(run)}
    trial.assert_left_safe()


def test_wiring_is_a_matrix_or_each_chips_own_term():
    rows = [[f"{4 if row == column else 1} nH" for column in range(4)] for row in range(4)]
    wiring = load_plan(PARALLELED, BENCH, [f"device.wiring.inductance={rows}"]).model.wiring
    assert np.array(wiring.inductance) == pytest.approx(1e-9 + 3e-9 * np.eye(4))
    assert np.array(wiring.resistance) == pytest.approx(np.diag([0.66, 0.92, 0.56, 0.8]) / 1e3)


def test_a_chip_that_takes_more_than_its_rating_ends_the_run():
    ratings = "device.ratings={i_d: 6 A, i_d_pulsed: 22 A}"
    trial = Trial(PARALLELED, bench(*SIC_SUBSTRATE), (*AS_SIC, *UNEQUAL, ratings))
    trial.fails(Refused, "in chip 3, the measured .* i_d_pulsed rating of 22 A")
    trial.assert_left_safe()


def test_a_quick_chip_that_opens_last_spares_an_igbt_its_tail():
    steps = f"""
        - low_loss:
            {{v_bus: 300 V, i_load: 30 A, delay: [5 us, 12 us], frequency: 20 kHz, {SIC}}}
    """
    device = "{id: P1, model: si_igbt_slow, parameters: {harmonics: 4, lifetime: 1 us}}"
    trial = Trial(recipe(steps, device), bench(SIC_PAIR[0]))
    run = trial.run()
    assert value(run, "best_delay") == 5e-6
    assert value(run, "p_loss") < 0.9 * value(run, "p_loss_alone")
    assert value(run, "t_gates", delay=5e-6) == pytest.approx(5e-6, abs=0.1e-6)

    # The twin's own excess in the last shot, with v_on from where both gates are on.
    shot = trial.twin.last_shot
    off, on, end = shot.time[1:][np.diff(shot.v_switch > 150)][1:4]
    time = np.linspace(off - 12.5e-6, on + 0.75 * (end - on), 200_000)
    volts, amperes = (np.interp(time, shot.time, own) for own in (shot.v_switch, shot.i_switch))
    v_on = value(run, "v_on", delay=5e-6)
    assert v_on == pytest.approx(volts[0], rel=0.1)
    excess = np.mean((volts - v_on * (volts < 150)) * amperes) * np.ptp(time)
    best, last = (
        value(run, "e_on_excess", delay=own) + value(run, "e_off_excess", delay=own)
        for own in (5e-6, 12e-6)
    )
    assert last == pytest.approx(excess, rel=0.08)
    assert value(run, "p_loss") == pytest.approx(0.5 * v_on * 30 + 20e3 * best, rel=0.03)
    trial.assert_left_safe()


def test_the_best_delay_must_fit_in_the_on_time():
    pair = {0.0: Cycle(100, 1.5, 10e-3), 2e-6: Cycle(100, 9, 7e-3), 8e-6: Cycle(100, 9, 5e-3)}
    slow, fast = (comparison(pair, Cycle(100, 2, 12e-3), own, 0.5) for own in (10e3, 100e3))
    assert [own.value for own in slow] == pytest.approx([8e-6, 125, 220, 1 - 125 / 220])
    assert "a longer one may be better" in slow[0].method
    assert [own.value for own in fast[:2]] == pytest.approx([2e-6, 775])


def test_a_second_oscilloscope_that_misses_the_trial_gives_reasons_and_no_full_shot():
    trial = Trial(PARALLELED, bench(*SIC_SUBSTRATE), (*AS_SIC, *UNEQUAL))
    trial.when("generator", "OUTP1 ON", lambda: trial.send("scope_2", "TRIG:A:LEV:CH3 2.2"))
    run = trial.run()
    assert values(run, "current_share") == [None] * 12
    assert all("no trigger" in own["reason"] for own in run.to_dict()["results"])
    assert trial.twin.shots == 1
    trial.assert_left_safe()


def test_a_second_channel_that_would_run_freely_keeps_both_off():
    trial = sic_pair()
    trial.when("hv", "OUTP ON", lambda: trial.send("generator", MEDDLING))
    trial.fails(Fault, "generator.2 was not switched on")
    assert not [text for _, text in trial.messages if text in ("OUTP1 ON", "OUTP2 ON")]
    trial.assert_left_safe()


def test_a_stop_with_both_channels_on_takes_them_down_before_the_rails():
    trial = sic_pair()
    trial.when("generator", "OUTP2 ON", lambda: setattr(trial.stop, "reason", "stopped"))
    trial.fails(KeyboardInterrupt, "confirmed safe")
    assert trial.last("generator", "OUTP2 ON") < trial.last("generator", "OUTP2 OFF")
    assert trial.last("generator", "OUTP2 OFF") < trial.last("smu", "OFF")
    assert trial.twin.shots == 0
    trial.assert_left_safe()


def test_the_guardians_safe_state_finds_a_second_channel_that_was_left_on():
    trial = sic_pair()
    trial.send("generator", "OUTP2 ON")
    assert trial.twin.energised
    rack = Rack(trial.plan.bench.description, trial.rig.manager, trial.rig.clock)
    descent = rack.make_safe(None)
    assert descent.done.index("generator.2 is off") < descent.done.index("smu.1 is off")
    assert not descent.doubts
    assert not trial.twin.energised


def test_the_twin_sees_a_second_gate_that_runs_freely_on_a_live_bus():
    trial = sic_pair()
    trial.when("hv", "OUTP ON", lambda: trial.send("generator", MEDDLING, "OUTP2 ON"))
    trial.fails(Fault, "generator.2")
    assert "generator.2 ran freely into the gate driver" in trial.twin.hazards[0]
    assert not trial.twin.energised


@pytest.mark.parametrize(
    ("setting", "complaint"),
    [
        ("resistance=[1 mohm, 1 mohm]", "resistance matrix is for 2 chips, and the setup"),
        ("inductance=[[2 nH, 1 nH], [1 nH]]", "inductance matrix needs 2 rows of 2"),
        ("inductance=[[2 nH, 1 nH], [0 nH, 2 nH]]", "inductance matrix must be symmetric"),
        ("inductance=[[1 nH, 2 nH], [2 nH, 1 nH]]", "inductance matrix must be positive definite"),
        ("resistance.1=-1 mohm", "resistance matrix must be positive definite"),
        ("resistance.1=1 nH", "ohm"),
        ("resistance=[]", "resistance"),
        ("resistance=1 mohm", "write this as a list"),
        ("capacitance=[1 pF]", "unknown key 'capacitance'"),
    ],
)
def test_bad_wiring_is_refused_by_name(setting, complaint):
    (only,) = mistakes(PARALLELED, BENCH, [f"device.wiring.{setting}"])
    assert complaint in only


@pytest.mark.parametrize(
    ("path", "setting", "complaint"),
    [
        (LOW_LOSS, "low_loss.delay=-1 us", "cannot be negative"),
        (LOW_LOSS, "low_loss.delay=20 us", "more than a quarter of a first pulse"),
        (LOW_LOSS, "low_loss.delay=[0 ns, 20 ns]", "20 ns between edges"),
        (LOW_LOSS, "low_loss.duty=50", "below 100 %"),
        (PARALLELED, "chip_sharing.i_load=400 A", "beyond the bench's current limit"),
    ],
)
def test_bad_arguments_are_refused(path, setting, complaint):
    assert complaint in "".join(mistakes(path, BENCH, [f"steps.0.{setting}"]))


@pytest.mark.parametrize(
    ("path", "old", "new", "complaint"),
    [
        (LOW_LOSS, "si_igbt_fast, driver", "gan_hemt_650v, driver", "fixture's gan_hemt_650v"),
        (LOW_LOSS, "si_igbt_fast, driver", "gan_diode, driver", "known transistor"),
        (LOW_LOSS, "      second_pulse_generator: generator.2\n", "", "second_pulse_generator"),
        (LOW_LOSS, "keysight_33500b,", "keysight_33500b, model: 33521B,", "has no channel 2"),
        (LOW_LOSS, "      v_clamped: {channel: 4, factor: 10}\n", "", "no probe for v_clamped"),
        (PARALLELED, " second_oscilloscope: scope_2,", "", "'second_oscilloscope'"),
        (PARALLELED, "    second_trigger: {channel: 3, factor: 10}\n", "", "'second_trigger'"),
        (PARALLELED, "i_chip_4: {channel: 4", "i_chip_4: {channel: 3", "a channel of its own"),
        (PARALLELED, "[{}, {}, {}, {}]", "[{}, {}, {}]", "a chip for the probe i_chip_4"),
    ],
)
def test_a_board_that_cannot_do_it_is_refused(path, old, new, complaint):
    assert complaint in "".join(mistakes(path, bench((old, new))))


def test_like_chips_share_a_rating_only_while_each_has_a_probe():
    steps = "- double_pulse: {v_bus: 1800 V, i_load: 200 A, v_ge_on: 15 V, v_ge_off: -15 V}"
    path = recipe(steps, "{id: S1, model: si_igbt_3300v}")
    assert load_plan(path, BENCH)
    unprobed = bench(("      i_chip_1: {channel: 4, factor: 20}\n", ""))
    assert "i_c_pulsed rating of 150 A" in "".join(mistakes(path, unprobed))
