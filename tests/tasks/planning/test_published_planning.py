"""The values of the dissertation, and of a separate calculation where it has none or is wrong."""

from functools import cache
from pathlib import Path

import pandas as pd
import pytest

import gridrisk
from gridrisk.tasks.examples import copy_example, example_study
from support.planning import read, system
from support.runs import ROOT

DATA = ROOT / "tests/data/mle"


def table(name):
    return pd.read_csv(DATA / f"{name}.csv", dtype=str if "matrix" in name else {"load_point_id": str})


@pytest.fixture(scope="module")
def example(tmp_path_factory):
    return cache(lambda name: gridrisk.run(name, out=tmp_path_factory.mktemp(name)))


def assert_matrix(results, case, name):
    cells = pd.read_csv(results.folder / "matrix.csv", dtype=str).query("case == @case")
    published = table(name).set_index("load_point_id").fillna("")
    ours = cells.pivot(index="load_point", columns="zone", values="cell").fillna("")
    assert set(ours.columns) == set(published.columns)
    assert ours.loc[published.index, published.columns].to_numpy().tolist() == published.to_numpy().tolist()


def assert_reference(study, overrides, name, variant):
    cases = read(study, overrides).modelled.alternatives.cases
    rows = table(f"{name}/reference_indices").query("variant == @variant")
    assert len(rows)
    for row in rows.itertuples():
        totals = cases[row.alternative].assessment.totals
        assert [totals["saidi"], totals["saifi"]] == pytest.approx([row.dec_h_per_year, row.fec_per_year], abs=1e-6)


def assert_load_points(results, name):
    ours = results.indices.query("case == 'base' and scope == 'load_point'").pivot(
        index="id", columns="index", values="value"
    )
    for row in table(name).itertuples():
        assert ours.loc[row.load_point_id, ["dic", "fic"]].tolist() == pytest.approx(list(row[2:]), abs=1e-6)


def test_the_eight_node_feeder_has_the_cells_of_table_1():
    study = {"study": "planning", "network": DATA / "eight_node/network"}
    results = gridrisk.run(study)
    assert_matrix(results, "base", "eight_node/published_matrix")
    assert_load_points(results, "eight_node/reference_load_points")
    assert_reference(study, {}, "eight_node", "as_given")
    study["alternatives"] = [{"name": "no_tie", "actions": {"action": "remove_tie", "device_id": "NA"}}]
    for upstream, dec in ((True, 1.7781), (False, 2.742)):
        totals = read(study, {"upstream_restoration": upstream}).modelled.alternatives.cases["no_tie"].assessment.totals
        assert [totals["saidi"], totals["saifi"]] == pytest.approx([dec, 1.79125])


def test_esteio_has_the_published_indices_and_matrices(example):
    results = example("esteio")
    ours = system(results)
    assert list(ours.index) == ["A", "B", "C", "base"]
    for row in table("esteio/published_indices").query("reproducible").itertuples():
        assert ours.loc[row.alternative, ["saidi", "saifi"]].tolist() == pytest.approx(list(row[2:4]), abs=5e-5)
    assert ours.loc["C", ["saidi_reduction_pct", "saifi_reduction_pct"]].tolist() == pytest.approx(
        [12.87, 19.01], abs=0.005
    )
    assert ours.meets_targets.to_dict() == {"base": 0, "A": 0, "B": 1, "C": 1}
    for case, name in {"base": "base_rows_12_20", "A": "a", "B": "b", "C": "c_rows_12_20"}.items():
        assert_matrix(results, case, f"esteio/published_matrix_{name}")
    assert_load_points(results, "esteio/reference_load_points_base")


def test_the_reversed_order_takes_another_path_to_the_same_end(example):
    steps = example("esteio").indices.query("scope == 'order'").pivot(index="id", columns="index", values="value")
    assert steps.loc["B-C-A: 1 B", ["saidi", "saifi"]].tolist() == pytest.approx([0.264045, 0.095410], abs=1e-6)
    for last in ("A-B-C: 3 C", "B-C-A: 3 A"):
        assert steps.loc[last, ["saidi", "saifi"]].tolist() == pytest.approx([0.231719, 0.083802], abs=1e-6)


def test_the_zones_and_the_matrix_add_up_to_the_indices(example):
    results = example("esteio")
    zones = results.indices.query("scope == 'zone'").pivot_table("value", "case", "index", "sum")
    cells = pd.read_csv(results.folder / "matrix.csv")
    for index, column in (("saidi", "dic"), ("saifi", "fic")):
        whole = system(results)[index].tolist()
        assert zones[f"{index}_contribution"].tolist() == pytest.approx(whole)
        assert (cells[column] * cells.customers / 26440).groupby(cells.case).sum().tolist() == pytest.approx(whole)
    assert zones.length_km.tolist() == pytest.approx([70.97] * 4)
    assert zones.saidi_share_pct.tolist() == pytest.approx([100] * 4)


@pytest.mark.parametrize(
    ("variant", "overrides"),
    [
        ("as_given", {}),
        ("upstream_restoration", {"upstream_restoration": True}),
        ("rates_stay_with_line", {"rates": None}),
        ("s11_length_0.063_km", {}),
    ],
)
def test_esteio_under_each_option(variant, overrides):
    study, sections = copy_example("esteio", Path()), Path("network/sections.csv")
    if "s11" in variant:
        sections.write_text(sections.read_text().replace("63.00", "0.063"))
    assert_reference(study, {"alternatives": str(DATA / "esteio/actions.csv"), **overrides}, "esteio", variant)


def test_sectionalising_has_the_published_indices_reductions_and_matrices(example):
    results = example("sectionalising")
    ours = system(results)
    assert list(ours.index) == ["base", "step1", "step2", "step3", "step4"]
    for row in table("sectionalising/published_indices").itertuples():
        assert ours.loc[row.alternative, ["saidi", "saifi"]].tolist() == pytest.approx(list(row[2:]), abs=0.0051)
    for row in table("sectionalising/published_reductions").query("basis == 'unrounded'").itertuples():
        assert ours.loc[row.alternative, ["saidi_step_pct", "saifi_step_pct"]].tolist() == pytest.approx(
            list(row[3:5]), abs=0.01
        )
    for step in range(1, 5):
        assert_matrix(results, f"step{step}", f"sectionalising/published_matrix_step{step}")
    chain = results.indices.query("scope == 'saturation' and id == '4 L13'").set_index("index").value
    assert [chain.saidi, chain.saifi] == pytest.approx([1.79195, 4.765])


@pytest.mark.parametrize(
    ("variant", "overrides"),
    [
        ("as_given", {}),
        ("rates_as_printed", {"device_types": DATA / "sectionalising/device_types_as_printed.csv"}),
        ("series", {"alternatives": str(DATA / "sectionalising/actions_series.csv")}),
        (
            "series_rates_stay_with_line",
            {"alternatives": str(DATA / "sectionalising/actions_series.csv"), "rates": None},
        ),
    ],
)
def test_sectionalising_under_each_option(variant, overrides):
    assert_reference("sectionalising", overrides, "sectionalising", variant)


def test_the_frontier_has_the_best_places_for_one_to_four_reclosers():
    trunk = [f"L{number:02}" for number in range(3, 14, 2)]
    keys = {"rates": None, "alternatives": [], "saturation": None, "budget": 4 * 90_000}
    results = gridrisk.run(
        example_study("sectionalising"), overrides=keys | {"optimise": {"places": trunk, "max_in_series": 5}}
    )
    plans = pd.read_csv(results.folder / "frontier.csv").groupby("plan")
    found = [(" ".join(sorted(plan.element_id)), plan.saidi.iloc[0], plan.saifi.iloc[0]) for _, plan in plans]
    assert found == [pytest.approx(row[2:]) for row in table("sectionalising/reference_best_placement").itertuples()]


def test_seven_feeders_have_the_published_costs_and_percentages(example):
    results = example("seven_feeders")
    costs = results.indices.query("scope == 'work' and `index` == 'cost'").set_index("id").value
    assert costs.to_dict() == pytest.approx(
        table("seven_feeders/published_work_costs").set_index("work_id").cost_brl.to_dict(), abs=60
    )
    ours, feeders = system(results), results.indices.query("scope == 'feeder' and case == 'all_works'")
    feeders = feeders.pivot(index="id", columns="index", values="value")
    for row in table("seven_feeders/published_feeder_indices").itertuples():
        found = feeders.loc[row.feeder_id, ["saidi_reduction_pct", "saifi_reduction_pct"]].tolist()
        assert found == pytest.approx([row.dec_reduction_pct, row.fec_reduction_pct], abs=1.5)
    assert ours.loc[["base", "all_works"], ["saidi", "saifi"]].to_numpy().ravel() == pytest.approx(
        [14.44, 7.22, 13.28, 5.38]
    )
    for row in table("seven_feeders/reference_ranking").itertuples():
        found = ours.loc[row.feeder_id, ["saidi_gain_per_million", "saifi_gain_per_million"]].tolist()
        assert found == pytest.approx(list(row[-2:]), rel=1e-3)
    assert ours.saidi_gain_pct_rank.dropna().sort_values().index[:2].tolist() == ["AL02", "AL01"]
    assert ours.saidi_gain_per_million_rank.dropna().sort_values().index.tolist() == [
        "AL01",
        "AL06",
        "AL05",
        "AL02",
        "AL03",
    ]
    assert results.indices.query("scope == 'cause'").value.sum() == 139
    assert results.indices.query("scope == 'stratum'").value.tolist() == pytest.approx([24, 23.447], abs=5e-4)


@pytest.mark.parametrize(
    ("budget", "chosen", "gain"),
    [(184_000, ["AL01"], 0.51), (300_000, ["AL01", "AL06"], 0.76), (400_000, ["AL01", "AL05", "AL06"], 0.87)],
)
def test_the_feeders_chosen_for_a_budget(budget, chosen, gain):
    ours = system(gridrisk.run("seven_feeders", overrides={"budget": budget}))
    assert ours.index[ours.selected == 1].tolist() == chosen
    assert ours.saidi["base"] - ours.saidi["selected"] == pytest.approx(gain)
