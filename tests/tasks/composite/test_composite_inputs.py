from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gridrisk
from gridrisk.reliability_core.composite import convolution
from gridrisk.tasks.composite import glossary as g
from support.composite import TWO_BUSES, assert_near, problem_of, solve, two_buses

UNITS = "unit_id,bus_id,capacity_mw,mttf_h,mttr_h,forced_outage_rate,availability\n"
LINES = "branch_id,from_bus,to_bus,x_pu,rating_normal_mva,rating_short_emergency_mva,failure_rate_per_yr,mttr_h,kind\n"
STATES, MOVES = "unit_id,capacity_mw,probability\n", "unit_id,from_mw,to_mw,rate_per_yr\n"
CURVES = {"curves": "hour,a,b,big\n1,1,0.5,60\n2,0.5,1,30\n"}
CITIES = {"buses": "bus_id,area,peak_load_mw\nplant,north,20\ncity,south,60\n"}
WIND = {"generators": UNITS + "G1,plant,50,900,100,,\nW,city,40,,,0,a\n"}
BY_AREA = {"file": "curves.csv", "areas": {"north": "a", "south": "b"}}


def refusal(tables=None, **keys):
    with pytest.raises(gridrisk.InputError) as error:
        problem_of(two_buses(tables, **keys))
    return str(error.value)


def warnings(tables=None, **keys):
    return " ".join(note.en for note in problem_of(two_buses(tables, **keys)).inputs.warnings)


@pytest.mark.parametrize(
    ("table", "text", "message"),
    [
        ("generators", UNITS + "G1,plant,-5,900,100,,", "generators.csv, row 2, column capacity_mw: -5 is negative"),
        ("generators", UNITS + "G1,plant,50,inf,100,,", "row 2, column mttf_h"),
        ("generators", UNITS + "G1,plant,50,900,0,,", "row 2, column mttr_h: should be at least 0.01"),
        ("generators", UNITS + "G1,plant,50,900,,,", "row 2, column mttr_h: is empty"),
        ("generators", UNITS + "G1,plant,50,0,100,,", "column mttf_h: would have it fail at once"),
        ("generators", UNITS + "G1,plant,50,,100,1,", "column forced_outage_rate: would have it fail at once"),
        ("generators", UNITS + "G1,plant,50,,,,", "row 2, column mttf_h: is empty; give failure_rate_per_yr"),
        ("generators", UNITS + "G1,plnt,50,900,100,,", "unknown bus 'plnt'; did you mean 'plant'?"),
        ("generators", UNITS + "G1,plant,50,900,100,,\n" * 2, "row 3, column unit_id: duplicate id"),
        ("generators", UNITS + "G1,plant,50,900,100,,wind", "key availability: this key is required"),
        ("branches", LINES + "L1,plant,city,0,80,,1,10,", "branches.csv, row 2, column x_pu: is 0"),
        ("branches", LINES + "L1,plant,city,,80,,1,10,", "column x_pu: is empty"),
        ("branches", LINES + "L1,plant,town,0.1,80,,1,10,", "column to_bus: unknown bus 'town'"),
        ("branches", LINES + "L1,city,city,0.1,80,,1,10,", "column to_bus: is the same as from_bus"),
        ("branches", LINES + "L1,plant,city,0.1,0,,1,10,", "leave it empty if the branch has no limit"),
        ("branches", LINES + "L1,plant,city,,,,1,10,dc_link", "a dc_link needs a rating"),
        ("buses", "bus_id,peak_load_mw\nplant,0\ncity,0", "no bus has any load"),
        ("buses", "bus_id,area,peak_load_mw\nplant,,0\ncity,1,60", "row 2, column area: is empty"),
        ("buses", "bus_id,peak_load_mw,cost_per_kwh\nplant,5,\ncity,60,2", "row 2, column cost_per_kwh: is empty"),
        ("buses", "bus_id,peak_load_mw\nplant,5\ncity,60\nTotal,65", "row 4: 'Total' looks like a row of totals"),
        ("unit_states", STATES + "G1,60,0.1", "is above the unit's capacity of 50 MW"),
        ("unit_states", STATES + "G1,50,0.8\nG1,0,0.1", "states sum to 0.9"),
        ("unit_states", STATES + "G1,0,0.1\nG1,0,0.1", "already has a state of this capacity"),
        ("unit_states", STATES + "G3,0,0.1", "unknown unit 'G3'"),
        ("unit_transitions", MOVES + "G1,50,0,5", "some state is never left"),
        ("unit_transitions", MOVES + "G1,50,0,5\nG1,0,50,9\nG1,20,50,9", "some state is never reached"),
    ],
)
def test_bad_tables_are_refused_by_row_and_cause(table, text, message):
    assert message in refusal({table: text + "\n"})


@pytest.mark.parametrize(
    ("tables", "keys", "message"),
    [
        ({"curves": "hour,load_pu\n"}, {"load": "curves.csv"}, "has a header but no rows"),
        ({"curves": "hour,load_pu\n1,0\n"}, {"load": "curves.csv"}, "the load is 0 throughout"),
        (
            CITIES | {"curves": "a,b\n1,1\n1,\n1,\n"},
            {"load": BY_AREA},
            "row 3, column b: this curve ends after 1 steps",
        ),
        (CITIES | {"curves": "a,b\n1,1\n1,\n1,1\n"}, {"load": BY_AREA}, "row 3, column b: is empty"),
        (CURVES, {"load": {"file": "curves.csv", "column": "big"}}, "set load.unit to mw"),
        (CURVES, {"load": {"file": "curves.csv", "areas": {"suoth": "a"}}}, "did you mean 'south'?"),
        (CURVES | CITIES, {"load": {"file": "curves.csv", "areas": {"south": "a"}}}, "no curve for the buses plant"),
        (CURVES | CITIES, {"load": BY_AREA, "load_model": "m2"}, "use hourly, m2_by_area or load.full_correlation"),
        (CURVES | WIND, {"availability": "curves.csv", "load_model": "m1"}, "knows nothing of availability series"),
        (CURVES, {"availability": "curves.csv"}, "no unit follows a series"),
        (WIND | {"curves": "a\n30\n"}, {"availability": "curves.csv"}, "set availability.unit to mw"),
        (
            CURVES | WIND | {"three": "load_pu\n1\n1\n1\n"},
            {"availability": "curves.csv", "load": "three.csv"},
            "whole repeats",
        ),
        ({"curves": "hour,load_pu\n1,1\n2,0.5\nMean,0.75\n"}, {"load": "curves.csv"}, "row 4, column hour: is not an"),
        ({}, {"ratings": "long_emergency"}, "rating_long_emergency_mva: this column is missing"),
        ({}, {"shedding": "priority"}, "priority needs an order of buses, or their cost_per_kwh"),
        ({}, {"shedding": {"rule": "priority", "order": ["town"]}}, "'town' is no bus"),
        ({}, {"out_of_service": {"branches": "L2"}}, "unknown branch 'L2'"),
        ({}, {"methods": "sequential", "load_model": "no_transitions"}, "the others follow the curves themselves"),
        ({}, {"simulation": {"years": 5}}, "errors need at least 10 years"),
        ({}, {"weighted_scenarios": [{"name": "dry", "probability": 0.4}]}, "the probabilities sum to 0.4"),
        ({}, {"forecast_error": {"factors": [1, 1.1], "probabilities": [1]}}, "as many factors as probabilities"),
        ({}, {"system": "sistem"}, "did you mean 'system'?"),
    ],
)
def test_bad_curves_and_keys_are_refused(tables, keys, message):
    assert message in refusal(tables, **keys)


@pytest.mark.parametrize(
    ("tables", "keys", "message"),
    [
        ({"generators": UNITS + "G1,plant,90,900,100,0.2,\n"}, {}, "forced_outage_rate contradicts mttf_h and mttr_h"),
        ({"generators": UNITS + "G1,plant,90,100,900,,\n"}, {}, "swapped"),
        ({"branches": LINES + "L1,plant,city,0.1,,,1,10,\n"}, {}, "taken as unlimited: L1"),
        ({"branches": LINES + "L1,plant,city,0.1,0.8,,1,10,\n"}, {}, "in MVA, not per unit"),
        ({"curves": "hour,load_pu\n1,1\n2,1\n4,1\n5,1\n"}, {"load": "curves.csv"}, "row 4: the hours skip"),
        ({}, {"out_of_service": {"branches": "L1"}}, "the network is in 2 parts"),
        ({}, {"peak_mw": 110}, "exceeds the capacity of all units by 10 MW"),
        ({}, {"methods": "convolution"}, "Convolution ignores the network"),
        ({}, {"methods": "one_step", "simulation": {"years": 100}}, "simulation.years has no effect"),
        (CURVES | CITIES, {"load": BY_AREA, "load_model": "m1_by_area"}, "m1_by_area is biased"),
        (CURVES | CITIES, {"load": BY_AREA, "load_model": "m2_by_area"}, "m2_by_area is approximate"),
        (CURVES | CITIES, {"load": BY_AREA, "load_model": "m3_by_area"}, "m3_by_area is approximate"),
    ],
)
def test_doubtful_inputs_are_flagged(tables, keys, message):
    assert message in warnings(tables, **keys)


def test_sound_inputs_are_not():
    assert not warnings(CURVES | CITIES | {"generators": UNITS + "G1,plant,90,900,100,10%,\n"}, load=BY_AREA)


@pytest.mark.parametrize(
    "tables",
    [
        {"generators": UNITS + "G1,plant,50,,100,0.1,\nG2,plant,50,900,100,,\nidle,city,0,0,0,,\n"},
        {"unit_states": STATES + "G1,0,0.1\nG1,50,0.9\n"},
        {"unit_transitions": MOVES + f"G2,50,0,{8760 / 900}\nG2,0,50,87.6\n"},
    ],
)
def test_every_way_to_say_how_a_unit_fails_agrees(tables):
    found = solve(problem_of(two_buses(tables, network_model="single_node")), "convolution")
    assert [found[index].value for index in (g.LOLP, g.EPNS, g.LOLF)] == pytest.approx(
        [0.19, 2.4, 0.81 * 2 * 8760 / 900]
    )


def demand(problem):
    return problem.load.curves @ problem.load.peaks


def test_curves_by_class_area_and_bus():
    classes = {
        "buses": "bus_id,homes_mw,shops_mw,mills_mw\nplant,,,\ncity,16.3,19,4.7\n",
        "curves": "a,b,c\n0.38,0.6,0.01\n",
    }
    keys = {"file": "curves.csv", "classes": {"homes": "a", "shops": "b", "mills": "c"}}
    assert demand(problem_of(two_buses(classes, load=keys))).sum() == pytest.approx(17.64, abs=0.005)
    for keys, mw in (
        (BY_AREA, [[20, 30], [10, 60]]),
        (BY_AREA | {"buses": {"plant": "constant_peak"}}, [[20, 30], [20, 60]]),
        (BY_AREA | {"full_correlation": True}, [[12.5, 37.5], [17.5, 52.5]]),
        ({"file": "curves.csv", "column": "big", "unit": "mw"}, [[15, 45], [7.5, 22.5]]),
    ):
        np.testing.assert_allclose(demand(problem_of(two_buses(CURVES | CITIES, load=keys))), mw)
    scaled = problem_of(two_buses(CURVES | CITIES, load=BY_AREA, peak_mw=140, load_model="constant"))
    np.testing.assert_allclose(demand(scaled), [[20, 120]])


def test_the_factors_make_the_curve_that_the_mrts_truncates():
    curve = problem_of("rts79", **{"load.rounding": "truncate"}).load.curves
    assert (curve == problem_of("mrts", **{"load.column": "annual_pu"}).load.curves).all()


@pytest.mark.parametrize("availability", ["curves.csv", {"file": "output.csv", "unit": "mw"}])
def test_wind_follows_its_series(availability):
    tables = CURVES | WIND | {"output": "a\n40\n20\n"}
    found = solve(
        problem_of(two_buses(tables, availability=availability, peak_mw=80, network_model="single_node")), "convolution"
    )
    # Short by 10 MW in the calm hour; with G1 out, by 40 and 60.
    assert [found[g.LOLP].value, found[g.EPNS].value] == pytest.approx([0.55, 0.9 * 5 + 0.1 * 50])
    assert found[g.LOLF].value == pytest.approx(0.9 * 4380 + 0.45 * 8760 / 900)


@pytest.mark.parametrize(("ratings", "epns"), [("normal", 20), ("short_emergency", 5)])
def test_emergency_ratings_hold_while_something_is_out(ratings, epns):
    twins = LINES + "L1,plant,city,0.1,40,55,876,10,\nL2,plant,city,,40,55,0,,dc_link\n"
    study = two_buses({"branches": twins, "generators": UNITS + "G1,plant,90,,,0,\n"}, ratings=ratings)
    assert_near(solve(problem_of(study), "non_sequential", 10_000)[g.EPNS], epns / 2)


@pytest.mark.parametrize("keys", [{"order": ["plant"]}, {}])
def test_priority_sheds_in_order_or_by_cost(keys):
    tables = {"buses": "bus_id,peak_load_mw,cost_per_kwh\nplant,20,1\ncity,60,3\n"}
    problem = problem_of(two_buses(tables, shedding={"rule": "priority", **keys}, network_model="single_node"))
    for method in ("convolution", "non_sequential"):
        buses, epns = solve(problem, method, 20_000).scopes["bus"], np.array([0.19 * 20, 0.18 * 10 + 0.01 * 60])
        assert_near(buses[g.EPNS], epns)
        assert_near(buses[g.cost_index("USD")], 8760 * epns * [1000, 3000])


def test_a_cost_that_depends_on_duration_is_given_only_by_methods_that_know_it():
    tables = {"costs": "bus_id,duration_h,cost_per_kwh\n,1,9\ncity,0,4\ncity,20,1\n"}
    problem = problem_of(two_buses(CITIES | tables, cost={"file": "system/costs.csv"}))
    np.testing.assert_allclose(problem.system.buses.cost.at(np.array([10.0])), [[9, 2.5]])
    assert np.isnan(solve(problem, "non_sequential", 1000)[g.cost_index("USD")].value)
    assert solve(problem, "pseudo_chronological", 1000)[g.cost_index("USD")].value > 0


def test_awkward_capacities_are_rounded_for_convolution_alone(monkeypatch):
    monkeypatch.setattr(convolution, "_MOST_CELLS", 40 * 300)
    units = "".join(f"G{k},plant,{7 + k**0.5 / 7},900,100,,\n" for k in range(10))
    keys = {"methods": ["convolution", "non_sequential"], "variance_reduction": "control_variate"}
    problem = problem_of(two_buses({"generators": UNITS + units}, **keys))
    assert "rounds each to a multiple of 0.5 MW" in problem.inputs.warnings[-1].en
    controlled = solve(problem, "non_sequential", 100_000)[g.EPNS]
    monkeypatch.undo()
    line = 0.01 / 1.01
    assert_near(controlled, (1 - line) * solve(problem, "convolution")[g.EPNS].value + 60 * line)


def test_a_workbook_or_a_brazilian_file_is_the_same_study():
    plain = problem_of(two_buses()).inputs.fingerprint
    with pd.ExcelWriter("book.xlsx") as book:
        for name in TWO_BUSES:
            pd.read_csv(f"system/{name}.csv").to_excel(book, sheet_name=name, index=False)
    assert problem_of(two_buses(system="book.xlsx")).inputs.fingerprint == plain
    local = {name: "\ufeff" + text.replace(",", ";").replace(".", ",") for name, text in TWO_BUSES.items()}
    assert problem_of(two_buses(local)).inputs.fingerprint == plain


@settings(max_examples=80)
@given(st.data())
def test_a_spoilt_cell_is_refused_or_gives_sound_indices(data):
    tables = (
        TWO_BUSES
        | CURVES
        | {"unit_states": STATES + "G1,20,0.1\n", "unit_transitions": MOVES + "G2,50,0,5\nG2,0,50,90\n"}
    )
    name = data.draw(st.sampled_from(sorted(tables)))
    rows = [line.split(",") for line in tables[name].splitlines()]
    row = data.draw(st.sampled_from(rows))
    row[data.draw(st.integers(0, len(row) - 1))] = data.draw(
        st.sampled_from(["", "0", "-1", "1", "1e9", "1e-9", "x", "nan"])
    )
    study = two_buses(
        tables | {name: "".join(",".join(row) + "\n" for row in rows)}, load={"file": "curves.csv", "column": "a"}
    )
    try:
        problem = problem_of(study)
    except gridrisk.InputError as error:
        assert all(Path(problem.file).stem in tables for problem in error.problems)
    else:
        found = solve(problem, "non_sequential", 1000)
        assert 0 <= found[g.LOLP].value <= 1 and np.isfinite([found[g.EENS], found[g.LOLF]]).all()
