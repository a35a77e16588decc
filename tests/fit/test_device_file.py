"""A device file, wherever a model can be named; and the mistakes that an editor makes in one."""

from pathlib import Path

import pytest
from support import ONE_CURVE, ROOT, Trial, bench, mistakes, recipe, values, write

import benchctl
from benchctl.bench.loading import load_bench
from benchctl.campaign.loading import load_campaign
from benchctl.errors import Interrupted, Place
from benchctl.models.catalogue import find_model, presets
from benchctl.models.device import Device
from benchctl.models.device_file import equations_name
from benchctl.models.model import Drive
from benchctl.recipe.loading import load_plan
from benchctl.sim_instruments.lookup import chosen_model

# As version 1 of the format was first written. It must stay readable as it is.
SAMPLE = (Path(__file__).parent / "samples" / "a38.yaml").read_text()
DEVICE = "{id: A38, model: parts/a38.yaml}"


@pytest.fixture(autouse=True)
def _a_lab_folder(_in_an_empty_folder):
    Path("lab").mkdir()
    write("lab/parts/a38.yaml", SAMPLE)
    write("lab/recipe.yaml", f"device: {DEVICE}\nsteps:\n{ONE_CURVE}\n")


def is_the_sample(model):
    return model.parameters.v_threshold == pytest.approx(-16, abs=0.1)


def test_a_recipe_takes_kind_ratings_and_twin_from_a_file_beside_it():
    plan = load_plan("lab/recipe.yaml", None, ["device.parameters.width=0.5"])
    assert (plan.sample.kind, plan.sample.ratings.i_d, plan.sample.v_gs_off) == ("jfet", 10, -23)
    assert is_the_sample(plan.model)
    assert plan.model.parameters.width == 0.5


@pytest.mark.parametrize("path", ["lab/parts/a38.yaml", "parts/a38.yaml", r"parts\a38.yaml"])
def test_set_looks_from_here_and_from_the_recipe(path):
    assert is_the_sample(load_plan("lab/recipe.yaml", None, [f"device.model={path}"]).model)


def test_a_bench_and_sim_serve_can_name_one():
    write("lab/bench.yaml", bench().read_text() + "\ntwin: {model: parts/a38.yaml}\n")
    assert is_the_sample(chosen_model(load_bench("lab/bench.yaml")))
    assert is_the_sample(chosen_model(load_bench("bench.yaml"), "lab/parts/a38.yaml"))


def test_a_campaign_looks_from_its_own_folder():
    window = 'window: {from: "20:00", to: "07:00", zone: UTC}'
    write("lab/night.yaml", f"{window}\ndevices: [{DEVICE}]\nrecipes: [jfet_pulsed_iv]\n")
    (job,) = load_campaign("lab/night.yaml").jobs
    assert is_the_sample(job.plan.model)


def test_a_run_keeps_the_file_and_resumes_without_it():
    trial = Trial(recipe(f"{ONE_CURVE}\n{ONE_CURVE}", "{id: A38, model: lab/parts/a38.yaml}"))
    trial.when("smu", "", lambda: setattr(trial.stop, "reason", "stopped"), occurrence=30)
    assert trial.fails(Interrupted, None).documents["device/written"] == SAMPLE
    Path("lab/parts/a38.yaml").write_text("changed")
    run = benchctl.resume("trial.h5")
    assert run.status == "completed"
    model = find_model("a38.yaml", Place("test"), Path(__file__).parent / "samples")
    point = Device(model, 293.15).operating_point(Drive(0.05), Drive(-4))
    assert values(run, "r_on") == pytest.approx([point.v_ds / point.i_d] * 2, rel=0.02)


def test_the_manuals_example():
    text = (ROOT / "docs/fitting.md").read_text("utf-8").split("```yaml\n")[1].split("```")[0]
    write("d1.yaml", text)
    assert load_plan("sic_diode_iv", None, ["device.model=d1.yaml"]).model.parameters.r_s == 80


def test_the_names_of_the_equations_stay():
    names = {equations_name(type(own.parameters)) for own in presets().values()}
    assert names >= {"igbt", "pin_diode"}
    assert names >= {"hamieh", "ben_salah", "doublet", "diode", "fet", "mousa", "shichman_hodges"}


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("device_file: 1", "device_file: 2", "reads device files to version 1; update it"),
        ("kind: jfet", "kind: jft", "did you mean 'jfet'?"),
        ("kind: jfet", "kind: fet", "the equations 'hamieh' need the kind jfet"),
        ("equations: hamieh", "equations: hamie", "did you mean 'hamieh'?"),
        ("  i_g:", "  i_forward:", "a jfet has no rating 'i_forward'"),
        ("v_ds: 1200 V", "v_ds: 1200", "needs a unit"),
        ("v_gs_off: -23 V", "v_gs_off: 23 V", "needs the negative 'v_gs_off'"),
        ("v_gs_off: -23 V", "v_gs_off: -33 V", "lies outside the rating 'v_gs'"),
        ("  r_drift:", "  r_drfit:", "did you mean 'r_drift'?"),
        ("  r_drift: ", "  r_drift: -", "r_drift: it must be at least 1 mohm"),
        ("ageing_amplitude: 0.07", "ageing_amplitude: 0,07", "write a decimal point"),
        ("  l_series: 0 H", "  r_thermal: 2", "is repeated"),
    ],
)
def test_a_mistake_names_its_line(old, new, message):
    line = SAMPLE[: SAMPLE.index(old)].count("\n") + 1
    write("lab/parts/a38.yaml", SAMPLE.replace(old, new))
    (found,) = mistakes("lab/recipe.yaml")
    assert found.startswith(f"{Path('lab/parts/a38.yaml')}:{line}: ")
    assert message in found


def test_a_missing_rating_a_missing_file_and_another_kind_of_file():
    write("lab/parts/a38.yaml", SAMPLE.replace("  v_ds: 1200 V\n", ""))
    assert "a jfet needs 'ratings' for v_ds" in mistakes("lab/recipe.yaml")[0]
    assert mistakes(recipe(ONE_CURVE, DEVICE))[0].startswith("recipe.yaml:1: there is no device")
    other = mistakes("recipe.yaml", None, ["device.model=recipe.yaml"])
    assert "this is not a device file" in other[0]
