"""The Monte Carlo steps: horizons or long-run years simulated on the cluster and kept in the store."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from gridrisk.reliability_core.estimates import Stopping, worst_beta
from gridrisk.reliability_core.spares import long_run, simulation
from gridrisk.reliability_core.spares.costs import Costs, Limits, Values, ranks
from gridrisk.reliability_core.spares.system import Plan, System
from gridrisk.tasks.blocks import Job, Outcome, Workplace, block_rows, run_blocks
from gridrisk.tasks.fingerprints import fingerprint
from gridrisk.tasks.locations import Location
from gridrisk.tasks.results import View, publish
from gridrisk.tasks.spares.checks import LEAST_LONG_RUN
from gridrisk.tasks.spares.study import SparesSimulation
from gridrisk.tasks.store import Records, Variable, salt, write_labels

_STORED = {
    "unavailability": ("h", "hours with a deficit"),
    "frequency": ("1", "system failures"),
    "eens": ("MWh", "energy not supplied"),
    "ends_in_deficit": ("1", "1 if there is a deficit at the end"),
    "unit_failures": ("1", "units that failed"),
    "retirements": ("1", "units retired for their age"),
    "mobile_eens": ("MWh", "energy lost waiting for a mobile substation"),
    "discounted_eens": ("MWh", "energy not supplied, each year's discounted"),
    "discounted_mobile_eens": ("MWh", "mobile energy, each year's discounted"),
    "unit_years_stored": ("yr", "time that spares lay in store, discounted if operation is"),
}


@dataclass(frozen=True)
class Sampled:
    values: Values
    yearly: Values
    outcome: Outcome
    stopping: Stopping


def _work(system: System, years: float, cases: int) -> float:
    """Roughly what a row costs, in simulated events."""
    rate = sum(1 / min(system.lives[law].mean, system.retirement_age) for law in system.replacement)
    return rate * years * (2 + cases / 4)


def _run(job: Job, labels: dict[str, np.ndarray], has_load: bool, place: Workplace, watched: Callable) -> Outcome:
    job.summarise(job.compute(0, 2), 0)  # so that workers find the kernels compiled
    (outcome,) = run_blocks(place.client, [job], place.progress)
    for name, values in labels.items():
        write_labels(place.store, name, name, values)
    shown = [v for v in job.records.variables if not v.per_block and (has_load or v.unit != "MWh")]
    publish(job.records, outcome.rows, list(labels), [View(v.name, v.name, v.unit, v.long_name) for v in shown])
    # Too few deficits keep a run from stopping; once it has, the error that it reached is still reported.
    eens = outcome.summary["eens"].estimate.take(watched(outcome.summary))
    return replace(outcome, beta=worst_beta(eens) if eens.value.all() else math.nan)


def plans_job(system: System, costs: Costs, plans: Sequence[Plan], keys: SparesSimulation, store: Location) -> Job:
    comparison = simulation.compare(system, costs, plans, keys.seed)
    variables = [Variable(name, {"plan": len(plans)}, *_STORED[name]) for name in comparison.columns]
    axes = {"plan": len(plans), "power": 2, "index": 3, "year": system.years}
    meaning = "sums and sums of squares of unavailability, frequency and eens"
    variables.append(Variable("yearly", axes, "", meaning, "float64", per_block=True))
    size = block_rows(len(plans), 30 + system.size / 4 + _work(system, system.span, len(plans)), 1)
    identity = fingerprint(system=system, costs=costs, plans=plans, seed=keys.seed)
    stopping = keys.stopping_in("horizons")
    if not keys.min_horizons:  # a whole block is soon done, and deficits are too rare for less to be worth a look
        stopping = replace(stopping, least=min(size, stopping.most))
    return Job(
        Records(str(store.absolute()), "horizon", size, tuple(variables), salt(identity, simulation.simulate)),
        stopping,
        partial(simulation.simulate, comparison),
        partial(simulation.summarise, comparison),
        simulation.beta_reached,
    )


def simulate_plans(
    system: System, costs: Costs, plans: Sequence[Plan], keys: SparesSimulation, place: Workplace, has_load: bool = True
) -> Sampled:
    job = plans_job(system, costs, plans, keys, place.store)
    labels = {"plan": np.array([plan.name for plan in plans], object)}
    outcome = _run(job, labels, has_load, place, lambda _: slice(None))
    comparison = simulation.compare(system, costs, plans, keys.seed)
    return Sampled(*simulation.estimates(comparison, outcome.summary), outcome, job.stopping)


def _watched(run: long_run.LongRun, limits: Limits, held: int, summary: simulation.Summary) -> slice:
    """The stocks up to the best, or else up to the one held. Larger ones may run short too seldom to measure."""
    values = long_run.estimates(run, summary)
    order, acceptable = ranks(values, limits), np.flatnonzero(limits.violation(values) == 0)
    if not np.isnan(order).any():
        return slice(int(order.argmin()) + 1)
    if limits.given and acceptable.size:
        return slice(acceptable[0] + 1)
    return slice(max(int(np.searchsorted(run.stocks, held, "right")), 1))


def _long_run_beta(watched: Callable, summary: simulation.Summary) -> float:
    return simulation.beta_reached(summary, watched(summary))


def simulate_stocks(
    system: System,
    costs: Costs,
    stocks: np.ndarray,
    limits: Limits,
    keys: SparesSimulation,
    place: Workplace,
    has_load: bool,
) -> Sampled:
    run = long_run.long_run(system, costs, stocks, keys.seed)
    variables = tuple(Variable(n, {"stock": stocks.size}, *_STORED[n]) for n in (*simulation.YEARLY, *run.averaged))
    size = block_rows(stocks.size, 2 * _work(system, 1, 4 * stocks.size), long_run.SPAN_YEARS)
    identity = fingerprint(system=system, costs=costs, stocks=stocks, seed=keys.seed)
    stopping = replace(keys.stopping, least=max(keys.stopping.least, LEAST_LONG_RUN))
    watched = partial(_watched, run, replace(limits, reliability=None), system.initial_stock)
    job = Job(
        Records(str(place.store.absolute()), "year", size, variables, salt(identity, long_run.simulate)),
        stopping,
        partial(long_run.simulate, run),
        partial(long_run.summarise, run),
        partial(_long_run_beta, watched),
    )
    outcome = _run(job, {"stock": stocks}, has_load, place, watched)
    return Sampled(long_run.estimates(run, outcome.summary), {}, outcome, stopping)
