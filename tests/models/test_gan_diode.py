import numpy as np
import pytest

from benchctl.errors import Place
from benchctl.models.catalogue import presets, with_parameters
from benchctl.models.device import Device
from benchctl.models.model import Drive

ROOM = 293.15


def diode(temperature=ROOM, preset="gan_diode", **parameters):
    return Device(with_parameters(presets()[preset], parameters, Place("test", 1)), temperature)


def impedance(device, volts, frequencies):
    return 1 / device.admittance(Drive(volts), None, np.asarray(frequencies))[:, 0, 0]


def picofarads(device, volts):
    return (1 / impedance(device, volts, [1e4])[0]).imag / (2 * np.pi * 1e4) * 1e12


def charge_and_capacitance(volts):
    netlist = presets()["gan_diode"].parameters.netlist(ROOM)
    charges, slopes = netlist.charges.evaluate(np.outer(volts, [1.0, 0.0, 1.0]))
    return charges[:, 2], slopes[:, 2, 2]


@pytest.mark.parametrize(
    ("volts", "expected"), [(0, 695.5), (-50, 95.43), (-100, 63.45), (-200, 39.62), (-600, 13.52)]
)
def test_capacitance(volts, expected):
    assert picofarads(diode(), volts) == pytest.approx(expected, rel=1e-3)


def test_charge_and_ringing_at_100_volts():
    assert charge_and_capacitance([0, -100])[0] * 1e9 == pytest.approx([0, -12.97], rel=5e-3)
    frequencies = np.linspace(100e6, 120e6, 2001)
    resonance = frequencies[abs(impedance(diode(), -100, frequencies)).argmin()]
    assert resonance == pytest.approx(109.7e6, rel=5e-3)


def test_the_charge_is_the_integral_of_a_capacitance_held_at_both_ends():
    volts, step = 2 - np.geomspace(3000, 1e-3, 2001), 1e-5
    _, capacitance = charge_and_capacitance(volts)
    above, below = (charge_and_capacitance(volts + sign * step)[0] for sign in (1, -1))
    assert (above - below) / (2 * step) / capacitance == pytest.approx(1, rel=1e-5)
    assert capacitance[volts < -1407] * 1e12 == pytest.approx(1)
    assert np.ptp(capacitance[volts >= 0.375]) == 0
    assert (np.diff(capacitance) >= 0).all()


@pytest.mark.parametrize(
    ("temperature", "i_s", "at_600_mv", "at_3_amperes"),
    [(ROOM, 6.863e-9, 43.93e-3, 1.174), (423.15, 3.7e-6, 115.9e-3, 1.619)],
)
def test_conduction(temperature, i_s, at_600_mv, at_3_amperes):
    point = diode(temperature).operating_point
    assert point(Drive(-1), None).i_d == pytest.approx(-i_s, rel=2e-3)
    assert point(Drive(0.6), None).i_d == pytest.approx(at_600_mv, rel=2e-3)
    assert point(Drive(5, 0, 3), None).v_ds == pytest.approx(at_3_amperes, rel=2e-3)


@pytest.mark.parametrize(("r_thermal", "current", "rise"), [(24, 1.553, 37.0), (7.06, 1.759, 12.4)])
def test_self_heating(r_thermal, current, rise):
    device = diode(r_thermal=r_thermal)
    assert device.operating_point(Drive(1), None).i_d == pytest.approx(1.884, rel=0.01)
    device.advance(20, Drive(1), None, ROOM)
    assert device.operating_point(Drive(1), None).i_d == pytest.approx(current, rel=0.01)
    assert device.junction_temperature - ROOM == pytest.approx(rise, rel=0.01)


def test_it_blocks_its_rating_and_breaks_down_above():
    point = diode().operating_point
    assert point(Drive(-650), None).i_d > -1e-8
    assert point(Drive(-1000, 0, 1e-3), None).v_ds == pytest.approx(-780, rel=1e-3)


def test_a_barrier_is_in_electronvolts_with_or_without_its_unit():
    bare, written = (diode(barrier_height=height) for height in (0.8, "800 meV"))
    assert written.model.parameters.barrier_height == pytest.approx(0.8)
    assert bare.operating_point(Drive(-1), None).i_d == pytest.approx(-0.9482e-9, rel=2e-3)


@pytest.mark.parametrize(
    ("preset", "megahertz", "r_s"),
    [
        ("gan_diode_d1", 34.00, 0.140),
        ("gan_diode_d2", 33.45, 0.135),
        ("gan_diode_d4", 17.33, 0.048),
        ("gan_diode_d5", 17.69, 0.045),
        ("sic_schottky_8a", 107.1, 0.296),
    ],
)
def test_resonance_at_zero_bias(preset, megahertz, r_s):
    frequencies = megahertz * 1e6 * np.linspace(0.99, 1.01, 2001)
    magnitude = abs(impedance(diode(preset=preset), 0, frequencies))
    assert frequencies[magnitude.argmin()] == pytest.approx(megahertz * 1e6, rel=5e-4)
    assert magnitude.min() == pytest.approx(r_s, rel=1e-3)
