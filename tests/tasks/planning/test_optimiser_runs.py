import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import gridrisk
from gridrisk.tasks.examples import copy_example
from gridrisk.tasks.planning import optimisation
from gridrisk.tasks.planning.cases import Proposal
from support.networks import write_network
from support.pages import exhibit, opened
from support.planning import random_feeders, read, system, write_sections
from support.runs import ROOT, pick

QUICK = {"population": 16, "generations": 3, "frontier_points": 5}
CONTRACT = {
    "name": "c",
    "rule": "compensation",
    "voltage_class": "lv",
    "area": "urban",
    "vrc": 60,
    "sets": {"dec": 8, "fec": 8},
}


@pytest.fixture(scope="module")
def placement(tmp_path_factory):
    return gridrisk.run(
        "placement",
        out=tmp_path_factory.mktemp("placement"),
        overrides={"optimise.generations": 3, "optimise.max_works": 12, "optimise.frontier_points": 6},
    )


def test_the_plan_is_costed_in_order_and_within_one_budget(placement):
    works, ours = pd.read_csv(placement.folder / "works.csv"), system(placement)
    assert works.feeder.nunique() == 4 and len(works) <= 12
    assert works.cost.sum() == ours.investment["optimum"] <= 600_000
    assert works.investment.tolist() == works.cost.cumsum().tolist()
    assert works.saidi.is_monotonic_decreasing and works.saidi.iloc[-1] == ours.saidi["optimum"]
    assert ours.saidi["base"] == pytest.approx(25.14171)  # as the distribution study has it
    frontier = pick(placement, "analytical", "frontier").sort_values("investment")
    assert frontier.saidi.is_monotonic_decreasing and frontier.saidi.iloc[-1] == pytest.approx(ours.saidi["optimum"])
    assert any("Voltage and protection settings are not checked" in warning for warning in placement.warnings)


def test_a_distribution_study_reads_the_planned_network_and_agrees(placement):
    again = gridrisk.run(placement.folder / "planned_network", overrides={"simulation.years": 2000})
    exact, ours = pick(again, "analytical", "system").iloc[0], system(placement).loc["optimum"]
    assert exact[["saidi", "saifi", "ens"]].tolist() == pytest.approx(ours[["saidi", "saifi", "ens"]].tolist())
    assert 5 * exact.lolc == pytest.approx(ours.interruption_cost)
    simulated, error = (pick(again, "monte_carlo", "system", column).saidi.item() for column in ("value", "std_error"))
    assert abs(simulated - ours.saidi) < 4 * error


def test_the_report_draws_in_both_languages(placement, browser):
    with opened(browser, placement.report) as page:
        assert exhibit(page, "The network, before and after").locator(".trace").count() > 6
        assert exhibit(page, "The matrix").count() == exhibit(page, "Cost against benefit").count() == 1
    results = gridrisk.run("seven_feeders", overrides={"language": "pt"})
    with opened(browser, results.report.absolute()) as page:
        assert "Com todas as obras, o DEC vai de 14,44 para 13,28" in page.inner_text("body")


def small_study(devices=0.35, **keys):
    write_network(random_feeders(4, lines=8, feeders=3, devices=devices)[0].network, "network")
    return {"study": "planning", "network": "network", "switching": "device", "budget": 200_000} | keys


@pytest.mark.parametrize("objective", ["saidi", "saifi", "ens", "npv"])
def test_one_work_is_the_best_of_all_by_each_objective(objective):
    study = small_study(
        optimise={"objective": objective, "max_works": 1, **QUICK}, economics={"cost_per_kwh": 2, "years": 10}
    )
    modelled, ours = read(study).modelled, system(gridrisk.run(study))
    start, menu, annuity = modelled.alternatives.cases["base"], modelled.menu, (1 - 1.08**-10) / 0.08
    totals = pd.DataFrame(
        [start.then("", [Proposal(menu.action(k))]).assessment.totals for k in range(menu.options.size)]
    )
    npv = annuity * 2 * (start.assessment.totals["ens"] - totals.ens) - menu.options["cost"]
    assert ours[objective]["optimum"] == pytest.approx(npv.max() if objective == "npv" else totals[objective].min())


def test_simulated_compensation_enters_the_value_and_agrees_with_a_distribution_study():
    keys = {"contracts": CONTRACT, "simulation": {"years": 300, "seed": 3}}
    catalogue = [{"name": "r", "kind": "recloser", "cost": 4000, "upkeep": 0.05, "switching_time_h": 0.1}]
    results = gridrisk.run(small_study(optimise={"objective": "npv", **QUICK}, catalogue=catalogue, **keys))
    ours, errors = system(results), system(results, "std_error")
    best, annuity = ours.loc["optimum"], (1 - 1.08**-15) / 0.08
    assert best.npv == pytest.approx(annuity * (best.compensation_saved - 0.05 * best.investment) - best.investment)
    assert best.npv > 4 * errors.npv["optimum"] > 0
    assert errors.compensation_saved["optimum"] < errors.compensation["base"]  # the same faults meet both
    again = gridrisk.run(results.folder / "planned_network", out="again", overrides=keys)
    assert again.indices.query("scope == 'system' and `index` == 'compensation'").value.item() == pytest.approx(
        best.compensation, rel=1e-5
    )
    yearly = gridrisk.open_results(results).compensation
    assert yearly.sel(case="optimum").mean().compute().item() == pytest.approx(best.compensation, rel=1e-5)


def test_populations_go_to_the_cluster_and_a_second_run_answers_from_the_store(monkeypatch):
    sent, on_cluster = [], optimisation.on_cluster

    def counting(client, objective):
        spread = on_cluster(client, objective)
        return lambda plans, best: sent.append(len(plans)) or spread(plans, best)

    monkeypatch.setattr(optimisation, "on_cluster", counting)
    study = small_study(optimise=QUICK, budget=25_000)
    first, asked = gridrisk.run(study, workers=1).indices, len(sent)
    pd.testing.assert_frame_equal(gridrisk.run(study).indices, first)
    assert len(sent) == asked > 1
    pd.testing.assert_frame_equal(gridrisk.run(study, out="other", workers=2).indices, first)
    with pytest.raises(gridrisk.InputError, match="different study"):
        gridrisk.run(study | {"budget": 1})


def test_ties_are_proposed_from_coordinates_and_the_users_columns_are_kept():
    study = small_study(0, optimise={"objective": "saidi", **QUICK}, budget=40_000)
    elements = pd.read_csv("network/elements.csv", dtype=str).query("kind != 'tie'").assign(owner="=me", length_km="1")
    elements.to_csv("network/elements.csv", index=False)
    rows = [
        (f"{feeder}{k}", k + 1, 9 * row + (0.2 - 9) * (feeder + str(k) == "B8"))
        for row, feeder in enumerate("ABC")
        for k in range(9)
    ]
    pd.DataFrame(rows, columns=["bus", "x", "y"]).to_csv("network/buses.csv", index=False)
    points = pd.read_csv("network/load_points.csv")
    points.assign(feeder=points.bus.str[0], street="Rua 7").to_csv("network/load_points.csv", index=False)
    menu = read(study).modelled.menu
    assert [sorted(menu.design.network.buses[[tie.bus, tie.to_bus]]) for tie in menu.ties] == [["A8", "B8"]]
    results = gridrisk.run(study)
    folder = results.folder / "planned_network"
    written = pd.read_csv(folder / "elements.csv", dtype=str).set_index("element_id")
    assert (written.owner[elements.element_id] == "'=me").all() and len(written) > len(elements)
    assert set(pd.read_csv(folder / "load_points.csv").street) == {"Rua 7"}
    assert (folder / "buses.csv").read_bytes() == Path("network/buses.csv").read_bytes()
    assert any("costs of devices are assumed" in warning for warning in results.warnings)


def test_a_budget_that_buys_nothing_says_so():
    results = gridrisk.run(write_sections(optimise=True, budget=1))
    assert np.ptp(system(results).saidi) == 0
    assert "No work within the limits" in results.report.read_text(encoding="utf-8")


def test_the_studies_of_the_manual_are_sound():
    blocks = re.findall(
        r"```yaml\n(study: planning.*?)```", (ROOT / "docs/planning.md").read_text(encoding="utf-8"), re.DOTALL
    )
    for example, block in zip(("esteio", "placement"), blocks, strict=True):
        (study := copy_example(example, Path(example))).write_text(block)
        ours = system(
            gridrisk.run(
                study, overrides={"optimise.generations": 1, "optimise.max_works": 3} if "optimise" in block else {}
            )
        )
        assert ours.saidi.min() < ours.saidi["base"]
