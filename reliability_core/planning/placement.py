"""The search for the best plan: a greedy pass, evolution from its result, then local search."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import cached_property, partial
from itertools import combinations, pairwise

import numpy as np

from gridrisk.reliability_core.planning.objective import Terrain
from gridrisk.reliability_core.planning.options import MOVE, TIE
from gridrisk.reliability_core.planning.ranking import Choice, efficient
from gridrisk.reliability_core.search import Archive, Fitness, Genes, Objective, Space, Strategy, descend, evolve

Plan = tuple[int, ...]  # options, in rising order

_NOISE = 1e-10  # of the value of doing nothing; a smaller gain is rounding
_EVERY_TIME = 250_000  # options × zones up to which the greedy pass looks at every option in every round
_LAZY_BATCH, _POOL, _SWAPS, _STEPS = 64, 300, 300, 25
_STRIDES = (1, -1, 2, -2, 4, -4, 9, -9, 20, -20)
_FRONTIER_SHARES = (0.1, 0.2, 0.35, 0.5, 0.75)


def _plan(genes: Iterable[float]) -> Plan:
    return tuple(int(gene) for gene in genes if gene >= 0)


def _changed(plan: Plan, out: Iterable[int] = (), into: Iterable[int] = ()) -> Plan:
    return tuple(sorted({*plan}.difference(out).union(into)))


def _padded(plans: list[Plan], width: int) -> np.ndarray:
    return np.array([plan + (-1,) * (width - len(plan)) for plan in plans], float).reshape(len(plans), width)


@dataclass
class Search:
    """One search and all that it has learnt. It is a pure function of its fields and of the seed."""

    terrain: Terrain
    costs: np.ndarray  # per option
    budget: float
    max_works: int
    objective: Objective
    known: dict[Plan, Fitness] = field(default_factory=dict)
    evaluated: int = 0
    pool: np.ndarray = field(default_factory=lambda: np.zeros(0, int))  # the options that look worth trying

    @cached_property
    def nothing(self) -> float:
        return self.fitness([()])[0].cost

    @cached_property
    def _prices(self) -> list[float]:
        return self.costs.tolist()

    @property
    def small(self) -> bool:
        zones = np.diff(self.terrain.part_devices).max(initial=0) + 20
        return self.costs.size * zones <= _EVERY_TIME

    def cost(self, plan: Plan) -> float:
        return sum(self._prices[option] for option in plan)

    def _affords(self, plan: Plan, budget: float) -> bool:
        return len(plan) <= self.max_works and self.cost(plan) <= budget * (1 + 1e-12)

    def fitness(self, plans: list[Plan], objective: Objective | None = None, width: int = 0) -> list[Fitness]:
        if new := [plan for plan in dict.fromkeys(plans) if plan not in self.known]:
            found = (objective or self.objective)(_padded(new, max(width, 1, *map(len, new))), [])
            self.known.update(zip(new, found, strict=True))
            self.evaluated += len(new)
        return [self.known[plan] for plan in plans]

    def gains(self, plan: Plan, options: np.ndarray) -> np.ndarray:
        """What each option would gain if added to the plan; minus infinity if it cannot be."""
        rows = np.sort(np.column_stack([np.tile(np.array(plan, int), (options.size, 1)), options]), axis=1)
        found = np.array([own[:2] for own in self.objective(rows.astype(float), [])] if options.size else [])
        self.evaluated += options.size
        breaches, value = found.reshape(-1, 2).T
        return np.where(breaches > 0, -np.inf, self.fitness([plan])[0].cost - value)

    def _merit(self, gains: np.ndarray, options: np.ndarray | slice = slice(None)) -> np.ndarray:
        """Gain per cost. What is free comes first."""
        return gains / np.maximum(self.costs[options], 1e-9 * self.costs.max(initial=0) or 1.0)

    @cached_property
    def _first_gains(self) -> np.ndarray:
        gains, options = np.full(self.costs.size, -np.inf), np.flatnonzero(self.costs <= self.budget * (1 + 1e-12))
        gains[options] = self.gains((), options)
        return gains

    def greedy(self, budget: float, *, per_cost: bool = True) -> list[int]:
        """Take the best option that is affordable, again and again. Returns them in that order.

        A work changes the gains in its own feeders only. In a large network even those are looked at again
        only if they were among the best, or concern a tie, whose gain a new switch can raise from nothing.
        """
        works, gains, taken = self.terrain.works, self._first_gains.copy(), list[int]()
        stale, about_ties = np.zeros(gains.size, bool), (works["tie"] >= 0) | np.isin(works["role"], (TIE, MOVE))
        while len(taken) < self.max_works:
            plan = tuple(sorted(taken))
            left = self.costs <= budget * (1 + 1e-12) - self.cost(plan)
            left[taken] = False
            again = np.flatnonzero(stale & left & (self.small | (about_ties & (len(taken) % 3 == 0))))
            while True:
                gains[again], stale[again] = self.gains(plan, again), False
                merit = np.where(left & (gains > _NOISE * self.nothing), self._merit(gains) if per_cost else gains, 0)
                leaders = np.argsort(-merit, kind="stable")[:_LAZY_BATCH]
                if not (leaders.size and merit[leaders[0]] and stale[leaders[0]]):
                    break
                again = leaders[stale[leaders] & (merit[leaders] > 0)]
            if not merit.any():
                break
            taken.append(int(leaders[0]))
            moved = works["parts"][[own for own in taken if works["role"][own] == MOVE]]
            stale |= np.isin(works["parts"], np.append(works["parts"][taken[-1]], moved)).any(axis=1)
        self.fitness([tuple(sorted(taken[:count])) for count in range(len(taken) + 1)])
        self._remember(gains)
        return taken

    def _remember(self, gains: np.ndarray) -> None:
        affordable = np.flatnonzero(self.costs <= self.budget * (1 + 1e-12))
        if affordable.size <= _POOL:
            self.pool = affordable
            return
        for merit in (self._merit(gains), gains):
            best = np.argsort(-merit, kind="stable")[: _POOL // 4]
            self.pool = np.union1d(self.pool, best[gains[best] > 0])

    def best(self, budget: float, count: int = 1) -> list[Plan]:
        ranked = sorted((own.cost, plan) for plan, own in self.known.items() if not own.violation)
        found: list[Plan] = []
        for _, plan in ranked:
            if len(found) == count:
                break
            found += [plan] * self._affords(plan, budget)
        return found

    def _archive(self, width: int, objective: Objective | None = None) -> Archive:
        return Archive(lambda rows, _: self.fitness([_plan(row) for row in rows.tolist()], objective, width), keep=1)

    def _near(self, option: int) -> list[int]:
        """The same item a little further along, and other items at the same place."""
        along = [option + stride for stride in _STRIDES if 0 <= option + stride < self.costs.size]
        return along + [own for own in self._rivals[self.terrain.works["claims"][option, 0]] if own != option]

    @cached_property
    def _rivals(self) -> dict[int, list[int]]:
        rivals: dict[int, list[int]] = {}
        for option, claim in enumerate(self.terrain.works["claims"][:, 0].tolist()):
            rivals.setdefault(claim, []).append(option)
        return rivals

    def _mended(self, works: list[int], width: int, rng: np.random.Generator) -> Plan:
        """Keep the works in turn that fit the budget and do not clash, then perhaps spend what is left."""
        claims, kept, claimed, left = self.terrain.works["claims"], list[int](), set[int](), self.budget * (1 + 1e-12)
        extra = self.pool[rng.integers(0, self.pool.size, rng.choice([0, 2, 12]))].tolist()
        for option in works + extra:
            own = claims[option].tolist()
            if len(kept) < width and self._prices[option] <= left and claimed.isdisjoint(own):
                kept.append(option)
                claimed.update(own)
                left -= self._prices[option]
        return tuple(sorted(kept))

    def _mutants(self, width: int, rows: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        parents, children = [_plan(row) for row in rows.tolist()], []
        for parent in parents:
            works, how = [parent[k] for k in rng.permutation(len(parent))], rng.random()
            count = min(int(rng.geometric(0.5)), 3)
            if how < 0.35 and works:
                shifted = [self._near(option) or [option] for option in works[:count]]
                works[:count] = [near[rng.integers(len(near))] for near in shifted]
            elif how < 0.7:  # what comes first is kept, so the newcomers push others out
                works = self.pool[rng.integers(0, self.pool.size, count)].tolist() + works
            elif how < 0.85:
                works = works[count:]
            else:
                mate = parents[rng.integers(len(parents))]
                rest = sorted({*works} ^ {*mate})
                works = [option for option in works if option in mate] + [rest[k] for k in rng.permutation(len(rest))]
            children.append(self._mended(works, width, rng))
        return _padded(children, width)

    def width(self) -> int:
        """The genes of a member: room for rather more works than the best plan so far has."""
        return max(min(self.max_works, self.costs.size, 8 + 2 * len(self.best(self.budget)[0])), 1)

    def evolve(self, strategy: Strategy, seed: int, width: int, objective: Objective) -> list[float]:
        """Returns the best value at the start and after each generation."""
        start = [plan for plan in self.best(self.budget, strategy.population // 4 + 1) if len(plan) <= width]
        if not self.pool.size:
            return [self.known[start[0]].cost]
        mutate = partial(self._mutants, width)

        def sample(count: int, rng: np.random.Generator) -> np.ndarray:
            parents = [start[k] if k < len(start) else () for k in rng.integers(0, 2 * len(start), count)]
            return mutate(_padded(parents, width), rng)

        space = Space(np.full(width, -1.0), np.full(width, self.costs.size - 1.0), True, sample=sample, mutate=mutate)
        genes = list(map(tuple, _padded(start, width).tolist()))
        return [
            leader.fitness.cost for leader in evolve(space, strategy, self._archive(width, objective), seed, 0, genes)
        ]

    def _exchanges(self, plan: Plan, budget: float, most: int) -> list[tuple[Plan, Plan]]:
        """Works to take out and to put in, the most promising first by what each is worth alone."""
        others = np.setdiff1d(self.pool, plan)
        gains, value = self.gains(plan, others), self.known[plan].cost
        losses = np.array([own.cost - value for own in self.fitness([_changed(plan, [out]) for out in plan])])
        weakest = np.argsort(self._merit(losses, np.array(plan, int)), kind="stable")[:12].tolist()
        strongest = np.argsort(-self._merit(gains, others), kind="stable")[:24].tolist()
        outs = [(), *((k,) for k in range(len(plan))), *combinations(weakest, 2), *combinations(weakest[:6], 3)]
        ins = [*((k,) for k in range(others.size)), *combinations(strongest, 2)]
        gains = np.maximum(gains, 0.0)  # what cannot be added may yet take another's place
        out_worth, in_worth = (
            np.array([own[list(k)].sum() for k in sets]) for own, sets in ((losses, outs), (gains, ins))
        )
        outs = [tuple(plan[k] for k in own) for own in outs]
        ins = [tuple(int(others[k]) for k in own) for own in ins]
        spend = np.add.outer([-self.cost(own) for own in outs], [self.cost(own) for own in ins])
        count = np.add.outer([-len(own) for own in outs], [len(own) for own in ins])
        fits = (spend <= budget * (1 + 1e-12) - self.cost(plan)) & (count <= self.max_works - len(plan))
        rows, columns = np.nonzero(fits)
        best = np.argsort(out_worth[rows] - in_worth[columns], kind="stable")[:most]
        return [(outs[row], ins[column]) for row, column in zip(rows[best], columns[best], strict=True)]

    def _neighbours(self, plan: Plan, budget: float, most: int) -> list[Plan]:
        """One change to the plan, and then several of the best changes at once."""
        changes: list[tuple[Plan, Plan]] = [((out,), ()) for out in plan]
        changes += [((out,), (into,)) for out in plan for into in self._near(out)]
        changes = [
            own for own in changes + self._exchanges(plan, budget, most) if self._affords(_changed(plan, *own), budget)
        ]
        plans = [_changed(plan, *change) for change in changes]
        bar = self.known[plan].cost - _NOISE * self.nothing
        better = sorted(
            (own.cost, k) for k, own in enumerate(self.fitness(plans)) if not own.violation and own.cost < bar
        )
        merged, used, found = plan, set[int](), [plans[k] for _, k in better[:1]]
        for out, into in (changes[k] for _, k in better):
            if used.isdisjoint(out + into) and self._affords(_changed(merged, out, into), budget):
                merged = _changed(merged, out, into)
                used.update(out + into)
                found.append(merged)
        idle = [
            own
            for own in plans[: len(plan)]
            if not self.known[own].violation and self.known[own].cost <= self.known[plan].cost
        ]
        return found + idle

    def polish(self, budget: float, steps: int = _STEPS, starts: int = 1) -> None:
        """Local search from the best plans within a budget."""
        width, most = min(self.max_works, self.costs.size) or 1, _SWAPS * (5 if self.small else 1)
        for start in self.best(budget, starts):
            archive, left = self._archive(width), iter(range(steps))

            def neighbours(genes: Genes, left: Iterable[int] = left) -> list[Genes]:
                plans = self._neighbours(_plan(genes), budget, most) if next(iter(left), None) is not None else []
                return list(map(tuple, _padded(plans, width).tolist()))

            archive.evaluate(map(tuple, _padded([start], width).tolist()))
            descend(archive, neighbours)

    def in_order(self, plan: Plan) -> list[int]:
        """The plan's works by gain per cost, each given those before it."""
        done, left = list[int](), np.array(plan, int)
        while left.size:
            best = int(np.argmax(self._merit(self.gains(tuple(sorted(done)), left), left)))
            done.append(int(left[best]))
            left = np.delete(left, best)
        self.fitness([tuple(sorted(done[:count])) for count in range(len(done))])
        return done

    def frontier(self, most: int) -> list[Plan]:
        """Plans of rising cost that no cheaper one found does better than, charges aside; at most `most` of them."""
        charges = self.terrain.works["charge"].tolist()
        choices = [
            Choice(self.cost(plan), self.nothing - own.cost + sum(charges[option] for option in plan), plan)
            for plan, own in self.known.items()
            if not own.violation and self._affords(plan, self.budget)
        ]
        kept = efficient(choices, _NOISE * self.nothing)
        while len(kept) > most:  # drop the point that adds the least area under the steps
            areas = [(b.gain - a.gain) * (c.cost - b.cost) for (a, b), (_, c) in pairwise(pairwise(kept))]
            least = np.argsort(areas, kind="stable")[: max((len(kept) - most) // 4, 1)] + 1
            kept = [choice for k, choice in enumerate(kept) if k not in least or k - 1 in least]
        return [choice.works for choice in kept]


@dataclass(frozen=True)
class Outcome:
    greedy: Plan
    best: list[Plan]  # the best few, in order
    frontier: list[Plan]
    leaders: list[float]


def optimise(search: Search, evolution: Callable[[int], list[float]], frontier_points: int = 20) -> Outcome:
    """`evolution` calls `search.evolve` with members of the width given, and an objective of the caller's choice."""
    passes = [tuple(sorted(search.greedy(search.budget, per_cost=per_cost))) for per_cost in (True, False)]
    greedy = min(passes, key=lambda plan: search.known[plan].cost)
    search._remember(search._first_gains)
    leaders = evolution(search.width())
    search.polish(search.budget, starts=3 if search.small else 1)
    best = search.best(search.budget)[0]
    search.in_order(best)
    for share in _FRONTIER_SHARES if frontier_points > 2 else ():
        search.polish(share * search.cost(best), _STEPS if search.small else 2)
    return Outcome(greedy, search.best(search.budget, 3), search.frontier(max(frontier_points, 2)), leaders)
