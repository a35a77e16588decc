"""The tables and plots of the stress protocols."""

import io
import math

import numpy as np
import pytest
from rich.console import Console

from benchctl.analysis.result import Result
from benchctl.analysis.traps import Transient, analyse_traps
from benchctl.report.panels import charts
from benchctl.report.plots import draw
from benchctl.report.summary import print_summary

RAMP = np.linspace(0, 2, 20)
TIME = np.geomspace(0.02, 500, 100)


def lines(run):
    stream = io.StringIO()
    print_summary(run, Console(file=stream, width=200))
    return [" ".join(line.split()) for line in stream.getvalue().splitlines()]


def legend(axes):
    return [text.get_text() for text in axes.get_legend().texts]


@pytest.fixture
def degradation(make_run):
    def capacitances(name, unit, stress_time, values):
        return [
            Result(name, value, unit, "", conditions={"stress_time": stress_time, "v_ds": v_ds})
            for v_ds, value in zip((0.0, 10.0, 40.0), values, strict=True)
        ]

    def output(stress_time, v_gs):
        columns = {"v_ds": RAMP, "i_d": RAMP * (9 + v_gs) / (2 if stress_time else 1)}
        return "output", columns, {"stress_time": stress_time, "v_gs": v_gs}

    results = capacitances("c_ds", "F", 0.0, (3e-10, 2e-10, 1e-10))
    curves = [output(0.0, 0.0), output(0.0, -4.0)]
    for time in 1800.0 * np.arange(129):
        at, drift = {"stress_time": time, "v_gs": 0.0}, 0.07 * time / 230400
        results.append(Result("r_on", 0.3 * (1 + drift), "ohm", "", conditions=at))
        if time:
            results.append(Result("r_on_drift", drift, "", "", 2e-4, conditions=at))
            log = {"time": time + 900 * (RAMP - 2), "v_ds": -3 - RAMP}
            curves.append(("stress", log, {"i_stress": 5.0}))
    results.append(Result("r_on", 0.4, "ohm", "by another instrument", conditions=at))
    results += capacitances("c_ds", "F", time, (3e-10, 1.99e-10, 1.001e-10))
    results += capacitances("c_ds_drift", "", time, (0.0, -0.005, 0.001))
    results.append(Result("inverter_time", 4.608e7, "s", "", conditions={"stress_time": time}))
    return make_run(results, [*curves, output(time, 0.0), output(time, -4.0)])


@pytest.fixture
def trapping(make_run):
    results, curves, transients = [], [], []
    for temperature in (300.0, 330.0, 360.0):
        tau = 0.1 * math.exp(0.5 * 11604.5 * (1 / temperature - 1 / 400)) * (400 / temperature) ** 2
        for stress_time in (1.0, 5.0):
            for v_stress in (-100.0, -200.0):
                at = {"temperature": temperature, "v_stress": v_stress, "stress_time": stress_time}
                ratio = 1 - v_stress * stress_time / temperature * np.exp(-TIME / tau)
                curves.append(("recovery", {"time": TIME, "r_dynamic_ratio": ratio}, at))
                results.append(Result("r_dynamic_ratio", ratio[0], "", "", conditions=at))
        transients.append(Transient(temperature, TIME, ratio))
    analysis = analyse_traps(transients)
    strongest = {"v_stress": -200.0, "stress_time": 5.0}
    for kind, columns, at in analysis.curves:
        curves.append((kind, columns, at | strongest if kind == "recovery_fit" else at))
    return make_run(results + analysis.results, curves)


def test_a_long_stress_prints_a_few_rounds_in_hours_and_percent(degradation):
    printed = lines(degradation)
    assert len(printed) < 60
    assert any(line.startswith("Only 9 of 129 stress times are shown") for line in printed)
    assert {"0 s 0 V 300 mohm", "32 h 0 V +3.50 +/- 0.02 %", "64 h 0 V 321 mohm"} <= set(printed)
    assert "inverter_time 12800 h 64 h" in printed


def test_before_and_after_are_the_values_that_each_drift_came_from(degradation):
    assert lines(degradation)[-2:] == [
        "r_on 300 mohm 321 mohm +7.00 +/- 0.02 % v_gs 0 V",
        "c_ds 200 pF 199 pF -0.50 % v_ds 10 V, largest of 3",
    ]


def test_degradation_is_drawn_as_before_and_after_one_log_and_drifts(degradation):
    output, stress, _, drift, _ = draw(degradation).axes
    assert [line.get_linestyle() for line in output.lines if len(line.get_xdata())] == [
        *("--", "--", "-", "-")
    ]
    assert legend(output)[-1] == "before the stress"
    assert len({line.get_color() for line in stress.lines}) == 1
    assert (drift.get_xlabel()[-3:], drift.get_ylabel()) == ("(h)", "Drift (%)")
    assert drift.lines[0].get_xydata()[-1] == pytest.approx([64, 7])


def test_the_table_names_the_candidate_defects(trapping):
    assert lines(trapping)[-1].endswith("oxygen on a nitrogen site, silicon, transport")


def test_traps_are_drawn_as_transients_spectrum_arrhenius_lines_and_ratios(trapping):
    *recoveries, spectrum, arrhenius, by_voltage, by_duration, by_heat = draw(trapping).axes
    assert {axes.get_xscale() for axes in (*recoveries, spectrum)} == {"log"}
    assert legend(arrhenius) == ["trap 0: 0.5 eV", "fitted law"]
    assert legend(spectrum) == legend(by_voltage) == legend(by_duration)
    assert by_voltage.get_title().endswith("= 5 s")
    assert by_duration.get_title().endswith("= \N{MINUS SIGN}200 V")
    assert by_heat.lines[0].get_ydata() == pytest.approx(1 + 1000 / np.array([300, 330, 360]), 0.05)


def test_a_sweep_of_durations_at_one_voltage_shares_a_panel(make_run):
    grid = [(t, 5.0, v_stress) for t in (300.0, 400.0) for v_stress in (-100.0, -200.0)]
    grid += [(400.0, stress_time, -200.0) for stress_time in (0.2, 1.0, 20.0)]
    names, columns = ("temperature", "stress_time", "v_stress"), {"time": TIME, "current": TIME}
    curves = [("recovery", columns, dict(zip(names, at, strict=True))) for at in grid]
    assert [
        (chart.coloured_by, len(chart.panels)) for chart in charts(make_run(curves=curves))
    ] == [
        ("v_stress", 2),
        ("stress_time", 1),
    ]
