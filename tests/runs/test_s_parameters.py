import h5py
import numpy as np
import pytest
from support import ROOT, Trial, mistakes, recipe, value, values, write

from benchctl.errors import Fault, InstrumentError

BENCH = ROOT / "recipes/benches/network.yaml"
GAN = "{id: G1, model: gan_diode}"
SHORT_RUN = "- s_parameters: {v_reverse: [0 V, 20 V], points: 101}"
CALIBRATE, FIXTURE = "- calibrate_vna: {}\n", "- measure_fixture: {}\n"
SWEEP = "- network_sweep: {v_reverse: 0 V}\n"


def test_the_shipped_recipe_recovers_the_diode():
    changes = ("device.parameters.l_series=20 nH",)
    trial = Trial(ROOT / "recipes/gan_s_parameters.yaml", BENCH, changes)
    run = trial.run()
    trial.assert_left_safe()
    junction = [value(run, "c_junction", v_reverse=v) for v in (0, 100, 600)]
    np.testing.assert_allclose(junction, [695.5e-12, 63.45e-12, 13.52e-12], rtol=0.003)
    np.testing.assert_allclose(values(run, "l_series"), 20e-9, rtol=0.002)
    expected = {"c_depletion": 0.67e-9, "grading": 0.4, "v_step_1": 15, "z_fixture": 51.3}
    np.testing.assert_allclose([value(run, own) for own in expected], [*expected.values()], 0.01)
    kinds = [each.kind for each in run.measurements]
    assert kinds[:5] == ["compensation"] * 3 + ["network_raw", "network"]
    with h5py.File(run.path) as file:
        assert file["measurements"].attrs["default"] == "0005_network"


@pytest.mark.parametrize(
    ("steps", "message"),
    [
        (SWEEP, "calibration for s_parameters is missing"),
        (CALIBRATE + SWEEP, "fixture's data is missing"),
        (CALIBRATE + FIXTURE + CALIBRATE + SWEEP, "fixture's data is stale"),
        (CALIBRATE + FIXTURE + "- wait: {duration: 9 h}\n" + SWEEP, "calibration is stale"),
        ("- s_parameters: {v_reverse: [0 V, 1100 V]}", "1100 V is beyond"),
        ("- s_parameters: {v_reverse: [9 V, 0 V]}", "rising order"),
        ("- s_parameters: {v_reverse: 0 V, f_stop: 9 GHz}", "outside the ZVA8's range"),
        ("- s_parameters: {v_reverse: 0 V, power: 1 W}", "no small signal"),
    ],
)
def test_it_is_refused_beforehand(steps, message):
    assert message in "\n".join(mistakes(recipe(steps, GAN), BENCH))


def test_a_correction_switched_off_under_bias_ends_the_run_safely():
    trial = Trial(recipe(SHORT_RUN, GAN), BENCH)
    trial.when("hv", "VOLT 20", lambda: trial.send("vna", "SENS1:CORR OFF"))
    run = trial.fails(Fault, "calibration of vna.1 is switched off")
    assert len(values(run, "c_junction")) == 1
    trial.assert_left_safe()


def test_a_sweep_that_never_ends_times_out_and_nothing_old_is_fetched():
    def forever():
        while True:
            yield 1000.0

    trial = Trial(recipe(SHORT_RUN, GAN), BENCH)
    trial.when("hv", "VOLT 20", lambda: trial.twin.instruments["vna"].begin(forever()))
    run = trial.fails(InstrumentError, "has not ended a sweep")
    assert [each.kind for each in run.measurements].count("network_raw") == 1
    trial.assert_left_safe()


def test_it_agrees_with_the_impedance_analyser():
    sweep = "{v_reverse: [0 V, 30 V, 600 V]}"
    run = Trial(recipe(f"- diode_cv: {sweep}\n- s_parameters: {sweep}", GAN)).run()
    found = values(run, "c_junction")
    np.testing.assert_allclose(found[:3], found[3:], rtol=0.005)


@pytest.mark.parametrize("model", ["ZVA24", "ZNB8"])
def test_other_models_and_a_named_kit(model):
    text = BENCH.read_text().replace("zva,", f"zva, model: {model},")
    text = text.replace(
        "type: network", "type: network\n    connector: N 50 Ohm\n    kit: It's; mine"
    )
    steps = "- s_parameters: {v_reverse: 100 V, f_start: 10 MHz}"
    run = Trial(recipe(steps, GAN), write("bench.yaml", text)).run()
    assert value(run, "c_junction") == pytest.approx(63.45e-12, rel=0.005)


def test_an_operator_who_leaves_the_fixture_empty_for_the_through():
    trial = Trial(recipe(SHORT_RUN, GAN), BENCH)
    ask = trial.rig.operator.ask
    trial.rig.operator.ask = lambda prompt: prompt.position == ("load", "through") or ask(prompt)
    trial.fails(Fault, "so it is no through")
    assert trial.twin.peaks.voltage == 0


def test_a_calibration_that_grew_stale_during_the_run():
    steps = CALIBRATE + FIXTURE + "- {repeat: 9, do: [wait: 1 h]}\n" + SWEEP
    Trial(recipe(steps, GAN), BENCH).fails(Fault, "calibration is stale: 9 h")
