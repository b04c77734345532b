"""The simulation, the analytic table and the Markov chain, each against the others and a slow twin."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from scipy import integrate, linalg, stats

from gridrisk.reliability_core.spares import chains, long_run, simulation
from gridrisk.reliability_core.spares.costs import Costs
from gridrisk.reliability_core.spares.lives import LeadTime, Life, from_classes
from gridrisk.reliability_core.spares.system import Plan, Purchase, yearly_plan
from gridrisk.reliability_core.spares.table import build_table, costs_separate
from support.spares import COSTS, assert_within, identical_units, simulated, slow_horizon, small_studies, stand_in

EVERY_COST = replace(COSTS, storage_per_year=20_000, discount_operation=True)
FIVE = identical_units(5, Life(0.2), 9.52, LeadTime("exponential", 1.0), years=4)


@given(small_studies())
def test_the_kernel_replays_a_plain_event_simulation(study):
    system, plan = study
    comparison = simulation.compare(system, replace(COSTS, storage_per_year=1), [plan], 7)
    arrays = simulation.simulate(comparison, 40, 6)
    for row in range(6):
        slow = slow_horizon(system, plan, 7, comparison.model.purpose, 40 + row)
        for name in comparison.columns:
            assert arrays[name][row, 0] == pytest.approx(slow[name], rel=1e-6, abs=1e-6), name
    for column, name in enumerate(simulation.YEARLY):
        assert arrays["yearly"][0, 0, column].sum() == pytest.approx(arrays[name].sum(), rel=1e-5)


def test_a_horizon_depends_neither_on_its_block_nor_on_the_other_plans():
    plans = [yearly_plan(FIVE, [1, 1]), Plan("odd", (Purchase(7, 3),))]
    both = simulation.simulate(simulation.compare(FIVE, COSTS, plans, 1), 0, 300)
    alone = simulation.simulate(simulation.compare(FIVE, COSTS, plans[:1], 1), 200, 100)
    assert alone["eens"].any()
    assert alone["eens"][:, 0] == pytest.approx(both["eens"][200:, 0], rel=1e-6)


@pytest.mark.parametrize(
    "changes", [{}, {"replenish": False}, {"first_month": 4, "lead_in_months": 9, "initial_stock": 1}]
)
def test_the_simulation_matches_the_exact_chain(changes):
    system = replace(FIVE, installed=np.full(5, -9.0), mobile_h=np.array([8.0, 0, 0, 8, 0]), **changes)
    plans = [yearly_plan(system, [2, 0, 1]), Plan("dated", (Purchase(6, 1), Purchase(27, 2)))]
    values, yearly, _ = simulated(system, plans, 50_000, EVERY_COST)
    exact, exact_yearly = chains.markov_plans(system, EVERY_COST, plans)
    for name in exact.keys() & values.keys() - {"investment"}:
        assert_within(values[name], exact[name].value)
    for name in yearly:
        assert_within(yearly[name], exact_yearly[name].value)


@pytest.mark.parametrize(
    ("changes", "additions"),
    [
        ({"lead_time": LeadTime("normal", 0.8, 0.6)}, [3, 1]),
        ({"lead_time": LeadTime("exponential", 1.0), "first_month": 6, "lead_in_months": 18, "initial_stock": 2}, [2]),
        ({"retirement_age": 45.0}, [2, 0, 0, 1]),
        ({"replenish": False}, [5, 5, 0, 5]),
    ],
)
def test_the_table_matches_the_simulation_of_an_ageing_fleet(changes, additions):
    system = replace(stand_in(expansion=True), **changes)
    plans = [yearly_plan(system, additions)]
    values, yearly, _ = simulated(system, plans, 30_000, EVERY_COST)
    table, table_yearly = build_table(system).evaluate(EVERY_COST, plans)
    assert costs_separate(system)
    # The table ignores the delay of replacements, which on this fleet is worth under 1 %.
    for name in table.keys() & values.keys() - {"investment"}:
        assert_within(values[name], table[name].value, share=0.01)
    seen = table_yearly["frequency"].value * 30_000 > 30
    assert_within(yearly["eens"].take(seen), table_yearly["eens"].value[seen], share=0.01)


def test_with_a_constant_rate_the_table_is_a_poisson_tail():
    system = identical_units(176, Life(0.0135), 12.7, LeadTime("uniform", 1, 1 / 12), years=2)
    hours, _ = integrate.quad(lambda t: 8760 * stats.poisson.sf(6, 2.376 * system.lead_time.capped_mean(t)), 0, 2)
    found = build_table(system).evaluate(COSTS, [yearly_plan(system, [6])])[0]
    assert found["unavailability"].value[0] == pytest.approx(hours, rel=1e-3)


def test_the_table_is_not_trusted_with_short_lives_or_unequal_loads():
    assert not costs_separate(FIVE)
    assert not costs_separate(replace(stand_in(), load_mw=stand_in().load_mw * np.linspace(1, 2, 177)[:, None]))


@pytest.mark.parametrize("law", [LeadTime("normal", 0.5, 0.7), LeadTime("uniform", 1, 0.4), LeadTime("exponential", 2)])
def test_lead_times_integrate_their_survival(law):
    frozen = {
        "normal": stats.truncnorm(-0.5 / 0.7, np.inf, 0.5, 0.7),
        "uniform": stats.uniform(0.6, 0.8),
        "exponential": stats.expon(scale=2),
    }[law.law]
    assert law.mean == pytest.approx(frozen.mean())
    assert law.capped_mean(0.9) == pytest.approx(integrate.quad(frozen.sf, 0, 0.9, points=[0.6])[0])


def test_transient_states_are_the_matrix_exponential():
    up, down = 0.2 * np.array([5, 5, 5, 4, 3, 2, 1.0]), np.arange(1, 8.0)
    generator = np.diag(up, 1) + np.diag(down, -1)
    generator -= np.diag(generator.sum(axis=1))
    assert chains.transient_states(FIVE, 2, 2.5) == pytest.approx(linalg.expm(2.5 * generator)[0], rel=1e-9)


def test_edge_cases_of_the_stationary_model():
    free = Costs(1200, 0.0, 48, 1, 1)
    idle = chains.stationary_indices(identical_units(3, Life(0.0), 1, FIVE.lead_time), free, np.array([0, 2]))
    assert list(idle["frequency"].value) == [0, 0]
    assert np.isnan(idle["duration"].value).all()
    assert list(idle["investment"].value) == [0, 600]
    bare = chains.stationary_indices(FIVE, free, np.array([0]))
    assert bare["availability"].value[0] == pytest.approx((1 / 1.2) ** 5)
    assert chains.poisson(FIVE, np.array([30]), 1.0)["risk"].value[0] == pytest.approx(stats.poisson.sf(30, 1), abs=0)


def long_run_values(system, stocks, years, seed=1):
    run = long_run.long_run(system, replace(COSTS, storage_per_year=5), np.array(stocks), seed)
    return long_run.estimates(run, long_run.summarise(run, long_run.simulate(run, 0, years), 0))


@pytest.mark.parametrize("lead", [FIVE.lead_time, LeadTime("normal", 0.5, 0.7)])
def test_the_long_run_matches_the_stationary_chain_for_any_lead_time(lead):
    system = replace(FIVE, lead_time=lead, mobile_h=np.full(5, 8.0))
    values = long_run_values(system, [0, 2], 100_050)
    exact = chains.stationary_indices(system, replace(COSTS, storage_per_year=5), np.array([0, 2]))
    for name in exact.keys() - {"investment", "storage_cost"}:
        assert_within(values[name], exact[name].value)
    assert_within(values["storage_cost"].take(1), exact["storage_cost"].value[1])


def test_a_long_run_of_ageing_units_starts_settled():
    # With no spares each position alternates life and lead time, so only their means matter.
    narrow = from_classes(np.array([70.0]), np.array([90.0]), np.ones(1))
    values = long_run_values(identical_units(4, narrow, 1.0, LeadTime("uniform", 1, 0.5)), [0], 200_000)
    assert_within(values["epns"], 4 / 81)


def test_stated_errors_match_the_spread_between_seeds():
    plans, found = [yearly_plan(FIVE, [2]), yearly_plan(FIVE, [2, 0, 0, 1])], []
    for seed in range(60):
        values, _, summary = simulated(FIVE, plans, 1000, seed=seed)
        extra = simulation.extra_cost(summary, values["investment"].value, 0)
        found.append([extra.take(1), values["eens"].take(0), long_run_values(FIVE, [1], 6000, seed)["eens"].take(0)])
    values, errors = np.moveaxis(np.array(found), 2, 0)
    assert values.std(axis=0, ddof=1) / errors.mean(axis=0) == pytest.approx(1, abs=4 / np.sqrt(2 * 59))


def test_rare_deficits_give_no_beta_to_stop_on():
    _, _, summary = simulated(FIVE, [yearly_plan(FIVE, [2]), yearly_plan(FIVE, [6])], 2000)
    assert 0 < summary["deficits"][1] < 30
    assert np.isnan(simulation.beta_reached(summary))
    assert simulation.beta_reached(summary, slice(1)) < 0.1
