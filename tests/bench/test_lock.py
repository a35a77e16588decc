"""One user for each instrument."""

import os
import subprocess
import sys

import pytest
from support import write

from benchctl import InputError
from benchctl.bench.loading import load_bench
from benchctl.bench.lock import holding

HOLDER = """
import sys
from benchctl.bench.loading import load_bench
from benchctl.bench.lock import holding
with holding(load_bench("bench.yaml").description):
    print(flush=True)
    sys.stdin.read()
"""


def bench_at(*addresses):
    entries = (
        f"  dmm{index}: {{driver: keysight_34461a, address: '{address}'}}\n"
        for index, address in enumerate(addresses)
    )
    return load_bench(write("bench.yaml", "instruments:\n" + "".join(entries))).description


def test_two_benches_collide_on_one_instrument_however_it_is_written():
    with holding(bench_at("GPIB0::1::INSTR", "GPIB0::2::INSTR")):
        overlapping = bench_at("GPIB0::3::INSTR", "GPIB::2")
        in_use = rf"dmm1 \(GPIB::2\) is in use by process {os.getpid()}"
        with pytest.raises(InputError, match=in_use), holding(overlapping):
            pass
        with holding(bench_at("GPIB0::3::INSTR")):
            pass


def test_a_killed_holder_leaves_no_lock():
    bench = bench_at("GPIB0::1::INSTR")
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", HOLDER], **pipes) as holder:
        holder.stdout.readline()
        with pytest.raises(InputError, match="is in use"), holding(bench):
            pass
        holder.kill()
    with holding(bench):
        pass
