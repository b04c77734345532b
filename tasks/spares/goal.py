"""What an optimisation is asked for, and the method that is valid for it."""

from dataclasses import dataclass
from functools import cached_property

from gridrisk.reliability_core.search import Genes
from gridrisk.reliability_core.spares.costs import Costs, Limits, Values
from gridrisk.reliability_core.spares.plans import Bounds, YearlyCosts
from gridrisk.reliability_core.spares.race import Course, plan_risks, survey
from gridrisk.reliability_core.spares.simulation import ENOUGH_DEFICITS
from gridrisk.reliability_core.spares.system import MAX_STOCK, System, plan_name
from gridrisk.reliability_core.spares.table import Table, build_table, costs_separate
from gridrisk.tasks.spares.study import Optimise
from gridrisk.tasks.text import number

_TRIAL_HORIZONS, _BEYOND_DOUBT = 20_000, 4.0  # standard errors


@dataclass(frozen=True)
class Goal:
    system: System
    costs: Costs
    limits: Limits
    keys: Optimise
    seed: int

    @property
    def table_is_enough(self) -> bool:
        return costs_separate(self.system) and not self.limits.given

    @property
    def method(self) -> str:
        if self.keys.method in (None, "dp"):
            return "dp" if self.table_is_enough else "es"
        return self.keys.strategy.method

    @property
    def simulated(self) -> bool:
        """Whether the search prices plans by simulation."""
        return not self.table_is_enough or (self.method != "dp" and self.keys.evaluate == "simulation")

    @cached_property
    def table(self) -> Table:
        return build_table(self.system)

    @cached_property
    def unbounded(self) -> Bounds:
        """Bounds that no plan worth buying reaches."""
        room = MAX_STOCK - self.system.initial_stock
        most = min(max(self.table.ample - self.system.initial_stock, 0) + self.keys.shortlist, room)
        return Bounds(self.system.years, most, most, most)

    @property
    def bounds(self) -> Bounds:
        keys = self.keys
        total = self.unbounded.total if keys.max_total is None else min(keys.max_total, self.unbounded.total)
        first, later = (total if cap is None else min(cap, total) for cap in (keys.max_first_year, keys.max_per_year))
        return Bounds(self.system.years, first, later, min(total, first + later * (self.system.years - 1)))

    def bounds_reached(self, plan: Genes) -> list[str]:
        """The keys of the user's bounds that a plan goes right up to."""
        sizes = {"max_first_year": plan[0], "max_per_year": max(plan[1:], default=-1), "max_total": sum(plan)}
        return [key for key, size in sizes.items() if size == getattr(self.keys, key)]

    def yearly_costs(self, bounds: Bounds, costs: Costs | None = None) -> YearlyCosts:
        costs = costs or self.costs
        return YearlyCosts(costs.unit_investment(self.system), self.table.operating_costs(costs, bounds.total))

    def course(self, purpose: str, horizons: int) -> Course:
        return Course(self.system, self.costs, self.limits, self.seed, purpose, horizons)


def shortfall(limits: Limits, values: Values, errors: float = 0.0) -> str:
    """In words, the limits that one plan's `values` pass."""
    return "; ".join(
        f"{name} {number(float(values[name].value), float(values[name].std_error))} against a limit "
        f"of {limits.given[name]:g}"
        for name, excess in limits.excess(values, errors).items()
        if excess > 0
    )


def out_of_reach(goal: Goal) -> str:
    """Why no plan can meet the limits, if a short simulation of the fullest plan leaves no doubt of it."""
    # More stock can mean more, shorter system failures, so the fullest plan settles nothing about frequency.
    limits = Limits(goal.limits.reliability, goal.limits.unavailability, None, goal.limits.eens)
    if not limits.given:
        return ""
    plan = goal.bounds.fullest
    values, deficits = plan_risks(survey(goal.course("trial", _TRIAL_HORIZONS)), plan)
    if deficits < ENOUGH_DEFICITS or not (passed := shortfall(limits, values, -_BEYOND_DOUBT)):
        return ""
    return (
        f"no feasible plan: even the fullest that the bounds allow, {plan_name(plan)}, has {passed}. "
        "Relax the limits, or raise optimise.max_first_year, max_per_year or max_total"
    )
