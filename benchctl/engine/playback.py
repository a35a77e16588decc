"""A transcript as a test: the same drivers, given the same replies, must send the same bytes."""

from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path
from tempfile import TemporaryDirectory

from benchctl.bench.diagnosis import examine
from benchctl.bench.guardian import CHECK_PERIOD
from benchctl.bench.links.player import OVER, TRAFFIC, Player
from benchctl.bench.links.transcript import (
    JOURNAL,
    Heading,
    Part,
    exit_code,
    read_transcript,
    unpacked,
)
from benchctl.bench.loading import with_stand_ins
from benchctl.engine.session import Rig, Session
from benchctl.engine.sitting import Sitting
from benchctl.errors import BenchctlError, InputError, Interrupted, Place, Problem
from benchctl.recipe.loading import stored_bench, stored_plan
from benchctl.store.naming import journal_path
from benchctl.store.replay import Replay


@dataclass(frozen=True)
class Verdict:
    part: Part
    difference: Problem | None

    def to_dict(self) -> dict[str, object]:
        heading = self.part.heading
        return {
            "command": heading.command,
            "name": heading.name,
            "simulated": heading.simulated,
            "complete": self.part.end is not None,
            "difference": str(self.difference) if self.difference else None,
        }

    def __str__(self) -> str:
        if self.difference:
            return str(self.difference)
        heading, end = self.part.heading, self.part.end
        count = sum(event.kind in TRAFFIC for event in self.part.events)
        source = "a twin" if heading.simulated else "a bench"
        text = (
            f"{heading.command} {heading.name}: all {count} exchanges match, "
            f"as benchctl {heading.benchctl} recorded them on {source}."
        )
        if end is None:
            return f"{text}\nThe transcript breaks off: its process died, or its disk was full."
        return f"{text}\nIt ended in:\n{end.error}" if end.number else text


def play_back(path: Path) -> list[Verdict]:
    """One for each part of the transcript. Nothing is opened, and nothing waits."""
    return [_judge(part, str(path)) for part in read_transcript(path)]


def _judge(part: Part, file: str) -> Verdict:
    player, ending = Player(part), None
    try:
        (_examine if part.heading.command == "doctor" else _run)(part, player)
    except KeyError as error:
        raise InputError(f"{file} lacks its {error}; use the file as it was written") from None
    except InputError:
        raise
    except (BenchctlError, Interrupted) as error:
        ending = error
    player.check_all_used()
    if part.end and part.end.number != exit_code(ending):
        player.differ(part.end, f"the exit code was {part.end.number}, not {exit_code(ending)}")
    if player.difference is None:
        return Verdict(part, None)
    line, how = player.difference
    if ending and not str(ending).partition("\n")[0].endswith(OVER):
        how += f"\nThe replay had come to: {str(ending).splitlines()[0]}"
    return Verdict(part, Problem(Place(file, line), how))


def _run(part: Part, player: Player) -> None:
    heading = part.heading
    plan = stored_plan(heading.name, heading.documents)
    if heading.dry_run:
        plan = replace(plan, bench=with_stand_ins(plan.bench))
    else:  # the run woke to check its guardian, so the replay must wake at those times too
        player.clock.every(CHECK_PERIOD, lambda: None)
    with TemporaryDirectory(prefix="benchctl-") as folder:
        path, rig = Path(folder, "replay.h5"), Rig(player, player.clock, player)
        if heading.command == "run":
            Session(plan, rig, seed=0).run(path)
            return
        journal_path(path).write_bytes(unpacked(heading.documents[JOURNAL]))
        past = Replay(journal_path(path), checkpoints=True).checked()
        # A dry rig is told how long it lay idle, where a real one would look at today's date.
        sitting = Sitting(idle=_idle_time(heading, past))
        Session(plan, replace(rig, is_dry=True), 0, sitting).run(path, past)


def _idle_time(heading: Heading, past: Replay) -> float:
    idle = datetime.fromisoformat(heading.started) - past.utc(past.contents.duration)
    return 0.0 if heading.dry_run else max(idle.total_seconds(), 0.0)


def _examine(part: Part, player: Player) -> None:
    bench = stored_bench(part.heading.documents)
    if part.heading.dry_run:
        bench = with_stand_ins(bench)
    examine(bench.description, player, player.clock)
