"""A study of each way of working, all stopped together in mid-run so that one fault strikes them all."""

import os
import signal
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from gridrisk.flows.context import Observer
from gridrisk.flows.runner import execute

SEARCH = {"optimise.method": "es", "optimise.generations": 3, "optimise.local_search": False, "simulation.beta": 0.2}
STUDIES = {
    "papagaios": {"simulation.years": 320_000},
    "utility": {"simulation.years": 3000, "list_load_points": False, "storms": None},
    "spares_optimise": SEARCH | {"optimise.search_beta": 0.3},
    "rbts": {"methods": ["non_sequential", "sequential"], "simulation": {"samples": 20_000, "years": 100}},
    "placement": {"budget": 40_000, "optimise.generations": 6, "optimise.frontier_points": 2},
    "calibration_rbts": {"methods": ["intrinsic_error", "moments", "self_adaptive"], "evaluation": None}
    | {"resamples": 1000, "self_adaptive": {"generations": 2, "runs": 2}},
}


class _Midway(Observer):
    def __init__(self, folder, barrier):
        self.folder, self.barrier = Path(folder), barrier

    def status(self, *_):
        if self.barrier and any(self.folder.glob("**/seal/c/*/0")):
            barrier, self.barrier = self.barrier, None
            barrier.wait(240)

    progress = status


def run_all(out, fault=None, scheduler=None):
    """Each study's results or error. `fault` is called once all have stored something."""
    barrier = fault and threading.Barrier(len(STUDIES), fault)

    def one(name):
        folder = Path(out, name)
        options = {"workers": None, "scheduler": scheduler, "prefect": False, "overwrite": False}
        observer = _Midway(folder, barrier)
        try:
            outcome = execute(name, folder, STUDIES[name], observer, **options)[0]
        except Exception as error:
            outcome = error
        if observer.barrier:
            barrier.abort()  # or the others would wait for it, and their time-out hide the cause
            raise AssertionError(f"{name} ended before the fault, with {outcome!r}")
        return outcome

    with ThreadPoolExecutor(len(STUDIES)) as pool:
        return dict(zip(STUDIES, pool.map(one, STUDIES), strict=True))


def die():
    os.kill(os.getpid(), signal.SIGKILL)
