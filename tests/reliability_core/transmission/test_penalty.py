"""The closed form, the simulation under the 2001 rule, and its statistics, each against a slower twin."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

from gridrisk.reliability_core import risk
from gridrisk.reliability_core.laws import EXPONENTIAL, LOGNORMAL, WEIBULL
from gridrisk.reliability_core.transmission import lognormal, times
from gridrisk.reliability_core.transmission.alternatives import Alternatives, cost_alternatives
from gridrisk.reliability_core.transmission.assets import Assets, Tariff, charged_minutes
from gridrisk.reliability_core.transmission.closed_form import chance_past_allowance, expected_penalty
from gridrisk.reliability_core.transmission.outages import SPAN_YEARS, outages_of
from gridrisk.reliability_core.transmission.simulation import WARM_UP_YEARS, build_model, simulate
from gridrisk.reliability_core.transmission.statistics import Measures, first_pass, marks, second_pass

BURSTY = [(WEIBULL, 0.5, 900), (WEIBULL, 0.8, 2), (LOGNORMAL, 5, 1.2)]
OTHER_LAWS = [(LOGNORMAL, 7, 0.9), (EXPONENTIAL, 1, 4), (WEIBULL, 0.7, 200)]
OFTEN_OUT = [(EXPONENTIAL, 1, 3000), (LOGNORMAL, 0, 0), (WEIBULL, 2, 120_000)]
TEN_MINUTES = [(EXPONENTIAL, 1, 2190), times.UNUSED, (LOGNORMAL, math.log(10), 0)]


def assets_of(*laws, short=0.6, hours=0.0):
    """Each earns 1 a minute."""
    each = np.ones(len(laws))
    ids = np.array([f"A{k}" for k in range(len(laws))], object)
    return Assets(ids, 525_600 * each, short * each, np.array(laws, float), hours * each)


MIXED = assets_of(BURSTY, OTHER_LAWS, OFTEN_OUT, hours=3.0)


def by_the_letter(start, minutes, tariff):
    charges, counted = [], []
    for hour, length in zip(start, minutes, strict=True):
        if length < tariff.min_duration_min:
            charges.append(0)
            continue
        if tariff.allowance is not None and sum(hour - earlier < 8760 for earlier in counted) >= tariff.allowance:
            length = max(length, 60)
        counted.append(hour)
        charges.append(tariff.kf * min(length, 300) + tariff.k_tail * max(length - 300, 0))
    return np.array(charges)


@given(st.lists(st.none() | st.integers(0, 8), min_size=1, max_size=4), st.sampled_from([0, 1, 5]), st.integers(0, 99))
def test_the_kernel_charges_each_outage_as_the_rule_is_worded(allowances, least, seed):
    tariffs = [Tariff(150 - 20 * k, 3 * k + 1, 10 + k, least, allowance=n) for k, n in enumerate(allowances)]
    model, years = build_model(MIXED, tuple(tariffs)), SPAN_YEARS + 7
    wanted = np.zeros((len(tariffs), 2 * SPAN_YEARS, 3))
    for span, asset in np.ndindex(2, 3):
        start, minutes = outages_of(model.source, asset, seed, 3 + span, WARM_UP_YEARS)
        for case, tariff in enumerate(tariffs):
            charges = by_the_letter(start, minutes, tariff)
            np.testing.assert_allclose(charged_minutes(start, minutes, tariff), charges)
            yearly = np.bincount((start[start >= 0] // 8760).astype(int), charges[start >= 0], SPAN_YEARS)
            wanted[case, span * SPAN_YEARS : (span + 1) * SPAN_YEARS, asset] = yearly + 60 * 3 * tariff.kp
    found = simulate(model, seed, 3 * SPAN_YEARS, years)
    np.testing.assert_allclose(found["penalty"], wanted[0, :years], rtol=1e-6)
    np.testing.assert_allclose(found["portfolio"], wanted[:, :years].sum(axis=2).T, rtol=1e-6)


@pytest.mark.parametrize(
    "tariff",
    [Tariff(150, 0, 10), Tariff(150, 150, 10, 0), Tariff(150, 0, 0, allowance=0), Tariff(150, 0, 0, 2, allowance=3)],
)
def test_the_simulation_agrees_with_the_closed_form_for_every_law(tariff):
    mean, error = risk.mean(simulate(build_model(MIXED, (tariff,)), 1, 0, 200_000)["penalty"], SPAN_YEARS)
    assert (abs(mean - expected_penalty(MIXED, tariff)) < 4 * error).all()


def test_every_year_of_a_span_is_stationary():
    tariff = Tariff(150, 0, 0, allowance=5)
    slow = [(WEIBULL, 0.4, 20_000), *BURSTY[1:]], [(WEIBULL, 3, 90_000), *BURSTY[1:]]  # far from it when new
    assets = assets_of(*slow, BURSTY, [(WEIBULL, 3, 30_000), BURSTY[1], (WEIBULL, 3, 4e6)])
    years = simulate(build_model(assets, (tariff,)), 1, 0, 20_000 * SPAN_YEARS)["penalty"]
    for place in (0, 1, SPAN_YEARS - 1):
        mean, error = risk.mean(years[place::SPAN_YEARS])
        assert (abs(mean - expected_penalty(assets, tariff)) < 4 * error).all()


def test_an_assets_outages_do_not_depend_on_the_others():
    whole, alone = (simulate(build_model(a, (Tariff(150, 0, 0),)), 1, 0, 60) for a in (MIXED, MIXED.take([1])))
    assert np.array_equal(whole["penalty"][:, [1]], alone["penalty"])


def test_one_asset_with_poisson_outages_of_ten_minutes():
    assets, tariffs = assets_of(TEN_MINUTES, short=0), (Tariff(150, 0, 0), Tariff(150, 0, 0, allowance=4))
    years = simulate(build_model(assets, tariffs), 1, 0, 1_000_000)["portfolio"].astype(float)
    assert [*years.mean(axis=0), years[:, 0].std()] == pytest.approx([6000, 22_996, 3000], rel=0.005)
    instant = assets_of([*TEN_MINUTES[:2], (LOGNORMAL, -9, 0)], short=0)
    for allowance in (1, 4, 12):
        assert chance_past_allowance(instant, 0, allowance) == pytest.approx(
            stats.poisson.sf(allowance - 1, 4), abs=5e-6
        )


@pytest.mark.parametrize(
    ("law", "twin"),
    [
        ((WEIBULL, 0.7, 90), stats.weibull_min(0.7, scale=90)),
        ((LOGNORMAL, 4, 1.1), stats.lognorm(1.1, scale=math.exp(4))),
        ((EXPONENTIAL, 1, 50), stats.expon(scale=50)),
    ],
)
def test_partial_means_against_quadrature(law, twin):
    law = np.array(law)
    assert (times.mean(law), times.reaching(law, 60.0)) == pytest.approx((twin.mean(), twin.sf(60)))
    assert times.limited_mean(law, 60.0) == pytest.approx(integrate.quad(twin.sf, 0, 60)[0])
    assert times.mean(times.stretched(law, np.array(3.0))) == pytest.approx(3 * twin.mean())


def measures_of(model, seed, years, block, threshold):
    blocks = [(simulate(model, seed, first, min(block, years - first)), first) for first in range(0, years, block)]

    def reduced(summarise):
        parts = [summarise(*block) for block in blocks]
        return {key: sum((part[key] for part in parts[1:]), parts[0][key]) for key in parts[0]}

    first = reduced(lambda arrays, row: first_pass(None, arrays, row))
    against = marks(first, (0.95,), (threshold,))
    whole = {name: np.concatenate([arrays[name] for arrays, _ in blocks]) for name in blocks[0][0]}
    return Measures(first, against, reduced(lambda arrays, row: second_pass(against, arrays, row))), whole


CORRELATED = build_model(
    assets_of(*[[(WEIBULL, 0.3, 100), *BURSTY[1:]]] * 3, hours=10), (Tariff(150, 0, 10, allowance=4),)
)


def test_two_passes_over_blocks_give_what_all_the_years_at_once_do():
    measures, whole = measures_of(CORRELATED, 1, 20_010, 5000, 6e5)
    years = whole["portfolio"][:, 0]
    for found, wanted in (
        (measures.standard_deviation, risk.standard_deviation(years, SPAN_YEARS)),
        (measures.value_at_risk(0.95), risk.value_at_risk(years, 0.95, SPAN_YEARS)),
        (measures.conditional_value_at_risk(0.95), risk.conditional_value_at_risk(years, 0.95, SPAN_YEARS)),
        (measures.exceedance(6e5), risk.exceedance(years, 6e5, SPAN_YEARS)),
        (measures.stop_loss(6e5), risk.stop_loss(years, 6e5, SPAN_YEARS)),
    ):
        assert abs(found.value[0] - wanted.value) < wanted.std_error / 10
        assert found.std_error[0] == pytest.approx(wanted.std_error, rel=0.05)
    assert (measures.extreme(0)[0], measures.extreme(1)[0]) == (years.min(), years.max())
    totals, fit = whole["penalty"].sum(axis=0, dtype=float), measures.lognormal(0, 1.0)
    np.testing.assert_allclose(measures.share().value, totals / totals.sum())
    logs = np.log(years, dtype=float)
    assert (fit.mu, fit.sigma) == pytest.approx((logs.mean(), logs.std(ddof=1)))
    exact = stats.kstest(years, fit.cumulative).statistic
    assert fit.distance(measures.first["histogram", 0], 1.0).value == pytest.approx(exact, abs=5e-4)


@pytest.mark.parametrize("level", [0.3, 0.5, 0.95, 0.99])
def test_var_and_cvar_are_exact_where_many_years_sit_at_a_cap(level):
    spread = np.random.default_rng(1).normal(637_500, 300, (4000, 3))
    capped = np.minimum(spread, 637_500)
    years = np.column_stack(
        [capped[:, 0], capped[:, 1] + 1e5 * (spread[:, 2] > 638_100), spread[:, 2], 0 * spread[:, 0]]
    )
    arrays = dict.fromkeys(("portfolio", "penalty"), years.astype(np.float32))
    first = first_pass(None, arrays, 0)
    against = marks(first, (level,), ())
    halves = [second_pass(against, {name: a[k : k + 2000] for name, a in arrays.items()}, k) for k in (0, 2000)]
    measures = Measures(first, against, {key: halves[0][key] + halves[1][key] for key in halves[0]})
    for name in ("value_at_risk", "conditional_value_at_risk"):
        wanted = getattr(risk, name)(arrays["portfolio"], level).value
        np.testing.assert_allclose(getattr(measures, name)(level).value, wanted, rtol=1e-12)


def test_errors_match_the_spread_of_repeated_runs_although_years_are_correlated():
    runs, found = 150, []
    for seed in range(runs):
        measures, whole = measures_of(CORRELATED, seed, 2000, 2000, 6e5)
        estimates = [measures.first["portfolio"].estimate, measures.standard_deviation, measures.value_at_risk(0.95)]
        estimates += [measures.conditional_value_at_risk(0.95), measures.return_period(6e5), measures.share()]
        estimates.append(measures.whole_premium(6e5))
        found.append([*(e.take(0) for e in estimates), measures.lognormal(0, 1.0).of(lognormal.stop_loss, 6e5)])
    value, error = np.moveaxis(found, 2, 0)
    np.testing.assert_allclose(error.mean(axis=0) / value.std(axis=0, ddof=1), 1, atol=4 / math.sqrt(2 * runs))
    assert risk.mean(whole["portfolio"]).std_error < 0.8 * value[:, 0].std()  # as if independent, it would be too small


def test_alternatives_are_ranked_within_each_asset():
    assets, tariff = assets_of(TEN_MINUTES, TEN_MINUTES, short=0, hours=2), Tariff(np.array([150, 50]), 0, 10)
    factors = np.array([[1, 1, 1], [2, 1, 1], [1, 1, 0.5], [1, 1, 1], [2, 1, 1]], float)
    rows = Alternatives(
        np.array([0, 0, 0, 1, 1]), np.arange(5), np.array([0, 2000, 500, 0, 2000]), np.full(5, 2.0), factors
    )
    costs = cost_alternatives(assets, tariff, replace(rows, scheduled_h=np.array([2, 2, 5, 2, 2.0])))
    np.testing.assert_allclose(costs.total, [7200, 6200, 6500, 3200, 4200], rtol=1e-4)
    assert costs.rank.tolist() == [3, 1, 2, 1, 2]
