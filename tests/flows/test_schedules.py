"""Scheduled runs against a real Prefect server, and comparing two runs."""

import json
import os
import signal
import time
import urllib.error
import urllib.request
from datetime import datetime
from pathlib import Path

import numpy as np
import psutil
import pytest

import gridrisk
from gridrisk.tasks.examples import copy_example
from gridrisk.tasks.locations import put
from support.networks import FEEDER, FEEDER_POINTS, write_study
from support.runs import cli, contents, record
from support.services import Services, free_port, listening, until

SECRET = "a-secret-only-for-tests"


def ask(url, path, body=None):
    request = urllib.request.Request(
        f"{url}/{path}", json.dumps(body or {}).encode(), {"Content-Type": "application/json"}
    )
    for last in [False] * 20 + [True]:
        try:
            with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request) as reply:
                return json.load(reply)
        except urllib.error.HTTPError as error:
            if error.code != 503 or last:  # its database is busy
                raise
            time.sleep(0.5)
    return None


def test_scheduled_runs_retry_a_passing_failure_but_not_bad_input():
    study, out = copy_example("rbts_bus2", Path("my study")).absolute(), Path("runs").absolute()
    url = f"http://127.0.0.1:{(port := free_port())}/api"
    settings = {"PREFECT_HOME": str(Path("home").absolute()), "PREFECT_API_URL": url, "AWS_SECRET_ACCESS_KEY": SECRET}
    settings |= {"PREFECT_RUNNER_POLL_FREQUENCY": "1", "PREFECT_SERVER_UI_ENABLED": "false"}
    with Services("services", **settings) as services:
        services.start("prefect", "server", "start", "--host", "127.0.0.1", "--port", port, "--analytics-off")
        until(lambda: listening(port), "the server")
        # The sixth field is seconds. The scheduler comes up only after a first try has failed.
        options = ["--cron", "* * * * * */5", "--out", out, "--set", "simulation.years=2000", "--retry-delay", 1]
        options += ["--scheduler", f"tcp://127.0.0.1:{(dask_port := free_port())}", "--retries", 30]
        serving = services.start("gridrisk", "schedule", study, *options)

        def tries(*states):
            time.sleep(0.3)
            found = [run for run in ask(url, "task_runs/filter") if run["name"].startswith("run study")]
            return [run for run in found if (run["state"] or {}).get("name") in states]

        until(lambda: tries("Retrying", "AwaitingRetry") or serving.poll(), "a retry")
        assert serving.poll() is None, serving.log.read_text()
        services.worker(services.scheduler("--port", dask_port), "late")
        (done, *_) = until(lambda: [run for run in tries("Completed") if run["run_count"] > 1], "a retried run")
        table = study.parent / "network/elements.csv"
        whole = table.read_text(encoding="utf-8")
        put(table, whole.replace(",line,", ",lime,", 1).encode())
        (failed, *_) = until(lambda: tries("Failed"), "a refusal")

        assert failed["run_count"] == 1 and "unknown kind 'lime'" in failed["state"]["message"]
        own = {"flow_runs": {"id": {"any_": [done["flow_run_id"]]}}}
        (run,), (summary,) = ask(url, "flow_runs/filter", own), ask(url, "artifacts/filter", own)
        steps = {"check workers", "analytical", "simulate", "write results"}
        until(lambda: steps <= {task["name"].rpartition("-")[0] for task in ask(url, "task_runs/filter", own)}, "steps")
        assert run["auto_scheduled"]
        folder = out / f"{datetime.fromisoformat(run['expected_start_time']):%Y-%m-%dT%H%M%S}"
        assert "| SAIDI |" in summary["data"] and record(folder)["prefect_flow_run"] == run["id"]
        told = [ask(url, f"{what}/filter") for what in ("flow_runs", "logs", "deployments", "artifacts")]
        assert SECRET not in json.dumps([told, record(folder), serving.log.read_text()])

        family = psutil.Process(serving.pid).children(recursive=True)
        serving.send_signal(signal.SIGINT)
        serving.wait(120)
        until(lambda: not any(p.is_running() and p.status() != psutil.STATUS_ZOMBIE for p in family), "its runs to end")
    table.write_text(whole, encoding="utf-8")
    assert contents(folder) == contents(gridrisk.run(study, overrides={"simulation.years": 2000}))


@pytest.mark.parametrize(
    ("options", "server", "message"),
    [
        (["--cron", "0 3 1 * *"], False, "needs a Prefect server"),
        (["--cron", "0 3 1 * *", "--timezone", "America/Sao Paulo"], False, "did you mean 'America/Sao_Paulo'"),
        (["--cron", "monthly"], True, "not a cron expression"),
        (["--cron", "0 3 1 * *"], True, "cannot reach the configured Prefect server"),
    ],
)
def test_a_schedule_that_cannot_work_is_refused(options, server, message):
    url = {"env": os.environ | {"PREFECT_API_URL": f"http://127.0.0.1:{free_port()}/api"}} if server else {}
    assert message in cli("schedule", "papagaios", *options, status=2, **url).stderr


def test_a_comparison_tells_a_change_from_sampling_error():
    study = write_study(simulation={"years": 20_000})
    gridrisk.run(study, "a")
    assert set(gridrisk.compare("a", "a").verdict) == {"same"}

    table = gridrisk.compare("a", gridrisk.run(study, "reseeded", overrides={"simulation.seed": 2}))
    assert set(table.query("method == 'analytical'").verdict) == {"same"} and "changed" not in set(table.verdict)
    means = table.query("method == 'monte_carlo' and `index` in ('fic', 'dic', 'saifi', 'saidi')")
    assert np.allclose(means.difference_error, np.hypot(means.std_error_a, means.std_error_b))
    assert 0.1 < np.sqrt((means.errors_apart**2).mean()) < 3

    points = [*FEEDER_POINTS[:2], FEEDER_POINTS[2]._replace(load_point="=new")]
    doubled = write_study(FEEDER, points, rate_multipliers={"factor": 2}, simulation={"years": 20_000})
    table = gridrisk.compare("a", gridrisk.run(doubled, "b")).set_index(["method", "id", "index"]).sort_index()
    assert table.verdict["monte_carlo", "", "saifi"] == table.verdict["analytical", "", "saifi"] == "changed"
    assert set(table.verdict["analytical", "=new"]) == {"only in b"}
    shown = cli("compare", "a", "b", "--csv", "all.csv").stdout
    assert "rate_multipliers.0.factor: None -> 2.0" in shown and "Input files changed: load_points.csv" in shown
    assert "Only in a: load_point spur" in shown and "'=new" in Path("all.csv").read_text()


def test_quantiles_and_sampled_values_with_no_error_change_only_with_a_mean():
    weak = {"saifi_q90": 0.05, "var_99": 0.05, "cvar_99_pct": 0.05, "median": 0.05, "maximum": "", "rank": ""}

    def written(folder, shift):
        rows = [("monte_carlo", "steady", "saifi", 1, 0.05), ("monte_carlo", "moved", "saifi", 1 + shift, 0.05)]
        rows += [("monte_carlo", own, name, 3 + shift, weak[name]) for own in ("steady", "moved") for name in weak]
        rows += [("monte_carlo", "plan", "investment", shift, ""), ("analytical", "steady", "rank", 1 + shift, "")]
        Path(folder).mkdir()
        Path(folder, "run.json").write_text(
            '{"status": "complete", "study": {"study": "spares"}, "versions": {}, "inputs": {}}'
        )
        lines = ["base,{},feeder,{},{},{},{},1\n".format(*row) for row in rows]
        Path(folder, "indices.csv").write_text("case,method,scope,id,index,value,std_error,unit\n" + "".join(lines))
        return folder

    found = gridrisk.compare(written("a", 0), written("b", 1)).groupby(["method", "id"]).verdict.agg(list)
    assert found["monte_carlo", "steady"] == ["same"] + ["unclear"] * len(weak)
    assert set(found["monte_carlo", "moved"]) == {"changed"}
    assert found["monte_carlo", "plan"] == found["analytical", "steady"] == ["changed"]


def test_only_finished_runs_of_one_kind_are_compared():
    gridrisk.run(write_study(methods="analytical"), "a")
    with pytest.raises(gridrisk.InputError, match="cannot be compared"):
        gridrisk.compare("a", gridrisk.run("history"))
    with pytest.raises(gridrisk.InputError, match="holds no Gridrisk results"):
        gridrisk.compare("a", "network")
    Path("a/indices.csv").write_text("case;method\n")
    with pytest.raises(gridrisk.InputError, match="has been edited"):
        gridrisk.compare("a", "a")
