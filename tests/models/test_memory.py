import json
import math

import numpy as np
import pytest

from benchctl.errors import InputError, Place
from benchctl.models import device as device_module
from benchctl.models.catalogue import presets, with_parameters
from benchctl.models.device import Device
from benchctl.models.model import Drive
from benchctl.models.solver import Sources, solve

ICE, ROOM, HOUR = 273.15, 298.15, 3600
ON, OFF = Drive(0), Drive(-23, 0, 0.01)


def make(preset, temperature=ROOM, **parameters):
    return Device(with_parameters(presets()[preset], parameters, Place("test", 1)), temperature)


def backwards(amperes):
    return Drive(-10, 0, amperes)


def trap_factor(diode, volts=0.6):
    fresh = Device(diode.model, diode.junction_temperature)
    before, after = (each.operating_point(Drive(volts), None).i_d for each in (fresh, diode))
    return before / after


def r_on_drift(jfet):
    jfet.advance(60, None, None, ROOM)
    fresh = Device(jfet.model, ROOM)
    before, after = (each.operating_point(Drive(0.01), ON).i_d for each in (fresh, jfet))
    return before / after - 1


@pytest.fixture
def solutions(monkeypatch):
    made = []
    monkeypatch.setattr(device_module, "solve", lambda *given: made.append(1) or solve(*given))
    return made


@pytest.mark.parametrize(
    ("celsius", "time_constants"),
    [
        (25, (78.84, 8779, 1.356e8)),
        (50, (17.84, 829.6, 4.205e6)),
        (75, (4.942, 108.8, 2.124e5)),
        (100, (1.611, 18.55, 1.585e4)),
        (125, (0.5991, 3.917, 1625)),
        (150, (0.2486, 0.9867, 216.5)),
    ],
)
def test_each_trap_empties_with_its_time_constant(celsius, time_constants):
    for trap, tau in enumerate(time_constants):
        diode = make("gan_diode", ICE + celsius)
        diode.advance(5, Drive(-200), None, ICE + celsius)
        diode.advance(1e-3, None, None, ICE + celsius)
        full = diode.memory[trap]
        diode.advance(tau, None, None, ICE + celsius)
        assert diode.memory[trap] / full == pytest.approx(1 / math.e, rel=5e-3)


@pytest.mark.parametrize(
    ("volts", "expected"), [(-50, 1.387), (-100, 2.412), (-150, 3.746), (-200, 5.036)]
)
def test_stress_divides_the_current_at_every_voltage(volts, expected):
    diode = make("gan_diode", ICE)
    diode.advance(5, Drive(volts), None, ICE)
    diode.advance(100, None, None, ICE)
    assert [trap_factor(diode, v) for v in (0.3, 0.6, 1.2)] == pytest.approx([expected] * 3, 1e-3)


def test_stresses_add_up_and_only_a_bake_undoes_them(solutions):
    diode = make("gan_diode")
    for expected in (2.414, 2.898, 3.065):
        diode.advance(5, Drive(-200), None, ROOM)
        diode.advance(750, None, None, ROOM)
        assert trap_factor(diode) == pytest.approx(expected, rel=1e-3)
    diode = make("gan_diode")
    diode.advance(5, Drive(-200), None, ROOM)
    diode.advance(24 * HOUR, None, None, ROOM)
    assert trap_factor(diode) == pytest.approx(1.253, rel=1e-3)
    solutions.clear()
    diode.advance(2 * HOUR, None, None, ICE + 150)
    assert not solutions
    assert trap_factor(diode) == pytest.approx(1)


def test_the_small_signal_resistance_rises_with_the_traps():
    diode, frequency = make("gan_diode", 293.15), np.array([1e8])
    fresh = 1 / diode.admittance(Drive(-100), None, frequency)[0, 0, 0]
    diode.advance(5, Drive(-100), None, 293.15)
    stressed = 1 / diode.admittance(Drive(-100), None, frequency)[0, 0, 0]
    assert stressed.real / fresh.real == pytest.approx(trap_factor(diode), rel=1e-3)
    assert stressed.real > 2 * fresh.real
    assert stressed.imag == pytest.approx(fresh.imag)


def test_one_trap_can_be_moved():
    own = presets()["gan_diode"].parameters.traps
    moved = make("gan_diode", traps={"0": {"activation_energy": "0.42"}}).model.parameters.traps
    assert moved[1:] == own[1:]
    ratio = moved[0].emission_rate(ROOM) / own[0].emission_rate(ROOM)
    assert ratio == pytest.approx(math.exp(0.02 / 0.025693), rel=1e-4)
    with pytest.raises(InputError, match="activation_energy"):
        make("gan_diode", traps={"1": {"activation_energy": 730}})


@pytest.mark.parametrize(
    ("amperes", "hours", "drift"),
    [(5, 8.5, 0.0442), (5, 34, 0.0687), (5, 64, 0.07), (8, 46, 0.07 * 0.9817)],
)
def test_reverse_current_ages_the_blocked_jfet(amperes, hours, drift):
    jfet = make("sic_jfet_lot_c")
    jfet.advance(hours * HOUR, backwards(amperes), OFF, ROOM)
    assert r_on_drift(jfet) == pytest.approx(drift, abs=1e-4)


@pytest.mark.parametrize(
    ("drain", "gate"), [(backwards(0.9), OFF), (backwards(5), ON), (Drive(10, 0, 5), ON)]
)
def test_nothing_else_does(drain, gate):
    jfet = make("sic_jfet_lot_c")
    jfet.advance(64 * HOUR, drain, gate, ROOM)
    assert jfet.degradation == 0


def test_ageing_follows_its_parameters_and_leaves_saturation_and_capacitances():
    fresh, jfet = (
        make("sic_jfet_lot_c"),
        make("sic_jfet_lot_c", ageing_amplitude=0.2, ageing_time="1 h"),
    )
    jfet.advance(HOUR, backwards(5), OFF, ROOM)
    assert r_on_drift(jfet) == pytest.approx(0.2 * (1 - 1 / math.e), rel=1e-3)
    i_sat = [each.operating_point(Drive(20), ON).i_d for each in (fresh, jfet)]
    assert i_sat[1] == pytest.approx(i_sat[0], rel=1e-3)
    y = [each.admittance(Drive(40), OFF, np.array([1e5])).imag for each in (fresh, jfet)]
    assert y[1] == pytest.approx(y[0], rel=1e-3)


def test_a_long_wait_is_the_sum_of_short_ones():
    whole, cut = make("gan_diode"), make("gan_diode")
    for diode, pieces in (whole, 1), (cut, 500):
        diode.advance(5, Drive(-200), None, ROOM)
        for _ in range(pieces):
            diode.advance(200 / pieces, Drive(1), None, ROOM)
    assert whole.junction_temperature == pytest.approx(cut.junction_temperature, abs=0.06)
    assert whole.memory == pytest.approx(cut.memory, rel=0.01)


@pytest.mark.parametrize(
    ("preset", "stress", "drives", "most"),
    [
        ("sic_jfet_lot_c", (backwards(5), OFF), (backwards(5), OFF), 30),
        ("gan_diode", (Drive(-20), None), (Drive(0.6, 0, 0.5), None), 90),
    ],
)
def test_creep_is_followed_closely_with_few_solutions(solutions, preset, stress, drives, most):
    device = make(preset)
    device.advance(5, *stress, ROOM)
    device.advance(5, *drives, ROOM)
    solutions.clear()
    for poll, case in enumerate(np.linspace(ROOM, ROOM + 1, 900)):
        device.advance(2, *drives, case)
        point = device.operating_point(*drives)
        if poll % 20 == 0:
            own = device.junction_temperature, device.degradation
            netlist = device.model.parameters.degraded_netlist(*own)
            exact = solve(netlist, Sources.of(drives[0], drives[1] or Drive(0, 1e7)))
            assert (point.v_ds, point.i_d) == pytest.approx(
                (exact.voltages[0], exact.currents[0]), rel=2e-5
            )
    assert len(solutions) < most


def test_creep_never_carries_a_current_past_its_limit():
    diode = make("gan_diode")
    limit = 1.0005 * diode.operating_point(Drive(0.6), None).i_d
    for case in np.linspace(ROOM, ROOM + 0.2, 21):
        diode.advance(0, None, None, case)
        point = diode.operating_point(Drive(0.6, 0, limit), None)
        assert point.i_d <= limit
    assert point.drain_limited


@pytest.mark.parametrize("preset", presets())
def test_any_device_can_fail_open_and_keeps_its_gate(preset):
    device = make(preset)
    gate = Drive(5, 0, 1e-3)
    v_gs = device.operating_point(None, gate).v_gs
    device.fail_open()
    device.fail_short()
    assert "open" in device.failure
    for volts in (-10, 10):
        point = device.operating_point(Drive(volts, 0, 5), gate)
        assert point.i_d == pytest.approx(0, abs=1e-9)
        assert point.v_gs == pytest.approx(v_gs, abs=0.01)


@pytest.mark.parametrize("failure", ["fail_open", "fail_short"])
def test_a_failure_is_restored(failure):
    device, restored = make("sic_jfet_lot_c"), make("sic_jfet_lot_c")
    getattr(device, failure)()
    restored.restore(json.loads(json.dumps(device.state())))
    assert restored.failure == device.failure
    assert restored.operating_point(backwards(5), OFF) == device.operating_point(backwards(5), OFF)
