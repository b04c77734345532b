import re
import shutil
from pathlib import Path

import pandas as pd
import pytest

import gridrisk
from gridrisk.flows.registry import kind_of
from gridrisk.tasks.examples import copy_example
from gridrisk.tasks.outputs import rewrite_report
from gridrisk.tasks.reading.study_files import load_study
from support.imports import MUX, needs, synthetic
from support.pages import exhibit, opened
from support.runs import ROOT, record

QUICK = {"precision": 0.1, "budget": 6000}


def values(results, case, method, scope="feeder", column="value"):
    rows = results.indices.query("case == @case and method == @method and scope == @scope")
    return rows.pivot(index="id", columns="index", values=column)


def statuses(study="study.yaml", **overrides):
    return list(record(gridrisk.run(study, "out", overrides=overrides))["steps"].values())


def two_steps(**keys):
    synthetic.write_csv(synthetic.layers(spans=6, consumers=1), "bdgd")
    evaluate = {"name": "evaluate", "from": "${import}/study.yaml", "methods": "analytical", "ties": "${ties}"}
    steps = [{"import": "bdgd", "source": "bdgd"}, evaluate | keys]
    return {"study": "pipeline", "inputs": {"ties": "network"}, "steps": steps}


def assert_calibrated(results):
    """The network that the next step reads, by formula and by simulation, against the imported observations."""
    observed = pd.read_csv(Path(results, "steps/import/observed.csv")).groupby("feeder").sum()
    for index, column in (("saifi", "fec"), ("saidi", "dec")):
        assert values(results, "simulate", "analytical")[index].tolist() == pytest.approx(
            observed[column].tolist(), rel=1e-4
        )
        assert values(results, "simulate", "monte_carlo")[index].tolist() == pytest.approx(
            observed[column].tolist(), rel=0.05
        )
        fit = values(results, "calibrate", "monte_carlo")
        assert ((fit[f"{index}_low"] < observed[column]) & (observed[column] < fit[f"{index}_high"])).all()
    assert values(results, "simulate / prodist", "monte_carlo", "system").compensation.item() > 0


@needs(MUX)
def test_mux_energia_in_one_command():
    Path("mux.zip").symlink_to(next(MUX.glob("*.zip")))
    results = gridrisk.run("bdgd_pipeline", overrides={"bdgd": "mux.zip", "budget": 6000})
    assert_calibrated(results)
    assert values(results, "simulate", "analytical").saifi.tolist() == pytest.approx([3.29705, 1.39022], abs=1e-4)


def test_the_example_ends_in_one_report_and_a_new_budget_reruns_only_the_plan(browser):
    results = gridrisk.run("bdgd_pipeline", "out")
    assert_calibrated(results)
    before, after = (values(results, case, "analytical", "system").iloc[0] for case in ("plan", "plan / optimum"))
    assert 0 < after.investment <= 300_000 and after.saidi < before.saidi
    assert before.saidi == pytest.approx(values(results, "simulate", "analytical", "system").saidi.item())
    with opened(browser, results.report) as page:
        assert page.locator("nav a").all_inner_texts()[:4] == [
            "1. Import",
            "2. Calibration",
            "3. Reliability",
            "4. Works",
        ]
        legend = exhibit(page, "Distribution over the customers").locator(".legendtext").all_text_contents()
        assert legend == ["Observed", "Simulated"]
        assert "leaves the fit uncertain" in page.locator("header").inner_text()
    assert "Clientes, observados e simulados" in rewrite_report("out", "pt").read_text(encoding="utf-8")
    assert statuses("bdgd_pipeline", budget=6000) == ["reused", "reused", "reused", "ran"]


def test_months_are_months_in_a_bdgd_that_does_not_say_its_year():
    layers = synthetic.layers(consumers=1)
    del layers["BASE"]
    steps = load_study("bdgd_pipeline").values["steps"][:2]
    inputs = {"bdgd": str(synthetic.write_csv(layers, "undated")), "feeders": [], "failure_data": None}
    results = gridrisk.run({"study": "pipeline", "inputs": inputs, "steps": steps})
    active = pd.concat([layers["UCBT_tab"], layers["UCMT_tab"]]).query("SIT_ATIV == 'AT'")
    fic = active.filter(like="FIC").sum(axis=1).groupby(active.CTMT.to_numpy()).mean()
    assert values(results, "calibrate", "calibrated").saifi.tolist() == pytest.approx(fic.tolist(), rel=1e-4)


def test_a_bdgd_without_observations_goes_on_uncalibrated():
    layers = synthetic.layers(spans=6, consumers=1)
    synthetic.write_csv(
        {name: table.drop(columns=table.filter(regex="^.IC_").columns) for name, table in layers.items()}, "old"
    )
    assert statuses("bdgd_pipeline", bdgd="old", **QUICK) == ["ran", "left out", "ran", "ran"]
    assert any("left out, for lack of" in note for note in record("out")["warnings"])


def test_only_steps_whose_inputs_changed_run_again():
    study = two_steps()
    assert statuses(study) == ["ran", "ran"]
    first = {name: Path("out", name).read_bytes() for name in ("indices.csv", "report.html")}
    assert statuses(study) == ["reused", "reused"]
    assert first == {name: Path("out", name).read_bytes() for name in first}
    assert statuses(study, ties="none") == ["reused", "ran"]

    Path("bdgd/CTMT.csv").write_text(Path("bdgd/CTMT.csv").read_text().replace("Feeder", "Alimentador"))
    assert statuses(study, ties="none") == ["ran", "reused"]  # the names change nothing that the import writes
    table = Path("out/steps/import/failure_data.csv")
    table.write_text(table.read_text().replace("urban,0.1", "urban,0.3"))
    assert statuses(study) == ["ran", "ran"] and statuses(study) == ["reused", "reused"]

    points = Path("out/steps/import/network/load_points.csv")
    points.write_text("\n".join(points.read_text().split("\n")[:-2]) + "\n")
    assert statuses(study) == ["reused", "ran"] and "edited network/load_points.csv" in record("out")["warnings"][0]
    shutil.rmtree("out/steps/evaluate/results.zarr")
    assert statuses(study) == ["reused", "ran"]
    shutil.copytree("bdgd", "another")
    with pytest.raises(gridrisk.InputError, match="a different study"):
        statuses(study, **{"steps.0.source": "another"})


@pytest.mark.parametrize(
    ("overrides", "words"),
    [
        ({"bdgd": "absent.zip"}, "^absent.zip: no such file"),
        ({"feeders": "F9"}, "has no feeder 'F9'"),
        ({"budgte": 1}, "did you mean 'budget'"),
        ({"inputs.limit": 1}, "no step uses this input; did you mean 'limits'"),
        ({"precision": "fine"}, "study.yaml with --set, key inputs.precision: 'fine' is not a number"),
        ({"wire_charge": 250}, r"^[^\n]*key inputs.wire_charge: 250 looks like a price per MWh[^\n]*$"),
        ({"steps.1.metods": "moments"}, "key steps.1.metods: unknown key; did you mean 'methods'"),
        ({"steps.2.network": "${plan}/x"}, "'plan' is neither an input nor an earlier step"),
        ({"steps.2.load_curve": "absent.csv"}, "absent.csv: no such file"),
        ({"steps.2.name": "calibrate"}, "'calibrate' is taken"),
        ({"steps.2.name": "../up"}, "names a folder"),
        ({"steps.2.study": "pipeline"}, "cannot be a pipeline"),
        ({"steps.0.import": "bgdg"}, "unknown format"),
        ({"sweep.budget": [1, 2]}, "belongs in the step"),
    ],
)
def test_mistakes_are_found_before_anything_runs(overrides, words):
    with pytest.raises(gridrisk.InputError, match=words):
        gridrisk.run("bdgd_pipeline", "out", overrides=overrides)
    assert not Path("out").exists()


def test_the_pages_pipeline_runs():
    copy_example("bdgd_pipeline", Path())
    text = (ROOT / "docs/pipeline.md").read_text(encoding="utf-8")
    Path("mine.yaml").write_text(re.search(r"```yaml\n(.*?)```", text, re.DOTALL)[1], encoding="utf-8")
    source = load_study("mine.yaml")
    assert len(kind_of(source).describe(kind_of(source).read(source)).exhibits[0].fields[0].values) == 3
    assert statuses("mine.yaml") == ["ran"] * 3
