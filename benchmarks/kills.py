"""Signals runs on the served twin at seeded moments, and prints the worst delays. POSIX only.

Each trial has a twin, a run and a guardian of its own, each in its own process.
"""

import argparse
import itertools
import random
import signal
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from killing import BLOWS, SCENES, strike

LATEST_MOMENT = 6.0
POWER_AFTER_DEATH, POWER_AFTER_HANG, GATE = 2.0, 10.0, 30.0


def draw(count, seed):
    """Every pair of a scene and a signal comes up before any comes up again."""
    chance = random.Random(seed)
    pairs = list(itertools.product(SCENES, BLOWS))
    chance.shuffle(pairs)
    chosen = itertools.islice(itertools.cycle(pairs), count)
    return [(scene, blow, chance.uniform(0, LATEST_MOMENT)) for scene, blow in chosen]


def attempt(trial):
    scene, blow, moment = trial
    outcome = strike(*trial)
    print(
        f"{scene}, {blow} at {moment:.2f} s: power off in {outcome.power_delay:.2f} s, all in "
        f"{outcome.gate_delay:.1f} s{'' if outcome.is_safe else f', UNSAFE: {outcome.state}'}",
        file=sys.stderr,
    )
    return blow, outcome


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=200)
    parser.add_argument("--at-once", type=int, default=4)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    signal.signal(signal.SIGHUP, lambda *_: None)  # or else the runs would inherit a nohup
    with ThreadPoolExecutor(options.at_once) as pool:
        results = list(pool.map(attempt, draw(options.trials, options.seed)))
    missed = False
    print(f"{'':<22}{'trials':>7}{'safe':>6}{'power off':>12}{'all off':>10}")
    for blow in BLOWS:
        if outcomes := [outcome for own, outcome in results if own == blow]:
            safe = sum(outcome.is_safe for outcome in outcomes)
            power = max(outcome.power_delay for outcome in outcomes)
            gate = max(outcome.gate_delay for outcome in outcomes)
            target = POWER_AFTER_HANG if blow == "SIGSTOP" else POWER_AFTER_DEATH
            met = safe == len(outcomes) and power <= target and gate <= GATE
            print(
                f"{blow:<22}{len(outcomes):>7}{safe:>6}{power:>10.2f} s{gate:>8.1f} s   "
                f"targets {target:g} s and {GATE:g} s {'met' if met else 'MISSED'}"
            )
            missed |= not met
    return missed


if __name__ == "__main__":
    sys.exit(main())
