from pathlib import Path

import numpy as np
import pytest

import gridrisk
from gridrisk.reliability_core.spares.lives import LeadTime
from gridrisk.tasks.reading.study_files import load_study
from gridrisk.tasks.spares.inputs import read_inputs
from support.spares import read, small_study

AGEING = {"life_id": "aged", "thermal_loss_pct": 1, "fatal_impact_rate": 0.01, "samples": 50_000, "classes": 10}


def refusal(study):
    with pytest.raises(gridrisk.InputError) as error:
        gridrisk.run(study, "out")
    assert not Path("out").exists()
    return str(error.value)


def edit(file, old, new):
    text = Path(file).read_text()
    assert old in text
    Path(file).write_text(text.replace(old, new, 1))


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("lives.csv", "0.3", "0.2", "lives.csv, row 2, column probability: the classes of 'old' sum to 0.9, not 1"),
        ("lives.csv", "0.3", "-0.3", "lives.csv, row 2, column probability: -0.3 is negative"),
        ("lives.csv", "old,1825", "old,1000", "lives.csv, row 3, column lower_days: this class overlaps another"),
        ("lives.csv", "old,0,1825", "old,0,0", "lives.csv, row 2, column upper_days: the class must end after"),
        ("lives.csv", "old,0,1825", "old,,1825", "lives.csv, row 2, column lower_days: is empty"),
        ("lives.csv", "7300,0.2\nyoung,7300,18250", "20,0.2\nyoung,20,40", "are the classes in days?"),
        ("positions.csv", "old", "olde", "row 2, column current_life_id: unknown life id 'olde'; did you mean 'old'?"),
        ("positions.csv", "old,young", "old,", "positions.csv, row 2, column replacement_life_id: is empty"),
        ("positions.csv", "T1,", "T0,", "positions.csv, row 3, column position: duplicate id 'T0'"),
        ("positions.csv", "1990,5", "1990,", "positions.csv, row 2, column load_mw: is empty"),
        ("positions.csv", "1990", "90", "positions.csv, row 2, column install_year: 90 is over 200 years before"),
    ],
)
def test_a_fault_in_a_table_is_named_once(file, old, new, message):
    study = small_study()
    edit(file, old, new)
    assert message in (said := refusal(study))
    assert "\n" not in said


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (
            {"plans": [[1], [1, 0, 0, 0, 1]]},
            "plans.1: the plan has 5 years and is longer than the horizon, 2025 to 2028",
        ),
        ({"plans": [[1, -1]]}, "should be greater than or equal to 0"),
        ({"plans": [[1], "1 0"]}, "another plan is also '1 0 0 0'"),
        ({"plans": [{"additions": {"year": 2030, "units": 1}}]}, "the addition in 2030 is outside the horizon"),
        ({"plans": [[1], [1, 0]], "last_year": None}, "key last_year: this key is required"),
        ({"lead_time": {"law": "exponential", "min_months": 3}}, "the exponential law takes mean_months"),
        ({"lead_time": {"law": "uniform", "min_months": 9, "max_months": 3}}, "min_months is above max_months"),
        ({"simulation": {"years": 9000}}, "simulated in horizons, not years"),
        ({"simulation": {"horizons": 9000, "beta": 0.1}}, "give horizons or beta, not both"),
        ({"methods": "markov"}, "markov needs identical units"),
        ({"field_units": 3}, "give either positions or field_units"),
        ({"discount_rate": 12}, "should be less than or equal to 1"),
        ({"discount_rate": None}, "key unit_price: needs discount_rate"),
        ({"optimise": True, "unit_price": None}, "key optimise: needs unit_price"),
        ({"optimise": True, "methods": "analytical"}, "this search needs monte_carlo"),
        ({"load_growth": {"year": 2026, "mw": 2, "position": "T99"}}, "load_growth.0.position: no such position: T99"),
        ({"load_growth": {"year": 2020, "percent": 2}}, "is outside the horizon"),
        ({"load_growth": {"year": 2026, "mw": -9, "position": "T0"}}, "makes the load negative at T0"),
        ({"plans": None, "retirement": 30}, "key retirement: applies to plans"),
        ({"ageing": AGEING | {"life_id": "old"}}, "another law has this life id"),
        ({"ageing": {"life_id": "aged", "hot_spot_c": 90}}, "needs insulation_class"),
        ({"optimise": {"max_total": 1}, "limits": {"min_reliability": 0.99}}, "no feasible plan: even the fullest"),
    ],
)
def test_a_fault_in_the_study_is_named(changes, message):
    assert message in refusal(small_study(**changes))


def test_a_hot_spot_curve_must_be_hourly():
    Path("hot.csv").write_text("hot_spot_c\n" + "80\n" * 365)
    ageing = {"life_id": "aged", "hot_spot": "hot.csv", "insulation_class": 65}
    assert "hot.csv: has 365 rows" in refusal(small_study(ageing=ageing))


def test_scenarios_must_be_a_distribution():
    Path("scenarios.csv").write_text("scenario,probability,lead_time_months\nlong,0.5,18\nshort,0.4,6\n")
    assert "probabilities sum to 0.9" in refusal(small_study(sensitivity={"scenarios": "scenarios.csv"}))


def test_scenario_prices_in_another_currency_are_not_ignored():
    Path("scenarios.csv").write_text("scenario,probability,lead_time_months,unit_price_brl\nonly,1,18,5\n")
    said = refusal(small_study(currency="EUR", sensitivity={"scenarios": "scenarios.csv"}))
    assert "unit_price_brl" in said


def test_a_histogram_may_be_given_by_its_width_and_be_a_little_off_one():
    study = small_study()
    Path("lives.csv").write_text(
        "life_id,class,first_lower_days,class_width_days,probability\n"
        "old,2,365,730,0.5001\nold,1,365,730,0.5001\nyoung,1,,7300,1\n"
    )
    system = read(study).system
    old, young = (system.lives[law] for law in system.current[[0, -1]])
    assert (list(old.edges), list(old.cumulative), young.mean) == ([1, 3, 5], [0, 0.5, 1], 10)


def test_growth_is_cumulative_with_percentages_first():
    growth = [{"year": 2026, "mw": 2, "position": "T0"}, {"year": 2026, "last_year": 2027, "percent": 10}]
    loads = read(small_study(load_growth=growth)).system.load_mw
    assert loads[:2] == pytest.approx(np.array([[5, 7.5, 8.25, 8.25], [5, 5.5, 6.05, 6.05]]))


def test_the_ways_to_write_a_plan():
    dated = {"additions": [{"year": 2026, "month": 7, "units": 2, "unit_price": 100, "amortisation_months": 6}]}
    inputs = read(small_study(plans=["2 1", [0], dated, {"name": "mine", "yearly": [3]}], discount_rate=0))
    assert [plan.name for plan in inputs.plans] == ["2 1 0 0", "0 0 0 0", "0 2 0 0 *", "mine"]
    assert inputs.plans[2].purchases[0].month == 18
    assert inputs.costs.investment(inputs.system, inputs.plans[2]) == 200
    assert read(small_study(plans=[4, 1], last_year=None)).system.years == 2


def test_the_discount_rate_may_be_a_cost_of_capital():
    capital = {"equity": 60, "debt": 40, "equity_cost": 0.15, "debt_cost": 0.1, "tax": 0.25}
    assert read(small_study(discount_rate=None, cost_of_capital=capital)).costs.discount_rate == pytest.approx(0.12)


def test_a_normal_lead_time_is_read_in_months():
    law = {"law": "Normal", "mean_months": 6, "std_months": 3}
    assert read(small_study(lead_time=law)).system.lead_time == LeadTime("normal", 0.5, 0.25)


def test_an_ageing_model_gives_each_unit_its_own_remaining_life():
    study = small_study(life_histograms=None, ageing=AGEING)
    header = "position,install_year,current_life_id,replacement_life_id,loss_of_life_pct\n"
    Path("positions.csv").write_text(header + "a,1965,aged,aged,\nb,1965,aged,aged,90\nc,2027,aged,aged,\n")
    system = read(study).system
    assert [system.lives[law].edges[-1] for law in system.current] == pytest.approx([40, 10, 100])
    assert set(system.replacement) == {system.current[2]}
    survivors = 50_000 * np.exp(-0.6)
    assert system.lives[system.current[0]].failed_by(20) == pytest.approx(
        1 - np.exp(-0.2), abs=4 * 0.39 / survivors**0.5
    )
    edit("positions.csv", "a,1965", "a,1900")
    assert "row 2, column current_life_id: no sampled life is longer than 125 years" in refusal(study)


def test_what_makes_a_new_study():
    same = [small_study(), small_study(simulation={"beta": 0.1}, language="pt", plans=["2"])]
    other = [small_study(simulation={"seed": 2}), small_study(initial_stock=1), small_study(unit_price=5)]
    assert len({read(study).fingerprint for study in same}) == 1
    assert len({read(study).fingerprint for study in same + other}) == 4


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({}, []),
        ({"energy_price": 0.2}, ["energy_price"]),
        ({"failure_rate": 1.35}, ["failure_rate"]),
        ({"load_per_unit_mw": 12_700}, ["the loads"]),
    ],
)
def test_a_likely_slip_of_units_is_pointed_out(changes, expected):
    notes = [note.en for note in read_inputs(load_study("spares_cemig176", changes)).warnings]
    assert [note[6:].partition(":")[0] for note in notes if note.startswith("Check ")] == expected
