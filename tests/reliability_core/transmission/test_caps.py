"""Today's rule: the caps against exact arithmetic, and the simulation against the settlement of its own outages."""

import math
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gridrisk.reliability_core import risk
from gridrisk.reliability_core.laws import LOGNORMAL, WEIBULL
from gridrisk.reliability_core.transmission.assets import MINUTES_PER_YEAR, Assets, Tariff, charged_minutes
from gridrisk.reliability_core.transmission.capped import Regime, build_capped, simulate_capped
from gridrisk.reliability_core.transmission.caps import Caps, apply_caps
from gridrisk.reliability_core.transmission.closed_form import expected_penalty
from gridrisk.reliability_core.transmission.outages import SPAN_YEARS, outages_of
from gridrisk.reliability_core.transmission.settlement import EVENT_KINDS, Events, Functions, Terms, settle

CAPS = Caps(0.5, 0.25, 0.125, False, math.inf)
TERMS = Terms(1.0, 300.0, 50.0, 1.0, (1.5, 30.0, 5.0), 0.0, 0.0, 6, 0.2, 5.0, (60.0, 90.0, 0.25), 18, CAPS)
REVENUE, CONCESSION, ONES = (
    np.array([1_000_003.0, 700_001.0, 9_100_000.0, 500_000.0]),
    np.array([0, 0, 0, 1]),
    np.ones(4),
)
IDS = np.array(list("abcd"), object)
FUNCTIONS = Functions(
    IDS, IDS[CONCESSION], REVENUE, 150 * ONES, 10 * ONES, 20 * ONES, 3 * ONES, ONES, np.full(4, "NaT", "M8[s]")
)
LAWS = np.tile([(WEIBULL, 0.7, 4000), (WEIBULL, 1.2, 3), (LOGNORMAL, 6.5, 2)], (4, 1, 1))
ASSETS, TARIFF = Assets(IDS, REVENUE, ONES / 2, LAWS, 0 * ONES), Tariff(150 * ONES, 10 * ONES, 10 * ONES)


def in_fractions(gross, keep):
    """The conventions step by step, with no rounding to decide a tie."""
    revenue, deducted, lost, balance = [Fraction(r) for r in REVENUE], [], [], [0] * 4
    for amounts in gross:
        due = [b + Fraction(a) for b, a in zip(balance, amounts, strict=True)]
        recent = [sum(month[f] for month in deducted[-11:]) for f in range(4)]
        first = [min(due[f], revenue[f] / 24) for f in range(4)]
        paid = [min(first[f], max(0, revenue[f] / 4 - recent[f])) for f in range(4)]
        for members in ([0, 1, 2], [3]):
            room, asked = max(0, sum(revenue[f] / 8 - recent[f] for f in members)), sum(paid[f] for f in members)
            for f in members * (asked > room):
                paid[f] *= room / asked
        lost.append([0 if keep or paid[f] == first[f] else due[f] - paid[f] for f in range(4)])
        balance = [due[f] - paid[f] - lost[-1][f] for f in range(4)]
        deducted.append(paid)
    return np.array(deducted, float), np.array(lost, float)


@given(st.integers(0, 10_000), st.booleans())
def test_the_caps_against_exact_arithmetic(seed, keep):
    generator = np.random.default_rng(seed)
    gross = (generator.random((26, 4)) < 0.12) * generator.exponential(REVENUE / 6, (26, 4)).round()
    accounts = apply_caps(gross, REVENUE, CONCESSION, CAPS._replace(keep_carrying=keep))
    np.testing.assert_allclose((accounts.deducted, accounts.written_off), in_fractions(gross, keep), atol=0.001)


def events_of(function, start_min, minutes, kind):
    start = np.datetime64("2025-01-01", "s") + np.round(60 * np.array(start_min)).astype("m8[s]")
    each = np.ones(start.size)
    return Events(np.array(function), start, np.array(minutes), np.array(kind, object), each / 3, each, 0 * each)


EVENT = st.tuples(st.integers(0, 3), st.integers(0, 1_500_000), st.floats(0.1, 300_000), st.sampled_from(EVENT_KINDS))


@given(st.lists(EVENT, min_size=1, max_size=12), st.booleans())
def test_the_ledger_accounts_for_every_centavo_and_keeps_every_cap(rows, keep):
    terms = replace(TERMS, caps=CAPS._replace(keep_carrying=keep, suspension_min=43_200.0))
    events = events_of(*zip(*rows, strict=True))
    ledger = settle(FUNCTIONS, events, terms, np.datetime64("2029-12"))
    settled = np.cumsum(ledger.deducted + ledger.written_off, axis=0) + ledger.carried
    np.testing.assert_allclose(settled, np.cumsum(ledger.gross, axis=0), atol=0.001)
    assert ledger.event_gross.sum() == pytest.approx(ledger.gross.sum() + ledger.delay.sum())
    assert min(part.min() for part in ledger[1:7]) >= 0 and not (keep and ledger.written_off.any())
    year = np.lib.stride_tricks.sliding_window_view(ledger.deducted, 12, axis=0).sum(axis=2)
    assert (ledger.deducted <= REVENUE / 24 + 0.001).all() and (year <= REVENUE / 4 + 0.001).all()
    assert (year[:, :3].sum(axis=1) <= REVENUE[:3].sum() / 8 + 0.001).all()
    assert (ledger.deducted + ledger.suspended <= REVENUE / 12 + 0.001).all()


def test_simulated_years_are_what_settling_their_outages_gives():
    # The calendar has leap days and the simulation has none, so only the years before the first are compared.
    caps = CAPS._replace(suspension_min=43_200.0)

    class NoWarmUp(Regime):
        warm_up_years = 0

    long = replace(ASSETS, laws=np.tile([(WEIBULL, 0.7, 1500), (WEIBULL, 1.2, 3), (LOGNORMAL, 8.5, 2)], (4, 1, 1)))
    model, suspended = build_capped(long, TARIFF, NoWarmUp(caps, CONCESSION, ONES, 90.0)), 0
    for seed in range(20):
        drawn = [outages_of(model.source, asset, seed, 0, 0) for asset in range(4)]
        rows = [(f, 60 * h, m, "forced") for f in range(4) for h, m in zip(*drawn[f], strict=True) if h < 3 * 8760]
        terms = replace(TERMS, caps=caps, forced_free_min=90.0)
        ledger = settle(FUNCTIONS, events_of(*zip(*rows, strict=True)), terms, np.datetime64("2027-12"))
        found = simulate_capped(model, seed, 0, 3)
        lost = (ledger.deducted + ledger.suspended).reshape(3, 12, 4).sum(axis=1)
        np.testing.assert_allclose(found["penalty"], lost, atol=5)  # starts were rounded to the second
        np.testing.assert_allclose(
            found["written_off"], ledger.written_off.reshape(3, -1).sum(axis=1), rtol=1e-6, atol=5
        )
        np.testing.assert_array_equal(found["outages"], ledger.outages_12_months[11::12])
        suspended += found["suspended"].sum()
    assert suspended > 0


@pytest.mark.parametrize("keep", [False, True])
def test_the_closed_form_is_the_mean_before_the_caps_and_the_start_is_stationary(keep):
    assets = replace(ASSETS, scheduled_h=9 * ONES, laws=np.where(LAWS == 2, [2, 2, 1.5], LAWS))
    tariff = replace(TARIFF, free_h=4 * ONES, restricted_h=30 * ONES)
    model = build_capped(assets, tariff, Regime(CAPS._replace(keep_carrying=keep), CONCESSION, ONES, 0.0))
    found = simulate_capped(model, 1, 0, 2000 * SPAN_YEARS)
    gross, error = risk.mean(found["gross"], SPAN_YEARS)
    assert abs(gross - expected_penalty(assets, tariff).sum()) < 4 * error
    years = found["portfolio"][:, 0]
    for drift, error in (
        risk.mean(found["gross"] - years - found["written_off"], SPAN_YEARS),
        risk.mean(years[::SPAN_YEARS] - years[SPAN_YEARS - 1 :: SPAN_YEARS]),
    ):
        assert abs(drift) < 4 * error
    assert found["written_off"].any() != keep and years.max() <= REVENUE.sum() / 8 * (1 + 1e-6)


@pytest.mark.parametrize("free_min", [120.0, 1500.0])
def test_free_hours_of_forced_outage_come_off_the_closed_form_and_a_log(free_min):
    assets = replace(ASSETS, laws=np.where(LAWS == 2, [2, 2, 1], LAWS), short_fraction=np.array([0, 0.5, 0.9, 0.3]))
    tariff = replace(TARIFF, forced_free_min=free_min)
    model = build_capped(assets, tariff, Regime(CAPS, CONCESSION, ONES, free_min))
    exact, without = expected_penalty(assets, tariff), expected_penalty(assets, TARIFF)
    gross, error = risk.mean(simulate_capped(model, 1, 0, 2000 * SPAN_YEARS)["gross"], SPAN_YEARS)
    assert abs(gross - exact.sum()) < 4 * error < (without.sum() - gross) / 4
    logs = [outages_of(model.source, 1, 1, span, 0) for span in range(1000)]
    mean, error = risk.mean([charged_minutes(*log, tariff.take(1)).sum() / SPAN_YEARS for log in logs])
    assert abs(mean - exact[1] / REVENUE[1] * MINUTES_PER_YEAR) < 4 * error
