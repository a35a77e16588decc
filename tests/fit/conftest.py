"""One small run of each of five changed twins, and its fit with no model named."""

import json
from contextlib import chdir
from functools import cache
from types import SimpleNamespace
from unittest.mock import patch

import pytest
from analysts import command

import benchctl

CHANNEL = """
- for: {{temperature: [20 degC, 70 degC]}}
  do:
    - set_temperature: {{target: $temperature}}
    - pulsed_iv: {{v_gs: [{gates}], v_ds_max: 20 V}}
- guarded_cv: {{v_ds: [0 V, 2 V, 10 V, 40 V]}}
"""
DIODE = """
- for: {temperature: [20 degC, 70 degC]}
  do:
    - set_temperature: {target: $temperature}
    - diode_iv: {voltage: {from: 1.5 V, to: 5 V, step: 100 mV}, current_limit: 50 mA}
- diode_cv: {v_reverse: [0 V, 1 V, 3 V, 10 V, 30 V]}
"""
GAN = """
- for: {case: [20 degC, 60 degC, 100 degC]}
  do:
    - set_temperature: {target: $case}
    - diode_iv:
        voltage: {from: 0.3 V, to: 1.2 V, step: 50 mV}
        current_limit: 3 A
        pulse_width: 1 ms
        area: 3 mm^2
    - for: {stress: [0 V, -100 V, -200 V]}
      do:
        - stress_and_recover: {v_stress: $stress, stress_time: 2 s, record_time: 30 s}
    - wait: 100 s
- self_heating: {voltage: 1.1 V, current_limit: 3 A, duration: 8 s}
- diode_cv:
    v_reverse: [0 V, 1 V, 2 V, 4 V, 7 V, 10 V, 14 V, 18 V, 22 V, 26 V, 32 V, 40 V]
"""
# The twin, its changes and the steps.
PARTS = {
    "hamieh": (
        "sic_jfet_lot_c",
        {"v_threshold": -16, "width": 0.33, "r_source": 0.07, "r_drift": 0.15}
        | {"channel_exponent": 1.7, "drift_exponent": 2.6, "c_oxide": 6e-10, "v_breakdown": 1100},
        CHANNEL.format(gates="0 V, -6 V, -12 V")
        + "- third_quadrant: {v_gs: -26 V, v_ds_min: -5 V, i_forward: 1 A}\n"
        + "- blocking: {v_ds_max: 1200 V}",
    ),
    "ben_salah": (
        "sic_jfet_45a_ben_salah",
        {"width": 0.07, "lateral_thickness": 0.55e-6, "drift_thickness": 11e-6},
        CHANNEL.format(gates="0 V, -5 V, -10 V"),
    ),
    "fet": (
        "sic_mosfet_1200v",
        {"v_threshold": 3.4, "r_on": 0.12, "transconductance": 6, "resistance_exponent": 1.8}
        | {"threshold_drift": -6e-3, "c_iss": 9e-10, "grading": 0.4, "v_knee": 2.9},
        CHANNEL.format(gates="6 V, 9 V, 12 V")
        + "- third_quadrant: {v_gs: -4 V, v_ds_min: -4 V, i_forward: 1 A}",
    ),
    "diode": (
        "sic_diode_d1",
        {"i_s": 3e-20, "ideality": 2.1, "r_s": 70, "band_gap": 2.7, "resistance_exponent": 1.4}
        | {"c_junction": 5e-11},
        DIODE,
    ),
    "doublet": (
        "gan_diode",
        {"barrier_height": 0.8, "barrier_slope": 7e-4, "ideality": 1.35, "r_s": 0.18, "area": 3e-6}
        | {"r_thermal": 5, "c_thermal": 0.25, "c_depletion": 5e-10, "v_step_1": 20, "c_step_2": 0}
        | {"capture_rate": 0.3}
        | {
            "traps": [
                {"activation_energy": 0.38, "cross_section": 1e-24, "weight": 3},
                {"weight": 0},
                {"activation_energy": 0.5, "cross_section": 1e-23, "weight": 1},
            ]
        },
        GAN,
    ),
}


def invoke(*arguments):
    """The command, without the cost of its plot."""
    with patch("benchctl.fit.plot.residual_plot", return_value=b""):
        done = command("fit", *arguments)
    return SimpleNamespace(code=done.exit_code, out=done.stdout, errors=done.stderr)


@pytest.fixture(scope="session")
def fitted(tmp_path_factory):
    @cache
    def of(name):
        folder, (model, changes, steps) = tmp_path_factory.mktemp(name), PARTS[name]
        device = json.dumps({"id": "P1", "model": model})
        (recipe := folder / "recipe.yaml").write_text(f"device: {device}\nsteps:{steps}\n")
        run = benchctl.run(recipe, out=folder / "run.h5", set={"device.parameters": changes})
        with chdir(folder):
            done = invoke("run.h5", "--out", "parts/p1.yaml", "--json")
        assert done.code == 0, done.errors
        printed, file = json.loads(done.out), folder / "parts/p1.yaml"
        return SimpleNamespace(recipe=recipe, run=run, changes=changes, json=printed, file=file)

    return of


@pytest.fixture
def fit():
    return invoke
