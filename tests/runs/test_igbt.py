import numpy as np
import pytest
from support import ROOT, Trial, bench, mistakes, recipe, value, values, write

from benchctl import open_run
from benchctl.analysis.switching import IGBT, Shot, switch_results
from benchctl.recipe.loading import load_plan
from benchctl.recipe.plan import calls_in
from benchctl.report.shots import shot_panels
from benchctl.study.analysing import analyse_file
from benchctl.study.curve import Options

BENCH = ROOT / "recipes/benches/high_voltage.yaml"
DEVICE = "{id: T1, model: si_igbt_3300v}"
PIN = "{id: D1, model: si_pin_diode_3300v}"
COLD, HOT = 300.15, 398.15
GATE = "v_ge_on: 15 V, v_ge_off: -15 V"


def on_board(arguments, device=DEVICE, setup="igbt_double_pulse"):
    call = f"double_pulse: {{{arguments}, {GATE}, skew: 9 ns}}"
    return recipe(f"- {{setup: {setup}, do: [{call}]}}", device)


@pytest.fixture(scope="module")
def reference(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(tmp_path_factory.mktemp("igbt"))
        trial = Trial(ROOT / "recipes/igbt_double_pulse.yaml")
        run = open_run(trial.run().path.absolute())
    trial.assert_left_safe()
    return run


def test_the_reference_cell(reference):
    def both(name, part):
        return [value(reference, name, temperature=own, part=part) for own in (COLD, HOT)]

    assert both("v_peak", "switch")[0] == pytest.approx(2590, rel=0.03)
    assert both("i_rrm", "diode")[0] == pytest.approx(58.3, rel=0.03)
    assert both("e_on", "switch") == pytest.approx([0.283, 0.460], rel=0.05)
    assert both("q_rr", "diode")[0] == pytest.approx(68.7e-6, rel=0.03)
    for name, part in ("e_off", "switch"), ("q_tail", "switch"), ("q_rr", "diode"):
        cold, hot = both(name, part)
        assert hot > 1.3 * cold
    lifetimes = [1.5e-6 * (own / 300) ** 1.77 for own in (COLD, HOT)]
    assert both("tau_tail", "switch") == pytest.approx(lifetimes, rel=0.08)
    method = reference.results.query("name == 'e_off' and part == 'switch'").method.iloc[0]
    assert "90 % of v_gate swing to 2 % of i_switch" in method
    assert "Tail" in [panel.title for panel in shot_panels(reference)]


def test_the_shots_are_analysed_again_as_they_were(reference):
    for again, original in analyse_file(reference.path, "switching", Options()).pairs():
        assert again.value == pytest.approx(original.value)


def test_the_heater_is_regulated_while_the_bus_bleeds(reference):
    (log,) = (own.data for own in reference.measurements if own.kind == "heater")
    assert reference.duration > 1800
    assert reference.duration - log.time.max() < 60
    assert log.time.diff().max() < 60


def test_a_pin_diodes_forward_curve_and_its_probed_recovery(reference):
    steps = f"""
        - set_temperature: 27 degC
        - forward_curve: {{voltage: 3 V, current_limit: 100 A, i_forward: 75 A}}
        - setup: pin_recovery
          do: [double_pulse: {{v_bus: 1800 V, i_load: 75 A, {GATE}, skew: 8 ns}}]
    """
    trial = Trial(recipe(steps, PIN))
    run = trial.run()
    assert value(run, "v_forward") == pytest.approx(1.593, rel=0.01)
    for name in ("i_load", "i_rrm", "q_rr", "di_dt_off"):
        derived = value(reference, name, temperature=COLD, part="diode")
        assert value(run, name) == pytest.approx(derived, rel=0.04)
    trial.assert_left_safe()


def test_a_generic_igbt_has_a_knee_and_a_tail_of_its_lifetime_under_any_convention():
    ratings = "v_ce: 1200 V, i_c: 40 A, i_c_pulsed: 120 A, v_ge: [-20 V, 20 V], temperature: 450 K"
    chip = "harmonics: 4, lifetime: 1.4 us"
    fet = "timed_on: v_switch, energy_from_gate: false, energy_end: 10 %"
    steps = f"""
        - pulsed_iv: {{v_ge: 15 V, v_ce_max: 5 V, i_on: 2 A}}
        - double_pulse: {{v_bus: 600 V, i_load: 30 A, {GATE}, skew: 2 ns, {fet}}}
    """
    device = f"{{id: G1, kind: igbt, ratings: {{{ratings}}}, parameters: {{{chip}}}}}"
    run = Trial(recipe(steps, device)).run()
    assert 0.6 < value(run, "v_on") < 1.2
    assert 1.05e-6 < value(run, "tau_tail") < 1.35e-6  # a thin base also drains through its ends
    methods = dict(run.results.query("part == 'switch'")[["name", "method"]].to_numpy())
    assert "10 % of v_switch to 10 % of i_switch" in methods["e_off"]
    assert "v_switch" in methods["t_fall"]


def tail_of(amplitude, tau, offset=0.0):
    time = np.arange(0, 20e-6, 1e-9)
    after = time - 5e-6
    voltage = np.interp(after, [-100e-9, 0], [0, 600])
    tail = amplitude * np.exp(-np.maximum(after, 0) / tau)
    current = np.maximum(np.interp(after, [0, 50e-9], [50, 0]), tail) + offset
    noise = np.random.default_rng(1).normal(size=(2, len(time)))
    shot = Shot(time, voltage + 3 * noise[0], current + 0.4 * noise[1])
    return switch_results(shot, IGBT).results[-2:]


@pytest.mark.parametrize("tau", [0.1e-6, 1e-6, 3e-6])
def test_an_exponential_tail_despite_noise_and_an_offset(tau):
    charge, found = tail_of(10, tau, offset=0.3)
    assert found.value == pytest.approx(tau, abs=3 * found.stderr)
    assert found.stderr < 0.1 * tau
    assert charge.value == pytest.approx(10 * tau * np.exp(-50e-9 / tau), rel=0.06)


@pytest.mark.parametrize(
    ("amplitude", "tau", "reason"), [(0, 1e-6, "no tail"), (10, 30e-6, "lengthen the pause")]
)
def test_no_tail_or_too_long_a_one_gives_a_reason(amplitude, tau, reason):
    for result in tail_of(amplitude, tau):
        assert result.value is None
        assert reason in result.reason


def test_static_curves_go_by_an_igbts_names():
    steps = """
        - {setup: high_power_iv, do: [pulsed_iv: {v_ge: 15 V, v_ce_max: 20 V}]}
        - transfer: {v_gs: {from: 4 V, to: 8 V, step: 1 V}, i_c_max: $limits.i_c}
        - setup: high_power_iv
          do: [blocking: {v_ce_max: 2500 V, v_ge: $device.v_ge_off}]
          exceed: [v_ce]
        - expect: {v_on: {max: 4 V, at: {v_ge: 15 V}}}
    """
    device = "{id: T1, model: si_igbt_3300v, ratings: {v_ce: 2000 V, i_c: 50 A}}"
    run = Trial(recipe(steps, device)).run()
    assert value(run, "v_on", v_ge=15) == pytest.approx(3.65, rel=0.02)
    assert value(run, "v_threshold", v_ce=20) == pytest.approx(5.51, abs=0.1)
    assert values(run, "i_drain_leak", v_ce=2000, v_ge=-15) == [None]
    assert not values(run, "r_on")
    assert list(run.criteria.passed) == [True]
    assert "at v_ge 15 V" in run.criteria.text[0]
    stored = {name for own in run.measurements for name in (*own.units, *own.conditions)}
    assert stored >= {"v_ce", "v_ge", "i_c"}
    assert not stored & {"v_ds", "v_gs", "i_d"}
    for kind in ("output", "transfer"):
        for again, original in analyse_file(run.path, kind, Options()).pairs():
            assert again.value == pytest.approx(original.value, rel=1e-3)


def test_the_static_recipe_fits_the_built_in_bench():
    assert "sequences/guarded_cv" in load_plan("igbt_static").sources


@pytest.mark.parametrize(
    ("step", "message"),
    [
        ("pulsed_iv: {v_ge: 25 V, v_ce_max: 5 V}", "v_ge rating of 20 V"),
        ("pulsed_iv: {v_ge: 15 V, v_gs: 9 V, v_ce_max: 5 V}", "another name for 'v_ge'"),
        ("third_quadrant", "is for a jfet or a fet"),
    ],
)
def test_mistakes(step, message):
    assert message in "".join(mistakes(recipe(f"- {step}", DEVICE)))


def test_a_setups_limits_tighten_the_benchs_and_its_defaults():
    curve = "pulsed_iv: {v_ge: 15 V, v_ce_max: 5 V}"
    plan = load_plan(recipe(f"- {curve}\n- {{setup: high_power_iv, do: [{curve}]}}", DEVICE))
    assert [call.arguments["i_d_max"] for call in calls_in(plan.body)] == [100, 150]
    assert [call.gate.bench_bound("V").magnitude for call in calls_in(plan.body)] == [2000, 3300]
    (only,) = mistakes(recipe("- blocking: {v_ce_max: 2500 V}", DEVICE))
    assert "2500 V is beyond the setup's voltage limit of 2000 V" in only


def test_only_a_partner_on_the_hot_plate_limits_the_temperature():
    hot = ["steps.0.for.temperature=[175 degC, 27 degC]", "steps.0.exceed=[temperature]"]
    (only,) = mistakes("igbt_double_pulse", None, hot)
    assert "175 degC is beyond the temperature rating of 150 degC of the fixture's si_pin" in only
    assert load_plan("igbt_double_pulse", bench(("partner_is_heated: true", "")), hot)


def test_set_may_use_the_other_name():
    path = recipe("- transfer: {v_ge: 5 V, v_ce: 10 V}", DEVICE)
    plan = load_plan(path, None, ["steps.0.transfer.v_ds=15 V"])
    assert plan.body.items[0].items[0].arguments["v_ds"] == 15


@pytest.mark.parametrize(
    ("bleeder", "v_bus", "message"),
    [("200 kohm", "1800 V", "bleeder takes 9 mA"), ("1 Mohm", "150 V", "at least 50 V")],
)
def test_what_a_small_supply_cannot_hold_is_refused_beforehand(bleeder, v_bus, message):
    bench = write("bench.yaml", BENCH.read_text().replace("1 Mohm", bleeder))
    assert message in "".join(mistakes(on_board(f"v_bus: {v_bus}, i_load: 10 A"), bench))


def test_the_manuals_recipe():
    text = (ROOT / "docs/igbt.md").read_text("utf-8").split("```yaml\n")[1].split("```")[0]
    assert load_plan(write("manual.yaml", text)).sample.ratings.v_ds == 2800
