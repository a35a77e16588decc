"""One shot of an IGBT and a PiN diode whose lifetimes are not their presets'.

Their anodes are held, which halves the number of solves.
"""

import json
import shutil
from dataclasses import replace
from pathlib import Path
from unittest.mock import patch

import h5py
import numpy as np
import pytest

import benchctl
from benchctl.errors import Place
from benchctl.fit.de_maglie import PIN_DIODE
from benchctl.fit.method import Curve
from benchctl.fit.search import search
from benchctl.models.catalogue import with_parameters
from benchctl.models.devices.de_maglie import PRESETS
from benchctl.recipe.loading import load_plan

DIODE = "si_pin_diode_3300v"
IGBT_LIFETIME, DIODE_LIFETIME = 2.1e-6, 1.7e-6
RECIPE = f"""
device: {{id: T1, model: si_igbt_3300v, parameters: {{lifetime: {IGBT_LIFETIME} s}}}}
steps:
  - setup: igbt_double_pulse
    do:
      - double_pulse: {{v_bus: 1200 V, i_load: 50 A, v_ge_on: 15 V, v_ge_off: -15 V, skew: 7 ns}}
"""


@pytest.fixture(scope="module")
def shot(tmp_path_factory):
    recipe = tmp_path_factory.mktemp("lifetime") / "recipe.yaml"
    recipe.write_text(RECIPE)
    partner = with_parameters(PRESETS[DIODE], {"lifetime": DIODE_LIFETIME}, Place("test"))
    with patch.dict(PRESETS, {DIODE: partner}):
        return benchctl.run(recipe, out=recipe.with_name("run.h5")).path


def assert_lifetime(printed, expected):
    (found,) = (own for own in printed["results"] if own["name"] == "lifetime")
    assert found["value"] == pytest.approx(expected, abs=2 * found["stderr"])
    assert found["stderr"] < 0.04 * expected
    assert not printed["poor_fit"]
    return found["value"]


def test_the_tail_gives_the_igbts_lifetime_and_a_device_file_but_no_subcircuit(shot, fit):
    printed = json.loads(fit(shot, "--hold", "anode_depth=0.3e-6", "--json").out)
    lifetime = assert_lifetime(printed, IGBT_LIFETIME)
    assert "No SPICE subcircuit is written" in printed["notes"][-1]
    assert printed["files"] == {"device": "T1_igbt.yaml", "plot": "T1_igbt.residuals.png"}
    assert not list(Path().glob("*.lib"))
    model = load_plan("igbt_double_pulse", None, ["device.model=T1_igbt.yaml"]).model
    assert model.parameters.lifetime == pytest.approx(lifetime)


def test_the_recovery_gives_the_lifetime_of_the_diode_beside_it(shot, fit):
    done = fit("pin_diode", shot, "--hold", "anode_depth=5.7e-6", "--json")
    assert_lifetime(json.loads(done.out), DIODE_LIFETIME)
    assert "kind: diode\nratings" in Path("T1_pin_diode.yaml").read_text()


def test_an_uncertain_anode_stays_free_and_widens_the_lifetimes_error():
    x, chip = np.linspace(1, 2, 50), PRESETS[DIODE].parameters

    def predict(own):
        return own.lifetime / chip.lifetime * (own.anode_depth / chip.anode_depth) ** (x / 50)

    y = 1 + 0.05 * np.random.default_rng(0).standard_normal(50)
    curves = [Curve("Recovery", ("time", "current"), 300, x, y, 0.1, predict)]
    lifetime, anode, _ = PIN_DIODE.stages[0].unknowns
    free, held = (
        search(chip, [lifetime, replace(anode, stays_free=own)], curves, 1e-4)
        for own in (anode.stays_free, False)
    )
    assert (list(free.held), list(held.held)) == ([], ["anode_depth"])
    relative = [own.errors["lifetime"] / own.parameters.lifetime for own in (free, held)]
    assert relative[0] > 2 * relative[1]


def test_with_no_preset_to_give_the_geometry_it_asks_for_one(shot, fit):
    with h5py.File(shutil.copy(shot, "copy.h5"), "r+") as file:
        stored = file["documents/recipe/resolved"]
        stored[()] = stored[()].replace(b'"si_igbt_3300v"', b"null")
    assert "needs the chip's geometry" in fit("copy.h5").errors


def clip(file):
    group = next(own for key, own in file["measurements"].items() if key.endswith("_switching"))
    group["flag"][5000:5010] = 4


def parallel(file):
    stored = file["documents/bench/resolved"]
    bench = json.loads(stored[()])
    bench["fixtures"]["igbt_cell"]["chips"] = [{}, {}]
    stored[()] = json.dumps(bench)


@pytest.mark.parametrize("spoil", [clip, parallel])
def test_a_clipped_shot_and_one_of_several_chips_are_not_fitted(spoil, shot, fit):
    with h5py.File(shutil.copy(shot, "copy.h5"), "r+") as file:
        spoil(file)
    done = fit("copy.h5")
    assert (done.code, "measure double_pulse of one chip" in done.errors) == (2, True)
