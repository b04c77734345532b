"""What a run writes agrees with its own stored years, and with closed forms."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray
from scipy import integrate, stats

import gridrisk
from gridrisk.tasks.distribution import glossary as g
from gridrisk.tasks.distribution.inputs import read_inputs
from gridrisk.tasks.distribution.simulation import estimates, prepare
from gridrisk.tasks.reading.study_files import load_study
from support.networks import FEEDER, FEEDER_POINTS, SOURCE, Part, Point, write_study
from support.runs import pick, record


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    keys = {"simulation.years": 60_000, "risk.exceedance.dic": [20.5], "risk.exceedance.ens": [50_000]}
    return gridrisk.run("papagaios", tmp_path_factory.mktemp("results"), overrides=keys)


@pytest.fixture(scope="module")
def years(results):
    return gridrisk.open_results(results).load()


def assert_estimates(results, scope, ids, index, samples):
    value, error = (pick(results, "monte_carlo", scope, column).loc[ids, index] for column in ("value", "std_error"))
    assert np.asarray(value) == pytest.approx(np.mean(samples, axis=0), rel=1e-10)
    assert np.asarray(error) == pytest.approx(stats.sem(np.asarray(samples, float)), rel=1e-7)


def test_the_folder_holds_the_five_results(results):
    names = sorted(path.name for path in results.folder.glob("[!.]*"))
    assert names == ["indices.csv", "report.html", "results.xlsx", "results.zarr", "run.json"]
    table = pd.read_csv(results.folder / "indices.csv", dtype={"id": str}, float_precision="round_trip").fillna(
        {"id": ""}
    )
    assert list(table.columns) == ["case", "method", "scope", "id", "index", "value", "std_error", "unit"]
    pd.testing.assert_frame_equal(table, results.indices, check_dtype=False, check_exact=True)
    assert not table.duplicated(["case", "method", "scope", "id", "index"]).any()
    assert table.std_error.notna().equals(table.method == "monte_carlo")

    facts = record(results)
    assert (facts["status"], facts["seed"], facts["years"], facts["study"]["ties"]) == (
        "complete",
        1,
        60_000,
        "ideal",
    )
    assert len(facts["inputs"]) == 4 and 0 < facts["beta"] < 0.001 and facts["seconds"]["simulate"] > 0


def test_stored_years_are_lazy_labelled_and_open_in_plain_xarray(results, years):
    lazy = gridrisk.open_results(results.folder)
    for name in ("fic", "dic", "dmic", "ens"):
        assert lazy[name].dims == ("year", "load_point") and lazy[name].chunks and lazy[name].attrs["units"]
    assert dict(lazy.sizes) == {"year": 60_000, "load_point": 61}
    plain = xarray.open_zarr(results.folder / "results.zarr", consolidated=False)
    assert np.array_equal(plain.dic.values[:, plain.cohort_of.values], years.dic)
    assert (years.dmic <= years.dic).all()


def test_load_point_indices_are_those_of_the_stored_years(results, years):
    ids = years.load_point.values
    for name in ("fic", "dic", "dmic", "ens", "lolc_by_event"):
        assert_estimates(results, "load_point", ids, name, years[name].values)
    for name, happened in (
        ("cemi_18", years.fic > 18),
        ("celid_t_24h", years.dic >= 24),
        ("p_dic_gt_20.5", years.dic > 20.5),
    ):
        assert_estimates(results, "load_point", ids, name, happened.values)
    found, errors = (pick(results, "monte_carlo", "load_point", column).loc[ids] for column in ("value", "std_error"))
    for name in ("fic", "dic", "dmic", "ens"):
        exact = np.quantile(years[name], 0.9, axis=0, method="inverted_cdf")
        assert (abs(found[f"{name}_q90"] - exact) <= errors[f"{name}_q90"] / 2).all()


@pytest.mark.parametrize("feeder", ["", "2", "4"])
def test_feeders_and_the_system_are_summed_year_by_year(results, years, feeder):
    own, scope = (years.sel(load_point=years.feeder == feeder), "feeder") if feeder else (years, "system")
    weights = (own.customers / own.customers.sum()).values
    saidi, ens = own.dic.values @ weights, own.ens.values.sum(axis=1)
    series = {"saifi": own.fic.values @ weights, "saidi": saidi, "ens": ens, "asai": 1 - saidi / 8760}
    series |= {
        "aens": ens / own.customers.values.sum(),
        "p_saidi_gt_24": saidi > 24,
        "p_ens_gt_50000": ens > 50_000,
    }
    series |= {"cemi_18": (own.fic.values > 18) @ weights, "celid_s_4h": (own.dmic.values >= 4) @ weights}
    for index, samples in series.items():
        assert_estimates(results, scope, feeder, index, samples)
    found = pick(results, "monte_carlo", scope).loc[feeder]
    assert found["saifi_q90"] == pytest.approx(np.quantile(series["saifi"], 0.9, method="inverted_cdf"), rel=1e-3)


def test_elements_are_ranked_and_add_up(results):
    elements, system = pick(results, "analytical", "element"), pick(results, "analytical", "system").loc[""]
    for name in ("saifi", "saidi", "ens"):
        assert (elements[name].sum(), elements[f"{name}_share_pct"].sum()) == pytest.approx((system[name], 100))
        assert elements.sort_values(f"{name}_rank")[name].is_monotonic_decreasing


def test_errors_of_derived_indices_are_the_spread_between_independent_runs():
    inputs, runs = read_inputs(load_study("papagaios")), 400
    model, job = prepare(inputs, Path("unused"))
    found = [estimates(inputs, model, job.summarise(job.compute(500 * run, 500), 0)) for run in range(runs)]
    wanted = [("system", index) for index in (g.CAIDI, g.LOLC, g.quantile(g.SAIDI, 0.9))]
    for scope, index in [*wanted, *(("load_points", index) for index in (g.R, g.LOLC, g.duration_risk(2.0)))]:
        value, error = np.array([getattr(run, scope)[index].take(0) for run in found]).T
        assert abs(np.sqrt(np.mean(error**2)) / value.std(ddof=1) - 1) < 4 / np.sqrt(2 * runs), index.name


def test_the_two_costs_follow_their_definitions():
    parts = [SOURCE, Part("L", "line", "s", "t", 0.5, 3.0)]
    study = write_study(parts, [Point("P", "t", 1, 10.0, "F", 0.25, 0.75)], simulation={"years": 200_000})
    Path("network/interruption_cost.csv").write_text(
        "duration_h,residential_usd_per_kwh,commercial_usd_per_kwh,industrial_usd_per_kwh\n4,1,9,0\n0,1,1,0\n"
    )
    results = gridrisk.run(study)
    assert pick(results, "analytical", "system").at["", "lolc"] == pytest.approx(15 * (0.25 + 0.75 * 7))
    by_event = 5 * integrate.quad(lambda t: t * np.interp(t, [0, 4], [1, 7]) * stats.expon.pdf(t, scale=3), 0, 200)[0]
    value, error = (pick(results, "monte_carlo", "system", column).loc[""] for column in ("value", "std_error"))
    assert abs(value["lolc_by_event"] - by_event) < 4 * error["lolc_by_event"]
    assert abs(value["lolc"] - 82.5) < 4 * error["lolc"]


def test_a_load_curve_spreads_the_energy_and_keeps_its_mean():
    Path("curve.csv").write_text("load_pu\n0,5\n0\n0\n0\n")
    keys = {"simulation": {"years": 50_000}, "load_curve": {"file": "curve.csv", "step_h": 730}}
    years = gridrisk.open_results(gridrisk.run(write_study(**keys))).load()
    gap = years.ens - years.dic * years.load_kw
    assert (abs(gap.mean("year")) < 4 * stats.sem(gap)).all()
    assert ((years.ens == 0) & (years.dic > 0)).any() and (years.ens <= 4.001 * years.dic * years.load_kw).all()


@pytest.mark.parametrize("planned", [[], [{"per_year": 0.5, "duration_h": 4}]])
def test_faults_in_the_season_of_high_load_lose_more_energy(planned):
    Path("curve.csv").write_text("load_pu\n3\n1\n")
    keys = {"seasons": [3] * 6 + [1] * 6, "load_curve": {"file": "curve.csv", "step_h": 4380}}
    results = gridrisk.run(write_study(**keys, planned_outages=planned, simulation={"years": 50_000}))
    exact, simulated = (pick(results, method, "system").at["", "ens"] for method in ("analytical", "monte_carlo"))
    assert abs(simulated - exact) < 4 * pick(results, "monte_carlo", "system", "std_error").at["", "ens"]
    assert pick(results, "analytical", "element")["ens"].sum() == pytest.approx(exact)


def test_ratios_over_zero_are_undefined_and_not_zero():
    parts = [*FEEDER, Part("S2", "source", "", "safe")]
    results = gridrisk.run(write_study(parts, [*FEEDER_POINTS, Point("empty", "safe", 0, 0.0, "G")]))
    for method in ("analytical", "monte_carlo"):
        point, feeder = (
            pick(results, method, "load_point").loc["empty"],
            pick(results, method, "feeder").loc["G"],
        )
        assert point[["fic", "dic", "ens"]].tolist() == [0, 0, 0] and point[["r", "aens", "lolc"]].isna().all()
        assert feeder.filter(regex="sai|caidi|aens|cemi|maifi").isna().all()
        assert pick(results, method, "system").at["", "saifi"] > 0


@pytest.mark.parametrize(
    ("parts", "points"),
    [([SOURCE], [Point("P", "s")]), (FEEDER, [Point("P", "d", 0, 0.0)]), (FEEDER, [Point("P", "d", 5, "")])],
    ids=["no faults", "no customers", "no load"],
)
def test_degenerate_networks_run_to_a_report(parts, points):
    results = gridrisk.run(write_study(parts, points, simulation={"years": 2}))
    assert results.report.stat().st_size and not np.isinf(results.indices.value).any()


def test_a_target_is_met_at_the_scope_asked_for_or_said_to_be_missed():
    study = write_study(simulation={"beta": 0.01, "monitor": "load_point"})
    results = gridrisk.run(study)
    value, error = (
        pick(results, "monte_carlo", "load_point", column)[["fic", "dic"]] for column in ("value", "std_error")
    )
    assert 0.007 < (error / value).max(axis=None) <= 0.01 and record(results)["converged"]
    assert gridrisk.open_results(results).sizes["year"] == record(results)["years"]
    short = gridrisk.run(study, "short", overrides={"simulation.max_years": 1500})
    assert (record(short)["years"], record(short)["converged"]) == (1500, False)
    assert any("did not converge" in warning for warning in short.warnings)


def test_one_method_alone_gives_only_its_own_rows():
    for method in ("analytical", "monte_carlo"):
        results = gridrisk.run(write_study(methods=method), method)
        assert set(results.indices.method) == {method}
        assert ("fic" in gridrisk.open_results(results)) == (method == "monte_carlo")


@pytest.mark.parametrize("name", ["meshed", "rbts_bus4"])
def test_the_other_examples_simulate_what_they_calculate(name):
    results = gridrisk.run(name, overrides={"simulation": {"years": 10_000}})
    exact, simulated = (pick(results, method, "system").loc[""] for method in ("analytical", "monte_carlo"))
    error = pick(results, "monte_carlo", "system", "std_error").loc[""]
    for index in ("saifi", "saidi", "ens", "maifi"):
        assert abs(simulated[index] - exact[index]) <= 4 * error[index]


def test_a_studys_own_chain_is_evaluated():
    chain = pick(gridrisk.run("meshed", overrides={"methods": "analytical"}), "analytical", "chain").iloc[0]
    assert chain["r"] == pytest.approx(1 + 0.7 * 4)
    assert chain["risk_2h"] == pytest.approx(np.exp(-2) + 0.7 / 0.75 * (np.exp(-0.5) - np.exp(-2)))
