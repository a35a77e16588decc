"""``benchctl check``."""

import typer

from benchctl.cli.common import BenchFile, Debug, Overrides, Recipe, exit_on_error


def check(
    context: typer.Context,
    recipe: Recipe,
    bench: BenchFile = None,
    overrides: Overrides = None,
    debug: Debug = False,
) -> None:
    """Check a recipe against a bench, without touching an instrument."""
    with exit_on_error(context):
        from benchctl.recipe.loading import load_plan
        from benchctl.recipe.plan import count_calls

        calls = count_calls(load_plan(recipe, bench, overrides or ()).body)
        where = bench or "the built-in bench"
        print(f"{recipe} is valid on {where}: {calls} step{'s' * (calls != 1)}.")
