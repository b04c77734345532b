"""The analytic counterpart of the horizon simulation: expectations by month and stock.

The deficit is max(0, X - S), with X the units on order and S the stock bought so far. Taking X as if no
replacement ever waited makes it the same for all plans, so one table prices them all. X is a sum of
one indicator per position, for its present unit, and a Poisson term for all later units.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gridrisk.reliability_core import HOURS_PER_YEAR
from gridrisk.reliability_core.estimates import divide
from gridrisk.reliability_core.spares.costs import Costs, Values, cost_lines, exact
from gridrisk.reliability_core.spares.lives import Life
from gridrisk.reliability_core.spares.system import Plan, System, stock_levels

_CELLS = 4  # per month
_CELL = 1 / (12 * _CELLS)
SHORT_LIFE_CHANCE = 0.03  # leaving out the wait overstates deficits by up to about twice this
REPEAT_FAILURE_ERROR = 0.05


class Expected(NamedTuple):
    """Expectations in each recorded month, and the chance of ending with no deficit.

    In a `Table` the first four and the last have a further axis, the stock.
    """

    hours: np.ndarray
    failures: np.ndarray
    energy: np.ndarray
    stored: np.ndarray  # unit-years
    unit_failures: np.ndarray
    retirements: np.ndarray
    mobile: np.ndarray
    success: np.ndarray


def count_limit(mean: float) -> int:
    """A count that a Poisson variable reaches with a chance below 1e-20."""
    return math.ceil(mean + 10 * math.sqrt(mean) + 25)


def poisson_terms(means: np.ndarray, terms: int) -> np.ndarray:
    """The probabilities of 0, 1, ... for each mean."""
    with np.errstate(divide="ignore"):
        steps = np.log(means[:, None] / np.arange(1, terms))
    return np.exp(np.pad(np.cumsum(steps, axis=1), ((0, 0), (1, 0))) - means[:, None])


def lives_are_short(system: System) -> bool:
    """Whether a unit kept waiting might well have failed meanwhile, so that X does depend on the plan."""
    wait = min(system.lead_time.mean, system.span) if system.replenish else system.span
    if system.retire_from_stock and system.retirement_age < system.span:
        return True
    chances = np.array([life.failed_by(wait) for life in system.lives])
    return bool(chances[system.replacement].mean() > SHORT_LIFE_CHANCE)


def repeat_failure_error(system: System) -> float:
    """Roughly how far the table understates deficits, relatively, by taking later units as independent.

    A position's second failure needs its first, so two open orders go together more often than a Poisson
    term says. The smaller the fleet, and the likelier a new unit is to fail, the more such pairs count.
    """
    wait = min(system.lead_time.mean, system.span) if system.replenish else system.span
    lives, orders, pairs = system.lives, 0.0, 0.0
    kinds, counts = np.unique(np.column_stack([system.current, system.replacement]), axis=0, return_counts=True)
    for (life, successor), count in zip(((lives[a], lives[b]) for a, b in kinds), counts, strict=True):
        own = count * float(life.failed_by(system.span)) * wait / system.span
        orders += own
        pairs += 0.0 if _one_process(life, successor) else own * float(successor.failed_by(wait))
    if not pairs:
        return 0.0
    # To first order, at a count of orders that just exceeds a stock worth holding.
    short_at = max(orders + 3 * math.sqrt(orders), 2.0)
    return pairs / 2 * (short_at / orders - 1) ** 2


def _one_process(life: Life, successor: Life) -> bool:
    """Whether a position's failures, first and later, are one Poisson process."""
    return life.is_exponential and successor.is_exponential and life.rate == successor.rate


def costs_separate(system: System) -> bool:
    """Whether the table can be trusted to price plans."""
    return system.equal_loads and not lives_are_short(system) and repeat_failure_error(system) <= REPEAT_FAILURE_ERROR


def _ends(life: Life, ages: np.ndarray, limit: float) -> tuple[np.ndarray, np.ndarray]:
    """The chances of failing, and of retiring at age `limit`, between consecutive `ages`."""
    failing = np.diff(life.failed_by(np.clip(ages, 0, limit)))
    due = np.diff(ages > limit + 1e-9) if limit < ages[-1] else np.zeros(ages.size - 1)
    return failing, due * (1 - life.failed_by(min(limit, ages[-1])))


def _successors(life: Life, limit: float, cells: int) -> tuple[np.ndarray, np.ndarray]:
    """Failures and retirements in each cell after a new unit goes in, its replacements' included."""
    failing, retiring = _ends(life, _CELL * (np.arange(cells + 1) - 0.5), limit)
    ending, installed = failing + retiring, np.zeros(cells)
    for cell in range(cells):
        installed[cell] = ((cell == 0) + installed[:cell] @ ending[cell:0:-1]) / max(1 - ending[0], 1e-9)
    return np.convolve(installed, failing)[:cells], np.convolve(installed, retiring)[:cells]


def _on_order(system: System, demand: np.ndarray) -> np.ndarray:
    """The mean number on order in the middle of each cell and, last, at the end."""
    ages = _CELL * np.arange(demand.size + 1)

    def still_open(edges: np.ndarray) -> np.ndarray:
        waited = system.lead_time.capped_mean(edges) if system.replenish else np.maximum(edges, 0)
        return np.maximum(np.diff(waited), 0) / _CELL

    return np.append(np.convolve(demand, still_open(ages - _CELL / 2))[: demand.size], demand[::-1] @ still_open(ages))


class _Demand(NamedTuple):
    """Chances by cell: of each kind of position's first call on the stock, and totals over the fleet."""

    first: list[tuple[int, np.ndarray]]
    later: np.ndarray
    failures: np.ndarray
    retirements: np.ndarray
    mobile: np.ndarray


def _demand(system: System, cells: int) -> _Demand:
    edges = system.present + _CELL * np.arange(cells + 1)
    year = np.clip((edges[:-1] + _CELL / 2).astype(int), 0, None)
    keys = np.column_stack([system.current, system.replacement, system.entry, system.retirement])
    kinds, kind_of, counts = np.unique(keys, axis=0, return_inverse=True, return_counts=True)
    after = {law: _successors(system.lives[law], system.retirement_age, cells) for law in set(system.replacement)}
    first, (later, failures, retirements, mobile) = [], np.zeros((4, cells))
    for kind, ((current, replacement, entry, due), count) in enumerate(zip(kinds, counts, strict=True)):
        life, successor = system.lives[int(current)], system.lives[int(replacement)]
        failing, retiring = _ends(life, edges - entry, due - entry)
        failing_later, retiring_later = (np.convolve(failing + retiring, a)[:cells] for a in after[int(replacement)])
        if _one_process(life, successor):
            failing, failing_later = 0 * failing, life.rate * np.diff(np.maximum(edges, entry))
        first.append((count, failing + system.retire_from_stock * retiring))
        later += count * (failing_later + system.retire_from_stock * retiring_later)
        failures += count * (failing + failing_later)
        retirements += count * (retiring + retiring_later)
        members = kind_of.ravel() == kind
        mobile += (failing + failing_later) * (system.mobile_h[members] @ system.load_mw[members])[year]
    return _Demand([entry for entry in first if entry[1].any()], later, failures, retirements, mobile)


def _distribution(system: System, demand: _Demand) -> tuple[np.ndarray, np.ndarray]:
    """By time and count: the chance of X, and the expected calls on the stock that find X there."""
    later = _on_order(system, demand.later)
    indicators = [np.minimum(_on_order(system, calls), 1.0) for _, calls in demand.first]
    mean = later + sum(count * p for (count, _), p in zip(demand.first, indicators, strict=True))
    chance = poisson_terms(later, count_limit(mean.max()))
    found = chance * np.append(demand.later, 0.0)[:, None]
    for (count, calls), indicator in zip(demand.first, indicators, strict=True):
        p, calling = indicator[:, None], np.append(calls, 0.0)[:, None]
        for _ in range(count):
            own = chance * calling  # a unit that is about to fail is not itself on order
            for array in (chance, found):
                moved = p * array
                array -= moved
                array[:, 1:] += moved[:, :-1]
            found += own
    return chance, found


@dataclass(frozen=True)
class Table:
    system: System
    expected: Expected

    @property
    def ample(self) -> int:
        """The least stock that is expected to be short for under a second in the whole horizon."""
        return int(np.argmax(self.expected.hours.sum(axis=0) < 1 / 3600))

    def at(self, levels: np.ndarray) -> Expected:
        """The expectations for a stock in each month."""
        known = np.minimum(levels, self.expected.success.size - 1)  # past the table, extra units just lie in store
        hours, failures, energy, stored = (values[np.arange(levels.size), known] for values in self.expected[:4])
        changed = {"hours": hours, "failures": failures, "energy": energy, "stored": stored + (levels - known) / 12}
        return self.expected._replace(**changed, success=self.expected.success[known[-1]])

    def evaluate(self, costs: Costs, plans: Sequence[Plan]) -> tuple[Values, Values]:
        months = np.arange(self.system.first_month, 12 * self.system.years)
        return plan_values(self.system, costs, plans, [self.at(stock_levels(self.system, p, months)) for p in plans])

    def operating_costs(self, costs: Costs, most: int) -> np.ndarray:
        """By year, and by the units bought so far, from 0 to `most`."""
        columns = []
        for stock in self.system.initial_stock + np.arange(most + 1):
            expected = self.at(np.full(len(self.expected.hours), stock))
            columns.append(
                by_year(self.system, costs.per_mwh * expected.energy + costs.storage_per_year * expected.stored)
            )
        return np.column_stack(columns) * costs.year_weights(self.system)[:, None]


def build_table(system: System) -> Table:
    """With unequal loads, its energies are those of the mean load."""
    months = np.arange(system.first_month, 12 * system.years)
    demand = _demand(system, _CELLS * (months.size + system.lead_in_months))
    chance, found = _distribution(system, demand)

    def monthly(cells: np.ndarray) -> np.ndarray:
        return cells[_CELLS * system.lead_in_months :].reshape(months.size, _CELLS, *cells.shape[1:]).sum(axis=1)

    def from_the_top(terms: np.ndarray) -> np.ndarray:
        return np.cumsum(terms[:, ::-1], axis=1)[:, ::-1]

    time = monthly(chance[:-1]) * _CELL
    hours = HOURS_PER_YEAR * np.pad(from_the_top(time)[:, 1:], ((0, 0), (0, 1)))
    energy = from_the_top(hours) * system.mean_load[months // 12, None]
    stored = np.pad(np.cumsum(np.cumsum(time, axis=1), axis=1)[:, :-1], ((0, 0), (1, 0)))
    counts = monthly(demand.failures), monthly(demand.retirements), monthly(demand.mobile)
    success = np.minimum(np.cumsum(chance[-1]), 1.0)
    return Table(system, Expected(hours, monthly(found[:-1]), energy, stored, *counts, success))


def by_year(system: System, monthly: np.ndarray) -> np.ndarray:
    """Sum the last axis, of recorded months, by calendar year."""
    return np.add.reduceat(monthly, system.purchase_months - system.first_month, axis=-1)


def plan_values(
    system: System, costs: Costs, plans: Sequence[Plan], expected: Sequence[Expected]
) -> tuple[Values, Values]:
    """The indices of plans, whole and by year, from their expectations by month."""
    *monthly, success = (np.array(part) for part in zip(*expected, strict=True))
    hours, failures, energy, stored, unit_failures, retirements, mobile = (by_year(system, part) for part in monthly)
    yearly = {"unavailability": hours, "frequency": failures, "eens": energy}
    counted = yearly | {"unit_failures": unit_failures, "retirements": retirements, "mobile_eens": mobile}
    values = {name: part.sum(axis=1) for name, part in counted.items()}
    values["success_probability"] = success
    values["duration"] = divide(values["unavailability"], values["frequency"])
    values["investment"] = np.array([costs.investment(system, plan) for plan in plans])
    weights = costs.year_weights(system)
    values |= cost_lines(costs, values["investment"], energy @ weights, stored @ weights, mobile @ weights)
    whole = with_averages({name: exact(value) for name, value in values.items()}, system.span)
    return whole, {name: exact(value) for name, value in yearly.items()}


def with_averages(values: Values, years: float) -> Values:
    """Add the indices that are others in proportion to the length of the horizon."""
    down = values["unavailability"].scaled(1 / (HOURS_PER_YEAR * years))
    return {
        **values,
        **{f"{name}_per_year": values[name].scaled(1 / years) for name in ("unavailability", "frequency", "eens")},
        "availability": down._replace(value=1 - down.value),
        "epns": values["eens"].scaled(1 / (HOURS_PER_YEAR * years)),
        "duration_days": values["duration"].scaled(1 / 24),
    }
