"""``benchctl.run`` and ``benchctl.resume``."""

import json
from collections.abc import Iterable, Mapping
from os import PathLike
from pathlib import Path

from benchctl.clock import StopRequest
from benchctl.engine import runner
from benchctl.engine.signals import stop_on_signals
from benchctl.errors import InputError
from benchctl.recipe.loading import load_plan
from benchctl.store.naming import check_destination, default_path
from benchctl.store.reader import Run, open_run
from benchctl.terminal import Terminal

PathOrName = str | PathLike[str]
_LARGEST_SEED = 2**63 - 1


def run(
    recipe: PathOrName,
    *,
    bench: PathOrName | None = None,
    dry_run: bool = False,
    out: PathOrName | None = None,
    set: Mapping[str, object] | Iterable[str] = (),
    seed: int = 0,
    yes: bool = False,
) -> Run:
    """Run a recipe as ``benchctl run`` does, and open its file.

    Where the command would exit with 2, 3, 4 or 130, this raises ``InputError``, ``Fault``,
    ``UnsafeBench`` or ``Interrupted``. A failed pass criterion shows in ``Run.passed``.
    """
    if isinstance(set, Mapping):
        set = [f"{path}={json.dumps(value, ensure_ascii=False)}" for path, value in set.items()]
    overrides = [set] if isinstance(set, str) else set
    stop = StopRequest()
    with stop_on_signals(stop):
        return run_until_stopped(recipe, bench, dry_run, out, overrides, seed, yes, stop)


def resume(path: PathOrName, *, yes: bool = False) -> Run:
    """Go on with an unfinished run as ``benchctl resume`` does. It raises as ``run`` does."""
    stop = StopRequest()
    with stop_on_signals(stop):
        return open_run(runner.resume(Path(path), stop, Terminal(), yes))


def run_until_stopped(
    recipe: PathOrName,
    bench: PathOrName | None,
    dry_run: bool,
    out: PathOrName | None,
    overrides: Iterable[str],
    seed: int,
    yes: bool,
    stop: StopRequest,
) -> Run:
    if not 0 <= seed <= _LARGEST_SEED:
        raise InputError(f"--seed {seed}: give a whole number from 0 to {_LARGEST_SEED}")
    plan = load_plan(Path(recipe), None if bench is None else Path(bench), overrides)
    path = default_path(plan.name, plan.sample.id) if out is None else Path(out)
    check_destination(path)
    stop.honour()
    terminal = Terminal()
    if bench is not None and not dry_run:
        return open_run(runner.real_run(plan, path, seed, stop, terminal, yes))
    twin = "the built-in twin" if bench is None else f"the twin of {Path(bench)}"
    terminal.say(f"Dry run on {twin}: the data is simulated, and no instrument is opened.")
    return open_run(runner.dry_run(plan, path, seed, stop, terminal))
