import pytest
import pyvisa


def test_volts_ohms_and_degrees(rig):
    dmm = rig.dmm
    dmm.write("*RST;*CLS\nCONF:VOLT:DC 10\nVOLT:DC:NPLC 1")
    assert float(dmm.query("READ?")) == pytest.approx(0, abs=2e-4)
    dmm.write("CONF:FRES 100")
    assert float(dmm.query("READ?")) == pytest.approx(107.7935, abs=1e-3)
    dmm.write("CONF:TEMP FRTD,85\nUNIT:TEMP C")
    assert float(dmm.query("READ?")) == pytest.approx(20, abs=0.01)
    assert float(dmm.query("UNIT:TEMP F;:READ?")) == pytest.approx(68, abs=0.01)
    assert float(dmm.query("UNIT:TEMP C;:MEAS:TEMP? RTD")) == pytest.approx(21, abs=0.1)
    assert dmm.query("FUNC 'volt:dc';FUNC?") == '"VOLT"'
    assert dmm.query("SYST:ERR?") == '+0,"No error"'


def test_a_hot_pt100_overloads_the_lowest_range(rig):
    rig.psu.write("APPL 20,10;:OUTP ON")
    rig.time.advance(5000)
    assert rig.dmm.query("MEAS:FRES? 100") == "+9.90000000E+37"
    assert float(rig.dmm.query("MEAS:FRES?")) == pytest.approx(183.19, abs=0.02)


def test_a_slow_reading_outlasts_the_time_out(rig):
    rig.dmm.timeout = 3000
    with pytest.raises(pyvisa.VisaIOError):
        rig.dmm.query("VOLT:NPLC 100;:READ?")
    assert float(rig.dmm.read()) == pytest.approx(0, abs=1e-4)
    assert rig.time.now() == pytest.approx(4, abs=0.01)


def test_bus_triggered_samples(rig):
    rig.dmm.write("SAMP:COUN 3;:TRIG:SOUR BUS;:INIT")
    assert rig.dmm.query("STAT:OPER:COND?") == "+32"
    assert len(rig.dmm.query_ascii_values("*TRG;FETC?")) == 3


@pytest.mark.parametrize(
    ("message", "code"),
    [
        ("CONF:TEMP TC,K", -224),
        ("TEMP:TRAN:FRTD:RES 1000", -222),
        ("VOLT:APER 0.1", -113),
        ("SAMP:SOUR TIM", -113),
        ("FETC?", -230),
    ],
)
def test_what_this_model_lacks_is_refused(rig, message, code):
    rig.dmm.write(message)
    assert rig.errors(rig.dmm) == [code]
