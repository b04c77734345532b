"""Whole runs: what they write, and that it depends on the study alone."""

import re
from itertools import product
from pathlib import Path

import numpy as np
import pytest
import xarray

import gridrisk
from gridrisk.reliability_core.spares.costs import ranks
from gridrisk.reliability_core.spares.system import yearly_plan
from gridrisk.tasks import search
from gridrisk.tasks.outputs import rewrite_report
from gridrisk.tasks.spares import optimisation
from support.pages import exhibit, opened
from support.runs import ROOT, contents, record
from support.spares import read, simulated, small_study

BOUNDS = {"max_first_year": 4, "max_per_year": 1, "max_total": 5}
QUICK = BOUNDS | {"population": 8, "patience": 3, "search_beta": 0.2}


def by_plan(results, method="monte_carlo", column="value"):
    rows = results.indices.query("method == @method and scope == 'system'")
    return rows.pivot(index="case", columns="index", values=column)


def test_stored_horizons_give_the_indices_and_a_longer_run_extends_them():
    study = small_study(plans=[[2], [1, 1]], storage_cost_per_year=1000, simulation={"horizons": 200_000})
    gridrisk.run(study, "out")
    results = gridrisk.run(study | {"simulation": {"horizons": 210_000}}, "out")
    assert (record(results)["horizons"], record(results)["horizons_reused"]) == (210_000, 200_000)
    data, indices = gridrisk.open_results(results).compute(), by_plan(results).loc[["2 0 0 0", "1 1 0 0"]]
    assert list(data["plan"]) == list(indices.index)
    for name in ("unavailability", "frequency", "eens", "mobile_eens"):
        assert data[name].mean("horizon").to_numpy() == pytest.approx(indices[name].to_numpy())
    assert (data["frequency"] == 0).mean("horizon").to_numpy() == pytest.approx(indices["reliability"].to_numpy())
    cost = 500 * data["eens"] + 1000 * data["unit_years_stored"] + indices["investment"].to_numpy()
    assert cost.mean("horizon").to_numpy() == pytest.approx(indices["total_cost"].to_numpy())
    paired = float((cost[:, 1] - cost[:, 0]).std(ddof=1)) / np.sqrt(210_000)
    assert by_plan(results, column="std_error")["extra_cost"]["1 1 0 0"] == pytest.approx(paired)
    years = results.indices.query("scope == 'year' and index == 'eens'").groupby("case")["value"].sum()
    assert years[indices.index].to_numpy() == pytest.approx(indices["eens"].to_numpy())
    assert results.indices.query("index == 'eens'")["std_error"].gt(0).all()


def test_a_plan_that_never_runs_short_does_not_converge():
    results = gridrisk.run(small_study(plans=[[1], [30]], simulation={"beta": 0.5, "max_horizons": 8000}))
    facts, safe = record(results), by_plan(results).loc["30 0 0 0"]
    assert (facts["horizons"], facts["converged"], facts["beta"], safe["eens"]) == (8000, False, None, 0)
    assert safe[["duration", "beta"]].isna().all()
    assert any("No deficit was simulated for 30 0 0 0" in warning for warning in results.warnings)


@pytest.mark.parametrize(
    ("method", "limits"), [("dp", {}), ("de", {"min_reliability": 0.995}), ("es", {"max_frequency": 0.03})]
)
def test_with_unequal_loads_and_limits_the_search_finds_what_trying_every_plan_does(method, limits):
    study = small_study(plans=None, optimise=BOUNDS | {"method": method, "population": 8, "patience": 3}, limits=limits)
    results, inputs = gridrisk.run(study | {"simulation": {"horizons": 40_000}}), read(study)
    assert record(results)["optimiser"] == {"dp": "es"}.get(method, method)
    assert any("not valid" in warning for warning in results.warnings) == (method == "dp")
    shortlist = by_plan(results)
    assert sorted(shortlist["rank"]) == [1, 2, 3, 4, 5]

    plans = [yearly_plan(inputs.system, p) for p in product(range(2, 5), *[range(2)] * 3) if sum(p) <= 5]
    values = simulated(inputs.system, plans, 200_000, inputs.costs, seed=2)[0]
    chosen = [plan.name for plan in plans].index(shortlist["recommended"].idxmax())
    assert inputs.limits.violation(values)[chosen] == 0
    assert (
        values["total_cost"].value[chosen] <= 1.01 * values["total_cost"].value[ranks(values, inputs.limits).argmin()]
    )


def test_a_limit_that_the_search_cannot_meet_is_an_error():
    study = small_study(plans=None, optimise=QUICK | {"max_total": 1}, limits={"max_frequency": 0.01})
    with pytest.raises(gridrisk.InputError, match=r"no feasible plan was found: .* has frequency .* limit of 0.01"):
        gridrisk.run(study)


def test_fewer_plans_come_back_when_fewer_exist():
    results = gridrisk.run(small_study(plans=None, optimise={"method": "de", "max_first_year": 2, "max_per_year": 0}))
    assert record(results)["shortlist"] == ["2 0 0 0", "1 0 0 0", "0 0 0 0"]
    assert any("optimise.max_first_year = 2 is reached by 2 0 0 0" in warning for warning in results.warnings)


@pytest.mark.parametrize("method", ["es", "de"])
def test_a_killed_search_resumes_to_the_same_bytes_on_other_workers(method, monkeypatch):
    study, asked = small_study(optimise=QUICK | {"method": method}), []

    def counting(most):
        def on_cluster(client, objective):
            def spread(members, best):
                if len(asked) == most:
                    raise KeyboardInterrupt
                asked.append(members)
                return search.on_cluster(client, objective)(members, best)

            return spread

        asked.clear()
        monkeypatch.setattr(optimisation, "on_cluster", on_cluster)

    counting(None)
    gridrisk.run(study, "whole", workers=1)
    steps = len(asked)
    counting(3)
    with pytest.raises(KeyboardInterrupt):
        gridrisk.run(study, "killed", workers=2)
    Path("killed/results.zarr/search/run_1/cost/c/1").write_bytes(b"torn")
    counting(None)
    gridrisk.run(study, "killed", workers=3)
    assert len(asked) == steps - 2
    assert contents("killed") == contents("whole")
    stored = xarray.open_zarr("whole/results.zarr/search/run_1", consolidated=False).dropna("member")
    assert stored.sizes["member"] == len(np.unique(stored["genes"], axis=0)) > 8


def test_several_runs_are_compared_and_certified_by_the_table():
    keys = {"method": "es", "evaluate": "table", "runs": 3, "population": 6, "generations": 3, "local_search": False}
    overrides = {f"optimise.{key}": value for key, value in keys.items()} | {"methods": "analytical"}
    results = gridrisk.run("spares_optimise", overrides=overrides)
    search_rows = results.indices.query("scope == 'search'").set_index("index")["value"]
    runs = results.indices.query("scope == 'run'").pivot(index="id", columns="index", values="value")
    assert search_rows["quality_index"] == pytest.approx(runs["quality_index"].mean())
    gap = 100 * (by_plan(results, "analytical")["total_cost"].min() / 7_654_729 - 1)
    assert search_rows["certificate_gap"] == pytest.approx(gap, abs=0.005)
    assert search_rows["hit_rate"] == 0 < gap <= runs["exact_quality_index"].min()
    assert any(
        "missed the exact optimum of the year-by-stock table, 4 1 0 1 0 0 1 0 0 1" in w for w in results.warnings
    )


def test_storage_and_a_stock_already_owned_enter_the_exact_optimum():
    overrides = {"methods": "analytical", "last_year": 2015, "storage_cost_per_year": 300_000, "initial_stock": 1}
    every = [list(plan) for plan in product(range(5), range(3), range(3))]
    tried = by_plan(gridrisk.run("spares_cemig177", overrides=overrides | {"plans": every}), "analytical")
    found = gridrisk.run("spares_optimise", overrides=overrides)
    assert record(found)["shortlist"] == list(tried["total_cost"].nsmallest(5).index)


def test_limits_choose_among_stocks():
    overrides = {"methods": "markov", "limits.max_unavailability_h": 2}
    stocks = by_plan(gridrisk.run("spares_cemig176", overrides=overrides), "markov")
    assert (stocks["recommended"].idxmax(), stocks["feasible"]["8"], stocks["rank"]["8"]) == ("9", 0, 3)


def test_the_long_run_of_a_table_of_positions_needs_no_dates_or_present_lives():
    study = small_study(plans=None, first_year=None, last_year=None, stocks=[0], simulation={"years": 100_000})
    Path("positions.csv").write_text("position,install_year,load_mw,replacement_life_id\na,1990,2,old\nb,2030,9,old\n")
    results = gridrisk.run(study)
    # With no spares, each of the two units alternates a life (9.5 years on average) and a lead time (10 months).
    found, error = (by_plan(results, column=column)["availability"]["0"] for column in ("value", "std_error"))
    assert abs(found - (114 / 124) ** 2) < 4 * error


def test_without_loads_no_energy_is_invented():
    lead_time = {"law": "exponential", "mean_months": 6}
    study = {"study": "spares", "field_units": 9, "failure_rate": 0.1, "lead_time": lead_time, "plans": [1, 1]}
    results = gridrisk.run(study | {"energy_price": 1, "interruption_cost": 1, "simulation": {"horizons": 1000}})
    assert results.indices.query("unit.str.contains('MW|BRL')")["value"].isna().all()
    assert by_plan(results, "markov")["unavailability"]["1 1"] > 0
    assert "eens" not in gridrisk.open_results(results)


def test_a_general_sweep_runs_each_variant_in_its_own_group():
    results = gridrisk.run(small_study(sweep={"initial_stock": [1]}))
    eens = by_plan(results)["eens"]
    group = record(results)["variants"]["initial_stock=1"]["group"]
    assert gridrisk.open_results(results, group)["eens"].mean() == pytest.approx(eens.min())
    assert eens.idxmin() == "initial_stock=1 / 2 0 0 0"


def test_the_manuals_first_study_runs():
    manual = (ROOT / "docs/spares.md").read_text(encoding="utf-8")
    Path("study.yaml").write_text(re.search(r"```yaml\n(.*?)```", manual, re.DOTALL)[1])
    assert record(gridrisk.run("study.yaml"))["optimiser"] == "dp"


def test_the_fullest_report_draws_in_both_languages(browser):
    Path("hot.csv").write_text("hot_spot_c\n" + "".join(f"{80 + hour}\n" for hour in range(24)))
    Path("scenarios.csv").write_text("scenario,probability,lead_time_months\n<b>long,1,14\n")
    ageing = {"life_id": "aged", "hot_spot": "hot.csv", "insulation_class": 65, "samples": 5000, "classes": 5}
    sensitivity = {"unit_price": [1e6, 3e6], "shock": 0.2, "scenarios": "scenarios.csv"}
    study = small_study(optimise=QUICK | {"runs": 2}, ageing=ageing, sensitivity=sensitivity, language="pt")
    Path("positions.csv").write_text(Path("positions.csv").read_text().replace("young,young", "aged,young"))
    results = gridrisk.run(study)
    with opened(browser, results.report) as page:
        assert page.locator(".answer").first.inner_text().startswith("O plano recomendado é")
        assert "<b>long" in exhibit(page, "Cenários").last.inner_text()
        assert page.locator(".plot").count() == 12
    assert "The recommended plan is" in rewrite_report(results.folder, "en").read_text(encoding="utf-8")
    shocks = results.indices.query("scope == 'shock' and index == 'cost_change'").set_index("id")
    assert shocks["std_error"].gt(0).all()
    assert "most changes the cost of plan" in results.report.read_text(encoding="utf-8")
    assert shocks["value"]["energy_price"] == pytest.approx(shocks["value"]["interruption_cost"] * 2 / 3)
