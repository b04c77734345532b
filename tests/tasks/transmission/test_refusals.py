"""Bad input is refused by file, row and cause, and equivalent input reads alike."""

from pathlib import Path

import numpy as np
import pytest

import gridrisk
from gridrisk.tasks.reading.study_files import load_study
from gridrisk.tasks.transmission.inputs import read_inputs
from support.outage_logs import write_assets

STUDY = {"study": "transmission", "assets": "assets.csv"}
LOG = "asset_id,start,duration_min\nA0,2020-01-01 10:00,30\nA0,2020-03-01 10:00,50\nA0,2020-09-01 10:00,90\n"
EVENTS = "function,start,duration_min,kind,capacity_reduction_fraction\nA0,2025-01-20 10:00,60,forced,\n"


def refusal(**keys):
    with pytest.raises(gridrisk.InputError) as refused:
        gridrisk.run(STUDY | keys)
    assert not Path("results").exists()
    (problem,) = refused.value.problems
    return str(problem)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"annual_revenue_brl": 0}, "column annual_revenue_brl: is zero"),
        ({"annual_revenue_brl": -1}, "column annual_revenue_brl: -1 is negative"),
        ({"short_fraction": 1.2}, "column short_fraction: 1.2 is above"),
        ({"ttf_shape": 0}, "column ttf_shape: a Weibull law needs a shape from"),
        ({"ttf_shape": None}, "column ttf_shape: is empty"),
        ({"ttf_scale_h": 0}, "column ttf_scale_h: must be above 0"),
        ({"ttf_scale_h": None}, "column ttf_scale_h: is empty"),
        ({"ttf_weibull_a": 0.5}, "column ttf_scale_h: 1500 disagrees with ttf_weibull_a"),
        ({"ttf_law": "exponential"}, "column ttf_shape: must be 1"),
        ({"long_log_sd": -0.1}, "column long_log_sd: -0.1 is negative"),
        ({"long_log_sd": None}, "column long_log_sd: is empty"),
        ({"long_shape": 2}, "column long_shape: is not a parameter of this row's lognormal law"),
        ({"short_shape": None, "short_scale_min": None}, "gives no law where it needs one"),
        ({"ttf_scale_h": 0.17}, "Times to failure are in hours"),
        ({"asset_id": "A0"}, "column asset_id: duplicate id 'A0', first used in row 2"),
        ({"name": "first"}, "column name: duplicate"),
    ],
)
def test_impossible_assets(change, message):
    write_assets({"name": "first"}, change)
    assert (found := refusal()).startswith("assets.csv, row 3") and message in found


def test_either_form_of_a_weibull_law_and_no_law_where_none_is_needed():
    by_a, unused = {"ttf_scale_h": None, "ttf_weibull_a": 1500**-0.7}, {"short_shape": None, "short_scale_min": None}
    write_assets({}, by_a, unused | {"short_fraction": 0}, {"ttf_law": "Exponential", "ttf_shape": None})
    laws = read_inputs(load_study(STUDY)).portfolio.assets.laws
    np.testing.assert_allclose(laws[:, 0, 1:], [[0.7, 1500]] * 3 + [[1, 1500]])


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"assets": None}, "key assets: this key is required"),
        ({"rule": {"preset": "today", "kf": 100}}, "key rule.kf: belongs to the 2001 rule"),
        ({"rule": "today", "variants": {"kf": 100}}, "key variants: are of the 2001 rule"),
        ({"rule": "contract_2001", "settlement": "events.csv"}, "key settlement: needs rule.preset: today"),
        ({"rule": {"values": {"ko": {"lines": 1}}}}, "key rule.values: ko has the kind 'lines'"),
        ({"rule": {"values": {"caps": {"monthly": 50}}}}, "key rule.values.caps.monthly"),
        ({"rule": {"allowance": -1}}, "key rule.allowance"),
        ({"rule": {"allowance": 1, "floor_min": 400}}, "key rule.floor_min: 400 is above"),
        ({"variants": {"cases": {"name": "base"}}}, "another case is already called 'base'"),
        ({"simulation": {"years": 30}}, "at least 50 years"),
        ({"history": {"outages": "log.csv", "end": "01/02/2024"}}, "key history.end: '01/02/2024' is ambiguous"),
    ],
)
def test_keys_that_cannot_be_obeyed(keys, message):
    write_assets({"kind": "line"})
    assert message in refusal(**keys)


def test_an_allowance_of_zero_is_not_off():
    write_assets()
    found = [
        read_inputs(load_study(STUDY, {"rule.allowance": n})).portfolio.tariff.allowance for n in (0, "off", False)
    ]
    assert found == [0, None, None]


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("A0,2020-03-01 10:20,5", "column start: overlaps row 3 (2020-03-01 10:00, 50 min)"),
        ("A0,2020-03-01 10:50,5", "column start: begins just as row 3"),
        ("A0,04/05/2020 10:00,5", "column start: '04/05/2020 10:00' is ambiguous"),
        ("A0,2020-05-04 10:00,0", "column duration_min: the length is zero"),
        ("A0,2020-05-04 10:00,", "column duration_min: is empty"),
        ("A9,2020-05-04 10:00,5", "column asset_id: 'A9' is not in assets.csv"),
        ("A0,2021-01-01 00:00,5", "column start: is after history.end"),
    ],
)
def test_bad_logs(row, message):
    write_assets()
    Path("log.csv").write_text(f"{LOG}{row}\n")
    assert refusal(history={"outages": "log.csv", "end": "2020-12-31"}).startswith(f"log.csv, row 5, {message}")


def test_a_log_too_short_for_a_law():
    write_assets()
    Path("log.csv").write_text(f"{LOG}A0,2020-12-31 10:00,5\n")
    assert refusal(history="log.csv").startswith("log.csv: no law can be fitted to the short outages")


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("A0,2025-01-20 10:59,5,scheduled,", "column start: overlaps row 2"),
        ("A0,2025-02-20 10:00,5,restriction,", "column capacity_reduction_fraction: is empty"),
        ("A0,2025-02-20 10:00,5,forced,0.3", "column capacity_reduction_fraction: applies only to"),
        ("A0,2025-02-20 10:00,5,forsed,", "column kind: unknown kind 'forsed'"),
        ("B,2025-02-20 10:00,5,forced,", "column function: 'B' is not in assets.csv"),
    ],
)
def test_bad_events(row, message):
    write_assets({"kind": "line"})
    Path("events.csv").write_text(f"{EVENTS}{row}\n")
    assert refusal(settlement="events.csv").startswith(f"events.csv, row 3, {message}")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"kind": "lien"}, "column kind: the rule set has no kind 'lien'; did you mean 'line'?"),
        ({"kind": None, "ko": 150}, "column kp: is empty"),
        ({"concession": None}, "column concession: is empty"),
    ],
)
def test_assets_that_todays_rule_cannot_price(change, message):
    plain = {"kind": "line", "concession": "N"}
    write_assets(plain | {"kp": 10}, plain | change)
    assert refusal(rule="today").startswith(f"assets.csv, row 3, {message}")


def test_bad_maintenance_tables():
    write_assets({"scheduled_h_per_yr": 5})
    Path("hours.csv").write_text("asset_id,scheduled_h_per_yr\nA0,6\n")
    assert refusal(scheduled_hours="hours.csv").startswith(
        "hours.csv, row 2, column scheduled_h_per_yr: assets.csv has 5"
    )
    Path("ways.csv").write_text("asset_id,alternative,cost_brl_per_yr\nA0,x,1\nA0,x,2\n")
    assert refusal(alternatives="ways.csv").startswith(
        "ways.csv, row 3, column alternative: this asset already has 'x'"
    )
