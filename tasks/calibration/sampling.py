"""The work that calibration gives the block runner: simulated periods, and lists of small independent jobs."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from gridrisk.reliability_core.calibration.periods import PeriodModel, simulate_periods
from gridrisk.reliability_core.estimates import Stopping
from gridrisk.tasks.blocks import Job, Outcome, Summary, Workplace, block_rows, run_blocks
from gridrisk.tasks.results import View, publish
from gridrisk.tasks.store import Arrays, Records, Variable, salt, write_labels

_STORED = {
    "fec": ("feeder", "1", "interruptions per customer in the period"),
    "dec": ("feeder", "h", "hours without supply per customer in the period"),
    "fic": ("load_point", "1", "interruptions in the period"),
    "dic": ("load_point", "h", "hours without supply in the period"),
}


@dataclass(frozen=True)
class Bench(Workplace):
    """A workplace whose jobs each have a group of the store, published as they end."""

    def group(self, name: str) -> str:
        return str((self.within(name) if name else self).store.absolute())

    def run(self, job: Job, labels: dict[str, tuple[str, Sequence[Any] | np.ndarray]]) -> Outcome:
        """Run a job and publish its arrays, with `labels` given as name: (dimension, values)."""
        (outcome,) = run_blocks(self.client, [job], self.progress)
        for name, (dimension, values) in labels.items():
            write_labels(
                job.records.folder, name, dimension, np.array(values, object if isinstance(values[0], str) else float)
            )
        views = [View(v.name, v.name, v.unit, v.long_name) for v in job.records.variables]
        publish(job.records, outcome.rows, list(labels), views)
        return outcome


def kept_whole(arrays: Arrays, _first: int) -> Summary:
    """Lists add by joining, so the outcome holds every block in order."""
    return {name: [values] for name, values in arrays.items()}


def no_target(_summary: Summary) -> float:
    return math.nan


def period_job(
    folder: str,
    model: PeriodModel,
    seed: int,
    identity: str,
    stopping: Stopping,
    summarise: Callable[[Arrays, int], Summary] = kept_whole,
    beta: Callable[[Summary], float] = no_target,
) -> Job:
    sizes = {"feeder": model.feeders.size, "load_point": model.points.size}
    variables = tuple(
        Variable(name, {axis: sizes[axis]}, unit, meaning)
        for name, (axis, unit, meaning) in _STORED.items()
        if sizes[axis]
    )
    rows = block_rows(max(model.model.cohorts, *sizes.values()), model.model.faults_per_year, model.model.span)
    records = Records(folder, "period", rows, variables, salt(identity, simulate_periods))
    return Job(records, stopping, partial(simulate_periods, model, seed), summarise, beta)


def _rows(work: Callable[..., np.ndarray], items: Sequence[tuple[Any, ...]], first: int, count: int) -> Arrays:
    return {"value": np.array([work(*item) for item in items[first : first + count]], float)}


def run_each(
    bench: Bench,
    records: Records,
    work: Callable[..., np.ndarray],
    items: Sequence[tuple[Any, ...]],
    labels: dict[str, tuple[str, Sequence[Any] | np.ndarray]],
) -> np.ndarray:
    """A row of the one variable `value` for each item, computed on the cluster unless the store has it."""
    job = Job(records, Stopping(len(items)), partial(_rows, work, items), kept_whole, no_target)
    return np.concatenate(bench.run(job, labels).summary["value"])
