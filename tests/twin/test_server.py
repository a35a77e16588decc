import signal
import socket
import sys
from contextlib import closing
from random import Random

import pytest
import pyvisa
from serving import served, wait_for
from support import bench, write

from benchctl import InputError
from benchctl.bench.loading import built_in_bench, load_bench
from benchctl.bench.operator import Prompt, ServedOperator
from benchctl.clock import Clock, RealTime, StopRequest
from benchctl.engine.twin import Service
from benchctl.errors import Fault
from benchctl.sim_instruments.twin import BenchTwin

LONG_WAIT = b"*RST;:TRIG1:SOUR TIM;TIM 100;COUN 100;:INIT (@1);*OPC?\n"
BARE = """
instruments:
  psu: {driver: itech_it6700h, address: "GPIB0::5::INSTR"}
  hv:  {driver: itech_it6700h, address: "GPIB0::6::INSTR"}
twin:
  faults: [{type: restart, instrument: hv, message: 1, containing: "*TST"}]
"""


@pytest.fixture(scope="module")
def twin():
    with served() as twin:
        yield twin


def ask(link, text):
    link.sendall(text.encode() + b"\n")
    return link.recv(1000).decode().strip()


def test_the_written_bench_differs_only_in_its_addresses(twin):
    original, written = (load_bench(path).description for path in (built_in_bench(), twin.bench))
    differing = {"served": True, "instruments": {"__all__": {"address"}}}
    assert written.model_dump(exclude=differing) == original.model_dump(exclude=differing)
    assert written.served


def test_pyvisa_py_reaches_every_instrument(twin):
    with closing(pyvisa.ResourceManager("@py")) as manager:
        for name, entry in load_bench(twin.bench).description.instruments.items():
            resource = manager.open_resource(entry.address, read_termination="\n", timeout=30_000)
            assert len(resource.query("ID?" if name == "tracer" else "*IDN?")) > 20


def test_the_world_goes_on_without_a_client(twin):
    before = twin.state()["temperature"]
    twin.send("psu", "VOLT 25;CURR 10;:OUTP:TIM:DATA 1;STAT ON;:OUTP ON")
    wait_for(lambda: twin.state()["temperature"] > before + 0.3)
    assert twin.wait_for(energised=False)["device_intact"]


def test_the_state_is_written_before_the_reply_and_the_gate_is_not_power(twin):
    twin.send("smu", "OUTP1 ON")
    state = twin.state()
    assert (state["energised"], state["powered"], state["outputs_on"]) == (True, False, ["smu.1"])
    twin.send("smu", "OUTP1 OFF")
    assert not twin.state()["energised"]


def test_one_clients_wait_holds_up_no_other(twin):
    with twin.connect("smu") as waiting, twin.connect("smu") as other:
        waiting.sendall(LONG_WAIT)
        twin.send("dmm")
        assert "B2902A" in ask(other, "*IDN?")
        other.sendall(b"*RST\n")
    twin.send("smu")


@pytest.mark.parametrize(
    "last_words",
    [b"OUTP2 ON", b"*IDN?\n", b"DATA #41000abc", LONG_WAIT + b"OUTP2 ON\n"],
    ids=["message", "reply", "block", "held"],
)
def test_a_client_that_dies_leaves_nothing_for_the_next(twin, last_words):
    with twin.connect("smu") as link:
        link.sendall(b"*RST;*CLS;:SOUR2:VOLT 3\n" + last_words)
    with twin.connect("smu") as link:
        assert ask(link, "OUTP2?;:SYST:ERR?").startswith("0;+0,")
        assert float(ask(link, "SOUR2:VOLT?")) == (0 if b"*RST" in last_words else 3)
    twin.send("smu", "*RST")


def test_nonsense_ends_nothing(twin):
    description = load_bench(twin.bench).description
    for name in description.instruments:
        with twin.connect(name) as link:
            link.sendall(Random(name).randbytes(2000))
    operator = description.served.operator.split(":")
    with socket.create_connection(operator, 30) as link, pytest.raises(ConnectionError):
        ask(link, "[1]")
    twin.send("dmm")


def test_the_operator_takes_prompts_and_hands_in_a_live_fixture_are_a_hazard(twin):
    address = load_bench(twin.bench).description.served.operator
    twin.send("smu", "OUTP1 ON")
    prompt = Prompt("Load the 50 \u03a9 standard", "c_gs", ("load", "open"), "guarded")
    ServedOperator(address, Clock(RealTime())).ask(prompt)
    assert "hands" in twin.state()["hazards"][0]
    twin.send("smu", "OUTP1 OFF")


@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot send SIGINT to one process")
def test_a_bare_bench_with_one_connection_at_a_time_and_a_fault():
    with served(bench=write("bare.yaml", BARE), single_connection=True) as twin:
        untouched = twin.state_file.stat().st_mtime_ns
        with twin.connect("psu") as first:
            assert ask(first, "*OPC?") == "1"
            with pytest.raises(ConnectionError), twin.connect("psu") as second:
                ask(second, "*OPC?")
        twin.send("psu")
        assert twin.state_file.stat().st_mtime_ns == untouched

        twin.send("hv", "OUTP ON")
        assert twin.state()["powered"]
        with pytest.raises(ConnectionError):
            twin.send("hv", "*TST?")
        twin.send("hv")
        assert not twin.state()["powered"]

        operator = load_bench(twin.bench).description.served.operator
        twin.process.send_signal(signal.SIGINT)
        assert twin.process.wait(30) == 0
    with pytest.raises(Fault, match="still running"):
        ServedOperator(operator, Clock(RealTime())).ask(Prompt("Anybody there?"))


@pytest.mark.parametrize(
    ("replacements", "choices", "message"),
    [
        ([], {"device": "sic_jfet_lot"}, "--device: .* did you mean"),
        ([], {"written_bench": "bench.yaml"}, "different files"),
        ([], {"state": "bench.yaml/state.json"}, "cannot be written"),
        ([("\nlimits:", '\nserved: {operator: "127.0.0.1:1"}\nlimits:')], {}, "remove 'served'"),
    ],
)
def test_what_cannot_be_served_is_refused(tmp_path, replacements, choices, message):
    given = {"written_bench": "served.yaml", "state": "state.json"} | choices
    paths = {key: own if key == "device" else tmp_path / own for key, own in given.items()}
    with pytest.raises(InputError, match=message):
        BenchTwin.serve(Service(bench(*replacements), **paths), StopRequest("done"), print)
    assert not (tmp_path / "served.yaml").exists()
