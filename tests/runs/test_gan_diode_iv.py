"""A GaN diode's pulsed curves and its self-heating."""

import numpy as np
import pytest
from support import Trial, mistakes, recipe, value

import benchctl
from benchctl.analysis.diode_thermometer import thermal_cell
from benchctl.errors import Fault

GAN = "{id: G1, model: gan_diode}"
CURVES = """
- for: {temperature: [20 degC, 45 degC, 70 degC]}
  do:
    - set_temperature: {target: $temperature}
    - diode_iv:
        voltage: {from: 0.6 V, to: 1.3 V, step: 50 mV}
        current_limit: 3 A
        pulse_width: 1 ms
- set_temperature: {target: 45 degC}
"""
HEAT = "self_heating: {voltage: 1 V, current_limit: 3 A}"


def heating(run):
    (only,) = (own.data for own in run.measurements if own.kind == "self_heating")
    return only


def test_the_shipped_recipe_finds_the_law_and_the_thermal_cell():
    run = benchctl.run("gan_diode_iv")
    for temperature, i_s, barrier in ((293.15, 6.863e-9, 0.75), (423.15, 3.7e-6, 0.88)):
        at = {"temperature": temperature}
        assert value(run, "ideality", **at) == pytest.approx(1.5, rel=0.01)
        assert value(run, "i_s", **at) == pytest.approx(i_s, rel=0.05)
        assert value(run, "barrier_height", **at) == pytest.approx(barrier, abs=0.003)
    assert value(run, "r_s", temperature=293.15) == pytest.approx(0.140, rel=0.01)
    assert value(run, "r_thermal") == pytest.approx(7.06, rel=0.03)
    assert value(run, "c_thermal") == pytest.approx(0.197, rel=0.05)
    assert value(run, "t_junction") == pytest.approx(293.15 + 12.4, abs=0.7)


def test_the_thermal_cell_follows_the_device():
    device = "{id: G1, model: gan_diode, parameters: {r_thermal: 12, c_thermal: 0.3}}"
    run = Trial(recipe(f"{CURVES}- {HEAT}", device)).run()
    assert value(run, "r_thermal") == pytest.approx(12, rel=0.03)
    assert value(run, "c_thermal") == pytest.approx(0.3, rel=0.05)


@pytest.mark.parametrize(("failure", "cause"), [("fail_open", "open"), ("fail_short", "short")])
def test_a_device_that_fails_as_it_warms(failure, cause):
    trial = Trial(recipe(f"{CURVES}- {HEAT}", GAN))
    trial.when("smu", ":VOLT:TRIG", getattr(trial.twin.device, failure), occurrence=3)
    assert len(heating(trial.fails(Fault, f"failed {cause}"))) == 60
    assert not trial.twin.energised


def test_a_monitor_watches_the_junction():
    steps = f"{CURVES}- monitor: {{t_junction: {{max: 54 degC}}}}\n  do: [{{{HEAT}}}]"
    trial = Trial(recipe(steps, GAN))
    assert heating(trial.fails(Fault, "a monitor requires that t_junction")).time.max() < 6
    trial.assert_left_safe()


def test_the_junction_is_held_to_its_rating():
    device = "{id: G1, model: gan_diode, ratings: {temperature: 72 degC}}"
    trial = Trial(recipe(f"{CURVES}- set_temperature: 70 degC\n- {HEAT}", device))
    trial.fails(Fault, "the junction reads above 72 degC")
    trial.assert_left_safe()


@pytest.mark.parametrize(("voltage", "reason"), [("0.72 V", "cross"), ("2 V", "that pass 2 V")])
def test_with_no_thermometer_nothing_is_applied(voltage, reason):
    trial = Trial(recipe(f"{CURVES}- {HEAT.replace('1 V', voltage)}", GAN))
    result = trial.run().to_dict()["results"][-1]
    assert result["value"] is None
    assert reason in result["reason"]
    assert not any(":VOLT:TRIG" in message for _, message in trial.messages)


def test_self_heating_needs_pulsed_curves_first():
    (line,) = mistakes(recipe(f"- {HEAT}", GAN))
    assert "first run diode_iv with a pulse_width" in line


def test_the_fit_is_exact_for_one_cell_and_ignores_an_offset():
    time = np.arange(0.025, 20, 0.05)
    junction = 303 + 2 * 7 * (1 - np.exp(-time / 1.4))
    results = thermal_cell(time, junction, np.full_like(time, 2), np.full_like(time, 300))
    assert [own.value for own in results] == pytest.approx([7, 0.2], rel=2e-3)


def test_a_warming_that_has_not_levelled_off_is_undetermined():
    time = np.arange(0.05, 20, 0.1)
    junction = 300 + 14 * (1 - np.exp(-time / 200))
    results = thermal_cell(time, junction, np.full_like(time, 2), np.full_like(time, 300))
    assert all("longer than the record" in own.reason for own in results)
