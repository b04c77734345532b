"""The cost of yearly plans on common histories, spending few horizons on plans that are clearly behind."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from gridrisk.reliability_core.compiled import hot_loop, inlined, kernel
from gridrisk.reliability_core.estimates import Estimate
from gridrisk.reliability_core.search import Fitness, Genes, Member
from gridrisk.reliability_core.spares.costs import Costs, Limits, Values
from gridrisk.reliability_core.spares.horizon import (
    ENERGY,
    FAILURES,
    HOURS,
    PRICED_ENERGY,
    PRICED_USE,
    play,
    played,
    running_short,
)
from gridrisk.reliability_core.spares.model import Model, build_model
from gridrisk.reliability_core.spares.simulation import ENOUGH_DEFICITS, unit_years_owned
from gridrisk.reliability_core.spares.system import System

_FIRST_LOOK = 2_000  # horizons, at least; the sample then doubles
_ERRORS_BEHIND = 3.0
_LIMIT_MARGIN = 1.0  # standard errors; the cheapest plan that only seems to meet a limit would win otherwise
_PIECE = 50_000  # horizons played at once

# The columns of a replay: the risks that can be limited, the first being 1 for a deficit, and then the cost.
_RISKS = ("reliability", "unavailability", "frequency", "eens")
_COST = len(_RISKS)


@dataclass(frozen=True)
class Course:
    """What a race is run on. Courses that differ in `purpose` have independent histories."""

    system: System
    costs: Costs
    limits: Limits
    seed: int
    purpose: str
    horizons: int


class _Track(NamedTuple):
    """A course as the kernels read it."""

    model: Model
    peaks: np.ndarray
    use: np.ndarray  # empty if storage is free
    per_mwh: float
    storage_per_year: float
    most: np.ndarray  # of each of `_RISKS`; infinite where there is no limit


class _Rival(NamedTuple):
    """The last plan of the shortlist so far, which a newcomer must beat."""

    violation: float
    cost: float
    least: float
    short: np.ndarray  # the horizons in which it runs short
    costs: np.ndarray  # and what that costs


_NO_RIVAL = _Rival(math.inf, math.inf, 0.0, np.empty(0, np.int64), np.empty(0))


@dataclass(frozen=True, eq=False)
class Histories:
    """The horizons of a course with no lack of spares: all that is needed of those that a plan survives."""

    course: Course
    track: _Track
    mean_use: float
    unit_investment: np.ndarray

    def levels(self, plans: np.ndarray) -> np.ndarray:
        year = self.track.model.year
        bought = np.cumsum(plans, axis=1).take(year, axis=1) * (year >= 0)  # nothing yet in the lead-in
        return self.course.system.initial_stock + bought.astype(np.int64)

    def least_costs(self, plans: np.ndarray, levels: np.ndarray) -> np.ndarray:
        """The cost with no deficit, which only adds to it."""
        storage = self.track.storage_per_year
        stored = unit_years_owned(self.track.model, levels) - self.mean_use if storage else 0.0
        return (plans * self.unit_investment).sum(axis=1) + storage * stored


def survey(course: Course) -> Histories:
    system, costs = course.system, course.costs
    model = build_model(system, costs.year_weights(system), course.seed, course.purpose)
    peaks, uses = [], [np.empty(0)]
    for first in range(0, course.horizons, _PIECE):
        free = play(model, np.arange(first, min(first + _PIECE, course.horizons)))
        peaks.append(free.peaks)
        if costs.storage_per_year:
            uses.append(free.tallies[:, PRICED_USE].copy())
    use, most = np.concatenate(uses), np.array([course.limits.most_risk.get(name, math.inf) for name in _RISKS])
    track = _Track(model, np.concatenate(peaks), use, float(costs.per_mwh), float(costs.storage_per_year), most)
    return Histories(course, track, use.sum() / course.horizons, costs.unit_investment(system))


@kernel
def _replay(track: _Track, levels: np.ndarray, first: int, stop: int) -> tuple[np.ndarray, np.ndarray]:
    """The horizons of a range in which a stock runs short, and the risks and cost of each."""
    short = running_short(track.peaks[first:stop], levels)
    for row in range(short.size):
        short[row] += first
    tallies, samples = played(track.model, short, levels, 0).tallies, np.empty((short.size, _COST + 1))
    for row in range(short.size):
        tally, sample = tallies[row], samples[row]
        sample[0], sample[1], sample[2], sample[3] = tally[HOURS] > 0, tally[HOURS], tally[FAILURES], tally[ENERGY]
        sample[_COST] = track.per_mwh * tally[PRICED_ENERGY]
        if track.use.size:
            sample[_COST] += track.storage_per_year * (track.use[short[row]] - tally[PRICED_USE])
    return short, samples


@hot_loop
def _mean(total: float, squares: float, count: int) -> tuple[float, float]:
    return total / count, math.sqrt(max(squares - total**2 / count, 0.0) / (count * (count - 1)))


@inlined
def _violation(sums: np.ndarray, horizons: int, most: np.ndarray, errors: float) -> float:
    """As `Limits.violation`."""
    excess = 0.0
    for risk in range(most.size):
        value, error = _mean(sums[0, risk], sums[1, risk], horizons)
        excess += max((value + errors * error) / most[risk] - 1, 0.0)
    return excess


@kernel
def _fitness(track: _Track, levels: np.ndarray, least: float, rival: _Rival, stops: np.ndarray) -> tuple[float, ...]:
    """Replay a plan up to each of `stops` in turn, until there is no doubt that it is behind."""
    sums = np.zeros((2, _COST + 1))  # and of squares
    stop, replayed, behind = 0, 0, 0.0
    passed, rival_sum, rival_squares, products = 0, 0.0, 0.0, 0.0
    for look in range(stops.size):
        short, samples = _replay(track, levels, stop, stops[look])
        stop, replayed, same = stops[look], replayed + short.size, 0
        for row in range(short.size):
            for column in range(_COST + 1):
                sums[0, column] += samples[row, column]
                sums[1, column] += samples[row, column] ** 2
        if look == stops.size - 1:
            break
        if replayed >= ENOUGH_DEFICITS and _violation(sums, stop, track.most, -_ERRORS_BEHIND) > rival.violation:
            break
        while passed < rival.short.size and rival.short[passed] < stop:
            while same < short.size and short[same] < rival.short[passed]:
                same += 1
            if same < short.size and short[same] == rival.short[passed]:
                products += rival.costs[passed] * samples[same, _COST]
            rival_sum, rival_squares = rival_sum + rival.costs[passed], rival_squares + rival.costs[passed] ** 2
            passed += 1
        gap, error = _mean(sums[0, _COST] - rival_sum, sums[1, _COST] - 2 * products + rival_squares, stop)
        gap += least - rival.least
        if not rival.violation and max(passed, replayed) >= ENOUGH_DEFICITS and gap > _ERRORS_BEHIND * error:
            behind = gap
            break
    shortfall, error = _mean(sums[0, _COST], sums[1, _COST], stop)
    cost = rival.cost + behind if behind else least + shortfall
    return _violation(sums, stop, track.most, _LIMIT_MARGIN), cost, float(replayed), error


def plan_risks(histories: Histories, plan: Genes) -> tuple[Values, int]:
    """A plan's limited indices on all the histories, and in how many it has a deficit."""
    horizons = histories.course.horizons
    samples = _replay(histories.track, histories.levels(np.array([plan]))[0], 0, horizons)[1].T
    values = {
        name: Estimate(*_mean(own.sum(), (own**2).sum(), horizons)) for name, own in zip(_RISKS, samples, strict=False)
    }
    chance, error = values["reliability"]
    return values | {"reliability": Estimate(1 - chance, error)}, int(samples[0].sum())


@lru_cache(maxsize=1)  # a population is shared among many tasks, with one rival for all
def _rival(histories: Histories, member: Member) -> _Rival:
    levels = histories.levels(plan := np.array([member.genes]))
    short, samples = _replay(histories.track, levels[0], 0, histories.course.horizons // 2)  # none is dropped later
    least = float(histories.least_costs(plan, levels)[0])
    return _Rival(float(member.fitness.violation), float(member.fitness.cost), least, short, samples[:, _COST].copy())


def race(histories: Histories, plans: np.ndarray, rival: Member | None) -> list[Fitness]:
    """Each plan's fitness, whose effort is the horizons replayed. No plan's depends on the others given.

    A plan that is dropped, for its cost or for the limits, gets a rougher fitness. That is always behind
    the rival's, so the plan never reaches the shortlist.
    """
    ahead, horizons = _rival(histories, rival) if rival else _NO_RIVAL, histories.course.horizons
    doublings = max(horizons // _FIRST_LOOK, 1).bit_length() - 1 if rival else 0
    stops, levels = horizons >> np.arange(doublings, -1, -1), histories.levels(plans)
    return [
        Fitness(0.0, least)
        if not ahead.violation and least > ahead.cost
        else Fitness(*_fitness(histories.track, own, least, ahead, stops))
        for own, least in zip(levels, histories.least_costs(plans, levels).tolist(), strict=True)
    ]
