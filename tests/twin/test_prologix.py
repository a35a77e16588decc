"""The emulated adapter, with pyvisa-py's own Prologix client as a witness, and then with ours."""

import socket
from contextlib import closing

import pytest
import pyvisa
from serving import served

from benchctl.bench.by_hand import make_safe
from benchctl.bench.links.link import Link, open_manager
from benchctl.bench.loading import load_bench
from benchctl.bench.rack import Rack
from benchctl.clock import Clock, RealTime
from benchctl.errors import LinkLost

BENCH = """
instruments:
  lcr:    {driver: hp_4194a, address: "GPIB0::17::INSTR"}
  old:    {driver: keithley_238, address: "GPIB0::16::INSTR"}
  tracer: {driver: tektronix_371a, address: "GPIB1::17::INSTR"}
  scope:  {driver: tektronix_mso_dpo, address: "GPIB1::2::INSTR"}
  wave:   {driver: keysight_33500b, address: "GPIB1::10::INSTR"}
  dmm:    {driver: keysight_34461a, address: "GPIB0::22::INSTR"}
adapters: {GPIB1: "PRLGX-ASRL::3::INTFC"}
visa: vendor
"""


@pytest.fixture(scope="module")
def twin(tmp_path_factory):
    (path := tmp_path_factory.mktemp("prologix") / "bench.yaml").write_text(BENCH)
    with served("sic_diode_d1", path) as twin:
        yield twin


@pytest.fixture
def bench(twin):
    return load_bench(twin.bench).description


@pytest.fixture
def rack(bench):
    with closing(Rack(bench, open_manager(bench), Clock(RealTime()))) as rack:
        yield rack


def connect(bench):
    _, host, port, _ = bench.adapters["GPIB0"].split("::")
    return socket.create_connection((host, int(port)), timeout=30)


def test_what_needs_a_poll_or_had_an_adapter_is_behind_it(bench):
    addresses = {name: own.address.split("::")[1] for name, own in bench.instruments.items()}
    on_bus = {"lcr": "17", "old": "16", "tracer": "1", "scope": "2", "wave": "10"}
    assert addresses == on_bus | {"dmm": "127.0.0.1"}


def test_the_client_in_pyvisa_py_queries_polls_and_clears(bench):
    manager = pyvisa.ResourceManager("@py")
    with manager.open_resource(bench.adapters["GPIB0"], timeout=30_000) as adapter:
        adapter.write_raw(b"++read_tmo_ms 3000\n")
        lcr, wave, old, tracer = (
            manager.open_resource(bench.instruments[name].address)
            for name in ("lcr", "wave", "old", "tracer")
        )
        assert "371" in tracer.query("ID?")
        old.clear()
        assert old.query("U0X").startswith("238")
        wave.write("FREQ +1.5E+3")
        assert float(wave.query("FREQ?")) == 1500
        lcr.write("RQS32;NONSENSE")
        lcr.query("START?")
        assert lcr.read_stb() & 32
        for resource in (lcr, wave, old, tracer):
            resource.close()


def test_settings_escapes_and_the_end_mark_are_as_in_the_manual(bench):
    with connect(bench) as link, link.makefile("rb") as replies:
        link.sendall(b"++addr 10\r++auto 1\n++eot_enable 1\n++eot_char 42\n++addr\n")
        assert replies.readline() == b"10\r\n"
        link.sendall(b"++read_tmo_ms 3000\n++eos 2\n*C+LS;:FREQ 2E\x1b+3;FREQ?\n")
        assert float(replies.readline()) == 2000
        assert replies.read(1) == b"*"
        link.sendall(b"++read_tmo_ms\n++bogus\n")
        assert [replies.readline() for _ in "12"] == [b"3000\r\n", b"Unrecognized command\r\n"]


def test_every_driver_shares_the_one_connection(rack, bench):
    rack.identify()
    assert rack.instruments["lcr"].identity.startswith("HP4194A IMPEDANCE")
    for name in ("lcr", "old"):
        rack.instruments[name].reset()
    analyser = rack.instruments["lcr"].driver
    analyser.tune(1e5, 0.1)
    assert abs(analyser.measure().value) > 1e3
    with pytest.raises(LinkLost, match=r"adapter.* in use.*close any other program"):
        Link("lcr", bench.instruments["lcr"], open_manager(bench)).query("ID?")


def test_any_byte_goes_out_and_a_block_comes_back(rack):
    rack.identify()
    wave, scope = (rack.instruments[name].driver for name in ("wave", "scope"))
    wave.errors()
    wave.send_block("DATA:ARB:DAC odd,", b"\n\r\x1b+++\x04\x04" * 4)
    with scope.link.binary_reply("*IDN?"):
        assert scope.link.read_exactly(4) == b"TEKT"
    assert wave.errors() == []


def test_silence_and_an_abandoned_reply_spoil_no_other_link(rack, bench):
    rack.identify()
    wave, scope = (rack.instruments[name].link for name in ("wave", "scope"))
    with wave.timeout(0.05), pytest.raises(LinkLost, match="did not respond"):
        wave.query("*CLS")
    assert "TEKTRONIX" in scope.query("*IDN?")
    with pytest.raises(KeyError), wave.binary_reply("*IDN?"):
        raise KeyError(wave.read_exactly(2))
    assert "TEKTRONIX" in scope.query("*IDN?")


def test_opening_leaves_a_238_on_and_safe_switches_it_off(twin, bench):
    with connect(bench) as link:
        link.sendall(b"++auto 0\n++addr 16\nB1,0,0XN1X\n")
    twin.wait_for(energised=True, timeout=20)
    with closing(Rack(bench, open_manager(bench), Clock(RealTime()))) as rack:
        rack.identify()
    assert twin.state()["energised"]
    assert make_safe(bench, Clock(RealTime()), print).doubts == []
    assert not twin.state()["energised"]
