"""Text for the system's scheduler, which then starts a campaign each night."""

import os
import re
import shlex
import subprocess
import sys
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, timezone
from itertools import islice
from pathlib import Path
from xml.sax.saxutils import escape
from zlib import crc32

from benchctl import plugins
from benchctl.campaign.window import Window
from benchctl.errors import InputError
from benchctl.store.naming import in_any_script, portable

_ZONE_GRID = 15  # minutes: any two zones differ by a multiple


@dataclass(frozen=True)
class Task:
    name: str
    window: Window
    command: tuple[str, ...]


def nightly_task(campaign: Path, window: Window, bench: Path | None, out: Path) -> Task:
    folders = os.pathsep.join(map(str, plugins.from_environment()))
    command = (
        *(sys.executable, "-m", "benchctl", "campaign", "run", str(campaign.absolute())),
        *(("--bench", str(bench.absolute())) if bench else ()),
        *(("--plugins", folders) if folders else ()),
        *("--out", str(out.absolute()), "--one-night", "--yes"),
    )
    if broken := [part for part in command if re.search(r"[\x00-\x1f]", part)]:
        raise InputError(f"{broken[0]!r}: no scheduler takes a control character; rename it")
    return Task(_task_name(campaign.stem), window, command)


def _task_name(campaign: str) -> str:
    """A systemd unit's name is ASCII, so a checksum stands for any other letters."""
    name, whole = portable(campaign), in_any_script(campaign)
    if name != whole:
        name += f"-{crc32(whole.encode()):08x}"
    return re.sub("-+", "-", f"benchctl-{name}")  # no -- in an XML comment


def systemd(task: Task) -> str:
    return f"""\
# Save the two files in ~/.config/systemd/user/, then:
#   systemctl --user enable --now {task.name}.timer
#   loginctl enable-linger

# {task.name}.service
[Unit]
Description=One night of {task.name}

[Service]
Type=exec
ExecStart={" ".join(map(_systemd_word, task.command))}
# 1 is a verdict on a device, and 130 a safe stop.
SuccessExitStatus=1 130
# The guardian must outlive the run, and the way down must not be cut short.
KillMode=process
TimeoutStopSec=infinity

# {task.name}.timer
[Unit]
Description=Starts {task.name} as its window opens

[Timer]
OnCalendar=*-*-* {task.window.opens:%H:%M}:00 {task.window.zone.key}
AccuracySec=1s
Persistent=true

[Install]
WantedBy=timers.target"""


def cron(task: Task) -> str:
    """Many crons ignore CRON_TZ, so the line asks the time in the window's zone itself."""
    opens, zone = task.window.opens, task.window.zone.key
    minutes = ",".join(map(str, range(opens.minute % _ZONE_GRID, 60, _ZONE_GRID)))
    is_time = f'[ "$(TZ={zone} date +\\%H:\\%M)" = {opens:%H:%M} ]'
    # Cron ends the command at a bare %. Outside the quotes, the backslash never reaches a word.
    words = ("\\%".join(map(shlex.quote, word.split("%"))) for word in task.command)
    return (
        f"# Add this with `crontab -e`. It starts {task.name} at {opens:%H:%M}, {zone}.\n"
        f"{minutes} * * * * {is_time} && {' '.join(words)}"
    )


def windows(task: Task) -> str:
    """A trigger knows no named zone. It fires at the year's earliest opening, and the run waits."""
    year = list(islice(task.window.nights(datetime.now(UTC)), 366))
    offset = max(
        night.opens.astimezone(task.window.zone).utcoffset() or timedelta() for night in year
    )
    start = datetime.combine(year[0].day, task.window.opens, timezone(offset))
    program, *arguments = task.command
    text = f"""\
<!-- Save this as {task.name}.xml, then:
     schtasks /Create /TN {task.name} /XML {task.name}.xml -->
<Task version="1.2" xmlns="http://schemas.microsoft.com/windows/2004/02/mit/task">
  <Triggers>
    <CalendarTrigger>
      <StartBoundary>{start.isoformat()}</StartBoundary>
      <ScheduleByDay><DaysInterval>1</DaysInterval></ScheduleByDay>
    </CalendarTrigger>
  </Triggers>
  <Settings>
    <MultipleInstancesPolicy>Queue</MultipleInstancesPolicy>
    <DisallowStartIfOnBatteries>false</DisallowStartIfOnBatteries>
    <StopIfGoingOnBatteries>false</StopIfGoingOnBatteries>
    <AllowHardTerminate>false</AllowHardTerminate>
    <StartWhenAvailable>true</StartWhenAvailable>
    <WakeToRun>true</WakeToRun>
    <ExecutionTimeLimit>PT0S</ExecutionTimeLimit>
    <Priority>5</Priority>
  </Settings>
  <Actions>
    <Exec>
      <Command>"{escape(program)}"</Command>
      <Arguments>{escape(subprocess.list2cmdline(arguments))}</Arguments>
    </Exec>
  </Actions>
</Task>"""
    return text.encode("ascii", "xmlcharrefreplace").decode()


SCHEDULERS: dict[str, Callable[[Task], str]] = {
    "systemd": systemd,
    "cron": cron,
    "windows": windows,
}


def usual_scheduler() -> str:
    return {"win32": "windows", "linux": "systemd"}.get(sys.platform, "cron")


def _systemd_word(word: str) -> str:
    quoted = re.sub(r'[\\"]', r"\\\g<0>", word).replace("%", "%%").replace("$", "$$")
    return word if re.fullmatch(r"[\w/.-]+", word) else f'"{quoted}"'
