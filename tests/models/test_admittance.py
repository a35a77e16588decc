import numpy as np
import pytest

from benchctl.errors import Place
from benchctl.models.catalogue import presets, with_parameters
from benchctl.models.device import Device
from benchctl.models.model import Drive

FREQUENCIES = np.geomspace(1e3, 1e9, 7)


def packaged(**package):
    model = with_parameters(presets()["sic_jfet_lot_a"], package, Place("test", 1))
    return Device(model, 300)


@pytest.mark.parametrize("name", sorted(presets().keys() - {"resistor"}))
def test_every_preset_has_a_capacitance_that_falls_with_the_blocked_voltage(name):
    model = presets()[name]
    device, sign = Device(model, 300), -1 if model.kind == "diode" else 1
    low, high = (
        device.admittance(Drive(sign * volts), Drive(model.v_gs_off or 0), np.array([1e5]))[0, 0, 0]
        for volts in (5, 80)
    )
    assert 1e-12 < high.imag / (2 * np.pi * 1e5) < low.imag / (2 * np.pi * 1e5) < 1e-8


def test_the_lead_is_in_series_with_the_drain_alone():
    bare, leaded = (
        np.linalg.inv(device.admittance(Drive(40), Drive(-26), FREQUENCIES))
        for device in (packaged(), packaged(l_series="10 nH", c_parasitic="1 pF"))
    )
    expected = np.multiply.outer(2j * np.pi * FREQUENCIES * 10e-9, [[1, 0], [0, 0]])
    assert leaded - bare == pytest.approx(expected, abs=1e-6)


def test_a_destroyed_device_is_a_short_behind_its_lead():
    device = packaged(l_series="10 nH")
    device.pulse(Drive(600), Drive(0), 1.0)
    impedance = 1 / device.admittance(None, None, FREQUENCIES)[:, 0, 0]
    assert impedance == pytest.approx(0.01 + 2j * np.pi * FREQUENCIES * 10e-9)
