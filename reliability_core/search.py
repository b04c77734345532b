"""Evolutionary and local search over vectors of integer or real genes, for any study that minimises.

A search is a pure function of its seed and of the fitness it is told. It can therefore be resumed by
running it again and answering from a record, and it never sees who did the evaluating.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from heapq import nsmallest
from typing import Literal, NamedTuple

import numpy as np

from gridrisk.reliability_core.generators import generator

Genes = tuple[float, ...]
_REFILL_TRIES = 20  # a space may hold fewer members than the population


class Fitness(NamedTuple):
    """Feasible members, whose `violation` is 0, come first and by cost; the rest go by violation."""

    violation: float
    cost: float
    effort: float = 0.0  # what the evaluation took, in the objective's own unit
    error: float = 0.0  # the standard error of a cost that is an estimate


class Member(NamedTuple):
    genes: Genes
    fitness: Fitness


# (new members by row, the best so far) -> fitness. An objective may cut short a member that is behind them all.
Objective = Callable[[np.ndarray, list[Member]], list[Fitness]]


@dataclass(frozen=True)
class Space:
    """A box of genes. `constrain` mends rows that break a further rule.

    `sample` replaces uniform draws, and `mutate` the evolution strategy's normal steps.
    """

    lower: np.ndarray
    upper: np.ndarray
    integer: np.ndarray | bool = False
    constrain: Callable[[np.ndarray, np.random.Generator], np.ndarray] | None = None
    sample: Callable[[int, np.random.Generator], np.ndarray] | None = None
    mutate: Callable[[np.ndarray, np.random.Generator], np.ndarray] | None = None

    def repair(self, rows: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        rows = np.clip(np.where(self.integer, np.rint(rows), rows), self.lower, self.upper) + 0.0  # no -0
        return self.constrain(rows, rng) if self.constrain else rows

    def draw(self, count: int, rng: np.random.Generator) -> np.ndarray:
        if self.sample:
            return self.repair(self.sample(count, rng), rng)
        margin = 0.5 * np.asarray(self.integer)  # or rounding would halve the chance of either end
        return self.repair(rng.uniform(self.lower - margin, self.upper + margin, (count, self.lower.size)), rng)


@dataclass(frozen=True)
class Strategy:
    """`es` is a (mu + mu) evolution strategy with a fixed step; `de` is differential evolution, rand/1/bin."""

    method: Literal["es", "de"] = "es"
    population: int = 40
    sigma: float | np.ndarray = 0.4
    weight: float = 0.8
    crossover: float = 0.9
    generations: int = 50
    patience: int = 10  # generations in a row with the same best member


@dataclass
class Archive:
    """Every member evaluated, each once. The objective is shown the best `keep`."""

    objective: Objective
    keep: int = 5
    fitness: dict[Genes, Fitness] = field(default_factory=dict)

    def key(self, genes: Genes) -> tuple[float, float, Genes]:
        return self.fitness[genes].violation, self.fitness[genes].cost, genes

    def best(self, count: int | None = None) -> list[Member]:
        return [Member(genes, self.fitness[genes]) for genes in nsmallest(count or self.keep, self.fitness, self.key)]

    def evaluate(self, members: Iterable[Genes]) -> None:
        if new := [genes for genes in dict.fromkeys(members) if genes not in self.fitness]:
            found = self.objective(np.array(new, float), self.best())
            if np.isnan(found).any():
                raise ValueError("the objective returned NaN, which cannot be ranked")
            self.fitness.update(zip(new, found, strict=True))


def as_genes(rows: Iterable[Iterable[float]]) -> list[Genes]:
    return [tuple(map(float, row)) for row in rows]


def _filled(members: list[Genes], size: int, space: Space, rng: np.random.Generator) -> list[Genes]:
    """The distinct members, and random ones up to `size`."""
    distinct = dict.fromkeys(members)
    for _ in range(_REFILL_TRIES):
        if len(distinct) < size:
            distinct.update(dict.fromkeys(as_genes(space.draw(size - len(distinct), rng))))
    return list(distinct)


def _mutate_and_select(
    parents: list[Genes], space: Space, strategy: Strategy, archive: Archive, rng: np.random.Generator
) -> list[Genes]:
    rows = np.array(parents)
    mutants = space.mutate(rows, rng) if space.mutate else rows + strategy.sigma * rng.standard_normal(rows.shape)
    children = as_genes(space.repair(mutants, rng))
    pool = _filled(parents + children, 2 * strategy.population, space, rng)
    archive.evaluate(pool)
    return sorted(pool, key=archive.key)[: strategy.population]


def _differ_and_select(
    members: list[Genes], space: Space, strategy: Strategy, archive: Archive, rng: np.random.Generator
) -> list[Genes]:
    rows, size = np.array(members), len(members)
    if size < 4:  # too few for three donors, in a space so small that the first draw has all but listed it
        return _mutate_and_select(members, space, strategy, archive, rng)
    donors = np.array([(k + 1 + rng.choice(size - 1, 3, replace=False)) % size for k in range(size)])
    base, plus, minus = rows[donors.T]
    mutants = space.repair(base + strategy.weight * (plus - minus), rng)
    trials = as_genes(space.repair(np.where(rng.random(rows.shape) < strategy.crossover, mutants, rows), rng))
    archive.evaluate(trials)
    return [
        trial if archive.key(trial)[:2] <= archive.key(member)[:2] else member
        for trial, member in zip(trials, members, strict=True)
    ]


def evolve(
    space: Space, strategy: Strategy, archive: Archive, seed: int, run: int = 0, start: Iterable[Genes] = ()
) -> list[Member]:
    """Search, filling `archive`. Returns the best member at the start and after each generation."""
    rng = generator(seed, "search", run)
    step = {"es": _mutate_and_select, "de": _differ_and_select}[strategy.method]
    population = _filled(list(start)[: strategy.population], strategy.population, space, rng)
    archive.evaluate(population)
    leaders = archive.best(1)
    for generation in range(1, strategy.generations + 1):
        population = step(population, space, strategy, archive, rng)
        leaders += archive.best(1)
        if generation >= strategy.patience and len(set(leaders[-strategy.patience :])) == 1:
            break
    return leaders


def descend(archive: Archive, neighbours: Callable[[Genes], Iterable[Genes]], width: int | None = None) -> None:
    """Local search: evaluate the neighbours of the best `width` members, or of all kept, until none is new."""
    explored: set[Genes] = set()
    while waiting := [member.genes for member in archive.best(width) if member.genes not in explored]:
        explored.add(waiting[0])
        archive.evaluate(neighbours(waiting[0]))
