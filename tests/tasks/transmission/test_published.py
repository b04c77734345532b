"""The ELETROSUL case against the dissertation and an independent calculation; tests/data credits both."""

import math

import numpy as np
import pandas as pd
import pytest

import gridrisk
from gridrisk.reliability_core.transmission import lognormal
from gridrisk.tasks.indices import tabulate
from gridrisk.tasks.reading.study_files import load_study
from gridrisk.tasks.transmission.analytical import evaluate
from gridrisk.tasks.transmission.inputs import read_inputs
from support.runs import ROOT

REVENUE = 135_135_140


def data(name):
    return pd.read_csv(ROOT / f"tests/data/transmission_eletrosul/{name}.csv", dtype={"asset_id": str})


def by_key(indices):
    return indices.set_index(["case", "method", "scope", "id", "index"]).sort_index()


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    changes = {
        "base": {},
        "franchise4": {"rule.allowance": 4, "variants": None},
        "scheduled": {"rule.kp": 10, "variants": {"allowance": [1, 3, 4, 5, 7, 8]}},
    }
    folder = tmp_path_factory.mktemp("eletrosul")
    return {name: by_key(gridrisk.run("eletrosul", folder / name, overrides=c).indices) for name, c in changes.items()}


def system(run, index, case="base", method="monte_carlo"):
    return run.loc[case, method, "system", "", index]


def assets(run, index, method="monte_carlo"):
    return run.loc["base", method, "asset"].xs(index, level="index")


def at_two_percent(run, index):
    return run.loc["base", "monte_carlo", "threshold", "2", index]


def test_the_published_summary(runs):
    base = runs["base"]
    top = np.sort(assets(base, "cumulative_share_pct").value)
    found = {
        "mean_penalty_pct": system(base, "penalty_pct").value,
        "log_mean": system(base, "log_mean").value,
        "log_sd": system(base, "log_sd").value,
        "lognormal_mean_pct": system(base, "lognormal_penalty_pct").value,
        "prob_above_2pct": at_two_percent(base, "exceedance").value,
        "return_period_yr": at_two_percent(base, "return_period").value,
        "top10_share_pct": top[9],
        "top20_share_pct": top[19],
        "franchise4_mean_penalty_pct": system(runs["franchise4"], "penalty_pct").value,
    }
    for row in data("summary").dropna().itertuples():
        assert found[row.quantity] == pytest.approx(row.value, abs=row.tolerance), row.quantity


@pytest.mark.parametrize("run", ["base", "franchise4"])
def test_the_published_shares(runs, run):
    table = data(f"{run}_asset_shares").set_index("asset_id")
    assert (abs(assets(runs[run], "share_pct").value[table.index] - table.share_pct) <= table.tolerance_pp).all()


@pytest.mark.parametrize(
    ("run", "file", "key"),
    [
        ("base", "franchise_sweep", "allowance"),
        ("base", "kf_sweep", "kf"),
        ("base", "kf_kp_ratio_sweep", "kf_over_kp"),
        ("scheduled", "scheduled_franchise_sweep", "allowance"),
    ],
)
def test_the_published_sweeps(runs, run, file, key):
    for value, mean, tolerance in data(file).itertuples(index=False):
        for method in ("analytical", "monte_carlo"):
            assert system(runs[run], "penalty_pct", f"{key}={value:g}", method).value == pytest.approx(
                mean, abs=tolerance
            )


def test_the_reference_risk_measures(runs):
    names = {"mean_pct": "penalty_pct", "var95_pct": "var_95_pct", "var99_pct": "var_99_pct"}
    names |= {"cvar95_pct": "cvar_95_pct", "cvar99_pct": "cvar_99_pct"}
    covers = {"prob_above_2pct": "exceedance", "tail_expectation_2pct_brl": "whole_premium"}
    covers["stop_loss_2pct_brl"] = "stop_loss_premium"
    for scenario, name, value, error in data("risk_measures").itertuples(index=False):
        run = runs[scenario]
        found = at_two_percent(run, covers[name]) if name in covers else system(run, names.get(name, name))
        assert abs(found.value - value) < 4 * math.hypot(error, found.std_error), (scenario, name)


def test_the_closed_form(runs):
    totals = {"revenue": REVENUE, "outages": 151.7674, "outage_hours": 112.7829, "penalty": 2_062_742}
    for index, value in totals.items():
        assert system(runs["base"], index, method="analytical").value == pytest.approx(value, rel=1e-5)
    table = data("closed_form_by_asset").set_index("asset_id")
    for index, column, cent in (("outages", 1, 0), ("outage_hours", 2, 0), ("penalty", 3, 0.01)):
        found = assets(runs["base"], index, "analytical").value[table.index]
        assert found.tolist() == pytest.approx(table.iloc[:, column].tolist(), rel=1e-5, abs=cent)


@pytest.mark.parametrize(("preset", "mean"), [("computed", 1.52643), ("contract", 1.56597), ("literal", 2.12706)])
def test_the_three_presets(preset, mean):
    portfolio = read_inputs(load_study("eletrosul", {"rule.preset": f"{preset}_2001", "variants": None})).portfolio
    found = by_key(tabulate(evaluate(portfolio).cases))
    assert system(found, "penalty_pct", method="analytical").value == pytest.approx(mean, rel=1e-5)


def test_simulated_means_are_within_four_errors_of_the_closed_form(runs):
    for run in runs.values():
        penalty = run.xs("penalty", level="index")
        exact, simulated = (penalty.xs(method, level="method") for method in ("analytical", "monte_carlo"))
        assert len(exact) > 100 and (abs(simulated.value - exact.value) < 4 * simulated.std_error).all()


def test_a_variant_is_priced_on_the_outages_of_a_run_of_its_own(runs):
    for index in ("penalty", "var_95", "cvar_99"):
        for case, run in (("allowance=4", "franchise4"), ("scheduled", "scheduled"), ("kf=150", "base")):
            assert system(runs["base"], index, case).value == pytest.approx(system(runs[run], index).value, rel=1e-6)


def test_the_published_lognormal_and_its_insurance_prices():
    law = 0.374, 0.295
    assert (lognormal.implied_mean(*law), lognormal.exceedance(*law, 2)) == pytest.approx((1.5182, 0.13966), abs=1e-4)
    prices = [price(*law, 2) * REVENUE / 100 for price in (lognormal.whole_premium, lognormal.stop_loss)]
    assert prices == pytest.approx([442_495, 65_040], rel=1e-5)
