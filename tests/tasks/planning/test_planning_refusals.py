from pathlib import Path

import pytest

import gridrisk
from support.networks import FEEDER, write_study
from support.planning import POINTS, SECTIONS, TIES, TYPE_TABLE, read, write_sections
from support.runs import cli

TRIM = {"action": "maintain", "factor": 0.5}


def refusal(study):
    with pytest.raises(gridrisk.InputError) as refused:
        read(study)
    return str(refused.value)


@pytest.mark.parametrize(
    ("action", "message"),
    [
        (
            "add_device, section_id: A33, device_type: fuse",
            "add_device A33 in X: unknown element 'A33'; did you mean 'A3'",
        ),
        ("add_device, section_id: A3, device_type: fuze", "unknown device type 'fuze'; did you mean 'fuse'"),
        ("add_device, section_id: A2, device_type: fuse", "A2 already has W1 at its head"),
        ("add_device, section_id: W1, device_type: fuse", "W1 is a switch; name a line"),
        ("add_device, section_id: A3, device_type: fuse, device_id: T", "there already is an element 'T'"),
        ("add_device, section_id: A3, device_type: fuse, bus: B1", "A3 joins the buses A2 and A3, not B1"),
        ("add_device, section_id: A3", "add_device needs device_type"),
        ("add_devise, section_id: A3", "did you mean 'add_device'"),
        ("remove_device, section_id: A3", "A3 is not a device, and has none at its head"),
        ("remove_device, section_id: A1", "would leave A1, A2, A3 with no device that clears its faults"),
        ("remove_tie, device_id: W1", "W1 is a switch, not a tie"),
        ("remove_tie, device_id: T, factor: 2", "remove_tie takes no factor"),
        ("automate, device_id: F1", "F1 is a fuse, which cannot be automated"),
        ("add_tie, section_id: A3, device_type: fuse", "needs the isolation or transfer time of tie_A3 (fuse)"),
        ("move_section, section_id: A2, new_parent_section_id: A3", "A3 is fed through A2, so this makes a loop"),
        ("remove_section, section_id: A2", "this makes an island, which cuts off PA2, PA3"),
        ("move_load_point, load_point: P9, to_bus: A1", "unknown load point 'P9'"),
        ("maintain, factor: 0.5, causes: vegetation", "causes of the faults of A1, A2"),
        ("maintain, factor: 0.5, causes: birds", "unknown cause 'birds'"),
        ("maintain, factor: 0.5, cost: 87.345", "write 87345 or 87.3450"),
        ("maintain, factor: 50", "would make things worse"),
        ("maintain, factor: 0.5, cost: 60.000", "write 60000 or 60"),
        ("maintain, factor: 0.5, feeder: C", "unknown feeder 'C'"),
        ("reconductor, section_id: A1", "needs factor or failure_rate_per_km_year"),
        ("reconductor, factor: 0.5, conductor: thick", "unknown conductor 'thick', as the study has no unit_costs"),
    ],
)
def test_an_action_that_cannot_be_done_is_named_with_its_line(action, message):
    write_sections()
    Path("s.yaml").write_text(
        f"study: planning\nnetwork: network\nalternatives:\n- name: X\n  actions:\n  - {{action: {action}}}\n"
    )
    said = refusal("s.yaml")
    assert message in said and said.startswith("s.yaml, line 6, key alternatives.0.actions.0")


def test_an_open_point_off_the_loop_makes_a_loop():
    actions = [
        {"action": "replace_device", "device_id": "F1", "device_type": "switch"},
        {"action": "move_open_point", "device_id": "T", "element_id": "F1"},
    ]
    assert "move_open_point F1 in X: this makes a loop through" in refusal(
        write_sections(alternatives={"name": "X", "actions": actions})
    )


def test_the_command_names_a_cycle_and_the_rows_of_a_table():
    study = write_sections()
    rows = [
        "X,Z,maintain,,0.5",
        "Y,X,maintain,,0.5",
        "Z,Y,maintain,,0.5",
        "W,base,maintain,A9,0.5",
        "V,bsae,maintain,,0.5",
    ]
    Path("network/actions.csv").write_text("alternative,builds_on,action,section_id,factor\n" + "\n".join(rows))
    Path("study.yaml").write_text(str(study))
    said = cli("check", "study.yaml", status=2).stderr
    assert "row 2: these alternatives build on one another in a cycle: X -> Z -> Y -> X" in said
    assert "row 5: maintain A9 in W: unknown element 'A9'" in said
    assert "row 6: V needs the unknown alternative 'bsae'; did you mean 'base'" in said


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"sections": SECTIONS.replace("A2,A1", "A2,A3")}, "row 3, column parent_section_id: loop: A2, A3"),
        ({"sections": SECTIONS.replace("A3,A2", "A3,A9")}, "row 4, column parent_section_id: unknown section 'A9'"),
        (
            {"sections": SECTIONS.replace(",B\n", ",\n")},
            "row 6, column parent_section_id: is empty, so B1 is a second root",
        ),
        ({"sections": SECTIONS.replace("DA,breaker", "DA,switch")}, "A1 is the root, so it needs a device that clears"),
        ({"sections": SECTIONS.replace("W2", "W1")}, "row 7, column head_device_id: duplicate id 'W1'"),
        ({"sections": SECTIONS.replace("W2", "A1")}, "duplicate id 'A1', which a section"),
        ({"sections": SECTIONS.replace("fuse,5", "fuse,-5")}, "row 5, column length_km: -5 is negative"),
        ({"sections": SECTIONS.replace("fuse,5", "fuse,inf")}, "row 5, column length_km"),
        ({"sections": SECTIONS.replace("F1,fuse", "F1,")}, "column head_device_type: is empty"),
        ({"points": POINTS.replace("PA4,A4", "PA4,A5")}, "load_points.csv, row 5, column section_id: unknown section"),
        ({"ties": TIES.replace("switch", "swich")}, "ties.csv, row 2, column device_type: unknown device type"),
        ({"types": TYPE_TABLE.replace("4,0.5,1", "4,,1")}, "isolation or transfer time of W1 (switch), W2 (switch)"),
        ({"types": TYPE_TABLE.replace("0.4,3", "0.4,")}, "restore_time_h of the device type 'fuse'"),
        ({"set_customers": 499}, "key set_customers: 499 is below the 500 customers"),
        ({"set_customers": 0}, "key set_customers"),
        ({"sets": {"name": "a", "feeders": "A"}}, "no set has the feeders B"),
        ({"alternatives": {"name": "base", "actions": TRIM}}, "the name 'base' is taken"),
        ({"alternatives": [{"name": "X", "actions": TRIM}] * 2}, "two alternatives are named 'X'"),
        ({"alternatives": {"name": "X", "actions": TRIM}, "budget": 5}, "key budget: needs every work's cost, and X"),
        ({"orders": {"name": "o", "works": "X"}}, "key orders.0.works.0: unknown alternative 'X'"),
        ({"ranking": {"weights": {"saidi_gain": 0.7}}}, "the weights sum to 0.7, not 1"),
        ({"write": "best"}, "unknown case 'best'"),
        ({"meshed": True}, "planning needs a radial network"),
        ({"optimise": True}, "key budget: give this, or optimise.max_works"),
        ({"optimise": True, "budget": 1, "rates": "follow_device"}, "use stay_with_line"),
        ({"optimise": True, "budget": 1, "currency": "EUR"}, "the default costs are not in EUR"),
        ({"optimise": "npv"}, "nothing puts a price on interruptions"),
        ({"optimise": {"places": "A9", "max_works": 1}}, "key optimise.places: unknown element 'A9'"),
        ({"optimise": {"ties": {"bus": "Q", "length_km": 1}, "max_works": 1}}, "no supplied bus is named 'Q'"),
        ({"catalogue": {"name": "fuse", "kind": "switch", "cost": 1}}, "the device type 'fuse' is not a switch"),
        ({"catalogue": {"name": "x", "kind": "maintain", "cost": 1}}, "needs factor"),
        ({"saturation": {"in_order": True, "places": "A2"}}, "key saturation: A2 already has W1"),
        ({"load_survey": {"name": "a", "population": 9, "cv": 1, "error": 0.3}}, "key load_survey.0.error"),
    ],
)
def test_bad_input_is_refused_with_its_place(keys, message):
    assert message in refusal(write_sections(**keys))


def test_an_order_must_keep_the_prerequisites():
    with pytest.raises(gridrisk.InputError, match="C requires B to come before it"):
        read("esteio", {"orders.1.works": ["C", "B"]})


def test_a_slip_in_a_name_is_never_passed_over():
    study = write_sections()
    Path("network/study.csv").write_text("parameter,value\nyear,2015\nset_customer,900\n")
    assert refusal(study).endswith(
        "row 3, column parameter: unknown parameter 'set_customer'; did you mean 'set_customers'?"
    )
    Path("log.csv").write_text("device_type\nfuse\nFUSE\n")
    assert "row 3, column device_type: 'FUSE' is written 'fuse'" in refusal({"study": "planning", "history": "log.csv"})


def test_events_need_a_length_of_their_type():
    Path("log.csv").write_text("device_type\nrecloser\n")
    assert "log.csv, row 2, column device_type: no length of line lies in the zones" in refusal(
        write_sections(history="log.csv")
    )


def test_a_planned_switch_is_never_taken_to_be_instant():
    parts = [part._replace(switching_time_h=None, kind=part.kind.replace("switch", "line")) for part in FEEDER[:-1]]
    assert "row 4, column switching_time_h: is empty; works bring switching" in refusal(
        write_study(parts, study="planning")
    )


def test_a_work_priced_by_the_km_on_lines_of_no_length_is_named():
    catalogue = [{"name": "trim", "kind": "maintain", "factor": 0.5, "cost_per_km": 100}]
    inputs = read(write_study(study="planning", budget=1000, optimise={}, catalogue=catalogue))
    assert any("trim was not tried" in note.en for note in inputs.warnings)
