from collections import Counter, defaultdict
from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gridrisk.reliability_core.contracts.compensation import CompensationTerms, Customers, Sets, build_compensation
from gridrisk.reliability_core.contracts.exclusions import usual_occurrences
from gridrisk.reliability_core.contracts.months import Formula
from gridrisk.reliability_core.distribution.faults import analyse_faults
from gridrisk.reliability_core.distribution.groups import group_by_feeder
from gridrisk.reliability_core.distribution.interruptions import FORCED, NOTIFIED
from gridrisk.reliability_core.distribution.model import build_model
from gridrisk.reliability_core.distribution.network import Operation
from gridrisk.reliability_core.distribution.planned import Planned
from gridrisk.reliability_core.distribution.weather import Storms, Weather
from gridrisk.reliability_core.laws import Law
from support.contracts import interruptions_of, logged
from support.networks import FEEDER, FEEDER_POINTS, build, random_network

YEARS = 53  # into a second span


def setting(seed, storms, formula):
    network, rng = build(*random_network(seed, size=8, rate=2.0, repair_h=6.0)), np.random.default_rng(seed)
    points, works = network.load_points, np.arange(2, 6)
    planned = Planned(works, np.ones(4), np.full(4, 9.0), np.zeros(4, int), works % 2 == 0, (Law(),))
    model = build_model(
        analyse_faults(network, Operation()), weather=Weather(None, Storms(5, 30, 20, 3, 2, 0.3)), planned=planned
    )
    point = np.concatenate([np.arange(points.ids.size), rng.integers(0, points.ids.size, 3)])
    limits = np.array([[7, 2, 5, 13, 24, 12, 3, 40, 9], [4, 1, 6, np.inf, np.inf, 9, 2, 30, 5]])[
        rng.integers(0, 2, point.size)
    ]
    limits[:, 5:] = limits[:, 5:] if formula.caps[1] else np.inf
    count, vrc = rng.integers(0, 9, point.size).astype(float), rng.choice([0, 0.01, 50, 80], point.size)
    customers = Customers(
        point, count, vrc, rng.random(point.size) < 0.9, limits, np.tile([34, 14, 20], (point.size, 1)) / 730
    )
    groups = group_by_feeder(replace(points, customers=np.bincount(point, count)))
    sets = Sets(groups.names, groups.feeder, *(np.full(len(groups.names), limit) for limit in (20.0, 3.0, 1.0)))
    terms = CompensationTerms(customers, sets, formula, 0.01, storms, 3.0, 400.0)
    return model, build_compensation(terms, model, groups), groups


def slow_treatment(terms, model, groups, log):
    """A function of (load point, entry) that says where an interruption goes."""
    set_of = dict(zip(model.cohort, terms.sets.of, strict=True))
    faults = log.entries[log.entries["occurrence"] & (log.entries["cause"] == FORCED)]
    daily, lost = Counter((set_of[f["first"]], f["year"], f["hour"] // 24) for f in faults), Counter()
    for point, cohort in enumerate(model.cohort):
        for entry, hours in zip(*interruptions_of(log, cohort), strict=True):
            lost[entry["year"] // 50, entry["storm"]] += hours * groups.customers[point] * (entry["cause"] == FORCED)

    def treatment(point, entry):
        if entry["cause"] != FORCED or terms.storms == "count":
            return "counted"
        if terms.storms != "thresholds":
            return (
                "counted"
                if not entry["storm"]
                else "excused"
                if terms.storms == "excuse"
                else "dise"
                if entry["decreed"]
                else "dicri"
            )
        if entry["decreed"] or (entry["storm"] and lost[entry["year"] // 50, entry["storm"]] > 400):
            return "dise"
        return "dicri" if daily[terms.sets.of[point], entry["year"], entry["hour"] // 24] > 1 else "counted"

    return treatment


def slow_year(formula, limits, vrc, months):
    """One customer's year in money. `months` lists (treatment, hours, notified) by month."""

    def due(value, limit, hours_each, kei, period=0):
        if value <= limit:
            return 0.0
        amount = (value - limit if formula.excess else value) * hours_each * vrc / 730 * kei
        return min(max(amount, 0.01), formula.caps[period] * vrc)

    def dic_or_fic(first, end, dic, fic, period):
        hours = [h for month in range(first, end) for kind, h, _ in months[month] if kind == "counted"]
        return max(due(sum(hours), dic, 1, 34, period), due(len(hours), fic, dic / fic, 34, period))

    total, ordinary = 0.0, []
    for month in range(12):
        dmic = max((h for kind, h, notified in months[month] if kind == "counted" and not notified), default=0)
        largest = max(dic_or_fic(month, month + 1, *limits[:2], 0), due(dmic, limits[2], 1, 34))
        on_top = sum(due(h, limits[3], 1, 14) for kind, h, _ in months[month] if kind == "dicri")
        on_top += sum(due(h, limits[4], 1, 20) for kind, h, _ in months[month] if kind == "dise")
        whole = min(largest + on_top, formula.caps[0] * vrc) if formula.cap_total else largest + on_top
        total += whole
        ordinary.append(largest * whole / (largest + on_top or 1))
    if not formula.caps[1]:
        return total
    quarters = [
        max(dic_or_fic(k, k + 3, *limits[5:7], 1) - formula.net * sum(ordinary[k : k + 3]), 0) for k in (0, 3, 6, 9)
    ]
    return total + sum(quarters) + max(dic_or_fic(0, 12, *limits[7:], 2) - formula.net * sum(ordinary + quarters), 0)


@settings(max_examples=16)
@given(
    st.integers(0, 10**6),
    st.sampled_from(["reclassify", "thresholds", "excuse", "count"]),
    st.builds(
        Formula,
        st.sampled_from([0.05, 1.0]),
        st.booleans(),
        st.sampled_from([(18.0, 0.0, 0.0), (0.8, 1.5, 4.0)]),
        st.booleans(),
        st.booleans(),
    ),
)
def test_the_kernel_pays_what_the_slow_way_does_customer_by_customer(seed, storms, formula):
    model, contract, groups = setting(seed, storms, formula)
    terms, (arrays, log) = contract.terms, logged(model, seed, YEARS)
    rows, treatment = terms.customers, slow_treatment(terms, model, groups, log)
    owed, hours_lost = np.zeros((YEARS, model.cohort.size)), np.zeros((YEARS, len(terms.sets.names)))
    for row, point in enumerate(rows.load_point):
        years = [defaultdict(list) for _ in range(YEARS)]
        for entry, hours in zip(*interruptions_of(log, model.cohort[point]), strict=True):
            if hours >= formula.min_duration_h:
                month, kind = (datetime(2023, 1, 1) + timedelta(hours=entry["hour"])).month - 1, treatment(point, entry)
                years[entry["year"]][month].append((kind, hours, entry["cause"] == NOTIFIED))
                hours_lost[entry["year"], terms.sets.of[point]] += (
                    (kind == "counted") * hours * rows.count[row] * rows.collective[row]
                )
        owed[:, point] += [
            rows.count[row] * slow_year(formula, rows.limits[row], rows.vrc[row], months) for months in years
        ]
    amounts, figures = contract.settle(arrays, log)
    found = contract.totals(amounts)["compensation"][:, contract.accounts.of] * contract.accounts.scale
    np.testing.assert_allclose(found, owed, rtol=1e-9, atol=1e-9)
    served = np.bincount(terms.sets.of[rows.load_point], rows.count * rows.collective)
    np.testing.assert_allclose(np.nan_to_num(figures["dec"][:, :-1]) * served, hours_lost, atol=1e-7)
    assert np.array_equal(figures["dec_breach"], hours_lost > 20 * served)
    if not formula.caps[1]:
        np.testing.assert_allclose(figures["by_month"].sum(axis=1), owed.sum(axis=1), atol=1e-7)


def test_a_tie_of_dic_and_dmic_goes_to_dic_whatever_the_rounding():
    network, ones = build(*random_network(3, size=20, rate=2.0, repair_h=6.0)), np.ones(1)
    model, groups = build_model(analyse_faults(network, Operation())), group_by_feeder(network.load_points)
    each = np.ones(model.cohort.size)
    limits = np.outer(each, [2, 99, 2, *[np.inf] * 6])  # with equal limits, DMIC can only tie
    rows = Customers(np.arange(each.size), each, 50 * each, each > 0, limits, np.full((each.size, 3), 0.04))
    sets = Sets(("all",), np.zeros(each.size, int), ones, ones, ones)
    terms = CompensationTerms(rows, sets, Formula(0.05, False, (18.0, 0.0, 0.0), False, False), 0.01, "count", 3, 1)
    amounts, _ = build_compensation(terms, model, groups).settle(*logged(model, 1, 200))
    assert amounts["dic_compensation"].any() and not amounts["dmic_compensation"].any()


def test_classes_follow_outages_and_limits_not_customers_or_their_charges():
    network = build(FEEDER, FEEDER_POINTS)
    model, point = build_model(analyse_faults(network, Operation())), np.arange(30_000) % 3
    limits, ones = np.tile([7, 4, 5, 13, 24, *[np.inf] * 4], (point.size, 1)), np.ones(point.size)
    rows = Customers(point, ones, 20 + np.arange(point.size) / 100, ones > 0, limits, np.full((point.size, 3), 0.04))
    sets = Sets(("all",), np.zeros(3, int), *np.ones((3, 1)))
    terms = CompensationTerms(rows, sets, Formula(0.05, False, (18.0, 0.0, 0.0), False, False), 0.01, "count", 3, 1)
    contract = build_compensation(terms, model, group_by_feeder(network.load_points))
    assert contract.classes.size == contract.accounts.size == 3


def test_the_critical_days_threshold_is_the_daily_counts_mean_and_three_deviations():
    parts = [part._replace(failure_rate_per_yr=100 * part.failure_rate_per_yr, repair_time_h=0.001) for part in FEEDER]
    weather = Weather((3, 1, 1, 1, 1, 0, 0, 1, 1, 1, 2, 2), Storms(30, 10, 12))
    model = build_model(analyse_faults(build(parts, FEEDER_POINTS), Operation()), weather=weather)
    faults = (entries := logged(model, 1, 2000)[1].entries)[entries["occurrence"]]
    daily = np.bincount(faults["year"] * 365 + (faults["hour"] // 24).astype(int), minlength=730_000).reshape(40, -1)
    limits = daily.mean(axis=1) + 3 * daily.std(axis=1)  # one for each independent span
    assert usual_occurrences(model, np.zeros(model.cohorts, int), 3) == pytest.approx(
        limits.mean(), abs=4 * limits.std() / 40**0.5
    )
