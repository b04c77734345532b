"""Evolution strategies that look for a factor at which a feeder's record tests negative."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gridrisk.reliability_core.calibration.trials import Trial
from gridrisk.reliability_core.search import Archive, Fitness, Genes, Member, Space, as_genes

LEAST_FACTOR, MOST_FACTOR = 0.01, 1000.0
_SPACE = Space(np.log([LEAST_FACTOR]), np.log([MOST_FACTOR]))
_LEARNING_RATE = 1 / math.sqrt(2)  # Schwefel's, for one gene


def walk(
    accepts: Callable[[float], bool], sigma: float, iterations: int, rng: np.random.Generator
) -> tuple[list[float], bool]:
    """The published one-individual strategy, from a database that tested positive: the child always replaces
    its parent, until one is accepted. Returns the factors met, and whether the last was accepted.

    Factors are rounded to a fiftieth of a step, so that a caller can remember its verdicts.
    """
    path, grain = [1.0], sigma / 50
    for step in rng.standard_normal(iterations).tolist():
        path.append(max(round((path[-1] + sigma * step) / grain) * grain, LEAST_FACTOR))
        if accepts(path[-1]):
            return path, True
    return path, False


def fitness(trial: Trial, record: np.ndarray, members: np.ndarray, _best: list[Member]) -> list[Fitness]:
    """Accepted factors are ranked by E − T. E saturates at 2, so the others go by how far off their mean is."""
    (fixed, slope), found = trial.faults.cumulant(1), []
    for factor in np.exp(members[:, 0]):
        error, limits = trial.verdict(factor, record)
        gap = abs(fixed + slope * factor - record.mean() / trial.rules.period_years)
        found.append(Fitness(1 + gap if limits.band(error.value) == 2 else 0.0, error.value - limits.threshold.value))
    return found


class Population(NamedTuple):
    parents: int
    children: int
    keep_parents: bool  # (μ + λ) selection; else (μ, λ)
    generations: int


def self_adaptive(archive: Archive, population: Population, rng: np.random.Generator) -> np.ndarray:
    """Search the logarithm of the factor, from the database's. Each member inherits and mutates its own step.

    Returns the best parent's (factor, step) after each generation; `archive` has the best of all.
    """
    parents: list[tuple[Genes, float]] = [((0.0,), 1.0)] * population.parents
    path = []
    archive.evaluate([parents[0][0]])
    for _ in range(population.generations):
        chosen = [parents[k] for k in rng.integers(len(parents), size=population.children)]
        steps = np.array([step for _, step in chosen]) * np.exp(_LEARNING_RATE * rng.standard_normal(len(chosen)))
        rows = np.array([genes for genes, _ in chosen]) + (steps * rng.standard_normal(len(chosen)))[:, None]
        children = as_genes(_SPACE.repair(rows, rng))
        archive.evaluate(children)
        pool = [*zip(children, steps.tolist(), strict=True), *(parents if population.keep_parents else ())]
        parents = sorted(pool, key=lambda member: archive.key(member[0]))[: population.parents]
        path.append((math.exp(parents[0][0][0]), parents[0][1]))
    return np.array(path)
