import math

import pytest

from benchctl.bench.operator import Prompt
from benchctl.sim_instruments.block import platinum_ratio, platinum_temperature


def drain_current(rig):
    return float(rig.smu.query(":SENS2:CURR:PROT 1;:SOUR2:VOLT 0.05;:MEAS:CURR? (@2)"))


def test_the_device_is_reached_only_through_a_whole_setup(rig):
    rig.close_relays("103")
    assert abs(drain_current(rig)) < 1e-9
    rig.smu.write("OUTP2 OFF")
    rig.close_relays("101")
    rig.hold_gate(0)
    assert drain_current(rig) > 0.3
    assert rig.twin.hazards == []


def test_two_wires_measure_the_leads_too(rig):
    rig.close_relays("101,103")
    rig.hold_gate(0)
    two_wire = 0.05 / drain_current(rig)
    rig.smu.write("SENS2:REM ON")
    assert two_wire - 0.05 / drain_current(rig) == pytest.approx(0.02, rel=0.02)


@pytest.mark.parametrize(("gate", "survives"), [(0, False), (-26, True)])
def test_a_stiff_supply_destroys_the_jfet_unless_it_is_blocked(rig, gate, survives):
    rig.close_relays("101,104")
    rig.hold_gate(gate)
    rig.stiff.write("APPL 30,200;:OUTP ON")
    rig.time.advance(5)
    assert (rig.twin.device_failure is None) is survives
    assert (rig.twin.peaks.current < 1e-3) is survives
    assert rig.twin.hazards == []


def test_the_right_order_is_no_hazard(rig):
    rig.close_relays("101,102")
    rig.hold_gate(-26)
    assert (rig.twin.energised, rig.twin.powered) == (True, False)
    rig.tracer.write("VCS 10")
    assert rig.twin.powered
    rig.tracer.write("VCS 0")
    rig.smu.write("OUTP1 OFF")
    rig.psu.write("APPL 10,5;:OUTP ON")
    rig.relays.query("ROUT:OPEN (@101:120);*OPC?")
    rig.twin.operator.ask(Prompt("Swap the sample"))
    assert rig.twin.hazards == []


def test_releasing_the_gate_first_is_a_hazard_recorded_once(rig):
    rig.close_relays("101,102")
    rig.tracer.write("VCS 1")
    rig.hold_gate(-26)
    rig.smu.write("OUTP1 OFF")
    assert rig.twin.hazards == ["the normally-on gate was released with tracer.1 live on the drain"]
    assert rig.twin.device_failure is None


def test_switching_on_before_the_relays_have_moved_is_a_hazard(rig):
    rig.relays.write("ROUT:CLOS (@101)")
    rig.hold_gate(-26)
    rig.time.advance(1)
    assert rig.twin.hazards == ["relay 101 of relays was switched with smu.1 live"]


def test_two_sources_on_the_drain_fight(rig):
    rig.close_relays("101:103")
    rig.hold_gate(-26)
    rig.smu.write("OUTP2 ON")
    rig.tracer.write("VCS 1")
    assert rig.twin.hazards == ["smu.2 and tracer.1 were fighting over the drain"]


@pytest.mark.parametrize(("wait", "safe"), [(1, False), (10, True)])
def test_hands_must_wait_for_the_supply_to_discharge(rig, wait, safe):
    rig.twin.operator.ask(Prompt("Move the device", setup="bias"))
    rig.hold_gate(-26)
    rig.hv.write("APPL 600,0.01;:OUTP ON")
    rig.time.advance(1)
    assert rig.twin.peaks.voltage == pytest.approx(600, rel=1e-3)
    rig.hv.write("OUTP OFF")
    rig.time.advance(wait)
    rig.smu.write("OUTP1 OFF")
    rig.twin.operator.ask(Prompt("Take the device out"))
    assert any("hands" in hazard for hazard in rig.twin.hazards) is not safe


def test_the_block_heats_as_one_mass_and_its_sensor_lags(rig):
    rig.psu.write("APPL 20,10;:OUTP ON")  # 80 W in 5 ohm
    rig.time.advance(250)
    assert rig.twin.block.temperature == pytest.approx(293.15 + 200 * (1 - 1 / math.e), abs=0.2)
    sensed = float(rig.dmm.query("MEAS:TEMP?")) + 273.15
    assert 0.5 < rig.twin.block.temperature - sensed < 1.5
    rig.time.advance(5000)
    assert rig.twin.device.junction_temperature == pytest.approx(493.15, abs=0.01)
    rig.psu.write("OUTP OFF")
    rig.time.advance(5000)
    assert rig.twin.peaks.temperature == pytest.approx(493.15, abs=0.01)
    assert rig.twin.device.junction_temperature == pytest.approx(293.15, abs=0.01)


@pytest.mark.parametrize(("state", "ohms"), [("open", 9.9e37), ("short", 0), ("detached", 107.79)])
def test_a_lost_sensor(rig, state, ohms):
    rig.psu.write("APPL 20,10;:OUTP ON")
    rig.time.advance(100)
    rig.twin.block.sensor = state
    rig.time.advance(60)
    assert float(rig.dmm.query("MEAS:FRES?")) == pytest.approx(ohms, abs=0.01)


@pytest.mark.parametrize(("celsius", "ohms"), [(-100, 60.26), (100, 138.51), (300, 212.05)])
def test_the_pt100_follows_iec_60751(celsius, ohms):
    assert 100 * platinum_ratio(celsius + 273.15) == pytest.approx(ohms, abs=0.005)
    assert platinum_temperature(ohms / 100) == pytest.approx(celsius + 273.15, abs=0.02)


def test_noise_follows_the_seed_and_each_instrument_has_its_own(make_rig):
    def reading(seed, other_readings=0):
        rig = make_rig(seed=seed)
        for _ in range(other_readings):
            rig.smu.query("MEAS?")
        return rig.dmm.query("MEAS:FRES?")

    assert reading(1) == reading(1, other_readings=3) != reading(2)
