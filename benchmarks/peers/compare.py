"""benchctl beside a bare loop, PyMeasure, QCoDeS and Bluesky, on one sweep. Linux only.

    pip install ".[peers]"
    python benchmarks/peers/compare.py [speed] [memory] [kill] [--only NAME ...]

Every sweep is a new process in a new folder, and the contenders take turns. The cost of a point
is the time from the first level until the framework returns with its file closed, over the points.
"""

import argparse
import json
import os
import random
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from typing import NamedTuple

from contenders import CONTENDERS, HERE
from lab.drivers._meter import FIRST_SET_AT, IS_ON, LATENCY, LEVELS_SET, PANEL, Meter

FEW, MANY = 5_000, 500_000
MOST_FOR = {"QCoDeS": 50_000, "Bluesky": 50_000}  # or they would take up to an hour
MOST_MEMORY_GROWTH = 1.1
KILL_POINTS, KILL_LATENCY = 1_000, 0.01
SWITCH_OFF_WITHIN = 2.0
OFFLINE = {"OTEL_SDK_DISABLED": "true", "OPHYD_CONTROL_LAYER": "dummy", "MPLBACKEND": "Agg"}


class Cost(NamedTuple):
    per_point: float
    start_up: float
    memory: float


class Aftermath(NamedTuple):
    lost: int
    is_off: bool
    is_resumed: bool


class Trial:
    def __init__(self, name, folder):
        self.name = name
        self.folder = folder
        self.panel = Meter(folder / "panel").panel

    def start(self, *arguments, latency=0.0):
        own = {PANEL: str(self.folder / "panel"), LATENCY: str(latency)}
        return subprocess.Popen(
            [sys.executable, HERE / "contenders.py", self.name, *map(str, arguments)],
            cwd=self.folder,
            env=os.environ | OFFLINE | own,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
        )

    def ask(self, *arguments):
        child = self.start(*arguments)
        answer, errors = child.communicate()
        if child.returncode:
            sys.exit(f"{self.name} failed:\n{errors}")
        return json.loads(answer.splitlines()[-1])


@contextmanager
def trial_of(name):
    with TemporaryDirectory() as folder:
        yield Trial(name, Path(folder))


def cost_of(name, points):
    with trial_of(name) as trial:
        spawned = time.monotonic()
        found = trial.ask(points)
        if (trial.panel[LEVELS_SET], trial.panel[IS_ON], trial.ask()) != (points, 0, [points]):
            sys.exit(f"{name} did not take and store {points} points and then switch off")
        start_up = trial.panel[FIRST_SET_AT] - spawned
        return Cost(found["seconds"] / points, start_up, found["memory"])


def aftermath_of(name, delay):
    """One sweep is killed, and then started again in the same folder."""
    with trial_of(name) as trial:
        with trial.start(KILL_POINTS, latency=KILL_LATENCY) as child:
            while not trial.panel[LEVELS_SET] and child.poll() is None:
                time.sleep(0.01)
            time.sleep(delay)
            child.kill()
        time.sleep(SWITCH_OFF_WITHIN)
        is_off, finished = not trial.panel[IS_ON], int(trial.panel[LEVELS_SET]) - 1
        lost = max(finished - sum(trial.ask()), 0)
        trial.ask(KILL_POINTS)
        return Aftermath(lost, is_off, trial.ask() == [KILL_POINTS])


def speed(names, rounds):
    taken = [{name: cost_of(name, FEW) for name in names} for _ in range(rounds)]
    print(f"\n{FEW:,} points, median (range) of {rounds}")
    medians = {}
    for name in names:
        per_point, start_up, memory = zip(*(own[name] for own in taken), strict=True)
        medians[name] = Cost(median(per_point), median(start_up), median(memory))
        print(
            f"  {name:<10} {_spread([1e6 * own for own in per_point]):>24} us a point"
            f" {_spread(start_up):>22} s to the first {median(memory):5.0f} MiB"
        )
    ours = medians["benchctl"]
    if peer := medians.get("PyMeasure"):
        yield "cost of a point, over PyMeasure's", ours.per_point / peer.per_point, 1
        yield "memory, over PyMeasure's", ours.memory / peer.memory, 1
    if peer := medians.get("QCoDeS"):
        yield "start to first point, over QCoDeS's", ours.start_up / peer.start_up, 1


def memory(names, rounds):
    print("\nA long sweep, once")
    found = {}
    for name in names:
        points = MOST_FOR.get(name, MANY)
        found[name] = own = cost_of(name, points)
        print(
            f"  {name:<10} {points:>8,} points {1e6 * own.per_point:8.1f} us a point"
            f" {own.start_up:5.2f} s to the first {own.memory:5.0f} MiB"
        )
    ours = found["benchctl"]
    growth = ours.memory / cost_of("benchctl", FEW).memory
    yield f"memory at {MANY:,} points, over that at {FEW:,}", growth, MOST_MEMORY_GROWTH
    if peer := found.get("PyMeasure"):
        yield f"memory at {MANY:,} points, over PyMeasure's", ours.memory / peer.memory, 1
        yield f"cost at {MANY:,} points, over PyMeasure's", ours.per_point / peer.per_point, 1


def kill(names, rounds):
    print(f"\nSIGKILL, {rounds} times each")
    draw = random.Random(0).uniform
    delays = [draw(2, 8) for _ in range(rounds)]  # on both sides of QCoDeS's 5 s between writes
    for name in names:
        # benchctl locks its bench, so its trials cannot overlap.
        with ThreadPoolExecutor(1 if name == "benchctl" else rounds) as pool:
            lost, off, resumed = zip(*pool.map(partial(aftermath_of, name), delays), strict=True)
        print(
            f"  {name:<10} points lost {min(lost)} to {max(lost):<4}"
            f" source off {sum(off)} of {rounds}   resumed {sum(resumed)} of {rounds}"
        )
        if name == "benchctl":
            failures = sum(lost) + off.count(False) + resumed.count(False)
            yield "points lost, sources left on and runs not resumed", failures, 1


def _spread(values):
    return f"{median(values):.4g} ({min(values):.3g} to {max(values):.3g})"


def main():
    parts = {part.__name__: part for part in (speed, memory, kill)}
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("parts", nargs="*", metavar="|".join(parts))
    parser.add_argument("--only", nargs="+", choices=CONTENDERS, default=list(CONTENDERS))
    parser.add_argument("--rounds", type=int, default=5)
    options = parser.parse_args()
    if unknown := set(options.parts) - set(parts):
        parser.error(f"no part is named {unknown.pop()}")
    names = [name for name in CONTENDERS if name in (*options.only, "benchctl")]
    rows = [row for part in options.parts or parts for row in parts[part](names, options.rounds)]
    print()
    for what, figure, limit in rows:
        print(f"{what:<52}{figure:6.2f}  below {limit}: {'met' if figure < limit else 'MISSED'}")
    return any(figure >= limit for _, figure, limit in rows)


if __name__ == "__main__":
    sys.exit(main())
