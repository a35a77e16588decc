import pytest


def volts(supply):
    return float(supply.query("MEAS:VOLT?"))


def test_it_rises_quickly_and_falls_slowly(rig):
    hv = rig.hv
    hv.write("SYST:REM\n*RST;*CLS\nVOLT:PROT 450\nVOLT:PROT:STAT ON\nCURR 0.1\nVOLT 400.04")
    assert hv.query("SYST:ERR?;:VOLT?") == '0,"No error";400.000'
    hv.write("OUTP ON")
    assert volts(hv) < 200
    rig.time.advance(0.5)
    assert (volts(hv), hv.query("STAT:QUES:COND?")) == (pytest.approx(400, abs=0.2), "2")
    hv.write("OUTP OFF\nVOLT 0")
    rig.time.advance(1)
    assert volts(hv) > 200
    rig.time.advance(3)
    assert volts(hv) < 0.2


def test_the_heater_takes_it_into_constant_current(rig):
    rig.psu.write("APPL 20,2;:OUTP ON")
    rig.time.advance(1)
    assert volts(rig.psu) == pytest.approx(10, abs=0.02)
    assert float(rig.psu.query("MEAS:POW?")) == pytest.approx(20, abs=0.2)
    assert rig.psu.query("STAT:QUES:COND?") == "1"


def test_the_timer_counts_from_output_on(rig):
    rig.psu.write("OUTP:TIM:DATA 30;:OUTP:TIM ON;:OUTP ON")
    rig.time.advance(29)
    assert rig.psu.query("OUTP:TIM:DATA 30;:OUTP?") == "1"
    rig.time.advance(1)
    assert not rig.twin.energised


def test_over_voltage_trips_and_clearing_restores_the_output(rig):
    rig.hv.write("VOLT:PROT 100;:APPL 200,1;:OUTP ON")
    rig.time.advance(5)
    assert rig.hv.query("VOLT:PROT:TRIP?;:STAT:QUES:COND?") == "1;3"
    assert not rig.twin.energised
    rig.hv.write("VOLT 50;:VOLT:PROT:CLE")
    assert volts(rig.hv) == pytest.approx(50, abs=0.2)


def test_a_list_runs_on_a_bus_trigger(rig):
    rig.hv.write("LIST:STEP 2;VOLT 1,10;VOLT 2,20;CURR 1,1;CURR 2,1;TIME 1,5;FUNC 1")
    rig.hv.write("TRIG:SOUR BUS;:OUTP ON;*TRG")
    assert volts(rig.hv) == pytest.approx(10, abs=0.2)
    rig.time.advance(5)
    assert volts(rig.hv) == pytest.approx(20, abs=0.2)


@pytest.mark.parametrize(
    ("message", "code"),
    [
        ("VOLT 1201", 120),
        ("VOLT:LIMIT 10;:VOLT 11", 120),
        ("VOLT 1A", 130),
        ("VOLT HIGH", 140),
        ("APPL 1", 150),
        ("CURR:PROT 1", 170),
        ("VOLT 1;" * 40, 191),
        ("*TRG", -200),
        ("VOLT DOWN", -222),
    ],
)
def test_its_own_error_codes(rig, message, code):
    rig.hv.write(message)
    assert (rig.errors(rig.hv), rig.hv.query("VOLT?")) == ([code], "0.000")


def test_the_serial_port_needs_remote_mode(make_rig):
    psu = make_rig(psu={"address": "ASRL1::INSTR"}).psu
    assert psu.query("VOLT 5;VOLT?;:SYST:REM;:VOLT 5;VOLT?") == "0.000;5.000"
