import numpy as np
import pytest

BENCH = """
instruments: {tracer: {driver: tektronix_370b, address: "GPIB0::23::INSTR"}}
setups: {only: {roles: {curve_tracer: tracer}}}
"""


@pytest.fixture
def rig(make_rig):
    rig = make_rig("sic_diode_d1", bench=BENCH)
    assert rig.tracer.query("EVEnt?") == "EVENT 401"
    return rig


@pytest.mark.parametrize(("variant", "count"), [("crlf", 1025), ("count_of_points", 257)])
def test_a_curve_ends_on_the_load_line(rig, variant, count):
    rig.twin.instruments["tracer"].vary(variant)
    rig.tracer.write("OPC ON;PKVolt 16;PKPower 0.4;STPgen NUMber:0;HORiz COL:1;VERt COL:0.01")
    rig.tracer.write("MEAsure SINgle;VCSpply 50;MEAsure SINgle")
    rig.time.advance(1)
    assert rig.tracer.query("EVEnt?;WFMpre? NR.PT").strip() == "EVENT 750;WFMPRE NR.PT:256"
    rig.tracer.write("CURve?")
    block = rig.tracer.read_bytes(25 + 2 + 1024 + 1)[25:]
    assert (int.from_bytes(block[:2]), sum(block) % 256) == (count, 0)
    volts, amperes = (np.frombuffer(block[-5:-1], ">u2") - 12) * [0.01, 1e-4]
    assert amperes > 0.01
    assert volts + 160 * amperes == pytest.approx(8 * 1.07, abs=0.05)


def test_a_direct_supply_stays_on_the_device(rig):
    rig.tracer.write("MEAsure SINgle;PKVolt 80;CSPol NLEakage;VERt COL:1e-9;VCSpply 50")
    assert rig.twin.peaks.voltage == pytest.approx(40 * 1.07, rel=1e-3)
    rig.tracer.write("PKVolt 400")
    assert rig.twin.outputs_on == []


@pytest.mark.parametrize(
    ("message", "event"),
    [("PKV 2000;PKP 220", 204), ("VERt COL:1e-9", 205), ("CSPol NPN", 103), ("CSOut?", 101)],
)
def test_refusals(rig, message, event):
    rig.tracer.write(message)
    assert rig.tracer.query("EVEnt?") == f"EVENT {event}"
