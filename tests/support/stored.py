"""Small studies with their results, kept as a release wrote them.

Add those of a new store format with `python -m support.stored`, from the folder tests. Never remake old ones.
"""

import json
import os
import shutil
import tempfile
from pathlib import Path

import numpy as np

import gridrisk
from gridrisk.tasks.examples import copy_example
from gridrisk.tasks.store import FORMAT_VERSION
from support.runs import ROOT, SMALL_STUDIES

STORED = ROOT / "tests/data/stored"


def digest(results):
    """Each array of each group, as `open_results` shows it: its dimensions, unit and sum."""
    found = {}
    for store in sorted(Path(results).rglob("results.zarr")):
        for group in sorted(path.parent.relative_to(store).as_posix() for path in store.rglob("blocks")):
            for name, array in gridrisk.open_results(store, group.strip(".")).variables.items():
                values = array.values
                total = " ".join(values[:3]) if values.dtype == object else f"{np.nansum(values, dtype=float):.9g}"
                place = f"{store.relative_to(results).as_posix()}/{group}/{name}"
                found[place] = [dict(array.sizes), array.attrs.get("units"), total]
    return found


def keep(name, overrides):
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        gridrisk.run(copy_example(name, Path("study")), "results", overrides=overrides)
        Path("expected.json").write_text(json.dumps({"overrides": overrides, "arrays": digest("results")}))
        for pattern in ("*.html", "results.xlsx", ".gridrisk.lock"):  # large, and no part of the record
            for path in Path("results").rglob(pattern):
                path.unlink()
        for path in Path("results").rglob("*.json"):  # no path of the machine that made them
            text = path.read_text(encoding="utf-8").replace(f"{Path.cwd()}/", "").replace(f"{ROOT}/", "")
            path.write_text(text, encoding="utf-8")
        shutil.make_archive(f"{STORED}/format{FORMAT_VERSION}_{name}", "xztar", owner="root", group="root")
        os.chdir(ROOT)


if __name__ == "__main__":
    for name, overrides in SMALL_STUDIES.items():
        if not (STORED / f"format{FORMAT_VERSION}_{name}.tar.xz").exists():
            keep(name, overrides)
