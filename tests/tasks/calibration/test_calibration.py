import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import gridrisk
from gridrisk.reliability_core.calibration.feeders import scaled
from gridrisk.reliability_core.calibration.periods import period_model, simulate_periods
from gridrisk.reliability_core.distribution.network import Operation
from gridrisk.tasks.examples import copy_example
from support.calibration import network
from support.pages import opened
from support.runs import contents, pick

YEARS = "feeder,period,fec\n" + "".join(f"1,{2010 + k},{fec}\n" for k, fec in enumerate([30, 35, 41, 36, 33]))
QUICK = {"simulation": {"years": 5000}, "resamples": 1000}


def study(observed=YEARS, example="calibration_papagaios", **keys):
    if not Path(example).exists():
        copy_example(example, Path(example))
    Path("observed.csv").write_text(observed)
    return {
        "study": "calibration",
        "network": f"{example}/network",
        "observed": "observed.csv",
        "methods": "moments",
        **keys,
    }


def evaluated(folder, **keys):
    return gridrisk.run(
        {"study": "distribution", "network": folder, "methods": "analytical", **keys}, "evaluated", overwrite=True
    )


def test_the_example_recovers_its_factor_and_any_study_reads_the_result(browser):
    copy_example("calibration_papagaios", Path("in"))
    before = {path: path.read_bytes() for path in Path("in").rglob("*.*")}
    results = gridrisk.run("in", "out", overrides={"language": "pt"})
    factor, error = (pick(results, "moments", "feeder", column).rate_factor for column in ("value", "std_error"))
    assert (np.abs(factor - [2.175, 1, 1, 1]) < 4 * error).all()
    assert pick(results, "intrinsic_error", "feeder").detected["1"] == 1
    assert 1 < pick(results, "evolution_strategy", "feeder").rate_factor["1"] < 3
    after = pick(evaluated("out/calibrated_network", ties="ideal", restoration="race"), "analytical", "feeder")
    assert after.saifi["1"] == pytest.approx(pd.read_csv("in/observed.csv").query("feeder == 1").fec.mean())
    assert list(after.saidi) == pytest.approx(list(pick(results, "calibrated", "feeder").saidi))
    changes = pd.read_csv("out/changes.csv").query("feeder == 1")
    assert list(changes.std_error / changes.database) == pytest.approx([error["1"]] * len(changes))
    assert before == {path: path.read_bytes() for path in Path("in").rglob("*.*")}
    assert gridrisk.open_results(results).fec.shape == (100_000, 4)
    draws = gridrisk.open_results(results, "resampling").error.sel(series="fec 1")
    assert float(draws.mean()) == pytest.approx(
        pick(results, "intrinsic_error", "feeder").mean_error["1"], abs=4 * float(draws.std()) / 141
    )
    with opened(browser, results.report) as page:
        assert all(words in page.inner_text("body") for words in ("são simuladas", "não distinguem", "viés a favor"))


def test_every_method_gives_the_same_for_any_workers_and_after_damage():
    small = QUICK | {
        "self_adaptive": {"generations": 2, "runs": 2},
        "evolution_strategy": {"max_iterations": 30, "runs": 2},
    }
    small |= {"factor_sweep": [1, 3, 5], "evaluation": {"name": "a", "feeder": 2, "true_factors": [1, 4]}}
    first = gridrisk.run("calibration_rbts", "one", overrides=small, workers=1)
    assert {"sensitivity", "self_adaptive", "evaluation"} <= set(first.indices.method)
    assert pick(first, "moments", "zone").rate_factor.idxmax() == "DJF01"
    shutil.copytree("one", "resumed")
    for chunk in list(Path("resumed/results.zarr").rglob("seal/c/0/0"))[::2]:
        chunk.unlink()
    for folder in ("three", "resumed"):
        gridrisk.run("calibration_rbts", folder, overrides=small, workers=3)
        assert contents(folder) == contents("one")


def test_the_reference_sensitivities():
    results = gridrisk.run(
        study(example="calibration_rbts", observed=YEARS)
        | {
            "observed": None,
            "methods": "sensitivity",
            "targets": {"saifi": 0.5},
            "ties": "ideal",
            "restoration": "race",
        }
    )
    found = pick(results, "sensitivity", "system").iloc[0]
    assert [found.d_saifi_d_rate, found.d_saidi_d_rate] == pytest.approx([0.233350, 0.593064], abs=5e-7)
    assert found.rate_factor == pytest.approx(2.0742, abs=5e-5)


@pytest.mark.parametrize("keys", [{"restoration": "race"}, {"min_duration_h": 0.05}])
def test_sensitivity_meets_three_targets_and_keeps_the_users_columns(keys):
    settings = study("feeder,period,fec,dec,maifi\n3,2020,25,30,60\n2,2020,20,35,\n", methods="sensitivity", **keys)
    path = Path(settings["network"], "elements.csv")
    table = pd.read_csv(path)
    table.assign(momentary_rate_per_yr=2 * table.failure_rate_per_yr, crew="007").to_csv(
        path, sep=";", decimal=",", index=False
    )
    gridrisk.run(settings, "out")
    after = pick(evaluated("out/calibrated_network", **keys), "analytical", "feeder")
    assert [*after.loc["3", ["saifi", "saidi", "maifi"]], *after.loc["2", ["saifi", "saidi"]]] == pytest.approx(
        [25, 30, 60, 20, 35], rel=1e-5
    )
    assert set(pd.read_csv("out/calibrated_network/elements.csv", dtype=str).crew) == {"007"}


def test_a_workbook_becomes_a_folder():
    settings = study()
    with pd.ExcelWriter("network.xlsx") as book:
        for name in ("elements", "load_points"):
            pd.read_csv(Path(settings["network"], f"{name}.csv")).to_excel(book, sheet_name=name.title(), index=False)
    gridrisk.run(settings | {"network": "network.xlsx"}, "out")
    assert pick(evaluated("out/calibrated_network"), "analytical", "feeder").saifi["1"] == pytest.approx(35)


def test_months_that_a_spreadsheet_made_dates_of_read_alike_but_januaries_must_say_what_they_are():
    def factors(periods, file, **keys):
        table = pd.DataFrame({"feeder": 1, "period": periods, "fec": [3.0, 2.5]})
        table.to_excel(file, index=False)
        results = gridrisk.run(study() | {"observed": file, **keys}, Path(file).stem)
        return pick(results, "moments", "feeder").rate_factor["1"]

    months, januaries = ["2024-01", "2024-02"], pd.to_datetime(["2023-01", "2024-01"])
    monthly = factors(months, "text.xlsx")
    assert factors(pd.to_datetime(months), "dates.xlsx") == monthly
    assert factors(januaries, "years.xlsx", period_length="year") == factors([2023, 2024], "plain.xlsx") < monthly
    with pytest.raises(gridrisk.InputError, match="set period_length"):
        factors(januaries, "doubt.xlsx")


def test_months_with_gaps_give_rates_and_repair_times():
    # With switching, the DEC of these feeders all but ignores the repair time.
    analysis, groups = network("papagaios")
    analysis = replace(analysis, operation=Operation(restoration="none"))
    months = simulate_periods(period_model(scaled(analysis, 1.5, 2.0), groups, 1 / 12, np.arange(4)), 5, 0, 120)
    rows = [
        (k + 1, f"{m % 12 + 1:02d}/{2010 + m // 12}", months["fec"][m, k], months["dec"][m, k] if m % 7 else None)
        for k in range(4)
        for m in range(120)
        if (m + k) % 11
    ]
    observed = pd.DataFrame(rows, columns=["feeder", "period", "fec", "dec"]).to_csv(index=False)
    results = gridrisk.run(study(observed, restoration="none"))
    found, error = (pick(results, "moments", "feeder", column) for column in ("value", "std_error"))
    for name, true in (("rate_factor", 1.5), ("repair_factor", 2.0)):
        assert (np.abs(found[name] - true) < 4 * error[name]).all() and (error[name] < 0.2 * true).all()
    assert found.detected.all() and found.dec_detected.all()
    assert set(pd.read_csv(results.folder / "changes.csv").parameter) == {"failure_rate_per_yr", "repair_time_h"}


def test_history_feeds_calibration():
    Path("log.csv").write_text(
        "start,duration_h,customers,feeder,feeder_customers\n"
        + "".join(f"2023-{m:02d}-15,1,3270,1,3270\n" for m in range(1, 13, 2))
        + "2023-12-30,1,3270,1,3270\n"
    )
    gridrisk.run({"study": "history", "interruptions": "log.csv"}, "log")
    results = gridrisk.run(study() | {"observed": "log/observed.csv"})
    assert pick(results, "moments", "feeder").rate_factor["1"] == pytest.approx(7 / 17.61)
    assert any("is short" in warning for warning in results.warnings)


@pytest.mark.parametrize(
    ("observed", "keys", "message"),
    [
        (YEARS.replace("1,2012", "F9,2012"), {}, "observed.csv, row 4, column feeder: unknown feeder 'F9'"),
        (YEARS.replace(",41", ",-41"), {}, "row 4, column fec: -41 is negative"),
        (YEARS.replace("2012", "2011"), {}, "row 4, column period: '1' already has this period, in row 3"),
        (YEARS.replace("2012", "2012-05"), {}, "row 4, column period: '2012-05' is a month, but the periods are years"),
        (YEARS.replace("2012", "Q1"), {}, "row 4, column period: 'Q1' is neither a year"),
        ("feeder,period,fec,dec\n1,2020-01,2,900\n", {}, "row 2, column dec: 900 is more than the hours"),
        ("feeder,period,fec\n1,2020,60000\n", {}, "check the units"),
        (YEARS, {"adjust": {"kind": "breaker"}}, "key adjust: no adjustable element"),
        (YEARS, {"adjust": {"element_id": "LD001"}}, "did you mean"),
        (YEARS, {"correction": "sensitivity"}, "key correction: is not among the methods"),
        (YEARS, {"observed": None}, "key observed: this key is required"),
        (YEARS, {"evaluation": {"name": "all"}}, "all on one feeder"),
        (YEARS, {"class_width": 1e-6}, "key class_width: is too fine"),
        (YEARS, {"class_width_h": 1e-6}, "key class_width_h: "),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(observed, keys, message):
    with pytest.raises(gridrisk.InputError) as error:
        gridrisk.run(study(observed) | keys, "out")
    assert message in str(error.value) and not Path("out").exists()


@pytest.mark.parametrize(
    ("observed", "keys", "message"),
    [
        ("feeder,period,fec\n1,2020,2\n1,2021,3\n", {"adjust": {"element_id": "LD0001"}}, "zero or negative rate"),
        (
            "feeder,period,fec\n1,2020,2\n",
            {"adjust": {"element_id": "LD0001"}, "methods": "sensitivity"},
            "negative failure rate",
        ),
        ("feeder,period,fec,maifi\n1,2020,17.61,9\n", {"methods": "sensitivity"}, "Jacobian is singular"),
        ("feeder,period,fec\n1,1,2\n1,2,40\n1,3,11\n", {}, "varies more than independent faults"),
        ("feeder,period,fec\n1,1,18\n7,1,2\n", {"unknown_feeders": "ignore"}, "ignored: 7"),
        (
            "feeder,period,fec\n" + "".join(f"1,{k},50.5\n" for k in range(9)),
            QUICK | {"methods": "evolution_strategy", "evolution_strategy": {"max_iterations": 5}},
            "did not converge",
        ),
    ],
)
def test_what_cannot_be_done_is_said_and_the_network_kept(observed, keys, message):
    results = gridrisk.run(study(observed) | keys)
    assert any(message in warning for warning in results.warnings), results.warnings
    assert all(factor == pytest.approx(1) for factor in pd.read_csv(results.folder / "changes.csv").factor)
