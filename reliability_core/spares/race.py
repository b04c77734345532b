"""The cost of yearly plans on common histories, spending few horizons on plans that are clearly behind."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from gridrisk.reliability_core.estimates import Estimate
from gridrisk.reliability_core.search import Fitness, Genes, Member
from gridrisk.reliability_core.spares.costs import Costs, Limits, Values
from gridrisk.reliability_core.spares.horizon import HOURS, PRICED_ENERGY, PRICED_USE, play, running_short
from gridrisk.reliability_core.spares.model import Model, build_model
from gridrisk.reliability_core.spares.simulation import ENOUGH_DEFICITS, YEARLY, unit_years_owned
from gridrisk.reliability_core.spares.system import System

_FIRST_LOOK = 2_000  # horizons, at least; the sample then doubles
_ERRORS_BEHIND = 3.0
_LIMIT_MARGIN = 1.0  # standard errors; the cheapest plan that only seems to meet a limit would win otherwise
_PIECE = 50_000  # horizons played at once


@dataclass(frozen=True)
class Course:
    """What a race is run on. Courses that differ in `purpose` have independent histories."""

    system: System
    costs: Costs
    limits: Limits
    seed: int
    purpose: str
    horizons: int


@dataclass(frozen=True, eq=False)
class Histories:
    """The horizons of a course with no lack of spares: all that is needed of those that a plan survives."""

    course: Course
    model: Model
    peaks: np.ndarray
    use: np.ndarray
    unit_investment: np.ndarray

    def levels(self, plan: np.ndarray) -> np.ndarray:
        bought = np.append(np.cumsum(plan), 0)[self.model.year]  # nothing yet in the lead-in, year -1
        return self.course.system.initial_stock + bought.astype(np.int64)

    def least_cost(self, plan: np.ndarray) -> float:
        """The cost with no deficit, which only adds to it."""
        stored = unit_years_owned(self.model, self.levels(plan)) - self.use.mean() if self.use.size else 0.0
        return float((plan * self.unit_investment).sum() + self.course.costs.storage_per_year * stored)

    def replay(self, levels: np.ndarray, first: int, stop: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The horizons of a range in which a stock runs short, their tallies, and what that costs."""
        costs = self.course.costs
        short = first + running_short(self.peaks[first:stop], levels)
        tallies = play(self.model, short, levels).tallies
        cost = costs.per_mwh * tallies[:, PRICED_ENERGY]
        if self.use.size:
            cost += costs.storage_per_year * (self.use[short] - tallies[:, PRICED_USE])
        return short, tallies, cost


def survey(course: Course) -> Histories:
    system, costs = course.system, course.costs
    model = build_model(system, costs.year_weights(system), course.seed, course.purpose)
    peaks, use = [], [np.empty(0)]
    for first in range(0, course.horizons, _PIECE):
        free = play(model, np.arange(first, min(first + _PIECE, course.horizons)))
        peaks.append(free.peaks)
        if costs.storage_per_year:
            use.append(free.tallies[:, PRICED_USE].copy())
    return Histories(course, model, np.concatenate(peaks), np.concatenate(use), costs.unit_investment(system))


def _mean(total: float, squares: float, count: int) -> Estimate:
    return Estimate(total / count, math.sqrt(max(squares - total**2 / count, 0.0) / (count * (count - 1))))


def _risks(tallies: np.ndarray, horizons: int) -> Values:
    """The limited indices, from the tallies of those among `horizons` that ran short."""
    values = {name: _mean(tallies[:, c].sum(), (tallies[:, c] ** 2).sum(), horizons) for name, c in YEARLY.items()}
    failed = int(np.count_nonzero(tallies[:, HOURS]))
    chance, error = _mean(failed, failed, horizons)
    return values | {"reliability": Estimate(1 - chance, error)}


def plan_risks(histories: Histories, plan: Genes) -> tuple[Values, int]:
    """A plan's limited indices on all the histories, and in how many it has a deficit."""
    tallies = histories.replay(histories.levels(np.array(plan)), 0, histories.course.horizons)[1]
    return _risks(tallies, histories.course.horizons), int(np.count_nonzero(tallies[:, HOURS]))


class _Rival:
    """The last plan of the shortlist so far, which a newcomer must beat."""

    def __init__(self, histories: Histories, member: Member) -> None:
        plan, horizons = np.array(member.genes), histories.course.horizons
        self.cost, self.least = member.fitness.cost, histories.least_cost(plan)
        self.violation = member.fitness.violation
        # No plan is dropped later than halfway.
        self.short, _, costs = histories.replay(histories.levels(plan), 0, horizons // 2)
        self.shortfall = np.zeros(horizons // 2)
        self.shortfall[self.short] = costs
        self.sums, self.squares = np.append(0.0, np.cumsum(costs)), np.append(0.0, np.cumsum(costs**2))

    def lead(self, least: float, short: np.ndarray, costs: np.ndarray, horizons: int) -> float | None:
        """By how much a plan is behind, if the first `horizons` leave no doubt that it is."""
        own = int(np.searchsorted(self.short, horizons))
        squares = (costs * (costs - 2 * self.shortfall[short])).sum() + self.squares[own]
        gap, error = _mean(costs.sum() - self.sums[own], squares, horizons)
        gap += least - self.least
        return gap if max(own, short.size) >= ENOUGH_DEFICITS and gap > _ERRORS_BEHIND * error else None


_rival = lru_cache(maxsize=1)(_Rival)  # a population is shared among many tasks, with one rival for all


def _fitness(histories: Histories, plan: np.ndarray, rival: _Rival | None) -> Fitness:
    course, least = histories.course, histories.least_cost(plan)
    if rival and not rival.violation and least > rival.cost:
        return Fitness(0.0, least)
    doublings = max(course.horizons // _FIRST_LOOK, 1).bit_length() - 1 if rival else 0
    stops = [course.horizons >> halvings for halvings in range(doublings, -1, -1)]
    levels, limits, pieces, behind = histories.levels(plan), course.limits, [], None
    for first, stop in zip([0, *stops], stops, strict=False):
        pieces.append(histories.replay(levels, first, stop))
        short, tallies, costs = (np.concatenate(part) for part in zip(*pieces, strict=True))
        risks = _risks(tallies, stop) if limits.given else {}
        if rival is None or stop == course.horizons:
            break
        if risks and short.size >= ENOUGH_DEFICITS and limits.violation(risks, -_ERRORS_BEHIND) > rival.violation:
            break
        if not rival.violation and (behind := rival.lead(least, short, costs, stop)):
            break
    shortfall = _mean(costs.sum(), (costs**2).sum(), stop)
    cost = rival.cost + behind if rival and behind else least + shortfall.value
    violation = limits.violation(risks, _LIMIT_MARGIN) if risks else 0.0
    return Fitness(float(violation), float(cost), float(short.size), shortfall.std_error)


def race(histories: Histories, plans: np.ndarray, rival: Member | None) -> list[Fitness]:
    """Each plan's fitness, whose effort is the horizons replayed. No plan's depends on the others given.

    A plan that is dropped, for its cost or for the limits, gets a rougher fitness. That is always behind
    the rival's, so the plan never reaches the shortlist.
    """
    ahead = _rival(histories, rival) if rival else None
    return [_fitness(histories, plan, ahead) for plan in plans]
