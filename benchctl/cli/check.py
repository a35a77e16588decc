"""``benchctl check``."""

import typer

from benchctl.cli.common import BenchFile, Debug, Overrides, Recipe, exit_on_error
from benchctl.errors import InputError


def check(
    context: typer.Context,
    recipe: Recipe,
    bench: BenchFile = None,
    overrides: Overrides = None,
    debug: Debug = False,
) -> None:
    """Find the mistakes in a recipe or a campaign.

    It is checked against the bench, and no instrument is touched.

    Exit codes: 0 it is valid; 2 it is not.
    """
    with exit_on_error(context):
        from benchctl.recipe.loading import is_campaign, load_plan
        from benchctl.recipe.plan import count_calls

        if is_campaign(recipe):
            from benchctl.campaign.loading import load_campaign

            if overrides:
                raise InputError("--set changes a recipe; in a campaign, write 'set' beside it")
            count, noun = len(load_campaign(recipe, bench).jobs), "run"
        else:
            count, noun = count_calls(load_plan(recipe, bench, overrides or ()).body), "step"
        where = bench or "the built-in bench"
        print(f"{recipe} is valid on {where}: {count} {noun}{'s' * (count != 1)}.")
