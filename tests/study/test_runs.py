"""A run, analysed again."""

import json
import shutil
from pathlib import Path

import h5py
import pandas as pd
import pytest
from analysts import analysed, command, figure, figures, invoke, refusal

import benchctl

RECIPES = {
    "diode": (
        "sic_diode_d1",
        """
        - diode_iv:
            voltage: {from: 0 V, to: 5 V, step: 20 mV}
            current_limit: 50 mA
            i_forward: 2 mA
        """,
    ),
    "jfet": (
        "sic_jfet_lot_a",
        """
        - pulsed_iv: {v_gs: [0 V, -12 V], v_ds_max: 20 V}
        - transfer: {v_gs: {from: -24 V, to: 0 V, step: 2 V}, v_ds: 20 V, i_threshold: 5 mA}
        - third_quadrant: {v_gs: [0 V, -26 V], v_ds_min: -5 V, i_forward: 5 A}
        - guarded_cv: {v_ds: [0 V, 1 V, 2 V], v_gs: -26 V}
        - setup: rl_switching
          do:
            - rl_switching: {v_bus: 100 V, v_gs_on: 0 V, v_gs_off: -26 V}
        """,
    ),
    "gan": (
        "gan_diode",
        """
        - s_parameters: {v_reverse: [0 V, 10 V], points: 101}
        - trap_recovery:
            temperature: [75 degC, 100 degC, 125 degC]
            v_stress: [0 V, -100 V]
            record_time: 20 s
            rest_time: 0 s
            bake_time: 0 s
        """,
    ),
}


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("runs")
    for name, (model, steps) in RECIPES.items():
        recipe = folder / f"{name}.yaml"
        recipe.write_text(f"device: {{id: A1, model: {model}}}\nsteps:\n        {steps}\n")
        benchctl.run(recipe, out=folder / f"{name}.h5")
    return folder


@pytest.mark.parametrize(
    ("run", "kind", "name"),
    [
        ("diode", "diode", "ideality"),
        ("jfet", "diode", "v_forward"),
        ("jfet", "output", "r_on"),
        ("jfet", "transfer", "v_threshold"),
        ("jfet", "cv", "q_oss"),
        ("jfet", "switching", "t_fall"),
        ("gan", "s-parameters", "l_series"),
        ("gan", "decay", "tau"),
        ("gan", "dlts", "activation_energy"),
    ],
)
def test_with_no_options_a_run_gives_its_own_results(runs, run, kind, name):
    found = analysed(kind, runs / f"{run}.h5")
    assert found["simulated"]
    assert found["duration"] > 0
    assert any(figures(found, name))
    assert [own["value"] for own in found["results"]] == [
        own["value"] for own in found["original_results"]
    ]


def test_other_settings_stand_beside_the_original_in_a_copy(runs):
    source = runs / "diode.h5"
    before = source.read_bytes()
    found = analysed("diode", source, "--method", "resistive", "--out", "copy.h5")
    new = found["results"][0]
    assert 1.02 < new["value"] / new["original"] < 1.07
    assert source.read_bytes() == before
    assert benchctl.open_run("copy.h5").to_dict() == benchctl.open_run(source).to_dict()
    assert "original" in invoke("diode", "copy.h5", "--out", "again.h5").stdout
    with h5py.File("again.h5") as file:
        first, _ = file["analyses"].values()
        assert first["results"]["value"][0] == new["value"]
        assert json.loads(first.attrs["options"])["method"] == "resistive"
    assert "already exists" in refusal("diode", source, "--out", "copy.h5")


@pytest.mark.parametrize(
    ("run", "kind", "options", "name"),
    [
        ("diode", "diode", "--temperature=350", "ideality"),
        ("jfet", "output", "--method=line", "r_on"),
        ("jfet", "transfer", "--method=tangent", "v_threshold"),
        ("jfet", "cv", "--method=trapezoid", "q_oss"),
        ("jfet", "switching", "--method=20/20", "e_off"),
        ("gan", "s-parameters", "--method=none", "l_series"),
        ("gan", "decay", "--terms=1", "tau"),
    ],
)
def test_an_option_changes_the_result(runs, run, kind, options, name):
    found = analysed(kind, runs / f"{run}.h5", options)
    last = [own for own in found["results"] if own["name"] == name and own["value"]][-1]
    assert last["value"] != last["original"]


@pytest.mark.parametrize("form", ["csv", "xlsx", "parquet"])
def test_an_export_gives_the_runs_result(runs, form):
    arguments = ["export", str(runs / "jfet.h5"), "--only", "output_origin", "--out", f"x.{form}"]
    assert command(*arguments).exit_code == 0
    found = analysed("output", f"x.{form}", "--method", "parabola", "--range", "v_ds=:")
    original = analysed("output", runs / "jfet.h5")
    assert found["simulated"]
    for v_gs in (0, -12):
        assert figure(found, "r_on", v_gs=v_gs, temperature=293.15) == pytest.approx(
            figure(original, "r_on", v_gs=v_gs), rel=0.01
        )


def test_a_corrected_network_gives_the_same_elements(runs):
    first = analysed("s-parameters", runs / "gan.h5", "--range=v_reverse=0:0", "--out", "d.s2p")
    again = analysed("s-parameters", "d.s2p")
    assert figure(again, "l_series") == pytest.approx(figure(first, "l_series"), rel=1e-6)
    assert again["simulated"]
    assert Path("d.s2p").read_text().startswith("! SIMULATED")


def test_a_run_that_cannot_serve_is_named(runs):
    assert "nothing for 'cv'" in refusal("cv", runs / "diode.h5")
    Path("cut.h5").write_bytes((runs / "diode.h5").read_bytes()[:9000])
    assert "truncated" in refusal("diode", "cut.h5")
    with h5py.File(shutil.copy(runs / "diode.h5", "new.h5"), "r+") as file:
        file.attrs["format_version"] = 99
    assert "newer" in refusal("diode", "new.h5")


def test_an_exported_shot_gives_the_part_asked_for_and_nothing_that_is_flagged(runs):
    assert command("export", runs / "jfet.h5", "--only=switching", "--out=x.csv").exit_code == 0
    shot = pd.read_csv("x.csv")
    voltage = shot["v_switch (V)"]
    assert figure(analysed("switching", "x.csv"), "v_peak") > 90
    shot.assign(**{"v_diode (V)": 2 * voltage}).to_csv("diode.csv", index=False)
    assert "which column is the current" in refusal("switching", "diode.csv", "--method=recovery")
    clipped = {"v_switch (V)": voltage.clip(upper=80), "flag": 4 * (voltage > 80)}
    shot.assign(**clipped).to_csv("clipped.csv", index=False)
    found = analysed("switching", "clipped.csv")
    assert (figure(found, "v_peak"), figure(found, "e_off")) == (None, None)
    assert figure(found, "i_load")
