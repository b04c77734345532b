"""The methods that simulate nothing."""

import math
from functools import partial

import numpy as np

from gridrisk.reliability_core import LimitError
from gridrisk.reliability_core.composite.convolution import convolve, daily_peak_risk, tabulable
from gridrisk.reliability_core.composite.curtailment import EFFORTS
from gridrisk.reliability_core.composite.enumeration import Limits, enumerate_block, enumeration
from gridrisk.reliability_core.composite.load import chronology
from gridrisk.reliability_core.composite.measures import Columns
from gridrisk.reliability_core.estimates import Stopping
from gridrisk.tasks.blocks import Job, Summary, Workplace, run_blocks
from gridrisk.tasks.composite.findings import Found, by_measure, exact
from gridrisk.tasks.composite.problem import EFFORT, Problem
from gridrisk.tasks.store import Arrays, Records, Variable, salt

# By default: so many pairs of a state and a load level, and so many component states in all.
_PAIRS, _CELLS, _BLOCKS = 5e6, 2e7, 8


def by_convolution(problem: Problem) -> Found:
    system, load = (
        tabulable(problem.system)[0],
        chronology(problem.scenario.load, problem.model, problem.study.clusters),
    )
    values = convolve(Columns(system), problem.load_states(load))
    days = math.nan if problem.model == "m1_by_area" else daily_peak_risk(system, load)
    measures = by_measure(problem.columns, exact(values), daily_peak_risk=days)
    return problem.found("convolution", measures, None, np.zeros(len(EFFORTS)))


def _totals(arrays: Arrays, _: int) -> Summary:
    return {name: arrays[name] for name in ("totals", "effort")}


def _no_target(_: Summary) -> float:
    return math.nan


def by_enumeration(problem: Problem, place: Workplace) -> Found:
    keys, columns = problem.study.enumeration, problem.columns
    load = problem.load_states(problem.load)
    affordable = min(_PAIRS / len(load.points.factors), _CELLS / len(problem.system.components))
    orders = (math.inf if order is None else order for order in (keys.max_order, keys.max_branch_order))
    limits = Limits(keys.max_states or max(int(affordable), 100), keys.min_probability, *orders)
    model = enumeration(columns, load, problem.network, limits)
    if not (states := len(model.states)):
        raise LimitError("no state is within the limits of the enumeration; lower enumeration.min_probability")
    variables = (
        Variable("probability", {}, "1", "probability of a state, with those of identical units", "float64"),
        Variable("totals", {"measure": len(columns)}, "", "sums of every measure", "float64", per_block=True),
        EFFORT,
    )
    identity = salt(problem.identity("enumeration"), enumerate_block)
    records = Records(str(place.store), "state", max(math.ceil(states / _BLOCKS), 250), variables, identity)
    job = Job(records, Stopping(states), partial(enumerate_block, model), _totals, _no_target)
    job.compute(0, 1)  # so that workers find the kernels compiled
    summary = run_blocks(place.client, [job], place.progress)[0].summary
    measures = by_measure(columns, exact(summary["totals"]), left_out=model.left_out)
    return problem.found("enumeration", measures, None, summary["effort"])
