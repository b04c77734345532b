"""The scaling targets of a whole utility, on a Dask scheduler and workers that are processes of their own."""

import json
import shutil
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import NamedTuple

import psutil

from benchmarks.measure import Ratio, run_command
from benchmarks.synthetic_utility import write_utility

_LOOPBACK = ["--host=127.0.0.1", "--no-dashboard", "--dashboard-address=127.0.0.1:0"]


class _Run(NamedTuple):
    wall: float
    peak_mb: float  # of the largest process
    record: dict
    stored_mb: float
    report_mb: float


def _peak_mb(pid: int) -> float:
    status = Path(f"/proc/{pid}/status")
    if status.exists():
        return int(status.read_text().split("VmHWM:")[1].split()[0]) / 1e3
    return psutil.Process(pid).memory_info().rss / 1e6


@contextmanager
def _cluster(folder: Path, workers: int) -> Iterator[tuple[str, list[int]]]:
    from distributed import Client

    note = folder / "scheduler.json"
    note.unlink(missing_ok=True)
    with ExitStack() as stack:

        def start(*arguments: str) -> int:
            command = [sys.executable, "-m", "dask", *arguments, *_LOOPBACK, f"--scheduler-file={note}"]
            process = stack.enter_context(subprocess.Popen(command, cwd=folder, stderr=subprocess.DEVNULL))
            stack.callback(process.kill)
            return process.pid

        pids = [
            start("scheduler", "--port=0"),
            *(start("worker", "--no-nanny", "--nthreads=1") for _ in range(workers)),
        ]
        while not (note.exists() and note.read_text()):
            time.sleep(0.1)
        with Client(address := json.loads(note.read_text())["address"], set_as_default=False) as client:
            client.wait_for_workers(workers, 120)
        yield address, pids


def _run(study: Path, workers: int) -> _Run:
    out = study.parent / "out"
    with _cluster(study.parent, workers) as (address, pids):
        run_command("utility", out, f"--scheduler={address}", "--set=storms=null")  # the workers load their kernels
        wall, peak, _ = run_command(str(study), out, f"--scheduler={address}", keep=True)
        peak = max(peak, *map(_peak_mb, pids))
    sizes = [sum(path.stat().st_size for path in out.glob(pattern)) / 1e6 for pattern in ("**/c/**/*", "report.html")]
    record = json.loads((out / "run.json").read_text(encoding="utf-8"))
    shutil.rmtree(out)
    return _Run(wall, peak, record, *sizes)


def scaling(scratch: Path) -> list[Ratio]:
    tenth, whole = (write_utility(scratch / str(feeders), feeders) for feeders in (100, 1000))
    small, two, one = _run(tenth, 2), _run(whole, 2), _run(whole, 1)
    spent = two.record["worker_seconds"]
    shares = {what: seconds / (2 * two.record["seconds"]["run networks"]) for what, seconds in spent.items()}
    simulating, analysing = 100 * shares["kernels and storage"], 100 * shares["analysis"]
    rest = f"reading tables {shares['reading']:.0%}; Dask and waiting {1 - sum(shares.values()):.0%}"
    steps = [run.record["seconds"]["run networks"] for run in (one, two)]
    sizes = f"{two.wall:.0f} s; store {two.stored_mb:.0f} MB, report {two.report_mb:.1f} MB"
    return [
        Ratio("Utility: time, 1,000 over 100 feeders", two.wall / small.wall, 11, detail=sizes),
        Ratio("Utility: peak memory of a process, GB", two.peak_mb / 1000, 2),
        Ratio("Utility: peak memory, 1,000 over 100 feeders", two.peak_mb / small.peak_mb, 2),
        Ratio("Utility: workers' time in kernels and storage, %", simulating + analysing, 80, True, rest),
        Ratio("Utility: the same, less analytical kernels, %", simulating, 80, True),
        Ratio("Utility: two worker processes over one", one.wall / two.wall, 1.7, True, f"one takes {one.wall:.0f} s"),
        Ratio("Utility: the same, less the client's own steps", steps[0] / steps[1], 1.7, True),
    ]


BENCHMARKS = (scaling,)
