"""Analysing another tool's file, against one with ten times the rows. The best of several rounds.

It is elapsed time: CPU time would count the idle threads that BLAS starts for the larger file only.
"""

import sys
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter

import numpy as np

from benchctl.analysis.fitting import Array
from benchctl.study.analysing import analyse_file
from benchctl.study.curve import Options

ROWS, ROUNDS, TARGET = (10_000, 100_000), 7, 12.0


def diode(share: Array) -> dict[str, Array]:
    current = 10 ** (6 * share - 7)
    return {"V (V)": 0.031 * np.log(current / 1e-13) + 8 * current, "I (A)": current}


def switching(share: Array) -> dict[str, Array]:
    return {
        "Time (s)": 400e-9 * share,
        "Vds (V)": np.interp(share, [0.3, 0.4], [400, 0]),
        "Id (A)": np.interp(share, [0.25, 0.3], [0, 10]),
    }


def cv(share: Array) -> dict[str, Array]:
    return {"Vds (V)": 400 * share, "Coss (pF)": 100 / np.sqrt(1 + 400 * share)}


KINDS: list[Callable[[Array], dict[str, Array]]] = [diode, switching, cv]


def write(path: Path, columns: dict[str, Array]) -> Path:
    values = np.column_stack(list(columns.values()))
    np.savetxt(path, values, "%.8e", ",", header=",".join(columns), comments="")
    return path


def seconds(path: Path, kind: str) -> float:
    start = perf_counter()
    study = analyse_file(path, kind, Options())
    spent = perf_counter() - start
    assert any(own.value for own in study.outcome.results)
    return spent


def main() -> int:
    ratios = []
    with TemporaryDirectory() as folder:
        for kind in KINDS:
            paths = [write(Path(folder, f"{n}.csv"), kind(np.linspace(0, 1, n))) for n in ROWS]
            rounds = [[seconds(path, kind.__name__) for path in paths] for _ in range(ROUNDS)]
            few, many = np.min(rounds, axis=0)
            ratios.append(many / few)
            print(f"{kind.__name__:10} {few:6.3f} s  {many:6.3f} s  {many / few:5.1f} times")
    return int(max(ratios) > TARGET)


if __name__ == "__main__":
    sys.exit(main())
