from itertools import combinations, permutations
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import gridrisk
from gridrisk.reliability_core.distribution.analytical import expected_indices, list_outages
from gridrisk.reliability_core.planning.ranking import Choice, places, select, utility
from gridrisk.tasks.distribution.inputs import read_inputs
from gridrisk.tasks.planning.writing import write_network
from gridrisk.tasks.reading.study_files import load_study
from support.planning import POINTS, SECTIONS, TIES, TYPE_TABLE, read, system, write_sections
from support.runs import pick

# Faults a year: A1 1 (2 h), A2 1 and A3 0.5 (4 h), A4 2 (3 h), B1 0.5 (2 h), B2 1 (4 h).
BASE_DIC = [2.75, 7, 7, 8.75, 1.5, 4.5]
RECLOSER = {"action": "add_device", "section_id": "A3", "device_id": "R", "device_type": "recloser"}


def after(*actions, **keys):
    study = write_sections(alternatives={"name": "X", "actions": list(actions)}, **keys)
    return read(study).modelled.alternatives.cases["X"]


ACTIONS = [
    ([RECLOSER], [2.5, 5, 4, 8.5, 1.5, 4.5]),
    ([{"action": "replace_device", "device_id": "W1", "device_type": "recloser"}], [2, 7, 7, 8, 1.5, 4.5]),
    ([{"action": "remove_device", "section_id": "A4"}], [8.75, 9, 9, 8.75, 1.5, 4.5]),
    ([{"action": "automate", "device_id": "W1", "switching_time_h": 0.1}], [2.15, 7, 7, 8.15, 1.5, 4.5]),
    ([{"action": "remove_tie", "device_id": "T"}], [2.75, 8, 8, 8.75, 1.5, 5]),
    (
        [
            {"action": "add_tie", "section_id": "A2", "device_type": "switch_remote", "spare_capacity_kw": 160},
            {"action": "automate", "device_id": "W1", "device_type": "switch_remote"},
        ],
        [2.15, 6.1, 6.1, 8.15, 1.5, 4.5],
    ),
    ([{"action": "move_open_point", "device_id": "T", "element_id": "W1"}], [2, 7.5, 7.5, 8, 2.25, 6]),
    (
        [{"action": "move_section", "section_id": "A4", "new_parent_section_id": "B1", "length_km": 2.5}],
        [2.75, 7, 7, 4.5, 1.5, 4.5],
    ),
    (
        [
            {"action": "add_section", "section_id": "N", "to_element_id": "B1", "length_km": 3},
            {"action": "move_load_point", "load_point": "PA4", "to_element_id": "N"},
            {"action": "remove_section", "section_id": "A4"},
        ],
        [2.75, 7, 7, 4.5, 4.5, 6],
    ),
    (
        [{"action": "reconductor", "section_id": ["A2", "A3"], "failure_rate_per_km_year": 0.05}],
        [2.15, 2.2, 2.2, 8.15, 1.5, 4.5],
    ),
    ([{"action": "maintain", "element_id": "F1", "factor": 0.5, "causes": "vegetation"}], [2.75, 7, 7, 7.55, 1.5, 4.5]),
    (
        [{"action": "maintain", "element_id": "A4", "factor": 0.5, "causes": "vegetation"}] * 2,
        [2.75, 7, 7, 6.95, 1.5, 4.5],
    ),
    ([{"action": "faster_crews", "feeder": "B", "factor": 0.75, "switching_factor": 0.5}], [2.75, 7, 7, 8.75, 1, 3.5]),
]


@pytest.mark.parametrize(("actions", "dic"), ACTIONS, ids=[actions[0]["action"] for actions, _ in ACTIONS])
def test_each_action_by_hand_and_in_the_network_that_is_written(actions, dic):
    inputs = read(write_sections(alternatives={"name": "X", "actions": actions}, cause_shares={"vegetation": 0.4}))
    base, case = inputs.modelled.alternatives.cases.values()
    assert case.assessment.dic == pytest.approx(dic)
    assert base.assessment.dic == pytest.approx(BASE_DIC)
    write_network(case, inputs.modelled.base, inputs.study, Path())
    assert expected_indices(list_outages(read_inputs(load_study("planned_network")).analysis)).dic == pytest.approx(dic)


def test_customers_go_with_their_new_feeder_and_the_ties_are_counted():
    actions = [{"action": "move_open_point", "device_id": "T", "element_id": "W1"}, {"action": "add_tie", "bus": "B1"}]
    sets = [{"name": "a", "feeders": "A", "customers": 400, "dec": 2}, {"name": "b", "feeders": "B"}]
    study = write_sections(alternatives={"name": "X", "actions": actions}, urban_feeders=["A", "B"], sets=sets)
    rows = gridrisk.run(study).indices.pivot(index=["scope", "case", "id"], columns="index", values="value")
    assert rows.loc["feeder"].customers.tolist() == [120, 380, 200, 300]
    assert rows.loc["feeder"].ties.tolist() == [1, 2, 1, 1]
    assert rows.loc["feeder"].meets_tie_criterion.tolist() == [0, 1, 0, 0]
    hours = np.multiply(BASE_DIC, [100, 50, 30, 20, 200, 100])
    assert rows.loc["feeder", "base"].saidi_contribution.tolist() == pytest.approx(
        [hours[:4].sum() / 400, hours[4:].sum() / 300]
    )
    assert rows.loc["set", "base"].saidi.tolist() == pytest.approx([hours[:4].sum() / 400, hours[4:].sum() / 300])
    assert rows.loc["set", "base"].meets_targets.iloc[0] == 0
    assert rows.loc["system", "base"].saidi.item() == pytest.approx(hours.sum() / 700)


@pytest.mark.parametrize("rates", ["stay_with_line", "follow_device"])
def test_works_end_the_same_in_any_order(rates):
    works = [RECLOSER, ACTIONS[1][0][0], {"action": "maintain", "feeder": "A", "factor": 0.5}]
    ends = [after(*order, rates=rates).assessment.dic for order in permutations(works)]
    assert np.ptp(ends, axis=0) == pytest.approx(0, abs=1e-12)
    assert ends[0][1] == pytest.approx(0.5 * (1 + (4 if rates == "stay_with_line" else 0.8 * 2.5)))


def test_a_section_keeps_its_own_rate_and_time_in_any_zone():
    sections = SECTIONS.replace("feeder_id", "feeder_id,failure_rate_per_km_year,restore_time_h").replace(
        "A3,A2,,,2,", "A3,A2,,,2,,1,10"
    )
    assert after(RECLOSER, sections=sections, rates="follow_device").assessment.dic[2] == pytest.approx(1 + 1 + 20)


def test_costs_are_modular():
    Path("units.csv").write_text("conductor;cost_per_km\nthick;1.000,50\n")
    catalogue = [
        {"name": "recloser", "kind": "recloser", "cost": 70},
        {"name": "t", "kind": "tie", "cost": 5, "cost_per_km": 10},
    ]
    actions = [
        RECLOSER,
        {"action": "reconductor", "section_id": ["A1", "A2"], "factor": 0.5, "conductor": "thick"},
        {"action": "add_tie", "bus": "A1", "length_km": 2},
        {"action": "faster_crews", "factor": 0.9, "cost": 3},
        {"action": "remove_tie", "device_id": "T"},
    ]
    costs = [work.cost for work in after(*actions, catalogue=catalogue, unit_costs="units.csv").works]
    np.testing.assert_equal(costs, [70, 6 * 1000.5, 25, 3, np.nan])


@pytest.mark.parametrize("budget", [0, 45, 70])
def test_the_selection_is_the_best_of_all_combinations(budget):
    works = {
        "R": {**RECLOSER, "cost": 20},
        "rival": {**RECLOSER, "device_type": "switch_remote", "cost": 15},
        "trim": {"action": "maintain", "feeder": "A", "factor": 0.6, "cost": 25},
        "W2": {"action": "replace_device", "device_id": "W2", "device_type": "recloser", "cost": 10},
        "tie": {"action": "automate", "device_id": "T", "switching_time_h": 0.1, "cost": 12},
    }
    alternatives = [
        {"name": name, "actions": work, "builds_on": "R" if name == "tie" else "base"} for name, work in works.items()
    ]
    results = system(gridrisk.run(write_sections(alternatives=alternatives, budget=budget)))
    sets = [
        names
        for size in range(1, 5)
        for names in combinations(works, size)
        if sum(works[n]["cost"] for n in names) <= budget
    ]
    sets = [names for names in sets if not {"R", "rival"} <= {*names} and ("tie" not in names or "R" in names)]
    least = min([results.saidi["base"], *(after(*map(works.get, names)).assessment.totals["saidi"] for names in sets)])
    assert results.saidi["selected"] == pytest.approx(least)
    assert (
        results.investment["selected"]
        == sum(works[name]["cost"] for name in results.index[results.selected == 1])
        <= budget
    )
    # A percentage is of the feeders worked on.
    assert results.saidi_gain_pct["W2"] == pytest.approx(100 * 200 * 0.5 / (200 * 1.5 + 100 * 4.5))


@given(
    st.lists(st.lists(st.tuples(st.integers(0, 9), st.integers(-2, 9)), min_size=1, max_size=3), max_size=5),
    st.integers(0, 25),
)
def test_selecting_from_groups_is_exact(groups, budget):
    totals = {(0, 0)}
    for group in groups:
        totals |= {(cost + more, gain + extra) for cost, gain in totals for more, extra in group}
    best = select([[Choice(*pair, ()) for pair in group] for group in groups], budget)
    assert (best.gain, -best.cost) == max((gain, -cost) for cost, gain in totals if cost <= budget)


def test_utility_scales_each_criterion_between_worst_and_best():
    merits = {"a": np.array([1.0, 3.0, 2.0]), "b": -np.array([10.0, 50.0, 20.0]), "same": np.ones(3)}
    assert utility(merits, {"a": 0.5, "b": 0.4, "same": 0.1}) == pytest.approx([0.5, 0.6, 0.65])
    np.testing.assert_equal(places(np.array([2, np.inf, 2, np.nan, 1])), [2, 1, 2, np.nan, 4])


@pytest.mark.parametrize(
    ("keys", "count", "stop"),
    [
        ({"min_gain_pct": 0, "max_devices": 1}, 1, "max_devices"),
        ({"in_order": True, "places": ["L05", "L09", "L11"], "min_gain_pct": 12}, 1, "min_gain_pct"),  # 20.5, 10.6 %
        ({"budget": 200_000}, 2, "budget"),
        ({"min_gain_pct": 0, "max_in_series": 1}, 0, "max_in_series"),
        ({"in_order": True, "places": ["L05", "L09", "L11"], "max_in_series": 3}, 2, "max_in_series"),
    ],
)
def test_saturation_stops_for_each_reason(keys, count, stop):
    found = read(
        "sectionalising", {"rates": None, "saturation": {"device_type": "recloser", **keys}}
    ).modelled.saturation
    assert (len(found.steps), found.stop) == (count, stop)
    assert "in_order" in keys or [case.name for case in found.steps[:1]] == ["L09"][:count]


def test_rates_and_times_come_from_the_history():
    rows = [
        "breaker,pole,60,",
        "breaker,,180,",
        "switch,vegetation,30,",
        "switch,vegetation,90,",
        "switch,pole,,",
        "fuse,,1,yes",
    ]
    Path("log.csv").write_text("device_type,cause,duration_min,transient\n" + "\n".join(rows))
    trim = {"name": "X", "actions": {"action": "maintain", "factor": 0, "causes": "vegetation"}}
    results = gridrisk.run(
        write_sections(history={"file": "log.csv", "years": 2}, alternatives=trim, cause_shares={"pole": 1})
    )
    types = pick(results, "analytical", "device_type")
    assert types.rate_per_km.to_dict() == pytest.approx({"breaker": 2 / 3 / 2, "switch": 3 / 10 / 2, "fuse": 0})
    assert types.restore_h.dropna().to_dict() == {"breaker": 2, "switch": 1}
    faults = results.indices.query("scope == 'zone' and `index` == 'faults'").pivot(
        index="id", columns="case", values="value"
    )
    assert 2 * faults.base[["W1", "W2"]].sum() == pytest.approx(3)  # a type's zones give back its events
    assert faults.X[["W1", "W2"]].sum() == pytest.approx(0.5)
    assert pytest.approx(2) == faults.base.F1 and any("no faults for fuse" in warning for warning in results.warnings)


def test_tables_read_the_same_as_a_spreadsheet_saves_them():
    def saved(text):
        return "\ufeff" + text.replace(",", ";").replace(".", ",").replace("true", "VERDADEIRO").replace("\n", "\r\n")

    study = write_sections(*map(saved, (SECTIONS, POINTS, TIES, TYPE_TABLE)), alternatives="works.xlsx")
    pd.DataFrame([{"Alternative": 1, "Action": "Maintain", "Feeder": "A", "Factor": 0.5}]).to_excel(
        "works.xlsx", index=False
    )
    cases = read(study).modelled.alternatives.cases
    assert cases["1"].assessment.dic == pytest.approx(np.multiply(BASE_DIC, [0.5] * 4 + [1] * 2))
