import re

import numpy as np
import pytest
import pyvisa


def events(tracer):
    return list(iter(lambda: int(tracer.query("EVEnt?").split()[1]), 0))


def read_curve(tracer):
    preamble = dict(re.findall(r",([A-Z.]+):([^,]*)", tracer.query("WFMpre?")))
    tracer.write("CURve?")
    assert tracer.read_bytes(25) == b'CURVE CURVID:"INDEX  0",%'
    count = tracer.read_bytes(2)
    body = tracer.read_bytes(int.from_bytes(count, "big"))
    assert tracer.read_bytes(1) == b"\n"
    assert sum(count + body) % 256 == 0
    counts = np.frombuffer(body[:-1], ">u2").reshape(int(preamble["NR.PT"]), 2).T.astype(int)
    return [
        (values - int(preamble[f"{axis}OFF"])) * float(preamble[f"{axis}MULT"])
        for axis, values in zip("XY", counts, strict=True)
    ]


@pytest.fixture
def tracer(rig):
    rig.close_relays("101,102")
    rig.hold_gate(0)
    rig.tracer.write("INIt;OPC ON;RQS OFF")
    assert events(rig.tracer) == [401]
    return rig.tracer


def test_a_family_of_curves_follows_the_load_line(rig, tracer):
    assert tracer.query("CSOut?") == "CSOUT BOTH"
    tracer.write("PKPower 300\nCSPol NPN\nHORiz COLlect:0.2\nVERt COLlect:2\nSTPgen OUT:ON")
    tracer.write("STPgen VOLtage:2\nSTPgen NUMber:5\nSTPgen OFFset:2\nVCSpply 40.0\nMEAsure SWEep")
    rig.time.advance(10)
    assert events(tracer) == []
    rig.time.advance(0.1)
    assert events(tracer) == [751]
    volts, amperes = read_curve(tracer)
    assert len(volts) == 6 * 42
    assert (volts + 0.8 * amperes)[:42] == pytest.approx(np.linspace(12.48, 0, 42), abs=0.05)
    assert rig.twin.peaks.current == pytest.approx(amperes.max(), abs=0.05)


def test_a_single_shot_in_the_third_quadrant(rig, tracer):
    tracer.write("stpgen out:off;cspol neg;hor col:0.1;mea sin;vcs 10")
    rig.time.advance(1)
    assert (events(tracer), rig.twin.peaks.current < 1e-6) == ([750], True)
    tracer.write("MEA SIN")
    rig.time.advance(1)
    (volts,), (amperes,) = read_curve(tracer)
    assert volts + 0.8 * amperes == pytest.approx(-3.12, abs=0.03)
    assert tracer.query("STPgen?") == "STPGEN OUT:OFF"


def test_repeat_powers_the_device_at_once_and_the_screen_clips(rig, tracer):
    tracer.write("VCS 100")
    assert rig.twin.peaks.current > 25
    rig.time.advance(0.5)
    assert read_curve(tracer)[1] == pytest.approx([10.11] * 3)
    assert re.fullmatch(r"READOUT +[\d.]+E\+0, *\?10.11E\+0", tracer.query("DOT 1;REA? SC"))


def test_the_old_curve_stays_until_a_sweep_ends(rig, tracer):
    tracer.write("MEA SIN")
    rig.time.advance(1)
    tracer.write("MEA SWE")
    assert len(read_curve(tracer)[0]) == 3


@pytest.mark.parametrize(
    ("message", "event"),
    [
        ("*IDN?", 101),
        ("VCS", 102),
        ("CSPol AC", 103),
        ("VCS 100.1", 205),
        ("VERt COLlect:10", 205),
        ("HORiz COLlect:3", 205),
        ("PKPower 0.3", 205),
        ("STPgen NUMber:6", 205),
        ("DISplay NSTore;CURve?", 274),
    ],
)
def test_a_mistake_leaves_the_settings_and_queues_an_event(tracer, message, event):
    tracer.write(message)
    assert events(tracer) == [event]
    assert tracer.query("PKP?;VCS?;HOR?;VER?;STP?") == (
        "PKPOWER 300;VCSPPLY 0.0;HORIZ COLLECT:1.0E+0;VERT COLLECT:1.0E+0;"
        "STPGEN OUT:ON,NUMBER:2,OFFSET:0.00,INVERT:OFF,MULT:OFF,CURRENT:1.0E-3"
    )


def test_changing_the_power_zeroes_the_supply_and_moves_the_ranges(tracer):
    reply = tracer.query("VCS 5;PKP 3;VCS?;HOR?;VER?")
    assert reply == "VCSPPLY 0.0;HORIZ COLLECT:50.0E+0;VERT COLLECT:500.0E-6"


def test_serial_poll_announces_each_event_once(rig):
    rig.tracer.write("NONSENSE")
    assert [rig.tracer.read_stb() for _ in range(3)] == [65, 97, 0]
    assert events(rig.tracer) == [401, 101]


def test_there_is_no_readout_without_the_cursor(tracer):
    with pytest.raises(pyvisa.VisaIOError):
        tracer.query("REAdout? SCientific")
