import statistics
import struct

import pytest
from pyvisa.errors import VisaIOError

SET_UP = "*RST;:FUNC:IMP CPD;:FREQ 1e5;:VOLT:LEV 0.03;:TRIG:SOUR BUS;:INIT:CONT ON"


@pytest.fixture
def rig(blocked_jfet):
    rig = blocked_jfet("keysight_e4980a", options=["001"])
    rig.lcr.write(SET_UP)
    return rig


def measure(rig, settings=""):
    return rig.lcr.query_ascii_values(f"{settings};:TRIG:IMM;:FETC?")


def test_the_typical_exchange(rig):
    assert rig.lcr.query("*OPT?") == "001"
    assert rig.lcr.query("FETC?") == "+9.90000E+37,+9.90000E+37,-1"
    capacitance, _, status = measure(rig, ":BIAS:VOLT:LEV 10;:BIAS:STAT 1")
    assert (capacitance * 1e12, status) == (pytest.approx(403, rel=0.03), 0)
    assert rig.errors(rig.lcr) == rig.twin.hazards == []


def test_without_its_option_it_has_three_biases_and_two_volts(blocked_jfet):
    rig = blocked_jfet("keysight_e4980a")
    rig.lcr.write("BIAS:VOLT 1.5;VOLT 10;:VOLT 5")
    assert rig.errors(rig.lcr) == [-222, -222]
    assert float(rig.lcr.query("BIAS:VOLT?")) == 1.5


def test_noise_falls_with_time_and_with_signal(rig):
    def scatter(settings):
        return statistics.stdev(measure(rig, settings)[0] for _ in range(40))

    quick = scatter("APER SHOR,1;:VOLT 0.005")
    assert quick > 2.5 * scatter("APER SHOR,16")
    assert quick > 2.5 * scatter("APER SHOR,1;:VOLT 0.03")


def test_a_fetch_waits_for_the_reading(rig):
    start = rig.time.now()
    measure(rig, "APER LONG,4")
    assert rig.time.now() - start == pytest.approx(0.88, abs=0.02)
    assert rig.lcr.query("APER?") == "LONG,+4"
    rig.twin.instruments["lcr"].never_completes = True
    with pytest.raises(VisaIOError):
        measure(rig)


def test_old_data_stays_until_there_is_new(rig):
    old = measure(rig)
    assert rig.lcr.query_ascii_values("BIAS:VOLT 40;STAT ON;:FETC?") == old
    assert rig.lcr.query_ascii_values("TRIG:SOUR INT;:FETC?") == old
    rig.time.advance(0.1)
    assert rig.lcr.query_ascii_values("FETC?")[0] < old[0] / 2


def test_overloads(rig):
    measure(rig)
    rig.hold_gate(0)
    rig.time.advance(2)
    assert measure(rig, "FUNC:IMP:RANG:AUTO 0") == [9.9e37, 9.9e37, 1]
    assert measure(rig, "FUNC:IMP:RANG:AUTO 1;:BIAS:VOLT 10;STAT ON")[2] == 3


def test_a_wrong_correction_survives_a_reset_until_it_is_switched_off(rig):
    rig.twin.instruments["lcr"].bridge.leave_wrong_correction_on()
    wrong = measure(rig, f"{SET_UP};:VOLT 1")[0]
    right = measure(rig, "CORR:OPEN:STAT 0;:CORR:SHOR:STAT 0")[0]
    assert (right - wrong) * 1e12 == pytest.approx(15, abs=1)


def test_its_own_correction_removes_the_fixture(capacitance_rig):
    rig = capacitance_rig("103,118")
    stray = measure(rig, SET_UP)[0]
    rig.lcr.timeout = 60_000
    rig.lcr.query("CORR:OPEN;*OPC?")
    assert abs(measure(rig, "CORR:OPEN:STAT 1")[0]) < stray / 100


def test_a_list_gives_four_fields_a_point(rig):
    fields = measure(rig, "DISP:PAGE LIST;:LIST:MODE SEQ;BIAS:VOLT 10,40;:BIAS:STAT ON")
    assert [c * 1e12 for c in fields[::4]] == pytest.approx([403, 220.5], rel=0.03)


def test_binary_data(rig):
    capacitance = measure(rig)[0]
    rig.lcr.write("FORM:DATA REAL,64;:FETC?")
    reply = rig.lcr.read_bytes(30)
    assert (reply[:4], reply[-2:]) == (b"#224", b"0\n")
    assert struct.unpack(">3d", reply[4:28])[0] == pytest.approx(capacitance, rel=1e-5, abs=0)
