import numpy as np
import pytest
from support import DATA, needs_data

from benchctl.analysis.junction_law import fit_law
from benchctl.analysis.network import SeriesFixture, diode_elements, open_short, series_impedance

F = np.geomspace(300e3, 2e9, 801)
JW = 2j * np.pi * F[:, None, None]
E, K = np.eye(2), np.array([[1, -1], [-1, 1]])
LINE, GAP = 0.02 + JW * 7.48e-9, JW * 0.02e-12 * K
DIODE = 0.14 + JW * 33.2e-9 + 1 / (JW * 0.66e-9)
TRUTH = {"c_junction": 0.66e-9, "l_series": 33.2e-9, "r_series": 0.14, "c_parasitic": 0.63e-12}


def measured(noise=0.0, seed=0):
    """The fixture, and the diode without it."""
    random = np.random.default_rng(seed)
    inner = (GAP, K / DIODE + JW * 0.63e-12 * E + GAP)
    empty, loaded = (own @ np.linalg.inv(E + LINE / 2 * own) for own in inner)
    shunted = np.array([empty, K / LINE, loaded]) + JW * 1.42e-12 * E
    s = (E - 50 * shunted) @ np.linalg.inv(E + 50 * shunted)
    s += noise * (random.normal(size=s.shape) + 1j * random.normal(size=s.shape))
    fixture = SeriesFixture.from_standards(s[0], s[1])
    return fixture, fixture.remove(s[2])


def test_without_noise_the_fixture_comes_off_exactly():
    fixture, diode = measured()
    np.testing.assert_allclose(series_impedance(diode), DIODE.ravel(), rtol=1e-8)
    found = [result.value for result in fixture.elements(F)]
    np.testing.assert_allclose(found, [1.42e-12, 7.48e-9, 51.32], rtol=1e-4)


def test_standard_errors_match_the_scatter():
    trials = [diode_elements(F, measured(1e-4, seed)[1]) for seed in range(40)]
    scores = [[(own.value - TRUTH[own.name]) / own.stderr for own in trial] for trial in trials]
    np.testing.assert_allclose(np.sqrt(np.mean(np.square(scores), axis=0)), 1, atol=0.4)


def test_a_package_capacitance_within_its_error_is_not_a_number():
    random, y = np.random.default_rng(0), K / DIODE
    s = (E - 50 * y) @ np.linalg.inv(E + 50 * y) + 1e-4j * random.normal(size=y.shape)
    package = diode_elements(F, s)[-1]
    assert package.value is None
    assert "noise" in package.reason


def test_a_sweep_that_ends_below_the_resonance_gives_no_resistance():
    diode = measured(1e-4)[1]
    diode[300] = np.nan
    junction, _, resistance, package = diode_elements(F[F < 20e6], diode[F < 20e6])
    assert junction.value / 0.66e-9 == pytest.approx(1, rel=0.002)
    assert (resistance.value, package.value) == (None, None)


def test_the_law_has_no_step_where_the_curve_has_none_and_needs_enough_voltages():
    voltage = np.geomspace(1, 601, 20) - 1
    curve = 230e-12 / (1 + voltage / 1.1) ** 0.47 * np.random.default_rng(0).normal(1, 1e-3, 20)
    values = [result.value for result in fit_law(voltage, curve)[0]]
    np.testing.assert_allclose(values[:3], [230e-12, 1.1, 0.47], rtol=0.01)
    assert values[3:9] == [None] * 6
    assert "12 voltages, and has 4" in fit_law(voltage[:4], curve[:4])[0][0].reason


def touchstone(folder, *names):
    skrf = pytest.importorskip("skrf")
    networks = [skrf.Network() for _ in names]
    for network, name in zip(networks, names, strict=True):
        network.read_touchstone(str(DATA / "touchstone" / folder / f"{name}.s2p"))
    return networks[0].f, *(network.s for network in networks)


@needs_data
def test_open_short_matches_the_owners_result():
    names = ("dut_deembedded_by_owners", "dut_raw", "open", "short")
    _, theirs, *ours = touchstone("ihp_npn13g2_T00", *names)
    assert np.abs(open_short(*ours) - theirs).max() < 1e-4


@needs_data
def test_open_short_finds_the_simulated_nanohenry():
    frequency, *networks = touchstone("simulated_1nH", "deemb_ind", "deemb_open", "deemb_short")
    reactance = series_impedance(open_short(*networks)).imag
    np.testing.assert_allclose(reactance / (2 * np.pi * frequency), 1e-9, rtol=1e-4)
