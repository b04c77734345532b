"""The block runner that serves every study: submit, write, seal, reduce in order, test convergence."""

import math
import pickle
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, NamedTuple

from gridrisk.reliability_core.estimates import Stopping
from gridrisk.tasks.dispatch import Call, in_order
from gridrisk.tasks.locations import Location, locate
from gridrisk.tasks.store import (
    Arrays,
    Records,
    check_shared,
    declare,
    drop_block,
    read_block,
    start_group,
    write_block,
)

if TYPE_CHECKING:
    from distributed import Client

Summary = dict[Any, Any]  # every value adds to the same key's value of the block before


@dataclass(frozen=True)
class Job:
    """Rows of samples to compute. The functions must pickle, and depend on their arguments alone."""

    records: Records
    stopping: Stopping
    compute: Callable[[int, int], Arrays]  # (first row, rows)
    summarise: Callable[[Arrays, int], Summary]  # (arrays as stored, first row)
    beta: Callable[[Summary], float]


@dataclass(frozen=True)
class Outcome:
    summary: Summary
    rows: int = 0
    beta: float = float("nan")
    converged: bool = False
    reused_rows: int = 0


@dataclass(frozen=True)
class Workplace:
    """Where steps compute and keep their work. A study that simulates nothing has no cluster."""

    store: Location
    cluster: "Client | None"
    progress: Callable[[Job, Outcome], None]
    status: Callable[[str], None] = lambda _: None

    @property
    def client(self) -> "Client":
        assert self.cluster is not None, "the flow did not expect this study to simulate"
        return self.cluster

    def within(self, name: str) -> "Workplace":
        start_group(self.store / name, {})
        return replace(self, store=self.store / name)


class _Task(NamedTuple):
    job: int
    block: int
    rows: int
    trial: bool = False  # a look at the start of the first block, which is not stored


def stored_or_new(job: Job, block: int, rows: int) -> tuple[Arrays, bool]:
    """A block's arrays, and whether the store already had them. If not, it has now."""
    if stored := read_block(job.records, block, rows):
        return stored, True
    arrays = job.compute(block * job.records.block_rows, rows)
    write_block(job.records, block, rows, arrays)
    return arrays, False


def _work(payload: bytes, block: int, rows: int, trial: bool) -> tuple[Summary, bool]:
    job: Job = pickle.loads(payload)
    check_shared(locate(job.records.folder, "blocks"))
    arrays, reused = (job.compute(0, rows), False) if trial else stored_or_new(job, block, rows)
    return job.summarise(arrays, block * job.records.block_rows), reused


def _tasks(number: int, job: Job) -> Iterator[_Task]:
    size, stopping = job.records.block_rows, job.stopping
    if stopping.beta is not None:  # an easy target should not cost a whole block
        rows = max(stopping.least, 2)
        while rows < min(size, stopping.most):
            yield _Task(number, 0, rows, trial=True)
            rows *= 2
    for block, first in enumerate(range(0, stopping.most, size)):
        yield _Task(number, block, min(size, stopping.most - first))


def _advance(job: Job, before: Outcome, rows: int, summary: Summary, reused: bool) -> Outcome:
    if before.rows:
        summary = {key: before.summary[key] + value for key, value in summary.items()}
    beta, total = job.beta(summary), before.rows + rows
    return Outcome(summary, total, beta, job.stopping.met(total, beta), before.reused_rows + rows * reused)


def _blocks_to_go(job: Job, outcome: Outcome) -> float:
    """How many more blocks a job seems to need, as its error falls with the root of the count."""
    if outcome.converged:
        return 0
    if job.stopping.beta is None or not math.isfinite(outcome.beta):
        return math.inf
    rows = max(outcome.rows * (outcome.beta / job.stopping.beta) ** 2, job.stopping.least)
    return max(math.ceil((rows - outcome.rows) / job.records.block_rows), 1)


def run_blocks(
    client: "Client", jobs: Sequence[Job], progress: Callable[[Job, Outcome], None] = lambda *_: None
) -> list[Outcome]:
    """Run each job to its stopping rule, reusing every sound block that the store already holds.

    Blocks finish in any order but are reduced in their own, and the rule is tested after each, so
    the outcome is the same for any number of workers and after any interruption.
    """
    outcomes = [Outcome({}) for _ in jobs]
    payloads = [pickle.dumps(job, protocol=4) for job in jobs]

    def wanted() -> Iterator[_Task]:
        for number, job in enumerate(jobs):
            declare(job.records, job.stopping.most)
            for task in _tasks(number, job):
                if outcomes[number].converged:
                    break
                yield task

    def call(task: _Task) -> Call:
        return _work, payloads[task.job], *task[1:]

    def worth_starting() -> float:
        return sum(map(_blocks_to_go, jobs, outcomes))

    short = []
    for task, (summary, reused) in in_order(client, "block", wanted(), call, worth_starting):
        job = jobs[task.job]
        if outcomes[task.job].converged:
            if not (task.trial or reused):  # begun in vain; the store must not depend on the window
                drop_block(job.records, task.block)
            continue
        outcome = _advance(job, outcomes[task.job], task.rows, summary, reused)
        progress(job, outcome)
        if not task.trial or outcome.converged:
            outcomes[task.job] = outcome
            short += [task._replace(trial=False)] * task.trial
    for task, (_, reused) in in_order(client, "block", short, call):
        outcomes[task.job] = replace(outcomes[task.job], reused_rows=task.rows * reused)
    for job, outcome in zip(jobs, outcomes, strict=True):
        declare(job.records, outcome.rows)
    return outcomes


def block_rows(values_per_row: int, work_per_row: float, multiple: int) -> int:
    """Rows per block: about a million values per array, or five million units of work, if that is less.

    It follows from the study alone, never from the cluster, since sums depend on where blocks end.
    """
    most = min(1.1e6 / values_per_row, 5e6 / max(work_per_row, 1e-9)) / multiple
    return multiple * max(
        step * 10**power for power in range(7) for step in (1, 2, 5) if step * 10**power <= max(most, 1)
    )
