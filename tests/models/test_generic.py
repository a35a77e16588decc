import math

import numpy as np
import pytest

from benchctl.errors import InputError, Place
from benchctl.models.catalogue import generic, presets, with_parameters
from benchctl.models.circuit import GROUND, Circuit, Source
from benchctl.models.device import Device
from benchctl.models.materials import AMBIENT
from benchctl.models.model import Drive
from benchctl.models.ratings import Ratings
from benchctl.models.switching_cell import Cell, simulate
from benchctl.models.transient import integrate

SIC, GAN, SCHOTTKY = (
    presets()[name] for name in ("sic_mosfet_1200v", "gan_hemt_650v", "sic_schottky_1200v")
)


def changed(model, **parameters):
    return with_parameters(model, parameters, Place("recipe.yaml", 1))


def point(model, drain, v_gs=0.0, temperature=AMBIENT):
    return Device(model, temperature).operating_point(drain, Drive(v_gs))


def forced(model, current, **conditions):
    drive = Drive(math.copysign(50, current), current_limit=abs(current))
    return point(model, drive, **conditions).v_ds


def capacitances(model, v_ds):
    y = Device(model, AMBIENT).admittance(Drive(v_ds), Drive(0.0), np.array([1e5]))
    return y[0].imag / (2 * math.pi * 1e5)


@pytest.mark.parametrize(
    "model",
    [SIC, GAN, changed(SIC, r_on=0.016, transconductance=3), changed(GAN, transconductance=40)],
)
def test_a_fet_has_its_datasheet_values(model):
    part = model.parameters
    assert forced(model, 0.01, v_gs=part.v_gs_on) / 0.01 == pytest.approx(part.r_on, rel=1e-3)
    v_gs = part.v_threshold + 2 * part.i_nominal / part.transconductance
    below, middle, above = (point(model, Drive(50), v_gs + by).i_d for by in (-0.01, 0, 0.01))
    assert middle == pytest.approx(part.i_nominal, rel=1e-3)
    assert (above - below) / 0.02 == pytest.approx(part.transconductance, rel=1e-3)
    (c_oss, c_rss), (_, c_iss) = capacitances(model, part.v_capacitance)
    expected = [part.c_iss, part.c_oss, part.c_rss]
    assert [c_iss, c_oss, -c_rss] == pytest.approx(expected, rel=1e-3, abs=0)
    assert 4 < capacitances(model, 0)[0, 0] / part.c_oss < 25


@pytest.mark.parametrize(("model", "rise"), [(SIC, 1.5), (GAN, 2.5)])
def test_a_hot_fet_conducts_worse_and_still_blocks(model, rise):
    hot = {"temperature": 423.15}
    r_on = forced(model, 0.01, v_gs=model.parameters.v_gs_on, **hot) / 0.01
    assert r_on / model.parameters.r_on == pytest.approx(rise, rel=0.02)
    assert 0 < point(model, Drive(model.ratings.v_ds), **hot).i_d < 1e-5


def test_the_threshold_drifts():
    assert point(SIC, Drive(10), 2.5).i_d < 1e-6
    assert point(SIC, Drive(10), 2.5, temperature=423.15).i_d > 1e-2


def test_in_reverse_a_hemt_follows_its_gate_and_a_mosfet_its_body_diode():
    assert forced(GAN, -2, v_gs=-3) - forced(GAN, -2, v_gs=0) == pytest.approx(-3, abs=0.3)
    assert forced(SIC, -1, v_gs=-4) == pytest.approx(-3.2 - 0.04, abs=1e-3)


def test_a_diode_has_its_datasheet_values():
    assert forced(SCHOTTKY, 20) == pytest.approx(1.5, abs=0.02)
    assert forced(changed(SCHOTTKY, v_forward="1.8 V"), 20) == pytest.approx(1.8, abs=1e-4)
    assert capacitances(SCHOTTKY, -800)[0, 0] == pytest.approx(65e-12, rel=1e-3, abs=0)
    assert forced(SCHOTTKY, 1, temperature=423.15) < forced(SCHOTTKY, 1)
    assert forced(SCHOTTKY, 20, temperature=423.15) > forced(SCHOTTKY, 20)


@pytest.mark.parametrize(("temperature", "growth"), [(AMBIENT, 1.0), (398.15, 1.683)])
def test_a_sudden_reversal_recovers_the_stored_charge(temperature, growth):
    diode = changed(SCHOTTKY, q_rr="500 nC", c_junction=0, r_s=1e-4, resistance_exponent=0)
    circuit = Circuit(math.inf)
    source = Source(np.array([0, 1e-9, 1e-6, 1.00001e-6]), np.array([0, 21, 21, -1000]))
    circuit.driver("i", "anode", GROUND, source, 1.0)
    circuit.device("diode", diode.parameters.netlist(temperature), "anode", GROUND, GROUND)
    time, traces = integrate(circuit.equations(), {}, 2e-6)
    reverse = -np.minimum(traces["i"], 0)
    recovered = np.diff(time) @ (reverse[1:] + reverse[:-1]) / 2
    assert recovered == pytest.approx(500e-9 * growth, rel=0.03)


def test_recovery_adds_to_the_turn_on_current():
    def peak(freewheel):
        times = np.array([0, 0.01, 2.5, 2.51, 3, 3.01]) * 1e-6
        cell = Cell(SIC, freewheel, 100e-6)
        return -simulate(cell, 800, times, [-4, 15, 15, -4, -4, 15], 3.3e-6).i_diode.min()

    assert peak(changed(SIC, q_rr=0)) + 3 < peak(SIC) < peak(changed(SIC, q_rr="400 nC")) - 3


def test_a_part_known_by_its_ratings_has_capacitances_to_match():
    small, large = (generic("fet", Ratings(v_ds=600, i_d=i_d), None) for i_d in (5, 50))
    assert capacitances(large, 400) / capacitances(small, 400) == pytest.approx(10, rel=0.01)


@pytest.mark.parametrize(
    ("model", "parameters", "message"),
    [
        (SIC, {"c_rss": "100 pF"}, "c_iss and c_oss include c_rss"),
        (GAN, {"q_rr": "10 nC"}, "only a body diode stores charge"),
        (SCHOTTKY, {"v_forward": "0.5 V"}, "r_s takes 0.54 V; lower r_s"),
        (SCHOTTKY, {"v_forward": "15 V"}, "raise r_s"),
    ],
)
def test_values_that_contradict_each_other_are_refused(model, parameters, message):
    with pytest.raises(InputError, match=message):
        changed(model, **parameters)
