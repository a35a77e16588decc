import numpy as np
import pytest


def pattern(rig):
    return rig.twin.boards["clamped"].feeds.sources["pulse_generator"].pattern


@pytest.fixture
def rig(make_switching_rig):
    return make_switching_rig()


@pytest.fixture
def afg(make_switching_rig):
    rig = make_switching_rig(generator={"driver": "tektronix_afg31000"})
    codes = [0, 16382, 16382, 0, 16382, 0, 0, 0]
    rig.generator.write_binary_values("TRACE:DATA EMEM1,", codes, "H", is_big_endian=True)
    rig.generator.write("OUTP1:IMP INF;:SOUR1:FUNC EMEM1;FREQ 125E3;VOLT:LEV:IMM:HIGH 5;LOW 0")
    rig.generator.write("SOUR1:BURS:MODE TRIG;NCYC 1;STAT ON;:OUTP1:STAT ON")
    return rig


def test_a_burst_plays_the_samples_at_their_rate(rig):
    rig.load_pulses(rate=2e6)
    rig.generator.write("BURS:NCYC 2")
    assert pattern(rig).edges(2.5) * 2e6 == pytest.approx([1, 3, 4, 5, 9, 11, 12, 13])
    assert not rig.errors(rig.generator)


def test_a_50_ohm_load_setting_doubles_the_voltage(rig):
    rig.load_pulses(load=50)
    assert pattern(rig).volts.max() == 10
    assert float(rig.generator.query("OUTP:LOAD INF;:VOLT:HIGH?")) == 10
    rig.generator.write("VOLT:LIM:HIGH 4;STAT ON;:OUTP:LOAD 50")
    assert pattern(rig).volts.max() == 4
    assert rig.errors(rig.generator) == [-221]


@pytest.mark.parametrize(("header", "kind", "top"), [("ARB", "f", 1), ("ARB:DAC", "h", 32767)])
@pytest.mark.parametrize("order", ["NORM", "SWAP"])
def test_a_waveform_can_be_a_block(rig, header, kind, top, order):
    rig.load_pulses()
    points = top * np.array([-1, -1, -1, 1, 1, -1, -1, -1])
    rig.generator.write(f"FORM:BORD {order}")
    rig.generator.write_binary_values(f"DATA:{header} one,", points, kind, order == "NORM")
    rig.generator.write("FUNC:ARB one")
    assert pattern(rig).edges(2.5) == pytest.approx([3e-6, 5e-6])


@pytest.mark.parametrize(
    ("message", "code"),
    [
        ("DATA:ARB dp,0,0,0,0,0,0,0,0", 786),
        ("DATA:ARB short,0,0,0", -222),
        ("DATA:ARB thirteen_long,0,0,0,0,0,0,0,0", -224),
        ("FUNC:ARB missing", -224),
        ("FUNC:ARB:FILT OFF;SRAT 1E8", -221),
        ("VOLT:HIGH 11", -222),
        ("TRIG:SOUR EXT;*TRG", -211),
    ],
)
def test_33500b_errors(rig, message, code):
    rig.load_pulses()
    rig.generator.write(message)
    assert rig.errors(rig.generator) == [code]


def test_an_output_that_is_off_fires_nothing(rig):
    rig.load_pulses()
    rig.generator.write("OUTP OFF;*TRG")
    assert rig.twin.shots == 0


def test_the_afg_fires_only_from_its_external_source(afg):
    assert pattern(afg).runs_freely
    afg.generator.write("TRIG:SEQ:SOUR BUS;*TRG")
    assert afg.errors(afg.generator) == [-224, -211]
    afg.generator.write("TRIG:SEQ:SOUR EXT")
    afg.charge(400)
    afg.fire()
    assert afg.twin.last_shot.i_load.max() == pytest.approx(12, rel=0.03)
    assert not afg.twin.hazards


def test_the_afgs_edges_fall_on_its_clock(afg):
    afg.generator.write("SOUR1:FREQ 12.5E6")
    assert pattern(afg).edges(2.5) * 1e9 == pytest.approx([12, 32, 40, 52])
