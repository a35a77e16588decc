"""What is known of the bench after a run that did not make it safe itself."""

from contextlib import suppress
from typing import Literal, NamedTuple

from benchctl.errors import InputError
from benchctl.store.naming import journal_path
from benchctl.store.reader import Run
from benchctl.store.replay import Replay

_DIED = "its process ended"
_NO_REPORT = (
    "The bench's safety is UNCONFIRMED: the run died, and its guardian has left no report. "
    "Look at the bench, and run `benchctl safe`."
)


class Aftermath(NamedTuple):
    safety: Literal["confirmed", "unconfirmed", "bench_in_doubt"]
    safety_note: str


def aftermath(run: Run) -> Aftermath | None:
    """As the run's guardian left the bench. None if no guardian should have acted."""
    if run.status not in ("interrupted", "failed"):
        return None
    # Showing a completed run need not wait for these.
    from benchctl.bench.guardian import read_report
    from benchctl.bench.safe_state import NOT_CONFIRMED_SAFE

    if (report := read_report(run.path)) is None:
        return Aftermath("unconfirmed", _NO_REPORT) if _died_on_a_bench(run) else None
    if doubts := [text for kind, text in report if kind == "not_safe"]:
        return Aftermath("bench_in_doubt", "\n".join([NOT_CONFIRMED_SAFE, *doubts]))
    return Aftermath("confirmed", "The run's guardian confirmed the bench safe.")


def _died_on_a_bench(run: Run) -> bool:
    if not (run.reason or "").startswith(_DIED):
        return False
    with suppress(OSError, ValueError, InputError):
        return not Replay(journal_path(run.path)).contents.dry_run
    return not run.simulated
