from pathlib import Path

import numpy as np
import pytest
from diode_law import diode_current
from hypothesis import given, settings
from hypothesis import strategies as st

from benchctl.analysis import diode
from benchctl.analysis.fitting import linear_fit
from benchctl.analysis.result import Result
from benchctl.models.materials import thermal_voltage

DATA = Path(__file__).parents[3] / "shared" / "data" / "diode_iv"
needs_data = pytest.mark.skipif(not DATA.is_dir(), reason="../shared/data is absent")

D1 = (5.36e-22, 2.36, 123.78)
KERAI = [
    D1,
    (8.75e-18, 3.25, 56.27),
    (1.71e-26, 1.85, 97.91),
    (1.19e-17, 3.35, 1451.89),
    (2.53e-18, 2.85, 90.84),
]
SWEEP = np.linspace(0, 5, 501)


def measure(parameters, gain_noise=1e-3, floor=1e-12, seed=0):
    gain, offset = np.random.default_rng(seed).normal(size=(2, SWEEP.size))
    return diode_current(SWEEP, 300, *parameters) * (1 + gain_noise * gain) + floor * offset


def extract(voltage, current, method="linear", temperature=300):
    return {r.name: r.value for r in diode.diode_parameters(voltage, current, temperature, method)}


def near(value, rel):
    return pytest.approx(value, rel=rel, abs=0)


def test_the_closed_form_meets_the_reference_currents():
    currents = diode_current(np.array([2.5, 3, 5]), 300, *D1)
    assert currents == near([0.21608e-3, 2.9647e-3, 18.227e-3], 1e-4)


def test_without_noise_the_linear_and_auxiliary_methods_are_exact():
    for method in ("linear", "auxiliary"):
        found = extract(SWEEP, measure(D1, 0, 0), method)
        assert tuple(found.values()) == near(D1, 1e-5)
        constant = -found["ideality"] * thermal_voltage(300) * np.log(found["i_s"])
        assert constant == near(2.9882, 1e-3)


def test_the_resistive_method_overestimates_as_predicted():
    (r_s,) = diode.diode_parameters(SWEEP, measure(D1, 0, 0), 300, "resistive")
    assert r_s.value == near(128.35, 2e-3)
    assert "knee at 2.663 V" in r_s.method


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("parameters", KERAI)
def test_every_method_meets_its_tolerance_in_noise(parameters, seed):
    i_s, ideality, r_s = parameters
    found = {m: extract(SWEEP, measure(parameters, seed=seed), m) for m in diode.METHODS}
    assert found["linear"] == {
        "i_s": near(i_s, 0.06),
        "ideality": near(ideality, 2e-3),
        "r_s": near(r_s, 1e-3),
    }
    assert found["exponential"] == {"i_s": near(i_s, 0.08), "ideality": near(ideality, 3e-3)}
    assert 1.02 < found["resistive"]["r_s"] / r_s < 1.07
    assert found["auxiliary"]["ideality"] == near(ideality, 0.04)
    assert found["auxiliary"]["r_s"] == near(r_s, 3e-3)


@pytest.mark.parametrize("leakage", [0, 1e-7])
def test_the_window_leaves_out_a_noise_floor_and_leakage(leakage):
    found = extract(SWEEP, measure(D1, 2e-4, 1e-9) + leakage * SWEEP)
    assert found["ideality"] == near(2.36, 0.01)
    assert found["r_s"] == near(123.78, 2e-3)


def test_a_ten_bit_tracer_is_enough():
    voltage = np.round(SWEEP / 5 * 1024) * 5 / 1024
    current = np.round(measure(D1) / 0.02 * 1024) * 0.02 / 1024
    found = extract(voltage, current)
    assert found["ideality"] == near(2.36, 0.05)
    assert found["r_s"] == near(123.78, 5e-3)


def test_standard_errors_are_of_the_size_of_the_scatter():
    runs = [diode.diode_parameters(SWEEP, measure(D1, seed=seed), 300) for seed in range(30)]
    for results in zip(*runs, strict=True):
        scatter = np.std([result.value for result in results])
        assert 0.4 < np.mean([result.stderr for result in results]) / scatter < 2.5


def test_order_and_missing_points_do_not_matter():
    current = measure(D1)
    order = np.random.default_rng(0).permutation(SWEEP.size)
    shuffled = np.append(SWEEP[order], [np.nan, 3]), np.append(current[order], [1, np.nan])
    assert extract(*shuffled) == near(extract(SWEEP, current), 1e-6)


@pytest.mark.parametrize("noise", [0, 1e-3])
def test_a_resistor_has_no_ideality(noise):
    current = SWEEP / 100 * (1 + noise * np.random.default_rng(0).normal(size=SWEEP.size))
    for result in diode.diode_parameters(SWEEP, current, 300, "all"):
        assert result.value == (near(100, 0.01) if result.name == "r_s" else None)


def test_an_open_circuit_gives_reasons():
    results = diode.diode_parameters(SWEEP, np.zeros_like(SWEEP), 300, "all")
    assert len(results) == 9
    assert all(result.value is None and "1 nA" in result.reason for result in results)


readings = st.floats(-1e3, 1e3) | st.floats(1e-9, 1) | st.sampled_from([np.nan, np.inf, 1, 9.9e37])


@settings(derandomize=True, deadline=None, max_examples=60, database=None)
@given(st.lists(st.tuples(readings, readings), max_size=40))
def test_any_data_gives_a_finite_value_or_a_reason(points):
    voltage, current = np.array(points, float).reshape(-1, 2).T
    results = diode.diode_parameters(voltage, current, 300, "all")
    for result in [*results, diode.forward_voltage(voltage, current, 1e-3)]:
        assert result.reason if result.value is None else np.isfinite(result.value)


def test_forward_voltage_is_interpolated_and_never_extrapolated():
    current = measure(D1, 0, 0)
    assert diode.forward_voltage(SWEEP, current, 2.9647e-3).value == near(3, 1e-4)
    assert "1 A" in diode.forward_voltage(SWEEP, current, 1).reason


def test_barrier_height_inverts_thermionic_emission():
    i_s = 1e-6 * 2.64e5 * 350**2 * np.exp(-0.9 / thermal_voltage(350))
    height = diode.barrier_height(Result("i_s", i_s, "A", "", i_s / 10), 350, 1e-6, 2.64e5)
    assert (height.value, height.stderr) == pytest.approx((0.9, thermal_voltage(350) / 10))
    unknown = Result("i_s", None, "A", "", reason="too few points")
    assert "too few points" in diode.barrier_height(unknown, 350, 1e-6, 2.64e5).reason


def test_linear_fit_agrees_with_numpy_whatever_the_scale():
    x = np.linspace(0, 1, 20)
    y = 3 * x + 1 + np.random.default_rng(0).normal(0, 0.1, x.size)
    coefficients, covariance = np.polyfit(x, y, 1, cov=True)
    fit = linear_fit([1e-20 * x, np.ones_like(x)], y)
    assert fit.coefficients * [1e-20, 1] == pytest.approx(coefficients)
    assert fit.stderr * [1e-20, 1] == pytest.approx(np.sqrt(np.diag(covariance)))
    assert np.isnan(linear_fit([x, 2 * x], y).stderr).all()


@needs_data
@pytest.mark.parametrize(
    ("column", "celsius", "ideality", "v_forward"),
    [
        (0, 4, 1.035, 0.7317),
        (4, 20, 1.011, 0.7071),
        (10, 50, 1.019, 0.6578),
        (18, 90, 1.024, 0.5958),
    ],
)
def test_a_measured_silicon_diode(column, celsius, ideality, v_forward):
    table = np.genfromtxt(DATA / "si_diode_4_to_90C.dat", delimiter="\t", skip_header=3)
    voltage, current = table[:, column], table[:, column + 1] * 1e-3
    found = extract(voltage, current, temperature=celsius + 273.15)
    assert found["ideality"] == near(ideality, 0.03)
    assert diode.forward_voltage(voltage, current, 1e-3).value == pytest.approx(v_forward, abs=1e-3)


@needs_data
def test_a_measured_junction_with_a_noise_floor():
    lines = (DATA / "sky130_n_diode.mdm").read_text().split("#VN")[1].split("END_DB")[0]
    table = np.loadtxt(lines.splitlines()[1:])
    voltage, current = -table[:, 0], -table[:, 2]
    window = (current >= 1e-6) & (current <= 5e-3)
    found = extract(voltage[window], current[window])
    assert (found["ideality"], found["r_s"]) == near((1.060, 37.5), 0.01)
    # Left to choose, it reaches further down, where this junction is more nearly ideal.
    assert 1 < extract(voltage, current)["ideality"] < 1.060


@needs_data
def test_a_measured_schottky_diode():
    lines = (DATA / "b1505_gan_sbd.csv").read_text(encoding="utf-8-sig").splitlines()
    rows = [line for line in lines if line.startswith("DataValue")]
    voltage, current = np.loadtxt(rows, delimiter=",", usecols=(1, 2), unpack=True)
    window = (current >= 1e-6) & (current <= 1e-2)
    found = extract(voltage[window], current[window])
    assert tuple(found.values()) == near((5.79e-7, 4.046, 104), 0.01)
    assert diode.forward_voltage(voltage, current, 1e-3).value == near(0.8765, 1e-3)
