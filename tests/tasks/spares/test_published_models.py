"""The published values of the stock models and of the horizon simulation. docs/validation.md lists them."""

from dataclasses import replace

import numpy as np
import pytest

import gridrisk
from gridrisk.reliability_core.spares import chains
from gridrisk.reliability_core.spares.costs import Costs
from gridrisk.reliability_core.spares.lives import LeadTime, Life
from gridrisk.reliability_core.spares.table import build_table
from support.spares import COSTS, assert_within, identical_units, plans_of, published, read, simulated, stand_in

CHAPTER_3 = Costs(1_700_000, 0.16, 480, 204.6, 1500)
COLUMNS = {"unavailability": "unavailability_h", "frequency": "frequency", "eens": "eens_mwh"}


def by_stock(results, method, column="value"):
    rows = results.indices.query("method == @method and scope == 'system'")
    return rows.assign(case=rows["case"].astype(int)).pivot(index="case", columns="index", values=column)


def test_the_five_transformer_example():
    results = gridrisk.run("spares_example5", overrides={"methods": ["poisson", "markov"]})
    poisson = published("example5", "poisson_reliability", "spares")["reliability"]
    assert by_stock(results, "poisson")["reliability"][poisson.index].to_numpy() == pytest.approx(poisson, abs=5e-7)

    states = published("example5", "markov_states")
    found = results.indices.query("scope == 'state'").pivot(index="id", columns="index", values="value")
    assert found["stationary_probability"].to_numpy() == pytest.approx(states["stationary_probability"], abs=5e-7)
    assert found["transient_probability"].to_numpy() == pytest.approx(states["probability_at_1_year"], abs=2e-5)

    two, printed = by_stock(results, "markov").loc[2], published("example5", "markov_indices", "index")["value"]
    for value, name, tolerance in (
        (two["success_probability"], "success_probability_at_1_year", 2e-5),
        (two["availability"], "availability", 1e-6),
        (two["failure_probability"], "failure_probability", 1e-6),
        (two["unavailability"] / 24, "unavailability", 0.1),
        (two["frequency"], "failure_frequency", 1e-6),
        (two["duration"] / 24, "mean_failure_duration", 0.01),
        (two["mttf_years"], "mttf", 1e-4),
        (two["mtbf_years"], "mtbf", 1e-4),
        (two["epns"], "epns", 1e-4),
        (two["operating_cost"], "operating_cost", 1),
    ):
        assert value == pytest.approx(printed[name], abs=tolerance), name
    unreplenished = read("spares_example5", {"automatic_replenishment": False}).system
    success = chains.mission_indices(unreplenished, np.array([2]), 1.0)["success_probability"].value[0]
    assert success == pytest.approx(printed["success_probability_at_1_year_no_replenishment"], abs=5e-7)


def test_the_stationary_176_unit_fleet():
    results = gridrisk.run("spares_cemig176", overrides={"simulation": {"years": 200_000}})
    printed, markov = published("cemig176", "stationary_markov", "spares"), by_stock(results, "markov")
    for name, column, rounding, share in (
        ("unavailability", "unavailability_h_per_year", 0.01, 0),
        ("frequency", "frequency_per_year", 1e-4, 0),
        ("duration_days", "duration_days", 0.1, 0),
        ("investment", "investment_brl_per_year", 0.01, 0),
        ("eens", "eens_mwh_per_year", 0.005, 1e-4),
        ("operating_cost", "operation_brl_per_year", 0.005, 1e-4),
        ("total_cost", "total_brl_per_year", 0.005, 1e-4),
    ):
        assert (np.abs(markov[name][printed.index] - printed[column]) <= rounding + share * printed[column]).all(), name
    assert markov["rank"].idxmin() == markov["recommended"].idxmax() == 8

    printed = published("cemig176", "stationary_simulation", "spares")
    ours = by_stock(results, "monte_carlo").loc[printed.index]
    for name, column in (
        ("unavailability", "unavailability_h_per_year"),
        ("frequency", "frequency_per_year"),
        ("duration_days", "duration_days"),
        ("eens", "eens_mwh_per_year"),
        ("total_cost", "total_brl_per_year"),
    ):
        assert (np.abs(ours[name] / printed[column] - 1) <= 3 * np.hypot(ours["beta"], 0.01)).all(), name
    assert gridrisk.open_results(results)["eens"].sel(stock=4).mean() == pytest.approx(ours["eens"][4])


def fleet_of_176(years):
    return identical_units(176, Life(0.0135), 12.7, LeadTime("uniform", 1, 1 / 12), years)


@pytest.mark.parametrize(
    ("case", "horizons", "reference"),
    [
        ("case_1", 200_000, (0.90788, 180.3, 0.0925, 3229, 15)),
        ("case_2", 1_000_000, (0.98916, 14.96, 0.0109, 248.8, 3.6)),
        ("case_3", 500_000, (0.94940, 110.9, 0.0663, 1923, 13)),
        ("five_year_report", 1_700_000, (0.98275, 29.10, 0.0230, 478.9, 5.9)),
    ],
)
def test_the_horizon_cases_of_176_units(case, horizons, reference):
    row = published("cemig176", "horizon_cases", "case").loc[case]
    system, five = fleet_of_176(len(row["plan"].split())), case == "five_year_report"
    values, yearly, _ = simulated(system, plans_of(system, [row["plan"]]), horizons, CHAPTER_3)
    assert values["investment"].value[0] == pytest.approx(row["investment_brl"], abs=10)
    for name, column in (COLUMNS | {"duration_days": "duration_days"}).items():
        assert values[name].value[0] == pytest.approx(row[column], rel=0.04 if five else 0.1), name
    for name, column in (("reliability", "reliability"), ("success_probability", "success_probability_at_end")):
        assert values[name].value[0] == pytest.approx(row[column], abs=0.0005 if five else 0.003), name
    # The reference ran a million horizons. Only its error of EENS is given; the others follow from ours.
    for name, expected in zip(("reliability", "unavailability", "frequency"), reference, strict=False):
        assert_within(values[name], expected, other_error=values[name].std_error * np.sqrt(horizons / 1e6))
    assert_within(values["eens"], reference[3], other_error=reference[4])
    if five:
        assert values["beta"].value[0] <= 0.01
        printed = published("cemig176", "five_year_report_by_year")
        for name, column in COLUMNS.items():
            assert (np.abs(yearly[name].value[0] / printed[column] - 1) <= [0.2, 0.08, 0.08, 0.08, 0.08]).all(), name


def test_an_exponential_lead_time_cuts_the_first_years_eens():
    system = replace(fleet_of_176(1), lead_time=LeadTime("exponential", 1))
    plans = plans_of(system, ["4"])
    assert chains.markov_plans(system, COSTS, plans)[0]["eens"].value[0] == pytest.approx(722, abs=4 * 13)
    assert_within(simulated(system, plans, 200_000)[0]["eens"], 722, other_error=13)


def test_what_one_unit_costs_in_each_year():
    printed = [1_174_897.50, 989_238.35, 823_471.25, 675_464.91, 543_316.39]
    printed += [425_326.64, 319_978.65, 225_917.94, 141_935.17, 66_950.55]
    assert COSTS.unit_investment(stand_in()) == pytest.approx(printed, abs=0.01)
    assert replace(COSTS, discount_rate=0.0).charged_share(stand_in(), 24) == 96 / 420
    assert COSTS.charged_share(stand_in(), 24, 12) == pytest.approx(1.12**-2)  # paid off within the horizon


def system_of(row):
    return replace(stand_in(row.fleet == "expansion"), replenish=bool(row.automatic_replenishment))


def test_the_published_plans_of_177_units_on_the_stand_in():
    rows = published("cemig177", "plan_evaluations", "case")
    for _, group in rows.groupby(["fleet", "automatic_replenishment"]):
        system = system_of(group.iloc[0])
        values = build_table(system).evaluate(COSTS, plans_of(system, group["plan"]))[0]
        for k, row in enumerate(group.itertuples()):
            found, first = {name: value.value[k] for name, value in values.items()}, row.Index == "case_1"
            investment = 6_805_168 if row.Index == "de_4" else row.investment_brl  # a misprint
            assert found["investment"] == pytest.approx(investment, abs=10), row.Index
            assert found["unavailability"] == pytest.approx(row.unavailability_h, rel=0.12), row.Index
            assert found["eens"] == pytest.approx(row.eens_mwh, rel=0.16 if first else 0.12), row.Index
            assert found["total_cost"] == pytest.approx(row.total_brl, rel=0.16 if first else 0.015), row.Index


def test_case_2_by_year_on_the_stand_in():
    yearly = build_table(stand_in()).evaluate(COSTS, plans_of(stand_in(), ["6"]))[1]
    printed = published("cemig177", "case_2_by_year")
    for name in ("unavailability", "eens"):
        assert yearly[name].value[0, 2:] == pytest.approx(printed[COLUMNS[name]][2:].to_numpy(), rel=0.25), name


@pytest.mark.parametrize(
    "references",
    [
        {
            "case_1": (0.616, 1313, 21_556),
            "case_2": (0.9657, 62.8, 966),
            "case_3": (None, 1.78, 26.4),
            "case_4": (0.9942, 8.97, 131.5),
            "es_1": (0.9845, 26.9, 396.1),
        },
        {"case_5": (None, 7.64, 131.7)},
        {"case_6a": (0.9859, 65.9, 1387)},
    ],
)
def test_the_reference_values_of_the_stand_in(references):
    rows = published("cemig177", "plan_evaluations", "case").loc[list(references)]
    system = system_of(rows.iloc[0])
    plans = plans_of(system, rows["plan"])
    values, table = simulated(system, plans, 200_000)[0], build_table(system).evaluate(COSTS, plans)[0]
    for k, (reliability, *expected) in enumerate(references.values()):
        for name, value in zip(("unavailability", "eens"), expected, strict=True):
            assert_within(values[name].take(k), value, share=0.01)
            assert table[name].value[k] == pytest.approx(value, rel=0.01)
        if reliability:
            assert_within(values["reliability"].take(k), reliability, other_error=0.01 * (1 - reliability) / 4)
    if "case_1" in references:
        assert values["unit_failures"].value == pytest.approx(14.5, abs=0.05)
        assert_within(values["mobile_eens"], 18.4, share=0.01)
        mobile = values["total_with_mobile"].value - values["total_cost"].value
        assert mobile == pytest.approx(1704.6 * values["mobile_eens"].value, rel=1e-5)
