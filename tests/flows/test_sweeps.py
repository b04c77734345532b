import json
from pathlib import Path

import pandas as pd
import pytest

import gridrisk
from support.networks import write_study
from support.pages import exhibit, opened
from support.runs import cli, record

SHORT = {"simulation": {"years": 500}}


def case(results, name):
    return results.indices.query("case == @name").drop(columns="case").reset_index(drop=True)


def test_each_variant_equals_the_study_run_alone_and_is_reported(browser):
    study = write_study(**SHORT)
    storm = {"rate_multipliers.factor": 80, "restoration": "race"}
    keys = {"sweep": {"ties": ["none"], "min_duration_h": [2, 0.5]}, "scenarios": {"<b>storm": storm}}
    results = gridrisk.run(study | keys, "all")
    for name, overrides in (("base", {}), ("ties=none", {"ties": "none"}), ("<b>storm", storm)):
        alone = gridrisk.run(study, "alone", overrides=overrides, overwrite=True)
        pd.testing.assert_frame_equal(case(results, name), case(alone, "base"), check_exact=True)
        assert gridrisk.open_results(results, name).equals(gridrisk.open_results(alone))
    assert any(warning.startswith("With <b>storm: More than 30 faults") for warning in results.warnings)
    with opened(browser, results.report) as page:
        names = exhibit(page, "Variants").locator("td:first-child").all_inner_texts()
        assert names == ["base", "ties=none", "min_duration_h=2", "min_duration_h=0.5", "<b>storm"]
        chart = exhibit(page, "Effect of each change")
        chart.locator("select").first.select_option("min_duration_h")
        assert chart.locator(".plot").evaluate("plot => plot.data[0].x") == [0.5, 2]


def test_a_new_variant_is_the_only_one_computed():
    study = write_study(**SHORT)
    gridrisk.run(study, "out", overrides={"sweep.simulation.seed": [2]})
    facts = record(gridrisk.run(study, "out", overrides={"sweep.simulation.seed": [3, 2]}))
    assert [part["years_reused"] for part in (facts, *facts["variants"].values())] == [500, 0, 500]
    with pytest.raises(gridrisk.InputError, match=r"no group 'simulation.seed=4'; did you mean 'simulation\.seed="):
        gridrisk.open_results("out", "simulation.seed=4")


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"sweep": {"tise": ["none"]}}, "key sweep.tise: with tise=none, tise: unknown key; did you mean 'ties'?"),
        ({"sweep": {"rate_multipliers.factor": [2, 900]}}, "factor=900, network"),
        ({"sweep": {"ties": "none"}}, "a list of values"),
        ({"sweep": {"ties": ["none", "none"]}}, "ties=none is taken"),
        ({"sweep": {"simulation.seed": list(range(201))}}, "the limit is 200"),
        ({"scenarios": ["a"]}, "each name its keys"),
        ({"scenarios": {"other": {"study": "spares"}}}, "the kind cannot vary"),
        ({"sweeps": {}}, "did you mean 'sweep'?"),
    ],
)
def test_a_bad_variant_is_refused_before_anything_runs(keys, message):
    with pytest.raises(gridrisk.InputError) as refusal:
        gridrisk.run(write_study() | keys, "out")
    assert message in str(refusal.value) and not Path("out").exists()


def test_check_lists_the_variants():
    Path("s.yaml").write_text(json.dumps(write_study(sweep={"ties": ["ideal", "none"]})))
    assert "ties=ideal, ties=none" in cli("check", "s.yaml").stdout


def test_a_sweep_of_the_population_plots_its_run_time(browser):
    keys = {"optimise.method": "es", "optimise.evaluate": "table", "optimise.generations": 2, "methods": "analytical"}
    results = gridrisk.run("spares_optimise", overrides=keys | {"sweep.optimise.population": [8, 4]})
    seconds = [variant["seconds"] for variant in record(results)["variants"].values()]
    with opened(browser, results.report) as page:
        chart = exhibit(page, "Effect of each change")
        chart.locator("select").last.select_option("Run time (s)")
        assert chart.locator(".plot").evaluate("plot => [plot.data[0].x, plot.data[0].y]") == [[4, 8], seconds[::-1]]
