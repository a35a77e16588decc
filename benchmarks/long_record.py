"""How fast a ten-million-point record comes through the driver and into a finished run file."""

import os
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter

import numpy as np

from benchctl import open_run, plugins
from benchctl.bench.capabilities.oscilloscope import Digitiser, Span, Timebase, Trigger
from benchctl.bench.links.link import Link
from benchctl.bench.loading import load_bench
from benchctl.clock import Clock, VirtualTime
from benchctl.models.catalogue import presets
from benchctl.sim_instruments.twin import BenchTwin
from benchctl.store.writer import RunHeader, RunWriter

POINTS, INTERVAL, ROUNDS = 10_000_000, 0.4e-9, 3
WIRE_BYTES = 2 * POINTS
TARGET = 50e6  # stored bytes a second


def scope_with_a_record() -> Digitiser:
    bench = load_bench(plugins.yaml_files("recipes", "benches")["switching"])
    time = VirtualTime()
    twin = BenchTwin(bench.description, presets()["sic_mosfet_1200v"], time, seed=0)
    entry, clock = bench.description.instruments["scope"], Clock(time)
    scope = bench.drivers["scope"]
    scope.connect(Link("scope", entry, twin.resource_manager()), clock)
    scope.reset()
    assert isinstance(scope, Digitiser)
    timebase = Timebase(0.0, POINTS * INTERVAL, INTERVAL)
    scope.configure({1: Span(-1.0, 1.0)}, timebase, Trigger(1, 0.5, rising=True))
    scope.arm()
    scope.force_trigger()
    assert clock.wait_until(scope.has_record, timeout=10, period=0.05)
    return scope


def one_round(folder: Path) -> tuple[float, float, float, int]:
    """The seconds to transfer, to store, and to write as much plainly; and the bytes stored."""
    scope = scope_with_a_record()
    header = RunHeader("Long record", "long_record", "none", None, True, 0, {})
    writer = RunWriter(folder / "run.h5", header, lambda: 0.0)
    start = perf_counter()
    trace = scope.fetch(1)
    fetched = perf_counter()
    columns = "time", "v_switch"
    record = writer.measurement("switching", columns, signal="v_switch", axis="time", conditions={})
    time = trace.start + trace.interval * np.arange(len(trace.volts))
    record.extend(time, trace.volts, flags=trace.clipped.view(np.uint8))
    path = writer.finish("completed")
    stored = perf_counter()
    points = open_run(path).measurements[0].to_numpy()
    assert len(points) >= POINTS
    assert np.array_equal(points["v_switch"], trace.volts)
    before_plain = perf_counter()
    with (folder / "plain").open("wb") as file:
        file.write(points.data)
        file.flush()
        os.fsync(file.fileno())
    return fetched - start, stored - fetched, perf_counter() - before_plain, points.nbytes


def main() -> int:
    rounds = []
    for _ in range(ROUNDS):
        with TemporaryDirectory() as folder:
            rounds.append(one_round(Path(folder)))
    transfer, store, plain, size = min(rounds, key=lambda own: own[0] + own[1])
    total = transfer + store
    print(f"transfer {transfer:5.2f} s  {WIRE_BYTES / 1e6:.0f} MB, with the twin's making of it")
    print(f"store    {store:5.2f} s  {size / 1e6:.0f} MB, {store / plain:.1f} times a plain write")
    print(f"both     {size / total / 1e6:5.0f} MB/s of stored bytes (time, value and flag)")
    print(f"         {WIRE_BYTES / total / 1e6:5.0f} MB/s of the bytes on the wire")
    return int(size / total < TARGET)


if __name__ == "__main__":
    sys.exit(main())
