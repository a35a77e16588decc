import math

import pytest

LAKE_SHORE = """
instruments: {box: {driver: lakeshore_336, address: "TCPIP0::ls.example::7777::SOCKET"}}
heater: {controller: box.1, sensor: pt100, input: A, element: 25 ohm, max_power: 100 W}
"""
STREAM = """
instruments: {box: {driver: temptronic_thermostream, address: "GPIB0::4::INSTR"}}
heater: {controller: box, sensor: type_k}
"""


def numbers(rig, message):
    return [float(text) for text in rig.box.query(message).split(";")]


@pytest.fixture
def lake_shore(make_rig):
    rig = make_rig(bench=LAKE_SHORE)
    rig.box.write("INTYPE A,2,1,3,1,1;INCRV A,6;TLIMIT A,590;OUTMODE 1,1,1,0;SETP 1,573.15")
    assert numbers(rig, "*ESR?") == [128]
    return rig


@pytest.fixture
def stream(make_rig):
    rig = make_rig(bench=STREAM)
    rig.box.write("*CLS;LLIM -60;ULIM 200;DSNS 2;DUTM 1;SETN 2;SETP -40;WNDW 1;SOAK 30;FLOW 1")
    return rig


@pytest.mark.parametrize("tuning", ["50,20,0", "6.7,16,0"])
def test_the_336_holds_its_setpoint_and_then_costs_nothing(lake_shore, tuning):
    lake_shore.box.write(f"PID 1,{tuning};RANGE 1,3")
    lake_shore.time.advance(2000)
    share = (573.15 - lake_shore.twin.wiring.bench.room) / 375
    assert numbers(lake_shore, "KRDG? A;HTR? 1") == pytest.approx([573.15, 100 * share], abs=0.06)
    assert lake_shore.twin.wiring.timeline.next_event == math.inf
    assert (lake_shore.twin.outputs_on, lake_shore.twin.hazards) == (["box.1"], [])


def test_the_336_ramps_in_the_inputs_units(lake_shore):
    lake_shore.box.write("INTYPE A,2,1,3,1,2;SETP 1,25;RAMP 1,1,10;SETP 1,125;RANGE 1,3")
    lake_shore.time.advance(300)
    assert numbers(lake_shore, "SETP? 1;CRDG? A;RAMPST? 1") == pytest.approx([75, 75, 1], abs=0.3)


def test_the_336s_limit_switches_off(lake_shore):
    lake_shore.box.write("TLIMIT A,400;RANGE 1,3")
    lake_shore.time.advance(600)
    assert numbers(lake_shore, "RANGE? 1") == [0]
    assert 400 < lake_shore.twin.peaks.temperature < 406


@pytest.mark.parametrize(("fault", "status"), [("open", 128), ("short", 64), ("detached", 0)])
def test_only_a_detached_sensor_runs_away(lake_shore, fault, status):
    lake_shore.box.write("RANGE 1,3")
    lake_shore.time.advance(2000)
    lake_shore.twin.block.sensor = fault
    lake_shore.time.advance(600)
    assert numbers(lake_shore, "RDGST? A") == [status]
    assert (lake_shore.twin.block.temperature > 600) == (fault == "detached")


def test_overdriving_the_element_is_a_hazard(make_rig):
    rig = make_rig(bench=LAKE_SHORE.replace("100 W", "50 W"))
    rig.box.write("OUTMODE 1,3,1,0;MOUT 1,100;HTRSET 1,1,0,1.41,1;RANGE 1,3")
    assert rig.twin.hazards == []
    rig.box.write("HTRSET 1,1,0,2,1")
    assert rig.twin.hazards == ["box gave the heater more than its 50 W"]


@pytest.mark.parametrize(
    ("message", "bit"), [("RANGE 3,2", 16), ("SETP 1,MAX", 32), ("OUTP 1", 32)]
)
def test_the_336_refuses(lake_shore, message, bit):
    lake_shore.box.write(message)
    assert numbers(lake_shore, "*ESR?") == [bit]


def test_the_stream_cools_the_device_and_lets_it_go(stream):
    assert numbers(stream, "TECR?") == [2]
    stream.time.advance(600)
    assert numbers(stream, "TEMP?;TECR?;EROR?;*ESR?") == pytest.approx([-40, 1, 0, 0], abs=0.11)
    assert stream.twin.device.junction_temperature == pytest.approx(233.15, abs=0.5)
    assert stream.twin.wiring.timeline.next_event == math.inf
    stream.box.write("FLOW 0")
    stream.time.advance(3000)
    assert stream.twin.block.temperature == pytest.approx(stream.twin.wiring.bench.room, abs=0.01)


@pytest.mark.parametrize("mistake", ["COOL 0", "HEAD 0", "LLIM 0", "DSNS 0"])
def test_what_keeps_the_stream_from_cooling(stream, mistake):
    stream.box.write(mistake)
    stream.time.advance(600)
    assert numbers(stream, "TECR?") == [2]
    assert stream.twin.block.temperature > 273


def test_the_wrong_thermocouple_type_gives_the_wrong_temperature(stream):
    stream.box.write("DSNS 1;SETN 0;SETP 150")
    stream.time.advance(900)
    assert numbers(stream, "TEMP?") == pytest.approx([150], abs=0.11)
    assert stream.twin.block.temperature > 273.15 + 160


def test_an_open_thermocouple_reads_invalid(stream):
    stream.twin.block.sensor = "open"
    assert numbers(stream, "TEMP?;EROR?") == [999.9, 256]


@pytest.mark.parametrize("message", ["*OPC?", "FLOW?", "SETP 1e2", "SETP25", "%RM"])
def test_the_stream_refuses(stream, message):
    stream.box.write(message)
    assert numbers(stream, "*ESR?") == [32]


def test_a_reset_takes_time_and_the_limits(stream):
    started = stream.time.now()
    stream.box.write("*RST")
    assert numbers(stream, "LLIM?;ULIM?") == [-99, 225]
    assert stream.time.now() - started > 4
