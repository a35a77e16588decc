import io

import numpy as np
import pytest
from rich.console import Console

from benchctl.analysis.result import Result
from benchctl.report.summary import print_summary


def summary(run, encoding="ascii"):
    stream = io.TextIOWrapper(io.BytesIO(), encoding)
    print_summary(run, Console(file=stream, width=80))
    stream.seek(0)
    return stream.read()


def result(name, value, unit="ohm", stderr=None, reason=None, **conditions):
    return Result(name, value, unit, "method", stderr, reason, conditions)


def test_results_are_pivoted_with_each_reason_given_once(make_run):
    results = [
        result("r_on", 0.1029, "ohm", 0.0004, temperature=298.15, v_gs=0.0),
        result("i_sat", 71.0, "A", temperature=298.15, v_gs=0.0),
        result("v_threshold", -22.0, "V", 0.1, temperature=298.15),
        result("r_on", None, reason="the channel is off", temperature=573.15, v_gs=-24.0),
        result("i_sat", None, reason="the channel is off", temperature=573.15, v_gs=-24.0),
    ]
    criteria = [("r_on < 1 ohm", True, "102.9 mohm"), ("i_sat > 80 A", False, "71 A")]
    assert summary(make_run(results, criteria=criteria)).splitlines() == [
        "Output - device A38",
        "Status: completed, 2 min 5 s of bench time",
        "SIMULATED: this data comes from the twin, not from a real device",
        "",
        "temperature   v_gs                r_on    i_sat",
        "----------- ------ ------------------- --------",
        "    25 degC    0 V  102.9 +/- 0.4 mohm     71 A",
        "   300 degC  -24 V             n/a [1]  n/a [1]",
        "",
        "     result              value  temperature",
        "----------- ------------------ ------------",
        "v_threshold  -22.00 +/- 0.10 V      25 degC",
        "",
        "[1] the channel is off",
        "",
        "PASS  r_on < 1 ohm: 102.9 mohm",
        "FAIL  i_sat > 80 A: 71 A",
    ]


@pytest.mark.parametrize(
    ("value", "stderr", "unit", "text"),
    [
        (0.99999, 0.002, "A", "1.000 +/- 0.002 A"),
        (2.36, 1e-7, "", "2.360 +/- 0.001"),
        (1250.0, 3.0, "V", "1250 +/- 3 V"),
        (398.15, 0.5, "K", "125.0 +/- 0.5 degC"),
        (3.2e-19, 1e-20, "A", "3.2e-19 +/- 1e-20 A"),
        (0.0, 1e-3, "A", "0 +/- 0.001 A"),
    ],
)
def test_an_uncertainty_is_in_the_unit_of_its_value(make_run, value, stderr, unit, text):
    line = summary(make_run([result("x", value, unit, stderr)])).splitlines()[-1]
    assert line.split(maxsplit=1) == ["x", text]


def test_a_repeated_result_keeps_every_value(make_run):
    lines = summary(make_run([result("r_on", value) for value in (1.0, 2.0, 3.0)])).splitlines()
    assert [line.strip() for line in lines[-3:]] == ["1 ohm", "2 ohm", "3 ohm"]


def test_a_wide_table_is_split_and_no_cell_is_cut(make_run):
    grid = [(f"r{n}", v_gs) for n in range(8) for v_gs in np.arange(-8.0, 0)]
    text = summary(make_run([result(name, 0.1029, "ohm", 0.0004, v_gs=v) for name, v in grid]))
    assert (text.count("102.9 +/- 0.4"), text.count("(mohm)"), text.count("-2 V")) == (64, 8, 2)


def test_many_results_at_few_points_get_a_row_each_and_each_part_a_table(make_run):
    results = [
        result(f"e{n}", i_load * 1.234e-6, "J", v_bus=800.0, i_load=i_load, part=part)
        for i_load in (10.0, 20.0, 30.0)
        for part, count in (("switch", 17), ("diode", 11))
        for n in range(count)
    ]
    lines = [line.split() for line in summary(make_run(results)).splitlines()]
    assert lines.count(["i_load", "10", "A", "20", "A", "30", "A"]) == 2
    assert lines.count(["part", "diode", "diode", "diode"]) == 1
    assert lines.count(["e16", "12.34", "uJ", "24.68", "uJ", "37.02", "uJ"]) == 1


@pytest.mark.parametrize(("encoding", "shown"), [("ascii", r"\xb5\u03a9"), ("cp1252", r"µ\u03a9")])
def test_users_text_stays_text_on_any_console(make_run, encoding, shown):
    text = "[/b] :x: µΩ\x1b[2J"
    results = [result("r_on", None, reason=text, part=text)]
    run = make_run(results, criteria=[(text, True, "")], title=text, simulated=False, reason=text)
    printed = summary(run, encoding)
    assert printed.count(rf"[/b] :x: {shown}\x1b[2J") == 5
    assert "SIMULATED" not in printed
