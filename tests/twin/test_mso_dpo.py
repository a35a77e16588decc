import itertools

import numpy as np
import pytest
from pyvisa import VisaIOError

DIALECTS = ["MSO64", "DPO4104"]
FORMATS = {"RIBINARY": ">i", "RPBINARY": ">u", "SRIBINARY": "<i", "SRPBINARY": "<u", "ASCII": None}


@pytest.fixture(params=DIALECTS)
def rig(request, make_switching_rig):
    """Set up for a double pulse at 400 V, on the switch's falling voltage."""
    rig = make_switching_rig(scope={"model": request.param})
    rig.is_456 = request.param == "MSO64"
    if rig.is_456:
        rig.scope.write("CH1:PROBEFUNC:EXTATTEN 50;:HOR:MODE MANUAL;SAMPLERATE 2.5E9;RECO 25000")
    else:
        rig.scope.write("CH1:PROBE:GAIN 0.02;:HOR:RECO 100000;SCALE 4E-6")
    rig.scope.write("CH1:SCALE 100;OFFSET 100;POSITION -2;:HOR:DELAY:MODE OFF;:HOR:POS 10")
    rig.scope.write("TRIG:A:MODE NORMAL;EDGE:SLOPE FALL;:TRIG:A:LEVEL:CH1 200;:DATA:STOP 1E6")
    rig.charge(400)
    rig.load_pulses()
    return rig


def arm(rig):
    rig.scope.write("ACQUIRE:STOPAFTER SEQUENCE;STATE ON")
    rig.time.advance(0.05)


def capture(rig):
    arm(rig)
    rig.fire()
    assert rig.scope.query("ACQ:STATE?") == "0"
    return waveform(rig.scope)


def waveform(scope, encoding="SRIBINARY", width=2):
    scope.write(f"DATA:ENCDG {encoding};WIDTH {width}")
    fields = scope.query("WFMO:XINCR?;XZERO?;PT_OFF?;YMULT?;YOFF?;YZERO?;NR_PT?")
    step, x_zero, x_offset, gain, y_offset, y_zero, count = map(float, fields.split(";"))
    if FORMATS[encoding]:
        scope.write("CURVE?")
        with scope.read_termination_context(None):
            data = scope.read_raw()
        codes = np.frombuffer(data[2 + int(data[1:2]) : -1], f"{FORMATS[encoding]}{width}")
    else:
        codes = np.array(scope.query_ascii_values("CURVE?"))
    assert len(codes) == count
    return x_zero + (np.arange(count) - x_offset) * step, (codes - y_offset) * gain + y_zero


def fall(time, volts):
    after = np.argmax(volts < 200)
    return np.interp(200, volts[[after, after - 1]], time[[after, after - 1]])


def test_the_record_is_the_shot_with_the_trigger_at_zero(rig):
    time, volts = capture(rig)
    shot = rig.twin.last_shot
    expected = np.interp(time + fall(shot.time, shot.v_switch), shot.time, shot.v_switch)
    assert fall(time, volts) == pytest.approx(0, abs=0.3e-9)
    assert np.mean(volts - expected) == pytest.approx(50 * 0.02, abs=0.2)  # the probe's offset
    assert 0.5 < np.std(volts - expected) < 3
    assert len(np.unique(volts[time < -1e-7])) < (50 if rig.is_456 else 8)
    assert rig.scope.query("*ESR?") == "128"


def test_every_encoding_width_and_window_gives_the_same_waveform(rig):
    time, volts = capture(rig)
    rig.scope.write("DATA:START 2001;STOP 12000")
    for encoding, width in itertools.product(FORMATS, (1, 2)):
        part_time, part = waveform(rig.scope, encoding, width)
        assert np.abs(part_time - time[2000:12000]).max() < 1e-14
        assert np.abs(part - volts[2000:12000]).max() < (2.01 if width == 1 else 1e-6)


@pytest.mark.parametrize(("variant", "moved"), [(None, -4e-9), ("deskew_delays", 4e-9)])
def test_probe_skew_and_deskew_move_a_channel(rig, variant, moved):
    if variant:
        rig.twin.instruments["scope"].vary(variant)
    rig.scope.write("TRIG:A:EDGE:SOURCE CH3;SLOPE RISE;:TRIG:A:LEVEL:CH3 -0.2")
    plain = fall(*capture(rig))
    shot = rig.twin.last_shot
    trigger = fall(shot.time, 198 - shot.v_gate)
    assert plain == pytest.approx(fall(shot.time, shot.v_switch) - trigger + 2e-9, abs=0.3e-9)
    rig.scope.write("CH1:DESKEW 4.01E-9")
    assert fall(*capture(rig)) - plain == pytest.approx(moved, abs=0.3e-9)


def test_a_bandwidth_limit_slows_the_edge_and_ac_coupling_drops_the_level(rig):
    time, full = capture(rig)
    rig.scope.write("CH1:BANDWIDTH 20E6;COUPLING AC;POSITION 2;OFFSET 0;:TRIG:A:LEVEL:CH1 -200")
    _, limited = capture(rig)
    assert limited[:1000].mean() == pytest.approx(0, abs=0.5)
    soon = np.searchsorted(time, 12e-9)
    assert limited[soon] + 400 > full[soon] + 20


def test_a_trace_beyond_the_screen_clips(rig):
    rig.scope.write("CH1:SCALE 20")
    assert capture(rig)[1].max() == pytest.approx(100 + 20 * 7.12, abs=1)
    if rig.is_456:
        assert rig.scope.query("CH1:CLIPPING?") == "1"


def test_it_misses_a_shot_while_arming_or_out_of_reach_and_keeps_the_old_data(rig):
    _, old = capture(rig)
    assert rig.scope.query("ACQ:STATE ON;:TRIG:STATE?") == "ARMED"
    rig.fire()
    rig.scope.write("TRIG:A:LEVEL:CH1 900")
    rig.fire()
    assert rig.scope.query("TRIG:STATE?;:BUSY?;:ACQ:NUMACQ?") == "READY;1;0"
    assert (waveform(rig.scope)[1] == old).all()
    with pytest.raises(VisaIOError):
        rig.scope.query("*OPC?")


@pytest.mark.parametrize("message", ["TRIGGER FORCE", "TRIG:A:MODE AUTO"])
def test_without_a_trigger_it_can_capture_the_quiet_level(rig, message):
    arm(rig)
    assert rig.scope.query(f"{message};*OPC?;:TRIG:STATE?") == "1;SAVE"
    assert waveform(rig.scope)[1].mean() == pytest.approx(401, abs=0.2)


def test_headers_and_verbosity_survive_a_reset(rig):
    rig.scope.write("HEADER ON;*RST")
    assert rig.scope.query("TRIG:A:EDGE:SLO?;*OPC?") == ":TRIGGER:A:EDGE:SLOPE RISE;1"
    rig.time.advance(1)
    assert rig.scope.query("WFMO?").startswith(":WFMOUTPRE:BYT_NR 1;BIT_NR 8;ENCDG BINARY;")
    rig.scope.write("VERBOSE OFF;*RST")
    assert rig.scope.query("TRIGG:A:EDGE:SLOPE?") == ":TRIG:A:EDGE:SLO RIS"


def test_events_are_readable_only_after_the_status_register(rig):
    scope = rig.scope
    scope.write("*CLS;SYST:ERR?")
    scope.write("CH1:PROBE:GAIN 1" if rig.is_456 else "HOR:SAMPLERATE 1E9")
    scope.write("DATA:SOURCE CH4;:CURVE?")
    assert scope.query("ALLEV?").startswith("1,")
    assert scope.query("*ESR?") == "48"
    assert scope.query("ALLEV?").split(",")[::2] == ["113", "113", "2244"]
    for _ in range(40):
        scope.write("NONSENSE")
    assert scope.query("*ESR?;ALLEV?").split(",")[-2:] == ["350", '"Queue overflow"']
    assert scope.query("EVMSG?").startswith("0,")


def test_overloading_a_50_ohm_input_is_a_hazard(rig):
    rig.scope.write("CH2:TERMINATION 50")
    rig.fire()
    assert not rig.twin.hazards
    rig.scope.write("CH1:TERMINATION 50")
    assert rig.twin.hazards == ["more than 5 V rms reached the 50 ohm input of scope.1"]
