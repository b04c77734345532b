"""Reference plans priced under each variation of a study and, where the best plan may change, optimised again."""

from dataclasses import dataclass, replace

import numpy as np

from gridrisk.reliability_core.spares.costs import Values, ranks
from gridrisk.reliability_core.spares.system import Plan, yearly_plan
from gridrisk.reliability_core.spares.table import Table, build_table
from gridrisk.tasks.blocks import Workplace
from gridrisk.tasks.spares.evaluation import Evaluation
from gridrisk.tasks.spares.inputs import SparesInputs
from gridrisk.tasks.spares.optimisation import optimise
from gridrisk.tasks.spares.sampling import Sampled, simulate_plans
from gridrisk.tasks.spares.variations import Variation


@dataclass(frozen=True)
class Priced:
    """`plans` are the reference plans, then any that optimising again turned up; `best` is among them all."""

    variation: Variation
    plans: list[Plan]
    values: Values
    best: int | None
    at_bound: bool
    sampled: Sampled | None


@dataclass(frozen=True)
class Sensitivities:
    method: str
    references: list[Plan]
    priced: list[Priced]

    def of_kind(self, kind: str) -> list[Priced]:
        return [priced for priced in self.priced if priced.variation.kind == kind]


def vary(inputs: SparesInputs, evaluation: Evaluation, place: Workplace) -> Sensitivities:
    references = list(inputs.reference_plans) or [evaluation.plans[evaluation.featured]]
    analytical = not inputs.simulates_variations
    tables: dict[int, Table] = {}  # variations of prices alone share their system, and so its table
    place, priced = place.within("sensitivity"), []
    for number, variation in enumerate(inputs.variations):
        system, costs, plans = variation.system, variation.costs, list(references)
        at_bound = False
        again = inputs.goal and (
            variation.kind == "scenario" or (variation.kind, variation.name) == ("grid", "lead_time_months")
        )
        if inputs.goal and again:
            keys = inputs.goal.keys.model_copy(
                update={"runs": 1, "method": None if analytical else inputs.goal.keys.method}
            )
            found = optimise(replace(inputs.goal, system=system, costs=costs, keys=keys), place.within(str(number)))
            plan = yearly_plan(system, found.shortlist[0].genes)
            at_bound = bool(inputs.goal.bounds_reached(found.shortlist[0].genes))
            plans += [plan] * (plan not in plans)
        sampled = None
        if analytical:
            if id(system) not in tables:
                tables[id(system)] = build_table(system)
            values = tables[id(system)].evaluate(costs, plans)[0]
        else:
            sampled = simulate_plans(system, costs, plans, inputs.study.simulation, place.within(str(number)))
            values = sampled.values
        best = int(np.argmin(ranks(values, inputs.limits))) if again else None
        priced.append(Priced(variation, plans, values, best, at_bound, sampled))
    return Sensitivities("analytical" if analytical else "monte_carlo", references, priced)
