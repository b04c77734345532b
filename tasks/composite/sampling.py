"""The methods that sample states, on the cluster."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from gridrisk.reliability_core import HOURS_PER_YEAR, LimitError
from gridrisk.reliability_core.composite.convolution import convolve, tabulable
from gridrisk.reliability_core.composite.curtailment import dc_network
from gridrisk.reliability_core.composite.draws import BATCH
from gridrisk.reliability_core.composite.importance import tuned_laws
from gridrisk.reliability_core.composite.load import LoadStates, level_chain, step_chain
from gridrisk.reliability_core.composite.measures import Columns
from gridrisk.reliability_core.composite.sampling import HEADLINE, Sampling, sample_block
from gridrisk.reliability_core.composite.walks import ENDLESS
from gridrisk.reliability_core.estimates import Estimate, Stopping, trace
from gridrisk.tasks.blocks import Job, Outcome, Summary, Workplace, block_rows, run_blocks
from gridrisk.tasks.composite.findings import Found, Sampled, by_measure, exact, independent_sum
from gridrisk.tasks.composite.precision import Precision
from gridrisk.tasks.composite.problem import EFFORT, Problem, moments_variable, stored_moments
from gridrisk.tasks.locations import Location
from gridrisk.tasks.results import View, publish
from gridrisk.tasks.store import Arrays, Records, Variable, read_block, salt

_STORED = (
    Variable("lolp", {}, "1", "test function of LOLP"),
    Variable("epns", {}, "MW", "test function of EPNS"),
    Variable("lolf", {}, "1/yr", f"test function of LOLF, per {HOURS_PER_YEAR:.0f} h"),
)


def _summarise(known_mw: float, period_h: float, arrays: Arrays, first: int) -> Summary:
    return {
        "moments": stored_moments(arrays, arrays["epns"].size),
        "effort": arrays["effort"],
        "seen": np.count_nonzero(arrays["lolp"]),
        "trace": trace((arrays["epns"][:, None] + np.float32(known_mw)) * np.float32(period_h), first),
    }


def _load_states(problem: Problem, method: str) -> LoadStates:
    if method == "non_sequential":
        return problem.load_states(problem.load)
    return level_chain(problem.load) if method == "markov_pseudo_sequential" else step_chain(problem.load)


def sampling_model(problem: Problem, method: Any) -> tuple[Sampling, np.ndarray]:
    """The sampler, tuned, and the exact values to add to its means."""
    system, load, wanted = problem.system, _load_states(problem, method), problem.study.variance_reduction
    model = Sampling(problem.columns, load, problem.network, problem.source, method, problem.laws)
    known, linear = np.zeros(len(problem.columns)), problem.linear_network
    if method not in ("non_sequential", "one_step"):
        whole, points = np.zeros((1, len(system.components)), np.uint8), np.unique(load.point)
        if linear(load.points)(whole, np.zeros_like(points), points).failed.size == points.size:
            raise LimitError(f"the system fails even with nothing out; {ENDLESS}")
    if "importance_sampling" in wanted:
        evaluate = None if linear.single_node else linear(load.points)
        model = replace(model, tilted=tuned_laws(system, load, problem.source, evaluate))
    if "control_variate" in wanted and not linear.single_node:
        node = tabulable(system)[0]
        # Every walk estimates the frequency of the curve itself, as solving the step after does.
        known = convolve(Columns(node), load if method == "non_sequential" else step_chain(problem.load))
        model = replace(model, control=dc_network(node, meshed=False))
    return model, known


def samples_job(
    problem: Problem,
    name: str,
    compute: partial[Arrays],
    known: Estimate,
    stopping: Stopping,
    work: float,
    store: Location,
) -> Job:
    """A job whose means are to be added to `known`, which has a value for each of its columns."""
    headline = problem.columns.headline
    variables = (*_STORED, moments_variable(known.value.size), EFFORT)
    size = block_rows(len(_STORED), work, BATCH)
    return Job(
        Records(str(store), "sample", size, variables, salt(problem.identity(name), compute.func)),
        stopping,
        compute,
        partial(_summarise, known.value[headline[1]], problem.study.period_h),
        Precision(headline, problem.study.simulation.indices, known.take(headline), stopping.beta),
    )


def _enough(job: Job, precision: Precision, outcome: Outcome) -> int:
    """The first count of whole batches, within the last block, at which the target was met."""
    block, first = divmod(outcome.rows - 1, job.records.block_rows)
    arrays = read_block(job.records, block, rows := first + 1)
    if arrays is None:
        return outcome.rows
    whole, starts = outcome.summary["moments"], np.arange(0, rows, BATCH)
    values = np.array([arrays[name] for name in HEADLINE], float)

    def so_far(at_the_end: Any, amounts: np.ndarray) -> np.ndarray:
        running = np.cumsum(np.add.reduceat(amounts, starts, axis=-1), axis=-1)
        return (np.asarray(at_the_end)[..., None] - running[..., -1:] + running).T

    total, squares = whole.total[precision.headline], whole.batch_squares[precision.headline]
    sums, powers = so_far(total, values), so_far(squares + total**2 / whole.rows, values**2)
    counts, seen = so_far(whole.rows, np.ones(rows, int)), so_far(outcome.summary["seen"], (values[0] != 0) * 1)
    for count, own, power, informative in zip(counts, sums, powers, seen, strict=True):
        estimate = Estimate(own / count, np.sqrt((power - own**2 / count).clip(0.0) / (count * (count - 1.0))))
        if precision.may_stop(count, informative) and job.stopping.met(count, precision.beta(estimate) * (1 + 1e-6)):
            return int(count)
    return outcome.rows


def run_samples(problem: Problem, job: Job, place: Workplace, *, shorten: bool) -> Sampled:
    """`shorten` gives up the samples of the last block that the target did not need."""
    precision = job.beta
    assert isinstance(precision, Precision)
    job.summarise(job.compute(0, 2), 0)  # so that workers find the kernels compiled
    (outcome,) = run_blocks(place.client, [job], place.progress)
    if shorten and outcome.converged and (rows := _enough(job, precision, outcome)) < outcome.rows:
        # Blocks are long, for speed; the count must not depend on that.
        (shorter,) = run_blocks(place.client, [replace(job, stopping=Stopping(rows))])
        outcome = replace(shorter, converged=True, reused_rows=min(outcome.reused_rows, rows))
    publish(job.records, outcome.rows, [], [View(v.name, v.name, v.unit, v.long_name) for v in _STORED])
    seen, outcome = outcome.summary["seen"], replace(outcome, beta=precision.reached(outcome.summary))
    return Sampled(problem.scenario.name, "samples", outcome, job.stopping, seen, precision.trusted(outcome.rows, seen))


def sampling_job(problem: Problem, method: str, stopping: Stopping, store: Location) -> tuple[Job, Estimate]:
    model, known = sampling_model(problem, method)
    work = problem.work_per_state * (1 if method in ("non_sequential", "one_step") else 4) * (4 if model.tilted else 1)
    return samples_job(problem, method, partial(sample_block, model), exact(known), stopping, work, store), exact(known)


def by_sampling(problem: Problem, method: Any, stopping: Stopping, place: Workplace) -> Found:
    job, known = sampling_job(problem, method, stopping, place.store)
    sampled = run_samples(problem, job, place, shorten=True)
    summary = sampled.outcome.summary
    values = by_measure(problem.columns, independent_sum([summary["moments"].estimate, known]))
    return problem.found(method, values, sampled, summary["effort"])
