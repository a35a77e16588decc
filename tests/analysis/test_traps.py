import math
from functools import cache

import numpy as np
import pytest

from benchctl.analysis.traps import Transient, analyse_traps, candidate_defects

K = 8.617333e-5
TEMPERATURES = tuple(273.15 + celsius for celsius in range(25, 151, 25))
CROSS_SECTIONS, COUPLINGS = np.array([6e-25, 4.3e-22, 5e-20]), np.array([5, 2, 0.4])
SAMPLES = 0.02 * np.arange(1, 25001)
_, BINS, COUNTS = np.unique(np.floor(40 * np.log(SAMPLES)), return_inverse=True, return_counts=True)


def taus(temperature, levels=(0.44, 0.73, 1.1)):
    return np.exp(np.array(levels) / (K * temperature)) / CROSS_SECTIONS / 6.513e24 / temperature**2


def untrapped_current(temperature):
    """Doublet's diode at 0.6 V."""
    from scipy.special import wrightomega

    barrier = 0.75 + 1e-3 * (temperature - 293.15)
    i_s = 2.65e5 * 2.36e-6 * temperature**2 * math.exp(-barrier / (K * temperature))
    r_s, e_fold = 0.14 * (temperature / 293.15) ** 2, 1.5 * K * temperature
    return e_fold / r_s * wrightomega(math.log(i_s * r_s / e_fold) + 0.6 / e_fold)


@cache
def recovery(temperature, levels, stresses, r_thermal):
    """The last of successive stresses of 5 s, 750 s apart, with the diode heating itself."""
    from scipy.signal import lfilter

    tau, filled = taus(temperature, levels), np.zeros(3)
    for stress in stresses:
        capture = 0.2 * (stress / 200) ** 2
        rate = capture + 1 / tau
        filled = capture / rate + (filled * np.exp(-750 / tau) - capture / rate) * np.exp(-5 * rate)
    cold = untrapped_current(temperature)
    gain = math.log(untrapped_current(temperature + 1) / cold)
    speeding = np.log(tau / taus(temperature + 1, levels))
    kept, rise = math.exp(-0.02 / (r_thermal * 0.197)), np.zeros(len(SAMPLES))
    for _ in range(3):
        ages = 0.02 * np.cumsum(np.exp(np.outer(rise, speeding)), axis=0) / tau
        current = cold * np.exp(gain * rise) / (1 + np.exp(-ages) @ (COUPLINGS * filled))
        rise = lfilter([1 - kept], [1, -kept], 0.6 * current * r_thermal)
    return cold * math.exp(gain * 0.6 * cold * r_thermal) / current


def campaign(
    levels=(0.44, 0.73, 1.1),
    noise=1e-3,
    seed=0,
    temperatures=TEMPERATURES,
    stresses=(50, 100, 150, 200),
    r_thermal=7.06,
    start=0,
):
    random, transients = np.random.default_rng(seed), []
    time = np.bincount(BINS, SAMPLES) / COUNTS
    for temperature in temperatures:
        clean = recovery(temperature, levels, stresses, r_thermal)
        ratio = np.bincount(BINS, clean * random.normal(1, noise, len(clean))) / COUNTS
        columns = np.array([time, ratio, np.sqrt(COUNTS) / ratio])[:, time >= start]
        transients.append(Transient(temperature, *columns))
    return transients


def named(analysis, name, **conditions):
    results = (result for result in analysis.results if result.name == name)
    return [result for result in results if conditions.items() <= result.conditions.items()]


def values(analysis, name, **conditions):
    return [result.value for result in named(analysis, name, **conditions)]


@pytest.fixture(scope="module")
def analysis():
    return analyse_traps(campaign())


@pytest.mark.parametrize("noise", [1e-4, 1e-3])
@pytest.mark.parametrize(
    "levels", [(0.44, 0.73), (0.40, 0.73), (0.42, 0.73), (0.47, 0.73), (0.44, 0.755), (0.44, 0.78)]
)
def test_the_energies_follow_the_levels(levels, noise):
    energies = values(analyse_traps(campaign((*levels, 1.1), noise)), "activation_energy")
    assert energies == pytest.approx([*levels, None], abs=0.005)


def test_without_weights_the_quiet_late_bins_still_tell_a_drift_from_a_slow_trap():
    for seed in range(3):
        (cold,) = campaign((0.47, 0.73, 1.1), seed=seed, temperatures=TEMPERATURES[:1])
        analysis = analyse_traps([Transient(cold.temperature, cold.time, cold.ratio)])
        assert values(analysis, "tau", trap=0) == pytest.approx([253.4], rel=0.02)


def test_cross_sections_and_errors(analysis):
    assert values(analysis, "cross_section")[:2] == pytest.approx([6e-25, 4.3e-22], 0.15, abs=0)
    for result, level in zip(named(analysis, "activation_energy"), (0.44, 0.73), strict=False):
        assert abs(result.value - level) < 4 * result.stderr < 0.01
        assert list(result.conditions) == ["trap"]


def test_time_constants_are_given_only_inside_the_window(analysis):
    for temperature in TEMPERATURES:
        expected = [
            pytest.approx(tau, rel=0.05) if tau < 500 else None for tau in taus(temperature)
        ]
        assert values(analysis, "tau", temperature=temperature) == expected
    reasons = {result.reason for result in named(analysis, "tau") if result.value is None}
    assert reasons == {"the time constant is outside the recorded window, which ends at 496 s"}


def test_a_trap_seen_at_too_few_temperatures_has_no_energy(analysis):
    (third,) = named(analysis, "activation_energy", trap=2)
    assert third.reason.endswith("at 3 temperatures, and has it at 1")


def test_traps_keep_their_numbers_when_the_fastest_leaves_the_window():
    analysis = analyse_traps(campaign(start=0.8, noise=1e-4))
    assert values(analysis, "activation_energy") == pytest.approx([0.44, 0.73, None], abs=0.01)
    fastest, second, _ = named(analysis, "tau", temperature=TEMPERATURES[-1])
    assert "begins at 8" in fastest.reason
    assert second.value == pytest.approx(0.9867, rel=0.05)


@pytest.mark.parametrize("celsius", [(50,), (75, 150)])
def test_few_temperatures_give_time_constants_but_no_energy(celsius):
    temperatures = tuple(273.15 + own for own in celsius)
    analysis = analyse_traps(campaign(temperatures=temperatures))
    assert set(values(analysis, "activation_energy")) == {None}
    for temperature in temperatures:
        expected = [
            pytest.approx(tau, rel=0.05) if tau < 500 else None for tau in taus(temperature)[:2]
        ]
        found = values(analysis, "tau", temperature=temperature)
        assert found[:2] == expected


@pytest.mark.parametrize("r_thermal", [7.06, 100])
def test_self_heating_is_no_trap(r_thermal):
    analysis = analyse_traps(campaign(stresses=(), noise=1e-4, r_thermal=r_thermal))
    assert {result.value for result in analysis.results} == {None}
    assert "no recovery from a trap" in analysis.results[0].reason


def test_a_recovery_that_ignores_temperature_gives_no_energy():
    time = np.geomspace(0.02, 500, 100)
    ratio = 1 + sum(np.exp(-time / tau) for tau in (0.3, 1.5, 7, 35))
    analysis = analyse_traps([Transient(temperature, time, ratio) for temperature in TEMPERATURES])
    assert values(analysis, "activation_energy") == [None]


def test_an_imprecise_time_constant_is_undetermined():
    time = np.geomspace(0.1, 100, 60)
    ratio = 1 + 0.1 * np.exp(-time / 3) + np.random.default_rng(0).normal(0, 0.015, 60)
    (tau,) = named(analyse_traps([Transient(300, time, ratio)]), "tau")
    assert tau.reason == "the time constant's standard error is above 10 %"


def test_a_lost_transient_costs_only_its_own_temperature():
    first, *others = campaign()
    analysis = analyse_traps(
        [Transient(first.temperature, first.time, first.ratio * np.nan), *others]
    )
    assert "has 0" in analysis.results[0].reason
    assert values(analysis, "activation_energy")[:2] == pytest.approx([0.44, 0.73], abs=0.005)


def test_a_disturbance_of_one_transient_does_not_renumber_the_traps():
    transients = campaign()
    transients[1].ratio[:] += 0.3 * np.exp(-transients[1].time / 0.7)
    energies = values(analyse_traps(transients), "activation_energy")
    assert energies == pytest.approx([0.44, 0.73, None], abs=0.005)


def test_candidate_defects(analysis):
    first, second, _ = (result.method for result in named(analysis, "activation_energy"))
    assert first.endswith("oxygen on a nitrogen site, silicon, nitrogen vacancy, transport")
    assert second.endswith("candidate defects: dislocations, carbon")
    assert candidate_defects(1.1) == []


def test_the_spectrum_peaks_at_a_time_constant_with_its_amplitude():
    time = np.geomspace(0.02, 500, 300)
    curves = analyse_traps([Transient(300, time, 1 + 2 * np.exp(-time / 7))]).curves
    (spectrum,) = (columns for kind, columns, _ in curves if kind == "tau_spectrum")
    peak = spectrum["amplitude"].argmax()
    assert (spectrum["tau"][peak], spectrum["amplitude"][peak]) == pytest.approx((7, 2), rel=0.03)


def test_the_arrhenius_lines_pass_through_their_points(analysis):
    curves = {(kind, at.get("trap")): columns for kind, columns, at in analysis.curves}
    for trap, count in enumerate((6, 4)):
        points, line = curves["arrhenius", trap], curves["arrhenius_fit", trap]
        assert len(points["inverse_kt"]) == count
        assert line["ln_tau_t2"] == pytest.approx(points["ln_tau_t2"], abs=0.05)
