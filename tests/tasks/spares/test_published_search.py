"""The published values of the optimisation and sensitivity studies. docs/validation.md lists them."""

from dataclasses import replace

import numpy as np
import pytest

import gridrisk
from gridrisk.reliability_core.search_statistics import pool, quality_index
from gridrisk.reliability_core.spares.costs import cost_lines, scenario_risk
from gridrisk.reliability_core.spares.system import plan_name
from gridrisk.reliability_core.spares.table import build_table
from gridrisk.tasks.examples import example_study
from support.runs import record
from support.spares import COSTS, EXPANSION, plans_of, published, read, stand_in

SCENARIOS = {
    "pessimistic": replace(COSTS, unit_price=2_100_000, interruption_cost=2000, discount_rate=0.16),
    "likely": COSTS,
    "optimistic": replace(COSTS, unit_price=1_300_000, interruption_cost=1000, discount_rate=0.08),
}


def total(plan, eens, costs=COSTS):
    investment = costs.investment(stand_in(), plans_of(stand_in(), [plan])[0])
    return cost_lines(costs, investment, eens, 0, 0)["total_cost"]


def disagreeing(table, costs=lambda row: COSTS):
    """The rows whose printed total is not their investment plus their priced EENS."""
    return table[[abs(total(row.plan, row.eens_mwh, costs(row)) - row.total_brl) > 25 for row in table.itertuples()]]


def ten_runs():
    runs = published("cemig177", "es_ten_runs")
    return runs.assign(total_brl=1000 * runs["total_thousand_brl"])


def test_published_totals_add_up_except_for_the_known_misprints():
    assert disagreeing(published("cemig177", "plan_evaluations")).empty
    assert disagreeing(ten_runs())[["run", "rank"]].to_numpy().tolist() == [[1, 4], [8, 5]]
    assert list(disagreeing(published("cemig177", "best_plans_by_lead_time"))["plan"]) == [
        "3 1 0 0 1 0 0 0 0 0",
        "4 0 0 0 1 0 0 0 0 1",
        "4 2 0 1 0 0 1 0 0 0",
    ]
    odd = disagreeing(published("cemig177", "scenario_results"), lambda row: SCENARIOS[row.scenario])
    assert list(odd["policy"] + " " + odd["scenario"]) == ["reoptimised pessimistic", "reoptimised optimistic"]

    def varied(row):
        name, scale = row.parameter.split("_brl")[0].removesuffix("_percent"), 0.01 if "rate" in row.parameter else 1
        return replace(COSTS, **{name: row.value * scale}) if hasattr(COSTS, name) else COSTS

    odd = disagreeing(published("cemig177", "sensitivity"), varied)
    assert list(odd["value"]) == [164.6, 164.6, 224.6, 224.6, 244.6, 244.6, 167]


def test_pooled_costs_and_quality_indices_of_the_ten_published_runs():
    runs = [dict(zip(run["plan"], run["total_brl"], strict=True)) for _, run in ten_runs().groupby("run")]
    pooled, printed = pool(runs), published("cemig177", "es_pooled_costs", "plan")
    assert list(pooled) == list(printed.index)
    for row in printed.drop("4 1 0 1 0 0 0 0 1 0").itertuples():  # misprinted in run 8
        assert pooled[row.Index][:2] == pytest.approx((row.mean_total_brl, row.std_brl), abs=1, nan_ok=True)
        assert " ".join(map(str, pooled[row.Index].runs)) == row.runs
    means = {plan: entry.mean for plan, entry in pooled.items()}
    index = quality_index(runs, means, min(means.values()))
    for run, value in published("cemig177", "es_quality_index").itertuples(index=False):
        assert (index.mean() if run == "mean" else index[int(run) - 1]) == pytest.approx(value, abs=0.005)


def test_the_published_risk_of_keeping_one_plan():
    costs = published("cemig177", "scenario_results").query("policy == 'fixed_plan'")["total_brl"].to_numpy()
    mean, deviation = scenario_risk(np.array([0.2, 0.6, 0.2]), costs)
    printed = published("cemig177", "scenario_risk").iloc[0, 1:]
    assert [mean, deviation, 100 * deviation / mean] == pytest.approx(list(printed), abs=0.01)


def best(study="spares_optimise", **overrides):
    goal = read(study, overrides).goal
    return {plan_name(m.genes): m.fitness.cost for m in goal.yearly_costs(goal.bounds).cheapest(goal.bounds, 5)}


def with_lead_time(months, most):
    lead_time = {"law": "uniform", "min_months": months - 1, "max_months": months + 1}
    return best(lead_time=lead_time, **{"optimise.max_total": most})


def test_the_best_plans_of_the_stand_in():
    bounds = {"max_first_year": 5, "max_per_year": 2, "max_total": 10}
    for found, plan, reference, printed, tolerance in (
        (best(), "4 1 0 1 0 0 1 0 0 1", 7_654_729, 7_651_530, 0.01),
        (best("spares_cemig177", optimise=bounds, **EXPANSION), "4 1 1 0 0 1 0 0 1 0", 7_780_902, 7_789_400, 0.01),
        (with_lead_time(6, 10), "4 0 0 0 1 0 0 0 0 0", 5_666_435, 5_700_970, 0.015),
        (with_lead_time(15, 8), None, 8_370_445, 8_249_597, 0.025),
        (with_lead_time(18, 8), "4 2 1 0 1 0 0 0 0 0", 9_380_000, 9_332_333, 0.015),
        (with_lead_time(18, 10), "4 2 1 0 1 0 0 1 0 0", 9_040_000, 9_040_000, 0.001),
    ):
        assert plan in (None, next(iter(found)))
        assert min(found.values()) == pytest.approx(reference, rel=0.001)
        assert min(found.values()) == pytest.approx(printed, rel=tolerance)
    printed = published("cemig177", "best_plans_by_lead_time").query("lead_time_months == 18")
    assert set(with_lead_time(18, 8)) == set(printed["plan"])


def test_all_nineteen_pooled_plans_on_the_stand_in():
    printed = published("cemig177", "es_pooled_costs")
    ours = build_table(stand_in()).evaluate(COSTS, plans_of(stand_in(), printed["plan"]))[0]["total_cost"].value
    assert ours == pytest.approx(printed["mean_total_brl"].to_numpy(), rel=0.012)


def test_the_sensitivity_example():
    results = gridrisk.run(example_study("spares_optimise").with_name("sensitivity.yaml"))
    values = results.indices.set_index(["scope", "case", "method", "id", "index"])["value"].sort_index()
    plan = record(results)["recommended_plan"]
    assert values["system", plan, "monte_carlo", "", "total_cost"] == pytest.approx(7_651_530, rel=0.01)
    assert sum(map(int, plan.split())) in (7, 8)
    assert values["system", :, "monte_carlo", "", "beta"].max() <= 0.03
    assert sorted(values["system", :, "monte_carlo", "", "rank"]) == [1, 2, 3, 4, 5]
    assert "calibrated stand-in" in results.warnings[0]
    assert any("max_first_year = 4 is reached" in warning for warning in results.warnings)

    for row in published("cemig177", "sensitivity").query("parameter == 'lead_time_months'").itertuples():
        found = values["sensitivity", row.plan, "analytical", f"lead_time_months={row.value:g}"]
        assert found["eens"] == pytest.approx(row.eens_mwh, rel=0.12)
        assert found["total_cost"] == pytest.approx(row.total_brl, rel=0.04 if row.value > 12 else 0.015)

    shocks = values["shock", "4 1 1 0 0 0 1 0 0 1", "analytical", :, "cost_change"]
    reference = {"unit_price": 18.0, "lead_time_months": 14.7, "discount_rate": 6.2, "interruption_cost": 1.8}
    assert dict(shocks[list(reference)]) == pytest.approx(reference, abs=0.05)
    assert shocks["energy_price"] == pytest.approx(0.24, abs=0.005)
    assert shocks.idxmax() == "field_units"

    optimistic = values["reoptimised", "4 0 0 0 1 0 0 0 0 0", "analytical", "optimistic", "total_cost"]
    assert optimistic == pytest.approx(3_693_429, rel=0.015)
    assert optimistic == pytest.approx(3_672_203, rel=0.001)
    policy = values["policy", "base", "analytical"].unstack()
    assert (policy.loc["reoptimised"] < policy.loc["fixed_plan"]).all()
    kept = values["fixed_plan", "4 1 1 0 0 0 1 0 0 1", "analytical", :, "total_cost"]
    expected = 0.2 * kept["pessimistic"] + 0.6 * kept["likely"] + 0.2 * kept["optimistic"]
    assert policy["expected_cost"]["fixed_plan"] == pytest.approx(expected)
