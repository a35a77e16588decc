import time

import pytest
import pyvisa
from pyvisa.constants import StatusCode

from benchctl.errors import InputError


def visa_error(action):
    with pytest.raises(pyvisa.VisaIOError) as caught:
        action()
    return caught.value.error_code


@pytest.fixture
def bench_file(tmp_path):
    path = tmp_path / "bench.yaml"
    path.write_text(
        "instruments:\n"
        "  smu: {driver: keysight_b2902a, address: 'GPIB0::24::INSTR'}\n"
        "setups: {dc: {roles: {smu: smu}}}\n"
        "twin: {model: sic_diode_d1, parameters: {r_s: 1000}}\n"
    )
    return path


def test_any_pyvisa_program_finds_the_device_that_the_file_names(bench_file):
    manager = pyvisa.ResourceManager(f"{bench_file}@benchctl")
    assert manager.list_resources() == ("GPIB0::24::INSTR",)
    smu = manager.open_resource("GPIB::24")
    smu.write("SENS:CURR:PROT 0.1")
    low, high = (float(smu.query(f"VOLT {volts};:MEAS:CURR?")) for volts in (15, 20))
    assert 5 / (high - low) == pytest.approx(1000, rel=0.01)


def test_a_file_is_one_bench_until_it_is_reset(bench_file, monkeypatch):
    manager = pyvisa.ResourceManager(f"{bench_file}@benchctl")
    manager.open_resource("GPIB::24").write("OUTP ON")
    manager.close()
    monkeypatch.chdir(bench_file.parent)
    library = pyvisa.ResourceManager("./bench.yaml@benchctl").visalib
    assert library.twin.energised
    library.reset()
    assert not library.twin.energised


def test_a_foreign_programs_own_sleep_counts(bench_file):
    smu = pyvisa.ResourceManager(f"{bench_file}@benchctl").open_resource("GPIB::24")
    smu.write("TRIG:DEL 0.05;:INIT")
    time.sleep(0.06)
    assert int(smu.query("STAT:OPER:COND?")) & 0b10010 == 0b10010


@pytest.mark.parametrize(
    "address",
    [
        "GPIB0::1::INSTR",
        "TCPIP0::dmm.example::INSTR",
        "TCPIP0::dmm.example::5025::SOCKET",
        "USB0::0x2A8D::0x1301::MY1::INSTR",
        "ASRL3::INSTR",
    ],
)
@pytest.mark.parametrize("terminator", ["\n", "\r\n"])
def test_every_kind_of_address(make_rig, address, terminator):
    dmm = make_rig(dmm={"address": address}).dmm
    dmm.write_termination = terminator
    assert dmm.query("*IDN?").split(",")[1] == "34461A"


def test_a_socket_needs_terminators_and_has_no_serial_poll(make_rig):
    dmm = make_rig(dmm={"address": "TCPIP0::dmm.example::5025::SOCKET"}).dmm
    dmm.write_raw(b"*OP")
    dmm.write_raw(b"C?\n*TST?\n")
    assert [dmm.read(), dmm.read()] == ["1", "+0"]
    assert visa_error(dmm.read_stb) == StatusCode.error_nonsupported_operation
    dmm.read_termination = None
    assert visa_error(lambda: dmm.query("*IDN?")) == StatusCode.error_timeout


def test_an_unknown_address_does_not_open(rig):
    code = visa_error(lambda: rig.manager.open_resource("GPIB0::30::INSTR"))
    assert code == StatusCode.error_resource_not_found


def test_a_time_out_passes_in_the_twins_time(rig):
    rig.dmm.timeout = 3_600_000
    assert visa_error(rig.dmm.read) == StatusCode.error_timeout
    assert rig.time.now() == pytest.approx(3600)


def test_a_late_reply_answers_the_next_query_unless_it_is_cleared(rig):
    for cleared in False, True:
        rig.dmm.clear()
        rig.twin.instruments["dmm"].delay_next_reply(3)
        assert visa_error(lambda: rig.dmm.query("*IDN?")) == StatusCode.error_timeout
        if cleared:
            rig.dmm.clear()
        assert (rig.dmm.query("*OPC?") == "1") is cleared


def test_tapping_ignoring_and_unplugging(rig):
    psu, heard = rig.twin.instruments["psu"], []
    psu.tap, psu.ignored = heard.append, {"outp off"}
    rig.psu.write("OUTP ON")
    rig.psu.write("OUTP OFF")
    assert heard == ["OUTP ON", "OUTP OFF"]
    psu.unplugged = True
    assert visa_error(lambda: rig.psu.write("OUTP 0")) == StatusCode.error_no_listeners
    assert rig.twin.powered


@pytest.mark.parametrize(
    ("entries", "message"),
    [
        ({"dmm": {"driver": "keysight_34461"}}, "has no twin; did you mean 'keysight_34461a'"),
        ({"psu": {"model": "IT6726"}}, "no twin of a 'IT6726'"),
        ({"relays": {"options": ["34903"]}}, "did you mean '34903A'"),
        ({"dmm": {"address": "GPIB::5"}}, "psu and dmm have the same address"),
        ({"stiff": {"driver": "keysight_34461a"}}, "stiff.1 as a source"),
    ],
)
def test_a_bench_that_cannot_be_simulated_says_why(make_rig, entries, message):
    with pytest.raises(InputError, match=message):
        make_rig(**entries)
