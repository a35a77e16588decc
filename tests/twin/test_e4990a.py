import pytest

SET_UP = (
    ":SYST:PRES;:CALC1:PAR1:DEF CP;:CALC1:PAR2:DEF D;:SENS1:SWE:POIN 2;"
    ":SENS1:FREQ:START 1e5;STOP 1e5;:INIT1:CONT ON;:TRIG:SOUR BUS"
)


@pytest.fixture
def rig(blocked_jfet):
    rig = blocked_jfet("keysight_e4990a")
    rig.lcr.write(SET_UP)
    return rig


def picofarads(rig, before=":TRIG:SING;*WAI"):
    return [c * 1e12 for c in rig.lcr.query_ascii_values(f"{before};:CALC1:DATA:FDAT?")]


def test_the_typical_exchange_in_both_layouts(rig):
    rig.lcr.write(":SOUR1:BIAS:MODE VOLT;VOLT 10;:SOUR:BIAS:STAT ON")
    assert picofarads(rig) == pytest.approx([403, 0, 403, 0], rel=0.03)
    rig.twin.instruments["lcr"].vary("no_zeros")
    assert picofarads(rig) == pytest.approx([403, 403], rel=0.03)
    assert rig.lcr.query_ascii_values(":SENS1:FREQ:DATA?") == [1e5, 1e5]
    assert 1e-6 < abs(rig.lcr.query_ascii_values(":CALC1:PAR2:SEL;:CALC1:DATA:FDAT?")[0]) < 0.01
    assert rig.errors(rig.lcr) == rig.twin.hazards == []


def test_old_data_stays_until_the_sweep_ends(rig):
    old = picofarads(rig)
    assert picofarads(rig, ":SOUR:BIAS:VOLT 40;STAT ON;:TRIG:SING") == old
    assert picofarads(rig, "*WAI")[0] < old[0] / 2


def test_a_bias_sweep(rig):
    rig.lcr.write(":SENS1:SWE:TYPE BIAS;:SENS1:FREQ 1e5;:SOUR1:BIAS:VOLT:STAR 10;STOP 40")
    rig.lcr.write(":SOUR:BIAS:STAT ON")
    assert picofarads(rig)[::2] == pytest.approx([403, 220.5], rel=0.03)


def test_the_transfer_format_survives_both_resets(rig):
    rig.lcr.write(f":FORM:DATA REAL32;*RST;{SET_UP}")
    assert rig.lcr.query_binary_values(":SENS1:FREQ:DATA?", "f", True) == [1e5, 1e5]


def test_a_correction_applies_until_it_is_switched_off(rig):
    rig.twin.instruments["lcr"].bridge.leave_wrong_correction_on()
    wrong = picofarads(rig)[0]
    rig.lcr.write(":SENS1:CORR2:OPEN OFF;SHOR OFF")
    assert picofarads(rig)[0] - wrong == pytest.approx(15, abs=1)


def test_its_option_limits_the_frequency_and_it_needs_arming(blocked_jfet):
    rig = blocked_jfet("keysight_e4990a", options=["010"])
    rig.lcr.write(":SENS1:FREQ:STOP 20e6;:TRIG:SING")
    assert rig.errors(rig.lcr) == [-222, -211]
