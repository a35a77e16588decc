import numpy as np
import pytest
from support import DATA, needs_data

from benchctl.analysis.decay import fit_decay

TIME = np.geomspace(0.02, 500, 300)
# NIST's amplitudes and rates, fastest first.
CERTIFIED = {
    "Lanczos1": [(1.5575999998, 5.0000000001), (0.86070000013, 3.0000000002), (0.0951, 1.0)],
    "Lanczos3": [
        (1.5825685901, 4.9863565084),
        (0.84400777463, 2.9515951832),
        (0.086816414977, 0.95498101505),
    ],
}


def decay(terms, noise=0.0, seed=0, time=TIME):
    clean = sum((amplitude * np.exp(-time / tau) for amplitude, tau in terms), np.ones_like(time))
    return clean + noise * np.random.default_rng(seed).standard_normal(len(time))


def found(fit):
    return np.array([(term.amplitude, term.tau) for term in fit.terms]).reshape(-1, 2)


def fit_nist(name, terms=None):
    signal, time = np.loadtxt(DATA / "nist_strd" / f"{name}.dat", skiprows=60).T
    return fit_decay(time, signal, terms=terms, offset=False)


@needs_data
@pytest.mark.parametrize("terms", [None, 3])
@pytest.mark.parametrize("name", CERTIFIED)
def test_meets_nists_certified_values(name, terms):
    fit = fit_nist(name, terms)
    rates = np.array([(term.amplitude, 1 / term.tau) for term in fit.terms])
    assert rates == pytest.approx(np.array(CERTIFIED[name]), rel=1e-5)
    assert fit.offset == 0


@needs_data
def test_meets_nists_certified_standard_errors():
    fit = fit_nist("Lanczos3")
    errors = [(term.amplitude_stderr, term.tau_stderr / term.tau**2) for term in fit.terms]
    certified = [(0.058371576, 0.034436403), (0.041488663, 0.10766313), (0.017197909, 0.097041624)]
    assert np.array(errors) == pytest.approx(np.array(certified), rel=1e-4)
    assert 24 * fit.residual_rms**2 == pytest.approx(1.6117193594e-8, rel=1e-6)


@pytest.mark.parametrize("noise", [0, 1e-6, 1e-3])
@pytest.mark.parametrize(
    "terms",
    [
        [],
        [(2, 7)],
        [(-0.3, 1.4)],
        [(1, 1), (1, 2)],
        [(1, 0.5), (-1, 20)],
        [(0.24, 0.25), (0.33, 1), (0.3, 216)],
        [(1, 0.1), (1, 1), (1, 10), (1, 100)],
    ],
)
def test_finds_just_the_terms_that_are_there(terms, noise):
    for seed in range(3 if noise else 1):
        fit = fit_decay(TIME, decay(terms, noise, seed))
        assert found(fit) == pytest.approx(np.reshape(terms, (-1, 2)), rel=1e-8 + 60 * noise)
        assert fit.residual_rms == pytest.approx(noise, rel=0.15, abs=1e-10)
        assert fit(TIME) == pytest.approx(decay(terms), abs=1e-9 + noise)


def test_standard_errors_match_the_scatter_over_seeds():
    time = np.geomspace(0.3, 100, 80)
    noise = 1e-3 / np.sqrt(time)
    signals = (decay([(1, 1), (2, 5)], noise, seed, time) for seed in range(150))
    fits = [fit_decay(time, signal, terms=2, weights=7 / noise) for signal in signals]
    errors = [[(term.amplitude_stderr, term.tau_stderr) for term in fit.terms] for fit in fits]
    scatter = np.std([found(fit) for fit in fits], axis=0)
    assert np.mean(errors, axis=0) == pytest.approx(scatter, rel=0.15)


@pytest.mark.parametrize(("second", "volt"), [(1e-9, 1e-12), (1e6, 1e9)])
def test_units_do_not_matter(second, volt):
    signal = decay([(1, 1), (2, 30)], 1e-3)
    scaled = found(fit_decay(TIME * second, signal * volt)) / (volt, second)
    assert scaled == pytest.approx(found(fit_decay(TIME, signal)), rel=1e-5)


def test_a_drift_is_a_slow_term_that_leaves_the_others_alone():
    fast, drift = fit_decay(TIME, decay([(1, 3)], 1e-4) - 1e-4 * TIME).terms
    assert fast.tau == pytest.approx(3, rel=1e-3)
    assert drift.tau > 10 * TIME[-1]


def test_lost_points_and_their_order_do_not_matter():
    signal = decay([(2, 7)])
    signal[::7] = np.nan
    assert found(fit_decay(TIME[::-1], signal[::-1])) == pytest.approx(np.array([(2, 7)]))


def test_a_term_forced_on_a_flat_signal_has_no_definite_time_constant():
    (term,) = fit_decay(TIME, np.zeros(300), terms=1).terms
    assert (term.amplitude, term.tau_stderr) == (0, np.inf)


def test_too_few_points_are_refused():
    with pytest.raises(ValueError, match="needs points at 6 times, and has 5"):
        fit_decay(TIME[:5], TIME[:5], terms=2)
