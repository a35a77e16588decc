from datetime import UTC, datetime

import numpy as np
import pytest

from benchctl.report import population
from benchctl.report.overlays import by_source, comparable, palette, with_reference
from benchctl.report.panels import SOURCE

RAMP = np.linspace(0, 2, 5)


def outliers(values, name="r_on", stderr=None):
    results = ({"name": name, "value": own, "stderr": stderr, "conditions": {}} for own in values)
    members = [
        population.Member(str(number), str(number), "recipe", datetime.now(UTC), [result])
        for number, result in enumerate(results)
    ]
    found = population.outliers(population.spreads(members))
    return {own.source: own.spread.score(own.source) for own in found}


def test_two_outliers_do_not_hide_each_other():
    scores = outliers([9, 10, 11, 10, 30, 40, 8, None])
    assert scores == pytest.approx({"5": 30 / 1.4826, "4": 20 / 1.4826})


def test_what_is_too_few_too_close_or_too_uncertain_is_no_outlier():
    assert outliers([1, 100]) == outliers([1, 1, 1, 1.05]) == outliers([0, 0, 0, 1]) == {}
    assert outliers([1, 1, 1, 2], stderr=0.5) == outliers([0, 0, 0, 0.01], "r_on_drift") == {}
    assert list(outliers([0, 0, 0, 0.05], "r_on_drift")) == ["3"]


@pytest.fixture
def family(make_run):
    curves = [("output", {"v_ds": RAMP, "i_d": RAMP * n}, {"v_gs": float(n)}) for n in range(6)]
    return comparable(make_run(curves=curves).path)


def test_a_large_family_stays_in_one_panel_and_the_eighth_device_is_grey(family):
    sources = list("abcdefghi")
    (chart,) = by_source([(own, family) for own in sources], palette(sources))
    assert [len(curves) for curves in chart.panels.values()] == [6 * 9]
    assert {curve.conditions[SOURCE] for curve in chart.curves} == {*"abcdefg", "others"}


def test_a_reference_shares_the_panel_and_the_colours_of_its_like(family):
    (chart,) = with_reference(family, family, "twin")
    assert (len(chart.panels), chart.coloured_by) == (1, "v_gs")
    assert [curve.style for curve in chart.curves] == ["line"] * 6 + ["reference"] * 6
