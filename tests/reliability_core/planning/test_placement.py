from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gridrisk.reliability_core.distribution.costs import CostCurve
from gridrisk.reliability_core.distribution.network import Kind
from gridrisk.reliability_core.distribution.weather import Storms, Weather
from gridrisk.reliability_core.planning.actions import ActionError
from gridrisk.reliability_core.planning.assessment import assess, protective_in_series
from gridrisk.reliability_core.planning.objective import MOVE, judge
from gridrisk.reliability_core.planning.options import NewTie, list_options
from gridrisk.reliability_core.planning.survey import Goal, excerpt, survey
from support.networks import build, random_network
from support.planning import (
    ITEMS,
    carried_out,
    design_of,
    every_plan,
    exhaustive_optimum,
    plain_greedy,
    random_feeders,
    rules_of,
    run_search,
    saidi_search,
)

CURVE = CostCurve(np.array([0.5, 2.0, 8.0]), np.array([[1.0, 5.0, 9.0], [0.5, 7.0, 4.0], [0.4, 8.0, 3.0]]))
operations = st.fixed_dictionaries(
    {
        "ties": st.sampled_from(["network", "network", "ideal", "none"]),
        "restoration": st.sampled_from(["fixed", "fixed", "race", "none"]),
        "switching": st.sampled_from(["device", "device", "failed_element"]),
        "upstream_restoration": st.sampled_from([True, True, False]),
        "min_duration_h": st.sampled_from([0.0, 0.15]),
    }
)


@settings(max_examples=100)
@given(st.integers(0, 10**6), operations, st.booleans())
def test_the_quick_objective_is_the_full_analysis_of_the_changed_network(seed, operation, orderly):
    rng = np.random.default_rng(seed)
    parts, points = random_network(seed, size=30)
    parts = [p._replace(spare_capacity_kw=rng.choice([None, 25.0])) if p.kind == "tie" else p for p in parts]
    design = random_feeders(seed, feeders=3, devices=0.7)[0] if orderly else design_of(build(parts, points))
    weather = Weather(None, Storms(4, 6, 30, 3, 2)) if seed % 3 == 0 else None
    rules, points = replace(rules_of(design, **operation), cost=CURVE, weather=weather), design.network.load_points
    a, b, c = rng.choice(design.network.buses.size - 1, 3, replace=False) + 1
    menu = list_options(design, rules, ITEMS, True, [NewTie(a, b, 1.0, 20.0), NewTie(c, 0)], 1.0)
    per_fic, per_dic = rng.random((2, points.ids.size))
    terrain = survey(menu, Goal(per_fic, per_dic, np.zeros(menu.options.size), 0.01))
    chances = np.where(menu.options["role"] == MOVE, 0.5, rng.choice([0.03, 0.1]))
    for _ in range(4):
        plan = np.flatnonzero(rng.random(chances.size) < chances)
        while (quick := judge(terrain, np.append(plan, -1)[None, :])[0]).violation:
            plan = np.delete(plan, rng.integers(plan.size))
        assert judge(*excerpt(terrain, np.append(plan, -1)[None, :])) == [quick]
        try:
            full = assess(carried_out(menu, rng.permutation(plan)), rules)
        except ActionError as error:  # two open points that can only move in the other order
            assert "loop" in str(error) and (menu.options["role"][plan] == MOVE).sum() > 1
            continue
        assert quick.cost == pytest.approx(per_fic @ full.fic + per_dic @ full.dic + 0.01 * full.totals["lolc"], 1e-9)


def test_the_search_finds_what_trying_every_network_does():
    design, ties = random_feeders(5, lines=3)
    menu, search = saidi_search(design, rules_of(design), 36, ties=ties, max_works=3, max_in_series=100)
    plans = every_plan(search)
    allowed = [plan for plan, own in zip(plans, search.fitness(plans), strict=True) if not own.violation]
    least = min(assess(carried_out(menu, plan), menu.rules).totals["saidi"] for plan in allowed)
    best = run_search(saidi_search(design, menu.rules, 36, ties=ties, max_works=3, max_in_series=100)[1]).best[0]
    assert len(allowed) > 100
    assert assess(carried_out(menu, best), menu.rules).totals["saidi"] == pytest.approx(least)


@pytest.mark.parametrize("seed", range(4))
def test_the_search_finds_the_exhaustive_optimum_within_its_limits(seed):
    design, ties = random_feeders(seed, lines=5)
    menu, search = saidi_search(design, rules_of(design), 65, ties=ties, max_works=4, max_in_series=2)
    outcome = run_search(search)
    best, planned = outcome.best[0], carried_out(menu, search.in_order(outcome.best[0]))
    assert search.known[best].cost == pytest.approx(exhaustive_optimum(search)[0])
    assert search.known[best].cost <= search.known[outcome.greedy].cost == pytest.approx(plain_greedy(search))
    assert search.cost(best) <= 65 and len(best) <= 4
    assert protective_in_series(planned).max() <= max(2, protective_in_series(design).max())
    costs, values = np.array([(search.cost(plan), search.known[plan].cost) for plan in outcome.frontier]).T
    assert (np.diff(costs) > 0).all() and (np.diff(values) < 0).all()
    assert outcome.frontier[0] == () and values[-1] == pytest.approx(search.known[best].cost)


def test_a_fuse_is_offered_only_on_a_lateral_that_it_can_carry():
    design, _ = random_feeders(3, lines=12, feeders=1, devices=0)
    offered = [
        saidi_search(design, rules_of(design), 99, [replace(ITEMS[2], max_load_kw=limit)])[0] for limit in (np.inf, 200)
    ]
    assert offered[0].options.size > offered[1].options.size > 0
    for option in range(offered[1].options.size):
        planned = carried_out(offered[1], [option])
        fuse = np.flatnonzero(planned.elements.kind == Kind.FUSE)[0]
        points = planned.network.load_points
        assert points.load_kw[planned.bus_zone[points.bus] == fuse].sum() <= 200
        assert planned.zone[planned.elements.is_tie] != fuse


def test_a_search_with_nothing_to_buy_proposes_nothing():
    design, _ = random_feeders(1)
    for items, budget in ((ITEMS, 1), ((), 100)):
        assert run_search(saidi_search(design, rules_of(design), budget, items)[1]).best == [()]
