"""Whole studies, as a user runs them."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import gridrisk
from gridrisk.reliability_core import risk
from gridrisk.tasks.outputs import rewrite_report
from gridrisk.tasks.reading.study_files import load_study
from gridrisk.tasks.report.document import pack
from gridrisk.tasks.transmission.analytical import evaluate
from gridrisk.tasks.transmission.fit_outputs import write_fitted_assets
from gridrisk.tasks.transmission.glossary import PENALTY
from gridrisk.tasks.transmission.inputs import read_inputs
from gridrisk.tasks.transmission.report import compose
from support.outage_logs import PLAIN_ASSET, draw_log, write_assets
from support.pages import exhibit, opened
from support.runs import ROOT, contents, pick, record

STUDY = {"study": "transmission", "assets": "assets.csv"}


def test_any_workers_and_any_interruption_give_the_same_bytes():
    def run(folder, years, workers):
        changes = {"simulation.years": years, "variants": {"allowance": 4}}
        return gridrisk.run("eletrosul", folder, overrides=changes, workers=workers)

    whole = run("whole", 25_010, 1)
    run("pieces", 20_000, 3)
    Path("pieces/results.zarr/blocks/seal/c/1/0").unlink()  # as a kill between a block's arrays and its seal leaves it
    run("pieces", 25_010, 2)
    assert record("pieces")["years_reused"] == 15_000 and contents("pieces") == contents("whole")

    years, system = gridrisk.open_results(whole), whole.indices.query("scope == 'system' and method == 'monte_carlo'")
    assert dict(years.sizes) == {"year": 25_010, "asset": 100, "case": 2} and years.penalty.units == "BRL/yr"
    np.testing.assert_allclose(years.penalty.sum("asset"), years.portfolio.sel(case="base"), rtol=1e-6)
    wanted = risk.conditional_value_at_risk(years.portfolio.values, 0.95, batch=25)
    np.testing.assert_allclose(system[system["index"] == "cvar_95"][["value", "std_error"]].T, wanted, rtol=1e-3)
    with pytest.raises(gridrisk.InputError, match="different study"):
        gridrisk.run("eletrosul", "whole", overrides={"rule.kf": 100, "variants": {"allowance": 4}})


def test_the_smallest_study_of_the_manual_stops_at_its_target():
    write_assets({}, {})
    page = (ROOT / "docs/transmission.md").read_text(encoding="utf-8")
    Path("study.yaml").write_text(re.search(r"```yaml\n(.*?)```", page, re.DOTALL)[1])
    results = gridrisk.run("study.yaml", overrides={"simulation": {"beta": 0.01}})
    mean, error = (pick(results, "monte_carlo", "system", column).penalty.item() for column in ("value", "std_error"))
    assert record(results)["converged"] and 0.005 < error / mean <= 0.01
    assert abs(mean - pick(results, "analytical", "system").penalty.item()) < 4 * error


def test_no_penalty_at_all_leaves_beta_and_shares_undefined():
    write_assets()
    results = gridrisk.run(STUDY | {"rule": {"kf": 0}, "simulation": {"beta": 0.01, "max_years": 200}})
    assert record(results)["years"] == 200
    assert "β is undefined" in results.warnings[-2] and "only 8 independent spans" in results.warnings[-1]
    assert pick(results, "monte_carlo", "system")[["penalty", "cvar_95"]].values.tolist() == [[0, 0]]
    assert pick(results, "monte_carlo", "asset").share_pct.isna().all()


def test_fitting_recovers_known_laws_and_its_table_is_a_study_of_its_own():
    truths = [PLAIN_ASSET, PLAIN_ASSET | {"asset_id": "B", "ttf_shape": 1.6, "ttf_scale_h": 900, "short_fraction": 0.3}]
    log = draw_log(truths, 190, np.random.default_rng(1))
    log.assign(start=log.start.dt.strftime("%d/%m/%Y %H:%M:%S")).to_csv("log.csv", index=False, sep=";", decimal=",")
    Path("assets.csv").write_text("asset_id,family,annual_revenue_brl\nA,x,525600\nB,y,525600\nnew,y,1000\n")
    keys = {"methods": "analytical", "history": {"outages": "log.csv", "end": "2195-12-31"}}
    results = gridrisk.run(STUDY | keys)
    found = pd.read_csv(results.folder / "fitted_assets.csv", index_col="asset_id")
    for truth in truths:
        row, count = found.loc[truth["asset_id"]], (log.asset_id == truth["asset_id"]).sum()
        assert (row.ttf_law, row.short_law, row.long_law, row.ttf_basis) == ("weibull", "weibull", "lognormal", "own")
        share, sigma = truth["short_fraction"], truth["long_log_sd"]
        errors = {"short_fraction": np.sqrt(share * (1 - share) / count)}
        errors |= {"long_log_mean_ln_min": sigma / np.sqrt(count * (1 - share))}
        errors["long_log_sd"] = errors["long_log_mean_ln_min"] / np.sqrt(2)
        for shape, scale, size in (
            ("ttf_shape", "ttf_scale_h", count),
            ("short_shape", "short_scale_min", count * share),
        ):
            errors |= {
                shape: 0.78 * truth[shape] / np.sqrt(size),
                scale: 1.05 * truth[scale] / truth[shape] / np.sqrt(size),
            }
        assert all(abs(row[name] - truth[name]) < 4 * error for name, error in errors.items())

    again = gridrisk.run(STUDY | {"assets": results.folder / "fitted_assets.csv", "methods": "analytical"}, "again")
    pd.testing.assert_frame_equal(pick(again, "analytical", "asset"), pick(results, "analytical", "asset"), rtol=1e-12)
    for run in (results, again):
        assert any("too few outages" in note and note.endswith(": new.") for note in run.warnings)


def test_exclusions_causes_and_scheduled_hours_of_a_log():
    Path("assets.csv").write_text("asset_id,annual_revenue_brl\nA,525600\n")
    Path("log.csv").write_text(
        "asset_id,start,end,kind,cause,exempt\n"
        "A,2021-01-05 00:00,2021-01-05 00:20,,birds,\n"
        "A,2021-03-01 00:00,2021-03-02 00:00,,Force majeure,\n"
        "A,2021-04-01 00:00,2021-04-01 00:40,forced,Birds,\n"
        "A,2021-06-01 00:00,2021-06-01 08:00,scheduled,,\n"
        "A,2021-08-01 00:00,2021-08-01 08:00,,birds,yes\n"
        "A,2022-02-01 00:00,2022-02-01 08:00,,flood,\n"
        "A,2022-05-01 00:00,2022-05-01 10:00,,,\n"
    )
    history = {"outages": "log.csv", "start": "2021-01-01", "end": "2022-12-31", "exempt_causes": "flood"}
    results = gridrisk.run(STUDY | {"methods": "analytical", "history": history})
    causes = pick(results, "observed", "cause")
    assert causes.forced_penalty.to_dict() == pytest.approx({"birds": 150 * 60 / 2, "unstated": 150 * 300 / 2})
    assert causes.share_pct["birds"] == pytest.approx(100 / 6)
    assert pick(results, "analytical", "system").scheduled_penalty.item() == pytest.approx(10 * 60 * 8 / 2)
    assert "Force majeure (1), exempt (1), flood (1), scheduled (1)" in results.report.read_text(encoding="utf-8")


def test_a_revenue_in_millions_is_pointed_out():
    write_assets({}, {"annual_revenue_brl": 3.2})
    assert any("revenue of A1 is under" in note for note in gridrisk.run(STUDY | {"methods": "analytical"}).warnings)


def test_a_logs_free_hours_go_by_calendar_year():
    Path("assets.csv").write_text("asset_id,kind,annual_revenue_brl\nA,line,525600\n")
    Path("log.csv").write_text("asset_id,start,duration_min\nA,2021-08-01,40\nA,2021-12-01,50\nA,2022-02-01,75\n")
    history = {"outages": "log.csv", "start": "2021-07-01", "end": "2022-06-30"}
    rule = {"values": {"yearly_free_h": {"forced": 1}}}
    results = gridrisk.run(STUDY | {"methods": "analytical", "history": history, "rule": rule})
    assert pick(results, "observed", "system").forced_penalty.item() == pytest.approx(150 * (30 + 15))


@pytest.mark.parametrize(("scheduled_h", "grows"), [(0, False), (200, True)])
def test_a_balance_that_grows_without_end_is_pointed_out(scheduled_h, grows):
    write_assets({"kind": "line", "ttf_scale_h": 5000, "scheduled_h_per_yr": scheduled_h})
    results = gridrisk.run(
        STUDY | {"rule": {"values": {"caps": {"keep_carrying": True}}}, "simulation": {"years": 1000}}
    )
    assert any("balance carried grows" in note for note in results.warnings) == grows


def test_the_fit_example_brackets_the_truth_and_draws_every_plot(browser):
    changes = {"simulation.years": 2000, "history.bootstrap": 100, "variants": {"kf": [100, 200]}}
    results = gridrisk.run("transmission_fit", overrides=changes)
    truth = gridrisk.run(
        "transmission_fit", "truth", overrides={"assets": "true_laws.csv", "history": None, "methods": "analytical"}
    )
    exact, true = (
        run.indices.query("case == 'base' and method == 'analytical' and scope == 'system'") for run in (results, truth)
    )
    spread = pick(results, "bootstrap", "system").iloc[0]
    assert abs(exact.value.iloc[0] - true.value.iloc[0]) < 4 * spread.penalty_sd
    assert spread.penalty_low < exact.value.iloc[0] < spread.penalty_high
    assert dict(gridrisk.open_results(results, "bootstrap").sizes) == {"replicate": 100, "asset": 11}

    ways = results.indices.query("scope == 'alternative' and id == 'L1'").pivot(
        index="case", columns="index", values="value"
    )
    assert ways.sort_values("total_cost")["rank"].tolist() == [1, 2, 3] and ways.saving["current"] == 0
    assert ways.total_cost["current"] == pytest.approx(pick(results, "analytical", "asset").penalty["L1"])
    with opened(browser, results.report) as page:
        assert "synthetic" in page.locator("aside").inner_text()
        for title in ("How the laws fit", "The yearly penalty"):
            menu = exhibit(page, title).locator("select").last
            for place in range(1, menu.locator("option").count()):
                menu.select_option(index=place)
                assert exhibit(page, title).locator(".trace").count() >= 2


def test_todays_example_never_passes_the_uncapped_mean_for_the_penalty(browser):
    results = gridrisk.run("transmission_today", overrides={"simulation.years": 20_000})
    exact, (mean, error) = (
        pick(results, "analytical", "system").iloc[0],
        (pick(results, "monte_carlo", "system", column).iloc[0] for column in ("value", "std_error")),
    )
    assert np.isnan(exact.penalty) and mean.penalty < exact.uncapped_penalty - 4 * error.penalty
    assert abs(mean.gross_penalty - exact.uncapped_penalty) < 4 * error.gross_penalty
    years, chance = gridrisk.open_results(results), pick(results, "monte_carlo", "asset").above_standard
    assert chance["R1"] == pytest.approx(float((years.outages.sel(asset="R1") > 1).mean())) and np.isnan(chance["T1"])
    with opened(browser, rewrite_report(results.folder, "pt")) as page:
        assert "Não confirmados: ko.line" in page.locator("aside").inner_text()
        assert "não confirmado" in exhibit(page, "Regra").inner_text()


OUTAGE = st.tuples(st.sampled_from("AAB"), st.integers(1, 400), st.sampled_from([0.5, 1, 1, 2, 10, 11, 30, 30.01, 900]))


@given(st.lists(OUTAGE, min_size=1, max_size=30), st.sampled_from(["equal_count", "equal_width"]), st.booleans())
def test_any_small_log_is_refused_or_gives_a_report_and_a_table_that_reads_back(outages, bins, closed):
    asset, days, minutes = zip(*outages, strict=True)
    start = np.datetime64("1990-01-01") + np.cumsum(days)
    pd.DataFrame({"asset_id": asset, "start": start, "duration_min": minutes}).to_csv("log.csv", index=False)
    Path("assets.csv").write_text("asset_id,family,annual_revenue_brl\nA,x,1000\nB,y,1000\nC,y,1000\n")
    history = {"outages": "log.csv", "end": "2025-01-01" if closed else None, "tests": {"bins": bins}}
    try:
        inputs = read_inputs(load_study(STUDY | {"history": history}))
    except gridrisk.InputError as error:
        assert "no law can be fitted" in str(error)
        return
    exact = evaluate(inputs.portfolio)
    assert pack(compose(inputs, exact, None, None, None).report)
    write_fitted_assets(inputs.portfolio, Path())
    again = evaluate(read_inputs(load_study(STUDY | {"assets": "fitted_assets.csv"})).portfolio)
    np.testing.assert_allclose(again.assets[PENALTY].value, exact.assets[PENALTY].value, rtol=1e-12, equal_nan=False)
