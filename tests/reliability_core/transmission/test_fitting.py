import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from gridrisk.reliability_core.laws import EXPONENTIAL, LOGNORMAL, WEIBULL
from gridrisk.reliability_core.transmission import goodness as g
from gridrisk.reliability_core.transmission import history as h
from gridrisk.reliability_core.transmission.assets import LONG, SHORT, UP, Assets, Tariff
from gridrisk.reliability_core.transmission.bootstrap import Evidence, interval, replicate
from gridrisk.reliability_core.transmission.closed_form import expected_penalty
from gridrisk.reliability_core.transmission.estimation import estimate, small_sample_factor
from support.outage_logs import PLAIN_ASSET, draw_outages
from support.runs import ROOT

BINS, POOLED, TESTS = (
    pd.read_csv(ROOT / f"tests/data/transmission_fits/{name}.csv") for name in ("bins", "pooled_fits", "fit_tests")
)
TRUTH = np.array([(WEIBULL, 0.7, 1500), (WEIBULL, 1.3, 3), (LOGNORMAL, 4.5, 1.1)])
USUAL = np.array([h.USUAL_LAWS])


def bins_of(row):
    return BINS[(BINS.family == row.family) & (BINS.variable == row.variable)]


def test_the_published_statistics_from_the_published_counts():
    for row in TESTS[TESTS.selected == 1].itertuples():
        observed, expected, groups = bins_of(row)[["observed_count", "expected_count", "chi2_group"]].to_numpy().T
        chi2, freedom = g.chi_squared(observed, expected, groups)
        assert (chi2, freedom) == (pytest.approx(row.chi2, abs=0.005), row.chi2_dof)
        assert g.binned_distance(observed, expected) == pytest.approx(row.ks_d, abs=0.001)


def test_the_published_critical_values_verdicts_and_choices():
    for row in TESTS.itertuples():
        chi2, distance = g.chi_squared_critical(row.chi2_dof, 0.05), g.distance_critical(row.sample_size, 0.05)
        assert (chi2, distance) == pytest.approx((row.chi2_critical, row.ks_critical), abs=0.006)
        assert (row.chi2 < chi2 and row.ks_d < distance) == row.accepted
    for _, rows in TESTS.groupby(["family", "variable"]):
        assert rows.selected.iloc[h.lowest_chi_squared(rows.chi2.tolist())] == 1


def test_the_published_expected_counts_from_the_pooled_weibull_laws():
    for row in POOLED[POOLED.distribution == "weibull"].itertuples():
        bins = bins_of(row)
        last = bins.upper.fillna(2 * bins.lower - bins.lower.shift()).iloc[-1]  # open: as wide as its neighbour
        shares = g.expected_counts((WEIBULL, row.shape, row.scale), np.append(bins.lower, last), 1)
        np.testing.assert_allclose(shares, bins.expected_count / row.sample_size, atol=0.01)


@given(st.lists(st.floats(0, 30), min_size=1, max_size=20))
def test_merged_bins_keep_to_the_guideline(expected):
    groups = g.merge_bins(np.array(expected))
    merged = np.bincount(groups, expected)
    assert groups.size == len(expected) and set(np.diff(groups)) <= {0, 1}
    assert merged.size == 1 or (merged.min() > 1 - 1e-9 and (merged < 5 - 1e-9).mean() <= 0.2)


def test_estimates_and_the_exact_distance_against_scipy():
    values = 100 * np.random.default_rng(1).weibull(0.8, 40)
    ended, running = values[values < 150], np.full((values >= 150).sum(), 150.0)
    sample, count = stats.CensoredData(ended, right=running), ended.size
    assert estimate(WEIBULL, ended, running)[1:] == pytest.approx(stats.weibull_min.fit(sample, floc=0)[::2], rel=1e-4)
    sigma, _, scale = stats.lognorm.fit(sample, floc=0)
    wanted = math.log(scale), sigma * math.sqrt(count / (count - 1))
    assert estimate(LOGNORMAL, ended, running)[1:] == pytest.approx(wanted, rel=1e-4)
    assert estimate(EXPONENTIAL, ended, running)[2] == pytest.approx(np.minimum(values, 150).sum() / count)
    assert estimate(LOGNORMAL, values)[1:] == pytest.approx((np.log(values).mean(), np.log(values).std(ddof=1)))
    assert small_sample_factor(100) == pytest.approx(0.9925, abs=5e-5)
    assert estimate(LOGNORMAL, np.exp([0, 1]), small_sample=True)[2] == pytest.approx(math.sqrt(math.pi) / 2)

    law, edges = estimate(WEIBULL, values), g.bin_edges(values, 0, math.inf, equal_width=False)
    verdict, stricter = (g.judge(law, values, edges, g.Testing(subtract_fitted=flag)) for flag in (False, True))
    assert verdict.ks_exact == pytest.approx(stats.kstest(values, stats.weibull_min(law[1], scale=law[2]).cdf)[0])
    assert verdict.ks_binned <= verdict.ks_exact and stricter.freedom == verdict.freedom - 2


@pytest.mark.parametrize("equal_width", [False, True])
def test_the_true_law_is_chosen_and_seldom_rejected(equal_width):
    generator, runs, fitting = np.random.default_rng(1), 100, h.Fitting(testing=g.Testing(equal_width=equal_width))
    rejected = 0
    for _ in range(runs):
        sample = h.Record((generator.weibull(1.8, 600), None, generator.lognormal(4, 0.6, 600)), np.empty(0))
        up, long = h.choose_law(sample, UP, fitting), h.choose_law(sample, LONG, fitting)
        assert (up.code, long.code) == (WEIBULL, LOGNORMAL) and not up.verdicts[2].accepted
        rejected += not up.verdicts[0].accepted
    assert rejected < 0.05 * runs + 4 * math.sqrt(0.05 * 0.95 * runs)


def test_censoring_removes_the_bias_of_a_short_log():
    generator, count = np.random.default_rng(1), 2000
    logs = [draw_outages(PLAIN_ASSET | {"ttf_scale_h": 9000}, 4, generator) for _ in range(count)]
    censored, ignored = (h.pooled([h.record(*log, end) for log in logs]) for end in (4 * 8760, math.nan))
    error = 1.05 / 0.7 / math.sqrt(censored.ended[UP].size)  # of the logarithm of a Weibull's scale
    assert abs(math.log(estimate(WEIBULL, censored.ended[UP], censored.running)[2] / 9000)) < 4 * error
    assert math.log(estimate(WEIBULL, ignored.ended[UP], ignored.running)[2] / 9000) < -10 * error


def test_an_asset_with_too_little_falls_back_and_says_so():
    rich = h.record(*draw_outages(PLAIN_ASSET, 20, np.random.default_rng(1)))
    same = h.record(np.array([0.0, 500, 1700]), np.full(3, 2.0), np.full(3, True))
    never = h.record(np.empty(0), np.empty(0), np.empty(0, bool), 1e5)
    fit = h.fit_assets([rich, same, never, never], np.array([0, 0, 0, 1]), USUAL.repeat(2, axis=0), h.Fitting())
    assert fit.basis.tolist() == [[h.OWN] * 3, [h.OWN, h.FAMILY, h.NOT_NEEDED], [h.FAMILY] * 3, [h.PORTFOLIO] * 3]
    assert fit.short_fraction[1] == 1 and tuple(fit.laws[1, SHORT]) == estimate(
        WEIBULL, np.append(rich.ended[SHORT], [2] * 3)
    )


def test_the_bootstraps_interval_covers_the_truth_as_often_as_it_says():
    generator, runs, family, tariff = np.random.default_rng(1), 100, np.zeros(1, int), Tariff(150, 10, 0)
    true = Assets(np.array(["A"], object), np.array([525_600.0]), np.array([0.6]), TRUTH[np.newaxis], np.zeros(1))
    found = []
    for run in range(runs):
        records = (h.record(*draw_outages(PLAIN_ASSET, 30, generator), 30 * 8760),)
        fit = h.fit_assets(records, family, USUAL, h.Fitting())
        assets = replace(true, short_fraction=fit.short_fraction, laws=fit.laws)
        replicates = replicate(Evidence(records, family, USUAL, h.Fitting()), assets, tariff, run, 0, 40)["penalty"]
        low, high = interval(replicates, fitted := expected_penalty(assets, tariff))
        found.append(
            (fitted[0], replicates.std(ddof=1), low.value[0] < expected_penalty(true, tariff)[0] < high.value[0])
        )
    fitted, spread, covered = np.array(found).T
    assert spread.mean() / fitted.std(ddof=1) == pytest.approx(1, abs=4 / math.sqrt(2 * runs))
    assert covered.mean() == pytest.approx(0.9, abs=4 * math.sqrt(0.09 / runs))
