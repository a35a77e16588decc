import struct

import pytest


@pytest.fixture
def rig(blocked_jfet):
    rig = blocked_jfet("hp_4194a")
    rig.lcr.read_termination = "\r\n"
    rig.lcr.write("RST;FNC1;IMP14;SWP2;SWM2;ITM2;OSC=0.03V;FREQ=1.000E+05;START=10;STOP=40;NOP=2")
    return rig


def picofarads(rig):
    return [c * 1e12 for c in rig.lcr.query_ascii_values("A?")]


def sweep(rig, settings=""):
    rig.lcr.write(f"{settings};SWTRG")
    rig.time.advance(1)
    return picofarads(rig)


@pytest.mark.parametrize("direction", ["SWD1", "SWD2"])
def test_a_bias_sweep_leaves_the_bias_on(rig, direction):
    assert sweep(rig, direction) == pytest.approx([403, 220.5], rel=0.03)
    assert rig.lcr.query_ascii_values("X?") == [10, 40]
    assert rig.twin.powered
    rig.lcr.write("DCOFF")
    assert not rig.twin.powered
    assert rig.twin.hazards == []


def test_a_fixed_bias_needs_no_on_command(rig):
    read = sweep(rig, "SWP1;START=1E5;STOP=1E5;BIAS=10.004")
    assert read == pytest.approx([403, 403], rel=0.03)
    assert float(rig.lcr.query("BIAS?")) == 10


def test_the_identity_comes_on_several_lines(rig):
    lines = [rig.lcr.query("ID?"), rig.lcr.read(), rig.lcr.read()]
    assert " ".join(lines) == "HP4194A IMPEDANCE/GAIN-PHASE_ANALYZER OPT350"


@pytest.mark.parametrize(
    ("variant", "polls"),
    [(None, [0, 75, 0, 0]), ("status_until_trigger", [0, 75, 75, 0]), ("busy_bit", [1, 0, 0, 1])],
)
def test_each_way_of_showing_the_end_of_a_sweep(rig, variant, polls):
    if variant:
        rig.twin.instruments["lcr"].vary(variant)
    rig.lcr.write("RQS2;SWTRG")
    seen = [rig.lcr.read_stb()]
    rig.time.advance(1)
    seen += [rig.lcr.read_stb(), rig.lcr.read_stb()]
    rig.lcr.write("SWTRG")
    assert [*seen, rig.lcr.read_stb()] == polls


def test_data_and_correction_survive_a_reset(rig):
    old = sweep(rig)
    rig.twin.instruments["lcr"].bridge.leave_wrong_correction_on()
    rig.lcr.write("RST;IMP14;SWP2;ITM3;FREQ=1E5;START=10;STOP=40;NOP=2;SWTRG")
    assert picofarads(rig) == old
    rig.time.advance(1)
    assert old[1] - picofarads(rig)[1] == pytest.approx(15, abs=1)
    assert sweep(rig, "OPN0;SHT0") == pytest.approx(old, rel=0.005)


@pytest.mark.parametrize(
    "message", ["*IDN?", "IMP21", "NOP=402", "NOA=3", "BIAS=41", "OSC=1;FREQ=2E7;SWTRG", "STEP=0"]
)
def test_a_bad_command_sets_the_error_bit(rig, message):
    rig.lcr.write(message)
    assert [rig.lcr.read_stb(), rig.lcr.read_stb()] == [32, 0]


def test_a_second_trigger_is_ignored(rig):
    rig.lcr.write("SWTRG;SWTRG")
    assert rig.lcr.read_stb() == 16


def test_a_conducting_device_trips_the_bias(rig):
    rig.hold_gate(0)
    rig.time.advance(2)
    sweep(rig)
    assert rig.lcr.read_stb() & 32


def test_binary_data(rig):
    rig.lcr.write("FMT2;X?")
    assert rig.lcr.read_bytes(22) == b"#A\x00\x10" + struct.pack(">2d", 10, 40) + b"\r\n"
