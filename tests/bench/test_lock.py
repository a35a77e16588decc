"""One user for each instrument."""

import os
import subprocess
import sys

import pytest
from support import write

from benchctl import InputError
from benchctl.bench import lock
from benchctl.bench.loading import load_bench
from benchctl.bench.lock import holding, is_in_doubt, mark_in_doubt, mark_safe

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


def test_a_twin_leaves_no_mark_for_real_instruments(monkeypatch, tmp_path):
    monkeypatch.setattr(lock, "_folder", lambda *_: tmp_path)
    bench = bench_at("TCPIP0::127.0.0.1::5025::SOCKET")
    text = (tmp_path / "bench.yaml").read_text() + "served: {operator: '127.0.0.1:5026'}\n"
    served = load_bench(write("served.yaml", text)).description
    mark_in_doubt(bench)
    mark_in_doubt(served)
    assert (is_in_doubt(bench), is_in_doubt(served)) == (False, True)
    monkeypatch.delenv("PYVISA_LIBRARY")  # nothing is opened
    assert not is_in_doubt(bench)
    mark_in_doubt(bench)
    mark_safe(served)
    assert (is_in_doubt(bench), is_in_doubt(served)) == (True, False)
