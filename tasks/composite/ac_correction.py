"""The AC model by way of the DC model with losses: a method's DC result, plus the sampled difference."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from gridrisk.reliability_core.composite.ac_correction import (
    CAUSES,
    Correction,
    correct_block,
    with_more_branch_outages,
)
from gridrisk.reliability_core.composite.importance import tuned_laws
from gridrisk.reliability_core.composite.load import step_chain
from gridrisk.reliability_core.composite.sampling import Sampling
from gridrisk.reliability_core.estimates import Estimate, Stopping
from gridrisk.tasks.blocks import Job, Workplace
from gridrisk.tasks.composite.findings import Found, by_measure, exact, independent_sum
from gridrisk.tasks.composite.problem import Problem
from gridrisk.tasks.composite.sampling import run_samples, samples_job
from gridrisk.tasks.locations import Location

USUAL_SAMPLES, _MOST_SAMPLES = 50_000, 10_000_000
_BLOCK, _WORK = 5000, 1000.0  # the work of a sample that gives blocks of this size


def tightened(stopping: Stopping) -> Stopping:
    """The DC run's share of a target. It is cheap, so it leaves most of the error to the correction."""
    return replace(stopping, beta=stopping.beta and stopping.beta / 2)


def correction_job(problem: Problem, own_terms: bool, known: Estimate, stopping: Stopping, store: Location) -> Job:
    """`own_terms` takes the frequency as the load model does, and not by solving the step after."""
    lossless, source = replace(problem.load, loss_mw=0.0), problem.source.of("AC")
    states, plain = (
        problem.load_states(load) if own_terms else step_chain(load) for load in (problem.with_losses, lossless)
    )
    laws = [with_more_branch_outages(problem.system, states)]
    if "importance_sampling" in problem.study.variance_reduction:
        laws = tuned_laws(problem.system, states, source, problem.linear_network(states.points))
    linear = Sampling(problem.columns, states, problem.linear_network, source, "non_sequential", problem.laws, laws)
    compute = partial(correct_block, Correction(linear, plain, problem.ac_network))
    padded = Estimate(*(np.pad(values, (0, 2 * len(CAUSES))) for values in known))
    return samples_job(problem, f"AC {own_terms}", compute, padded, stopping, _WORK, store)


def _stopping(problem: Problem, found: Found, target: float | None) -> Stopping:
    samples = problem.study.ac.samples
    if target is None or not problem.study.ac.control_variate:
        return Stopping(samples or USUAL_SAMPLES)
    # If the DC run fell short of the target, no correction can reach it.
    reached = found.simulations[0].outcome.beta
    most = samples or _MOST_SAMPLES
    return Stopping(most, min(_BLOCK, most), target if math.isnan(reached) else max(target, 1.1 * reached))


def corrected(problem: Problem, found: Found, target: float | None, place: Workplace) -> Found:
    """With what AC adds to DC. It is added to the indices unless the method has itself used the AC model."""
    columns, adding = problem.columns, problem.study.ac.control_variate
    known = Estimate(*np.hstack([found.values[name] for name in columns.places]))
    own_terms = found.method == "non_sequential" and problem.model != "hourly"
    variant = problem.model if own_terms or problem.model in ("constant", "clustered") else "hourly"
    # Methods that need the same correction find its blocks in the store.
    place = place.within(f"ac_correction_{variant}" + "_by_steps" * (variant == "clustered" and not own_terms))
    known = known if adding else exact(known.value)
    job = correction_job(problem, own_terms, known, _stopping(problem, found, target), place.store)
    sampled = run_samples(problem, job, place, shorten=False)._replace(correction=True)
    added = sampled.outcome.summary["moments"].estimate
    values = found.values | {"ac_causes": added.take(slice(len(columns), None))}
    if not adding:
        return replace(found, values=values)
    values |= by_measure(columns, independent_sum([known, added.take(slice(len(columns)))]))
    effort = found.effort + sampled.outcome.summary["effort"]
    return replace(found, values=values, simulations=[*found.simulations, sampled], effort=effort)
