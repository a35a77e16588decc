"""From what a user asked for to a run at the terminal, and then its opened file."""

from collections.abc import Iterable
from pathlib import Path

from benchctl.bench.links.transcript import check_transcript_path
from benchctl.clock import StopRequest
from benchctl.engine import runner
from benchctl.errors import InputError
from benchctl.recipe.loading import load_plan
from benchctl.store.naming import check_destination, default_path, journal_path
from benchctl.store.reader import Run, open_run
from benchctl.terminal import Terminal

_LARGEST_SEED = 2**63 - 1


def start_run(
    recipe: Path,
    bench: Path | None,
    dry_run: bool,
    out: Path | None,
    overrides: Iterable[str],
    seed: int,
    yes: bool,
    stop: StopRequest,
    transcript: Path | None,
) -> Run:
    if not 0 <= seed <= _LARGEST_SEED:
        raise InputError(f"--seed {seed}: give a whole number from 0 to {_LARGEST_SEED}")
    plan = load_plan(recipe, bench, overrides)
    path = out or default_path(plan.name, plan.sample.id)
    check_destination(path)
    if transcript:
        _check_transcript(transcript, path)
    stop.honour()
    terminal = Terminal()
    if bench and not dry_run:
        return open_run(
            runner.real_run(plan, path, seed, stop, terminal, yes, transcript=transcript)
        )
    twin = f"the twin of {bench}" if bench else "the built-in twin"
    terminal.say(f"Dry run on {twin}: the data is simulated, and no instrument is opened.")
    return open_run(runner.dry_run(plan, path, seed, stop, terminal, transcript=transcript))


def resume_run(path: Path, yes: bool, stop: StopRequest, transcript: Path | None = None) -> Run:
    if transcript:
        _check_transcript(transcript, path)
    return open_run(runner.resume(path, stop, Terminal(), yes, transcript=transcript))


def _check_transcript(transcript: Path, run: Path) -> None:
    check_transcript_path(transcript)
    if transcript.resolve() in (run.resolve(), journal_path(run).resolve()):
        raise InputError(f"--transcript {transcript}: the run needs that name; choose another")
