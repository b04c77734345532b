from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from gridrisk.tasks.distribution.inputs import read_inputs
from gridrisk.tasks.examples import copy_example
from gridrisk.tasks.reading.study_files import load_study
from support.networks import FEEDER, FEEDER_POINTS, SOURCE, Part, Point, bridge, write_study
from support.runs import problems


def changed(name, **values):
    return [part._replace(**values) if part.element_id == name else part for part in FEEDER]


def read(study, overrides=None):
    return read_inputs(load_study(study, overrides))


def edit(table, change):
    path = Path("network", f"{table}.csv")
    change(pd.read_csv(path, dtype=str, keep_default_na=False)).to_csv(path, index=False)


def test_every_problem_is_listed_at_once_by_file_row_and_column():
    parts = [
        *changed("L1", failure_rate_per_yr=-1),
        Part("L2", "line", "d", "a"),
        Part("X", "line", "p", "q", 9000),
    ]
    points = [*FEEDER_POINTS, Point("near", "nowhere"), Point("lost", "q", 1, float("inf"))]
    found = [problem.replace("\\", "/").removeprefix("network/") for problem in problems(write_study(parts, points))]
    expected = [
        "elements.csv, row 4, column failure_rate_per_yr: -1 is negative",
        "elements.csv, row 10, column element_id: duplicate id 'L2', first used in row 6",
        "elements.csv, row 10, column to_bus: closed loop through L2, L2, SW, L1",
        "elements.csv, row 11, column from_bus: island: no closed path joins bus 'p' of X to a source",
        "elements.csv, row 11, column failure_rate_per_yr: 9000 faults a year is implausible",
        "load_points.csv, row 5, column load_point: duplicate id 'near'",
        "load_points.csv, row 5, column bus: unknown bus 'nowhere'",
        "load_points.csv, row 6, column average_load_kw: 'inf' is not a finite number",
    ]
    assert len(found) == len(expected)
    assert all(problem.startswith(start) for problem, start in zip(found, expected, strict=True)), found


@pytest.mark.parametrize(
    ("parts", "message"),
    [
        (changed("SW", kind="swich"), "row 5, column kind: unknown kind 'swich'"),
        (changed("L2", repair_time_h=0), "row 6, column repair_time_h: is 0"),
        (changed("L2", switching_time_h=""), "row 6, column switching_time_h: is empty"),
        (changed("L2", failure_rate_per_yr=""), "row 6, column failure_rate_per_yr: is empty"),
        (changed("L2", from_bus="C"), "cuts off load points far; did you mean 'c'?"),
        (changed("L2", from_bus=""), "row 6, column from_bus: is empty"),
        (changed("T", to_bus="elsewhere"), "row 9, column to_bus: unknown bus 'elsewhere'"),
        (changed("T", to_bus="d"), "same bus"),
        (changed("L2", from_bus="d", to_bus="c", one_way=True), "against a one_way element"),
        (changed("S", kind="line", from_bus="x"), "no element is a source"),
        ([*FEEDER, Part("S2", "source", "", "d")], "closed loop between two sources"),
        ([*FEEDER, Part("X", "line", "p", "q", 0.1)], "island"),
    ],
)
def test_one_slip_gives_one_message(parts, message):
    (problem,) = problems(write_study(parts))
    assert message in problem


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"network": "netwrok"}, "no such file or folder; did you mean 'network'?"),
        ({"rate_multipliers": {"factor": 2, "element_id": "L9"}}, "no element has element_id 'L9'"),
        ({"rate_multipliers": {"factor": 2, "element_id": "L1", "kind": "fuse"}}, "no element matches"),
        ({"rate_multipliers": {"factor": 1000, "element_id": "L1"}}, "after rate_multipliers is implausible"),
        ({"cost": "brazil"}, "has no interruption_cost.csv"),
        ({"load_curve": "network/load_points.csv"}, "no header row; expected load_pu"),
        (
            {"laws": {"failure": {"law": "weibull", "shape": 2}}, "simulation": {"years": 10}},
            "at least 20 years",
        ),
    ],
)
def test_keys_are_checked_against_the_data(keys, message):
    (problem,) = problems(write_study() | keys)
    assert message in problem


def test_a_loop_is_listed_beside_an_unknown_kind_elsewhere():
    kind, loop = problems(write_study([*changed("L3", kind="linha"), Part("X", "line", "d", "a")]))
    assert "unknown kind" in kind and "closed loop" in loop


def test_a_rate_that_is_absurd_for_its_length_is_refused_unless_allowed():
    study = write_study(changed("L1", failure_rate_per_yr=48.75))
    edit("elements", lambda table: table.assign(length_km="0.75"))
    assert "48.75 faults a year on 0.75 km is implausible" in problems(study)[0]
    assert "More than 30 faults a year on L1" in read(study | {"allow_high_rates": True}).warnings[0].en


def test_a_hopeless_order_of_cut_sets_is_refused_on_reading():
    ring = [Part(f"L{k}", "line", f"n{k}", f"n{(k + 1) % 300}", 0.1) for k in range(300)]
    study = write_study([Part("S", "source", "", "n0"), *ring], [Point("P", "n9")], meshed={"order": 9})
    assert "key meshed: cut sets up to order 9" in problems(study)[0]
    assert read(study | {"methods": ["monte_carlo"]}).analysis.mesh is not None


def test_protection_that_a_mesh_is_assumed_to_have_is_pointed_out():
    study = write_study(bridge(), [Point("P", "t")], meshed=True)
    assert "lists no protection at both ends of A, B, C, D, E" in read(study).warnings[0].en
    assert not read(study, {"meshed.loop_faults": "devices"}).warnings
    assert not read("meshed").warnings


def test_rate_multipliers_select_and_compound():
    rules = [{"factor": 2, "kind": "line", "feeder": "F"}, {"factor": 3, "element_id": ["L1", "L3"]}]
    rates = read(write_study(rate_multipliers=rules)).network.elements.failure_rate
    assert rates[rates > 0].tolist() == [3.0, 0.5, 0.75]


def test_an_element_can_have_its_own_law():
    study = write_study(laws={"repair": {"law": "gamma", "shape": 4}})
    own = {"repair_law": ["", "", "Weibull", *[""] * 5], "repair_cv": ["", "", "0,3", "", "2", "", "", ""]}
    edit("elements", lambda table: table.assign(**own))
    network = read(study).network
    laws = [network.laws[law] for law in network.elements.repair_law[[2, 4, 6]]]
    assert [(law.family, law.cv) for law in laws] == [("weibull", 0.3), ("gamma", 2), ("gamma", 0.5)]


def test_feeders_without_names_take_their_head_breakers():
    parts = [
        SOURCE,
        Part("B1", "breaker", "s", "a"),
        Part("R", "recloser", "a", "a2"),
        Part("B2", "breaker", "s", "b"),
    ]
    study = write_study(parts, [Point(bus, bus, feeder="") for bus in ("a", "a2", "b", "s")])
    assert read(study).network.load_points.feeder.tolist() == ["B1", "B1", "B2", "S"]


def test_columns_that_no_result_needs_may_be_left_out():
    study = write_study(restoration="none")
    edit("elements", lambda table: table.iloc[:, :6])
    edit("load_points", lambda table: table[["load_point", "bus", "customers"]])
    inputs = read(study)
    assert np.isnan(inputs.network.load_points.load_kw).all() and "undefined" in inputs.warnings[0].en
    assert "column switching_time_h: this column is missing" in problems(study | {"restoration": "fixed"})[0]


def test_shares_must_sum_to_one_where_costs_are_used():
    study = copy_example("rbts_bus2", Path())
    edit("load_points", lambda table: table.assign(share_industrial=["50%", *table["share_industrial"][1:]]))
    assert "row 2, column share_residential: the three shares sum to 1.5" in problems(study)[0]


def test_assumed_points_of_a_cost_curve_are_labelled():
    assert "2 points of the cost curve brazil are assumed" in read("papagaios", {"cost.curve": "brazil"}).warnings[0].en


def test_the_same_data_saved_another_way_is_the_same_study():
    study = copy_example("rbts_bus2", Path())
    clean = read(study).fingerprint
    with pd.ExcelWriter("rede.xlsx") as book:
        for path in Path("network").iterdir():
            table = pd.read_csv(path, dtype={"feeder": str})
            table.to_excel(book, sheet_name=path.stem.replace("_", " ").title(), index=False, startrow=2)
            table.to_csv(path, sep=";", decimal=",", encoding="utf-16", index=False)
    assert read(study).fingerprint == read(study, {"network": "rede.xlsx"}).fingerprint == clean
    assert read(study, {"simulation.years": 5, "language": "pt"}).fingerprint == clean
    for change in (
        {"simulation.seed": 2},
        {"ties": "none"},
        {"cost.curve": "brazil"},
        {"rate_multipliers.factor": 2},
    ):
        assert read(study, change).fingerprint != clean
