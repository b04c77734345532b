import os
import socket
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

from gridrisk.flows.orchestration import server_configured
from gridrisk.tasks.cluster import open_cluster
from support.runs import cli


def imported_by(*arguments):
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "gridrisk", *arguments],
        capture_output=True,
        text=True,
        check=True,
    )
    return {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}


def test_help_imports_nothing_heavy_and_a_plain_run_no_prefect():
    modules = imported_by("--help")
    assert "typer" in modules and not modules & {"numba", "dask", "distributed", "xarray", "prefect", "numpy"}
    modules = imported_by("run", "papagaios", "--set", "simulation.years=100")
    assert "distributed" in modules and "prefect" not in modules


def test_a_newcomers_path_from_example_to_report():
    listed = {line.split()[0] for line in cli("examples").stdout.splitlines()}
    assert listed >= {"meshed", "papagaios", "rbts_bus2", "rbts_bus4"}
    cli("init", "rbts_bus2", "minha rede")
    assert "already exists" in cli("init", "papagaios", "minha rede", status=2).stderr
    assert "1908" in cli("check", "minha rede/study.yaml").stdout and not Path("results").exists()

    done = cli("run", "minha rede/study.yaml", "--set", "simulation.years=2000", cwd=".")
    report = Path("results/minha rede/report.html")
    assert (
        "analytical: 3.5906" in done.stdout
        and str(report.absolute()) in done.stdout
        and "2,000 years, beta" in done.stderr
    )
    cli("report", report.parent, "--language", "pt")
    assert "Pontos fracos" in report.read_text(encoding="utf-8")


def test_kernels_compile_once_per_installation():
    for out in ("first", "second"):
        done = cli(
            "run",
            "meshed",
            "--out",
            out,
            "--set",
            "simulation.beta=0.05",
            env=os.environ | {"NUMBA_DEBUG_CACHE": "1"},
        )
    assert "data loaded from" in done.stdout and "data saved to" not in done.stdout


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["run", "papagaio"], "did you mean 'papagaios'?"),
        (["run", "papagaios", "--set", "study=distrbution"], "did you mean 'distribution'?"),
        (["run", "papagaios", "--set", "ties=x", "--set", "years=5", "--prefect"], "2 problems"),
        (["run", "papagaios", "--set", "ties"], "KEY=VALUE"),
        (["run", "papagaios", "--workers", "0"], "--workers"),
        (["check", "papagaios", "--set", "network=none"], "no such file or folder"),
        (["init", "nothing", "here"], "no such example"),
        (["report", "."], "holds no Gridrisk results"),
    ],
)
def test_bad_input_exits_2_and_writes_nothing(arguments, message):
    assert message in cli(*arguments, status=2).stderr
    assert not list(Path().iterdir())


def test_a_scheduler_that_does_not_answer_is_bad_input(monkeypatch):
    import gridrisk

    monkeypatch.setattr("gridrisk.tasks.cluster.CONNECT_TIMEOUT_S", 0.5)
    with (
        socket.socket() as silent,
        pytest.raises(gridrisk.InputError, match="cannot reach this Dask scheduler"),
    ):
        silent.bind(("127.0.0.1", 0))
        gridrisk.run("papagaios", scheduler=f"tcp://127.0.0.1:{silent.getsockname()[1]}")
    assert not list(Path().iterdir())


def test_a_local_cluster_listens_on_loopback_only():
    with open_cluster(2):
        addresses = {c.laddr.ip for c in psutil.Process().net_connections() if c.status == psutil.CONN_LISTEN}
    assert addresses == {"127.0.0.1"}


@pytest.mark.parametrize(
    ("file", "text"),
    [
        (
            "home/profiles.toml",
            'active = "work"\n[profiles.work]\nPREFECT_API_URL = "http://127.0.0.1:1/api"',
        ),
        ("prefect.toml", '[api]\nurl = "http://127.0.0.1:1/api"'),
        ("pyproject.toml", '[tool.prefect]\napi.url = "http://127.0.0.1:1/api"'),
        (".env", "PREFECT_API_URL=http://127.0.0.1:1/api"),
    ],
)
def test_a_prefect_server_is_found_where_prefect_looks(monkeypatch, file, text):
    Path("home").mkdir()
    monkeypatch.setenv("PREFECT_HOME", "home")
    assert not server_configured()
    Path(file).write_text(text)
    assert server_configured()


def test_a_configured_prefect_server_that_does_not_answer_is_named():
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        server = {"PREFECT_API_URL": f"http://127.0.0.1:{silent.getsockname()[1]}/api"}
        assert "Prefect server" in cli("run", "papagaios", status=2, env=os.environ | server).stderr
