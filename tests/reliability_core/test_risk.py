import numpy as np
import pytest
from scipy import stats

from gridrisk.reliability_core import risk

Z = stats.norm.ppf(0.95)
# Each measure of a normal amount with mean -3 and standard deviation 1, and its exact value.
MEASURES = {
    "mean": (risk.mean, -3),
    "sd": (risk.standard_deviation, 1),
    "var": (lambda x, batch: risk.value_at_risk(x, 0.95, batch), Z - 3),
    "cvar": (lambda x, batch: risk.conditional_value_at_risk(x, 0.95, batch), stats.norm.pdf(Z) / 0.05 - 3),
    "exceedance": (lambda x, batch: risk.exceedance(x, -2, batch), stats.norm.sf(1)),
    "stop_loss": (lambda x, batch: risk.stop_loss(x, -2, batch), stats.norm.pdf(1) - stats.norm.sf(1)),
}


@pytest.mark.parametrize("name", MEASURES)
@pytest.mark.parametrize("batch", [1, 5])
def test_values_are_right_and_errors_match_the_spread_of_repeated_runs(name, batch):
    measure, exact = MEASURES[name]
    runs = 300
    years = np.random.default_rng(1).normal(-3, 1, (4000, runs)).repeat(batch, axis=0)  # batches of equal years
    value, error = measure(years, batch)
    spread = value.std(ddof=1)
    assert abs(value.mean() - exact) < 4 * spread / np.sqrt(runs)
    assert error.mean() / spread == pytest.approx(1, abs=4 / np.sqrt(2 * runs))
    assert measure(years[:, 7], batch) == pytest.approx((value[7], error[7]))


def test_a_mass_at_the_quantile_is_split():
    years = np.array([0.0] * 97 + [10, 20, 30])
    assert risk.value_at_risk(years, 0.95).value == 0
    assert risk.conditional_value_at_risk(years, 0.95).value == pytest.approx(60 / 5)
    assert risk.value_at_risk(np.arange(1, 101), 0.07).value == 7


def test_a_constant_amount_has_no_error():
    for measure in (risk.value_at_risk, risk.conditional_value_at_risk):
        assert measure(np.full(100, -2.0), 0.9) == (-2, 0)


def test_the_error_is_unknown_without_a_year_in_the_tail_or_a_second_batch():
    for measure in (risk.value_at_risk, risk.conditional_value_at_risk):
        assert np.isnan(measure(np.arange(10), 0.99).std_error)
        assert np.isnan(measure(np.arange(10), 0.5, batch=10).std_error)


def test_a_stored_value_does_not_exceed_itself():
    assert risk.exceedance(np.full(4, 0.1, dtype=np.float32), 0.1).value == 0


@pytest.mark.parametrize(("samples", "level"), [([], 0.9), ([1, np.nan], 0.9), ([1, 2], 95)])
def test_bad_samples_and_levels_are_refused(samples, level):
    with pytest.raises(ValueError, match=r"samples|level"):
        risk.value_at_risk(samples, level)
