"""The yearly plans that a search may choose from, and the exact best of them where costs separate by year."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import permutations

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
            ways = [sum(ways[max(bought - cap, 0) : bought + 1]) for bought in range(self.total + 1)]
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
        ways: dict[int, list[tuple[float, Genes]]] = {0: [(0.0, ())]}
        for year, cap in enumerate(bounds.caps):
            reached: dict[int, list[tuple[float, Genes]]] = {}
            for bought, partial in ways.items():
                for units in range(min(cap, bounds.total - bought) + 1):
                    step = float(units * self.unit[year] + self.operating[year, bought + units])
                    extended = [(cost + step, (*plan, float(units))) for cost, plan in partial]
                    reached.setdefault(bought + units, []).extend(extended)
            ways = {bought: sorted(partial)[:count] for bought, partial in reached.items()}
        best = sorted(way for partial in ways.values() for way in partial)[:count]
        return [Member(plan, Fitness(0.0, cost)) for cost, plan in best]
