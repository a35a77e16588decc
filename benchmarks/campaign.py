"""Thirty nights on eight devices in virtual time, while another process holds every file open.

No thirty nights in a row hold both changes of the clocks. So one campaign, in one process, works
half its nights around the change in March, sleeps through the summer, and works the rest around
the change in October. Memory and handles are read before each night, on Linux only.

``python benchmarks/campaign.py NIGHTS`` runs another even number of nights, from 4.
"""

import gc
import os
import subprocess
import sys
import tempfile
import time
from datetime import date, datetime, timedelta
from pathlib import Path

import benchctl
from benchctl.bench.loading import built_in_bench
from benchctl.campaign.calendar import VirtualCalendar
from benchctl.campaign.starting import run_campaign
from benchctl.campaign.summary import facts
from benchctl.clock import StopRequest

DEVICES, NIGHT_HOURS = 8, 11
SHORT_NIGHT, LONG_NIGHT = date(2027, 3, 27), date(2027, 10, 30)
MOST_MEMORY_GROWTH = 1.1

# The second device is open from the start. Each of the others meets both faults of the link.
FAULTS = """
twin:
  faults:
    - {type: device_open, instrument: relays, message: 1, containing: "202)"}
    - {type: late_reply, instrument: dmm, at: 90 min, duration: 30 s}
    - {type: restart, instrument: stress, message: 40, containing: MEAS}
"""
AGEING = """
steps:
  - repeat: {{times: {hours}}}
    do:
      - reverse_current_stress: {{current: 5 A, duration: 1 min}}
      - wait: 59 min
      - on_resistance
"""
VIEWER = """
import pathlib, sys, threading
done, held = threading.Event(), {}
threading.Thread(target=lambda: (sys.stdin.read(), done.set())).start()
while not done.wait(0.05):
    for path in pathlib.Path(sys.argv[1]).glob("*"):
        try:
            inode = path.stat().st_ino
            if path.suffix in (".h5", ".journal", ".json", ".txt") and inode not in held:
                held[inode] = path.open("rb")
        except OSError:
            pass
print(len(held))
"""


class TwoSeasons(VirtualCalendar):
    def __init__(self, nights):
        def noon_before(change):
            return datetime.fromisoformat(f"{change - timedelta(days=nights // 4)}T12:00Z")

        super().__init__(noon_before(SHORT_NIGHT))
        self._summer = self.now() + timedelta(days=nights // 2), noon_before(LONG_NIGHT)
        self.memory, self.handles = [], []

    def wait_until(self, moment):
        begins, ends = self._summer
        super().wait_until(ends if begins < moment < ends else moment)
        if (own := Path("/proc/self")).exists():
            gc.collect()
            pages = int((own / "statm").read_text().split()[1])
            self.memory.append(pages * os.sysconf("SC_PAGE_SIZE"))
            self.handles.append(len(list((own / "fd").iterdir())))


def write_campaign(folder, hours):
    devices = [
        f"{{id: D{number}, model: sic_jfet_lot_c, select: {{relays: [{200 + number}]}}}}"
        for number in range(1, DEVICES + 1)
    ]
    (folder / "bench.yaml").write_text(built_in_bench().read_text() + FAULTS)
    (folder / "intake.yaml").write_text("steps: [on_resistance]")
    (folder / "ageing.yaml").write_text(AGEING.format(hours=hours))
    (folder / "month.yaml").write_text(
        "window: {from: 20:00, to: 07:00, zone: Europe/Paris}\n"
        f"devices: [{', '.join(devices)}]\nrecipes: [intake.yaml, ageing.yaml]\n"
    )


def measure(folder, nights):
    """Each finding, and whether it is as it should be."""
    hours = int((nights - 0.3) * NIGHT_HOURS / (DEVICES - 1))
    write_campaign(folder, hours)
    calendar, out = TwoSeasons(nights), folder / "out"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", VIEWER, out], **pipes) as viewer:
        files = folder / "month.yaml", folder / "bench.yaml"
        state = run_campaign(*files, StopRequest(), dry_run=True, out=out, calendar=calendar)
        held = int(viewer.communicate()[0])
    verdicts = [device["verdict"] for device in facts(state, out)["devices"]]
    aged = [own for own in state.runs if own.recipe == "ageing" and own.file]
    runs = [benchctl.open_run(out / own.file) for own in aged]
    readings = {int((run.results.name == "r_on").sum()) for run in runs}
    recoveries = sum(int((run.events.kind == "link_lost").sum()) for run in runs)
    both_changes = {SHORT_NIGHT, LONG_NIGHT} <= set(state.nights)
    rows = [
        (f"{state.status} in {len(state.nights)} nights", len(state.nights) == nights),
        ("both changes of the clocks are among them", both_changes),
        (f"verdicts: {' '.join(verdicts)}", verdicts == ["passed", "failed", *["passed"] * 6]),
        (f"readings of each device: {readings}, of {hours}", readings == {hours}),
        (f"lost links that were recovered: {recoveries}", recoveries >= len(runs)),
        (f"files that another process held: {held}", held > len(runs)),
    ]
    if calendar.memory:
        warm = max(nights // 6, 2)  # by then a run has been paused, resumed and finished
        first, most = calendar.memory[warm], max(calendar.memory[warm:])
        handles = calendar.handles[warm:]
        memory = f"memory: {first / 1e6:.1f} MB after night {warm}, then at most {most / 1e6:.1f}"
        rows += [
            (memory, most <= MOST_MEMORY_GROWTH * first),
            (f"handles: {handles[0]}, then at most {max(handles)}", max(handles) == handles[0]),
        ]
    return rows


def main(nights="30"):
    start = time.perf_counter()
    with tempfile.TemporaryDirectory() as folder:
        rows = measure(Path(folder), int(nights))
    for finding, met in rows:
        print(f"{finding:<70} {'met' if met else 'MISSED'}")
    print(f"It took {time.perf_counter() - start:.0f} s.")
    return not all(met for _, met in rows)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
