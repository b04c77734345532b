"""The thesis's tables, their closed forms, and the regulation's worked months."""

import math

import numpy as np
import pandas as pd
import pytest

import gridrisk
from gridrisk.reliability_core.contracts.compensation import build_compensation
from gridrisk.reliability_core.distribution.interruptions import INTERRUPTION, NOTIFIED, PLANNED, Interruptions
from gridrisk.reliability_core.distribution.model import build_model
from gridrisk.tasks.distribution.inputs import read_inputs
from gridrisk.tasks.reading.study_files import load_study
from support.contracts import MONTHLY, PBR, STORMS, amounts
from support.networks import SOURCE, Part, Point, write_study
from support.runs import ROOT

DATA = ROOT / "tests/data/contracts"


@pytest.fixture(scope="module")
def rbts(tmp_path_factory):
    plain = {f"contracts.{k}.{key}": None for k in (0, 1) for key in ("dead_band_sweep", "binned_class_h")}
    return gridrisk.run("pbr_rbts", tmp_path_factory.mktemp("rbts"), overrides=plain)


@pytest.fixture(scope="module")
def swept(tmp_path_factory):
    return gridrisk.run("pbr_rbts", tmp_path_factory.mktemp("swept"), overrides={"simulation.years": 50_000})


@pytest.fixture(scope="module")
def papagaios(tmp_path_factory):
    return gridrisk.run("pbr_papagaios", tmp_path_factory.mktemp("papagaios"))


def ours(results, row, side):
    scope, name = ("system", "") if row.scope == "system" else ("load_point", row.scope)
    return amounts(results, row.mechanism.lower(), scope).loc[name, f"{row.of}_{side}"]


def published(name):
    return pd.read_csv(DATA / name).rename(columns={"index": "of"}).itertuples()


def test_rbts_mean_indices(rbts):
    found = amounts(rbts, "base", "load_point")
    for row in published("pbr_rbts_load_points.csv"):
        assert found.fic[row.load_point] == pytest.approx(row.fic_per_yr, rel=0.012)
        assert list(found.loc[row.load_point, ["dic", "r"]]) == pytest.approx([row.dic_h_per_yr, row.r_h], rel=0.025)


def test_rbts_payments(rbts):
    for row in published("pbr_rbts.csv"):
        bonus, penalty = (0.005, 0.015) if row.scope == "system" else (0.01, 0.05)
        assert ours(rbts, row, "bonus") == pytest.approx(row.bonus_usd_per_yr, rel=bonus), row
        assert ours(rbts, row, "penalty") == pytest.approx(row.penalty_usd_per_yr, rel=penalty), row
    first, second = (amounts(rbts, case, "system").iloc[0] for case in ("pbr1", "pbr2"))
    # Whole percentages, of a ratio whose terms may be 0.5 % and 1.5 % off.
    for found, quoted in ((first.fic_offset_pct, 36), (first.dic_offset_pct, 96), (second.dic_offset_pct, 77)):
        assert abs(found - quoted) <= 0.5 + 0.02 * quoted
    assert first.p_cap == 0


def test_papagaios_payments(papagaios):
    drifted = {"LP0001": (12_361, 8_337), "LP0035": (1_183, 798), "system": (595_600, 401_300)}  # summed in float64
    for row in published("pbr_papagaios.csv"):
        bonus, penalty, system = ours(papagaios, row, "bonus"), ours(papagaios, row, "penalty"), row.scope == "system"
        if row.bonus_check == "yes":
            assert bonus == pytest.approx(row.bonus_usd_per_yr, rel=0.025 if system else 0.035), row
        elif row.bonus_check == "no_rare_event":
            assert bonus < 1, row
        elif row.scope in drifted:
            assert bonus == pytest.approx(drifted[row.scope][row.mechanism == "PBR2"], rel=0.005), row
        if row.penalty_check == "no_rare_event":
            assert penalty < 6, row
        else:
            expected = 744 if row.penalty_check == "no_misprint" else row.penalty_usd_per_yr
            assert penalty == pytest.approx(expected, rel=0.05 if row.of == "dmic" else 0.01 if system else 0.035), row


def test_the_baseline_is_the_rule_of_2000(papagaios):
    fines, pbr = (amounts(papagaios, case, "load_point") for case in ("fines", "pbr1"))
    for index in ("fic", "dic", "dmic"):
        np.testing.assert_allclose(pbr[f"{index}_baseline"], fines[f"{index}_penalty"], rtol=1e-12)
        assert (pbr[f"{index}_baseline"] >= pbr[f"{index}_penalty"]).all() and not fines[f"{index}_bonus"].any()


def test_dead_band_sensitivity(swept):
    first, second = (amounts(swept, case, "dead_band") for case in ("pbr1", "pbr2"))
    widths = first.index.astype(float).to_numpy()
    assert widths.tolist() == [step / 10 for step in range(10)]
    assert (first.diff()[1:] <= 1e-9).all(axis=None) and (second.diff()[1:] < 0).all(axis=None)
    assert (second <= first + 1e-9).all(axis=None) and second.iloc[0].equals(first.iloc[0])
    assert np.ptp(first.fic_bonus) == np.ptp(first.fic_penalty) == 0
    np.testing.assert_allclose(second.fic_bonus, second.fic_bonus.iloc[0] * (1 - widths), rtol=2.0**-23)
    own = amounts(swept, "pbr2", "system").iloc[0]  # the same years: the contract's own band is on the curves
    assert (own.dmic_bonus, own.dic_penalty) == (second.dmic_bonus["0.3"], second.dic_penalty["0.2"])


def test_the_binned_method_comes_as_close_as_in_the_thesis(swept):
    direct, binned = (
        amounts(swept, "pbr1", "load_point", method=m).dic_balance["LP21"] for m in ("monte_carlo", "binned")
    )
    assert binned == pytest.approx(direct, rel=0.0039) and binned != direct


def test_closed_forms():
    """Outages so short that they never overlap: FIC is Poisson, and each cut has exponential durations."""
    cuts, bill = ((0.7, 0.004), (0.5, 0.001)), 0.5 * 8
    parts = [SOURCE, Part("A", "line", "s", "a", *cuts[0]), Part("B", "line", "a", "b", *cuts[1])]
    terms = PBR | {"standards": {"fic": 2, "dic": 0.005, "dmic": 0.003}}
    contracts = [terms | {"name": rule, "rule": rule} for rule in ("pbr1", "pbr2")]
    contracts.append(terms | {"name": "fines", "rule": "penalty_2000"})
    limits = {"dic": 1, "fic": 1, "dmic": 1}
    contracts.append(MONTHLY | {"limits": limits, "values": {"min_duration_h": 0}, "sets": {"dec": 9, "fec": 2}})
    results = gridrisk.run(
        write_study(parts, [Point("P", "b", 3, 8.0)], simulation={"years": 200_000}, contracts=contracts)
    )

    def check(case, index, expected, scope="load_point"):
        value, error = (amounts(results, case, scope, column)[index].iloc[0] for column in ("value", "std_error"))
        assert abs(value - expected) < 4 * error, (case, index, value, expected, error)

    def poisson(mean):
        return {n: math.exp(-mean) * mean**n / math.factorial(n) for n in range(30)}

    for case, band, from_standard in (("pbr1", (0.7, 1.2), 1), ("pbr2", (0.7, 1.2), 0), ("fines", (1, 1), 1)):
        lower, upper, edge = 2 * band[0], 2 * band[1], 0.003 * band[1]
        excess = sum(p * (n - (2 if from_standard else upper)) for n, p in poisson(1.2).items() if n > upper)
        check(case, "fic_penalty", 10 * bill * 0.0025 * excess)
        if case != "fines":
            shortfall = sum(p * ((2 if from_standard else lower) - n) for n, p in poisson(1.2).items() if n < lower)
            check(case, "fic_bonus", bill * 0.0025 * shortfall)
        long = sum(rate * math.exp(-edge / mean) * (mean + from_standard * (edge - 0.003)) for rate, mean in cuts)
        check(case, "dmic_penalty", 10 * bill * long)
    months = [poisson(1.2 * days / 365) for days in (31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31)]
    check(
        "prodist", "compensation", 3 * 50 / 730 * 34 * sum(p * n for month in months for n, p in month.items() if n > 1)
    )
    check("prodist", "p_fec_breach", sum(p for n, p in poisson(1.2).items() if n > 2), "set")


def paid_for(*interruptions, **keys):
    """What one customer is paid for a January's interruptions: hours, or (hours, what else is so of it)."""
    contract = MONTHLY | {"sets": {"dec": 10, "fec": 10}} | keys  # DIC 7 h, FIC 4, DMIC 5 h, DICRI 13 h, DISE 24 h
    inputs = read_inputs(
        load_study(
            write_study(
                [SOURCE, Part("L", "line", "s", "a", 1.0)], [Point("P", "a")], storms=STORMS, contracts=[contract]
            )
        )
    )
    priced = build_compensation(inputs.contracts[0].terms, build_model(inputs.analysis), inputs.groups)
    entries = np.zeros(len(interruptions), INTERRUPTION)
    entries["waiting_end"] = entries["end"] = 1
    for entry, given in zip(entries, interruptions, strict=True):
        entry["repair_h"], marks = given if isinstance(given, tuple) else (given, {})
        for name, value in marks.items():
            entry[name] = value
    terms = priced.settle({}, Interruptions(entries, np.array([0, entries.size]), np.array([0, 1]), 50, 1)).amounts
    found = {name.split("_")[0]: values[0, 0] * priced.accounts.scale[0] for name, values in terms.items()}
    return {name: round(amount, 2) for name, amount in found.items() if amount} | {"all": round(sum(found.values()), 2)}


def test_the_worked_months():
    bad = (6, 2, 1, 1, 1, 1)
    assert paid_for(4, 3) == {"all": 0}
    assert paid_for(4, 3.01) == {"dic": 16.32, "all": 16.32}
    assert paid_for(*bad) == {"dic": 27.95, "all": 27.95}
    assert paid_for(*[1] * 6) == {"fic": 24.45, "all": 24.45}
    assert paid_for(6) == {"dmic": 13.97, "all": 13.97}
    assert paid_for(*bad, (15, {"storm": 1})) == {"dic": 27.95, "dicri": 14.38, "all": 42.33}
    assert paid_for(400, voltage_class="mv", vrc=2000)["all"] == 36_000
    assert paid_for(400, voltage_class="mv", vrc=2000, values={"cap": {"month": 100}})["all"] == 43_835.62


def test_the_finer_points_of_a_month():
    critical, emergency = {"storm": 1}, {"storm": 1, "decreed": True}
    assert paid_for(1, 1, 1, 1, 0.05)["all"] == 20.38 and paid_for(1, 1, 1, 1, 0.0499)["all"] == 0
    assert paid_for(*[0.7] * 10, limits={"fic": 20})["all"] == 0  # 7 h, though not in binary
    assert paid_for((6, {"cause": NOTIFIED}))["all"] == 0 and paid_for((6, {"cause": PLANNED}))["all"] == 13.97
    assert paid_for((8, {"cause": NOTIFIED} | critical)) == {"dic": 18.63, "all": 18.63}
    assert paid_for((13, critical), (24, emergency))["all"] == 0
    assert paid_for((15, critical), (15, critical), (30, emergency)) == {"dicri": 28.77, "dise": 28.77, "all": 57.53}
    assert paid_for((15, critical), voltage_class="hv")["all"] == paid_for((15, critical), storms="excuse")["all"] == 0
    assert paid_for((15, critical), storms="count") == {"dic": 34.93, "all": 34.93}
    assert paid_for(6, vrc=0.01)["all"] == 0.01
    assert paid_for(400, (1000, critical))["all"] == 1800
    assert paid_for(400, (1000, critical), values={"cap_on": "total"})["all"] == 900
    assert paid_for((4, {"hour": 743.9}), (4, {"hour": 744.0}))["all"] == 0  # the second began in February


def test_the_earlier_rule_pays_the_excess_by_month_quarter_and_year():
    limits = {"dic": 7, "fic": 4, "dmic": 9, "dic_quarter": 10, "fic_quarter": 8, "dic_year": 20, "fic_year": 16}
    keys = {"rule_set": "prodist_2010", "limits": limits, "vrc": 73}  # so an hour of excess is 1.50
    assert paid_for(9, **keys) == {"dic": 3, "all": 3}
    assert paid_for(9, (6, {"hour": 800}), **keys) == {"dic": 3, "period": 4.5, "all": 7.5}
    assert paid_for(*((6, {"hour": 2200 * q}) for q in range(4)), **keys) == {"period": 6, "all": 6}
