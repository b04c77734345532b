"""Ledgers small enough to work by hand. The function F earns 1 a minute in a month of 30 days."""

from pathlib import Path

import pandas as pd
import pytest

import gridrisk
from gridrisk.tasks.reading.study_files import load_study
from gridrisk.tasks.transmission.inputs import read_inputs
from gridrisk.tasks.transmission.ledger import settle_events
from support.runs import ROOT, pick

DATA, DAY = ROOT / "tests/data/transmission_ledger", 1440


def study_of(*events, function=None, values=None, until=None):
    own = {"function": "F", "kind": "transformer", "annual_revenue_brl": 12 * 43_200} | (function or {})
    pd.DataFrame([own, {"function": "large", "kind": "line", "annual_revenue_brl": 1e9}]).to_csv("f.csv", index=False)
    rows = [dict(zip(("start", "duration_min", "kind"), e[:3], strict=True), **(e[3:] or [{}])[0]) for e in events]
    pd.DataFrame(rows).assign(function="F").to_csv("e.csv", index=False)
    settlement = {"functions": "f.csv", "events": "e.csv", "until": until}
    return {"study": "transmission", "rule": {"values": values}, "settlement": settlement}


def ledger_of(*events, **settings):
    return settle_events(read_inputs(load_study(study_of(*events, **settings))), Path())


def test_the_reference_ledger_to_the_centavo():
    files = {name: DATA / f"{name}.csv" for name in ("functions", "events")}
    results, wanted = (
        gridrisk.run({"study": "transmission", "settlement": files}),
        pd.read_csv(DATA / "monthly_ledger.csv"),
    )
    found = pd.read_csv(results.folder / "ledger.csv")
    pd.testing.assert_frame_equal(found[wanted.columns], wanted, check_exact=False, rtol=0, atol=0.01)
    totals = pick(results, "settlement", "concession")
    assert totals.deducted.tolist() == pytest.approx(wanted.groupby("concession").deducted_brl.sum().tolist(), abs=0.05)
    assert "Unconfirmed: min_duration_min" in results.warnings[0] and "ko." not in results.warnings[0]


@pytest.mark.parametrize(
    ("event", "settings", "charge"),
    [
        ((400, "forced"), {"function": {"kind": "Shunt capacitor"}}, 100 * 300 + 5 * 100),
        ((400, "forced"), {"function": {"ko": 20}}, 20 * 300 + 10 * 100),
        ((400, "forced"), {"values": {"kp": {"transformer": 2}, "full_rate_min": 100}}, 150 * 100 + 2 * 300),
        ((1, "forced"), {}, 150),
        ((400, "urgent"), {}, 50 * 300 + 10 * 100),
        ((400, "forced", {"exemption": "transformer_phase"}), {}, 150 * 120 + 10 * 100),
        ((400, "forced", {"free_min": 350}), {}, 10 * 50),
        ((400, "forced"), {"values": {"yearly_free_h": {"forced": 1}}}, 150 * 240 + 10 * 100),
        ((400, "scheduled"), {"values": {"yearly_free_h": {"forced": 9, "scheduled": 1}}}, 10 * 340),
        ((400, "cancelled", {"notice_days": 4.9}), {}, 0.2 * 10 * 400),
        ((400, "cancelled", {"notice_days": 5}), {}, 0),
        ((400, "forced"), {"function": {"in_service": "2024-12-01"}}, 0),
        ((400, "forced"), {"function": {"in_service": "2024-10-02 01:00"}}, 150 * 240 + 10 * 100),
    ],
)
def test_the_charge_of_one_event(event, settings, charge):
    assert ledger_of(("2025-04-02", *event), **settings).gross.sum() == pytest.approx(charge)


def test_free_hours_are_spent_in_order_and_come_back_after_their_period():
    starts = "2025-06-01", "2025-04-01", "2028-03-31", "2028-04-02"
    ledger = ledger_of(*((start, 900, "preventive") for start in starts), ("2025-09-01", 60, "scheduled"))
    assert ledger.event_free_min.tolist() == [300, 900, 0, 900, 0]


def test_what_a_bare_table_of_functions_leaves_out_is_pointed_out():
    study = study_of(("2025-04-01", 60, "preventive"), function={"kind": None, "ko": 150, "kp": 10})
    _, unspared, one_concession = (caution.en for caution in read_inputs(load_study(study)).cautions)
    assert "maintenance of F is charged in full" in unspared and "taken to be a whole one" in one_concession


def test_a_delay_is_repaid_in_equal_parts_outside_the_caps():
    event = "2025-06-01", 120 * DAY, "delay"
    whole = 43_200 * (1 + 30 / 31 + 0.25 * 30 / 31)  # June, 30 days of July, then 30 days at a quarter
    ledger = ledger_of(event, until="2027-12")
    assert ledger.delay[:, 0].tolist() == pytest.approx([0] * 8 + [whole / 18] * 18 + [0] * 10)
    assert not ledger.gross.any()
    assert any("fall after the ledger's last month" in note for note in gridrisk.run(study_of(event)).warnings)


def test_suspension_begins_thirty_days_after_the_month_that_reaches_a_cap():
    events = ("2025-01-01", 200 * DAY, "scheduled"), ("2025-07-20", 50 * DAY, "overrun")  # out until 8 September
    assert not ledger_of(*events).suspended.any()
    ledger = ledger_of(*events, values={"suspension": {"enabled": True}})
    assert ledger.deducted[:7, 0].tolist() == [21_600] * 6 + [0]
    assert ledger.suspended[5:10, 0] / 43_200 == pytest.approx([0, 1 / 31, 1, 7 / 30, 0])


def test_only_forced_and_urgent_outages_count_against_the_standard():
    kinds = "forced", "urgent", "overrun", "live_work_trip", "exempt", "scheduled"
    events = [(f"2025-0{month}-15", 5, kind) for month, kind in enumerate(kinds, 1)] + [("2025-07-15", 0.5, "forced")]
    assert ledger_of(*events, until="2026-02").outages_12_months[:, 0].tolist() == [1] + [2] * 11 + [1, 0]


def test_a_rule_set_of_ones_own_replaces_the_shipped_one():
    text = (ROOT / "configs/rules/transmission/module4_rev2.yaml").read_text(encoding="utf-8")
    Path("mine.yaml").write_text(text.replace("urgent_ko: 50", "urgent_ko: 40"), encoding="utf-8")
    inputs = read_inputs(load_study(study_of(("2025-04-02", 10, "urgent")), {"rule.rule_set": "mine.yaml"}))
    assert settle_events(inputs, Path()).gross.sum() == pytest.approx(400) and "mine.yaml" in inputs.cautions[0].en
