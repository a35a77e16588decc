"""``benchctl.run`` and ``benchctl.resume``."""

import json
from collections.abc import Iterable, Mapping
from contextlib import nullcontext
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from benchctl.bench.guardian_launch import warming_up
from benchctl.clock import StopRequest
from benchctl.engine.signals import stop_on_signals
from benchctl.garbage import collecting_rarely

if TYPE_CHECKING:
    from benchctl.store.reader import Run

PathOrName = str | PathLike[str]


@collecting_rarely()
def run(
    recipe: PathOrName,
    *,
    bench: PathOrName | None = None,
    dry_run: bool = False,
    out: PathOrName | None = None,
    set: Mapping[str, object] | Iterable[str] = (),
    seed: int = 0,
    yes: bool = False,
    transcript: PathOrName | None = None,
) -> "Run":
    """Run a recipe as ``benchctl run`` does, and open its file.

    Where the command would exit with 2, 3, 4 or 130, this raises ``InputError``, ``Fault``,
    ``UnsafeBench`` or ``Interrupted``. A failed pass criterion shows in ``Run.passed``.
    """
    if isinstance(set, Mapping):
        set = [f"{path}={json.dumps(value, ensure_ascii=False)}" for path, value in set.items()]
    overrides = [set] if isinstance(set, str) else set
    stop = StopRequest()
    with stop_on_signals(stop):
        return run_until_stopped(
            recipe, bench, dry_run, out, overrides, seed, yes, stop, transcript
        )


@collecting_rarely()
def resume(path: PathOrName, *, yes: bool = False) -> "Run":
    """Go on with an unfinished run as ``benchctl resume`` does. It raises as ``run`` does."""
    from benchctl.starting import resume_run

    stop = StopRequest()
    with stop_on_signals(stop):
        return resume_run(Path(path), yes, stop)


def run_until_stopped(
    recipe: PathOrName,
    bench: PathOrName | None,
    dry_run: bool,
    out: PathOrName | None,
    overrides: Iterable[str],
    seed: int,
    yes: bool,
    stop: StopRequest,
    transcript: PathOrName | None = None,
) -> "Run":
    with warming_up() if bench is not None and not dry_run else nullcontext():
        from benchctl.starting import start_run

        bench, out, transcript = (
            None if own is None else Path(own) for own in (bench, out, transcript)
        )
        return start_run(Path(recipe), bench, dry_run, out, overrides, seed, yes, stop, transcript)
