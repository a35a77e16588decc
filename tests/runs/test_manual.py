"""The manual's examples work as printed."""

import re

import pytest
from support import ROOT, Trial, recipe, value, write

import benchctl
from benchctl.recipe.loading import load_plan


def examples(page, language):
    text = (ROOT / page).read_text("utf-8")
    return re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL)


@pytest.mark.parametrize("page", ["README.md", "docs/recipes.md"])
def test_the_recipe_runs_on_the_manuals_bench(page):
    bench = write("lab.yaml", examples("docs/benches.md", "yaml")[0])
    run = benchctl.run(write("r.yaml", examples(page, "yaml")[0]), bench=bench, dry_run=True)
    assert list(run.criteria.passed) == [True]


def test_a_family_that_ends_blocked_on_the_manuals_bench():
    path = write(
        "r.yaml",
        """
        device:
          id: A38
          model: sic_jfet_lot_a
          ratings: {v_ds: 600 V}
          parameters: {}
        steps:
          - for: {temperature: [25 degC, 225 degC]}
            do:
              - set_temperature: {target: $temperature}
              - pulsed_iv:
                  v_gs: {from: 0 V, to: -24 V, step: -2 V}
                  v_ds_max: 20 V
        """,
    )
    run = Trial(path, write("lab.yaml", examples("docs/benches.md", "yaml")[0])).run()
    assert value(run, "r_on", v_gs=0, temperature=298.15) == pytest.approx(0.1029, rel=0.02)
    assert value(run, "r_on", v_gs=-24, temperature=298.15) is None


def test_the_sequence():
    write("sequences/mine.yaml", examples("docs/recipes.md", "yaml")[1])
    assert "sequences/mine" in load_plan(recipe("- mine: {temperature: 50 degC}")).sources


def test_the_python_example(capsys):
    names = {}
    exec(examples("docs/commands.md", "python")[0], names)
    assert len(names["curve"]) == 501
    assert "ideality" in capsys.readouterr().out
