"""What pricing contracts adds to a distribution run."""

import itertools
import json
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import gridrisk
from benchmarks.measure import Ratio, one_core, paired, run_command
from gridrisk.tasks.contracts.storing import attach_contracts
from gridrisk.tasks.distribution.inputs import read_inputs
from gridrisk.tasks.distribution.simulation import prepare
from gridrisk.tasks.reading.study_files import load_study
from gridrisk.tasks.store import declare, write_block

_TERMS = {"standards": {"fic": 18, "dic": 24, "dmic": 9}, "price_per_kwh": 0.2, "dmic_basis": "per_interruption"}
PBR = [{"name": rule, "rule": rule, **_TERMS} for rule in ("pbr1", "pbr2")]
MONTHLY = {
    "name": "prodist",
    "rule": "compensation",
    "voltage_class": "lv",
    "area": "urban",
    "vrc": 50,
    "sets": {"dec": 20, "fec": 25},
}
_CASES = (("PBR1 and PBR2", PBR, 0.5), ("Monthly compensation", [MONTHLY], 1.0))


def _block_work(store: Path, overrides: dict[str, Any]) -> Callable[[], None]:
    """Each call computes, stores and reduces one more block of Papagaios, as a run does."""
    inputs = read_inputs(load_study("papagaios", overrides))
    _, job = attach_contracts(inputs, *prepare(inputs, store))
    years, numbers, total = job.records.block_rows, itertools.count(), {}
    declare(job.records, 100 * years)

    def work() -> None:
        block = next(numbers)
        arrays = job.compute(block * years, years)
        write_block(job.records, block, years, arrays)
        summary = job.summarise(arrays, block * years)
        total.update({key: total[key] + part if block else part for key, part in summary.items()})

    return work


def per_year(scratch: Path) -> list[Ratio]:
    """The limit of a long run, where start-up and the report no longer count."""
    ratios, plain = [], _block_work(scratch / "plain", {})
    for name, contracts, target in _CASES:
        with one_core():
            ratio, _ = paired(_block_work(scratch / name, {"contracts": contracts}), plain, 11)
        ratios.append(Ratio(f"{name}: added per simulated year", ratio - 1, target))
    return ratios


def whole_run(scratch: Path) -> list[Ratio]:
    """The shipped example, from study file to report: as a command, and in a process with its libraries loaded."""

    def command(contracts: list[dict[str, Any]]) -> object:
        return run_command("papagaios", scratch / "command", f"--set=contracts={json.dumps(contracts)}", "--workers=1")

    def call(contracts: list[dict[str, Any]]) -> object:
        options = {"overrides": {"contracts": contracts}, "workers": 1, "prefect": False, "overwrite": True}
        return gridrisk.run("papagaios", scratch / "call", **options)

    ratios = []
    for run, (name, contracts, target) in itertools.product((command, call), _CASES):
        ratio, base = paired(partial(run, contracts), partial(run, []), 3)
        detail = f"100,000 years, {base:.1f} s without"
        ratios.append(Ratio(f"{name}: added to the whole {run.__name__}", ratio - 1, target, detail=detail))
    return ratios


def customers(scratch: Path) -> list[Ratio]:
    """Every customer has a row and a charge of their own, but they still share outages and limits."""
    points = read_inputs(load_study("papagaios")).network.load_points
    names = np.repeat(points.ids, points.customers.astype(int))
    charges = np.random.default_rng(1).uniform(20, 200, names.size)
    table = scratch / "customers.csv"
    table.write_text(
        "load_point,customers,vrc\n" + "".join(f"{n},1,{v:.2f}\n" for n, v in zip(names, charges, strict=True))
    )
    each, pooled = (
        _block_work(scratch / name, {"contracts": [MONTHLY | keys]})
        for name, keys in (("each", {"customers": str(table)}), ("pooled", {}))
    )
    with one_core():
        ratio, _ = paired(each, pooled, 9)
    return [Ratio(f"Compensation, {names.size:,} rows over {points.ids.size}, per year", ratio, 1.15)]


BENCHMARKS = (per_year, whole_run, customers)
