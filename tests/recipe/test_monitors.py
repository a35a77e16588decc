import pytest
from support import ONE_CURVE, Trial, mistakes, recipe, values

from benchctl import Fault


def test_a_temperature_ends_the_run_within_one_period():
    trial = Trial(
        recipe("""
        - monitor: {temperature: {max: 60 degC}}
          do: [set_temperature: 100 degC]
        """)
    )
    run = trial.fails(Fault, "a monitor requires that temperature is at most 60 degC, and it is 6")
    assert run.measurements[0].data.temperature.max() < 273.15 + 63
    trial.assert_left_safe()


def test_a_result_ends_the_run_and_is_kept():
    trial = Trial(
        recipe("""
        - monitor: {i_sat: {min: 30 A}}
          do:
            - pulsed_iv: {v_gs: [0 V, -26 V, -12 V, -4 V], v_ds_max: 20 V}
        """)
    )
    run = trial.fails(Fault, "i_sat is at least 30 A, and it is 15.* at .*v_gs -12 V")
    assert len(values(run, "i_sat")) == 3


def test_a_monitor_ends_with_its_steps():
    steps = (
        "- {monitor: {temperature: {max: 60 degC}}, do: [wait: 9 s]}\n- set_temperature: 80 degC"
    )
    assert Trial(recipe(steps)).run().status == "completed"


@pytest.mark.parametrize(
    ("limit", "message"),
    [
        ("{ron: {max: 1 ohm}}", "did you mean 'r_on'"),
        ("{r_on: {max: 1 V}}", "not a resistance"),
        ("{temperature: {max: 50 degC, at: {v_gs: 0 V}}}", "leave 'at' out"),
    ],
)
def test_mistakes(limit, message):
    (line,) = mistakes(recipe(f"- monitor: {limit}\n  do:\n    {ONE_CURVE}"))
    assert message in line
