import math

import numpy as np
import pytest

from benchctl.models import device as device_module
from benchctl.models.catalogue import presets
from benchctl.models.device import Device
from benchctl.models.model import Drive

ROOM = 298.15
ON, OFF = Drive(0), Drive(-26, 0, 0.01)
STIFF_SUPPLY = Drive(32, 0, 220)


@pytest.fixture
def jfet():
    return Device(presets()["sic_jfet_lot_a"], ROOM)


@pytest.mark.parametrize("gate", [ON, None])
def test_a_stiff_supply_destroys_the_unblocked_jfet(jfet, gate):
    jfet.advance(1, STIFF_SUPPLY, gate, ROOM)
    assert "overheated" in jfet.failure
    point = jfet.operating_point(STIFF_SUPPLY, OFF)
    assert point.drain_limited
    assert point.v_ds < 3


def test_the_blocked_jfet_withstands_it(jfet):
    jfet.advance(3600, STIFF_SUPPLY, OFF, ROOM)
    assert jfet.failure is None
    assert jfet.junction_temperature == pytest.approx(ROOM, abs=1e-3)


def test_the_junction_heats_and_cools_with_its_time_constant(jfet):
    load = Drive(10, 0, 10)
    jfet.advance(1e-6, load, ON, ROOM)
    heat_capacity = 0.5 / 1.2
    assert jfet.junction_temperature - ROOM == pytest.approx(10.4e-6 / heat_capacity, rel=0.03)
    jfet.advance(7200, load, ON, ROOM)
    rise = jfet.junction_temperature - ROOM
    assert rise == pytest.approx(1.2 * jfet.operating_point(load, ON).power, abs=0.02)
    jfet.advance(0.5, None, OFF, ROOM)
    assert jfet.junction_temperature - ROOM == pytest.approx(rise / math.e)


def test_heating_does_not_depend_on_how_time_is_cut(jfet):
    other = Device(jfet.model, ROOM)
    jfet.advance(0.5, Drive(3), ON, ROOM)
    for _ in range(100):
        other.advance(0.005, Drive(3), ON, ROOM)
    assert jfet.junction_temperature - ROOM == pytest.approx(
        other.junction_temperature - ROOM, rel=0.02
    )


def test_waiting_solves_nothing(jfet, monkeypatch):
    jfet.advance(60, Drive(32, 0, 5), ON, ROOM)
    jfet.advance(60, Drive(32, 0, 5), ON, ROOM)
    monkeypatch.setattr(device_module, "solve", None)
    jfet.advance(3600, Drive(32, 0, 5), ON, ROOM)
    for case in np.linspace(ROOM, 500, 50):
        jfet.advance(2, None, OFF, case)
    assert jfet.junction_temperature == pytest.approx(500)


def test_too_hot_a_case_destroys_it(jfet):
    jfet.advance(1, None, None, 672)
    assert jfet.failure is None
    jfet.advance(1, None, None, 674)
    assert "400 degC" in jfet.failure


def test_a_pulse_is_isothermal_until_it_is_fatal(jfet):
    assert jfet.pulse(Drive(160), ON, 250e-6).i_d == pytest.approx(71, rel=0.01)
    assert (jfet.failure, jfet.junction_temperature) == (None, ROOM)
    assert jfet.pulse(Drive(200, 0.1), ON, 250e-6).i_d > 1000
    assert "3.02 J" in jfet.failure


def test_a_sweep_is_shorted_from_its_fatal_pulse_on(jfet):
    v_ds, i_d = jfet.pulses(np.array([50.0, 150, 300, 50]), 1, ON, 1e-3)
    assert jfet.failure
    assert v_ds[0] > 4
    assert v_ds[1:] / i_d[1:] == pytest.approx(0.01)


def test_asking_for_an_operating_point_does_no_harm(jfet):
    assert jfet.operating_point(Drive(1000), ON).power > 5e4
    assert (jfet.failure, jfet.junction_temperature) == (None, ROOM)


@pytest.mark.parametrize("number", range(1, 6))
def test_the_usual_sweep_is_harmless_to_a_hot_diode(number):
    diode = Device(presets()[f"sic_diode_d{number}"], 573.15)
    diode.advance(3600, Drive(5, 0, 0.05), None, 573.15)
    assert diode.failure is None
    assert 0 < diode.junction_temperature - 573.15 < 1
