"""Nothing is lost, and nothing depends on how a run went."""

import json
import shutil
import subprocess
import time
from pathlib import Path

import pytest
import xarray

import gridrisk
from gridrisk.tasks.folder import locked
from support.networks import write_study
from support.runs import COMMAND, cli, contents, record

YEARS = 420_000
LONG = ["run", "papagaios", "--set", f"simulation.years={YEARS}"]


def papagaios(out, years=YEARS, **options):
    return gridrisk.run("papagaios", out, overrides={"simulation.years": years}, **options)


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    return papagaios(tmp_path_factory.mktemp("undisturbed"), workers=1).folder


def wait_for(path, process):
    deadline = time.monotonic() + 300
    while not Path(path).exists():
        assert process.poll() is None and time.monotonic() < deadline
        time.sleep(0.002)


def test_results_are_identical_for_any_worker_count(undisturbed):
    assert contents(papagaios("out", workers=3)) == contents(undisturbed)


def test_a_target_gives_identical_results_for_any_worker_count():
    target = {"simulation": {"beta": 0.0004}}
    one, four = (gridrisk.run("papagaios", f"out{n}", overrides=target, workers=n) for n in (1, 4))
    assert record(one)["years"] == 150_000 and contents(one) == contents(four)


def test_results_are_identical_under_prefect(undisturbed):
    done = cli(*LONG, "--out", "out", "--prefect", cwd=".")
    assert record("out")["prefect_flow_run"] and record(undisturbed)["prefect_flow_run"] is None
    assert contents("out") == contents(undisturbed) and "SAIDI" in done.stdout


def test_more_years_extend_a_run(undisturbed):
    papagaios("out", 123_457)
    assert record(papagaios("out"))["years_reused"] == 100_000
    assert contents("out") == contents(undisturbed)


def test_a_run_killed_again_and_again_resumes_to_the_same_result(undisturbed):
    moments = ["run.json", "results.zarr/dic/c/1/0", "results.zarr/blocks/seal/c/5/0", "indices.csv"]
    for moment in moments:
        with subprocess.Popen([*COMMAND, *LONG, "--out", "out"], stderr=subprocess.DEVNULL) as process:
            wait_for(Path("out", moment), process)
            process.kill()
        if moment == moments[1]:
            with pytest.raises(gridrisk.InputError, match="has not finished"):
                gridrisk.open_results("out")
    assert record(papagaios("out"))["years_reused"] == YEARS
    assert contents("out") == contents(undisturbed)


def test_damage_is_never_read_as_good_years_and_is_mended(undisturbed):
    shutil.copytree(undisturbed, "out")
    Path("out/results.zarr/dic/c/1/0").unlink()
    Path("out/results.zarr/fic/c/3/0").write_bytes(b"rot")
    years = gridrisk.open_results("out")
    assert float(years.dmic.mean()) > 0
    for name in ("dic", "ens", "fic"):
        with pytest.raises(gridrisk.InputError, match="missing or damaged"):
            years[name].mean().compute()
    assert xarray.open_zarr("out/results.zarr", consolidated=False).dic[50_000].isnull().all()

    for name in ("results.zarr/dmic/zarr.json", "results.zarr/zarr.json", "results.zarr/load_kw/c/0"):
        Path("out", name).write_text("{")
    assert record(papagaios("out"))["years_reused"] == YEARS - 100_000
    assert contents("out") == contents(undisturbed)


def test_two_runs_cannot_write_one_folder():
    study = write_study()
    before = contents(gridrisk.run(study, "out"))
    Path("study.yaml").write_text(json.dumps(study))
    with locked(Path("out")):
        assert (
            "another run is writing"
            in cli("run", "study.yaml", "--out", "out", "--overwrite", status=2, cwd=".").stderr
        )
        with pytest.raises(gridrisk.InputError, match="another run is writing"):
            gridrisk.run(study, "out")
    assert contents("out") == before


def test_a_different_study_is_refused_and_overwrite_removes_only_ours():
    study = write_study()
    before = contents(gridrisk.run(study, "out"))
    Path("out/notes.txt").write_text("mine")
    with pytest.raises(gridrisk.InputError, match="different study"):
        gridrisk.run(study | {"ties": "none"}, "out")
    assert contents("out") == before
    Path("out/run.json").unlink()
    assert contents(gridrisk.run(study, "out")) == before
    gridrisk.run(study | {"methods": "analytical"}, "out", overwrite=True)
    assert Path("out/notes.txt").read_text() == "mine" and not Path("out/results.zarr/fic").exists()


def test_a_folder_of_other_things_is_left_alone():
    study = write_study()
    with pytest.raises(gridrisk.InputError, match="holds other files"):
        gridrisk.run(study, "network")
    assert sorted(path.name for path in Path("network").iterdir()) == ["elements.csv", "load_points.csv"]
    for name in ("report.html", "run.json"):
        Path("network", name).write_text("{}")
    with pytest.raises(gridrisk.InputError, match=r"report\.html, run\.json, which Gridrisk did not write"):
        gridrisk.run(study, "network", overwrite=True)


def test_an_earlier_result_that_is_now_an_input_is_not_overwritten():
    gridrisk.run("calibration_rbts", "out", overrides={"methods": "moments"})
    study = {"study": "distribution", "network": "out/calibrated_network", "methods": "analytical"}
    with pytest.raises(gridrisk.InputError, match="is an input"):
        gridrisk.run(study, "out", overwrite=True)
    assert gridrisk.run(study, "elsewhere").report.exists()


def test_an_overwrite_cut_short_is_finished_by_the_next_run(monkeypatch):
    study = write_study()
    gridrisk.run(study, "out")
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(shutil, "rmtree", lambda path: 1 / 0)
        gridrisk.run(study | {"ties": "none"}, "out", overwrite=True)
    assert contents(gridrisk.run(study | {"ties": "none"}, "out")) == contents(
        gridrisk.run(study | {"ties": "none"}, "new")
    )


def test_results_of_a_newer_format_are_named_as_such():
    metadata = gridrisk.run(write_study(methods="analytical")).folder / "results.zarr" / "zarr.json"
    metadata.write_text(metadata.read_text().replace('"format_version": 1', '"format_version": 99'))
    with pytest.raises(gridrisk.InputError, match="newer Gridrisk"):
        gridrisk.open_results(metadata.parent)
