import math

import numpy as np
import pytest

from benchctl.analysis import capacitance
from benchctl.analysis.result import determined, undetermined
from benchctl.vocabulary import Flag

OMEGA = 2 * math.pi * 1e5


def test_compensation_undoes_a_series_and_a_parallel_stray():
    series, stray, device = 0.3 + 2e-7j * OMEGA, 1e-8 + 5e-12j * OMEGA, (0.02 + 1j) * 26e-12 * OMEGA
    found = capacitance.admittance(series + 1 / (stray + device), series + 1 / stray, series)
    assert capacitance.parallel_model(found, 1e5) == pytest.approx((26e-12, 0.02), rel=1e-9, abs=0)


@pytest.mark.parametrize("measured", [0.3 + 0j, 5 + 0j, 1 + 9j, complex(math.nan, math.nan)])
def test_what_is_no_capacitor_is_lossy(measured):
    found = capacitance.parallel_model(capacitance.admittance(measured, None, 0.3 + 0j), 1e5)
    assert capacitance.is_lossy(*found, 0.1)
    assert capacitance.point_result("c_ds", "", *found, Flag.LOSSY).value is None


def test_a_sum_is_null_where_one_of_its_own_parts_is():
    c_iss, c_oss, c_rss = capacitance.datasheet_capacitances(
        determined("c_gs", "", 5.0), undetermined("c_ds", "", "why"), determined("c_gd", "", 1.0)
    )
    assert (c_iss.value, c_oss.value, c_rss.value) == (6, None, 1)
    assert c_oss.reason == "c_ds is undetermined: why"


def test_the_integrals_are_exact_for_an_abrupt_junction_in_any_order():
    v = np.array([100.0, 0, 600, 5, 25, 300, 5])
    root = np.sqrt(1 + v / 3)
    found = capacitance.output_integrals(list(v), list(1 / root))
    assert [q.value for q, _ in found] == pytest.approx(6 * (root - 1))
    assert [e.value for _, e in found] == pytest.approx(18 * (root**3 / 3 - root + 2 / 3))


def test_the_integrals_of_a_constant_bridge_a_flagged_point():
    _, (gap, _), (charge, energy) = capacitance.output_integrals([0, 5, 10], [2.0, None, 2.0])
    assert (gap.value, charge.value, energy.value) == (None, 20, pytest.approx(100))


@pytest.mark.parametrize(
    ("v_ds", "c_oss", "reason"),
    [
        ([1, 2], [1.0, 1.0], "needs c_oss at 0 V"),
        ([0, 2], [None, 1.0], "needs c_oss at 0 V"),
        ([0, 40, 50], [9.0, 2.0, 2.0], "from 0 to 40 V; add points"),
    ],
)
def test_a_sweep_that_cannot_be_integrated_is_explained(v_ds, c_oss, reason):
    for result in capacitance.output_integrals(v_ds, c_oss)[-1]:
        assert result.value is None
        assert reason in result.reason
