"""Runs the shipped recipes for several IGBT chips, which are too slow for the test suite.

Each must show what docs/paralleled.md or docs/low-loss.md says of it.
"""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

import benchctl
from benchctl import plugins

PUBLISHED_ORDER = [3, 1, 4, 2]  # from the most current, and from the least inductance
EQUAL_WIRING = (
    "device.wiring.resistance=[0.7 mohm, 0.7 mohm, 0.7 mohm, 0.7 mohm]",
    "device.wiring.inductance=[20 nH, 20 nH, 20 nH, 20 nH]",
)
ONE_DRIVER = (
    "steps.0={{setup: {}, do: [low_loss: {{v_bus: 600 V, i_load: 80 A, v_ge_on: 15 V, "
    "v_ge_off: -15 V, frequency: 10 kHz, skew: 2 ns}}]}}"
)


def run(recipe, *settings):
    """A function that gives the values of a result under some conditions."""
    bench = plugins.yaml_files("recipes", "benches")["paralleled"]
    with TemporaryDirectory() as folder:
        out = Path(folder, "run.h5")
        done = benchctl.run(recipe, bench=bench, dry_run=True, out=out, set=settings)
        results = done.to_dict()["results"]

    def values(name, **conditions):
        named = (own for own in results if own["name"] == name)
        return np.array(
            [own["value"] for own in named if conditions.items() <= own["conditions"].items()]
        )

    return values


def order(figures):
    return (np.argsort(figures) + 1).tolist()


def sharing():
    published = run("igbt_paralleled")
    shares, times = published("current_share", during="conduction"), published("t_on")
    yield f"order of conduction, shares {shares.round(4)}", order(-shares) == PUBLISHED_ORDER
    yield f"order of turn-on, {(times * 1e9).round()} ns", order(times) == PUBLISHED_ORDER
    error = np.abs(run("igbt_paralleled", *EQUAL_WIRING)("current_share") - 0.25)
    yield f"equal wiring: within {error[:4].max():.1e} in conduction", error[:4].max() < 2e-4
    yield f"equal wiring: within {error.max():.1e} at the edges", error.max() < 2e-3


def low_loss():
    pair, point = run("igbt_low_loss"), {"frequency": 10e3, "duty": 0.5}
    best, saved = pair("best_delay"), pair("loss_saving")
    yield f"best delay of {best[0] * 1e6:g} us, within the sweep", all((best > 0) & (best < 15e-6))
    yield f"saving of {saved.min():.0%} to {saved.max():.0%}", saved.min() > 0
    plain, steered = (
        run("igbt_low_loss", ONE_DRIVER.format(own)) for own in ("two_resistors", "steered")
    )
    losses = np.concatenate([plain("p_loss"), steered("p_loss"), pair("p_loss_alone", **point)])
    yield f"two resistors, steered, slow alone: {losses.round(1)} W", order(losses) == [1, 2, 3]
    for name in "e_on_excess", "e_off_excess":
        two, diodes, (together,) = plain(name)[0], steered(name)[0], pair(name, delay=0)
        holds = two < 0.8 * diodes and abs(diodes / together - 1) < 0.02
        holds = holds if name == "e_on_excess" else max(two, diodes) < together
        figures = np.round(np.array([two, diodes, together]) * 1e3, 2)
        yield f"{name} with two resistors, steered, equal resistors: {figures} mJ", holds


def main():
    missed = False
    for findings in sharing(), low_loss():
        for text, holds in findings:
            print("ok    " if holds else "MISSED", text, flush=True)
            missed |= not holds
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
