import math

import numpy as np
import pytest

from benchctl.bench.operator import Prompt


@pytest.fixture
def rig(make_switching_rig):
    rig = make_switching_rig()
    rig.charge(400)
    return rig


def bus(rig):
    return float(rig.hv.query("MEAS:VOLT?"))


def test_the_bus_charges_within_the_current_limit(make_switching_rig):
    rig = make_switching_rig()
    rig.hv.write("CURR 0.03;VOLT 500;:OUTP ON")
    rig.time.advance(0.98)
    assert bus(rig) == pytest.approx(0.03 * 20e3 * -math.expm1(-1 / 2), rel=0.03)
    rig.time.advance(10)
    assert bus(rig) == pytest.approx(500, abs=0.2)
    assert float(rig.hv.query("MEAS:CURR?")) == pytest.approx(0.025, abs=0.011)


def test_the_supply_cannot_pull_the_bus_down(rig):
    rig.hv.write("VOLT 0")
    rig.time.advance(4)
    assert 35 < bus(rig) < 45


def test_the_bus_falls_through_its_bleeders(rig):
    rig.hv.write("OUTP OFF")
    rig.time.advance(3.98)
    assert bus(rig) == pytest.approx(400 * math.exp(-4 / 100e-6 * (1 / 20e3 + 1 / 100e3)), rel=0.02)


@pytest.mark.parametrize("stuck", [False, True])
def test_the_bus_is_live_until_it_is_down(rig, stuck):
    rig.twin.boards["clamped"].bus.stays_charged = stuck
    rig.hv.write("OUTP OFF")
    rig.smu.write("OUTP1 OFF;:OUTP2 OFF")
    rig.time.advance(20)
    assert bus(rig) == pytest.approx(400 * stuck, abs=0.2)
    rig.twin.operator.ask(Prompt("Change the device"))
    rig.close_relays("117")
    assert [hazard.endswith("with the bus live") for hazard in rig.twin.hazards] == [
        True
    ] * 2 * stuck


def test_a_shot_follows_the_pulses_the_rails_and_the_bus(rig):
    rig.supply_bias(13)
    rig.load_pulses()
    rig.twin.boards["clamped"].bus.stays_charged = True
    rig.hv.write("OUTP OFF")
    rig.fire()
    shot = rig.twin.last_shot
    assert shot.i_load.max() == pytest.approx(400 * 3e-6 / 100e-6, rel=0.03)
    assert np.interp([0, 2.5e-6], shot.time, shot.v_gate) == pytest.approx([-4, 13], abs=0.1)
    drawn = 100e-6 * 12**2 / 2 / 400
    assert 400 - rig.twin.boards["clamped"].bus.voltage == pytest.approx(drawn / 100e-6, rel=0.1)
    assert rig.twin.peaks.voltage == shot.v_switch.max() > 403
    assert rig.twin.peaks.current == shot.i_switch.max()
    assert (rig.twin.shots, rig.twin.hazards, rig.twin.device_failure) == (1, [], None)


def test_a_hot_switch_drops_more(rig):
    rig.load_pulses()

    def drop(temperature):
        rig.twin.device.junction_temperature = temperature
        shot = rig.twin.boards["clamped"].fire()
        return np.interp(2.9e-6, shot.time, shot.v_switch)

    assert drop(423) > 1.2 * drop(293)


def test_the_resistor_replaces_the_load(make_switching_rig):
    rig = make_switching_rig(relays="110,111,117")
    rig.charge(400)
    rig.load_pulses()
    rig.fire()
    shot = rig.twin.last_shot
    on = [np.interp(2e-6, shot.time, each) for each in (shot.i_switch, shot.v_diode, shot.i_diode)]
    assert on == pytest.approx([4, 400, -4], rel=0.01)


def test_a_diode_is_switched_by_its_partner(make_switching_rig):
    rig = make_switching_rig("sic_schottky_1200v", "110,112", rails=(-3, 6))
    rig.charge(100)
    rig.load_pulses()
    rig.fire()
    shot = rig.twin.last_shot
    assert np.interp(3.5e-6, shot.time, shot.i_diode) == pytest.approx(2, rel=0.05)
    assert rig.twin.peaks.voltage == shot.v_diode.max()
    assert not rig.twin.hazards


def test_too_long_a_pulse_saturates_the_inductor_and_leaves_a_short(rig):
    rig.load_pulses("-1,1,1,1,1,1,1,-1", rate=5e4)
    rig.fire()
    assert "the inductor saturated" in rig.twin.hazards[0]
    assert "One pulse put" in rig.twin.device_failure
    assert bus(rig) < 1
    rig.fire()
    assert rig.twin.last_shot.v_switch.max() < 1


@pytest.mark.parametrize(
    ("message", "hazard"),
    [
        ("BURS:STAT OFF", "ran freely"),
        ("TRIG:SOUR IMM", "ran freely"),
        ("BURS:NCYC INF;*TRG", "ran freely"),
        ("BURS:PHAS 45", "held the gate on"),
        ("VOLT:LOW 3", "held the gate on"),
        ("VOLT:HIGH 8", "above the 7.5 V"),
    ],
)
def test_hazards_of_a_generator(rig, message, hazard):
    rig.load_pulses()
    assert not rig.twin.hazards
    rig.generator.write(message)
    (recorded,) = rig.twin.hazards
    assert hazard in recorded


def test_a_generator_may_run_freely_until_the_bus_comes_on(make_switching_rig):
    rig = make_switching_rig(rails=None)
    rig.load_pulses()
    rig.generator.write("BURS:STAT OFF")
    assert rig.twin.energised
    assert not rig.twin.hazards
    rig.charge(10)
    assert "ran freely" in rig.twin.hazards[0]


@pytest.mark.parametrize(
    ("model", "relays", "message", "hazard"),
    [
        ("sic_jfet_lot_a", "110,111", "OUTP1 OFF", "normally-on switch"),
        ("sic_jfet_lot_a", "110,111", "SOUR1:VOLT -2", "did not block"),
        ("sic_mosfet_1200v", "110,113", "OUTP1 OFF", "normally-on freewheeling device"),
    ],
)
def test_a_normally_on_part_needs_its_off_rail_until_the_bus_is_down(
    make_switching_rig, model, relays, message, hazard
):
    rig = make_switching_rig(model, relays, rails=(-24, 0))
    rig.charge(400)
    rig.hv.write("OUTP OFF")
    rig.time.advance(4)
    assert not rig.twin.hazards
    rig.smu.write(message)
    (recorded,) = rig.twin.hazards
    assert hazard in recorded
