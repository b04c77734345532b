import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from gridrisk.reliability_core.histograms import histogram

values = st.lists(st.floats(-1e9, 1e9, width=32, allow_subnormal=False), min_size=1, max_size=200)


@given(values, values, st.floats(0.001, 0.999))
def test_quantiles_are_within_a_bin_of_the_exact_ones(first, second, level):
    pooled = histogram(np.array(first)[:, None]) + histogram(np.array(second)[:, None])
    ordered = sorted(first + second)
    exact = ordered[max(int(np.ceil(level * len(ordered) - 1e-9)), 1) - 1]
    assert pooled.quantile(level).value[0] == pytest.approx(exact, rel=2**-10)


@pytest.mark.parametrize("columns", [1, 300])
def test_counts_are_exact(columns):
    counts = np.random.default_rng(3).poisson(np.linspace(0.2, 90, columns), (999, columns))
    found = histogram(counts[:400]) + histogram(counts[400:])
    for level in (0.01, 0.5, 0.9):
        assert np.array_equal(found.quantile(level).value, np.quantile(counts, level, axis=0, method="inverted_cdf"))
    limits = np.arange(130.0)
    assert found.cumulative(columns - 1, limits) == pytest.approx((counts[:, -1:] <= limits).mean(axis=0))


def test_an_atom_is_not_blurred_by_its_neighbours():
    samples = np.array([[37.0]] * 90 + [[37.01], [37.02]] * 5)
    assert histogram(samples).quantile(0.8).value == 37


def test_a_quantiles_error_is_the_asymptotic_one():
    rows, level = 4000, 0.9
    found = histogram(np.random.default_rng(4).exponential(size=(rows, 400))).quantile(level)
    expected = np.sqrt(level * (1 - level) / rows) / (1 - level)
    assert abs(found.std_error.mean() - expected) < 4 * stats.sem(found.std_error)
    assert abs(found.value.mean() + np.log(1 - level)) < 4 * stats.sem(found.value)
