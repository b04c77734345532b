import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gridrisk.reliability_core.history.continuity import (
    all_but_silent,
    covered_months,
    major_event_threshold,
    mean_duration,
    yearly_index,
)


def test_the_worked_example_of_the_beta_method():
    found = major_event_threshold(np.array([0, 0.5, 1, 2, 4, 8]))
    assert found == pytest.approx((0.693147, 1.095962, 30.9710, 5), rel=2e-6)
    assert np.isnan(major_event_threshold(np.array([0, 3.0])).threshold)


def test_a_year_weights_its_months_by_customers():
    assert yearly_index(np.array([1.0, 2.0]), np.array([100.0, 300.0])) == 3.5


def test_stray_rows_missing_months_and_a_cut_month_are_not_whole():
    days = np.arange("2024-01-01", "2024-05-20", dtype="datetime64[D]")
    days = np.insert(days[days.astype("datetime64[M]") != np.datetime64("2024-03")], 0, "2023-12-31")
    assert list(covered_months(days, np.full(days.size, 5.0))[1]) == [False, True, True, False, True, False]


def test_a_large_set_with_one_row_is_suspect_and_a_small_one_is_not():
    silent = all_but_silent(np.array([[900.0], [1.0], [0.0]]), np.array([[30_000.0], [40_000.0], [500.0]]))
    assert list(silent[:, 0]) == [False, True, False]


def test_a_quiet_month_of_a_sparse_log_is_whole():
    assert covered_months(np.array(["2024-01-20", "2024-04-03"], "datetime64[D]"), np.ones(2))[1].all()


@given(st.lists(st.floats(0.05, 100), min_size=2, max_size=30))
def test_mean_duration_matches_numpy(hours):
    x = np.array(hours)
    found = mean_duration(np.array(x.size), x.sum(), (x**2).sum())
    assert found == pytest.approx((x.mean(), x.std(ddof=1) / np.sqrt(x.size)), abs=1e-5)
