"""Stocks and plans evaluated by each method, ranked, and the one to recommend."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from gridrisk.reliability_core import LimitError
from gridrisk.reliability_core.spares import chains
from gridrisk.reliability_core.spares.costs import Values, exact, ranks
from gridrisk.reliability_core.spares.simulation import extra_cost
from gridrisk.reliability_core.spares.system import Plan, yearly_plan
from gridrisk.reliability_core.spares.table import build_table
from gridrisk.tasks.blocks import Workplace
from gridrisk.tasks.spares.glossary import pick
from gridrisk.tasks.spares.goal import shortfall
from gridrisk.tasks.spares.inputs import SparesInputs
from gridrisk.tasks.spares.optimisation import Found
from gridrisk.tasks.spares.sampling import Sampled, simulate_plans, simulate_stocks

TIE_ERRORS = 2.0
_OVERRULE_ERRORS = 3.0
_MOBILE = ("mobile_eens", "mobile_cost", "total_with_mobile")
_ENERGY = ("eens", "epns", "eens_per_year", "mobile_eens")
_ENERGY_COSTS = (
    "interruption_cost",
    "lost_revenue",
    "operating_cost",
    "total_cost",
    "mobile_cost",
    "total_with_mobile",
)


@dataclass(frozen=True)
class Evaluation:
    """`cases` are plans' names or stocks. `lead` is the method that the report quotes, for the case `featured`."""

    cases: list[str]
    values: dict[str, Values]  # by method
    lead: str
    featured: int
    recommended: bool  # False if prices are missing or nothing is within the limits
    sampled: Sampled | None
    plans: Sequence[Plan] = ()
    yearly: dict[str, Values] = field(default_factory=dict)


def _undefined(values: Values, names: Sequence[str]) -> Values:
    return {name: exact(value.value * math.nan) if name in names else value for name, value in values.items()}


def _presented(inputs: SparesInputs, method: str, values: Values) -> Values:
    """Without the lines that this study has no use for, and with none that its method cannot give."""
    system = inputs.system
    idle = [*_MOBILE] * (not system.mobile_h.any()) + ["storage_cost"] * (not inputs.costs.storage_per_year)
    idle += ["retirements"] * (system.retirement_age == math.inf)
    values = {name: value for name, value in values.items() if name not in idle}
    if not inputs.fleet.has_load or (method == "analytical" and not system.equal_loads):
        values = _undefined(values, _ENERGY + _ENERGY_COSTS)
    return values


def _ranked(inputs: SparesInputs, method: str, values: Values) -> Values:
    values = _presented(inputs, method, values)
    if "total_cost" in values:
        values["rank"] = exact(ranks(values, inputs.limits))
    if inputs.limits.given:
        violation = inputs.limits.violation(values)
        values["feasible"] = exact(np.where(np.isnan(violation), np.nan, violation == 0))
    return values


def _best(values: Values, among: int | None = None) -> int | None:
    """The first in rank of the first `among` cases; None if they have no rank or it is outside the limits."""
    order = values["rank"].value[:among] if "rank" in values else np.array([np.nan])
    if np.isnan(order).any():
        return None
    best = int(order.argmin())
    return best if "feasible" not in values or values["feasible"].value[best] else None


def _mark(values: dict[str, Values], best: int | None, sampled: Sampled | None) -> None:
    if best is None:
        return
    for found in (found for found in values.values() if "rank" in found):
        found["recommended"] = exact(np.arange(found["rank"].value.size) == best)
    if sampled:
        found = values["monte_carlo"]
        extra = found["extra_cost"] = extra_cost(sampled.outcome.summary, found["investment"].value, best)
        close = np.abs(extra.value) <= TIE_ERRORS * extra.std_error
        found["tied"] = exact(close & (found["recommended"].value == 0))


def evaluate_stocks(inputs: SparesInputs, place: Workplace) -> Evaluation:
    system, costs, stocks, study = inputs.system, inputs.costs, inputs.stocks, inputs.study
    values, sampled = {}, None
    if "poisson" in inputs.stock_methods:
        values["poisson"] = chains.poisson(system, stocks, inputs.mission)
    if "markov" in inputs.stock_methods:
        values["markov"] = chains.stationary_indices(system, costs, stocks) if system.replenish else {}
        if chains.has_exact_transient(system):
            values["markov"] |= chains.mission_indices(system, stocks, inputs.mission)
    if "monte_carlo" in inputs.stock_methods:
        sampled = simulate_stocks(system, costs, stocks, inputs.limits, study.simulation, place, inputs.fleet.has_load)
        values["monte_carlo"] = sampled.values
    values = {method: _ranked(inputs, method, found) for method, found in values.items()}
    lead = next(method for method in ("markov", "monte_carlo", "poisson") if method in values)
    best = _best(values[lead])
    if best is None and "feasible" in values[lead] and (values[lead]["feasible"].value == 1).any():
        best = int(np.argmax(values[lead]["feasible"].value == 1))  # with no prices, the least that will do
    _mark(values, best, sampled)
    held = int(np.abs(stocks - system.initial_stock).argmin())
    return Evaluation(list(map(str, stocks)), values, lead, held if best is None else best, best is not None, sampled)


def _choose(inputs: SparesInputs, found: Found, values: dict[str, Values], lead: str, sampled: Sampled | None) -> int:
    """The plan of the shortlist to recommend."""
    listed = len(found.shortlist)
    best = _best(values[lead], listed)
    if best is None:
        nearest = int(values[lead]["rank"].value[:listed].argmin())
        name = yearly_plan(inputs.system, found.shortlist[nearest].genes).name
        passed = shortfall(inputs.limits, pick(values[lead], nearest))
        advice = "Relax the limits or the bounds, and run again with --overwrite"
        raise LimitError(f"no feasible plan was found: the nearest, {name}, has {passed}. {advice}")
    if lead != "monte_carlo" or not found.exact or sampled is None:
        return best
    # The table has no sampling noise, so its order stands unless the simulation clearly contradicts it.
    goal = inputs.goal
    assert goal is not None
    by_table = int(goal.yearly_costs(goal.bounds).total(np.array([m.genes for m in found.shortlist])).argmin())
    extra = extra_cost(sampled.outcome.summary, values[lead]["investment"].value, by_table).take(best)
    return best if extra.value < -_OVERRULE_ERRORS * extra.std_error else by_table


def evaluate_plans(inputs: SparesInputs, found: Found | None, place: Workplace) -> Evaluation:
    """The shortlist, if there is one, and then the study's own plans."""
    system, costs, methods = inputs.system, inputs.costs, inputs.plan_methods
    plans = [yearly_plan(system, member.genes) for member in found.shortlist] if found else []
    plans += [plan for plan in inputs.plans if plan not in plans]
    results, sampled = {}, None
    if "analytical" in methods:
        results["analytical"] = (inputs.goal.table if inputs.goal else build_table(system)).evaluate(costs, plans)
    if "markov" in methods:
        results["markov"] = chains.markov_plans(system, costs, plans)
    if "monte_carlo" in methods:
        sampled = simulate_plans(system, costs, plans, inputs.study.simulation, place, inputs.fleet.has_load)
        results["monte_carlo"] = sampled.values, sampled.yearly
    values = {method: _ranked(inputs, method, whole) for method, (whole, _) in results.items()}
    yearly = {method: _presented(inputs, method, by_year) for method, (_, by_year) in results.items()}
    lead = next(method for method in ("markov", "monte_carlo", "analytical") if method in values)
    best = _choose(inputs, found, values, lead, sampled) if found else _best(values[lead])
    _mark(values, best, sampled)
    featured = int(np.nan_to_num(values[lead]["rank"].value).argmin()) if best is None else best
    return Evaluation([plan.name for plan in plans], values, lead, featured, best is not None, sampled, plans, yearly)
