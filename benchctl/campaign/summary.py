"""The morning's verdict for each device, for people and for programs."""

import math
import textwrap
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

from benchctl.campaign.state import Record, State
from benchctl.units import format_duration

_REHEARSED = " (a rehearsal: simulated data, virtual dates)"
_SERVED = " (on a served twin: simulated data)"
_HEADLINES = {
    "running": "Running",
    "waiting": "Waiting for the next night",
    "completed": "Completed",
    "interrupted": "Interrupted; run it again to continue",
    "fault": "Stopped by a fault; put that right, and run it again to continue",
    "bench_in_doubt": "STOPPED: THE BENCH IS NOT CONFIRMED SAFE",
}


def verdict(records: list[Record]) -> str:
    statuses = {record.status for record in records}
    if "failed" in statuses:
        return "failed"
    if any(record.failed_criteria for record in records):
        return "out_of_limits"
    if statuses == {"completed"}:
        return "passed"
    return "waiting" if statuses == {"waiting"} else "unfinished"


def facts(state: State, folder: Path) -> dict[str, Any]:
    """What ``campaign status --json`` prints, and the command in ``notify`` reads."""
    return {
        **state.model_dump(mode="json", exclude={"format", "revision", "runs"}),
        "folder": str(folder.absolute()),
        "devices": [
            {
                "id": device,
                "verdict": verdict(records),
                "runs": [
                    own.model_dump(mode="json", exclude={"device", "fingerprint", "files", "left"})
                    for own in records
                ],
            }
            for device, records in _by_device(state).items()
        ],
    }


def summary(state: State, width: float = math.inf) -> str:
    updated = state.updated.astimezone(ZoneInfo(state.zone))
    lines = [
        state.title + (_REHEARSED if state.rehearsal else _SERVED * state.simulated),
        f"{_HEADLINES[state.status]}. Nights so far: {len(state.nights)}. "
        f"As of {updated:%Y-%m-%d %H:%M %Z}.",
        *filter(None, [state.reason]),
    ]
    column = max((len(record.recipe) for record in state.runs), default=0)
    is_narrow = any(column + len(record.file or "") + 29 > width for record in state.runs)
    for device, records in _by_device(state).items():
        lines += ["", f"{device}: {verdict(records).replace('_', ' ').upper()}"]
        for record in records:
            took, file = format_duration(record.duration) if record.file else "", record.file or ""
            rows = [f"  {record.recipe:<{column}}  {record.status:<10}  {took:>11}  {file}"]
            if is_narrow:
                rows = [f"  {record.recipe}", f"    {record.status:<10}  {took}", f"    {file}"]
            lines += filter(None, map(str.rstrip, rows))
            notes = [*(f"not met: {own}" for own in record.failed_criteria), record.reason]
            lines += [textwrap.indent(note, " " * 4) for note in notes if note]
    return "\n".join(lines)


def _by_device(state: State) -> dict[str, list[Record]]:
    return {record.device: state.of_device(record.device) for record in state.runs}
