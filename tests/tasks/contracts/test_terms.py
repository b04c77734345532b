from pathlib import Path

import numpy as np
import pytest

import gridrisk
from gridrisk.tasks.distribution.inputs import read_inputs
from gridrisk.tasks.reading.study_files import load_study
from support.contracts import MONTHLY, PBR, STORMS
from support.networks import FEEDER, FEEDER_POINTS, write_study
from support.runs import ROOT, problems

CURVE = {"name": "own", "rule": "piecewise", "price_per_kwh": 1, "curves": {"dic": [[0, 5], [10, -5]]}}
HEADER = "voltage_class,area,set_limit_up_to,dic_h_per_month,fic_per_month,dmic_h\n"


def read(*contracts, **keys):
    return read_inputs(load_study(write_study(contracts=list(contracts), **keys)))


@pytest.mark.parametrize(
    ("contract", "message"),
    [
        (PBR | {"standards": {"fic": 0, "dic": 1, "dmic": 1}}, "contracts.0.standards.fic: should be greater than 0"),
        (PBR | {"standards": {"fic": 1, "dic": -2, "dmic": 1}}, "standards.dic: should be greater than 0, not -2"),
        (PBR | {"standards": {"fic": 1, "dic": 1}}, "standards.dmic: a standard is required"),
        (PBR | {"dead_band": [1, 0.2]}, "dead_band: the band below the standard is a fraction of it"),
        (PBR | {"dead_band": [-0.1, 0.2]}, "at least 0 and under 1, not -0.1"),
        (PBR | {"dead_band": [0.3, -0.2]}, "the band above the standard"),
        (PBR | {"dead_band": [0, 3, 0, 2]}, "write 0.3 and not 0,3"),
        (PBR | {"dead_band_sweep": [0.5, 1]}, "should be less than 1"),
        (PBR | {"price_per_kwh": None}, "price_per_kwh: a price is required"),
        (PBR | {"vrc": 3}, "the rule pbr1 takes no vrc"),
        (PBR | {"rule": "penalty_2000", "bonus_factor": 1}, "the rule penalty_2000 takes no bonus_factor"),
        (PBR | {"storms": "reclassify"}, "storms is count or excuse"),
        (PBR | {"deadband": 0.1}, "did you mean 'dead_band'"),
        (PBR | {"name": "../up"}, "name: also names a folder"),
        (PBR | {"name": "Base"}, "is taken by the study's own results"),
        (PBR | {"rule_set": "guimaraes"}, "did you mean 'guimaraes_2006'"),
        (CURVE | {"curves": None}, "curves: give the points"),
        (CURVE | {"curves": {"fic": [[3, 1], [2, 0]]}}, "never fall"),
        (CURVE | {"standards": {"dic": 3}}, "set curve_axis: standard"),
        (MONTHLY | {"sets": None}, "limits.dic: give the set's yearly limits"),
        (MONTHLY | {"area": None}, "give the area"),
        (MONTHLY | {"vrc": None}, "vrc: each customer's monthly charge, VRC, is required (for near, far, spur)"),
        (MONTHLY | {"voltage_class": None}, "a voltage class is required"),
        (MONTHLY | {"limits": {"dic": 0}}, "limits.dic: should be greater than 0"),
        (MONTHLY | {"limits": {"dic_year": 30}}, "prodist_2025 does not settle this period"),
        (MONTHLY | {"rule_set": "prodist_2010"}, "limits.dic_quarter: prodist_2010 has no limit"),
        (MONTHLY | {"values": {"kei1": {"lv": None}}}, "has no kei1 for this voltage class"),
        (MONTHLY | {"values": {"kei": 3}}, "contracts.0.values.kei: unknown key"),
        (MONTHLY | {"sets": {"feeders": "G", "dec": 1, "fec": 1}}, "no load point is on feeder 'G'"),
        (MONTHLY | {"sets": [{"name": n, "feeders": "F", "dec": 1, "fec": 1} for n in "ab"]}, "already in the set a"),
        (MONTHLY | {"q_component": {"parcel_b": 1e6}}, "there is no default"),
        (MONTHLY | {"utility_customers": 10}, "is used only with storms: thresholds"),
    ],
)
def test_a_bad_contract_is_refused_before_anything_is_written(contract, message):
    with pytest.raises(gridrisk.InputError) as refusal:
        gridrisk.run(write_study(contracts=[contract]))
    assert message in str(refusal.value) and not Path("results").exists()


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"contracts": [PBR, PBR | {"name": "PBR"}]}, "two contracts are named 'pbr'"),
        ({"contracts": [PBR], "methods": "analytical"}, "contracts need monte_carlo"),
        ({"contracts": [MONTHLY], "min_duration_h": 0.1}, "min_duration_h: drops interruptions that prodist counts"),
        ({"contracts": [MONTHLY | {"storms": "thresholds"}], "storms": STORMS}, "utility_customers: with storms"),
        ({"contracts": [PBR], "points": [p._replace(average_load_kw="") for p in FEEDER_POINTS]}, "average_load_kw"),
        ({"seasons": [1] * 11}, "each of the 12 months, not 11"),
        ({"seasons": [0] * 12}, "all 0"),
        ({"storms": STORMS | {"duration_h": 1000}}, "more than half of the year"),
        ({"storms": STORMS | {"rate_factor": 0.5}}, "storms.rate_factor"),
        ({"planned_outages": {"element_id": "L9", "per_year": 1, "duration_h": 2}}, "no element has element_id 'L9'"),
        ({"planned_outages": {"per_year": 100, "duration_h": 100}}, "more than half of the year"),
    ],
)
def test_keys_that_do_not_fit_together(keys, message):
    assert message in "\n".join(problems(write_study(**keys)))


@pytest.mark.parametrize(
    ("contract", "text", "message"),
    [
        (PBR, "load_point,standard_dic\nnear,0\n", "t.csv, row 2, column standard_dic: is 0"),
        (PBR, "load_point,standard_dic\nnaer,1\n", "row 2, column load_point: unknown load point 'naer'; did you"),
        (PBR, "load_point,standard_dic\nfar,1\nfar,2\n", "row 3, column load_point: duplicate id"),
        (PBR, "load_point,dic\nfar,1\n", "has none of the columns standard_fic"),
        (PBR, "load_point,price_per_kwh,monthly_bill\nfar,1,2\n", "give this or price_per_kwh"),
        (
            MONTHLY,
            "load_point,customers\nfar,30\nfar,5\n",
            "row 2, column customers: this load point's rows add up to 35",
        ),
        (MONTHLY, "load_point,customers\nfar,30\nfar,\n", "row 3, column customers: is empty"),
        (MONTHLY, "load_point,voltage_class\nfar,XV\n", "row 2, column voltage_class: unknown"),
        (MONTHLY, "load_point,charge\nfar,9\n", "has none of the columns customers"),
        (MONTHLY, "load_point,dmic_h\nfar,0\n", "row 2, column dmic_h: is 0"),
        (MONTHLY | {"vrc": None}, "load_point,vrc\nfar,\nnear,1\nspur,1\n", "row 2, column vrc: each customer's"),
    ],
)
def test_bad_tables_name_row_and_column(contract, text, message):
    Path("t.csv").write_text(text)
    contract = contract | {"load_points" if contract["rule"] == "pbr1" else "customers": "t.csv"}
    assert message in "\n".join(problems(write_study(contracts=[contract])))


def test_a_class_with_no_limit_is_named():
    Path("limits.csv").write_text(HEADER + "LV,urban,,7,4,5\nMV,urban,3,5,4,5\n")
    Path("t.csv").write_text("load_point,voltage_class\nfar,MV\n")
    contract = MONTHLY | {"values": {"limits": "limits.csv"}, "customers": "t.csv"}
    found = problems(write_study(contracts=[contract]))
    assert len(found) == 2 and "limits.dic: prodist_2025 has no limit for this voltage class" in found[0]
    assert found[0].endswith("(for far)")


@pytest.mark.parametrize(
    ("voltage", "area", "dec", "fec", "limits"),
    [
        ("LV", "urban", 10, 10, [7, 4, 5, 13, 24]),
        ("LV", "urban", 10.01, 5, [10, 3, 7, 13, 24]),  # the two limits fall in different rows
        ("LV", "non_urban", 99, 26, [40, 10, 24, 21, 48]),
        ("MV", "urban", 4, 80, [3, 7, 3, 8, 24]),
        ("HV", "non_urban", 12, 12, [5, 4, 4, np.inf, np.inf]),
    ],
)
def test_limits_are_looked_up_by_voltage_area_and_the_sets_limits(voltage, area, dec, fec, limits):
    contract = MONTHLY | {"voltage_class": voltage, "area": area, "sets": {"dec": dec, "fec": fec}}
    assert read(contract).contracts[0].terms.customers.limits[0, :5].tolist() == limits


def test_a_table_comes_before_the_keys_and_the_keys_before_the_rule_set():
    Path("c.csv").write_text("load_point;customers;vrc;dmic_h;area\nfar;39;;;Non-urban\nfar;1;900,5;2;\n")
    Path("p.csv").write_text(
        "load_point,standard_fic,price_per_kwh,monthly_bill,bonus_factor\nspur,4,,730,\nfar,,2,,0\n"
    )
    monthly, pbr = (
        c.terms
        for c in read(MONTHLY | {"customers": "c.csv", "limits": {"fic": 9}}, PBR | {"load_points": "p.csv"}).contracts
    )
    rows = monthly.customers
    assert (rows.load_point.tolist(), rows.count.tolist(), rows.vrc.tolist()) == (
        [1, 1, 0, 2],
        [39, 1, 100, 10],
        [50, 900.5, 50, 50],
    )
    assert rows.limits[:3, :3].tolist() == [[10, 9, 8], [4, 9, 2], [4, 9, 3]]
    assert (pbr.standards[:, 0].tolist(), pbr.hourly_bill.tolist(), pbr.bonus_factor.tolist()) == (
        [1, 1, 4],
        [25, 61, 1],
        [1, 0, 1],
    )
    assert pbr.caps_h == (87_600, 87_600)


def test_a_rule_set_can_be_replaced_and_is_always_named():
    shipped = ROOT / "configs/rules/compensation"
    Path("mine.yaml").write_text(
        (shipped / "prodist_2025.yaml").read_text(encoding="utf-8").replace("lv: 34", "lv: 73"), encoding="utf-8"
    )
    Path("individual_limits.csv").write_text(HEADER + "LV,urban,,1,2,3\n")
    inputs = read(MONTHLY | {"rule_set": "mine.yaml", "values": {"minimum": 5}})
    rows = inputs.contracts[0].terms.customers
    assert (rows.rates[0, 0], rows.limits[0, :3].tolist()) == (0.1, [1, 2, 3])
    (caution,) = inputs.cautions
    assert all(
        words in caution.en for words in ("prodist: Rule set mine.yaml", "Unconfirmed: cap_on", "study: minimum")
    )


@pytest.mark.parametrize(
    ("keys", "warned"),
    [
        ({}, True),
        ({"bonus_factor": 0}, False),
        ({"dmic_basis": "annual_maximum"}, False),
        ({"dmic_basis": "penalty_per_interruption"}, False),
    ],
)
def test_a_bonus_for_each_short_interruption_is_warned_of(keys, warned):
    assert any("failing more often pays" in caution.en for caution in read(PBR | keys).cautions) == warned


def test_a_name_is_the_same_however_its_accents_were_typed():
    assert read(PBR | {"name": "bo\u0302nus"}).contracts[0].keys.name == "bônus"


def test_conditions_make_another_study_and_contracts_do_not():
    work = {"per_year": 1, "duration_h": 2}
    assert read().fingerprint == read(PBR, MONTHLY).fingerprint
    others = [read(**keys) for keys in ({}, {"storms": STORMS}, {"seasons": [1, 2] * 6}, {"planned_outages": work})]
    assert len({inputs.fingerprint for inputs in others}) == 4
    assert [FEEDER[k].element_id for k in others[-1].planned.element] == ["L1", "L2", "L3"]
