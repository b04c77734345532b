"""The search for the best plan: a greedy pass, evolution from its result, then local search."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from heapq import heapify, heappop
from itertools import combinations, islice, pairwise, product

import numpy as np

from gridrisk.reliability_core.planning.objective import AUTOMATE, MOVE, TIE, Terrain
from gridrisk.reliability_core.planning.ranking import Choice, efficient
from gridrisk.reliability_core.search import Archive, Fitness, Genes, Objective, Space, Strategy, descend, evolve

Plan = tuple[int, ...]  # options, in rising order
Change = tuple[Plan, Plan]  # works to take out, and to put in

_NOISE = 1e-10  # of the value of doing nothing; a smaller gain is rounding
_ROUNDING = 1 + 1e-12  # a plan that costs just the budget is within it
# Options × zones up to which every option is looked at in every greedy round, and once more after local search.
_SMALL, _MEDIUM = 250_000, 5_000_000
_LAZY_BATCH, _POOL, _SWAPS, _STEPS = 64, 300, 300, 25
_STRIDES = (1, -1, 2, -2, 4, -4, 9, -9, 20, -20)
_FRONTIER_SHARES = (0.1, 0.2, 0.35, 0.5, 0.75)


def _plan(genes: Iterable[float]) -> Plan:
    return tuple(int(gene) for gene in genes if gene >= 0)


def _changed(plan: Iterable[int], out: Iterable[int] = (), into: Iterable[int] = ()) -> Plan:
    return tuple(sorted({*plan}.difference(out).union(into)))


def _genes(plans: Iterable[Plan], width: int) -> list[Genes]:
    return [plan + (-1,) * (width - len(plan)) for plan in plans]


def _top(values: np.ndarray, count: int) -> np.ndarray:
    return np.argsort(-values, kind="stable")[:count]


class Search:
    """One search and all that it has learnt, which depends on its arguments and on the seed alone."""

    def __init__(
        self, terrain: Terrain, costs: np.ndarray, budget: float, max_works: int, objective: Objective
    ) -> None:
        self.works, self.costs, self.max_works, self.objective = terrain.works, costs, max_works, objective
        self.budget, self.known, self.evaluated = budget, dict[Plan, Fitness](), 0
        self.effort = costs.size * (np.diff(terrain.part_devices).max(initial=0) + 20)
        self.nothing = self.fitness([()])[0].cost
        self._prices, self._claims = costs.tolist(), self.works["claims"].tolist()
        self._divisors = np.maximum(costs, 1e-9 * costs.max(initial=0) or 1.0)  # what is free comes first
        self._about_ties = (self.works["tie"] >= 0) | (self.works["role"] == TIE)
        self._rivals: dict[int, list[int]] = {}
        for option, (claim, _) in enumerate(self._claims):
            self._rivals.setdefault(claim, []).append(option)
        self._affordable = np.flatnonzero(costs <= budget * _ROUNDING)
        # The options that look worth trying, what each gained when last looked at, and pairs that gain more together.
        self._pool, self._worth, self._pairs = np.zeros(0, int), np.zeros(costs.size), list[Plan]()
        self._first_gains = self.screen(())

    def cost(self, plan: Iterable[int]) -> float:
        return sum(map(self._prices.__getitem__, plan))

    def _affords(self, plan: Plan, budget: float) -> bool:
        return len(plan) <= self.max_works and self.cost(plan) <= budget * _ROUNDING

    def fitness(self, plans: list[Plan], objective: Objective | None = None, width: int = 0) -> list[Fitness]:
        if new := [plan for plan in dict.fromkeys(plans) if plan not in self.known]:
            rows = np.array(_genes(new, max(width, 1, *map(len, new))), float)
            self.known.update(zip(new, (objective or self.objective)(rows, []), strict=True))
            self.evaluated += len(new)
        return [self.known[plan] for plan in plans]

    def gains(self, plan: Plan, options: np.ndarray) -> np.ndarray:
        """What each option would gain if added to the plan; minus infinity if it cannot be."""
        rows = np.sort(np.column_stack([np.tile(np.array(plan, int), (options.size, 1)), options]), axis=1)
        found = np.array([own[:2] for own in self.objective(rows.astype(float), [])] if options.size else [])
        self.evaluated += options.size
        breaches, value = found.reshape(-1, 2).T
        return np.where(breaches > 0, -np.inf, self.fitness([plan])[0].cost - value)

    def best(self, budget: float, count: int = 1, barred: int = -1) -> list[Plan]:
        ranked = [(own.cost, plan) for plan, own in self.known.items() if not own.violation and barred not in plan]
        heapify(ranked)
        affordable = (plan for _ in range(len(ranked)) if self._affords(plan := heappop(ranked)[1], budget))
        return list(islice(affordable, count))

    def screen(self, plan: Plan) -> np.ndarray:
        """Look at every option as an addition to the plan."""
        gains = np.full(self.costs.size, -np.inf)
        gains[self._affordable] = self.gains(plan, self._affordable)
        self._remember(gains)
        return gains

    def _remember(self, gains: np.ndarray) -> None:
        found = [self._pool, self._affordable[: _POOL * (self._affordable.size <= _POOL)]]
        for merit in (gains / self._divisors, gains, np.where(self._about_ties, gains + self.nothing, 0)):
            best = _top(merit, _POOL // 5)
            found.append(best[merit[best] > 0])
        self._pool, self._worth = np.unique(np.concatenate(found)), np.where(np.isfinite(gains), gains, self._worth)

    def greedy(self, start: Plan = (), *, per_cost: bool = True) -> list[int]:
        """Take the best option that is affordable, again and again. Returns them in that order.

        A work changes the gains in its own feeders only. In a large network even those are looked at again
        only if they were among the best, or concern a tie, whose gain a new switch can raise from nothing.
        """
        gains, stale, taken = self._first_gains.copy(), np.full(self.costs.size, bool(start)), list(start)
        while len(taken) < self.max_works:
            plan = _changed(taken)
            left = self.costs <= self.budget * _ROUNDING - self.cost(plan)
            left[taken] = False
            due = (self.effort <= _SMALL) | (self._about_ties & (len(taken) % 3 == 0))
            again = np.flatnonzero(stale & left & due)
            while True:
                gains[again], stale[again] = self.gains(plan, again), False
                merit = np.where(left & (gains > _NOISE * self.nothing), gains / self._divisors**per_cost, 0)
                leaders = _top(merit, _LAZY_BATCH)
                if not (leaders.size and merit[leaders[0]] and stale[leaders[0]]):
                    break
                again = leaders[stale[leaders] & (merit[leaders] > 0)]
            if not merit.any():
                break
            taken.append(int(leaders[0]))
            parts = self.works["parts"]
            joined = parts[[own for own in taken if self.works["role"][own] == MOVE]]
            stale |= np.isin(parts, np.append(parts[taken[-1]], joined)).any(axis=1)
        self.fitness([_changed(taken[:count]) for count in range(len(taken) + 1)])
        self._remember(gains)
        return taken

    def _archive(self, width: int, objective: Objective | None = None) -> Archive:
        return Archive(lambda rows, _: self.fitness([_plan(row) for row in rows.tolist()], objective, width), keep=1)

    def _near(self, option: int) -> list[int]:
        """The same item a little further along, and other items at the same place."""
        along = [option + stride for stride in _STRIDES if 0 <= option + stride < self.costs.size]
        return along + [own for own in self._rivals[self._claims[option][0]] if own != option]

    def _ranked(self, options: np.ndarray, rng: np.random.Generator) -> list[int]:
        """Roughly from the best for its cost to the worst."""
        merit = np.maximum(self._worth[options], _NOISE * self.nothing) / self._divisors[options]
        return options[_top(merit * rng.lognormal(0, 0.6, options.size), options.size)].tolist()

    def _mutant(self, parent: Plan, mate: Plan, width: int, rng: np.random.Generator) -> Plan:
        """Some works are dropped and some forced in. The rest are kept, and more added, while the budget lasts."""
        how, count = rng.random(), min(int(rng.geometric(0.5)), 4)
        costly = np.argsort(rng.exponential(size=len(parent)) / np.sqrt(self._divisors[list(parent)]))[:count]
        out, into = [parent[k] for k in costly], list[int]()
        if how < 0.3:
            into = [near[rng.integers(len(near))] for near in map(self._near, out) if near]
        elif how < 0.45 and self._pairs:
            out, into = out[1:], list(self._pairs[rng.integers(len(self._pairs))])
        elif how < 0.7:
            out, into = out[1:], self._pool[rng.integers(0, self._pool.size, min(count, 2))].tolist()
        elif how < 0.85:  # the mate's works in one feeder
            parts = self.works["parts"]
            part = parts[rng.choice(parent + mate or self._pool), 0]
            out, into = ([option for option in own if part in parts[option]] for own in (parent, mate))
        extra = self._ranked(self._pool, rng)[:40] if rng.random() < 0.8 else []
        if rng.random() < 0.25:  # what is worth little to the best plan may be worth more to another
            into += self._pool[rng.integers(0, self._pool.size, count)].tolist()
        kept, claimed, left = list[int](), set[int](), self.budget * _ROUNDING
        offered = self._ranked(np.array(_changed(parent, out), int), rng) + [k for k in extra if self._worth[k] > 0]
        for option in into + [option for option in offered if option not in out]:
            if len(kept) < width and self._prices[option] <= left and claimed.isdisjoint(self._claims[option]):
                kept.append(option)
                claimed.update(self._claims[option])
                left -= self._prices[option]
        return _changed(kept)

    def width(self) -> int:
        """The genes of a member: room for rather more works than the best plan so far has."""
        return max(min(self.max_works, self.costs.size, 8 + 2 * len(self.best(self.budget)[0])), 1)

    def evolve(self, strategy: Strategy, seed: int, width: int, objective: Objective) -> list[float]:
        """Returns the best value at the start and after each generation."""
        start = [plan for plan in self.best(self.budget, strategy.population // 8 + 1) if len(plan) <= width]
        if not self._pool.size:
            return [self.known[start[0]].cost]

        def mutate(rows: Iterable[Genes], rng: np.random.Generator) -> np.ndarray:
            parents = [_plan(row) for row in np.asarray(rows).tolist()]
            mutants = (self._mutant(own, parents[rng.integers(len(parents))], width, rng) for own in parents)
            return np.array(_genes(mutants, width), float)

        def sample(count: int, rng: np.random.Generator) -> np.ndarray:
            parents = [start[k] if k < len(start) else () for k in rng.integers(0, 2 * len(start), count)]
            return mutate(_genes(parents, width), rng)

        space = Space(np.full(width, -1.0), np.full(width, self.costs.size - 1.0), True, sample=sample, mutate=mutate)
        leaders = evolve(space, strategy, self._archive(width, objective), seed, 0, _genes(start, width))
        return [leader.fitness.cost for leader in leaders]

    def _partners(self, plan: Plan, others: np.ndarray, gains: np.ndarray) -> dict[Plan, float]:
        """Pairs that gain more than the sum of their parts, as a remote tie and a remote switch do."""
        opened = self.works["link"]["site"][[own for own in plan if self.works["role"][own] == MOVE]]
        works = self.works[others]
        ties = (self._about_ties[others] & (works["role"] != MOVE)) | (
            (works["role"] == AUTOMATE) & np.isin(works["link"]["site"], opened)
        )
        firsts = np.flatnonzero(ties & np.isfinite(gains))
        found: dict[Plan, float] = {}
        for first in firsts[_top(gains[firsts] / self._divisors[others[firsts]], 12 if self.effort <= _SMALL else 4)]:
            near = np.flatnonzero(np.isin(works["parts"][:, 0], works["parts"][first]) & np.isfinite(gains))
            joint = gains[first] + self.gains(_changed(plan, (), [int(others[first])]), others[near])
            beyond = joint > gains[first] + gains[near] + _NOISE * self.nothing
            for k in _top(
                np.where(beyond, joint / (self._divisors[others[near]] + self._divisors[others[first]]), 0), 3
            ):
                found |= {_changed(others[[first, near[k]]].tolist()): joint[k]} if beyond[k] else {}
        self._pairs = list(dict.fromkeys([*self._pairs, *found]))
        return found

    def best_pairs(self, count: int) -> list[Plan]:
        """Of those that a greedy pass would not begin with."""
        found = self._partners((), self._pool, self._first_gains[self._pool])
        return [pair for pair in sorted(found, key=lambda pair: -found[pair]) if self._affords(pair, self.budget)][
            :count
        ]

    def _exchanges(self, plan: Plan, budget: float, thorough: bool) -> list[Change]:
        """The most promising by what each work is worth alone."""
        own, others, value = np.array(plan, int), np.setdiff1d(self._pool, plan), self.known[plan].cost
        gains = self.gains(plan, others)
        losses = np.array([found.cost - value for found in self.fitness([_changed(plan, [out]) for out in plan])])
        self._worth[own], self._worth[others] = losses, np.where(np.isfinite(gains), gains, self._worth[others])
        worth = dict(zip([*plan, *others.tolist()], [*losses, *np.maximum(gains, 0.0)], strict=True))
        weakest = own[_top(-losses / self._divisors[own], 12)].tolist()
        dearest = own[
            _top(np.where(self.costs[own] >= self.costs[own].max(initial=0) / 2, -losses, -np.inf), 6)
        ].tolist()
        strongest = others[_top(gains / self._divisors[others], 24)].tolist()
        outs = [
            (),
            *combinations(plan, 1),
            *combinations(weakest, 2),
            *combinations(weakest[:6], 3),
            *combinations(dearest, 2),
        ]
        by_merit = own[_top(-losses / self._divisors[own], own.size)].tolist()
        outs += [tuple(by_merit[:count]) for count in range(4, min(own.size, 40))]
        # What cannot be added may yet take another's place, so it counts as gaining nothing.
        ins = {
            works: sum(map(worth.__getitem__, works))
            for works in (*combinations(others.tolist(), 1), *combinations(strongest, 2))
        }
        ins |= self._partners(plan, others, gains) if thorough else {}
        spend = np.add.outer([-self.cost(works) for works in outs], [self.cost(works) for works in ins])
        count = np.add.outer([-len(works) for works in outs], [len(works) for works in ins])
        rows, columns = np.nonzero(
            (spend <= budget * _ROUNDING - self.cost(plan)) & (count <= self.max_works - len(plan))
        )
        net = (
            np.array(list(ins.values()))[columns]
            - np.array([sum(map(worth.__getitem__, works)) for works in outs])[rows]
        )
        best, listed = _top(net, _SWAPS * (5 if self.effort <= _SMALL else 1)), list(ins)
        return [(outs[row], listed[column]) for row, column in zip(rows[best], columns[best], strict=True)]

    def _improvements(self, plan: Plan, changes: list[Change], budget: float) -> Iterator[Plan]:
        """The best of the changes, and then that with more and more of the next best."""
        plans = {change: own for change in changes if self._affords(own := _changed(plan, *change), budget)}
        value, merged, used = self.known[plan].cost, plan, set[int]()
        found = sorted(
            (own.cost, change)
            for change, own in zip(plans, self.fitness([*plans.values()]), strict=True)
            if not own.violation
        )
        for cost, (out, into) in found:
            idle = cost <= value and not into
            if (
                (idle or cost < value - _NOISE * self.nothing)
                and used.isdisjoint(out + into)
                and self._affords(_changed(merged, out, into), budget)
            ):
                merged = _changed(merged, out, into)
                used.update(out + into)
                yield merged

    def _swaps(self, plan: Plan) -> Iterator[Change]:
        """Two works of different cost in one feeder, each put in the other's place."""
        prices, parts = self._prices, self.works["parts"][:, 0]
        for pair in combinations(sorted(plan, key=prices.__getitem__)[-8:], 2):
            if prices[pair[0]] != prices[pair[1]] and parts[pair[0]] == parts[pair[1]]:
                others = (
                    [k for k in self._rivals[self._claims[a][0]] if prices[k] == prices[b]]
                    for a, b in (pair, pair[::-1])
                )
                yield from ((pair, into) for into in product(*others))

    def polish(self, budget: float, steps: int = _STEPS, barred: int = -1, start: Plan | None = None) -> None:
        """Local search within a budget, by default from the best plan. It keeps clear of the option `barred`.

        Pairs are looked for only once single changes fail.
        """
        width = min(self.max_works, self.costs.size) or 1

        def improvements(plan: Plan, changes: Iterable[Change]) -> list[Plan]:
            return list(self._improvements(plan, [own for own in changes if barred not in own[1]], budget))

        def neighbours(genes: Genes) -> list[Genes]:
            nonlocal steps
            if (steps := steps - 1) < 0:
                return []
            plan = _plan(genes)
            shifts = [((out,), into) for out in plan for into in [(), *combinations(self._near(out), 1)]]
            found = improvements(plan, [*shifts, *self._swaps(plan), *self._exchanges(plan, budget, False)])
            return _genes(found or improvements(plan, self._exchanges(plan, budget, True)), width)

        archive = self._archive(width)
        archive.evaluate(_genes(self.best(budget, barred=barred) if start is None else [start], width))
        descend(archive, neighbours)

    def in_order(self, plan: Plan) -> list[int]:
        """The plan's works by gain per cost, each given those before it."""
        done, left = list[int](), np.array(plan, int)
        while left.size:
            best = int(np.argmax(self.gains(_changed(done), left) / self._divisors[left]))
            done.append(int(left[best]))
            left = np.delete(left, best)
        self.fitness([_changed(done[:count]) for count in range(len(done))])
        return done

    def frontier(self, most: int) -> list[Plan]:
        """Plans of rising cost that no cheaper one found does better than, charges aside; at most `most` of them."""
        charges = self.works["charge"].tolist()
        choices = [
            Choice(self.cost(plan), self.nothing - own.cost + sum(map(charges.__getitem__, plan)), plan)
            for plan, own in self.known.items()
            if not own.violation and self._affords(plan, self.budget)
        ]
        kept = efficient(choices, _NOISE * self.nothing)
        while len(kept) > most:  # drop the points that add the least area under the steps, but no two neighbours
            areas = [(b.gain - a.gain) * (c.cost - b.cost) for (a, b), (_, c) in pairwise(pairwise(kept))]
            least = {*(_top(-np.array(areas), max((len(kept) - most) // 4, 1)) + 1).tolist()}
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
    budget, small = search.budget, search.effort <= _SMALL
    passes = [_changed(search.greedy(per_cost=by)) for by in (True, False)]
    greedy = min(passes, key=lambda plan: search.known[plan].cost)
    if small:
        passes += [_changed(search.greedy(pair, per_cost=False)) for pair in search.best_pairs(3)]
        for start in dict.fromkeys(passes):
            search.polish(budget, start=start)
    search.polish(budget)  # which also learns what each work is worth, for the mutations
    if not small and search.effort <= _MEDIUM:
        search.screen(search.best(budget)[0])
    leaders = evolution(search.width())
    search.polish(budget)
    # A dear work shapes the rest of a plan, and no small step leads to the best plan without it.
    for dear in sorted(search.best(budget)[0], key=lambda option: -search.costs[option])[: 4 * small]:
        search.polish(budget, barred=dear)
        search.polish(budget)
    best = search.best(budget)[0]
    search.in_order(best)
    for share in _FRONTIER_SHARES if frontier_points > 2 else ():
        search.polish(share * search.cost(best), _STEPS if small else 2 if search.effort <= _MEDIUM else 1)
    return Outcome(greedy, search.best(budget, 3), search.frontier(max(frontier_points, 2)), leaders)
