"""De Maglie's chips, one at a time: analytic limits first, and then reference values."""

import math

import numpy as np
import pytest
from scipy.special import erfinv

from benchctl.errors import Fault, InputError, Place
from benchctl.models import silicon
from benchctl.models.catalogue import presets, with_parameters
from benchctl.models.circuit import GROUND, Circuit, Source
from benchctl.models.device import Device
from benchctl.models.materials import CHARGE
from benchctl.models.model import Drive
from benchctl.models.solver import Sources, solve
from benchctl.models.transient import integrate

DIODE, NPT, TRENCH = "si_pin_diode_3300v", "si_igbt_3300v", "si_igbt_trench_600v"
BIPOLAR = [DIODE, NPT, TRENCH, "si_igbt_slow", "si_igbt_fast", "si_igbt_enhanced"]
PERFECT_EMITTERS = {"anode_recombination": 1e-40, "cathode_recombination": 1e-40}
ON = Drive(15)
# Behind so many ohms, a voltage source is a current source.
STIFF = 1e5


def model(name, **parameters):
    return with_parameters(presets()[name], parameters, Place("test", 1))


def drop(name, current, temperature=300, gate=ON, **parameters):
    device = Device(model(name, **parameters), temperature)
    return device.operating_point(Drive(1e4, 0, current), gate).v_ds


def drive_diode(source, ohms, henries, current, duration, temperature=300, **parameters):
    """From a steady ``current``. Gives the chip, the times, the traces and the chip's values."""
    netlist = model(DIODE, **parameters).parameters.netlist(temperature)
    circuit = Circuit(math.inf)
    circuit.driver("i_driver", "in", GROUND, source, ohms)
    circuit.wire("i", "in", "anode", henries)
    circuit.device("chip", netlist, "anode", GROUND, GROUND)
    rest = netlist.settled(solve(netlist, Sources.of(Drive(5, 0, current), Drive(0))).voltages)
    start = {f"chip.{name}": value for name, value in rest.items()}
    start |= {"anode": rest["D"], "in": rest["D"], "i": current, "i_driver": current}
    time, traces = integrate(circuit.equations(), start, duration)
    chip = netlist.block
    inner = [traces[f"chip.{name}"] for name in (*chip.nodes[2:], *chip.states)]
    return chip, time, traces, np.split(np.array([traces["anode"], 0 * time, *inner]), [5])


def step_current(before, after, duration, **parameters):
    source = Source(np.array([0, 1e-10]), STIFF * np.array([before, after]))
    return drive_diode(source, STIFF, 0, before, duration, **parameters)


def test_charge_builds_up_to_the_current_times_the_lifetime():
    chip, time, _, (_, states) = step_current(1e-3, 75, 30e-6, **PERFECT_EMITTERS)
    charge = np.interp([2e-6, 30e-6], time, chip.stored_charge(states))
    assert charge == pytest.approx([94.82e-6, 150e-6], rel=1e-3)


def test_a_reversed_current_empties_the_junction_in_the_storage_time():
    _, time, traces, _ = step_current(75, -75, 0.5e-6, **PERFECT_EMITTERS)
    emptied = time[np.argmax(traces["chip.anode"] < 0)]
    assert emptied == pytest.approx(2e-6 * erfinv(0.5) ** 2, rel=0.03)


def test_the_plasma_settles_to_the_sinh_profile():
    chip, _, traces, (nodes, states) = step_current(5, 75, 30e-6)
    netlist = model(DIODE).parameters.netlist(300)
    steady = netlist.settled(solve(netlist, Sources.of(Drive(5, 0, 75), Drive(0))).voltages)
    assert traces["chip.anode"][-1] == pytest.approx(steady["anode"], abs=1e-4)
    for name in "cathode", "charge_0":
        assert traces[f"chip.{name}"][-1] == pytest.approx(steady[name], rel=1e-3)

    thermal, intrinsic = chip.base.thermal, silicon.intrinsic_density(300)
    lifts = steady["anode"] / thermal - math.log(1e22 * 2e19 / intrinsic**2), steady["cathode"]
    p_anode, p_cathode = 1e22 * np.logaddexp(0, lifts)
    length, x = chip.base.diffusion_length, np.linspace(20e-6, 470e-6, 10)
    exact = p_anode * np.sinh((490e-6 - x) / length) + p_cathode * np.sinh(x / length)
    exact /= np.sinh(490e-6 / length)
    found = chip.profile(nodes[:, -1:], states[:, -1:], x)[0]
    assert found == pytest.approx(exact, abs=0.02 * exact.max())
    stored = CHARGE * 1.08e-4 * length * (p_anode + p_cathode) * math.tanh(245e-6 / length)
    assert chip.stored_charge(states)[-1] == pytest.approx(stored, rel=1e-3)


def test_stored_charge_is_what_came_in_less_what_recombined():
    chip, time, traces, (_, states) = step_current(75, -20, 1e-6, **PERFECT_EMITTERS)
    charge = chip.stored_charge(states)
    net = traces["i"] - charge / 2e-6
    gained = np.append(0, np.cumsum(np.diff(time) * (net[1:] + net[:-1]) / 2))
    assert charge - charge[0] == pytest.approx(gained, abs=1e-3 * charge[0])


def test_derived_constants():
    base = model(DIODE).parameters.netlist(300).block.base
    assert base.diffusivity == pytest.approx(1.832e-3, rel=5e-3)
    recombination = silicon.emitter_recombination(2e24, 5.7e-6, 300, p_type=True)
    assert recombination / 1.096e-22 == pytest.approx(1, rel=5e-3)
    assert model(NPT).parameters.v_threshold(300) == pytest.approx(5.451, rel=5e-3)


@pytest.mark.parametrize(
    ("name", "current", "temperature", "volts", "tolerance"),
    [
        (DIODE, 75, 300, 1.593, 0.01),
        (DIODE, 75, 398, 1.700, 0.01),
        (NPT, 50, 300, 3.689, 0.01),
        (NPT, 50, 398, 4.885, 0.01),
        (TRENCH, 75, 300, 1.257, 0.01),
        ("si_igbt_fast", 100, 300, 4.0, 0.12),
    ],
)
def test_on_state_voltage(name, current, temperature, volts, tolerance):
    assert drop(name, current, temperature) == pytest.approx(volts, rel=tolerance)


@pytest.mark.parametrize(
    ("temperature", "duration", "i_rrm", "q_rr"),
    [(300, 3.5e-6, 53.2, 52.3e-6), (398, 6e-6, 66.1, 87.9e-6)],
)
def test_recovery_through_an_inductor(temperature, duration, i_rrm, q_rr):
    source = Source(np.array([0, 1e-10]), np.array([1.6, -600]))
    _, time, traces, _ = drive_diode(source, 0, 12e-6, 75, duration, temperature)
    reverse = np.maximum(-traces["i"], 0)
    peak = reverse.argmax()
    reverse[peak:] *= np.cumprod(reverse[peak:] > 0)
    assert reverse[-1] < 0.01 * i_rrm
    assert reverse.max() == pytest.approx(i_rrm, rel=0.03)
    assert np.diff(time) @ (reverse[1:] + reverse[:-1]) / 2 == pytest.approx(q_rr, rel=0.03)


def test_the_trench_runs_away_near_600_v():
    _, current = Device(model(TRENCH), 300).pulses(np.array([20, 100]), 0, Drive(8), 0)
    assert current[1] < 1.5 * current[0]
    assert drop(TRENCH, 10 * current[0], gate=Drive(8)) == pytest.approx(600, rel=0.1)


def test_the_slow_and_the_fast_igbt_share_100_a():
    volts = np.linspace(1.2, 1.6, 21)
    slow, fast = (
        Device(model(name), 300).pulses(volts, 0, ON, 0)[1]
        for name in ("si_igbt_slow", "si_igbt_fast")
    )
    assert np.interp(100, slow + fast, volts) == pytest.approx(1.38, rel=0.01)
    assert np.interp(100, slow + fast, slow) == pytest.approx(94.6, rel=0.01)


def test_a_buffer_weakens_the_anode():
    thin, thick = (drop(TRENCH, 75, buffer_width=width) for width in (2e-6, 7e-6))
    assert drop(TRENCH, 75, buffer_width=0) < thin < thick


def test_a_narrow_deep_mesa_lowers_the_drop():
    drops = [
        drop("si_igbt_enhanced", 150, mesa_width=width, mesa_depth=depth)
        for width, depth in ((4e-6, 3e-6), (1e-6, 3e-6), (1e-6, 12e-6))
    ]
    assert (np.diff(drops) < -0.01).all()


@pytest.mark.parametrize("name", BIPOLAR)
def test_a_sweep_runs_from_reverse_avalanche_through_conduction_to_breakover(name):
    device, volts = Device(model(name), 350), np.sinh(np.linspace(-10.2, 10.2, 101))
    for gate in 15, 5.2, -15:
        v_ds, i_d = device.pulses(volts, 7.5, Drive(gate), 0)
        assert v_ds + 7.5 * i_d == pytest.approx(volts, abs=1e-4)
        assert (np.diff(i_d) > 0).all()
        assert i_d[0] < -10
        assert abs(i_d[50]) < 1e-10
        assert i_d[-1] > 10


@pytest.mark.parametrize("name", [own for own in BIPOLAR if "igbt" in own])
def test_an_igbt_blocks_its_rating_and_cannot_sustain_a_current_there(name):
    ratings = model(name).ratings
    device = Device(model(name), ratings.temperature)
    for current in 1e-5, 0.1, 10:
        assert device.operating_point(Drive(8000, 0, current), Drive(-15)).v_ds > ratings.v_ds


def test_a_blocking_igbt_has_the_capacitances_of_its_geometry():
    y = Device(model(NPT), 300).admittance(Drive(25), Drive(0), np.array([1e4]))[0]
    depleted = math.sqrt(2 * silicon.PERMITTIVITY * 25 / (CHARGE * 2e19))
    plate = silicon.PERMITTIVITY * 1.02e-4 / depleted
    c_ies, c_res = y[1, 1].imag / (2e4 * np.pi), -y[0, 1].imag / (2e4 * np.pi)
    assert c_ies == pytest.approx(12e-9 + 0.62 * plate, rel=0.01)
    # The anode's junction is in series, at zero bias.
    anode = 1.02e-4 * math.sqrt(CHARGE * 2e19 * silicon.PERMITTIVITY / (2 * 0.7))
    assert c_res / (0.62 * plate) == pytest.approx(anode / (anode + plate), rel=0.02)


def test_a_blocking_diode_has_its_junctions_capacitance():
    y = Device(model(DIODE), 300).admittance(Drive(-100), None, np.array([1e5]))[0, 0, 0]
    exact = 1.08e-4 * math.sqrt(CHARGE * 2e19 * silicon.PERMITTIVITY / (2 * 100.7))
    assert y.imag / (2e5 * np.pi) / exact == pytest.approx(1, rel=0.01)


@pytest.mark.parametrize(
    ("name", "changes", "message"),
    [
        (DIODE, {"lifetime": "1 ns"}, "lifetime"),
        (DIODE, {"base_doping": "1e18 /cm^3"}, "base_doping"),
        (DIODE, {"harmonics": 7}, "harmonics"),
        (NPT, {"gate_share": 1.5}, "gate_share"),
        (NPT, {"well_doping": 1e22}, "raise well_doping"),
        (NPT, {"mesa_width": "9 um"}, "mesa_width within cell_width"),
        (TRENCH, {"buffer_width": "30 um"}, "lower buffer_width"),
        (TRENCH, {"buffer_width": "8 um"}, "lower buffer_width"),  # too much only when cold
    ],
)
def test_parameters_beyond_the_model_are_refused_by_name(name, changes, message):
    with pytest.raises(InputError, match=message):
        model(name, **changes)


@pytest.mark.parametrize("name", [DIODE, NPT])
def test_a_temperature_beyond_the_laws_is_an_error(name):
    with pytest.raises(Fault, match=r"temperature is 300\.0 degC.* from -75 to 255 degC"):
        drop(name, 10, 573.15)
