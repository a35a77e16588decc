import json

import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import ONE_CURVE, Trial, bench, recipe, value, values, write

from benchctl.documents.nodes import Fields, Text
from benchctl.documents.quantities import Unit
from benchctl.errors import Place
from benchctl.recipe.loading import load_plan
from benchctl.recipe.plan import calls_in
from benchctl.recipe.resolved import documents
from benchctl.recipe.sweep import read_sweep


def arguments(path, name, overrides=()):
    return [call.arguments[name] for call in calls_in(load_plan(path, None, overrides).body)]


@pytest.mark.parametrize(
    ("sweep", "expected"),
    [
        ("{from: 0 V, to: -0.3 V, step: -0.1 V}", [0, -0.1, -0.2, -0.3]),
        ("{from: 0 V, to: -2 V, points: 3}", [0, -1, -2]),
        ("{from: -0.1 V, to: -10 V, points: 3, spacing: log}", [-0.1, -1, -10]),
        ("[1 V, {from: 0 V, to: -2 V, step: -2 V}, -500 mV]", [1, 0, -2, -0.5]),
        ("-3 V", [-3]),
    ],
)
def test_sweeps(sweep, expected):
    assert arguments(recipe(f"- pulsed_iv: {{v_gs: {sweep}, v_ds_max: 5 V}}"), "v_gs") == expected


@given(st.integers(-999, 999), st.integers(1, 999), st.integers(1, 300), st.integers(-9, 1))
def test_a_sweep_keeps_both_ends_and_every_step(first, step, steps, power):
    place, last = Place("f", 1), first + steps * step
    ends = {"from": first, "to": last, "step": step}
    node = Fields({key: Text(f"{n}e{power} V", place) for key, n in ends.items()}, place)
    expected = [float(f"{n}e{power}") for n in range(first, last + 1, step)]
    assert list(read_sweep(node, Unit("V"))) == expected


def test_a_step_in_degrees_celsius_is_a_difference():
    path = recipe("""
        - for: {t: {from: 25 degC, to: 75 degC, step: 25 degC}}
          do:
            - set_temperature: {target: $t, tolerance: 1 degC}
    """)
    assert arguments(path, "target") == [298.15, 323.15, 348.15]
    assert arguments(path, "tolerance") == [1, 1, 1]


def test_loops_nest_in_the_order_written_and_references_fill_text():
    path = recipe("""
        - for: {side: [left, right], n: [1, 2]}
          do:
            - ask: Probe $device.id on the $side, pad $n. It cost $$5.
    """)
    assert arguments(path, "text")[1:3] == [
        "Probe J1 on the left, pad 2. It cost $5.",
        "Probe J1 on the right, pad 1. It cost $5.",
    ]


@pytest.mark.parametrize("written", ["010", "off", "07:00", "1e-6", "no", "1.10"])
def test_text_is_not_taken_for_a_number_or_a_flag(written):
    path = recipe("- wait: 1 s", f"{{id: {written}, model: sic_diode_d1}}")
    assert load_plan(path).sample.id == written


def test_sequences_call_sequences_and_replace_shipped_ones():
    write(
        "sequences/hot.yaml",
        """
        parameters:
          at: {unit: degC}
          top: {unit: V, default: 12 V}
        steps:
          - set_temperature: $at
          - pulsed_iv: {v_gs: $device.v_gs_off, v_ds_max: $top}
        """,
    )
    heat, curve = calls_in(load_plan(recipe("- hot: {at: 50 degC}")).body)
    assert heat.arguments["target"] == 323.15
    assert curve.arguments == {"v_gs": -26, "v_ds_max": 12, "i_d_max": 100}
    write("sequences/pulsed_iv.yaml", "steps:\n  - wait: 7 s")
    assert arguments(recipe("- pulsed_iv"), "duration") == [7]


def test_a_default_current_follows_the_tighter_of_rating_and_bench():
    plan = load_plan(recipe(ONE_CURVE), bench(("current: 400 A", "current: 40 A")))
    assert next(calls_in(plan.body)).arguments["i_d_max"] == 40


def test_set_changes_and_creates_and_spares_an_alias():
    path = recipe("- wait: &a {duration: 1 s}\n- wait: *a")
    changes = ["steps.0.wait.duration=2 min", "steps.2.wait=3", "device.parameters.v_breakdown=900"]
    assert arguments(path, "duration", changes) == [120, 1, 3]
    assert load_plan(path, None, changes).model.parameters.v_breakdown == 900


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
def test_however_it_is_saved_the_plan_is_the_same(encoding, newline):
    path = recipe("- set_temperature: 25 °C\n- wait: 250 µs", "{id: Müller, model: sic_diode_d1}")
    clean = documents(load_plan(path))
    path.write_bytes(path.read_text("utf-8").replace("\n", newline).encode(encoding))
    assert documents(load_plan(path)) == clean
    assert json.loads(clean["recipe/resolved"])["steps"][1]["wait"] == {"duration": 250e-6}


def step_times(run):
    return list(run.events.query("kind == 'step'").time)


@pytest.mark.parametrize(
    ("how", "starts"),
    [
        ("3", [0, 4, 8]),
        ("{every: 10 s, for: 30 s}", [0, 10, 20]),
        ("{every: 10 s, times: 2}", [0, 10]),
        ("{for: 10 s}", [0, 4, 8]),
        ("{every: 1 s, for: 6 s}", [0, 4]),
    ],
)
def test_repeat(how, starts):
    times = step_times(Trial(recipe(f"- repeat: {how}\n  do: [wait: 4 s]")).run())
    assert [time - times[0] for time in times] == pytest.approx(starts, abs=0.1)


def test_repeat_until_a_result_drifts():
    still_warming = recipe(f"""
        - set_temperature: {{target: 250 degC, tolerance: 300 K, dwell: 0 s}}
        - repeat: {{times: 9, until: {{result: i_sat, drift: 40 %}}}}
          do:
            {ONE_CURVE}
    """)
    run = Trial(still_warming).run()
    first, *_, before, last = values(run, "i_sat")
    assert before > 0.6 * first > last
    assert run.events.query("kind == 'drift'").text.item().startswith("i_sat drifted by 40 %")


def test_criteria_judge_what_came_before_them_in_their_list():
    run = Trial(
        recipe("""
        - for: {v: [0 V, -26 V]}
          do:
            - pulsed_iv: {v_gs: $v, v_ds_max: 20 V}
            - expect: {i_sat: {min: 60 A}}
        - expect:
            r_on: {min: 90 mohm, max: 0.11 ohm, at: {v_gs: 0 V}}
            i_sat: {max: 50 A, at: {v_gs: 0 V}}
            v_ds_sat: {max: 20 V, at: {v_gs: -1 V}}
        """)
    ).run()
    assert list(run.criteria.passed) == [True, False, True, False, False]
    assert run.status == "completed"
    assert not run.passed
    assert value(run, "i_sat", v_gs=-26) is None


@pytest.mark.parametrize("written", ["select: {ask: Move it}", "ask: Move it"])
def test_the_operator_makes_a_setup_once_and_is_warned_of_heat(written):
    path = recipe(f"- set_temperature: 80 degC\n{ONE_CURVE}\n{ONE_CURVE}")
    trial = Trial(path, bench(("select: {relays: [101, 102]}", written)))
    run = trial.run()
    (prompt,) = run.events.query("kind == 'prompt'").text
    assert prompt.startswith("Move it\nThe fixture is HOT")
    assert values(run, "i_sat") == pytest.approx([33.6, 33.6], rel=0.03)
    trial.assert_left_safe()


def test_the_operator_is_asked_to_undo_a_setup_made_by_hand():
    path = recipe(f"- {{setup: dc_iv, do: [gate_junction]}}\n{ONE_CURVE}")
    run = Trial(path, bench(("select: {relays: [101, 103]}", "ask: Plug in the SMU"))).run()
    first, second = run.events.query("kind == 'prompt'").text
    assert (first, second[:22]) == ("Plug in the SMU", "Undo the setup 'dc_iv'")
