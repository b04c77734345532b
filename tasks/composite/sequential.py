"""The sequential method on the cluster, with its years and its interruptions kept in the store."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from gridrisk.reliability_core.composite.ledger import LISTED
from gridrisk.reliability_core.composite.sequential import (
    SPAN_YEARS,
    Sequential,
    play_years,
    sequential,
    simulate_block,
    yearly_names,
)
from gridrisk.reliability_core.estimates import Stopping, trace
from gridrisk.reliability_core.histograms import histogram
from gridrisk.tasks.blocks import Job, Summary, Workplace, block_rows, run_blocks
from gridrisk.tasks.composite.findings import Found, Sampled, by_measure, exact
from gridrisk.tasks.composite.glossary import YEARLY, cost_index
from gridrisk.tasks.composite.precision import Precision
from gridrisk.tasks.composite.problem import EFFORT, Problem, moments_variable, stored_moments
from gridrisk.tasks.locations import Location
from gridrisk.tasks.results import View, publish
from gridrisk.tasks.store import Arrays, Records, Variable, declare, read_variable, salt, write_block, write_labels

_LISTED_PER_BLOCK = 50_000
_INTERRUPTION = (
    Variable("year", {}, "1", "the year in which it starts", "int64"),
    Variable("start", {}, "h", "hours from the start of that year", "float64"),
    Variable("duration", {}, "h", "how long some load is shed", "float64"),
    Variable("energy", {}, "MWh", "energy not supplied", "float64"),
    Variable("deepest", {}, "MW", "the most load shed at once", "float64"),
)


def _summarise(arrays: Arrays, first: int) -> Summary:
    return {
        "moments": stored_moments(arrays, arrays["eens"].size, SPAN_YEARS),
        "effort": arrays["effort"],
        "seen": int(arrays["count"][0]),
        "trace": trace(arrays["eens"][:, None], first, SPAN_YEARS),
        "histogram": histogram(np.array([arrays[index.name] for index in YEARLY]).T),
    }


def _room(interruptions: float) -> int:
    """For about twice those expected in a block."""
    return 100 * math.ceil(interruptions / 50 + 1)


def years_job(problem: Problem, stopping: Stopping, store: Location) -> tuple[Job, Sequential]:
    columns, study, linear = problem.columns, problem.study, problem.linear_network
    model = sequential(columns, problem.load, problem.network, problem.laws, study.period_h, problem.source)
    # A first look, which also compiles the kernels, says how much room a year's interruptions take.
    look, evaluate = 4 * SPAN_YEARS if model.points.simple else SPAN_YEARS, linear(model.points)
    per_year = (len(play_years(model, evaluate, 0, look)[1]) + 1) / look
    states = (
        evaluate.effort["states"] / look if model.network is linear else model.events_per_year + model.book.year_steps
    )
    work = max(model.events_per_year + states * problem.work_per_state / 2, 100 * per_year)
    size = block_rows(columns.scopes, work, SPAN_YEARS)
    room = _room(per_year * size)

    indices = {index.name: index for index in (*YEARLY, cost_index(study.currency))}
    scopes = {"": {}, "area": {"area": problem.system.buses.area_ids.size}, "bus": {"bus": columns.load_buses.size}}
    variables = [
        Variable(name, scopes[scope], indices[index].unit, f"{indices[index].symbol} of a single year")
        for name in yearly_names(columns)
        for scope, _, index in [name.rpartition("_")]
    ]
    axes = {"entry": room, "field": len(LISTED)}
    variables += [
        Variable("listed", axes, "", "the block's first interruptions", "float64", per_block=True),
        Variable("count", {"total": 1}, "1", "interruptions in the block", "float64", per_block=True),
        moments_variable(len(columns)),
        EFFORT,
    ]
    records = Records(str(store), "year", size, tuple(variables), salt(problem.identity("sequential"), simulate_block))
    precision = Precision(columns.headline, study.simulation.indices, exact(np.zeros(3)))
    return Job(records, stopping, partial(simulate_block, model, room), _summarise, precision), model


def _lists(records: Records, model: Sequential, years: int) -> Iterator[np.ndarray]:
    stored = {variable.name: variable for variable in records.variables}
    for block, first in enumerate(range(0, years, records.block_rows)):
        rows = min(records.block_rows, years - first)
        count, listed = (read_variable(records, stored[name], block, rows) for name in ("count", "listed"))
        if count is not None and listed is not None and count[0] <= len(listed):
            yield listed[: int(count[0])]
        else:  # a block with more than it had room for is played again
            yield play_years(model, model.network(model.points), first, rows)[1]


def _store_interruptions(job: Job, model: Sequential, years: int, count: int, place: Workplace) -> None:
    """Gather the blocks' lists into one."""
    size = _LISTED_PER_BLOCK
    records = Records(str(place.store), "interruption", size, _INTERRUPTION, job.records.salt)
    declare(records, count)
    waiting, lists = np.zeros((0, len(LISTED))), _lists(job.records, model, years)
    for block, first in enumerate(range(0, count, size)):
        while len(waiting) < (rows := min(size, count - first)):
            waiting = np.concatenate([waiting, next(lists)])
        arrays = {v.name: values.astype(v.dtype) for v, values in zip(_INTERRUPTION, waiting[:rows].T, strict=True)}
        write_block(records, block, rows, arrays)
        waiting = waiting[rows:]
    publish(records, count, [], [View(v.name, v.name, v.unit, v.long_name) for v in _INTERRUPTION])


def by_sequence(problem: Problem, stopping: Stopping, place: Workplace) -> Found:
    job, model = years_job(problem, stopping, place.store)
    assert isinstance(job.beta, Precision)
    (outcome,) = run_blocks(place.client, [job], place.progress)
    summary, buses = outcome.summary, problem.system.buses
    write_labels(place.store, "area", "area", buses.area_ids)
    write_labels(place.store, "bus", "bus", buses.ids[problem.columns.load_buses])
    views = [View(v.name, v.name, v.unit, v.long_name) for v in job.records.variables if not v.per_block]
    publish(job.records, outcome.rows, ["area", "bus"], views)
    _store_interruptions(job, model, outcome.rows, summary["seen"], place.within("interruptions"))
    trusted, outcome = job.beta.trusted(outcome.rows, summary["seen"]), replace(outcome, beta=job.beta.reached(summary))
    sampled = Sampled(problem.scenario.name, "years", outcome, stopping, summary["seen"], trusted)
    values = by_measure(problem.columns, summary["moments"].estimate)
    return problem.found("sequential", values, sampled, summary["effort"])
