"""A bench's check-up: its instruments, and then, if asked, its wiring."""

import json
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from benchctl import plugins
from benchctl.bench.diagnosis import NEEDS_ATTENTION, Diagnosis, examine
from benchctl.bench.links.link import open_manager
from benchctl.bench.links.tape import Recorder
from benchctl.bench.links.transcript import check_transcript_path, heading_for, writing
from benchctl.bench.links.wire import Manager, twin_behind
from benchctl.bench.loading import LoadedBench, load_bench, with_stand_ins
from benchctl.bench.lock import holding
from benchctl.clock import Clock, RealTime, StopRequest, TimeSource, VirtualTime
from benchctl.engine.runner import Frontend
from benchctl.engine.wiring_check import Proof, plan_proof, provable_setups, prove
from benchctl.errors import BenchctlError, Fault, UnsafeBench
from benchctl.models.catalogue import presets
from benchctl.units import format_quantity


@dataclass
class CheckUp:
    """``problems`` are those of the bench as a whole."""

    simulated: bool
    instruments: dict[str, Diagnosis] = field(default_factory=dict)
    wiring: dict[str, Proof] = field(default_factory=dict)
    not_proved: list[str] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)
    exit_code: int = 0

    def to_dict(self) -> dict[str, Any]:
        return {"ok": not self.exit_code, **asdict(self)}

    def __str__(self) -> str:
        return "\n".join(self._lines())

    def _lines(self) -> Iterator[str]:
        width = max(map(len, [*self.instruments, *self.wiring]), default=0)

        def entry(name: str, summary: str, problems: list[str]) -> Iterator[str]:
            yield f"{'PROBLEM' if problems else 'ok':<9}{name:<{width}}  {summary}"
            yield from (f"{'':<9}- {problem}" for problem in problems)

        for name, own in self.instruments.items():
            identity = ascii(own.identity or "")[1:-1]
            yield from entry(name, f"{own.address}  {identity}".rstrip(), own.problems)
        for name, proof in self.wiring.items():
            read = (
                "no resistor" if proof.measured is None else format_quantity(proof.measured, "ohm")
            )
            yield from entry(name, f"reads {read}", [proof.problem] if proof.problem else [])
        if self.not_proved:
            yield f"Wiring not proved: {', '.join(self.not_proved)}"
        yield from (f"{'PROBLEM':<9}{problem}" for problem in self.problems)
        verdict = "Mend the problems, and ask again." if self.exit_code else "No problem found."
        yield verdict + " All this is simulated." * self.simulated


def check_up(
    path: Path,
    stop: StopRequest,
    frontend: Frontend,
    *,
    dry_run: bool = False,
    resistance: float | None = None,
    setups: Sequence[str] = (),
    confirmed: bool = False,
    transcript: Path | None = None,
) -> CheckUp:
    bench = load_bench(path)
    if transcript:
        check_transcript_path(transcript)
    if resistance is None:
        return _examined(bench, stop, frontend, dry_run, transcript)
    setups = provable_setups(bench.description, setups)
    plan = plan_proof(bench, resistance, setups)
    found = _examined(bench, stop, frontend, dry_run, transcript)
    if found.exit_code < Fault.exit_code:
        try:
            found.wiring = prove(
                plan,
                resistance,
                setups,
                stop,
                frontend,
                dry_run=dry_run,
                confirmed=confirmed,
                transcript=transcript,
            )
        except BenchctlError as error:
            found.problems.append(str(error))
            found.exit_code = error.exit_code
    if any(own.problem for own in found.wiring.values()):
        found.exit_code = NEEDS_ATTENTION
    found.not_proved = [name for name in bench.description.setups if name not in found.wiring]
    return found


def _examined(
    bench: LoadedBench,
    stop: StopRequest,
    frontend: Frontend,
    dry_run: bool,
    transcript: Path | None,
) -> CheckUp:
    if dry_run:
        bench = with_stand_ins(bench)
    description = bench.description
    found = CheckUp(simulated=dry_run or description.served is not None)
    with ExitStack() as stack:
        try:
            manager, time = stack.enter_context(_reaching(bench, dry_run))
        except UnsafeBench as error:  # there is no VISA library
            found.problems, found.exit_code = [str(error)], error.exit_code
            return found
        found.simulated |= twin_behind(manager) is not None
        clock = Clock(time, stop)
        if transcript:
            stored = {
                "bench/written": bench.document.text,
                "plugins": json.dumps(plugins.provenance()),
            }
            heading = heading_for("doctor", bench.document.path.name, stored, description, dry_run)
            writer = stack.enter_context(writing(transcript, heading, frontend.say))
            manager = recorder = Recorder(writer, manager, time, stop)
            clock = recorder.clock
        found.instruments = examine(description, manager, clock)
    found.exit_code = max(own.exit_code for own in found.instruments.values())
    return found


@contextmanager
def _reaching(bench: LoadedBench, dry_run: bool) -> Iterator[tuple[Manager, TimeSource]]:
    if dry_run:
        time = VirtualTime()
        twin = plugins.twin_class()(bench.description, presets()["resistor"], time, seed=0)
        yield twin.resource_manager(), time
    else:
        with holding(bench.description):
            yield open_manager(bench.description), RealTime()
