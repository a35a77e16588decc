import numpy as np
import pytest
from small_benches import SMUS, completed, lab
from support import DIODE, Trial, mistakes, recipe, value

GAN = "{id: G1, model: gan_diode}"
PULSES = (
    "- diode_iv: {voltage: {from: 0 V, to: 5 V, step: 0.2 V}, current_limit: %s, pulse_width: %s}"
)
RECOVERY = "- stress_and_recover: {v_stress: %s, record_time: 4 s, ratio_at: 1 s, interval: %s}"


def run_on(smu, path, heater=None):
    return completed(Trial(path, lab(heater, smu=smu)))


def test_the_shipped_diode_recipe_gives_the_same_results_on_every_smu():
    runs = [run_on(smu, "sic_diode_iv", "supply") for smu in SMUS]
    for name in ("ideality", "r_s"):
        found = [value(run, name) for run in runs]
        assert max(found) < 1.01 * min(found)


def test_every_smu_sees_the_same_recovery():
    path = recipe(RECOVERY % ("-40 V", "100 ms"), GAN)
    ratios = [value(run_on(smu, path), "r_dynamic_ratio") for smu in SMUS]
    assert ratios[0] > 1.02
    assert ratios[1:] == pytest.approx([ratios[0]] * 3, rel=0.005)


@pytest.mark.parametrize(("smu", "width"), [("keithley_2602", "1 ms"), ("keithley_238", "10 ms")])
def test_pulses_give_the_curve_that_a_b2902a_does(smu, width):
    path = recipe(PULSES % ("50 mA", width), DIODE)
    ours, theirs = (run_on(own, path).measurements[-1].data for own in (smu, SMUS[0]))
    np.testing.assert_allclose(ours.current, theirs.current, rtol=0.01, atol=2e-5)


@pytest.mark.parametrize(
    ("smu", "step", "limit"),
    [
        ("keithley_2602", RECOVERY % ("-50 V", "20 ms"), "gives at most 40.4 V"),
        ("keithley_238", RECOVERY % ("-200 V", "0.1 s"), "gives at most 110 V"),
        ("keithley_238", RECOVERY % ("-50 V", "20 ms"), "reads at most once in 100 ms"),
        ("keithley_2400", RECOVERY % ("-50 V", "5 ms"), "reads at most once in 20 ms"),
        ("keithley_2400", PULSES % ("1 A", "1 ms"), "cannot pulse"),
        ("keithley_2602", PULSES % ("1 A", "100 us"), "no pulse shorter than 1 ms"),
        ("keithley_2602", PULSES % ("4 A", "1 ms"), "at most 3 A at 5 V"),
        ("keithley_238", PULSES % ("1 A", "1 ms"), "no pulse shorter than 5 ms"),
        ("keithley_238", PULSES % ("1 A", "7.5 ms"), "whole milliseconds"),
        ("keithley_2400", "- diode_iv: {voltage: 1 V, current_limit: 2 A}", "at most 1.05 A"),
        ("keithley_2602", "- diode_iv: {voltage: 1 V, current_limit: 1 nA}", "below 10 nA"),
    ],
)
def test_check_names_the_limit_that_is_in_the_way(smu, step, limit):
    (message,) = mistakes(recipe(step, GAN), lab(smu=smu))
    assert message.startswith("recipe.yaml:3:")
    assert limit in message


@pytest.mark.parametrize(
    ("smu", "left"),
    [
        ("keithley_2400", [":SOUR:FUNC CURR", ":FORM:ELEM TIME", ":SYST:RSEN 1", "NONSENSE"]),
        ("keithley_2602", ["format.data = format.REAL32", "smua.source.func = 0", "nonsense()"]),
        ("keithley_2602", ["localnode.prompts = 1", "localnode.showerrors = 1", "nonsense()"]),
        ("keithley_238", ["F1,1XG15,2,2XT2,0,0,0XP5X", "EX", "*IDN?"]),
    ],
)
def test_the_result_does_not_depend_on_what_the_last_user_left(smu, left):
    path = recipe("- diode_iv: {voltage: 3 V, current_limit: 50 mA}", DIODE)
    fresh = run_on(smu, path).measurements[0].data.current[0]
    trial = Trial(path, lab(smu=smu))
    trial.send("smu", *left)
    assert trial.run().measurements[0].data.current[0] == pytest.approx(fresh, rel=0.002)


@pytest.mark.parametrize(
    ("smu", "left", "step"),
    [
        ("keithley_2400", [":SOUR:VOLT -30", ":OUTP 1"], ":SOUR:VOLT -10"),
        ("keithley_2602", ["smua.source.levelv = -30", "smua.source.output = 1"], "levelv = -10"),
        ("keithley_238", ["F0,0XL1E-3,0XB-30,0,0XN1XH0X"], "B-10,"),
    ],
)
def test_a_bias_that_was_left_on_is_ramped_down(smu, left, step):
    trial = Trial(recipe("- wait: 1 s", GAN), lab(smu=smu))
    trial.send("smu", *left)
    assert "found_on" in set(trial.run().events.kind)
    assert any(step in message for _, message in trial.messages)
    trial.assert_left_safe()


def test_a_238_holds_a_normally_on_gate_until_the_drain_is_off():
    trial = Trial(recipe("- wait: 1 s"), lab(gate="keithley_238", smu="keithley_2400"))
    trial.send("gate", "F0,0XL1E-3,0XB-24,0,0XN1XH0X")
    trial.send("smu", ":SENS:CURR:PROT 0.1", ":SOUR:VOLT 100", ":OUTP 1")
    trial.run()
    trial.assert_left_safe()
    assert trial.twin.peaks.voltage > 99
    assert trial.twin.peaks.current < 1e-3


def test_a_238_gives_more_pulses_than_one_sweep_holds():
    steps = "- diode_iv: {voltage: {from: 0 V, to: 1.1 V, step: 2 mV}, %s}"
    path = recipe(steps % "current_limit: 1 nA, pulse_width: 5 ms", DIODE)
    data = run_on("keithley_238", path).measurements[-1].data
    np.testing.assert_allclose(data.voltage, np.arange(551) * 2e-3, atol=1e-4)
