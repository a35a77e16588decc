"""In real time and separate processes. benchmarks/kills.py measures the delays."""

import json
import os
import signal
import socket
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path
from types import SimpleNamespace

import pytest
from killing import start_run, strike
from serving import served
from support import command, write

import benchctl
from benchctl import Fault, InputError, UnsafeBench
from benchctl.bench import guardian_process
from benchctl.bench.by_hand import make_safe
from benchctl.bench.guardian import STAND_DOWN, Guardian, guarding, read_report
from benchctl.bench.loading import load_bench
from benchctl.bench.lock import holding, holding_as_guardian, is_in_doubt, mark_in_doubt
from benchctl.clock import Clock, RealTime, Situation
from benchctl.terminal import Terminal

posix_only = pytest.mark.skipif(sys.platform == "win32", reason="it sends POSIX signals")
SMALL_BENCH = """
    instruments:
      smu: {driver: keysight_b2902a, address: "GPIB0::1::INSTR"}
      spare: {driver: itech_it6700h, address: "GPIB0::3::INSTR", model: IT6726C}
      hv: {driver: itech_it6700h, address: "GPIB0::2::INSTR", model: IT6726V}
    setups:
      stress: {roles: {supply: hv, gate: smu.1}}
"""


def bias(twin):
    twin.send("smu", ":SOUR1:VOLT -26", ":OUTP1 ON")
    twin.send("hv", "SYST:REM", "CURR 0.1", "VOLT 20", "OUTP ON")


@posix_only
def test_whatever_ends_a_run_the_bench_ends_safe():
    trials = [
        ("stress", "SIGKILL", 1.3),
        ("stress", "SIGSTOP", 0.4),
        ("charged bus", "SIGKILL of the group", 2.0),
        ("heating", "SIGHUP", 2.5),
    ]
    with ThreadPoolExecutor(len(trials)) as pool:
        outcomes = list(pool.map(strike, *zip(*trials, strict=True)))
    assert [outcome.state for outcome in outcomes if not outcome.is_safe] == []
    killed, stopped, _, hung_up = outcomes
    assert "died" in killed.report[0][1]
    done = [text for _, text in killed.report]
    assert done.index("stress.1 is discharged") < done.index("smu.1 is off")
    assert "hung" in stopped.report[0][1]
    assert stopped.exit_code == -signal.SIGKILL
    assert (hung_up.exit_code, hung_up.report) == (130, None)


@posix_only
def test_safe_stops_a_live_run_which_a_second_run_may_not_join():
    with served() as twin:
        run = start_run(twin, "heating", ".")
        try:
            second = command("run", "recipe.yaml", "--bench", twin.bench, "--yes")
            safe = command("safe", "--bench", twin.bench)
            assert run.wait(60) == 130
        finally:
            run.kill()
        assert second.returncode == 2
        assert f"in use by process {run.pid}" in second.stderr
        assert safe.returncode == 0
        assert f"Asking process {run.pid} to stop" in safe.stdout
        assert not twin.state()["energised"]


def test_safe_holds_the_gate_while_a_source_is_not_the_one_named():
    with served(bench=write("bench.yaml", SMALL_BENCH)) as twin:
        bias(twin)
        wrong = write("wrong.yaml", twin.bench.read_text().replace("IT6726C", "IT6726V"))
        doubtful = command("safe", "--bench", wrong)
        assert doubtful.returncode == 4
        assert "spare.1 is not confirmed off" in doubtful.stderr
        assert (twin.state()["powered"], twin.state()["energised"]) == (False, True)
        assert command("safe", "--bench", twin.bench).returncode == 0
        assert (twin.state()["energised"], twin.state()["hazards"]) == (False, [])
    assert command("safe", "--bench", "absent.yaml").returncode == 2


def test_a_silent_source_does_not_hold_up_the_next():
    with (
        served(bench=write("bench.yaml", SMALL_BENCH)) as twin,
        ThreadPoolExecutor() as pool,
        socket.create_server(("127.0.0.1", 0)) as silent,
    ):
        bias(twin)
        address = f"TCPIP0::127.0.0.1::{silent.getsockname()[1]}::SOCKET"
        text = twin.bench.read_text().replace(twin.address("spare"), address)
        bench = load_bench(write("silent.yaml", text)).description
        descent = pool.submit(make_safe, bench, Clock(RealTime()), print)
        twin.wait_for(powered=False)
        assert not descent.done()
        assert "spare.1 is not confirmed off" in descent.result().doubts[0]
        assert (twin.state()["energised"], twin.state()["hazards"]) == (True, [])


def test_safe_cuts_the_power_while_it_waits_for_a_stuck_guardian(monkeypatch):
    monkeypatch.setattr("benchctl.bench.lock._PROMPTLY", 0.05)
    with served(bench=write("bench.yaml", SMALL_BENCH)) as twin, ExitStack() as stuck:
        bench, while_waiting = load_bench(twin.bench).description, []
        stuck.enter_context(holding_as_guardian(bench))
        bias(twin)
        twin.wait_for(powered=True)

        def say(text):
            if "Waiting" in text:
                while_waiting.append(twin.state())
                stuck.close()

        assert make_safe(bench, Clock(RealTime()), say).doubts == []
        assert [(own["powered"], own["energised"]) for own in while_waiting] == [(False, True)]
        assert (twin.state()["energised"], twin.state()["hazards"]) == (False, [])


def test_a_guardian_that_is_not_stood_down_takes_over():
    with served(bench=write("bench.yaml", SMALL_BENCH)) as twin:
        bench = load_bench(twin.bench).description
        with holding(bench), guarding(Guardian(bench), Path("run.h5"), Clock(RealTime())):
            bias(twin)
            assert is_in_doubt(bench)
        with holding(bench):
            assert not is_in_doubt(bench)
            assert (twin.state()["energised"], twin.state()["hazards"]) == (False, [])
    assert "not confirmed safe" in read_report(Path("run.h5"))[0][1]


def test_a_bench_left_in_doubt_is_made_safe_before_the_question(monkeypatch):
    recipe = write("r.yaml", "device: {id: A, model: sic_jfet_lot_c}\nsteps: [wait: 1 s]")
    with served(bench=write("bench.yaml", SMALL_BENCH)) as twin:
        bench, live_when_asked = load_bench(twin.bench).description, []
        monkeypatch.setattr(
            Terminal, "confirm", lambda *_: live_when_asked.append(twin.state()["energised"])
        )
        bias(twin)
        twin.wait_for(powered=True)
        with pytest.raises(InputError, match="Not confirmed"):
            benchctl.run(recipe, bench=twin.bench)
        mark_in_doubt(bench)
        wrong = write("wrong.yaml", twin.bench.read_text().replace("IT6726C", "IT6726V"))
        with pytest.raises(UnsafeBench, match="NOT CONFIRMED SAFE"):
            benchctl.run(recipe, bench=wrong)
        with pytest.raises(InputError, match="Not confirmed"):
            benchctl.run(recipe, bench=twin.bench)
        assert live_when_asked == [True, False]
        assert (is_in_doubt(bench), twin.state()["hazards"]) == (False, [])


def test_a_run_does_not_outlive_its_guardian():
    bench, clock = load_bench(write("bench.yaml", SMALL_BENCH)).description, Clock(RealTime())
    with holding(bench), guarding(Guardian(bench), Path("run.h5"), clock) as guardian:
        guardian._process.kill()
        with pytest.raises(Fault, match="the guardian has died"):
            clock.sleep(30)


@pytest.mark.parametrize(
    ("energised", "pauses", "is_ended"),
    [
        pytest.param(True, [0.5] * 15, True, id="a hang"),
        pytest.param(True, [0.5] * 11, False, id="a time-out"),
        pytest.param(True, [0.5, 3600, 0.5], False, id="a laptop's sleep"),
        pytest.param(False, [0.5] * 200, False, id="an analysis with all off"),
    ],
)
def test_what_counts_as_a_hang(monkeypatch, energised, pauses, is_ended):
    killed, time, pauses = [], 0.0, [0, *pauses]
    monkeypatch.setattr(os, "kill", lambda pid, _: killed.append(pid))
    monkeypatch.setattr(guardian_process, "_TICK", 0.001)
    heard, told = os.pipe()

    def now():
        nonlocal time
        if pauses:
            time += pauses.pop(0)
            if not pauses:
                os.write(told, f"{json.dumps(STAND_DOWN)}\n".encode())
        return time

    with os.fdopen(heard, "rb") as pipe:
        watch = guardian_process.Watch(os.getpid(), pipe, SimpleNamespace(now=now))
        watch.situation = Situation(energised)
        try:
            trouble = watch.await_trouble()
        finally:
            os.close(told)
    assert (trouble is not None, killed) == (is_ended, [os.getpid()] * is_ended)
