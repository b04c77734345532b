"""The yearly plans that a search may choose from, and the exact best of them where costs separate by year."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import accumulate, permutations

import numpy as np

from gridrisk.reliability_core.search import Fitness, Genes, Member, Space


@dataclass(frozen=True)
class Bounds:
    years: int
    first_year: int
    per_year: int
    total: int

    @property
    def caps(self) -> np.ndarray:
        return np.array([self.first_year] + [self.per_year] * (self.years - 1))

    @property
    def fullest(self) -> Genes:
        """The plan that has the most stock at every moment."""
        return tuple(np.diff(np.minimum(np.cumsum(self.caps), self.total), prepend=0.0).tolist())

    @property
    def count(self) -> int:
        ways = [1] + [0] * self.total
        for cap in self.caps:
            below = [0, *accumulate(ways)]
            ways = [below[bought + 1] - below[max(bought - cap, 0)] for bought in range(self.total + 1)]
        return sum(ways)

    def neighbours(self, plan: Genes) -> Iterator[Genes]:
        """The allowed plans that add, remove or shift one unit."""
        caps, nowhere = self.caps, self.years
        for source, target in permutations(range(self.years + 1), 2):
            can_take = plan[source] > 0 if source != nowhere else sum(plan) < self.total
            if can_take and (target == nowhere or plan[target] < caps[target]):
                yield tuple(units + (year == target) - (year == source) for year, units in enumerate(plan))

    def _within_total(self, plans: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        for plan in plans:
            for _ in range(int(plan.sum()) - self.total):
                later = np.flatnonzero(plan[1:]) + 1
                plan[later[rng.integers(later.size)] if later.size else 0] -= 1
        return plans

    def _random(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """Near the cap in the first year, and up to two units in each later one."""
        plans = np.rint(2 * rng.random((count, self.years)))
        plans[:, 0] += self.first_year - 2
        return plans

    @property
    def space(self) -> Space:
        return Space(np.zeros(self.years), self.caps.astype(float), True, self._within_total, self._random)


@dataclass(frozen=True)
class YearlyCosts:
    """A plan costs `unit[y]` for each unit bought in year y, and `operating[y, bought so far]` in that year."""

    unit: np.ndarray
    operating: np.ndarray

    def total(self, plans: np.ndarray) -> np.ndarray:
        bought = np.cumsum(plans, axis=1).astype(int)
        return (plans * self.unit + self.operating[np.arange(self.unit.size), bought]).sum(axis=1)

    def objective(self, plans: np.ndarray, _best: list[Member]) -> list[Fitness]:
        return [Fitness(0.0, cost) for cost in self.total(plans).tolist()]

    def cheapest(self, bounds: Bounds, count: int) -> list[Member]:
        """Dynamic programming over (year, units bought), keeping the `count` cheapest ways to each state."""
        cost, trail = np.full((bounds.total + 1, count), np.inf), []
        cost[0, 0] = 0.0
        for year, cap in enumerate(bounds.caps):
            before, cost, chosen = cost, np.empty_like(cost), np.empty(cost.shape, int)
            for bought in range(bounds.total + 1):
                units = np.arange(min(cap, bought) + 1)
                ways = (before[bought - units] + self.unit[year] * units[:, None]).ravel()
                chosen[bought] = ways.argsort(kind="stable")[:count]
                cost[bought] = ways[chosen[bought]] + self.operating[year, bought]
            trail.append(chosen)
        ends = [end for end in cost.ravel().argsort(kind="stable")[:count] if cost.flat[end] < np.inf]
        return [Member(_traced(trail, *divmod(end, count)), Fitness(0.0, float(cost.flat[end]))) for end in ends]


def _traced(trail: list[np.ndarray], bought: int, way: int) -> Genes:
    """Walk back through the years. Each choice packs the units bought with the way taken before them."""
    plan = []
    for chosen in reversed(trail):
        units, way = divmod(chosen[bought, way], chosen.shape[1])
        bought -= units
        plan.append(float(units))
    return tuple(reversed(plan))
