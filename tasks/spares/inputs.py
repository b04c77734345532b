"""Everything a spares study reads, checked and ready to compute from."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gridrisk.reliability_core.spares.chains import ample_stock, has_exact_transient
from gridrisk.reliability_core.spares.costs import Costs, Limits
from gridrisk.reliability_core.spares.system import MAX_STOCK, Plan, Purchase, System, plan_name, yearly_plan
from gridrisk.reliability_core.spares.table import costs_separate
from gridrisk.tasks.fingerprints import fingerprint
from gridrisk.tasks.problems import InputError, Problem, quoted
from gridrisk.tasks.reading.files import Reading
from gridrisk.tasks.reading.study_files import StudyFile
from gridrisk.tasks.reading.yaml_files import Key
from gridrisk.tasks.settings import Inputs
from gridrisk.tasks.spares.checks import clashes
from gridrisk.tasks.spares.fleet import Fleet, read_fleet
from gridrisk.tasks.spares.goal import Goal, out_of_reach
from gridrisk.tasks.spares.notes import input_notes
from gridrisk.tasks.spares.study import PlanKeys, SparesStudy
from gridrisk.tasks.spares.variations import Variation, read_variations

_MOST_DEFAULT_STOCKS = 40
_NEEDS = {
    "poisson": "stocks, and identical units with one constant failure rate",
    "markov": "identical units with one constant failure rate and, for plans, exponential lead times",
    "analytical": "plans or optimise",
    "monte_carlo": "plans, or automatic replenishment",
}


@dataclass(frozen=True)
class SparesInputs(Inputs):
    study: SparesStudy
    fleet: Fleet
    costs: Costs
    stocks: np.ndarray
    stock_methods: tuple[str, ...]
    plans: tuple[Plan, ...]
    plan_methods: tuple[str, ...]
    goal: Goal | None
    variations: tuple[Variation, ...]
    reference_plans: tuple[Plan, ...]

    @property
    def system(self) -> System:
        return self.fleet.system

    @property
    def limits(self) -> Limits:
        return self.study.limits.to_limits()

    @property
    def mission(self) -> float:
        return self.study.mission_years or self.system.lead_time.mean

    @property
    def calendar(self) -> np.ndarray:
        return self.study.start_year + np.arange(self.system.years)

    @property
    def simulates_variations(self) -> bool:
        """One method serves all variations, so that a difference between two is never one between methods."""
        return any(self.limits.given or not costs_separate(variation.system) for variation in self.variations)

    @property
    def needs_cluster(self) -> bool:
        return "monte_carlo" in self.stock_methods + self.plan_methods or self.simulates_variations


def _costs(study: SparesStudy, has_load: bool) -> Costs:
    def known(value: float | None) -> float:
        return math.nan if value is None else value

    rate = study.cost_of_capital.rate if study.cost_of_capital else study.discount_rate
    energy, interruption = (known(p if has_load else None) for p in (study.energy_price, study.interruption_cost))
    terms = known(study.unit_price), rate or 0.0, study.amortisation_months or 1
    return Costs(*terms, energy, interruption, study.storage_cost_per_year, study.discount_operation)


def _plan(keys: PlanKeys, study: SparesStudy, system: System) -> Plan:
    span = f"the horizon, {study.start_year} to {study.start_year + system.years - 1}"
    if len(keys.yearly) > system.years:
        raise ValueError(f"the plan has {len(keys.yearly)} years and is longer than {span}")
    plan, purchases, yearly = yearly_plan(system, keys.yearly), [], np.zeros(system.years)
    for addition in keys.additions:
        year = addition.year - study.start_year
        month = 12 * year + (addition.month or (1 if year else study.first_month)) - 1
        if not system.first_month <= month < 12 * system.years:
            raise ValueError(f"the addition in {addition.year} is outside {span}")
        if addition.unit_price is not None and study.unit_price is None:
            raise ValueError("an addition's own price needs the study's unit_price and terms too")
        purchases.append(Purchase(month, addition.units, addition.unit_price, addition.amortisation_months))
        yearly[year] += addition.units
    if keys.additions:
        plan = Plan(
            plan_name(yearly),
            tuple(purchase for purchase in sorted(purchases, key=lambda p: p.month) if purchase.units),
        )
        # The bare name stands for the plan that buys each January on the study's terms.
        plan = plan if plan == yearly_plan(system, yearly) else Plan(f"{plan.name} *", plan.purchases)
    if study.initial_stock + sum(purchase.units for purchase in plan.purchases) > MAX_STOCK:
        raise ValueError(f"the stock would pass the limit of {MAX_STOCK:,} units")
    return Plan(keys.name or plan.name, plan.purchases)


def _plans(
    listed: Sequence[PlanKeys], key: Key, study: SparesStudy, system: System, source: StudyFile, reading: Reading
) -> tuple[Plan, ...]:
    plans: dict[str, Plan] = {}
    for number, keys in enumerate(listed):
        try:
            plan = _plan(keys, study, system)
            if plans.setdefault(plan.name, plan) is not plan:
                raise ValueError(f"another plan is also {quoted(plan.name)}; drop one, or give each a name")
        except ValueError as error:
            reading.problems.append(source.problem((*key, number), str(error)))
    return tuple(plans.values())


def _stocks(study: SparesStudy, system: System) -> np.ndarray:
    if study.stocks or study.has_horizon:
        return np.array(sorted(study.stocks), np.int64)
    most = min(ample_stock(system), MAX_STOCK)
    return np.arange(max(most - _MOST_DEFAULT_STOCKS, 0), most + 1)


def _methods(study: SparesStudy, system: System, stocks: np.ndarray) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """The methods for the stocks and for the plans: of those that apply, the ones asked for or else all."""
    alike = bool(stocks.size) and system.common_rate is not None
    for_stocks = {
        "poisson": alike,
        "markov": alike and (system.replenish or has_exact_transient(system)),
        "monte_carlo": not study.has_horizon and system.replenish,
    }
    for_plans = {
        "analytical": costs_separate(system) or "analytical" in study.methods,
        "markov": has_exact_transient(system),
        "monte_carlo": True,
    }

    def chosen(applies: dict[str, bool]) -> tuple[str, ...]:
        return tuple(name for name, can in applies.items() if can and name in (study.methods or applies))

    return chosen(for_stocks), chosen(for_plans) if study.has_horizon else ()


def _refusals(inputs: SparesInputs, source: StudyFile) -> list[Problem]:
    """What the fleet, once read, turns out not to allow."""
    study, found = inputs.study, []
    for method in set(study.methods) - {*inputs.stock_methods, *inputs.plan_methods}:
        found.append(source.problem(("methods",), f"{method} needs {_NEEDS[method]}"))
    if inputs.stocks.size and not inputs.stock_methods and not found:
        cause = (
            "no method applies to these stocks: unlike or ageing units are simulated, with replenishment and no plans"
        )
        found.append(source.problem(("stocks",), cause))
    if study.has_horizon and not inputs.plan_methods:
        found.append(source.problem(("methods",), "none of these evaluates plans; add analytical or monte_carlo"))
    if not inputs.fleet.has_load:
        needs_load = {"optimise": study.optimise, "sensitivity": study.sensitivity, "load_growth": study.load_growth}
        for key in [key for key, given in (needs_load | {"limits": inputs.limits.eens}).items() if given]:
            found.append(source.problem((key,), "needs the loads: give load_per_unit_mw, or a column load_mw"))
    if inputs.limits.reliability and inputs.stocks.size and inputs.stock_methods == ("monte_carlo",):
        found.append(source.problem(("limits", "min_reliability"), "a long run has no end, and so no reliability"))
    if inputs.goal and not found:
        if inputs.goal.simulated and "monte_carlo" not in inputs.plan_methods:
            found.append(source.problem(("methods",), "this search needs monte_carlo, to confirm its shortlist"))
        elif cause := out_of_reach(inputs.goal):
            found.append(source.problem(("limits",), cause))
    return found


def read_inputs(source: StudyFile) -> SparesInputs:
    """Raises `InputError` with every problem found. Writes nothing."""
    study, reading = source.validate(SparesStudy), Reading(hashes=dict(source.hashes))
    if found := clashes(study):
        raise InputError(*(source.problem(tuple(key.split(".")), cause) for key, cause in found))
    years = 1
    if study.has_horizon:
        years = study.last_year - study.start_year + 1 if study.last_year else len(study.plans[0].yearly)
    fleet = read_fleet(study, years, source, reading)
    reading.raise_if_any()
    assert fleet is not None

    system, costs = fleet.system, _costs(study, fleet.has_load)
    plans = _plans(study.plans, ("plans",), study, system, source, reading)
    variations: tuple[Variation, ...] = ()
    references: tuple[Plan, ...] = ()
    if study.sensitivity:
        references = _plans(study.sensitivity.plans, ("sensitivity", "plans"), study, system, source, reading)
        variations = read_variations(study.sensitivity, system, costs, study.currency, source, reading)
    reading.raise_if_any()

    stocks, seed = _stocks(study, system), study.simulation.seed
    stock_methods, plan_methods = _methods(study, system, stocks)
    goal = Goal(system, costs, study.limits.to_limits(), study.optimise, seed) if study.optimise else None
    # How long to run, what the files are called and how the report is worded do not make a new study.
    identity = fingerprint(
        system=system,
        costs=costs,
        stocks=(stocks, stock_methods, study.mission_years),
        plans=(plans, plan_methods),
        optimise=study.optimise,
        limits=study.limits,
        seed=seed,
    )
    inputs = SparesInputs(
        study=study,
        name=source.name,
        fingerprint=identity,
        hashes=reading.hashes,
        warnings=(*reading.warnings, *input_notes(study, fleet, goal, plan_methods)),
        fleet=fleet,
        costs=costs,
        stocks=stocks,
        stock_methods=stock_methods,
        plans=plans,
        plan_methods=plan_methods,
        goal=goal,
        variations=variations,
        reference_plans=references,
    )
    if refusals := _refusals(inputs, source):
        raise InputError(*refusals)
    return inputs
