import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gridrisk.reliability_core.estimates import (
    Estimate,
    Stopping,
    moments,
    probability,
    ratio,
    trace,
    worst_beta,
)


@given(st.integers(0, 1000), st.sampled_from([1, 10]), st.integers(1, 40), st.integers(21, 3000))
def test_merged_blocks_equal_numpy_on_the_whole(seed, batch, split, rest):
    values = np.random.default_rng(seed).normal(1e6, 1, (batch * split + rest, 3))
    merged = (moments(values[: batch * split], batch) + moments(values[batch * split :], batch)).estimate
    means = values[: len(values) // batch * batch].reshape(-1, batch, 3).mean(axis=1)
    assert merged.value == pytest.approx(values.mean(axis=0), rel=1e-13)
    assert merged.std_error == pytest.approx(means.std(axis=0, ddof=1) * np.sqrt(batch / len(values)), rel=1e-8)


def test_a_ratios_error_is_that_of_its_residuals():
    rng = np.random.default_rng(1)
    counts = rng.poisson(3, (5000, 1)).astype(float)
    hours = rng.gamma(counts + 1e-9, 2)
    found = ratio(moments(hours), moments(counts), moments(hours + counts))
    residuals = hours - hours.sum() / counts.sum() * counts
    assert found.value == pytest.approx(hours.sum() / counts.sum())
    assert found.std_error == pytest.approx(residuals.std(ddof=1) / np.sqrt(5000) / counts.mean())


def test_a_ratio_over_zero_is_undefined():
    zeros = moments(np.zeros((10, 1)))
    assert np.isnan(ratio(zeros, zeros, zeros)).all()


def test_zero_means_neither_block_nor_fake_convergence():
    rule = Stopping(most=1000, least=100, beta=0.02)
    assert worst_beta(Estimate(np.array([0.0, 10.0]), np.array([0.0, 0.1]))) == 0.01
    assert rule.met(100, 0.01) and not rule.met(99, 0.01) and not rule.met(100, 0.03)
    assert not rule.met(500, worst_beta(Estimate(np.zeros(2), np.zeros(2))))


def test_a_trace_holds_the_running_mean_whatever_the_blocks():
    values = np.random.default_rng(2).random((2500, 1))
    joined = trace(values[:1000], 0) + trace(values[1000:], 1000)
    assert [point.rows for point in joined.points] == [point.rows for point in trace(values, 0).points]
    for point in (*joined.points, joined.whole):
        assert point.estimate.value == pytest.approx(values[: point.rows].mean())


def test_probability_is_strict_at_both_bounds_and_refuses_gaps():
    assert probability([1, 2, 3, 4], above=1, below=4) == pytest.approx((0.5, np.sqrt(0.25 / 3)))
    assert probability(np.float32([0.1, 0.2]), above=0.1).value == 0.5
    with pytest.raises(ValueError, match="NaN"):
        probability([1, np.nan])
