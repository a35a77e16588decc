import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest

from benchctl.documents.nodes import Fields, Text
from benchctl.documents.validation import Strict
from benchctl.errors import InputError, Place
from benchctl.models.catalogue import generic, presets, with_parameters
from benchctl.models.device import Device
from benchctl.models.model import Drive, Voltage
from benchctl.models.ratings import Ratings

HERE = Place("recipe.yaml", 1)
D1 = presets()["sic_diode_d1"]
JFETS = {name: model for name, model in presets().items() if model.kind == "jfet"}


def written(**values):
    lines = [Place("recipe.yaml", line) for line in range(2, 2 + len(values))]
    pairs = zip(values.items(), lines, strict=True)
    return Fields({Text(key, at): Text(value, at) for (key, value), at in pairs}, HERE)


@pytest.mark.parametrize("model", JFETS.values(), ids=JFETS)
def test_v_gs_off_blocks_at_every_rated_temperature(model):
    assert model.ratings.v_gs[0] <= model.v_gs_off
    for temperature in (220, 298.15, model.ratings.temperature):
        point = Device(model, temperature).operating_point(Drive(1000), Drive(model.v_gs_off))
        assert 0 < point.i_d < 1e-4
        assert abs(point.i_g) < 1e-5


@pytest.mark.parametrize("model", presets().values(), ids=presets())
def test_every_parameter_takes_text_and_is_documented(model):
    own = model.parameters.model_dump()
    numbers = {name: repr(value) for name, value in own.items() if not isinstance(value, tuple)}
    assert with_parameters(model, written(**numbers), HERE) == model
    pages = (Path(__file__).parents[2] / "docs").glob("*models.md")
    manual = "".join(page.read_text(encoding="utf-8") for page in pages)
    assert [name for name in own if f"`{name}`" not in manual] == []


def test_overrides_take_units_or_bare_numbers_and_leave_the_rest():
    changed = with_parameters(D1, written(r_s="1.5 kohm", ideality="2"), HERE).parameters
    assert (changed.r_s, changed.ideality, changed.i_s) == (1500, 2, D1.parameters.i_s)


@pytest.mark.parametrize(
    ("name", "parameter", "text", "value"),
    [
        ("sic_jfet_2a_ben_salah", "channel_doping", "4e16 /cm^3", 4e22),
        ("sic_jfet_lot_a_shichman_hodges", "beta", "100 mA/V^2", 0.1),
        ("sic_jfet_lot_a", "r_thermal", "2 K/W", 2),
    ],
)
def test_compound_units(name, parameter, text, value):
    changed = with_parameters(presets()[name], {parameter: text}, HERE).parameters
    assert getattr(changed, parameter) == pytest.approx(value)


def test_every_mistake_is_given_with_its_line():
    with pytest.raises(InputError) as caught:
        with_parameters(D1, written(r_s="5 V", idealty="2", i_s="-1"), HERE)
    messages = {problem.place.line: problem.message for problem in caught.value.problems}
    assert "not a resistance" in messages[2]
    assert "did you mean 'ideality'" in messages[3]
    assert "at least 1e-60 A" in messages[4]


def test_parameters_that_contradict_each_other_are_refused():
    with pytest.raises(InputError, match="below v_gs_on"):
        with_parameters(generic("fet", Ratings(), None), {"v_threshold": 50}, HERE)
    with pytest.raises(InputError, match="raise lateral_thickness"):
        with_parameters(JFETS["sic_jfet_2a_ben_salah"], {"lateral_thickness": 2e-7}, HERE)


class Level(Strict):
    low: Voltage
    high: Voltage


class WithLevels(type(D1.parameters)):
    levels: tuple[Level, ...]


def test_lists_merge_by_position():
    levels = [{"low": 0, "high": 1}, {"low": 2, "high": 3}]
    model = replace(D1, parameters=WithLevels(**D1.parameters.model_dump(), levels=levels))

    def merged(override):
        changed = with_parameters(model, {"levels": override}, HERE)
        return [(level.low, level.high) for level in changed.parameters.levels]

    assert merged([{"high": 9}]) == [(0, 9), (2, 3)]
    assert merged({"1": {"low": 9}}) == [(0, 1), (9, 3)]
    assert merged({"2": {"low": 4, "high": 5}}) == [(0, 1), (2, 3), (4, 5)]
    with pytest.raises(InputError, match=r"recipe\.yaml:7: '5' is not a position"):
        merged({Text("5", Place("recipe.yaml", 7)): {"low": 9}})


@pytest.mark.parametrize(("v_ds", "i_d"), [(20, 0.1), (650, 30), (3300, 1200)])
@pytest.mark.parametrize(("kind", "v_gs", "on"), [("jfet", (-20, 2), 0), ("fet", (-10, 20), 15)])
def test_a_generic_transistor_blocks_conducts_and_survives_its_ratings(kind, v_gs, on, v_ds, i_d):
    ratings = Ratings(v_ds=v_ds, i_d=i_d, i_d_pulsed=3 * i_d, v_gs=v_gs, temperature=423.15)
    model = generic(kind, ratings, None)
    device, off = Device(model, 298.15), Drive(model.v_gs_off)
    assert device.operating_point(Drive(v_ds), off).i_d < 1e-5
    assert 1e-3 / device.operating_point(Drive(1e-3), Drive(on)).i_d == pytest.approx(
        model.parameters.r_on, rel=1e-3
    )
    assert device.pulse(Drive(v_ds, 0, 3 * i_d), Drive(on), 1e-3).drain_limited
    assert -5 < device.operating_point(Drive(-10, 0, i_d), off).v_ds < -2
    threshold = model.parameters.v_threshold
    for gate in (on, threshold + 0.5, threshold + 3):
        device.advance(3600, Drive(v_ds, 0, i_d), Drive(gate), 423.15)
    assert device.failure is None


@pytest.mark.parametrize(("v_ce", "i_c", "v_ge"), [(20, 0.1, 20), (400, 20, 6), (6500, 750, 30)])
def test_a_generic_igbt_does_too(v_ce, i_c, v_ge):
    ratings = Ratings(v_ds=v_ce, i_d=i_c, i_d_pulsed=3 * i_c, v_gs=(-v_ge, v_ge))
    device, on = Device(generic("igbt", ratings, None), 448.15), Drive(0.75 * v_ge)
    assert device.operating_point(Drive(1.1 * v_ce), Drive(0)).i_d < 1e-5
    assert device.operating_point(Drive(0.2), on).i_d < i_c / 100
    assert device.pulse(Drive(v_ce, 0, 3 * i_c), on, 1e-3).drain_limited
    device.advance(3600, Drive(v_ce, 0, i_c), on, 448.15)
    assert device.failure is None


@pytest.mark.parametrize(("v_reverse", "i_forward"), [(5, 0.02), (600, 10), (3300, 1200)])
def test_a_generic_diode_does_too(v_reverse, i_forward):
    device = Device(generic("diode", Ratings(v_reverse=v_reverse, i_forward=i_forward), None), 300)
    assert -1e-5 < device.operating_point(Drive(-v_reverse), None).i_d < 0
    assert 1 < device.operating_point(Drive(5, 0, i_forward), None).v_ds < 2
    device.advance(3600, Drive(5, 0, i_forward), None, 423.15)
    assert device.failure is None


def test_the_catalogue_does_not_import_scipy():
    code = "import sys, benchctl.models.catalogue as c; c.presets(); print('scipy' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"
