"""Trap stress and recovery, through the wire."""

import numpy as np
import pytest
from support import Trial, mistakes, recipe, value, values

import benchctl
from benchctl.analysis.binning import logarithmic_bins
from benchctl.errors import Fault, Interrupted

GAN = "{id: G1, model: gan_diode}"
STRESS = "stress_and_recover: {v_stress: -200 V, record_time: 40 s}"


def of_kind(run, kind):
    return [own for own in run.measurements if own.kind == kind]


def test_a_campaign_finds_the_levels_that_the_device_was_given():
    steps = """
        - trap_recovery:
            temperature: [85 degC, 105 degC, 125 degC, 145 degC]
            v_stress: [0 V, -200 V]
            record_time: 250 s
            rest_time: 0 s
            bake_time: 0 s
    """
    moved = [
        f"device.parameters.traps.{own}"
        for own in ("0.activation_energy=0.46", "1.activation_energy=0.75")
    ]
    trial = Trial(recipe(steps, GAN), overrides=tuple(moved))
    run = trial.run()
    assert value(run, "activation_energy", trap=0) == pytest.approx(0.46, abs=0.01)
    assert value(run, "activation_energy", trap=1) == pytest.approx(0.75, abs=0.01)
    assert len(of_kind(run, "recovery_fit")) == len(of_kind(run, "tau_spectrum")) == 4
    assert all("temperature" not in own.conditions for own in of_kind(run, "arrhenius"))
    trial.assert_left_safe()


def test_the_record_is_the_analytic_recovery_timed_from_the_switch():
    run = Trial(recipe(f"- set_temperature: 75 degC\n- {STRESS}", GAN)).run()
    (record,) = of_kind(run, "recovery")
    time, taus, weights = (
        record.data.time.to_numpy(),
        np.array([4.942, 108.8, 2.124e5]),
        [5, 2, 0.4],
    )
    rates = 0.2 + 1 / taus
    filled = 0.2 / rates * (1 - np.exp(-5 * rates))
    expected = 1 + np.exp(-time[:, None] / taus) @ (weights * filled)
    assert record.data.r_dynamic_ratio.to_numpy() == pytest.approx(expected, rel=0.01)
    assert value(run, "r_dynamic_ratio") == pytest.approx(np.interp(0.1, time, expected), rel=0.01)
    assert 0 < record.settings["switching_delay"] < time[0] < 0.05
    assert record.settings["measured_stress_time"] == pytest.approx(5, abs=0.01)
    assert 150 < len(time) <= 300


def test_the_ratio_grows_with_the_stress_and_with_its_duration():
    steps = """
        - trap_stress:
            temperature: 150 degC
            v_stress: [0 V, -100 V, -200 V]
            stress_time: [200 ms, 2 s]
            record_time: 5 s
            rest_time: 0 s
            bake_time: 0 s
    """
    ratios = values(Trial(recipe(steps, GAN)).run(), "r_dynamic_ratio")
    assert ratios[0] == pytest.approx(1, abs=0.005)
    assert ratios[0] < ratios[1] < ratios[2] < ratios[5]
    assert ratios[1] < ratios[4] < ratios[5]


def test_leaving_out_the_bake_changes_the_next_measurement():
    def reference_current(bake_time):
        then = f"temperature: 100 degC, v_stress: 0 V, record_time: 5 s, bake_time: {bake_time}"
        steps = f"- {STRESS}\n- trap_stress: {{{then}}}"
        run = benchctl.run(recipe(steps, GAN), out=f"{bake_time}.h5")
        return of_kind(run, "recovery")[-1].data.current.iloc[-1]

    assert reference_current("30 min") / reference_current("0 s") == pytest.approx(1.25, abs=0.03)


@pytest.mark.parametrize(("failure", "cause"), [("fail_open", "open"), ("fail_short", "short")])
@pytest.mark.parametrize(("message", "occurrence"), [(":MEAS?", 3), (":INIT", 2)])
def test_a_device_that_fails_in_stress_or_in_recovery(failure, cause, message, occurrence):
    trial = Trial(recipe(f"- {STRESS}", GAN))
    trial.when("smu", message, getattr(trial.twin.device, failure), occurrence)
    run = trial.fails(Fault, f"failed {cause}")
    assert len(of_kind(run, "stress_raw")[0].data) >= 2
    if message == ":INIT":
        data = of_kind(run, "recovery")[0].data
        assert data.r_dynamic_ratio[data.time < 9].notna().all()
        assert np.isnan(data.r_dynamic_ratio.iloc[-1])
    assert not trial.twin.energised


@pytest.mark.parametrize(("failure", "cause"), [("fail_open", "open"), ("fail_short", "short")])
def test_a_broken_device_is_not_stressed(failure, cause):
    trial = Trial(recipe(f"- {STRESS}", GAN))
    getattr(trial.twin.device, failure)()
    trial.fails(Fault, f"failed {cause}")
    assert not any("-200" in message for _, message in trial.messages)


def test_an_interruption_keeps_the_recovery_so_far():
    trial = Trial(recipe(f"- {STRESS}", GAN))
    trial.when("smu", ":INIT", lambda: setattr(trial.stop, "reason", "SIGINT"), occurrence=3)
    (record,) = of_kind(trial.fails(Interrupted, "SIGINT"), "recovery")
    assert record.data.time.iloc[-1] == pytest.approx(20, abs=0.5)
    trial.assert_left_safe()


def test_a_monitor_ends_the_stress():
    steps = f"- monitor: {{voltage: {{min: -150 V}}}}\n  do: [{{{STRESS}}}]"
    trial = Trial(recipe(steps, GAN))
    assert len(of_kind(trial.fails(Fault, "a monitor requires"), "stress_raw")[0].data) == 1
    trial.assert_left_safe()


@pytest.mark.parametrize(
    ("step", "cause"),
    [
        ("stress_and_recover: {v_stress: 50 V}", "a reverse stress is negative"),
        ("stress_and_recover: {v_stress: -9 V, stress_time: 0.1 s}", "to verify a stress"),
        ("stress_and_recover: {v_stress: -300 V}", "at most 210 V"),
        ("stress_and_recover: {v_stress: -200 V, leakage_limit: 0.5 A}", "at most 0.105 A"),
        ("stress_and_recover: {v_stress: -200 V, current_limit: 4 A}", "at most 3.03 A"),
        ("stress_and_recover: {v_stress: -200 V, interval: 10 us}", "once in 1 ms"),
        ("stress_and_recover: {v_stress: -200 V, ratio_at: 1 h}", "within record_time"),
        ("trap_recovery: {temperature: 50 degC, v_stress: 0 V}", "no recovery to analyse"),
        ("bake: {duration: 1 h, temperature: 200 degC}", "temperature rating"),
    ],
)
def test_mistakes_are_found_beforehand(step, cause):
    (line,) = mistakes(recipe(f"- {step}", GAN))
    assert line.startswith("recipe.yaml:3:")
    assert cause in line


def test_bins_lose_no_point_and_no_flag():
    time = np.arange(1.0, 1001)
    flags = (time == 700).astype(np.uint8)
    (means, doubled), binned = logarithmic_bins(time, flags, 3, 2 * time)
    assert means == pytest.approx([5, 54.5, 550], abs=0.5)
    assert doubled == pytest.approx(2 * means)
    assert list(binned) == [0, 0, 1]


def test_a_monitor_sees_the_recovery_too():
    steps = f"- monitor: {{current: {{max: 5 mA}}}}\n  do:\n    - {STRESS}"
    Trial(recipe(steps, GAN)).fails(Fault, "current is at most 5 mA")


def test_a_reading_that_warms_the_device_is_noted():
    hard = STRESS.replace("}", ", v_read: 0.9 V, current_limit: 2 A}")
    trial = Trial(recipe(f"- {hard}\n- analyse_traps", GAN))
    assert "lower v_read" in trial.run().results.query("name == 'tau'").method.iloc[0]
    assert trial.last("smu", ":SENS2:REM 1") < trial.last("smu", ":SENS2:REM 0")
