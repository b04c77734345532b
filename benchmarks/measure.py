"""Timing helpers. Every figure is a ratio of times taken in the same run."""

import json
import os
import shutil
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

# On Linux ru_maxrss starts from the parent's peak, so the kernel's own record is read instead.
_CHILD = """
import atexit, pathlib, resource
from gridrisk.flows.cli import main

@atexit.register
def peak_mb():
    status = pathlib.Path("/proc/self/status")
    if status.exists():
        print(int(status.read_text().split("VmHWM:")[1].split()[0]) / 1e3)
    else:
        print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6)

main()
"""


@dataclass(frozen=True)
class Ratio:
    name: str
    value: float
    target: float
    at_least: bool = False
    detail: str = ""

    @property
    def met(self) -> bool:
        return self.value >= self.target if self.at_least else self.value <= self.target


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def paired(top: Callable[[], object], bottom: Callable[[], object], repeats: int) -> tuple[float, float]:
    """The median of `top`'s time over `bottom`'s, taken in turns so that both meet the same load.

    Also returns the median time of `bottom`. A first, untimed pair warms up both.
    """
    top(), bottom()
    pairs = [(seconds(top), seconds(bottom)) for _ in range(repeats)]
    return statistics.median(a / b for a, b in pairs), statistics.median(b for _, b in pairs)


def two_thread_gain(work: Callable[[], object], repeats: int) -> float:
    """What the machine itself allows: `work` twice in a row, over twice at once. Virtual cores slow each other."""
    with ThreadPoolExecutor(2) as pool:
        return paired(lambda: (work(), work()), lambda: list(pool.map(lambda _: work(), range(2))), repeats)[0]


def stolen_share(before: Any, after: Any) -> float:
    """Between two readings of `psutil.cpu_times`. Only Linux counts it."""
    stolen, user, system = (getattr(after, name, 0) - getattr(before, name, 0) for name in ("steal", "user", "system"))
    return stolen / max(stolen + user + system, 1e-9)


def run_command(study: str, folder: Path, *options: str, keep: bool = False) -> tuple[float, float, dict[str, float]]:
    """Wall time, peak memory in MB and time per step of `gridrisk run`, in a process of its own."""
    command, output = [sys.executable, "-c", _CHILD, "run", study, f"--out={folder}", "--no-prefect", *options], []
    wall = seconds(lambda: output.append(subprocess.run(command, check=True, capture_output=True, text=True)))
    steps = json.loads((folder / "run.json").read_text(encoding="utf-8"))["seconds"]
    if not keep:
        shutil.rmtree(folder)
    return wall, float(output[0].stdout.split()[-1]), steps


@contextmanager
def one_core() -> Iterator[None]:
    """Pin every thread, or Zarr's would do their part of the work on a second core."""
    if not hasattr(os, "sched_setaffinity"):
        yield
        return
    cores = os.sched_getaffinity(0)
    try:
        for thread in Path("/proc/self/task").iterdir():
            os.sched_setaffinity(int(thread.name), {min(cores)})
        yield
    finally:
        for thread in Path("/proc/self/task").iterdir():
            os.sched_setaffinity(int(thread.name), cores)
