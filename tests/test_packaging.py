import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

from support.runs import ROOT

LAYERS = ("configs", "flows", "reliability_core", "tasks")


def test_the_wheel_holds_everything_and_runs_beside_a_users_own_flows_and_tasks():
    # Copied without the links in src, as a checkout on Windows would have it.
    skipped = shutil.ignore_patterns("__pycache__")
    for layer in LAYERS:
        shutil.copytree(ROOT / layer, Path("source", layer), ignore=skipped)
    expected = {f"gridrisk/{path.relative_to('source').as_posix()}" for path in Path("source").rglob("*.*")}
    shutil.copytree(ROOT / "src/gridrisk", "source/src/gridrisk", ignore=shutil.ignore_patterns("__pycache__", *LAYERS))
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, "source")
    subprocess.run(
        [sys.executable, "-m", "build", "--wheel", "--no-isolation", "source"],
        check=True,
        capture_output=True,
    )
    with zipfile.ZipFile(next(Path("source/dist").glob("*.whl"))) as wheel:
        assert expected <= set(wheel.namelist())
        assert {name.split("/")[0].split("-")[0] for name in wheel.namelist()} == {"gridrisk"}
        wheel.extractall("site")

    Path("work/flows").mkdir(parents=True)
    for name in ("flows/__init__.py", "tasks.py", "configs.py"):
        Path("work", name).write_text("raise ImportError('the user\\'s own')")
    script = "import gridrisk; gridrisk.run('papagaios', overrides={'methods': 'analytical'})"
    script += "; print(gridrisk.reliability_core.__file__)"
    environment = os.environ | {"PYTHONPATH": str(Path("site").absolute())}
    done = subprocess.run([sys.executable, "-c", script], cwd="work", env=environment, capture_output=True, text=True)
    assert done.stdout.startswith(str(Path("site").absolute())), done.stderr
    assert Path("work/results/papagaios/report.html").exists()
