"""Many networks in one study: the same numbers as one at a time, and as one whole."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray

import gridrisk
from gridrisk.tasks.examples import copy_example
from gridrisk.tasks.reading.study_files import load_study
from gridrisk.tasks.utility import packing
from gridrisk.tasks.utility.description import check_utility
from gridrisk.tasks.utility.inputs import read_utility
from gridrisk.tasks.utility.parcels import Parcel, Sent
from gridrisk.tasks.utility.work import block_years
from support.networks import FEEDER, FEEDER_POINTS, Part, Point, random_network, write_study
from support.pages import exhibit, opened
from support.runs import cli, contents, pick, record

KEY = ["method", "scope", "id", "index"]


def alike(count, **keys):
    """Copies of one feeder, ids and all."""
    for number in range(count):
        write_study(folder=f"feeders/F{number}")
    return {"study": "distribution", "network": "feeders", "simulation": {"years": 2000}, **keys}


def assert_agree(many, one):
    both = many.indices.merge(one.indices, on=KEY)
    both = both[~both["index"].str.contains("_q")]  # quantiles come from bins, whose width varies
    assert {"system", "feeder", "load_point"} <= set(both.scope) and len(both) > 100
    assert np.allclose(both.value_x, both.value_y, rtol=1e-6, atol=1e-9, equal_nan=True)
    assert np.allclose(both.std_error_x, both.std_error_y, rtol=0.02, atol=1e-6, equal_nan=True)


@pytest.mark.parametrize("seed", range(4))
def test_a_network_cut_by_feeder_gives_the_numbers_of_the_whole(seed):
    parts, points = random_network(seed + 100, 40)
    parts = [
        part._replace(failure_rate_per_yr=0, momentary_rate_per_yr=0) if part.kind == "tie" else part for part in parts
    ]
    keys = [{}, {"switching": "device"}, {"restoration": "race"}, {"ties": "ideal"}][seed % 4]
    study = write_study(parts, [point._replace(feeder="") for point in points], simulation={"years": 1100}, **keys)
    assert_agree(gridrisk.run(study | {"by_feeder": True}, "many"), gridrisk.run(study, "one"))


def test_costs_load_curves_and_selections_reach_every_part():
    copy_example("rbts_bus2", Path())
    for name, columns in (("elements", ["element_id", "from_bus", "to_bus"]), ("load_points", ["load_point", "bus"])):
        table = pd.read_csv(f"network/{name}.csv", dtype=str)
        twin = table.assign(**{column: "b" + table[column] for column in [*columns, "feeder"]})
        pd.concat([table, twin]).to_csv(f"network/{name}.csv", index=False)
    Path("load.csv").write_text("load_pu\n0.5\n1\n0.8\n")
    keys = {
        "simulation.years": 1000,
        "load_curve": "load.csv",
        "rate_multipliers": [{"feeder": ["b1", "2"], "factor": 3}],
    }
    keys["planned_outages"] = [{"element_id": "bLT001", "per_year": 1, "duration_h": 2}]
    many = gridrisk.run("study.yaml", "many", overrides=keys | {"by_feeder": True})
    assert record(many)["networks"] == 2 and pick(many, "monte_carlo", "system").lolc.item() > 0
    assert_agree(many, gridrisk.run("study.yaml", "one", overrides=keys))
    with pytest.raises(gridrisk.InputError, match="no element has feeder 'b9'"):
        gridrisk.run(
            "study.yaml", "typo", overrides={"by_feeder": True, "rate_multipliers": {"feeder": "b9", "factor": 2}}
        )


def test_years_roll_up_to_feeders_sets_and_the_utility():
    study = alike(3)
    for number, sets in enumerate((["north", "north", "south"], ["south"] * 3, ["", "", "north"])):
        path = f"feeders/F{number}/load_points.csv"
        pd.read_csv(path).assign(set=sets).to_csv(path, index=False)
    results = gridrisk.run(study)
    years = gridrisk.open_results(results)
    hours = [(own := gridrisk.open_results(results, f"networks/F{k}")).dic * own.customers for k in range(3)]
    a, b, c = (values.values for values in hours)
    assert np.allclose(years.saidi.sel(feeder="F1"), b.sum(axis=1) / 150)
    assert np.allclose(years.set_saidi.sel(set="north"), (a[:, :2].sum(axis=1) + c[:, 2]) / 150)
    assert np.allclose(years.system_saidi, (a + b + c).sum(axis=1) / 450)
    north = pick(results, "monte_carlo", "set", "std_error").saidi["north"]
    assert north == pytest.approx(float(years.set_saidi.sel(set="north").std(ddof=1)) / 2000**0.5)
    assert any("140 customers are in no set" in warning for warning in results.warnings)
    assert xarray.open_zarr(results.folder / "results.zarr", consolidated=False).set_saidi.notnull().all()
    assert pick(results, "analytical", "load_point").fic["F2/spur"] == 0.875


@pytest.mark.parametrize("ageing", [False, True])
def test_networks_with_the_same_ids_share_storms_and_nothing_else(ageing):
    study = alike(2)
    elements = pd.read_csv("feeders/F1/elements.csv")
    elements = elements.assign(repair_time_h=elements.repair_time_h * 3)  # which would shift its own warm-up
    elements.assign(failure_law="weibull" if ageing else "", failure_cv=0.9 if ageing else "").to_csv(
        "feeders/F1/elements.csv", index=False
    )

    def correlation(out, **keys):
        return np.corrcoef(gridrisk.open_results(gridrisk.run(study | keys, out)).saifi.values.T)[0, 1]

    assert abs(correlation("calm")) < 4 / 2000**0.5
    assert (
        correlation("stormy", storms={"per_year": 1, "duration_h": 500, "rate_factor": 100, "repair_factor": 1}) > 0.6
    )


def test_a_bad_feeder_is_reported_and_after_mending_alone_is_computed():
    copy_example("utility", Path())
    brief = ["--set", "simulation.years=1000", "--set", "list_load_points=false"]
    keys = {"simulation.years": 1000, "list_load_points": False}
    whole = gridrisk.run("study.yaml", "whole", overrides=keys)
    table = Path("feeders/F0002/elements.csv")
    good = table.read_text()
    table.write_text(good.replace(",0.02,", ",-0.02,", 1))
    row = good[: good.index(",0.02,")].count("\n") + 1

    done = cli("run", "study.yaml", "--out", "out", *brief, status=3)
    assert f"{table}, row {row}, column failure_rate_per_yr: -0.02 is negative" in done.stderr
    assert "left out of every total" in done.stdout and record("out")["status"] == "partial"
    assert gridrisk.open_results("out").saidi.equals(gridrisk.open_results(whole).saidi.drop_sel(feeder="F0002"))
    with pytest.raises(gridrisk.InputError, match="is negative"):
        check_utility(read_utility(load_study("study.yaml")))

    table.write_text(good)
    written = {path: path.stat().st_mtime_ns for path in Path("out/results.zarr/networks").glob("*/*/c/*/0")}
    mended = gridrisk.run("study.yaml", "out", overrides=keys)
    assert record(mended)["networks_simulated"] == ["F0002"] and not mended.failures
    assert written == {path: path.stat().st_mtime_ns for path in written} and contents(mended) == contents(whole)

    shutil.rmtree("feeders/F0002")
    assert record(gridrisk.run("study.yaml", "out", overrides=keys))["networks_simulated"] == []
    assert contents("out") == contents(gridrisk.run("study.yaml", "fewer", overrides=keys))


def two_feeders():
    other = [
        p._replace(element_id=f"2{p.element_id}", from_bus=p.from_bus and f"2{p.from_bus}", to_bus=f"2{p.to_bus}")
        for p in FEEDER[:-1]
    ]
    points = [
        *FEEDER_POINTS,
        *(p._replace(load_point=f"2{p.load_point}", bus=f"2{p.bus}", feeder="G") for p in FEEDER_POINTS),
    ]
    return [*FEEDER[:-1], *other, Part("T", "tie", "d", "2d")], points


@pytest.mark.parametrize(
    ("change", "message", "left"),
    [
        (
            lambda e, p: e.__setitem__(9, e[9]._replace(repair_time_h="x")),
            "elements.csv, row 11, column repair_time_h",
            "F",
        ),
        (
            lambda e, p: e.append(e[9]._replace(from_bus="2f", to_bus="z")),
            "row 17, column element_id: duplicate id '2L1', first used in row 11",
            "F",
        ),
        (
            lambda e, p: p.append(Point("lost", "nowhere", feeder="F")),
            "load_points.csv, row 8, column bus: unknown bus",
            "G",
        ),
        (lambda e, p: p.append(Point("lost", "nowhere", feeder="")), "load_points.csv, row 8: unknown bus", "FG"),
        (lambda e, p: e.append(Part("T2", "tie", "b", "typo")), "row 17, column to_bus: unknown bus 'typo'", "G"),
    ],
)
def test_a_fault_in_one_table_is_placed_in_its_own_row_and_spoils_its_part_alone(change, message, left):
    change(*(tables := two_feeders()))
    results = gridrisk.run(write_study(*tables, by_feeder=True, methods="analytical"))
    assert message in "\n".join(results.failures) and "gridrisk-" not in "".join(results.failures)
    assert "".join(pick(results, "analytical", "feeder").index) == left


def test_workbooks_and_strays_in_a_folder():
    study = alike(2, methods="analytical")
    with pd.ExcelWriter("feeders/book.xlsx") as book:
        for name in ("elements", "load_points"):
            pd.read_csv(f"feeders/F0/{name}.csv").to_excel(book, sheet_name=name, index=False)
    Path("feeders/torn.xlsx").write_bytes(b"PK\x03\x04")
    Path("feeders/photos").mkdir()
    Path("feeders/F1/load_points.csv").unlink()
    results = gridrisk.run(study)
    assert list(pick(results, "analytical", "feeder").index) == ["F0", "book"]
    assert [failure.split(":")[0] for failure in results.failures] == [
        str(Path("feeders", n)) for n in ("F1", "torn.xlsx")
    ]
    assert any("photos" in warning for warning in results.warnings)
    assert not any("same tables" in warning for warning in results.warnings)
    shutil.copytree("feeders/F0", "feeders/F0 - Copy")
    assert any("F0 - Copy = F0" in warning for warning in gridrisk.run(study).warnings)
    alone = gridrisk.run(study | {"network": "feeders/book.xlsx", "by_feeder": True}, "alone")
    assert pick(alone, "analytical", "system").saidi.item() == pick(results, "analytical", "system").saidi.item()


def test_what_no_feeder_can_do_without_is_bad_input():
    study = alike(2)
    for keys, message in (
        ({"load_curve": "none.csv"}, "no such file"),
        ({"contracts": [{"name": "a", "rule": "pbr1"}]}, "one network"),
        ({"by_feder": True}, "did you mean 'by_feeder'"),
        ({"cost": "ontario_hydro"}, "interruption_cost"),
    ):
        with pytest.raises(gridrisk.InputError, match=message):
            gridrisk.run(study | keys)
    assert not Path("results").exists()


def test_a_target_and_the_cutting_of_tasks_change_no_number(monkeypatch):
    study = alike(3, simulation={"beta": 0.01}, list_load_points=False)
    first = gridrisk.run(study, "first", workers=1)
    assert record(first)["converged"] and record(first)["beta"] <= 0.01 and record(first)["years"] > 3000
    monkeypatch.setattr(packing, "_SMALLEST_TASK", 1)
    assert contents(gridrisk.run(study, "second", workers=3)) == contents(first)
    fixed = gridrisk.run(study | {"simulation": {"years": record(first)["years"]}}, "fixed")
    assert fixed.indices.equals(first.indices)


@pytest.mark.parametrize("years", [0, 130, 1000, 25_030])
def test_small_networks_are_packed_and_large_ones_split(years):
    sizes = [*np.random.default_rng(1).integers(20, 3000, 300), 90_000]
    parcels = [
        Parcel(f"F{k}", "", {"elements.csv": Sent("", b"", size), "load_points.csv": Sent("", b"", size // 4)})
        for k, size in enumerate(sizes)
    ]
    tasks = list(packing.packs(parcels, years, 2))
    reached = dict.fromkeys((parcel.name for parcel in parcels), 0)
    for piece in (piece for task in tasks for piece in task):
        assert piece.first == reached[piece.parcel.name] and piece.first % block_years(piece.parcel) == 0
        reached[piece.parcel.name] += piece.years
    assert set(reached.values()) == {years}
    loads = [sum(map(packing.weight, task)) for task in tasks]
    assert len(tasks) < len(parcels) * max(years / 3000, 1) / 3 and (years < 1000 or max(loads) < 2 * np.median(loads))


@pytest.mark.parametrize("language", ["en", "pt"])
def test_the_report_leads_with_the_worst_feeders(browser, language):
    results = gridrisk.run("utility", overrides={"simulation.years": 200, "language": language})
    worst = pick(results, "monte_carlo", "feeder").saidi.idxmax()
    with opened(browser, results.report) as page:
        assert page.locator("h2").filter(has_not_text="mind").filter(has_not_text="conta").first.inner_text() in (
            "Worst feeders",
            "Piores alimentadores",
        )
        assert (
            exhibit(page, "Feeders" if language == "en" else "Alimentadores").locator("tbody td").first.inner_text()
            == worst
        )


def test_a_variants_networks_open_by_name():
    study = alike(2, simulation={"years": 100}, scenarios={"worn": {"rate_multipliers.factor": 3}})
    results = gridrisk.run(study)
    base, worn = (gridrisk.open_results(results, f"{case}/networks/F1").fic for case in ("base", "worn"))
    assert worn.shape == base.shape and worn.mean() > 2 * base.mean()
