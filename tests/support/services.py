"""Real Dask, S3 and Prefect servers for tests: separate processes, on loopback, ended by their ids."""

import json
import os
import socket
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import psutil

QUIET = {
    "DO_NOT_TRACK": "1",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "AWS_EC2_METADATA_DISABLED": "true",
    "AWS_SHARED_CREDENTIALS_FILE": os.devnull,
    "AWS_CONFIG_FILE": os.devnull,
}
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


def until(condition, what="", seconds=240):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.02)
    return found


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def end(process):
    with suppress(psutil.NoSuchProcess):
        for child in psutil.Process(process.pid).children(recursive=True) if process.poll() is None else ():
            with suppress(psutil.NoSuchProcess):
                child.kill()
    process.kill()
    process.wait()


class Services:
    """Each process works in an empty folder of its own, which holds its log."""

    def __init__(self, folder, **environment):
        self.folder, self.environment, self.processes = Path(folder).absolute(), QUIET | environment, []

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for process in self.processes:
            end(process)

    def start(self, module, *arguments, **environment):
        home = self.folder / f"process{len(self.processes)}"
        home.mkdir(parents=True)
        with (home / "log").open("w") as log:
            command, variables = [sys.executable, "-m", module, *map(str, arguments)], self.environment | environment
            process = subprocess.Popen(command, cwd=home, env=os.environ | variables, stdout=log, stderr=log)
        process.log = home / "log"
        self.processes.append(process)
        return process

    def scheduler(self, *arguments, **environment):
        note = self.folder / f"scheduler{len(self.processes)}.json"
        options = ["--port", 0, "--scheduler-file", note, *arguments]
        process = self.start("dask", "scheduler", *LOOPBACK, *options, **environment)
        process.address = json.loads(until(lambda: note.exists() and note.read_text(), "a scheduler"))["address"]
        return process

    def worker(self, scheduler, name, **environment):
        options = ["--no-nanny", "--nthreads", 1, "--name", name, "--local-directory", "."]
        return self.start("dask", "worker", scheduler.address, *LOOPBACK, *options, **environment)

    @staticmethod
    def ready(*workers):
        until(lambda: all("Registered to" in worker.log.read_text() for worker in workers), "workers")

    def s3(self):
        """The variables that lead to a new S3 server, which has a bucket `results`."""
        import botocore.session

        self.start("moto.server", "--host", "127.0.0.1", "--port", port := free_port())
        until(lambda: listening(port), "moto")
        url, key, secret = f"http://127.0.0.1:{port}", "AKIDONLYFORTESTS", "a-secret-only-for-tests"
        client = botocore.session.get_session().create_client("s3", "us-east-1", None, False, None, url, key, secret)
        client.create_bucket(Bucket="results")
        return QUIET | {"AWS_ENDPOINT_URL": url, "AWS_ACCESS_KEY_ID": key, "AWS_SECRET_ACCESS_KEY": secret}
