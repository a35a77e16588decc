"""How many times faster than its bench time each shipped recipe dry-runs.

The wall time is the whole command's: start-up, run, file, table and plot.
"""

import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import benchctl
from benchctl import plugins
from benchctl.units import format_duration

TARGETS = {"jfet_pulsed_iv": 200}
REPEATS = 3


def measure(recipe):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "run.h5")
        line = [sys.executable, "-m", "benchctl", "run", recipe, "--out", path]
        start = time.perf_counter()
        subprocess.run(line, check=True, capture_output=True)
        return time.perf_counter() - start, benchctl.open_run(path).duration


def main():
    missed = False
    for recipe in sys.argv[1:] or plugins.yaml_files("recipes"):
        walls, (bench_time, *_) = zip(*(measure(recipe) for _ in range(REPEATS)), strict=True)
        wall, target = statistics.median(walls), TARGETS.get(recipe, 0)
        missed |= bench_time / wall < target
        print(
            f"{recipe:<26}{format_duration(bench_time):>14} in {wall:5.1f} s:"
            f"{bench_time / wall:7.0f} times" + (f" (target {target})" if target else "")
        )
    return missed


if __name__ == "__main__":
    sys.exit(main())
