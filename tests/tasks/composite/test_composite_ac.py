import re
from pathlib import Path

import numpy as np
import pytest

import gridrisk
from gridrisk.reliability_core.composite.load import step_chain
from gridrisk.reliability_core.estimates import Estimate, Stopping
from gridrisk.tasks import extras
from gridrisk.tasks.composite import glossary as g
from gridrisk.tasks.composite.ac_correction import correction_job
from gridrisk.tasks.composite.findings import exact
from gridrisk.tasks.composite.inputs import read_inputs
from gridrisk.tasks.composite.study import EXACT, Method
from gridrisk.tasks.examples import copy_example, example_study
from gridrisk.tasks.outputs import rewrite_report
from gridrisk.tasks.reading.study_files import load_study
from gridrisk.tasks.sweeps import read_variants
from support.bulk_systems import by_definition
from support.composite import ac_line, assert_near, expected, mrts, problem_of, solve
from support.runs import ROOT, contents, pick, record

SAMPLING = [method for method in Method.__args__ if method not in EXACT]
DAY = {"day": "load_pu\n1\n0.83\n0.5\n0.83\n"}
LOAD = {"file": "day.csv", "step_h": 24}
BUSES = "bus_id,peak_load_mw,peak_load_mvar,v_min_pu,v_max_pu\n"
LINES = "branch_id,from_bus,to_bus,r_pu,x_pu,b_pu,tap_pu,rating_normal_mva,mttf_h,mttr_h\n"


def system(results, method):
    value, error = (pick(results, method, "system", column).iloc[0] for column in ("value", "std_error"))
    return {index: Estimate(value[index], error[index]) for index in value.index}


@pytest.mark.parametrize("control_variate", [True, False])
def test_every_sampling_method_gives_the_ac_indices(control_variate):
    keys = {"ac": {"control_variate": control_variate, "samples": 4000}, "simulation": {"samples": 1000, "years": 40}}
    study = ac_line(tables=DAY, load=LOAD, methods=SAMPLING, **keys)
    results, problem = gridrisk.run(study), problem_of(study)
    chain = step_chain(problem.scenario.load)
    ac, dc = (by_definition(problem.columns, model, chain) for model in (problem.ac_network, problem.linear_network))
    assert ac["lolp"][0] > 3 * dc["lolp"][0]
    for method in SAMPLING:
        found = system(results, method)
        for index in ("lolp", "epns", "lolf"):
            assert_near(found[index], ac[index][0])
        assert_near(found["eens_ac_total"], 8760 * (ac["epns"] - dc["epns"])[0])
        assert_near(found["lole_ac_total"], 8760 * (ac["lolp"] - dc["lolp"])[0])
        parts = [found[f"eens_ac_{cause}"].value for cause in ("losses", "voltage", "overload", "unsolved")]
        assert sum(parts) == pytest.approx(found["eens_ac_total"].value)
        assert min(parts[:2]) > 0 and parts[2:] == [0, 0]
    stored = gridrisk.open_results(results).eens.mean().values
    assert (stored == pytest.approx(system(results, "sequential")["eens"].value)) != control_variate
    assert any("those of the DC model" in warning for warning in results.warnings) == control_variate
    assert "What AC adds to DC" in results.report.read_text(encoding="utf-8")
    assert "O que CA acrescenta a CC" in rewrite_report(results.folder, "pt").read_text(encoding="utf-8")


def test_states_without_a_solution_bound_the_indices():
    # No unit can absorb the charging of this cable, whatever is shed.
    cable = {"branches": LINES + "L1,plant,city,0,0.01,0.5,,200,1000,10\n"}
    simulation = {"beta": 0.05, "indices": "lolp"}
    study = ac_line(tables=cable, simulation=simulation, variance_reduction="importance_sampling")
    results = gridrisk.run(study, "two", workers=2)
    found, line = system(results, "non_sequential"), 1000 / 1010
    assert_near(found["unsolved_probability"], 0.18 * line)
    assert_near(found["lolp"], 1 - 0.81 * line)
    assert_near(found["lolp_lower"], 1 - 0.99 * line)
    assert any("had no solution" in warning for warning in results.warnings)
    assert record(results)["converged"] and record(results)["beta"] <= 0.05
    assert contents(gridrisk.run(study, "one", workers=1)) == contents("two")


@pytest.mark.parametrize("case", [1, 2, 5])
def test_the_thesis_s_sequential_results(case):
    """Within three printed betas, and three of the run's own errors."""
    problem = mrts(case, network_model="ac", loss_allowance_mw=0, variance_reduction="control_variate")
    linear, samples = solve(problem, "non_sequential", 100_000), {1: 1000, 2: 5000, 5: 8000}[case]
    job = correction_job(problem, False, exact(np.zeros(len(problem.columns))), Stopping(samples), Path())
    added = job.summarise(job.compute(0, samples), 0)["moments"].estimate.take(problem.columns.headline)
    printed = expected("mrts_published").query("case == @case and method == 'sequential'").iloc[-1]
    theirs = {g.LOLP: printed.lolp_pct / 100, g.EPNS: printed.epns_mw, g.LOLF: printed.lolf_per_yr}
    for (index, value), more, error in zip(theirs.items(), *added, strict=True):
        allowed = 3 * value * printed[f"{index.name}_beta_pct"] / 100 + 3 * np.hypot(error, linear[index].std_error)
        assert abs(linear[index].value + more - value) <= allowed


@pytest.mark.parametrize(
    ("tables", "keys", "message"),
    [
        ({"buses": "bus_id,peak_load_mw\nplant,0\ncity,60\n"}, {}, "column peak_load_mvar: this column is missing"),
        ({"buses": BUSES + "plant,0,,,\ncity,60,,,\n"}, {}, "row 3, column peak_load_mvar: is empty"),
        ({"buses": BUSES + "plant,0,,1.1,0.9\ncity,60,9,,\n"}, {}, "row 2, column v_min_pu: is above v_max_pu"),
        ({"buses": BUSES + "plant,0,,218,242\ncity,60,9,,\n"}, {}, "218 is above the limit of 2"),
        ({"branches": LINES + "L1,plant,city,,0.1,0,1,80,90,10\n"}, {}, "row 2, column r_pu: is empty"),
        ({"branches": LINES + "L1,plant,city,0,0.1,0,0,80,90,10\n"}, {}, "column tap_pu: 0 is below 0.3"),
        ({"condensers": "bus_id,q_min_mvar,q_max_mvar\ntown,-5,5\n"}, {}, "unknown bus 'town'"),
        ({}, {"methods": "enumeration"}, "use a sampling method"),
    ],
)
def test_bad_ac_data_are_refused(tables, keys, message):
    with pytest.raises(gridrisk.InputError, match=message):
        problem_of(ac_line(tables=tables, **keys))


def test_assumed_limits_are_labelled_and_a_missing_solver_is_named(monkeypatch):
    tables = {
        "buses": BUSES + "plant,0,,,\ncity,60,9,0.9,1.1\n",
        "branches": LINES + "L1,plant,city,0,0.1,0,1.07,80,90,10\n",
    }
    problem = problem_of(ac_line(tables=tables))
    assert [note.en[:14] for note in problem.inputs.warnings] == ["1 bus lacks a ", "1 transformer "]
    assert problem.scenario.circuit.tap_range.ravel().tolist() == [0.95, 1.07]
    monkeypatch.setattr(extras, "find_spec", lambda _: None)
    with pytest.raises(gridrisk.InputError, match=r"needs the package casadi.*\[ac\]"):
        problem_of(ac_line())


def test_the_study_of_the_manual_runs_and_that_of_its_table_reads():
    page = (ROOT / "docs/composite_ac.md").read_text(encoding="utf-8")
    copy_example("rbts", Path()).write_text(re.search(r"```yaml\n(.*?)```", page, re.DOTALL)[1])
    assert system(gridrisk.run("study.yaml"), "non_sequential")["eens_ac_losses"].value > 0
    assert len(read_variants(read_inputs, load_study(example_study("mrts").with_name("ac.yaml"))).variants) == 4
