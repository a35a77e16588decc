"""Reading one measurement from a 1 GB run, against reading them all. In bytes and CPU time."""

import sys
import tracemalloc
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory
from time import process_time

import numpy as np

from benchctl import open_run
from benchctl.store.writer import RunHeader, RunWriter

MEASUREMENTS, POINTS, ROUNDS = 60, 1_000_000, 3
TARGET = 2.0  # times the measurement's own size, in bytes read and in memory
_COUNTERS = Path("/proc/self/io")


def write(path: Path) -> Path:
    header = RunHeader("Large run", "large_run", "none", None, True, 0, {})
    writer = RunWriter(path, header, lambda: 0.0)
    time, columns = np.arange(POINTS) * 1e-9, ("time", "v_switch")
    for shot in range(MEASUREMENTS):
        record = writer.measurement(
            "switching", columns, signal="v_switch", axis="time", conditions={}
        )
        record.extend(time, time + shot)
    return writer.finish("completed")


def bytes_read() -> float:
    """Only Linux counts them."""
    return float(_COUNTERS.read_text().split()[1]) if _COUNTERS.exists() else np.nan


def cost(read: Callable[[], object]) -> tuple[float, float, int]:
    """CPU seconds, bytes read, and the most memory held."""
    rounds = []
    for _ in range(ROUNDS):
        start, before = process_time(), bytes_read()
        read()
        rounds.append((process_time() - start, bytes_read() - before))
    tracemalloc.start()
    read()
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return *min(rounds), peak


def main() -> int:
    with TemporaryDirectory() as folder:
        path = write(Path(folder, "run.h5"))
        points = open_run(path).measurements[30].to_numpy()
        assert points["v_switch"][0] == 30
        one = cost(lambda: open_run(path).measurements[30].to_numpy())
        every = cost(lambda: [len(own.to_numpy()) for own in open_run(path).measurements])
        print(
            f"{path.stat().st_size / 1e6:,.0f} MB, in measurements of {points.nbytes / 1e6:.0f} MB"
        )
    for name, (seconds, read, peak) in (("one", one), ("each in turn", every)):
        print(f"{name:13} {seconds:6.3f} s  {read / 1e6:7.1f} MB read  {peak / 1e6:5.1f} MB held")
    return int(any(size > TARGET * points.nbytes for size in one[1:]))


if __name__ == "__main__":
    sys.exit(main())
