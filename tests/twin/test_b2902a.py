import math

import numpy as np
import pytest
import pyvisa

PULSED_LIST = """*RST
:OUTP2:ON:AUTO 0
:SOUR2:FUNC:MODE VOLT
:SOUR2:FUNC PULS
:SOUR2:PULS:WIDT 5E-4
:SOUR2:VOLT:MODE LIST
:SOUR2:LIST:VOLT 4,5,6
:SENS2:FUNC "VOLT","CURR"
:SENS2:CURR:RANG:AUTO OFF;:SENS2:CURR:RANG 1
:SENS2:CURR:PROT 1;APER 1E-4
:SENS2:REM ON
:TRIG2:SOUR TIM;TIM 0.05;COUN 3
:TRIG2:ACQ:DEL 3E-4
:FORM:ELEM:SENS STAT,VOLT,CURR,TIME
:OUTP2 ON"""


def test_a_pulsed_list_runs_on_the_timer(diode):
    smu = diode.smu
    smu.write(PULSED_LIST)
    smu.write(":INIT (@2)")
    assert int(smu.query(":STAT:OPER:COND?")) == 0b10010
    diode.time.advance(0.11)
    assert int(smu.query(":STAT:OPER:COND?")) == 0b10010010010
    volts, amperes, times, status = np.reshape(smu.query_ascii_values(":FETC:ARR? (@2)"), (3, 4)).T
    assert volts == pytest.approx([4, 5, 6], abs=0.01)
    assert 2 / (amperes[2] - amperes[0]) == pytest.approx(127, rel=0.05)
    assert times == pytest.approx([3e-4, 0.0503, 0.1003])
    assert not status.any()
    assert diode.errors(smu) == []


def test_a_reading_outside_the_pulse_sees_the_base(diode):
    diode.smu.write(PULSED_LIST)
    diode.smu.write(":SOUR2:PULS:DEL 1e-3;:INIT (@2)")
    assert diode.smu.query_ascii_values(":FETC:ARR:VOLT? (@2)") == pytest.approx([0] * 3, abs=1e-3)


@pytest.mark.parametrize(("bits", "kind"), [(32, "f"), (64, "d")])
@pytest.mark.parametrize("order", ["NORM", "SWAP"])
def test_binary_sweeps_interleave_and_pad(rig, bits, kind, order):
    rig.smu.write(f":FORM REAL,{bits};:FORM:BORD {order};ELEM:SENS SOUR")
    rig.smu.write(":VOLT:MODE SWE;STAR 1;STOP 3;:SWE:POIN 3;:TRIG:COUN 3")
    values = rig.smu.query_binary_values(":READ:ARR? (@1,2)", kind, order == "NORM")
    np.testing.assert_array_equal(values, [1, 0, 2, math.nan, 3, math.nan])


@pytest.mark.parametrize("message", [":INIT;*OPC?", ":MEAS?", ":READ?"])
@pytest.mark.parametrize("auto", [0, 1])
def test_measuring_switches_the_output_on_unless_told_not_to(rig, message, auto):
    rig.smu.write("*RST" if auto else ":OUTP:ON:AUTO 0")
    rig.smu.query(message)
    assert int(rig.smu.query(":OUTP?")) == auto == rig.twin.energised


def test_compliance_is_flagged_and_can_trip_the_output(diode):
    smu = diode.smu
    smu.write(":SOUR2:VOLT 10;:SENS2:CURR:PROT 1e-3")
    volts, amperes, resistance, _, status, _ = smu.query_ascii_values(":MEAS? (@2)")
    assert (volts < 5, resistance, int(status) & 6) == (True, 9.91e37, 2)
    assert amperes == pytest.approx(1e-3, rel=1e-3)
    assert smu.query(":SENS2:CURR:PROT:TRIP?;:SENS2:VOLT:PROT:TRIP?") == "1;0"
    assert smu.query(":OUTP2:PROT ON;:OUTP2?;:STAT:QUES:COND?") == "0;+8"


def test_a_current_source_is_in_compliance_only_when_it_runs_out_of_volts(diode):
    diode.smu.write(":SOUR2:FUNC:MODE CURR;:SENS2:VOLT:PROT 20;:FORM:ELEM:SENS VOLT,CURR,STAT")
    _, amperes, status = diode.smu.query_ascii_values(":SOUR2:CURR 1e-3;:MEAS? (@2)")
    assert (amperes, status) == (pytest.approx(1e-3, rel=1e-3), 1)
    volts, _, status = diode.smu.query_ascii_values(":SOUR2:CURR -1e-3;:MEAS? (@2)")
    assert (volts, status) == (pytest.approx(-20, rel=1e-3), 3)


def test_a_fixed_range_overflows_with_no_error(diode):
    diode.smu.write(":SOUR2:VOLT 10;:SENS2:CURR:PROT 0.1;RANG:AUTO OFF;:SENS2:CURR:RANG 1e-3")
    _, amperes, _, _, status, _ = diode.smu.query_ascii_values(":MEAS? (@2)")
    assert (amperes, status, diode.errors(diode.smu)) == (9.9e37, 1 << 13, [])


@pytest.mark.parametrize(
    ("message", "allowed"),
    [
        ("VOLT 21;:SENS:CURR:PROT 1.5;:OUTP ON", True),
        ("VOLT 22;:SENS:CURR:PROT 1.5;:OUTP ON", False),
        ("VOLT:TRIG 6;:SENS:CURR:PROT 10;:FUNC PULS;:PULS:WIDT 1e-3;:INIT", True),
        ("VOLT:TRIG 6;:SENS:CURR:PROT 10;:FUNC PULS;:PULS:WIDT 2e-3;:INIT", False),
        ("VOLT:TRIG 6;:SENS:CURR:PROT 10;:FUNC PULS;:PULS:WIDT 1e-3;:TRIG:COUN 2;:INIT", False),
        ("VOLT -200;:OUTP ON;:SENS:CURR:PROT 0.5", False),
        ("VOLT -200;:OUTP ON;:VOLT 0;:SENS:CURR:PROT 0.5", True),
        ("VOLT:TRIG -200;:TRIG:SOUR TIM;TIM 1;COUN 9;:INIT\n:SENS:CURR:PROT 0.5", False),
        (":SENS1:CURR:PROT 3;:SENS2:CURR:PROT 1;:OUTP1 ON;:OUTP2 ON", True),
        (":SENS1:CURR:PROT 3;:SENS2:CURR:PROT 2;:OUTP1 ON;:OUTP2 ON", False),
    ],
)
def test_the_envelope(rig, message, allowed):
    rig.smu.write(message)
    assert rig.errors(rig.smu) == ([] if allowed else [-221])


def test_waiting_for_a_long_acquisition_takes_a_long_time_out(rig):
    rig.smu.write(":TRIG:SOUR TIM;TIM 3600;COUN 65;:INIT")
    with pytest.raises(pyvisa.VisaIOError):
        rig.smu.query("*OPC?")
    rig.smu.timeout = None
    assert rig.smu.read() == "1"
    assert rig.time.now() == pytest.approx(64 * 3600, abs=1)


def test_bus_triggers_and_abort(rig):
    rig.smu.write(":TRIG:SOUR BUS;COUN 3;:INIT")
    for _ in range(2):
        rig.smu.assert_trigger()
        rig.time.advance(0.1)
    assert len(rig.smu.query_ascii_values(":ABOR;:FETC:ARR:TIME?")) == 2
    rig.smu.write("*TRG")
    assert rig.errors(rig.smu) == [-211]


def test_an_empty_channel_list_is_refused(rig):
    rig.smu.write(":FETC:ARR? (@)")
    assert rig.errors(rig.smu) == [-104]
