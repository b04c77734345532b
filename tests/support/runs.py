"""Running the product as a user would."""

import io
import json
import subprocess
import sys
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path
from unittest.mock import patch

import pytest

import gridrisk
from gridrisk.flows.cli import main
from gridrisk.tasks.distribution.inputs import read_inputs
from gridrisk.tasks.reading.study_files import load_study

ROOT = Path(__file__).resolve().parents[2]
COMMAND = [sys.executable, "-m", "gridrisk"]


def _in_this_process(arguments):
    out, errors = io.StringIO(), io.StringIO()
    argv = patch("sys.argv", ["gridrisk", *arguments])
    with redirect_stdout(out), redirect_stderr(errors), argv, pytest.raises(SystemExit) as ending:
        main()
    return subprocess.CompletedProcess(arguments, ending.value.code, out.getvalue(), errors.getvalue())


def cli(*arguments, status=0, **options):
    """A process takes seconds to start, so the command gets one only if there are `options` for it."""
    words = list(map(str, arguments))
    if options:
        done = subprocess.run([*COMMAND, *words], capture_output=True, encoding="utf-8", **options)
    else:
        done = _in_this_process(words)
    assert done.returncode == status, done.stderr
    assert "Traceback" not in done.stderr, done.stderr
    return done


def pick(results, method, scope, column="value"):
    """One method and scope of indices.csv, by id and index."""
    rows = results.indices.query("method == @method and scope == @scope")
    return rows.pivot(index="id", columns="index", values=column)


def record(folder):
    return json.loads(Path(folder, "run.json").read_text(encoding="utf-8"))


def problems(study, overrides=None):
    """The messages with which a study is refused."""
    with pytest.raises(gridrisk.InputError) as refusal:
        read_inputs(load_study(study, overrides))
    return [str(problem) for problem in refusal.value.problems]


def contents(folder):
    """Every byte of a results folder that must not depend on how the run went."""
    files = [
        Path(folder, "indices.csv"),
        Path(folder, "report.html"),
        *Path(folder, "results.zarr").rglob("*"),
    ]
    return {
        str(path.relative_to(folder)): path.read_bytes()
        for path in files
        if path.is_file() and path.suffix != ".partial"
    }


# Examples of every kind, with the changes that make them quick.
SMALL_STUDIES = {
    "placement": {"budget": 20_000, "optimise.generations": 2, "optimise.frontier_points": 2},
    "spares_optimise": {"simulation.beta": 0.2},
    "rbts": {"methods": ["non_sequential", "sequential"], "simulation": {"samples": 20_000, "years": 100}},
    "eletrosul": {"simulation": {"years": 100}},
    "history": {},
    "pbr_rbts": {"simulation": {"years": 200}},
    "utility": {"simulation.years": 100, "list_load_points": False},
    "calibration_rbts": {"methods": ["moments"], "evaluation": None},
    "bdgd_pipeline": {"budget": 20_000, "objective": "saidi", "precision": 0.2, "steps.3.simulation.years": 100}
    | {"steps.1.simulation.years": 1000, "steps.2.simulation.min_years": 100},
}
