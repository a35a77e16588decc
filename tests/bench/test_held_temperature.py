"""The heater belongs to the bench, and what it holds is still bound by a setup's limit."""

import pytest
from support import ONE_CURVE, Trial, bench, mistakes, recipe

from benchctl.errors import Refused
from benchctl.recipe.plan import calls_in

RELAYS, BY_HAND = "select: {relays: [101, 102]}", "ask: Put it in the socket"
HOT, MILD = "- set_temperature: 70 degC", "- set_temperature: 50 degC"
ELSEWHERE = f"- {{setup: dc_iv, do: [{HOT[2:]}]}}"


def limited(made):
    usual = f"{RELAYS}\n    limits: &usual {{"
    text = bench().read_text().replace("limits: *usual", "limits: {}")
    path = bench()
    path.write_text(text.replace(usual, f"{made}\n    limits: {{temperature: 50 degC, "))
    return path


@pytest.mark.parametrize(
    ("steps", "made", "line"),
    [
        ([HOT, ONE_CURVE], RELAYS, 4),
        (["- repeat: 2\n  do:", f"  {ONE_CURVE}", f"  {HOT}"], RELAYS, 5),
        ([ONE_CURVE, HOT], BY_HAND, 4),
    ],
)
def test_it_is_refused_beforehand(steps, made, line):
    (message,) = mistakes(recipe("\n".join(steps)), limited(made))
    assert message.startswith(f"recipe.yaml:{line}:")
    assert "70 degC is beyond the setup's temperature limit of 50 degC" in message
    assert "'pulsed_iv'" in message


@pytest.mark.parametrize(
    ("steps", "made"),
    [
        ([HOT, MILD, ONE_CURVE], RELAYS),
        (["- repeat: 1\n  do:", f"  {ONE_CURVE}", f"  {HOT}"], RELAYS),
        ([ONE_CURVE, ELSEWHERE, HOT], BY_HAND),
    ],
)
def test_heat_that_the_setup_never_meets_is_allowed(steps, made):
    assert Trial(recipe("\n".join(steps)), limited(made)).run().status == "completed"


@pytest.mark.parametrize(
    ("steps", "made"), [([MILD, ONE_CURVE], RELAYS), ([ONE_CURVE, MILD], BY_HAND)]
)
def test_a_target_that_the_plan_did_not_show_is_refused_in_the_run(steps, made):
    trial = Trial(recipe("\n".join(steps)), limited(made))
    (heating,) = (own for own in calls_in(trial.plan.body) if not own.setup)
    heating.arguments["target"] = 343.15
    trial.fails(Refused, "beyond the setup's temperature limit")
    trial.assert_left_safe()
