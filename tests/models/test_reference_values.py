"""The published and fitted figures, read from the models as an instrument would read them."""

import numpy as np
import pytest
from diode_law import diode_current
from scipy.optimize import brentq

from benchctl.errors import Place
from benchctl.models.catalogue import presets, with_parameters
from benchctl.models.device import Device
from benchctl.models.model import Drive
from benchctl.models.solver import Sources, admittance, solve

LOT_A, LOT_C = "sic_jfet_lot_a", "sic_jfet_lot_c"


def sample(name, celsius=25, **parameters):
    return Device(with_parameters(presets()[name], parameters, Place("test")), celsius + 273.15)


def i_d(device, v_ds, v_gs=0):
    return device.operating_point(Drive(v_ds), Drive(v_gs)).i_d


def r_on(device):
    return 1e-3 / i_d(device, 1e-3)


def v_threshold(device):
    return brentq(lambda v_gs: i_d(device, 20, v_gs) - 1e-3, device.model.v_gs_off, 0, xtol=1e-3)


def v_gs_at(device, current):
    return device.operating_point(Drive(0), Drive(np.copysign(60, current), 0, abs(current))).v_gs


def capacitances(v_ds, v_gs, frequency=1e5):
    """Cgs, Cds and Cgd of lot A in picofarads, each with the third terminal guarded."""
    netlist = presets()[LOT_A].parameters.netlist(298.15)
    y = admittance(netlist, solve(netlist, Sources.of(Drive(v_ds), Drive(v_gs))), frequency)
    c = y.imag / (2 * np.pi * frequency) * 1e12
    return c[0, 1] + c[1, 1], c[0, 0] + c[1, 0], -c[1, 0]


@pytest.mark.parametrize(
    ("name", "celsius", "resistance", "i_sat", "tolerance"),
    [
        (LOT_A, 25, 0.1029, 71, 0.02),
        (LOT_A, 300, 0.414, 18.54, 0.01),
        ("sic_jfet_1200v_15a", 25, 0.2, 42, 0.02),
        ("sic_jfet_1200v_15a", 225, 0.6, 24.05, 0.02),
        ("sic_jfet_1500v_4a", 25, 0.5, 11.83, 0.02),
        ("sic_jfet_1500v_4a", 225, 1.77, 4.73, 0.02),
        ("sic_jfet_1200v_2a", 25, 1.3, 3.5, 0.02),
        ("sic_jfet_1200v_2a", 450, 10, 0.7, 0.02),
        ("sic_jfet_2a_ben_salah", 26.85, 0.687, 2.009, 0.01),
        ("sic_jfet_2a_ben_salah", 226.85, 2.062, 0.733, 0.01),
        ("sic_jfet_15a_ben_salah", 26.85, 0.3067, 17.26, 0.01),
        ("sic_jfet_15a_ben_salah", 226.85, 0.920, 5.90, 0.01),
        ("sic_jfet_45a_ben_salah", 26.85, 0.1223, 38.48, 0.01),
        ("sic_jfet_45a_ben_salah", 226.85, 0.367, 13.20, 0.01),
        ("sic_jfet_lot_a_shichman_hodges", 25, 0.155, 71, 0.02),
    ],
)
def test_on_resistance_and_saturation(name, celsius, resistance, i_sat, tolerance):
    device = sample(name, celsius)
    assert (r_on(device), i_d(device, 20)) == pytest.approx((resistance, i_sat), rel=tolerance)


@pytest.mark.parametrize(("celsius", "resistance", "i_sat"), [(25, 0.2, 42), (225, 0.6, 24.05)])
def test_mousa_meets_the_15_a_part(celsius, resistance, i_sat):
    device = sample("sic_jfet_1200v_15a_mousa", celsius)
    assert (r_on(device), i_d(device, 40)) == pytest.approx((resistance, i_sat), rel=0.02)


def test_lot_c_has_its_rated_resistance():
    assert r_on(sample(LOT_C)) == pytest.approx(0.3, rel=0.02)


@pytest.mark.parametrize(
    ("name", "celsius", "expected"),
    [(LOT_A, 25, -22), (LOT_A, 300, -23.41), (LOT_C, 25, -19)],
)
def test_threshold(name, celsius, expected):
    assert v_threshold(sample(name, celsius)) == pytest.approx(expected, abs=0.2)


@pytest.mark.parametrize("name", [LOT_A, "sic_jfet_lot_a_shichman_hodges"])
def test_the_threshold_follows_its_parameter(name):
    assert v_threshold(sample(name, v_threshold="-17 V")) == pytest.approx(-17, abs=0.2)


@pytest.mark.parametrize(("name", "v_gs", "expected"), [(LOT_A, -26, 1250), (LOT_C, -20, 1550)])
def test_breakdown(name, v_gs, expected):
    point = sample(name).operating_point(Drive(2000, 0, 1e-3), Drive(v_gs))
    assert point.drain_limited
    assert point.v_ds == pytest.approx(expected, rel=0.01)


def test_lot_a_transfer_and_reopened_channel():
    device = sample(LOT_A)
    assert [i_d(device, 20, v) for v in (-5, -10, -15)] == pytest.approx(
        [42.54, 21.73, 7.80], rel=0.01
    )
    assert i_d(device, -4, -26) == pytest.approx(-24.6, rel=0.02)


def test_the_hot_2_a_part_has_nearly_its_measured_threshold():
    assert v_threshold(sample("sic_jfet_1200v_2a", 450)) == pytest.approx(-15, abs=1.5)


def test_lot_c_in_reverse():
    point = sample(LOT_C, 40).operating_point(Drive(-32, 0, 5), Drive(-20))
    assert point.v_ds == pytest.approx(-3.05, abs=0.03)


def test_gate_junction_and_punch_through():
    assert v_gs_at(sample(LOT_A), 0.04) == pytest.approx(2.81, rel=0.01)
    assert v_gs_at(sample(LOT_A), -1e-3) == pytest.approx(-36.7, rel=0.01)
    assert v_gs_at(sample("sic_jfet_1500v_4a"), -1e-3) == pytest.approx(-33.1, rel=0.01)


def test_lot_a_capacitances():
    assert capacitances(10, -26) == pytest.approx((1159, 403, 68.5), rel=0.02)
    assert capacitances(40, -26) == pytest.approx((1159, 220.5, 26.2), rel=0.02)
    assert capacitances(40, -26, 1e4)[2] == pytest.approx(24.6, rel=0.02)
    c_gs, _, c_gd = capacitances(0, 0)
    assert c_gs + c_gd == pytest.approx(1754, rel=0.02)


def test_d1_currents():
    device = sample("sic_diode_d1", 26.85)
    currents = [i_d(device, v) for v in (2.5, 3, 5)]
    assert currents == pytest.approx([0.21608e-3, 2.9647e-3, 18.227e-3], rel=1e-4)


@pytest.mark.parametrize("number", range(1, 6))
def test_the_diodes_follow_the_closed_form(number):
    device = sample(f"sic_diode_d{number}", 26.85)
    own, voltages = device.model.parameters, np.linspace(0, 50, 256)
    expected = diode_current(voltages, 300, own.i_s, own.ideality, own.r_s)
    assert device.pulses(voltages, 0, None, 1e-6)[1] == pytest.approx(expected, rel=1e-6, abs=1e-13)


def test_a_diode_drops_less_when_hot():
    force = Drive(5, 0, 1e-3)
    cold, hot = (sample("sic_diode_d1", c).operating_point(force, None).v_ds for c in (25, 125))
    assert -3e-3 < (hot - cold) / 100 < -0.3e-3
