"""How fast the long stress protocols dry-run, and how their cost grows with their duration.

Time and memory are the whole command's. Speeds are scaled to a machine on which stock pyvisa-sim
answers ``?IDN`` in 32 us. That query is timed once a second while the command runs.
"""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor, wait
from pathlib import Path
from timeit import repeat
from typing import NamedTuple

import pyvisa

import benchctl
from benchctl.units import format_duration

REFERENCE_QUERY = 32e-6
LONGEST_WALL_TIME = 60.0
MOST_TIME_GROWTH, MOST_MEMORY_GROWTH = 12.0, 1.1
# Each recipe's least speed, and the settings that cut its duration to a tenth.
RECIPES = {
    "jfet_degradation": (12000, ["steps.0.degradation.duration=6.4 h"]),
    "gan_trap_recovery": (
        6000,
        [
            f"steps.0.trap_recovery.{setting}"
            for setting in ("record_time=50 s", "rest_time=25 s", "bake_time=12 min")
        ],
    ),
}


class Cost(NamedTuple):
    """Windows gives neither ``cpu_time`` nor ``memory``."""

    bench_time: float
    query_time: float
    wall_time: float
    cpu_time: float | None
    memory: int | None


def run_command(line):
    start, cpu_time, memory = time.perf_counter(), None, None
    with subprocess.Popen(line, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as child:
        if hasattr(os, "wait4"):
            usage = os.wait4(child.pid, 0)[2]
            cpu_time, memory = usage.ru_utime + usage.ru_stime, usage.ru_maxrss
    return time.perf_counter() - start, cpu_time, memory


def measure(recipe, settings=()):
    lines = {"read_termination": "\n", "write_termination": "\n"}
    stock = pyvisa.ResourceManager("@sim").open_resource("GPIB0::8::INSTR", **lines)
    with tempfile.TemporaryDirectory() as folder, ThreadPoolExecutor() as pool:
        path = Path(folder, "run.h5")
        line = [sys.executable, "-m", "benchctl", "run", recipe, "--out", path]
        command = pool.submit(run_command, line + [f"--set={own}" for own in settings])
        queries = []
        while not queries or wait([command], timeout=1).not_done:
            queries.append(min(repeat(lambda: stock.query("?IDN"), number=50, repeat=5)) / 50)
        run = benchctl.open_run(path)
        if run.status != "completed":
            sys.exit(f"{recipe}: {run.reason}")
        return Cost(run.duration, statistics.median(queries), *command.result())


def main():
    missed = False
    for recipe in sys.argv[1:] or RECIPES:
        least_speed, shortened = RECIPES[recipe]
        short, full = measure(recipe, shortened), measure(recipe)
        cpu = f" ({full.cpu_time:.1f} s of CPU)" if full.cpu_time else ""
        print(
            f"{recipe}: {format_duration(full.bench_time)} in {full.wall_time:.1f} s{cpu}, "
            f"where ?IDN takes {full.query_time * 1e6:.1f} us"
        )
        wall_time = full.wall_time * REFERENCE_QUERY / full.query_time
        speed, growth = full.bench_time / wall_time, full.wall_time / short.wall_time
        rows = [
            (f"speed, scaled: {speed:.0f} times", least_speed, speed >= least_speed),
            (f"time, scaled: {wall_time:.1f} s", LONGEST_WALL_TIME, wall_time < LONGEST_WALL_TIME),
            (f"time, over a tenth's: {growth:.1f}", MOST_TIME_GROWTH, growth <= MOST_TIME_GROWTH),
        ]
        if full.memory:
            ratio = full.memory / short.memory
            met = ratio <= MOST_MEMORY_GROWTH
            rows.append((f"memory, over a tenth's: {ratio:.2f}", MOST_MEMORY_GROWTH, met))
        for figure, target, met in rows:
            print(f"  {figure:<32} target {target:<6g} {'met' if met else 'MISSED'}")
            missed |= not met
    return missed


if __name__ == "__main__":
    sys.exit(main())
