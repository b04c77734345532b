from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gridrisk.reliability_core.search import Archive, Member, Strategy, as_genes, descend, evolve
from gridrisk.reliability_core.search_statistics import quality_index
from gridrisk.reliability_core.spares.costs import Limits
from gridrisk.reliability_core.spares.plans import Bounds, YearlyCosts
from gridrisk.reliability_core.spares.race import Course, race, survey
from gridrisk.reliability_core.spares.simulation import compare, estimates, simulate, summarise
from gridrisk.reliability_core.spares.system import plan_name, yearly_plan
from gridrisk.reliability_core.spares.table import build_table
from support.spares import COSTS, reference_table, small_studies, stand_in

PUBLISHED = Bounds(10, 5, 2, 10)
BEST_FIVE = {
    "4 1 0 1 0 0 1 0 0 1": 7_654_729,
    "4 1 0 1 0 0 1 0 1 0": 7_664_322,
    "4 1 1 0 0 0 1 0 0 1": 7_665_588,
    "4 1 0 1 0 1 0 0 0 1": 7_668_926,
    "4 1 0 1 0 0 1 0 0 0": 7_671_026,
}
small_bounds = st.builds(Bounds, st.integers(1, 4), st.integers(0, 3), st.integers(0, 2), st.integers(0, 6))


def every_plan(bounds):
    return as_genes(p for p in product(*(range(cap + 1) for cap in bounds.caps)) if sum(p) <= bounds.total)


def listed(members):
    return {plan_name(member.genes): member.fitness.cost for member in members}


@given(small_bounds, st.integers(0, 99))
def test_dynamic_programming_finds_what_enumeration_does(bounds, seed):
    rng, plans = np.random.default_rng(seed), every_plan(bounds)
    costs = YearlyCosts(rng.random(bounds.years), 3 * rng.random((bounds.years, bounds.total + 1)))
    assert [m.genes for m in costs.cheapest(bounds, 5)] == [
        plans[k] for k in costs.total(np.array(plans)).argsort()[:5]
    ]
    assert bounds.count == len(plans)
    assert (np.cumsum(bounds.fullest) == np.cumsum(plans, axis=1).max(axis=0)).all()


@given(small_bounds, st.integers(0, 99))
def test_repair_and_neighbours_keep_to_the_bounds(bounds, seed):
    rng, plans = np.random.default_rng(seed), every_plan(bounds)
    repaired = as_genes(bounds.space.repair(rng.normal(1, 3, (20, bounds.years)), rng))
    assert {*repaired, *as_genes(bounds.space.draw(20, rng))} <= set(plans)
    steps = np.array(plans) - repaired[0]
    near = (np.maximum(steps, 0).sum(axis=1) <= 1) & (np.minimum(steps, 0).sum(axis=1) >= -1) & steps.any(axis=1)
    assert sorted(bounds.neighbours(repaired[0])) == [
        plan for plan, is_near in zip(plans, near, strict=True) if is_near
    ]


def test_the_counts_of_feasible_plans():
    assert [Bounds(10, *limits).count for limits in ((5, 2, 10), (4, 2, 10), (4, 2, 8))] == [43_934, 42_427, 18_830]


def test_the_best_five_of_the_reference_table():
    best = listed(reference_table().cheapest(PUBLISHED, 5))
    assert list(best) == list(BEST_FIVE)
    assert best == pytest.approx(BEST_FIVE, abs=5)
    assert quality_index([best], best, min(best.values()))[0] == pytest.approx(0.133, abs=0.0005)


def test_our_table_is_the_reference_table():
    ours = build_table(stand_in()).operating_costs(COSTS, 10)
    assert ours == pytest.approx(reference_table().operating[:, :11], rel=0.002, abs=0.001)


@pytest.mark.parametrize("method", ["es", "de"])
def test_twenty_searches_of_the_reference_table(method):
    table, runs, finished = reference_table(), [], []
    least = table.cheapest(PUBLISHED, 1)[0].fitness.cost
    for seed in range(1, 21):
        archive = Archive(table.objective)
        evolve(PUBLISHED.space, Strategy(method), archive, seed)
        runs.append(listed(archive.best()))
        descend(archive, PUBLISHED.neighbours)
        finished.append(list(listed(archive.best())))
    costs = {plan: cost for run in runs for plan, cost in run.items()}
    assert quality_index(runs, costs, least).mean() <= 0.7
    assert np.median([min(run.values()) / least - 1 for run in runs]) <= 0.003
    assert finished.count(list(BEST_FIVE)) >= 18


@given(small_studies())
def test_a_race_prices_plans_as_the_full_simulation_does(study):
    system, costs = study[0], replace(COSTS, storage_per_year=9000, discount_operation=True)
    plans = np.array([[0] * system.years, [1] * system.years], float)
    comparison = compare(system, costs, [yearly_plan(system, plan) for plan in plans], 3, "race")
    values = estimates(comparison, summarise(comparison, simulate(comparison, 0, 200), 0))[0]
    limits = Limits(0.9, 500, 0.2, 1000)
    fitness = race(survey(Course(system, costs, limits, 3, "race", 200)), plans, None)
    assert [f.cost for f in fitness] == pytest.approx(values["total_cost"].value, rel=1e-6)
    assert [f.violation for f in fitness] == pytest.approx(limits.violation(values, 1.0), rel=1e-5)


@pytest.mark.parametrize("most_eens", [450.0, 50.0])
def test_racing_under_a_limit_drops_only_plans_that_rank_behind_the_rival(most_eens):
    histories = survey(Course(stand_in(), COSTS, Limits(eens=most_eens), 1, "race", 16_000))
    rival = (4.0, 2, 0, 0, 0, 1, 0, 0, 1, 0)
    plans = np.array([rival, *PUBLISHED.neighbours(rival)])
    bar, *whole = race(histories, plans, None)
    raced = race(histories, plans[1:], Member(rival, bar))
    assert (bar.violation > 0) == (most_eens == 50)
    assert [fitness < bar for fitness in raced] == [fitness < bar for fitness in whole]
    assert sum(fitness.effort for fitness in raced) < sum(fitness.effort for fitness in whole) / 2


def test_racing_saves_work_and_drops_no_plan_that_beats_the_rival():
    histories = survey(Course(stand_in(), COSTS, Limits(), 1, "race", 16_000))
    rival = (4.0, 1, 1, 0, 0, 0, 0, 1, 0, 0)
    plans = np.array([rival, *PUBLISHED.neighbours(rival), PUBLISHED.fullest])
    whole = race(histories, plans, None)
    raced = race(histories, plans[1:], Member(rival, whole[0]))
    (_, costs, effort, _), (_, raced_costs, raced_effort, _) = np.array(whole[1:]).T, np.array(raced).T
    ahead = costs < whole[0].cost
    assert ahead.any()
    assert raced_costs[ahead] == pytest.approx(costs[ahead], rel=1e-12)
    assert (raced_costs[~ahead] > whole[0].cost).all()
    assert raced_effort.sum() < effort.sum() / 2
    assert raced_effort[-1] == 0  # its investment alone is too much


def test_a_plan_is_dropped_at_the_first_look_that_puts_it_three_paired_errors_behind():
    system, rival = stand_in(), (4.0, 1, 1, 0, 0, 0, 0, 1, 0, 0)
    histories = survey(Course(system, COSTS, Limits(), 1, "race", 8000))
    plans = np.array([rival, *PUBLISHED.neighbours(rival)])
    comparison = compare(system, COSTS, [yearly_plan(system, plan) for plan in plans], 1, "race")
    energy = simulate(comparison, 0, 8000)["eens"].astype(float)
    costs, (bar,), looks = comparison.investment + COSTS.per_mwh * energy, race(histories, plans[:1], None), set()
    for k, fitness in enumerate(race(histories, plans[1:], Member(rival, bar)), 1):
        expected, look = costs[:, k].mean(), 8000
        for stop in (4000, 2000):
            gaps, deficits = costs[:stop, k] - costs[:stop, 0], np.count_nonzero(energy[:stop, [0, k]], axis=0)
            if deficits.max() >= 30 and gaps.mean() > 3 * gaps.std(ddof=1) / stop**0.5:
                expected, look = bar.cost + gaps.mean(), stop
        if comparison.investment[k] > bar.cost:
            expected, look = comparison.investment[k], 0
        looks.add(look)
        assert fitness.cost == pytest.approx(expected, rel=1e-6)
    assert looks >= {2000, 4000, 8000}
