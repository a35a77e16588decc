import numpy as np
import pytest

from benchctl.analysis.result import Result
from benchctl.analysis.switching import Shot, Thresholds, diode_results, switch_results
from benchctl.report.panels import charts
from benchctl.report.plots import draw, save_plot

RAMP = np.linspace(0, 2, 20)
OUTPUT = {"v_ds": RAMP, "i_d": RAMP / 1e3}


def test_two_conditions_give_shared_panels_then_trends_then_the_heater(make_run):
    grid = [{"temperature": t, "v_gs": -2.0 * g} for t in (298.15, 398.15) for g in range(8)]
    curves = [("heater", {"time": RAMP, "temperature": RAMP + 300}, {})]
    curves += [(kind, OUTPUT, at) for at in grid for kind in ("output", "output_origin")]
    results = [Result("r_on", 0.1 + n / 100, "ohm", "", conditions=at) for n, at in enumerate(grid)]
    figure = draw(make_run(results, curves))
    cold, hot, trend, heater = figure.axes
    titles = ["Output, 25 °C", "Output, 125 °C", r"$V_\mathrm{GS}$ = 0 V", "Heater"]
    assert [axes.get_title() for axes in (cold, hot, trend, heater)] == titles
    assert cold.get_shared_y_axes().joined(cold, hot)
    assert len({tuple(line.get_color()) for line in cold.lines}) == 8
    assert hot.child_axes[0].get_ylabel() == r"Gate-source voltage $V_\mathrm{GS}$ (V)"
    assert cold.get_ylabel() == r"Drain current $I_\mathrm{D}$ (mA)"
    assert trend.get_ylabel() == r"On-resistance $R_\mathrm{on}$ (mΩ)"
    np.testing.assert_allclose(trend.lines[0].get_xydata(), [[25, 100], [125, 180]])
    assert "SIMULATED" in [text.get_text() for text in figure.texts]


def test_each_kind_has_its_look_and_an_unknown_kind_a_plain_one(make_run):
    curves = [
        ("gate_reverse", {"v_gs": -RAMP, "i_g": -RAMP}, {}, RAMP == 2),
        ("gate_forward", {"v_gs": RAMP, "i_g": RAMP}, {}),
        ("diode", {"voltage": RAMP, "current": RAMP}, {}),
        ("new_kind", OUTPUT, {}),
    ]
    figure = draw(make_run(curves=curves, simulated=False))
    assert [(axes.get_title(), axes.get_yscale()) for axes in figure.axes] == [
        ("Gate junction", "log"),
        ("Diode", "log"),
        ("Diode", "linear"),
        ("New kind", "linear"),
    ]
    _, flagged, _ = figure.axes[0].lines
    assert (flagged.get_marker(), flagged.get_xydata().tolist()) == ("x", [[-2, 2000]])  # mA
    assert "SIMULATED" not in [text.get_text() for text in figure.texts]


def test_capacitances_share_panels_and_what_only_corrects_is_not_drawn(make_run):
    curve = {"v_ds": RAMP, "capacitance": 1e-9 / (1 + RAMP)}
    curves = [(kind, curve, {}) for kind in ("compensation", "c_gs_raw", "c_gs", "c_gd")]
    results = [
        Result(name, 1e-9 / v_ds, "F", "", conditions={"temperature": 300.0, "v_ds": v_ds})
        for name in ("c_gs", "c_iss", "c_rss")
        for v_ds in (1.0, 2.0, 3.0)
    ]
    panels = draw(make_run(results, curves)).axes
    assert [[text.get_text() for text in axes.get_legend().texts] for axes in panels] == [
        [r"$C_\mathrm{gs}$", r"$C_\mathrm{gd}$"],
        [r"$C_\mathrm{iss}$", r"$C_\mathrm{rss}$"],
    ]
    assert {axes.get_yscale() for axes in panels} == {"log"}


def test_the_most_stressed_shot_is_drawn_with_its_marks_and_energies_against_current(make_run):
    time = np.arange(3000.0)
    signals = {
        "time": time * 1e-9,
        "v_switch": np.interp(time, [1000, 1020, 2020, 2040], [0, 400, 400, 0]),
        "i_switch": np.interp(time, [1020, 1040, 2000, 2030, 2040], [10, 0, 0, 15, 10]),
        "v_gate": np.interp(time, [980, 1040, 1980, 2040], [15, -4, -4, 15]),
    }
    marks = {
        "switch": switch_results(Shot(**signals), Thresholds()).marks,
        "diode": diode_results(Shot(**signals), Thresholds()).marks,
    }
    points = [{"v_bus": 400.0, "i_load": i_load} for i_load in (5.0, 10.0, 2.0)]
    results = [
        Result(name, at["i_load"] * 1e-6, "J", "", conditions=at | {"part": "switch"})
        for at in points
        for name in ("e_on", "e_off", "l_loop")
    ]
    curves = [(kind, signals, at) for at in points for kind in ("switching", "trial_raw")]
    figure = draw(make_run(results, curves, settings={"marks": marks}))
    *shots, energies = (axes for axes in figure.axes if axes.get_xlabel())
    titles = [axes.child_axes[0].get_title() for axes in shots]
    subjects = ["Whole shot", "Turn-off", "Turn-on", "Reverse recovery"]
    assert [title.split(",")[0] for title in titles] == subjects
    assert all(title.endswith("= 10 A") for title in titles)
    (window,) = shots[1].patches
    edges = window.get_path().get_extents(window.get_patch_transform()).intervalx
    assert edges == pytest.approx((-8, 28))  # ns
    circles = [line.get_xydata()[0] for line in shots[1].lines if line.get_marker() == "o"]
    np.testing.assert_allclose(circles, [[-8, 40], [8, 360]])
    assert energies.get_ylabel() == "Energy (µJ)"
    np.testing.assert_allclose(energies.lines[0].get_xydata(), [[2, 2], [5, 5], [10, 10]])


def test_a_long_record_is_thinned_but_keeps_its_spike(make_run):
    voltage = np.zeros(100_000)
    voltage[54_320:54_322] = np.nan, 600
    run = make_run(curves=[("wave", {"time": np.arange(1e5), "voltage": voltage}, {})])
    (curve,) = charts(run)[0].curves
    assert (len(curve.y) < 5000, np.nanmax(curve.y)) == (True, 600)


@pytest.mark.filterwarnings("error", "ignore::DeprecationWarning:(matplotlib|pyparsing)")
def test_the_png_takes_any_text_and_overwrites_nothing(make_run):
    text = r"$\bad{$ 日本"
    curves = [("diode", {"voltage": RAMP, "current": 0 * RAMP}, {"part": text * n}) for n in (1, 2)]
    run = make_run(curves=curves, title=text)
    run.path.with_suffix(".png").write_text("mine")
    path = save_plot(run)
    assert (path.name, path.read_bytes()[:4]) == ("run0-2.png", b"\x89PNG")
    assert run.path.with_suffix(".png").read_text() == "mine"


def test_no_points_give_no_png(make_run):
    assert save_plot(make_run(curves=[("output", {"v_ds": RAMP[:0], "i_d": RAMP[:0]}, {})])) is None
