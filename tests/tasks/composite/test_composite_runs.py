import re
from pathlib import Path

import numpy as np
import pytest

import gridrisk
from gridrisk.reliability_core.composite.linear_program import LinearProgram
from gridrisk.reliability_core.estimates import Estimate
from gridrisk.tasks.composite import sequential
from gridrisk.tasks.composite.study import Method
from gridrisk.tasks.examples import copy_example
from gridrisk.tasks.outputs import rewrite_report
from support.composite import assert_near, two_buses
from support.pages import exhibit, opened
from support.runs import ROOT, contents, pick, record

HOSTILE = "<img src=x onerror=alert(1)>"
LINE = 0.01 / 1.01  # the unavailability of the two buses' line


def system_index(results, method, index, case="base"):
    row = results.indices.query("method == @method and scope == 'system' and `index` == @index and case == @case")
    return Estimate(row.value.item(), row.std_error.item())


def test_every_method_side_by_side(browser):
    tables = {
        "buses": f"bus_id,area,peak_load_mw\nplant,=1+1,1\ncity,{HOSTILE},59\n",
        "day": "a,b\n1,1\n0.5,0.4\n0.4,0.5\n",
    }
    load = {"file": "day.csv", "column": "a", "buses": {"plant": "b"}}
    keys = {"methods": Method.__args__, "load_model": ["hourly", "m1_by_area"], "cost": {"per_kwh": 2}}
    results = gridrisk.run(two_buses(tables, load=load, simulation={"samples": 20_000, "years": 40}, **keys))
    for method in Method.__args__:
        for scope, count in (("system", 1), ("area", 2), ("bus", 2)):
            rows = results.indices.query(f"case == 'base' and method == '{method}' and scope == '{scope}'")
            main = rows[rows["index"].isin(["lolp", "lole", "epns", "eens", "lolf", "lold", "lolc"])]
            assert len(main) == 7 * count and (main.value > 0).all()
            assert (main.std_error.isna() == (method in ("convolution", "enumeration"))).all()
        for index in ("lole", "eens", "lolf", "lold", "lolf_load_share_pct") * (method != "convolution"):
            assert_near(system_index(results, method, index), system_index(results, "enumeration", index).value)
    assert set(results.indices.case) == {"base", "m1_by_area"}
    samples = gridrisk.open_results(results, "one_step")
    assert samples.lolf.mean().values == pytest.approx(system_index(results, "one_step", "lolf").value)

    with opened(browser, results.report) as page:
        assert exhibit(page, "System indices").locator("tbody tr").count() == 11
        assert "M1 by area (biased)" in exhibit(page, "System indices").inner_text()
        assert HOSTILE in exhibit(page, "Areas").inner_text() and not page.locator("img").count()
        assert all(exhibit(page, title).count() for title in ("Ranking of buses", "Load curves", "Load levels"))
    with opened(browser, rewrite_report(results.folder, "pt")) as page:
        assert exhibit(page, "Classificação das barras").count()


@pytest.mark.parametrize("room", [True, False])
def test_the_years_and_interruptions_add_up_to_the_indices(monkeypatch, room):
    monkeypatch.setattr(sequential, "block_rows", lambda *_: 50)
    monkeypatch.setattr(sequential, "_LISTED_PER_BLOCK", 1000)
    if not room:
        monkeypatch.setattr(sequential, "_room", lambda *_: 10)
    results = gridrisk.run(two_buses(simulation={"years": 203}))
    years, listed = gridrisk.open_results(results), gridrisk.open_results(results, "interruptions")
    assert dict(years.sizes) == {"year": 203, "area": 2, "bus": 1} and years.bus_eens.units == "MWh/yr"
    for name in ("lole", "eens", "lolf"):
        assert years[name].mean().values == pytest.approx(system_index(results, "sequential", name).value)
        np.testing.assert_allclose(years[f"area_{name}"].mean("year"), pick(results, "sequential", "area")[name])
    np.testing.assert_allclose(np.bincount(listed.year.values.astype(int))[1:], years.lolf, rtol=1e-6)
    assert listed.energy.sum().values == pytest.approx(years.eens.sum().values, rel=0.01)
    assert set(listed.deepest.values.round(6)) == {10, 60}
    assert_near(system_index(results, "sequential", "lolp"), 1 - 0.81 * (1 - LINE))


def test_results_do_not_depend_on_workers_or_on_how_a_run_was_extended():
    keys = {"methods": ["non_sequential", "sequential"], "simulation.years": 600, "simulation.samples": 110_000}
    gridrisk.run("rts79", "one", overrides=keys, workers=1)
    gridrisk.run("rts79", "three", overrides=keys | {"simulation.years": 510, "simulation.samples": 60_000}, workers=2)
    facts = record(gridrisk.run("rts79", "three", overrides=keys, workers=3))
    assert contents("one") == contents("three")
    assert facts["years_reused"] > 0 and facts["samples_reused"] > 0


def test_scenarios_are_weighted_by_their_probability():
    scenarios = [
        {"name": "wet", "probability": 0.75, "peak_mw": 40},
        {"name": "dry", "probability": 0.25, "out_of_service": {"units": ["G1"]}, "peak_factor": 0.5},
    ]
    keys = {"methods": ["convolution", "sequential"], "network_model": "single_node", "simulation": {"years": 200}}
    results = gridrisk.run(two_buses(weighted_scenarios=scenarios, **keys))
    for method in keys["methods"]:
        for case, epns in (("wet", 0.4), ("dry", 3.0), ("base", 0.75 * 0.4 + 0.25 * 3)):
            assert_near(system_index(results, method, "epns", case), epns)
    errors = [system_index(results, "sequential", "epns", case).std_error for case in ("base", "wet", "dry")]
    assert errors[0] == pytest.approx(np.hypot(0.75 * errors[1], 0.25 * errors[2]))
    units = results.indices.query("case == 'base' and method == 'convolution' and scope == 'unit'")
    np.testing.assert_allclose(units.value / 8760, [0.3, 1.05])
    assert gridrisk.open_results(results, "scenario_2").sizes["year"] == 200


def test_a_system_that_never_fails_is_not_called_converged():
    firm = {"generators": "unit_id,bus_id,capacity_mw,failure_rate_per_yr\nG,city,60,0\n"}
    simulation = {"beta": 0.1, "max_samples": 5000, "max_years": 30}
    results = gridrisk.run(two_buses(firm, methods=["pseudo_sequential", "sequential"], simulation=simulation))
    assert record(results)["converged"] is False and record(results)["beta"] is None
    assert sum("does not mean that there is no risk" in warning for warning in results.warnings) == 2
    assert np.isnan(system_index(results, "sequential", "lold").value)
    assert gridrisk.open_results(results, "interruptions").sizes["interruption"] == 0


def test_a_control_variate_that_is_never_wrong_stops_with_a_warning():
    line = {"branches": "branch_id,from_bus,to_bus,x_pu,rating_normal_mva,failure_rate_per_yr\n1,plant,city,0.1,99,0\n"}
    results = gridrisk.run(two_buses(line, variance_reduction="control_variate"))
    assert record(results)["converged"] and record(results)["samples"] == 2000
    assert system_index(results, "non_sequential", "lolp") == pytest.approx((0.19, 0))
    assert "cannot be trusted" in results.warnings[0]


def test_a_system_that_always_fails_has_no_frequency_and_cannot_be_walked():
    methods = ["convolution", "enumeration", "non_sequential", "sequential"]
    keys = {"simulation": {"years": 10, "samples": 1000}, "enumeration": {"max_order": 2}}
    results = gridrisk.run(two_buses(peak_mw=120, methods=methods, **keys), "played")
    for method in methods:
        assert system_index(results, method, "lolp").value == pytest.approx(1, abs=1e-3)
        for scope in ("system", "bus"):
            found = pick(results, method, scope)
            assert (found.lolf == 0).all() and found.lold.isna().all()
    with pytest.raises(gridrisk.InputError, match="fails even with nothing out"):
        gridrisk.run(two_buses(peak_mw=120, methods="pseudo_chronological"))


def test_unsolved_states_count_as_failures_and_bound_the_indices(monkeypatch):
    monkeypatch.setattr(LinearProgram, "_run", lambda _: False)
    # The line cannot carry the load, which only the linear program would see.
    lines = "branch_id,from_bus,to_bus,x_pu,rating_normal_mva,failure_rate_per_yr\n"
    lines += "1,plant,hub,0.1,99,0\n2,hub,city,0.1,55,0\n"
    tables = {"buses": "bus_id,peak_load_mw\nplant,0\nhub,0\ncity,60\n", "branches": lines}
    results = gridrisk.run(two_buses(tables, methods=["enumeration", "sequential"], simulation={"years": 100}))
    for index, value in {"lolp": 1, "unsolved_probability": 0.81, "lolp_lower": 0.19, "eens_lower": 2.4 * 8760}.items():
        for method in ("enumeration", "sequential"):
            assert_near(system_index(results, method, index), value)
    assert sum("had no solution" in warning for warning in results.warnings) == 2


def test_the_studies_of_the_manual_run():
    copy_example("mrts", Path())
    page, names = (ROOT / "docs/composite.md").read_text(encoding="utf-8"), {}
    first, second = re.findall(r"```yaml\n(.*?)```", page, re.DOTALL)
    for text in (first, second):
        Path("study.yaml").write_text(text)
        assert record(gridrisk.run("study.yaml", overwrite=True))["converged"]
    exec(re.search(r"```python\n(.*?)```", page, re.DOTALL)[1], names)
    assert names["bad_year"] > names["years"].eens.mean() and names["longest"] > 20


@pytest.mark.parametrize(("normal", "warned"), [(45, True), (70, False)])
def test_a_repair_that_overloads_a_line_is_pointed_out(normal, warned):
    lines = "branch_id,from_bus,to_bus,x_pu,rating_normal_mva,rating_long_emergency_mva,failure_rate_per_yr,mttr_h\n"
    lines += f"1,plant,city,0.1,{normal},80,1,87.6\n"
    results = gridrisk.run(two_buses({"branches": lines}, ratings="long_emergency", methods="enumeration"))
    assert any("a repair can cause a failure" in warning for warning in results.warnings) == warned
