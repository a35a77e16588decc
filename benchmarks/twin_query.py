"""What a query to the twin costs, against a canned one to stock pyvisa-sim in the same run."""

import sys
from functools import partial
from timeit import timeit

import pyvisa

from benchctl.bench.loading import built_in_bench, load_bench
from benchctl.clock import VirtualTime
from benchctl.models.catalogue import presets
from benchctl.sim_instruments.twin import BenchTwin

ROUNDS, QUERIES = 30, 300


def main() -> int:
    bench = load_bench(built_in_bench()).description
    twin = BenchTwin(bench, presets()[bench.twin.model], VirtualTime(), seed=0)
    lines = {"read_termination": "\n", "write_termination": "\n"}
    dmm, supply = (
        twin.resource_manager().open_resource(bench.instruments[name].address, **lines)
        for name in ("dmm", "psu")
    )
    dmm.write("CONF:TEMP FRTD,85")
    supply.write("APPL 10,5;:OUTP ON")
    stock = pyvisa.ResourceManager("@sim").open_resource("GPIB0::8::INSTR", **lines)
    queries = {
        "pyvisa-sim ?IDN": partial(stock.query, "?IDN"),
        "multimeter *IDN?": partial(dmm.query, "*IDN?"),
        "multimeter READ?": partial(dmm.query, "READ?"),
        "supply MEAS:VOLT?": partial(supply.query, "MEAS:VOLT?"),
    }
    # Interleaved rounds, and the best of each, so that other load does not favour one.
    rounds = [[timeit(query, number=QUERIES) for query in queries.values()] for _ in range(ROUNDS)]
    costs = [min(times) / QUERIES for times in zip(*rounds, strict=True)]
    for name, cost in zip(queries, costs, strict=True):
        print(f"{name:20}{cost * 1e6:6.1f} us  {cost / costs[0]:.2f} of stock")
    return int(max(costs[1:]) >= costs[0])


if __name__ == "__main__":
    sys.exit(main())
