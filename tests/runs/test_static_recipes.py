"""Recipe, drivers, twin, file: the figures come from measured data alone."""

from pathlib import Path

import h5py
import numpy as np
import pytest
from support import DIODE, Trial, recipe, value, values

import benchctl

COLD, HOT = 298.15, 573.15


def test_jfet_pulsed_iv():
    trial = Trial("jfet_pulsed_iv")
    run = trial.run()
    for name, cold, hot in [("r_on", 0.1029, 0.414), ("i_sat", 71, 18.54)]:
        assert value(run, name, v_gs=0, temperature=COLD) == pytest.approx(cold, rel=0.015)
        assert value(run, name, v_gs=0, temperature=HOT) == pytest.approx(hot, rel=0.015)
    assert values(run, "v_threshold")[::3] == pytest.approx([-22, -23.41], abs=0.4)
    assert value(run, "v_ds_sat", v_gs=0, temperature=COLD) == pytest.approx(9.4, abs=0.5)
    assert value(run, "gm_max", temperature=COLD) == pytest.approx(6.2, abs=0.3)
    trial.assert_left_safe()


@pytest.mark.parametrize(
    ("overrides", "breakdown"),
    [((), 1250), (("device.parameters.v_breakdown=1400",), 1400)],
)
def test_jfet_static(overrides, breakdown):
    trial = Trial("jfet_static", None, overrides)
    run = trial.run()
    assert value(run, "v_breakdown") == pytest.approx(breakdown, rel=0.005)
    assert value(run, "v_punch_through") == pytest.approx(-36.7, rel=0.01)
    assert value(run, "i_gate_leak") == pytest.approx(52e-12, rel=0.1)
    assert value(run, "v_forward", v_gs=0) == pytest.approx(5 * 0.1029, rel=0.03)
    assert value(run, "v_forward", v_gs=-30) == pytest.approx(2.9, abs=0.1)
    leak = value(run, "i_drain_leak")
    assert leak == pytest.approx(1e-3 * np.exp(-5), rel=0.3) if breakdown == 1250 else leak is None
    trial.assert_left_safe()


@pytest.mark.parametrize(
    ("model", "r_on", "i_sat", "v_threshold"),
    [("sic_jfet_1200v_2a", 1.3, 3.5, -12), ("sic_jfet_1500v_4a", 0.5, 11.83, -19)],
)
def test_other_devices_get_other_ranges(model, r_on, i_sat, v_threshold):
    path = recipe("""
        - set_temperature: 25 degC
        - pulsed_iv: {v_gs: 0 V, v_ds_max: 20 V, i_on: 0.5 A}
        - transfer: {v_gs: {from: 0 V, to: -20 V, step: -2 V}}
    """)
    run = Trial(path, None, [f"device.model={model}"]).run()
    assert value(run, "r_on") == pytest.approx(r_on, rel=0.03)
    assert value(run, "v_on") == pytest.approx(0.5 * r_on, rel=0.08)
    assert value(run, "i_sat") == pytest.approx(i_sat, rel=0.02)
    assert value(run, "v_threshold") == pytest.approx(v_threshold, abs=0.4)


def test_a_device_with_no_model():
    device = (
        "{id: M, kind: fet, parameters: {v_threshold: 3.3 V, r_on: 80 mohm}, ratings: "
        "{v_ds: 650 V, i_d: 30 A, v_gs: [-10 V, 20 V], temperature: 150 degC}}"
    )
    path = recipe("- transfer: {v_gs: {from: 0 V, to: 12 V, step: 1 V}}", device)
    assert value(Trial(path).run(), "v_threshold") == pytest.approx(3.3, abs=0.2)


def test_what_cannot_be_determined_has_a_reason():
    path = recipe("""
        - pulsed_iv: {v_gs: 0 V, v_ds_max: 5 V}
        - transfer: {v_gs: [0 V, -5 V, -10 V]}
        - blocking: {v_ds_max: 500 V, v_gs: 0 V}
        - blocking: {v_ds_max: 500 V}
        - gate_junction
        - transfer: {v_gs: {from: 0 V, to: -20 V, step: -2 V}, i_d_max: 10 A}
    """)
    reasons = Trial(path).run().results.dropna(subset="reason").groupby("name").reason.sum()
    assert "still rises" in reasons["i_sat"]
    assert "met its limit" in reasons["gm_max"]
    assert "never turns the channel off" in reasons["v_threshold"]
    assert "conducts from the start" in reasons["v_breakdown"]
    assert "stays below 1 mA" in reasons["v_breakdown"]
    assert "stays below 1 mA up to -32 V" in reasons["v_punch_through"]


@pytest.mark.parametrize(("ideality", "r_s"), [(None, None), (1.7, 40.0), (3.0, 600.0)])
def test_sic_diode_iv(ideality, r_s):
    changes = {"device.parameters.ideality": ideality, "device.parameters.r_s": r_s}
    run = benchctl.run("sic_diode_iv", set=changes if ideality else {})
    assert value(run, "ideality") == pytest.approx(ideality or 2.36, rel=0.003)
    assert value(run, "r_s") == pytest.approx(r_s or 123.78, rel=0.003)


def test_every_diode_method_and_the_barrier():
    sweep = "voltage: {from: 0 V, to: 5 V, step: 10 mV}, current_limit: 50 mA"
    extras = "method: all, area: 1 mm^2, richardson: 146 A/cm^2/K^2"
    run = Trial(recipe(f"- diode_iv: {{{sweep}, {extras}}}", DIODE)).run()
    assert values(run, "ideality") == pytest.approx([2.36] * 3, rel=0.04)
    assert values(run, "r_s") == pytest.approx([123.78] * 3, rel=0.07)
    expected = 8.617e-5 * 293.15 * np.log(1.46 * 293.15**2 / values(run, "i_s")[0])
    assert value(run, "barrier_height") == pytest.approx(expected, rel=1e-3)


def test_the_seed_decides_the_noise():
    first, again, other = (
        benchctl.run("sic_diode_iv", seed=seed).measurements[-1].data for seed in (5, 5, 6)
    )
    assert first.equals(again)
    assert not first.current.equals(other.current)
    assert len(list(Path().iterdir())) == 3


def test_the_file_holds_all_that_is_needed_to_repeat_the_run():
    run = benchctl.run("sic_diode_iv", set={"device.id": "../a:b"}, seed=3)
    assert (run.device_id, run.seed, run.path.resolve().parent) == ("../a:b", 3, Path.cwd())
    assert {"recipe/written", "bench/resolved", "sequences/diode_iv"} <= set(run.documents)
    assert "B2902A" in run.instruments["smu"]["identity"]
    with h5py.File(run.path) as file:
        assert (file.attrs["status"], bool(file.attrs["simulated"])) == ("completed", True)
