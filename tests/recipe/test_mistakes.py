import contextlib
from pathlib import Path

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from support import DIODE, JFET, ONE_CURVE, bench, mistakes, recipe, write

from benchctl import InputError
from benchctl.recipe.loading import find_recipe, load_plan


@pytest.mark.parametrize(
    ("step", "message"),
    [
        ("- pulsed_iv: {v_gs: 0 V, v_ds_max: 20 A}", "is a current, not a voltage"),
        ("- pulsed_vi: {v_gs: 0 V}", "did you mean 'pulsed_iv'"),
        ("- pulsed_iv: {v_gs: 0 V, vds_max: 20 V}", "did you mean 'v_ds_max'"),
        ("- pulsed_iv: {v_gs: 0 V}", "'v_ds_max' is missing"),
        ("- pulsed_iv: {v_gs: 0 V, v_ds_max: }", "the value is missing"),
        ("- pulsed_iv: {v_gs: 0 V, v_gs: 1 V, v_ds_max: 5 V}", "'v_gs' is repeated"),
        ("- pulsed_iv: {v_gs: $gate, v_ds_max: 5 V}", "'$gate' is not defined"),
        ("- pulsed_iv: {v_gs: [0,5 V], v_ds_max: 5 V}", "decimal comma"),
        ("- pulsed_iv: {v_gs: 0 V, v_ds_max: -5 V}", "must be positive"),
        ("- pulsed_iv: {v_gs: [0 V, -40 V, -2 V], v_ds_max: 5 V}", "v_gs rating of -32 V"),
        ("- pulsed_iv: {v_gs: 0 V, v_ds_max: 5 V, i_d_max: 150 A}", "current limit of 100 A"),
        ("- pulsed_iv: {v_gs: 0 V, v_ds_max: 100 V}", "outside what tracer.1 can do"),
        ("- transfer: {v_gs: {from: 0 V, to: 3 V, step: 1 V}}", "v_gs rating of 2 V"),
        ("- transfer: {v_gs: {from: 0 V, to: -5 V, step: -2 V}}", "does not divide"),
        ("- transfer: {v_gs: {from: 0 V, to: -4 V, step: 2 V}}", "write -2 V"),
        ("- transfer: {v_gs: {from: 0 V, to: -4 V, step: 0 V}}", "never reaches"),
        ("- transfer: {v_gs: {from: 0 V, to: -4 V, step: -1 nV}}", "1,000,000 points"),
        ("- blocking: {v_ds_max: 1300 V}", "add 'exceed: [v_ds]'"),
        ("- {blocking: {v_ds_max: 2500 V}, exceed: [v_ds]}", "voltage limit of 2000 V"),
        ("- {wait: 1 s, exceed: [vds]}", "did you mean 'v_ds'"),
        ("- {gate_junction: {v_gs_min: -300 V}, exceed: v_gs}", "gives at most 210 V"),
        ("- set_temperature: 301 degC", "temperature limit of 300 degC"),
        ("- set_temperature: 0 degC", "cannot cool"),
        ("- diode_iv: {voltage: 1 V, current_limit: 1 mA}", "is for a diode"),
        ("- expect: {r_on: {max: 1 ohm}}", "no earlier step"),
        ("- {repeat: {every: 1 s}, do: [wait: 1 s]}", "needs an end"),
        ("- {repeat: 1e12, do: [wait: 1 s]}", "limit of 20,000,000 points"),
        ("- {for: {a: {from: 1, to: 9e5, step: 1}}, do: [wait: 1 s]}", "100,000 steps"),
        ("- {for: {a: [1]}}", "'do' is missing"),
        ("- {setup: dc_vi, do: [wait: 1 s]}", "did you mean 'dc_iv'"),
        ("- wait: !!python/object:os.system {}", "tags are not read"),
        ("- wait: {duration: 1 s", "not valid YAML"),
        ("- wait: " + "[" * 500, "limit of 50 levels"),
    ],
)
def test_one_mistake_gives_one_line(step, message):
    (line,) = mistakes(recipe(step))
    assert line.startswith("recipe.yaml:3: ")
    assert message in line


@pytest.mark.parametrize(
    ("device", "message"),
    [
        ("{id: A, model: sic_jfet_lot_b}", "did you mean 'sic_jfet_lot_"),
        ("{model: sic_jfet_lot_a}", "'id' is missing"),
        ("{id: A}", "a 'model', or else a 'kind'"),
        ("{id: A, kind: fet, ratings: {v_ds: 60 V}}", "i_d, v_gs, temperature"),
        ("{id: A, model: sic_jfet_lot_a, ratings: {v_ds: 2 kV}}", "looser"),
        ("{id: A, model: sic_diode_d1, ratings: {v_ds: 2 V}}", "no rating 'v_ds'"),
        ("{id: A, model: sic_diode_d1, parameters: {idealty: 2}}", "did you mean 'ideality'"),
    ],
)
def test_mistakes_in_the_device(device, message):
    (line,) = mistakes(recipe("- wait: 1 s", device))
    assert line.startswith("recipe.yaml:1: ")
    assert message in line


def test_all_mistakes_come_at_once_each_where_its_value_was_written():
    path = recipe(
        """
        - for:
            t:
              - 25 degC
              - 400 degC
          do:
            - set_temperature: {target: $t}
            - pulsed_iv:
                v_gs: -40 V
                v_ds_max: 20 A
        - blocking: {v_ds_max: 700 V}
        - wiat: 1 s
        """,
        "{id: A, model: sic_jfet_lot_a, ratings: {v_ds: 600 V}}",
    )
    assert [line.split(":")[1] for line in mistakes(path)] == ["6", "10", "11", "12", "13"]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("tektronix_371a", "tektronix371a", "did you mean 'tektronix_371a'"),
        ("IT6726C", "IT6726X", "unknown model"),
        ("GPIB0::23::INSTR", "23", "not a VISA address"),
        ("GPIB0::9::INSTR", "GPIB::23", "has the address of tracer"),
        ("curve_tracer: tracer", "curve_tracer: dmm", "a Tracer is needed"),
        ("curve_tracer: tracer", "curvetracer: tracer", "did you mean 'curve_tracer'"),
        ("smu: smu.2", "smu: smu.3", "no channel 3"),
        ("smu: smu.2", "smu: smu.1", "already this setup's smu"),
        ("[101, 102]", "[101, 121]", "no relay 121"),
        ("150 W", "150 V", "not a power"),
    ],
)
def test_mistakes_in_the_bench(old, new, message):
    path = bench((old, new))
    number = next(i for i, text in enumerate(path.read_text().split("\n"), 1) if new in text)
    line = mistakes(recipe(ONE_CURVE), path)[0]
    assert line.startswith(f"bench.yaml:{number}: ")
    assert message in line


def test_a_role_that_the_bench_lacks():
    bare = write("b.yaml", "instruments: {dmm: {driver: keysight_34461a, address: 'GPIB::1'}}")
    heater, role = mistakes(recipe(f"- set_temperature: 30 degC\n{ONE_CURVE}"), bare)
    assert heater == "recipe.yaml:3: set_temperature needs a heater; add 'heater' to b.yaml"
    assert role.startswith(
        "recipe.yaml:4: output_curve needs a setup with the roles 'curve_tracer'"
    )


def test_a_sequence_that_calls_itself():
    write("sequences/a.yaml", "steps: [b]")
    write("sequences/b.yaml", "steps:\n  - wait: 1 s\n  - a")
    (line,) = mistakes(recipe("- a"))
    assert line.startswith(
        f"{Path('sequences/b.yaml')}:3: the sequence 'a' calls itself (a -> b -> a)"
    )


def test_only_a_recipe_may_waive_a_rating():
    write("sequences/sly.yaml", "steps:\n  - blocking: {v_ds_max: 1300 V}\n    exceed: [v_ds]")
    assert "only a recipe may waive" in "".join(mistakes(recipe("- sly")))


def test_sequences_that_multiply_are_refused_without_being_written_out():
    for level in range(12):
        callee = f"s{level + 1}" if level < 11 else "wait: 1 s"
        write(f"sequences/s{level}.yaml", f"steps: [{', '.join([callee] * 10)}]")
    assert "100,000 steps" in mistakes(recipe("- s0"))[0]


def test_limits_on_the_file():
    aliases = [f"a{n}: &a{n} [{', '.join([f'*a{n - 1}'] * 9)}]" for n in range(1, 30)]
    assert "aliases expanded" in mistakes(write("r.yaml", "\n".join(["a: &a0 x", *aliases])))[0]
    assert "larger than the limit" in mistakes(write("r.yaml", "# " + "x" * 600_000))[0]
    assert "r.yaml:1: the file is empty" in mistakes(write("r.yaml", ""))[0]
    assert "r.yaml:2: a tab" in mistakes(write("r.yaml", f"device: {JFET}\n\tsteps:"))[0]


def test_a_mistake_in_an_option_names_the_option():
    (line,) = mistakes(recipe("- wait: 1 s", DIODE), None, ["device.parameters.r_s=3 V"])
    assert line.startswith("--set device.parameters.r_s=3 V: ")


PIECES = [*"{}[]:,-$&*!|>#\"'\n\t ", "", "1e400", "for", "do", "$x", "~", "<<: ", "0 V", "é"]


@settings(max_examples=150, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.sampled_from(["jfet_pulsed_iv", "jfet_static"]), st.data())
def test_a_damaged_recipe_gives_a_plan_or_located_mistakes(name, data):
    text = find_recipe(name).read_text()
    start = data.draw(st.integers(0, len(text)))
    end = start + data.draw(st.integers(0, 12))
    path = write("r.yaml", text[:start] + data.draw(st.sampled_from(PIECES)) + text[end:])
    with contextlib.suppress(InputError):
        assert load_plan(path).body.items
        return
    assert all(line.startswith("r.yaml:") or ".yaml:" not in line for line in mistakes(path))


def test_a_mistake_in_the_device_hides_no_level_beyond_the_bench():
    lines = mistakes(recipe("- set_temperature: 900 degC", "{id: A, modle: sic_diode_d1}"))
    assert [line.split(":")[1] for line in lines] == ["1", "3"]


def test_a_steps_check_survives_a_mistake_in_an_earlier_call():
    steps = "- set_temperature: {target: hot}\n- on_resistance\n- fit_thermometer"
    assert [line.split(":")[1] for line in mistakes(recipe(steps))] == ["3"]


@pytest.mark.parametrize(
    ("parameter", "bound"),
    [("base_doping: 1e10", "at least 1e+18 1/m^3"), ("lifetime: 1 s", "at most 100 us")],
)
def test_a_parameters_range_is_told_in_its_unit(parameter, bound):
    device = f"{{id: T1, model: si_igbt_slow, parameters: {{{parameter}}}}}"
    (told,) = mistakes(recipe("- wait: 1 s", device))
    assert told.endswith(f"it must be {bound}")


def test_a_temperature_beyond_the_models_laws_is_found_before_the_run():
    steps, device = (
        "- {set_temperature: $hot, exceed: temperature}",
        "{id: T1, model: si_igbt_slow}",
    )
    load_plan(recipe(steps.replace("$hot", "240 degC"), device))
    (told,) = mistakes(recipe(steps.replace("$hot", "260 degC"), device))
    assert "target: 260 degC is outside the -75 degC to 255 degC" in told
