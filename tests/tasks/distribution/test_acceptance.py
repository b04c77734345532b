"""The published and reference values that the distribution study must reproduce (docs/validation.md)."""

from functools import cache
from pathlib import Path

import pandas as pd
import pytest

import gridrisk
from gridrisk.tasks.distribution import glossary as g
from gridrisk.tasks.distribution.analytical import evaluate
from gridrisk.tasks.distribution.inputs import read_inputs
from gridrisk.tasks.examples import copy_example
from gridrisk.tasks.reading.study_files import load_study
from support.runs import ROOT, pick

DATA = ROOT / "tests" / "data"
COLUMNS = {
    "fic_per_yr": "fic",
    "dic_h_per_yr": "dic",
    "r_h": "r",
    "fec_per_yr": "saifi",
    "dec_h_per_yr": "saidi",
    "ens_kwh_per_yr": "ens",
    "aens_kwh_per_customer_yr": "aens",
    "lolc_usd_per_yr": "lolc",
}


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    limits = {"risk.duration_h": [2, 2.5, 5.5, 6], "risk.exceedance.fic": [0, 1]}
    years = {"rbts_bus2": 1_000_000, "papagaios": 200_000}
    return cache(
        lambda name: gridrisk.run(
            name, tmp_path_factory.mktemp(name), overrides=limits | {"simulation.years": years[name]}
        )
    )


def published(name, method, scope):
    table = pd.read_csv(DATA / name / f"{method}_{scope}s.csv", index_col=0).rename(columns=COLUMNS)
    return table.drop(columns="table").rename(index=lambda feeder: feeder.removeprefix("F"))


def system_of(study, **overrides):
    indices = evaluate(read_inputs(load_study(study, overrides))).indices
    return [indices.system[index].value[0] for index in (g.SAIFI, g.SAIDI, g.ENS)], indices.load_points


@pytest.mark.parametrize("scope", ["load_point", "feeder"])
@pytest.mark.parametrize("name", ["rbts_bus2", "papagaios"])
def test_published_analytical_tables(run, name, scope):
    expected, found = published(name, "analytical", scope), pick(run(name), "analytical", scope)
    if scope == "feeder":
        feeder = gridrisk.open_results(run(name)).feeder.to_series()
        sums = pick(run(name), "analytical", "load_point").groupby(feeder).sum()
        found["printed_r_column"] = sums["fic"] / sums["dic"]
    assert found.loc[expected.index, expected.columns].to_numpy() == pytest.approx(expected.to_numpy(), rel=0.002)


@pytest.mark.parametrize("scope", ["load_point", "feeder"])
@pytest.mark.parametrize("name", ["rbts_bus2", "papagaios"])
def test_published_simulated_tables(run, name, scope):
    """The tolerances are three standard errors of the two runs together."""
    expected, found = published(name, "monte_carlo", scope), pick(run(name), "monte_carlo", scope)
    for index in expected.columns:
        tolerance = 0.005 if name == "papagaios" else 0.012 if index in ("fic", "saifi") else 0.045
        assert found.loc[expected.index, index].to_numpy() == pytest.approx(expected[index].to_numpy(), rel=tolerance)


def test_published_points_of_distributions(run):
    point = pick(run("rbts_bus2"), "monte_carlo", "load_point").loc["LP01"]
    years = gridrisk.open_results(run("papagaios"))
    feeder = years.sel(load_point=years.feeder == "1")
    fec = feeder.fic.weighted(feeder.customers).mean("load_point")
    found = {
        "P(FIC = 0)": 1 - point["p_fic_gt_0"],
        "P(FIC <= 1)": 1 - point["p_fic_gt_1"],
        "P(interruption duration <= 2.5 h)": 1 - point["risk_2.5h"],
        "P(interruption duration <= 5.5 h)": 1 - point["risk_5.5h"],
        "P(12.3 < FEC < 22.9)": gridrisk.probability(fec, above=12.3, below=22.9).value,
    }
    table = pd.concat(pd.read_csv(DATA / name / "distribution_points.csv") for name in ("rbts_bus2", "papagaios"))
    expected = table.query("check == 'yes'").set_index("quantity")["probability_pct"] / 100
    assert found == pytest.approx(expected.to_dict(), abs=0.007)


def assert_to_the_digits_shown(found, saifi, saidi, ens):
    assert (round(found[0], 5), round(found[1], 5), round(found[2], 1)) == (saifi, saidi, ens)


@pytest.mark.parametrize(
    ("name", "ties", "restoration", "expected"),
    [
        ("rbts_bus2", "ideal", "race", (0.24933, 3.59059, 37503.7)),
        ("rbts_bus2", "network", "race", (0.24933, 3.59192, 37520.1)),
        ("rbts_bus2", "none", "race", (0.24933, 3.71648, 40678.2)),
        ("rbts_bus2", "network", "fixed", (0.24933, 3.61487, 37773.5)),
        ("papagaios", "ideal", "race", (24.53955, 18.05070, 265760.5)),
        ("papagaios", "network", "race", (24.53955, 18.05070, 265760.5)),
        ("papagaios", "none", "race", (24.53955, 32.81312, 483107.5)),
        ("papagaios", "ideal", "fixed", (24.53955, 25.14171, 370161.4)),
    ],
)
def test_reference_system_indices(name, ties, restoration, expected):
    assert_to_the_digits_shown(system_of(name, ties=ties, restoration=restoration)[0], *expected)


def test_rbts_bus2_in_its_textbook_form():
    study = copy_example("rbts_bus2", Path())
    table = pd.read_csv("network/elements.csv", dtype={"feeder": str})
    table.loc[table.kind == "line", "failure_rate_per_yr"] = 0.065 * table.length_km
    table.to_csv("network/elements.csv", index=False)
    found, _ = system_of(study, ties="network", restoration="fixed", rate_multipliers={"factor": 0, "kind": "busbar"})
    assert_to_the_digits_shown(found, 0.24821, 3.61259, 37745.7)


def test_reference_duration_risks(run):
    rbts, papagaios = (pick(run(name), "analytical", "load_point") for name in ("rbts_bus2", "papagaios"))
    found = [rbts.at["LP01", "risk_2h"], rbts.at["LP01", "risk_6h"], papagaios.at["LP0001", "risk_2h"]]
    assert [round(risk, 6) for risk in found] == [0.358347, 0.170980, 0.058816]


@pytest.mark.parametrize("case", "ABCDEF")
def test_rbts_bus4(case):
    expected = pd.read_csv(DATA / "rbts_bus4" / "expected_system.csv", index_col="case").loc[case]
    study = copy_example("rbts_bus4", Path())
    table = pd.read_csv("network/elements.csv")
    absent = [kind for kind, kept in (("switch", expected.disconnects), ("fuse", expected.fuses)) if not kept]
    table.loc[table.kind.isin(absent), "kind"] = "busbar"
    if expected.transformer_replaced:
        table.loc[table.kind == "transformer", "repair_time_h"] = 10
    table.to_csv("network/elements.csv", index=False)

    found, points = system_of(study, ties="network" if expected.ties else "none")
    assert [*found[:2], found[2] / 1000] == pytest.approx(
        [expected.saifi, expected.saidi_h, expected.ens_mwh], abs=6e-7
    )
    rows = pd.read_csv(DATA / "rbts_bus4" / "expected_load_points.csv", index_col=[0, 1]).loc[case].loc[points.ids]
    assert points[g.FIC].value == pytest.approx(rows.failures_per_year.to_numpy(), abs=6e-6)
    assert points[g.DIC].value == pytest.approx(rows.hours_per_year.to_numpy(), abs=6e-6)
