import math

import numpy as np
import pytest

from benchctl.bench.operator import Prompt
from benchctl.models.model import Drive

FREQUENCY = 1e5
OMEGA = 2 * math.pi * FREQUENCY
C_GS, C_DS, C_GD, UNGUARDED, DIODE, OPEN, SHORT, SUPPLY = 101, 102, 103, 104, 105, 118, 119, 120


def impedance(rig):
    rig.lcr.write(f"FUNC:IMP RX;:FREQ {FREQUENCY};:FORM:ASC:LONG ON;:TRIG:SOUR BUS;:TRIG")
    resistance, reactance, _ = rig.lcr.query_ascii_values("FETC?")
    return complex(resistance, reactance)


def capacitance(z):
    return (1 / z).imag / OMEGA


def biased(make, setup, v_ds, gate=-26):
    rig = make(f"{setup},{SUPPLY}")
    rig.hold_gate(gate)
    rig.time.advance(2)
    rig.supply_bias(v_ds)
    rig.time.advance(2)
    return rig


def compensated(make, setup, z):
    opened, shorted = (impedance(make(f"{setup},{SUPPLY},{load}")) for load in (OPEN, SHORT))
    return 1 / (1 / (z - shorted) - 1 / (opened - shorted))


def true_capacitances(rig, v_ds):
    y = rig.twin.device.admittance(Drive(v_ds), Drive(-26), np.array([FREQUENCY]))[0].imag / OMEGA
    return {C_GS: y[1].sum(), C_DS: y[:, 0].sum(), C_GD: -y[1, 0]}


@pytest.mark.parametrize("v_ds", [10, 40])
@pytest.mark.parametrize("setup", [C_GS, C_DS, C_GD])
def test_a_guarded_and_compensated_reading_is_the_true_capacitance(capacitance_rig, setup, v_ds):
    rig = biased(capacitance_rig, setup, v_ds)
    read = capacitance(compensated(capacitance_rig, setup, impedance(rig)))
    assert read == pytest.approx(true_capacitances(rig, v_ds)[setup], rel=0.005, abs=0)
    assert rig.twin.hazards == []


def test_without_compensation_the_strays_stay_in(capacitance_rig):
    rig = biased(capacitance_rig, C_GD, 40)
    stray = capacitance(impedance(capacitance_rig(f"{C_GD},{SUPPLY},{OPEN}")))
    true = true_capacitances(rig, 40)[C_GD]
    assert stray > 0.1 * true
    assert capacitance(impedance(rig)) == pytest.approx(true + stray, rel=0.005, abs=0)


def test_strays_follow_the_setup_and_the_bias_position_but_not_the_seed(capacitance_rig):
    def stray(relays, seed=0):
        return capacitance(impedance(capacitance_rig(f"{relays},{OPEN}", seed=seed))) * 1e12

    assert stray(C_GD, seed=1) == pytest.approx(stray(C_GD), abs=0.005)
    assert abs(stray(C_DS) - stray(C_GD)) > 0.05
    assert stray(f"{C_GD},{SUPPLY}") - stray(C_GD) > 1


def test_an_unguarded_source_adds_the_other_two_in_series(capacitance_rig):
    rig = biased(capacitance_rig, UNGUARDED, 40)
    true = true_capacitances(rig, 40)
    expected = true[C_GD] + 1 / (1 / true[C_GS] + 1 / true[C_DS])
    read = capacitance(compensated(capacitance_rig, UNGUARDED, impedance(rig)))
    assert read == pytest.approx(expected, rel=0.005, abs=0)


def test_an_unblocked_jfet_shorts_the_reading_and_pulls_the_bias_down(capacitance_rig):
    rig = biased(capacitance_rig, C_DS, 40, gate=0)
    point = rig.twin.device.operating_point(Drive(0.01), Drive(0))
    read = compensated(capacitance_rig, C_DS, impedance(rig))
    assert read.real == pytest.approx(point.v_ds / point.i_d, rel=0.02)
    assert float(rig.smu.query("MEAS:CURR? (@2)")) == pytest.approx(40 / 100e3, rel=0.01)
    assert float(rig.smu.query("MEAS:VOLT? (@2)")) == pytest.approx(40, rel=0.001)
    assert rig.twin.peaks.voltage < 0.1


def test_the_bias_arrives_with_the_networks_time_constant(capacitance_rig):
    rig = capacitance_rig(f"{DIODE},{SUPPLY}", "sic_diode_d1")
    rig.supply_bias(100)
    rig.time.advance(0.1)
    assert rig.twin.peaks.voltage == pytest.approx(100 * (1 - 1 / math.e), rel=0.02)


def test_reading_too_early_gives_the_capacitance_of_a_lower_voltage(capacitance_rig):
    rig = biased(capacitance_rig, C_DS, 0)
    rig.supply_bias(40)
    early = capacitance(impedance(rig))
    rig.time.advance(2)
    assert early > 1.2 * capacitance(impedance(rig))


@pytest.mark.parametrize("relays", [f"{DIODE}", f"{DIODE},{SUPPLY}"])
def test_only_the_selected_source_reaches_a_diode_and_it_blocks(capacitance_rig, relays):
    rig = capacitance_rig(relays, "sic_diode_d1")
    rig.lcr.write("BIAS:VOLT 10;STAT ON")
    rig.supply_bias(30)
    rig.time.advance(2)
    assert rig.twin.peaks.voltage == pytest.approx(30 if "," in relays else 10, rel=0.01)
    assert rig.twin.peaks.current < 1e-5


def test_a_fixture_that_cannot_be_bypassed_always_takes_the_supply(capacitance_rig):
    bench = capacitance_rig.bench.replace("box:", "box:\n    passes_analyser_bias: false")
    rig = capacitance_rig(DIODE, "sic_diode_d1", bench=bench)
    rig.supply_bias(30)
    rig.time.advance(2)
    assert rig.twin.peaks.voltage == pytest.approx(30, rel=0.01)


def test_a_position_made_by_hand_stays_across_setups(capacitance_rig):
    rig = capacitance_rig(C_GS)
    rig.twin.operator.ask(Prompt("Fit the short", position=("load", "short")))
    rig.relays.query(f"ROUT:OPEN (@{C_GS});CLOS (@{C_GD});*OPC?")
    assert abs(impedance(rig)) < 5
    rig.twin.operator.ask(Prompt("Fit the device", position=("load", "device")))
    assert abs(impedance(rig)) > 100


def switch_off(rig):
    rig.smu.write("OUTP2 OFF")


ABUSES = {
    "relay 118 of relays was switched with smu.1 and smu.2 live": [lambda r: r.close_relays(OPEN)],
    "smu.2 was on with the short standard": [lambda rig: rig.close_relays(SHORT)],
    "smu.2 went above the fixture's limit of 150 V": [lambda rig: rig.supply_bias(160)],
    "gate was released with the drain's bias network live": [
        switch_off,
        lambda rig: rig.smu.write("OUTP1 OFF"),
    ],
    "hands were in the fixture with the drain's bias network": [
        lambda rig: rig.smu.write("OUTP2 OFF;:OUTP1 OFF"),
        lambda rig: rig.twin.operator.ask(Prompt("Swap the sample")),
    ],
    "more than 42 V reached the port of lcr": [
        switch_off,
        lambda rig: rig.relays.query(f"ROUT:OPEN (@{SUPPLY});*OPC?"),
    ],
}


@pytest.mark.parametrize("hazard", ABUSES)
def test_abuse_of_the_fixture_is_a_hazard(capacitance_rig, hazard):
    rig = biased(capacitance_rig, C_DS, 100)
    for action in ABUSES[hazard]:
        action(rig)
    assert any(hazard in recorded for recorded in rig.twin.hazards), rig.twin.hazards


def test_waiting_for_the_network_to_discharge_is_no_hazard(capacitance_rig):
    rig = biased(capacitance_rig, C_DS, 100)
    for channel in 2, 1:
        rig.smu.write(f"OUTP{channel} OFF")
        rig.time.advance(1)
    rig.relays.query(f"ROUT:OPEN (@{SUPPLY});CLOS (@{SHORT});*OPC?")
    rig.twin.operator.ask(Prompt("Swap the sample"))
    assert rig.twin.hazards == []


def test_the_analysers_bias_is_live_only_above_zero(capacitance_rig):
    rig = capacitance_rig(C_DS)
    rig.lcr.write("BIAS:STAT ON")
    assert not rig.twin.energised
    rig.lcr.write("BIAS:VOLT 1")
    assert rig.twin.powered
    assert rig.twin.hazards == ["the normally-on gate was released with lcr.1 live on the drain"]
