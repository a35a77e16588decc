"""Measure a changed twin, fit it, and simulate again; then what the command says and refuses."""

import json
import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest
from support import recipe

import benchctl
from benchctl.errors import Place
from benchctl.fit.fitting import fit_runs
from benchctl.fit.plot import draw, residual_plot
from benchctl.models.catalogue import find_model
from benchctl.vocabulary import is_auxiliary

# These depend on where they are quoted, or are not unique.
CONVENTIONAL = {"fet": {"transconductance"}, "doublet": {"area", "c_step_2", "traps"}}


def results(printed):
    return {(own["name"], *own["conditions"].values()): own for own in printed["results"]}


def model_in(path):
    return find_model(str(path), Place("test"), Path())


def curves(run):
    skipped = ("heater", "blocking", "drain_leakage")
    return [
        own for own in run.measurements if not is_auxiliary(own.kind) and own.kind not in skipped
    ]


def points(measurement):
    """A tracer's are averaged, as one of its counts can be several percent of a reading."""
    signal = "current" if "current" in measurement.units else measurement.signal
    good = measurement.data.query("flag == 0")[[measurement.axis, signal]]
    window = 25 if "current_resolution" in measurement.settings else 1
    return good.rolling(window).mean().dropna().sort_values(measurement.axis).to_numpy().T


def assert_same_curve(first, second):
    assert (first.kind, first.conditions) == (second.kind, second.conditions)
    (x, y), (other_x, other_y) = points(first), points(second)
    is_traced = "current_resolution" in first.settings
    noise = abs(y).max() / 4 if is_traced else 1e-8 if first.kind == "diode" else 0
    slack = 0 if is_traced else 1e-3
    chosen = (abs(y) > noise) & (x >= other_x[0] - slack) & (x <= other_x[-1] + slack)
    assert chosen.sum() >= 4
    assert np.interp(x, other_x, other_y)[chosen] == pytest.approx(y[chosen], rel=0.03, abs=0)


@pytest.mark.parametrize("name", ["hamieh", "ben_salah", "fet", "diode", "doublet"])
def test_the_fitted_device_reproduces_the_curves_within_3_percent(name, fitted):
    part = fitted(name)
    again = benchctl.run(part.recipe, set={"device.model": "parts/p1.yaml"}, seed=1)
    for first, second in zip(curves(part.run), curves(again), strict=True):
        assert_same_curve(first, second)
    assert (part.json["status"], part.json["simulated"]) == ("completed", True)
    assert not part.json["poor_fit"]
    for text in (part.file.read_text(), part.file.with_suffix(".lib").read_text()):
        assert "SIMULATED" in text
        assert ("not unique" in text) == (name == "ben_salah")
    assert ("not unique" in str(part.json["notes"])) == (name == "ben_salah")


@pytest.mark.parametrize("name", ["hamieh", "fet", "diode", "doublet"])
def test_the_changed_parameters_come_back(name, fitted):
    part = fitted(name)
    found = results(part.json)
    for parameter in part.changes.keys() - CONVENTIONAL.get(name, set()):
        own = found[parameter,]
        assert own["value"] == pytest.approx(part.changes[parameter], rel=0.05, abs=0), parameter
        assert abs(own["value"] - part.changes[parameter]) < 3 * own["stderr"], parameter
        assert 0 < own["stderr"] < 0.1 * abs(own["value"])


def test_it_says_where_a_fitted_value_is_quoted(fitted):
    reason = results(fitted("fet").json)["v_capacitance",]["reason"]
    assert reason == "held at 40 V: the fitted values are quoted at it"


def test_the_plot_shows_each_curve_above_its_deviations_and_is_marked(fitted):
    found = fit_runs("diode", [fitted("diode").run], ["r_s=20"])
    figure = draw(found)
    assert "POOR FIT, SIMULATED" in [text.get_text() for text in figure.texts]
    assert len(figure.axes) == 2 * len(found.comparisons) == 6
    assert figure.axes[0].get_title().startswith("Forward at 20 °C")
    drawn = figure.axes[1].collections[0].get_offsets()[:, 1]
    assert list(drawn) == pytest.approx(100 * found.comparisons[0].deviations)
    assert residual_plot(found).startswith(b"\x89PNG")


def test_it_finds_as_many_traps_as_there_are(fitted):
    found = results(fitted("doublet").json)
    energies = [own["value"] for key, own in found.items() if key[0] == "activation_energy"]
    assert energies == pytest.approx([0.38, 0.5], abs=0.01)
    assert [found["weight", trap]["value"] for trap in (0, 1)] == pytest.approx([3, 1], rel=0.03)
    assert found["c_step_2",]["value"] is None


def altered(run, change):
    shutil.copy(run.path, "copy.h5")
    with h5py.File("copy.h5", "r+") as file:
        change(file)
    return "copy.h5"


def test_it_sees_neither_the_twin_nor_flagged_points(fitted, fit):
    def spoil(file):
        resolved = file["documents/recipe/resolved"]
        stored = json.loads(resolved[()])
        stored["device"] |= {"parameters": None, "model": None}
        resolved[()] = json.dumps(stored)
        file["documents/recipe/written"][()] = ""
        group = next(own for key, own in file["measurements"].items() if key.endswith("_diode"))
        group["current"][20:25], group["flag"][20:25] = 0.05, 1

    part = fitted("diode")
    found = results(json.loads(fit("diode", altered(part.run, spoil), "--json").out))
    for name in ("i_s", "ideality", "r_s"):
        assert found[name,]["value"] == pytest.approx(part.changes[name], rel=0.02, abs=0)


def test_what_the_data_cannot_give_is_held_and_says_what_to_measure(fit):
    benchctl.run(recipe("- pulsed_iv: {v_gs: 0 V, v_ds_max: 0.4 V}"), out="run.h5")
    found = results(json.loads(fit("hamieh", "run.h5", "--json").out))
    fitted = [name for (name,), own in found.items() if own["value"] and name != "fit_residual"]
    assert fitted == ["r_drift"]
    assert "second temperature" in found["drift_exponent",]["reason"]
    assert "measure guarded_cv" in found["c_oxide",]["reason"]
    assert "  # held: to fit it, measure guarded_cv" in Path("J1_hamieh.yaml").read_text()


def test_a_poor_fit_is_said_plainly(fitted, fit):
    done = fit("diode", fitted("diode").run.path, "--hold", "r_s=20 ohm", "--out", "d.yaml")
    assert done.code == 0
    assert "Held, not fitted: --hold asked for it" in done.out
    assert model_in("d.yaml").parameters.r_s == 20
    for text in (done.out, Path("d.yaml").read_text(), Path("d.lib").read_text()):
        assert "POOR FIT: the model misses forward at 20 degC" in text


def test_a_device_file_as_the_model_keeps_what_the_runs_do_not_give(fitted, fit):
    part = fitted("diode")
    text = part.file.read_text().replace("v_breakdown: 120 V", "v_breakdown: 777 V")
    Path("mine.yaml").write_text(text.replace("v_reverse: 100 V", "v_reverse: 300 V"))
    refused = fit("mine.yaml", part.run.path, "--out", "mine.yaml")
    assert (refused.code, "add --force" in refused.errors) == (2, True)
    assert fit("mine.yaml", part.run.path, "--out", "mine.yaml", "--force").code == 0
    model = model_in("mine.yaml")
    assert (model.parameters.v_breakdown, model.ratings.v_reverse) == (777, 300)


def test_a_devices_id_stays_text(fitted, fit):
    def rename(file):
        file.attrs["device_id"] = '../a "b"\nkind: fet #\u00e9\n.end'

    assert fit("diode", altered(fitted("diode").run, rename)).out.isascii()
    (path,) = Path().glob("*.yaml")
    assert model_in(path).description.startswith('../a "b"\\nkind: fet')
    assert "\n.end\n" not in path.with_suffix(".lib").read_text()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("", "for the traps, measure trap_recovery"),
        ("mosfet_model RUN", "'mosfet_model' is no model and no run"),
        ("RUN diode --model doublet", "name one model, not diode and doublet"),
        ("igbt RUN", "igbt describes an igbt, and this is a diode"),
        ("hamie RUN", "did you mean 'hamieh'?"),
        ("doublet", "for the thermal cell, measure self_heating"),
        ("hamieh RUN", "hamieh describes a jfet, and this is a diode"),
        ("sic_jfet_1200v_15a_mousa RUN", "cannot be fitted"),
        ("diode absent.h5", "absent.h5 does not exist"),
        ("diode RUN --out d.h5", "name the device file"),
        ("diode RUN --hold r_s", "--hold r_s: write NAME=VALUE"),
        ("diode RUN --hold idealty=2", "--hold idealty=2: unknown key 'idealty'; did you mean"),
        ("diode RUN --hold r_s=2V", "--hold r_s=2V: r_s: '2V' is a voltage"),
    ],
)
def test_bad_input_is_refused_with_the_fix(arguments, message, fitted, fit):
    path = fitted("diode").run.path
    done = fit(*(path if own == "RUN" else own for own in arguments.split()))
    assert done.code == 2
    assert message in done.errors
    assert not list(Path().iterdir())


def test_two_devices_are_refused_unless_they_are_of_one_model(fitted, fit):
    run = fitted("diode").run
    other = altered(run, lambda file: file.attrs.modify("device_id", "P2"))
    assert "a fit is of one device" in fit(other, fitted("doublet").run.path).errors
    assert "SEVERAL DEVICES: P1, P2" in fit(run.path.parent, other).out


def test_a_run_that_followed_a_stress_is_remarked_on(fitted, fit):
    def stress_first(file):
        file.attrs.modify("started", "2020-01-01T00:00:00+00:00")
        first = next(iter(file["measurements"].values()))
        conditions = json.loads(first.attrs["conditions"]) | {"i_stress": 1.0}
        first.attrs.modify("conditions", json.dumps(conditions))

    run = fitted("diode").run
    assert f"AGED: {run.path.name} followed" in fit(run.path, altered(run, stress_first)).out


def test_a_run_of_a_device_file_is_fitted_with_its_equations_and_not_its_values(fitted, fit):
    shutil.copy(fitted("doublet").file, "part.yaml")
    steps = "- diode_cv: {v_reverse: [0 V, 1 V, 3 V, 10 V, 30 V]}"
    benchctl.run(recipe(steps, "{id: P1, model: part.yaml}"), out="run.h5")
    assert fit("run.h5").code == 0
    assert model_in("P1_doublet.yaml").parameters.traps == ()


def test_runs_with_nothing_to_fit_say_what_to_measure(fit):
    benchctl.run(recipe("- wait: 1 s"), out="run.h5")
    assert "for the channel, measure pulsed_iv" in fit("hamieh", "run.h5").errors
