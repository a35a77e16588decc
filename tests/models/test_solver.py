import math

import numpy as np
import pytest

from benchctl.errors import Fault
from benchctl.models.catalogue import generic, presets
from benchctl.models.device import Device
from benchctl.models.devices.de_maglie import TEMPERATURES, Igbt, PinDiode
from benchctl.models.model import Drive
from benchctl.models.netlist import Branch, Netlist
from benchctl.models.ratings import Ratings
from benchctl.models.solver import Sources, solve

MODELS = presets() | {kind: generic(kind, Ratings(), None) for kind in ("jfet", "fet", "diode")}
every_model = pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)


def log_uniform(random, lowest, highest):
    return math.exp(random.uniform(math.log(lowest), math.log(highest)))


def any_drive(random, highest):
    if random.random() < 0.1:
        return None
    return Drive(
        random.choice([-1, 1])
        * random.choice([log_uniform(random, 0.01, highest), 50 * random.random()]),
        random.choice([0, log_uniform(random, 0.05, 1e6)]),
        random.choice([math.inf, log_uniform(random, 1e-9, 200)], p=[0.3, 0.7]),
    )


def assert_obeys(drive, voltage, current, limited):
    if drive is None:
        assert current == 0
        return
    spare = drive.voltage - drive.resistance * current - voltage
    assert abs(current) <= drive.current_limit
    if limited:
        assert abs(current) == drive.current_limit
        assert spare * np.sign(current) > -1e-5
    else:
        assert spare == pytest.approx(0, abs=1e-5)


@pytest.mark.parametrize(("seed", "model"), list(enumerate(MODELS.values())), ids=MODELS)
def test_it_converges_on_whatever_instruments_can_apply(seed, model):
    random, device = np.random.default_rng(seed), Device(model, 300)
    is_bipolar = isinstance(model.parameters, Igbt | PinDiode)
    hottest, points = (TEMPERATURES[1], 12) if is_bipolar else (900, 40)
    for _ in range(points):
        device.junction_temperature = random.uniform(200, hottest)
        drain, gate = any_drive(random, 3000), any_drive(random, 200)
        point = device.operating_point(drain, gate)
        assert_obeys(drain, point.v_ds, point.i_d, point.drain_limited)
        if model.kind == "diode":
            assert point.i_g == 0
        else:
            assert_obeys(gate, point.v_gs, point.i_g, point.gate_limited)


@pytest.mark.parametrize("name", ["sic_jfet_lot_a", "sic_diode_d1", "fet"])
def test_a_sweep_equals_its_points(name):
    random, device = np.random.default_rng(0), Device(MODELS[name], 400)
    for resistance in np.repeat([0.075, 7.5, 750e3], 4):
        voltages = np.linspace(0, random.choice([-1, 1]) * log_uniform(random, 1, 3000), 64)
        gate = Drive(random.uniform(-30, 2), 0, 0.01)
        v_ds, i_d = device.pulses(voltages, resistance, gate, 0)
        for index in (5, 63):
            point = device.operating_point(Drive(voltages[index], resistance), gate)
            assert (v_ds[index], i_d[index]) == pytest.approx(
                (point.v_ds, point.i_d), abs=1e-9, rel=1e-6
            )


@every_model
def test_slopes_are_the_derivatives_of_currents_and_charges(model):
    netlist, random = model.parameters.netlist(350), np.random.default_rng(0)
    for _ in range(8):
        drives = Drive(random.uniform(-10, 40), 0.1), Drive(random.uniform(-38, 4), 10)
        voltages = solve(netlist, Sources.of(*drives)).voltages
        nudges = 1e-6 * np.eye(len(voltages))
        for network, noise in ((netlist.currents, 1e-6), (netlist.charges, 1e-15)):
            rise = network.evaluate(voltages + nudges)[0] - network.evaluate(voltages - nudges)[0]
            assert network.evaluate(voltages)[1] == pytest.approx(
                rise.T / 2e-6, rel=1e-4, abs=noise
            )


def test_no_solution_is_a_fault_that_gives_the_operating_point():
    # The inner node must pass 1 + v^2 amperes, and has nowhere to take them from.
    impossible = Netlist([Branch(("x", "S"), lambda v: (1 + v * v, 2 * v))])
    with pytest.raises(Fault, match=r"drain at 12 V behind 3 ohm.*gate at -5 V"):
        solve(impossible, Sources.of(Drive(12, 3), Drive(-5)))
