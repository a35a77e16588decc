"""Gathering the results of 1,000 runs into one table, against bare h5py loops. In CPU time."""

import shutil
import sys
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from time import process_time

import h5py

import benchctl
from benchctl import batch
from benchctl.export.tables import RESULTS, harvest, results_table
from benchctl.store.contents import Origin

RUNS, ROUNDS, TARGET = 1000, 5, 2.0


def bare(files: Sequence[Path], attributes: Sequence[str]) -> int:
    found = []
    for path in files:
        with h5py.File(path, "r") as file:
            found.append((file["results"][()], [file.attrs[name] for name in attributes]))
    return sum(len(results) for results, _ in found)


def gather(files: Sequence[Path]) -> int:
    """As ``benchctl export`` does before it writes."""
    return len(results_table(batch.map_files(partial(harvest, only=[RESULTS]), files).done))


def main() -> int:
    batch.WORTH_PROCESSES = float("inf")  # the time of other processes would go uncounted
    ways: dict[str, Callable[[Sequence[Path]], int]] = {
        "benchctl": gather,
        "h5py, results alone": partial(bare, attributes=()),
        "h5py, with whose they are": partial(bare, attributes=Origin._fields),
    }
    with TemporaryDirectory() as folder:
        run = benchctl.run("jfet_pulsed_iv", out=Path(folder, "run.h5"))
        files = [shutil.copyfile(run.path, Path(folder, f"{n}.h5")) for n in range(RUNS)]
        best = dict.fromkeys(ways, float("inf"))
        for _ in range(ROUNDS):
            for name, way in ways.items():
                start = process_time()
                rows = way(files)
                best[name] = min(best[name], process_time() - start)
                assert rows == RUNS * len(run.results)
    print(f"{RUNS:,} runs, {rows:,} results")
    for name, seconds in best.items():
        print(f"{name:26} {seconds:5.2f} s   benchctl takes {best['benchctl'] / seconds:.2f} of it")
    return int(best["benchctl"] > TARGET * min(best.values()))


if __name__ == "__main__":
    sys.exit(main())
