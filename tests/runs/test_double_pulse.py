import math
import re
from functools import partial

import numpy as np
import pytest
from scipy.integrate import odeint
from support import ROOT, Trial, edited_bench, mistakes, recipe, value, values, write

from benchctl import Fault, UnsafeBench
from benchctl.analysis.pulse_plan import Load, Pulses
from benchctl.analysis.switching import Shot, Thresholds, switch_results
from benchctl.errors import Refused
from benchctl.recipe.loading import load_plan
from benchctl.store.naming import journal_path

BENCH = ROOT / "recipes/benches/switching.yaml"
MOSFET = "{id: M1, model: sic_mosfet_1200v}"
GAN_DIODE = "{id: D1, model: gan_diode}"
SIC_GATE = "v_gs_on: 15 V, v_gs_off: -4 V"
JFET_RL = "- rl_switching: {v_bus: 100 V, v_gs_on: 0 V, v_gs_off: -26 V}"


bench = partial(edited_bench, BENCH)


def double_pulse(arguments="v_bus: 400 V, i_load: 10 A, skew: 2 ns", device=MOSFET):
    return recipe(f"- double_pulse: {{{arguments}, {SIC_GATE}}}", device)


def misdescribed(recipe_file, *replacements):
    """The twin is the bench with these replacements, and the run believes the bench as it was."""
    device = recipe_file.read_text().splitlines()[0]
    trial = Trial(write("idle.yaml", f"{device}\nsteps: [wait: 1 s]"), bench(*replacements))
    trial.plan = load_plan(recipe_file, BENCH)
    return trial


def stored(run, kind):
    return [own for own in run.measurements if own.kind == kind]


def reasons(run):
    results = run.to_dict()["results"]
    assert all(result["value"] is None for result in results)
    return {result["reason"] for result in results}


def test_sic_mosfet_energies_rise_with_current_and_survive_skew():
    trial = Trial(ROOT / "recipes/sic_mosfet_double_pulse.yaml", BENCH)
    run = trial.run()
    assert values(run, "i_load", part="switch") == pytest.approx([10, 20, 30, 40], rel=0.05)
    assert values(run, "l_loop", part="switch") == pytest.approx([25.5e-9] * 4, rel=0.1)
    assert value(run, "skew", part="switch") == pytest.approx(2e-9, abs=0.4e-9)
    truth = trial.twin.last_shot
    time = np.arange(0, truth.time[-1], 0.1e-9)
    traces = (np.interp(time, truth.time, own) for own in (truth.v_switch, truth.i_switch))
    exact = {
        own.name: own.value for own in switch_results(Shot(time, *traces), Thresholds()).results
    }
    for name in ("e_on", "e_off"):
        energies = values(run, name, part="switch")
        assert energies == sorted(energies)
        assert energies[-1] == pytest.approx(exact[name], rel=0.05)
    assert len(stored(run, "switching")) == 4
    assert trial.twin.shots == 1 + 1 + 4 + len(stored(run, "clipped_raw"))
    assert stored(run, "switching")[0].settings["deskew"]["source"] == "measured"
    trial.assert_left_safe()


def test_gan_diode_gives_up_its_capacitive_charge_and_rings():
    trial = Trial(ROOT / "recipes/gan_double_pulse.yaml", BENCH)
    run = trial.run()
    assert value(run, "v_bus") == pytest.approx(100, rel=0.05)
    assert value(run, "i_load") == pytest.approx(2, rel=0.05)
    assert 12e-9 < value(run, "q_rr") < 24e-9
    assert 80e6 < value(run, "f_ring") < 109.7e6
    trial.assert_left_safe()


def test_jfet_on_a_resistive_load_and_in_a_leg():
    trial = Trial(ROOT / "recipes/jfet_switching.yaml", BENCH)
    run = trial.run()
    assert value(run, "i_load", v_bus=400) == pytest.approx(4.99, rel=0.03)
    assert value(run, "v_peak", v_bus=400) == pytest.approx(940, rel=0.05)
    assert value(run, "i_load", v_bus=300) == pytest.approx(2, rel=0.05)
    loop = run.results.query("name == 'l_loop'").iloc[-1]
    assert loop["stderr"] > 2e-9  # its scatter from seed to seed
    assert stored(run, "switching")[0].settings["deskew"]["source"] == "none"
    assert all("NOT deskewed" in own for own in run.results.query("name == 'e_off'").method)
    trial.assert_left_safe()


def test_the_trial_corrects_an_inductor_that_is_not_as_described():
    trial = misdescribed(double_pulse(), ("inductance: 200 uH", "inductance: 140 uH"))
    run = trial.run()
    assert value(run, "i_load", part="switch") == pytest.approx(10, rel=0.02)
    assert stored(run, "switching")[0].settings["deskew"]["source"] == "stated"
    assert not stored(run, "deskew_raw")


def test_a_wrong_probe_factor_does_not_lengthen_the_pulse():
    trial = misdescribed(double_pulse(), ("factor: 20}", "factor: 60}"))
    trial.fails(Fault, "check the fixture's inductance .* probe's factor")
    assert trial.twin.shots == 1
    trial.assert_left_safe()


def test_a_corrected_pulse_passes_the_gate_again():
    device = "{id: M1, model: sic_mosfet_1200v, ratings: {i_d_pulsed: 12.5 A}}"
    trial = misdescribed(double_pulse(device=device), ("inductance: 200 uH", "inductance: 120 uH"))
    trial.fails(Refused, "its peak of 13.* i_d_pulsed")
    assert trial.twin.shots == 1
    trial.assert_left_safe()


@pytest.mark.parametrize(("factor", "fits"), [("30", True), ("4", False)])
def test_a_clipped_shot_is_repeated_on_a_wider_range_but_not_for_ever(factor, fits):
    steps = JFET_RL if fits else JFET_RL.replace("100 V", "20 V")
    trial = misdescribed(recipe(steps), ("1, factor: 100}", f"1, factor: {factor}}}"))
    run = trial.run()
    clipped = len(stored(run, "clipped_raw"))
    assert 0 < clipped <= 4
    assert trial.twin.shots == 2 + clipped
    (peak,) = (own for own in run.to_dict()["results"] if own["name"] == "v_peak")
    assert peak["value"] if fits else "v_switch is clipped" in peak["reason"]


def test_a_shot_whose_overshoot_can_be_foreseen_is_not_fired():
    trial = Trial(recipe(JFET_RL.replace("100 V", "[400 V, 550 V]")), BENCH)
    run = trial.fails(Refused, "at 550 V: by the overshoot .* peak of 12.* V is beyond")
    assert values(run, "v_peak") == pytest.approx([940], rel=0.05)
    assert trial.twin.shots == 2
    trial.assert_left_safe()


def test_a_measured_overshoot_is_stored_and_ends_the_run_unless_it_is_waived():
    gan = "{id: G1, model: gan_hemt_650v}"
    call = "- rl_switching: {v_bus: [150 V, 200 V], v_gs_on: 6 V, v_gs_off: -3 V}"
    run = Trial(recipe(call, gan), BENCH).fails(Refused, r"measured peak .* 'exceed: \[v_ds\]'")
    assert value(run, "v_peak") > 650
    run.path.unlink()
    journal_path(run.path).unlink()
    run = Trial(recipe(f"{call}\n  exceed: [v_ds]", gan), BENCH).run()
    assert values(run, "v_bus") == pytest.approx([150, 200], rel=0.02)
    assert values(run, "e_on") == [None, None]


def test_the_partners_overshoot_is_held_to_the_limits_too():
    steps = "- double_pulse: {v_bus: 100 V, i_load: 2 A, skew: 2 ns, v_gs_on: 6 V, v_gs_off: -3 V}"
    lowered = bench(("{voltage: 1000 V}", "{voltage: 200 V}"))
    trial = Trial(recipe(steps, "{id: G1, model: gan_hemt_650v}"), lowered)
    trial.fails(Refused, "the diode's .*peak of .* fixture's voltage limit")


def test_a_probe_that_reads_low_does_not_lengthen_a_pulse_past_the_limits():
    steps = double_pulse("v_bus: 800 V, i_load: 60 A, skew: 2 ns")
    trial = misdescribed(steps, ("factor: 20}", "factor: 30}"))
    trial.fails(Refused, "reads 0.6. times .* If the file is right, its peak of 9")
    assert trial.twin.shots == 1
    trial.assert_left_safe()


def test_a_shot_whose_current_stays_clipped_is_not_repeated():
    trial = misdescribed(double_pulse(), ("inductance: 200 uH", "inductance: 20 uH"))
    trial.fails(Refused, "i_switch stayed above its range")
    assert trial.twin.shots == 1


def test_the_second_pulses_current_is_held_to_the_limits_as_measured():
    device = "{id: M1, model: sic_mosfet_1200v, ratings: {i_d_pulsed: 13 A}}"
    steps = double_pulse("v_bus: 400 V, i_load: 2 A, second_pulse: 5 us, skew: 2 ns", device)
    trial = misdescribed(steps, ("inductance: 200 uH", "inductance: 50 uH"))
    trial.fails(Refused, "the measured 1.* i_d_pulsed")
    assert trial.twin.shots == 1


def test_a_small_first_current_is_marked_and_does_not_spoil_the_next():
    run = Trial(double_pulse("v_bus: 600 V, i_load: [0.5 A, 20 A], skew: 2 ns"), BENCH).run()
    assert value(run, "i_load", part="switch", i_load=20) == pytest.approx(20, rel=0.03)
    for result in run.to_dict()["results"]:
        assert ("OFF TARGET" in result["method"]) == (result["conditions"]["i_load"] == 0.5)


@pytest.mark.parametrize(
    ("rails", "complaint"),
    [
        ("v_gs_on: 6.5 V, v_gs_off: -4 V", "not fully on.* raise v_gs_on"),
        ("v_gs_on: 15 V, v_gs_off: 4 V", "v_gs_off may be too high to block"),
    ],
)
def test_a_gate_level_that_does_not_switch_is_named(rails, complaint):
    call = f"- double_pulse: {{v_bus: 800 V, i_load: [20 A, 22 A], skew: 2 ns, {rails}}}"
    trial = Trial(recipe(call, MOSFET), BENCH)
    run = trial.fails(Fault, complaint)
    assert not values(run, "e_off")
    assert len(stored(run, "switching_raw")) <= 1


def test_no_trigger_gives_a_reason_and_no_second_pulse():
    trial = Trial(recipe(JFET_RL), BENCH)
    trial.when("generator", "OUTP1 ON", lambda: trial.send("scope", "TRIG:A:LEV:CH3 2"))
    (reason,) = reasons(trial.run())
    assert "no trigger: v_gate never passed -13 V" in reason
    assert trial.twin.shots == 1
    trial.assert_left_safe()


def test_a_generator_that_would_run_freely_is_not_switched_on():
    trial = Trial(recipe(JFET_RL), BENCH)
    trial.when("hv", "OUTP ON", lambda: trial.send("generator", "TRIG1:SOUR IMM"))
    trial.fails(Fault, r"TRIG1:SOUR\? is 'IMM")
    assert ("generator", "OUTP1 ON") not in trial.messages
    trial.assert_left_safe()


def test_a_bus_that_stays_charged_keeps_its_gate_and_is_not_confirmed_safe():
    trial = Trial(recipe(JFET_RL), BENCH)
    trial.when(
        "generator",
        "*TRG",
        lambda: setattr(trial.twin.boards["resistive"].bus, "stays_charged", True),
    )
    trial.fails(UnsafeBench, "hv.1 is not confirmed discharged")
    assert trial.twin.energised
    assert not trial.twin.powered
    assert trial.twin.hazards == []


def test_a_slow_bleeder_is_given_the_time_that_it_needs():
    trial = Trial(recipe(JFET_RL), bench(("bus_capacitance: 10 uF", "bus_capacitance: 1 mF")))
    assert trial.run().duration > 200
    trial.assert_left_safe()


def test_a_stop_between_shots_takes_the_ordered_way_down():
    trial = Trial(recipe(JFET_RL), BENCH)
    trial.when("generator", "OUTP1 ON", lambda: setattr(trial.stop, "reason", "stopped"), 2)
    trial.fails(KeyboardInterrupt, "confirmed safe")
    assert trial.twin.shots == 1
    trial.assert_left_safe()


@pytest.mark.parametrize(
    ("arguments", "replacements", "complaint"),
    [
        ("v_bus: 800 V, i_load: 78 A", [], "its peak of 81.* beyond the device's i_d_pulsed"),
        ("v_bus: 800 V, i_load: 40 A", [("current: 100 A", "current: 42 A")], "bench's current"),
        ("v_bus: 800 V, i_load: 40 A", [("current: 80 A", "current: 42 A")], "would saturate"),
        ("v_bus: 800 V, i_load: 40 A", [("2 J", "0.1 J")], "max_energy of 100 mJ"),
        (
            "v_bus: 800 V, i_load: 20 A",
            [("sic_schottky_1200v", "gan_diode")],
            "fixture's gan_diode",
        ),
        ("v_bus: 100 V, i_load: 40 A", [], "would sag by 1.* %"),
        ("v_bus: 800 V, i_load: 0.1 A", [], "under the 100 ns"),
        (
            "v_bus: 800 V, i_load: 1.5 A, pause: 100 ns",
            [("200 uH", "1 H")],
            "the generator cannot hold",
        ),
        ("v_bus: 800 V, i_load: 5 A, low: 95 %", [], "below 'high'"),
        ("v_bus: 800 V, i_load: 5 A, energy_end: 10", [], "below 100 %"),
        ("v_bus: 800 V, i_load: 5 A, skew: 2 s", [], "check the unit"),
        ("v_bus: 1100 V, i_load: 5 A", [], "voltage limit"),
        (
            "v_bus: 800 V, i_load: 5 A",
            [("channel: 4, factor: 500", "channel: 5, factor: 500")],
            "has 4",
        ),
        (
            "v_bus: 800 V, i_load: 0.9 A",
            [("200 uH", "4 H")],
            "that the oscilloscope holds",
        ),
    ],
)
def test_a_shot_that_may_not_be_fired_is_refused_beforehand(arguments, replacements, complaint):
    (line,) = mistakes(double_pulse(arguments), bench(*replacements))
    assert line.startswith("recipe.yaml:3:")
    assert re.search(complaint, line)


@pytest.mark.parametrize(
    ("setup", "device", "arguments", "complaint"),
    [
        (
            "diode_recovery",
            GAN_DIODE,
            "i_load: 2 A, v_gs_on: 15 V",
            "7 V of the fixture's gan_hemt",
        ),
        ("diode_recovery", GAN_DIODE, "i_load: 3 A, v_gs_on: 6 V", "the load takes only 1.9"),
        ("double_pulse", GAN_DIODE, "i_load: 2 A, v_gs_on: 6 V", "is for a switch"),
        ("double_pulse", MOSFET, "i_load: 2 A, v_gs_on: 25 V", "device's v_gs rating"),
        ("double_pulse", MOSFET, "i_load: 2 A, v_gs_on: -4 V", "above v_gs_off"),
        ("rl_switching", MOSFET, "i_load: 1 A, v_gs_on: 15 V", "nothing freewheels"),
    ],
)
def test_the_board_must_suit_the_device(setup, device, arguments, complaint):
    call = f"double_pulse: {{v_bus: 100 V, v_gs_off: -3 V, {arguments}}}"
    (line,) = mistakes(recipe(f"- {{setup: {setup}, do: [{call}]}}", device), BENCH)
    assert complaint in line


@pytest.mark.parametrize("resistance", [0.0, 0.5, 2 * math.sqrt(200e-6 / 10e-6), 50.0])
def test_the_planned_pulse_ends_at_its_current(resistance):
    load = Load(200e-6, resistance, 10e-6)
    pulses = Pulses(load, 400.0, load.width_for(400.0, 6.0))

    def slopes(state, _):
        current, voltage = state
        return (voltage - resistance * current) / 200e-6, -current / 10e-6

    current, voltage = odeint(slopes, [0.0, 400.0], [0, pulses.first])[-1]
    assert current == pytest.approx(6.0, rel=1e-4)
    assert pulses.sag == pytest.approx(1 - voltage / 400, rel=1e-3)
    assert pulses.energy == pytest.approx(10e-6 * (400**2 - voltage**2) / 2, rel=1e-3)
