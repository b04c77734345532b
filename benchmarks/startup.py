"""What the command does before it gets to work."""

import os
import subprocess
import sys
from pathlib import Path

from benchmarks.measure import Ratio, paired

HEAVY = {"numba", "dask", "distributed", "xarray", "prefect"}


def _python(*arguments: str, **environment: str) -> str:
    done = subprocess.run(
        [sys.executable, *arguments], check=True, capture_output=True, text=True, env=os.environ | environment
    )
    return done.stdout + done.stderr


def startup(scratch: Path) -> list[Ratio]:
    log = _python("-X", "importtime", "-m", "gridrisk", "--help")
    imported = {line.rpartition("|")[2].strip() for line in log.splitlines()}
    for folder in ("first", "second"):
        command = ("-m", "gridrisk", "run", "papagaios", "--no-prefect", f"--out={scratch / folder}")
        log = _python(*command, NUMBA_DEBUG_CACHE="1")
    loaded = f"{log.count('data loaded from')} loaded from the cache"
    return [
        Ratio("Heavy libraries imported by --help", len(imported & HEAVY), 0),
        Ratio("Kernels compiled by a second run", log.count("data saved to"), 0, detail=loaded),
    ]


def first_result(scratch: Path) -> list[Ratio]:
    command = ("-m", "gridrisk", "run", "papagaios", "--set=simulation.years=1000", "--no-prefect", "--overwrite")
    libraries = "import distributed, numba, numcodecs, pandas, pydantic, scipy.linalg, typer"
    ratio, floor = paired(lambda: _python(*command, f"--out={scratch}"), lambda: _python("-c", libraries), 5)
    detail = f"{ratio * floor:.1f} s from the command to the report"
    return [Ratio("A small study over importing its libraries", ratio, 2, detail=detail)]


BENCHMARKS = (startup, first_result)
