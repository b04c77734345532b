"""Whatever befalls a run on a cluster of real processes, it ends with the numbers of an undisturbed one."""

import errno
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import psutil
import pytest
from distributed import Client

import gridrisk
from support.long_runs import STUDIES, run_all
from support.runs import COMMAND, ROOT, contents, record
from support.services import Services, end, until


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("undisturbed")
    for name, keys in STUDIES.items():
        gridrisk.run(name, folder / name, overrides=keys, workers=1)
    return folder


class Cluster:
    def __init__(self, services):
        self.services, self.scheduler, self.workers = services, services.scheduler(), []

    @property
    def address(self):
        return self.scheduler.address

    def join(self):
        self.workers.append(worker := self.services.worker(self.scheduler, f"w{len(self.services.processes)}"))
        self.services.ready(worker)


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with Services(tmp_path_factory.mktemp("cluster")) as services:
        cluster = Cluster(services)
        cluster.join()
        yield cluster


def assert_same(finished, undisturbed):
    for name, results in finished.items():
        if isinstance(results, Exception):
            raise results
        assert contents(results) == contents(undisturbed / name), name


def tasks_run(cluster):
    with Client(cluster.address, set_as_default=False) as client:
        return client.run(lambda dask_worker: dask_worker.state.executed_count)


def test_a_worker_joins_late(cluster, undisturbed):
    assert_same(run_all("out", cluster.join, cluster.address), undisturbed)
    assert len(counts := tasks_run(cluster)) == 2 and min(counts.values()) > 0


def test_a_worker_is_killed_in_mid_block(cluster, undisturbed):
    if len(cluster.workers) < 2:
        cluster.join()
    marker = Path("dying").absolute()

    def die_at_the_next_seal():
        """Its block's data is then written, and not yet sealed."""
        from gridrisk.tasks import store

        def put(path, data, whole=store.put):
            if "seal" in path.parts:
                marker.touch()
                os.kill(os.getpid(), signal.SIGKILL)
            whole(path, data)

        store.put = put

    def doom():
        with Client(cluster.address, set_as_default=False) as client:
            workers = client.run(os.getpid)
            client.run(die_at_the_next_seal, workers=[a for a, pid in workers.items() if pid == cluster.workers[0].pid])

    assert_same(run_all("out", doom, cluster.address), undisturbed)
    assert marker.exists() and cluster.workers.pop(0).wait(60) == -signal.SIGKILL


def test_the_client_is_killed(cluster, undisturbed):
    script = f"from support.long_runs import *; run_all('out', die, {cluster.address!r})"
    paths = os.pathsep.join(filter(None, [os.environ.get("PYTHONPATH"), str(ROOT / "tests")]))
    assert subprocess.run([sys.executable, "-c", script], env=os.environ | {"PYTHONPATH": paths}).returncode == -9
    assert {record(Path("out", name))["status"] for name in STUDIES} == {"running"}
    assert_same(run_all("out", scheduler=cluster.address), undisturbed)
    assert record("out/papagaios")["years_reused"] > 0


@pytest.mark.parametrize("damage", [Path.unlink, lambda path: path.write_bytes(path.read_bytes()[:-9] + b"corrupted")])
def test_chunks_are_lost_or_corrupted(cluster, undisturbed, damage):
    shutil.copytree(undisturbed, "out")
    for name in STUDIES:
        chunks = sorted(path for path in Path("out", name).glob("**/c/**/*") if path.is_file())
        for path in chunks[:: max(len(chunks) // 12, 1)]:
            damage(path)
    assert_same(run_all("out", scheduler=cluster.address), undisturbed)


def test_the_disk_fills_up(undisturbed, monkeypatch):
    def write_half(path, data, whole=Path.write_bytes):
        if "results.zarr" not in path.parts:
            return whole(path, data)
        whole(path, data[: len(data) // 2])
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    with monkeypatch.context() as patch:
        errors = run_all("out", lambda: patch.setattr(Path, "write_bytes", write_half))
    assert all(error.errno == errno.ENOSPC and "results.zarr" in error.filename for error in errors.values())
    assert not list(Path("out").rglob("*.partial"))
    assert_same(run_all("out"), undisturbed)


@pytest.mark.parametrize("name", ["papagaios", "spares_optimise"])
def test_ctrl_c_stops_a_run_and_leaves_no_process(undisturbed, name):
    sets = [f"--set={key}={value}" for key, value in STUDIES[name].items()]
    options = {"stderr": subprocess.PIPE, "text": True, "start_new_session": True}
    with subprocess.Popen([*COMMAND, "run", name, "--out=out", "--workers=1", *sets], **options) as process:
        until(lambda: any(Path("out").glob("**/seal/c/*/0")) or process.poll() is not None)
        children = psutil.Process(process.pid).children(recursive=True)
        process.send_signal(signal.SIGINT)
        errors = process.communicate(timeout=120)[1]
    assert process.returncode == 130 and "Stopped" in errors and "Traceback" not in errors, errors
    assert not any(child.is_running() for child in children)
    assert_same({name: gridrisk.run(name, "out", overrides=STUDIES[name])}, undisturbed)


def test_the_scheduler_is_killed_and_the_run_goes_on_with_a_new_one(cluster, undisturbed):
    errors = run_all("out", lambda: end(cluster.scheduler), cluster.address)
    assert {str(error) for error in errors.values()} == {f"lost the Dask scheduler at {cluster.address}"}
    for worker in cluster.workers:
        end(worker)
    cluster.scheduler, cluster.workers = cluster.services.scheduler(), []
    cluster.join()
    assert_same(run_all("out", scheduler=cluster.address), undisturbed)
