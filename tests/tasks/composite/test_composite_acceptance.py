"""The published and the independently calculated indices of RTS-79, RBTS and MRTS."""

from functools import cache
from pathlib import Path

import numpy as np
import pytest

import gridrisk
from gridrisk.tasks.composite import glossary as g
from gridrisk.tasks.examples import copy_example
from support.composite import HOURLY, MRTS_LOADS, assert_near, expected, mrts, problem_of, solve
from support.runs import pick, record

NODE = {"network_model": "single_node", "methods": "convolution", "variance_reduction": None}
COLUMNS = {g.LOLP: ("lolp", "lolp_se"), g.EPNS: ("epns_mw", "epns_se_mw"), g.LOLF: ("lolf_per_yr", "lolf_se_per_yr")}
PRINTED = {g.LOLP: ("lolp_pct", 0.01), g.EPNS: ("epns_mw", 1), g.LOLF: ("lolf_per_yr", 1)}
THREE_STATES = """unit_id,capacity_mw,probability
22,200,0.076923
22,0,0.076923
23,200,0.076923
23,0,0.076923
32,175,0.046875
32,0,0.054687
"""


def reference(system, network, load):
    return expected(f"{system}_reference").query("network == @network and load == @load").iloc[0]


def assert_meets(found, row):
    for index, (value, error) in COLUMNS.items():
        assert_near(found[index], row[value], row.get(error, 0.0))


def model_of(case, name):
    return {"chronological": "hourly", "no_load_transitions": "no_transitions"}.get(
        name, name + "_by_area" * (case == 5)
    )


@pytest.mark.parametrize(
    ("variant", "peak"), [("base", 2850), ("base", 3135), ("three_state_units", 2850), ("load_uncertainty_2pct", 2850)]
)
def test_the_published_generation_indices_of_the_rts(variant, peak):
    study = copy_example("rts79", Path())
    if variant == "three_state_units":
        Path("system/unit_states.csv").write_text(THREE_STATES)
    forecast = {"sd_pct": 2} if variant == "load_uncertainty_2pct" else None
    found = solve(problem_of(study, **NODE, peak_mw=peak, forecast_error=forecast), "convolution")
    printed = expected("rts79_published").query("variant == @variant and peak_mw == @peak").set_index("index").value
    assert found[g.LOLE].value == pytest.approx(printed["lole_h_per_yr"], abs=5e-5)
    assert found[g.EENS].value == pytest.approx(printed["eens_mwh_per_yr"], abs=0.5)
    assert found[g.LOLE_DAYS].value == pytest.approx(printed["lole_daily_peaks_d_per_yr"], abs=5e-5)


@pytest.mark.parametrize("system", ["rts79", "rbts"])
@pytest.mark.parametrize("load", ["constant_peak", "hourly"])
def test_the_single_node_references(system, load):
    problem = problem_of(system, **NODE, load=HOURLY if load == "hourly" else None, period_h=8760)
    found, row = solve(problem, "convolution"), reference(system, "single_node", load)
    for index, (column, _) in COLUMNS.items():
        assert found[index].value == pytest.approx(row[column], rel=1e-6)
    assert_meets(solve(problem, "sequential", 10_000), row)
    assert_meets(solve(problem, "non_sequential", 500_000), row)


@pytest.mark.parametrize(
    "row", [*expected("mrts_single_node").itertuples()], ids=lambda r: f"{r.case}-{r.peak_loss_mw}-{r.load_model}"
)
def test_every_load_model_of_the_mrts(row):
    problem = mrts(row.case, **NODE, loss_allowance_mw=row.peak_loss_mw, load_model=model_of(row.case, row.load_model))
    found = solve(problem, "convolution")
    for index, (column, _) in COLUMNS.items():
        assert found[index].value == pytest.approx(getattr(row, column), rel=1e-6)
    if row.peak_loss_mw and not np.isnan(row.samples_for_lolf_beta_3pct):
        sampled = solve(problem, "non_sequential", 500_000)
        assert_meets(sampled, row._asdict())
        needed = 500_000 * (sampled[g.LOLF].std_error / row.lolf_per_yr / 0.03) ** 2
        assert needed == pytest.approx(row.samples_for_lolf_beta_3pct, rel=0.25)
        published = expected("mrts_published").query("case == @row.case and method == @row.load_model").states
        if (row.case, row.load_model) in {(2, "m1"), (2, "m3"), (4, "m1"), (4, "m3"), (5, "m2")}:
            assert needed == pytest.approx(published.iloc[0], rel=0.2)


def test_a_run_stops_at_the_listed_sample_count():
    keys = NODE | {"methods": "non_sequential", "load_model": ["m1", "m3"], "simulation.beta": 0.03}
    runs = record(gridrisk.run("mrts", overrides=keys))["runs"]
    assert [run["samples"] for run in runs.values()] == pytest.approx([46_443, 212_015], rel=0.25)
    assert all(run["converged"] and 0.029 < run["beta"] <= 0.03 for run in runs.values())


@pytest.mark.parametrize(("clusters", "lolf"), [(53, 96.1), (36, 95.4), (10, 91.8), (3, 40.2)])
def test_clustering_loses_frequency(clusters, lolf):
    found = solve(mrts(2, **NODE, load_model="clustered", clusters=clusters), "convolution")
    assert found[g.LOLF].value == pytest.approx(lolf, abs=0.05)


@pytest.mark.parametrize(
    "method", ["one_step", "pseudo_sequential", "markov_pseudo_sequential", "pseudo_chronological"]
)
@pytest.mark.parametrize("case", [2, 5])
def test_the_walks_on_the_mrts(method, case):
    row = expected("mrts_single_node").query("case == @case and peak_loss_mw > 0").iloc[0]
    assert_meets(solve(mrts(case, **NODE), method, 60_000), row)


@pytest.mark.parametrize("load", ["constant_peak", "hourly"])
def test_the_rts_with_its_network(load):
    problem = problem_of("rts79", load=HOURLY if load == "hourly" else None, period_h=8760)
    found, row = solve(problem, "non_sequential", 100_000), reference("rts79", "dc", load)
    assert_meets(found, row)
    assert found[g.EPNS].std_error < 0.002 * row.epns_mw
    assert_meets(solve(problem, "sequential", 1500), row)


def test_the_rbts_enumerated():
    results, row = gridrisk.run("rbts", overrides={"methods": "enumeration"}), reference("rbts", "dc", "constant_peak")
    system, buses = (pick(results, "enumeration", scope) for scope in ("system", "bus"))
    np.testing.assert_allclose(
        system[["lolp", "epns", "lolf"]].iloc[0], row[["lolp", "epns_mw", "lolf_per_yr"]].astype(float), rtol=1e-4
    )
    np.testing.assert_allclose(buses[["lolp", "epns"]], expected("rbts_buses")[["lolp", "epns_mw"]], rtol=1e-3)
    assert 0 < system.probability_left_out.iloc[0] < 1e-8
    assert system.lolc.iloc[0] == pytest.approx(5000 * buses.eens.sum())


@cache
def with_network(case, loss_mw=46.1, model="hourly"):
    problem = mrts(case, loss_allowance_mw=loss_mw, load_model=model, variance_reduction="control_variate")
    return solve(problem, "non_sequential", 800_000 if case > 2 else 200_000)


@pytest.mark.parametrize("row", [*expected("mrts_dc").itertuples()], ids=lambda row: f"{row.case}-{row.peak_loss_mw}")
def test_the_mrts_with_its_network(row):
    assert_meets(with_network(row.case, row.peak_loss_mw), row._asdict())


@pytest.mark.parametrize("case", MRTS_LOADS)
def test_the_thesis_s_sequential_results(case):
    printed = expected("mrts_published").query("case == @case and method == 'sequential'").iloc[-1]
    for index, (column, scale) in PRINTED.items():
        (value, error), theirs = with_network(case, 46.1)[index], printed[column] * scale
        allowed = 0.2 if case == 4 else 3 * printed[f"{index.name}_beta_pct"] / 100
        assert error <= 0.005 * value
        assert abs(value - theirs) <= allowed * theirs + 3 * error


@pytest.mark.parametrize(
    ("case", "model", "allowed"),
    [(1, "m1", 0.03), (2, "m1", 0.06), (2, "m2", 0.06), (2, "m3", 0.06), (2, "no_load_transitions", 0.15)],
)
def test_the_thesis_s_non_sequential_results(case, model, allowed):
    printed = expected("mrts_published").query("case == @case and method == @model").iloc[0]
    for index, (column, scale) in PRINTED.items():
        value, error = with_network(case, 46.1, model_of(case, model))[index]
        assert abs(value - printed[column] * scale) <= allowed * printed[column] * scale + 3 * error


def test_the_biased_area_models_err_as_known():
    true, together, shared = (with_network(5, 46.1, model)[g.LOLF] for model in ("hourly", "m1_by_area", "m2_by_area"))
    assert together.value > 1.2 * true.value
    assert_near(shared, 22.8, 0.1)
