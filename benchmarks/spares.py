"""The speed and search targets of the spares study, on the 177-unit fleet with its stand-in life data."""

import itertools
import math
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.measure import Ratio, paired, two_thread_gain
from gridrisk.reliability_core.estimates import moments, worst_beta
from gridrisk.reliability_core.search import Archive, Fitness, Genes, Member, Strategy, descend, evolve
from gridrisk.reliability_core.spares.horizon import ENERGY, play
from gridrisk.reliability_core.spares.plans import Bounds, YearlyCosts
from gridrisk.reliability_core.spares.simulation import ENOUGH_DEFICITS, compare
from gridrisk.reliability_core.spares.system import yearly_plan
from gridrisk.tasks.blocks import Workplace
from gridrisk.tasks.cluster import open_cluster
from gridrisk.tasks.reading.study_files import load_study
from gridrisk.tasks.search import on_cluster
from gridrisk.tasks.spares.evaluation import evaluate_plans
from gridrisk.tasks.spares.goal import Goal
from gridrisk.tasks.spares.inputs import SparesInputs, read_inputs
from gridrisk.tasks.spares.optimisation import optimise, racing
from gridrisk.tasks.spares.sampling import plans_job, simulate_plans
from gridrisk.tasks.spares.study import SparesSimulation

_REFERENCE = Path(__file__).parents[1] / "tests/data/spares_cemig177/eens_by_year_and_stock.csv"
_SAMPLED_PLANS = 40


def _study() -> tuple[SparesInputs, Goal]:
    inputs = read_inputs(load_study("spares_optimise"))
    return inputs, inputs.goal


def horizon(scratch: Path) -> list[Ratio]:
    inputs, generator, buffer = _study()[0], np.random.default_rng(1), np.empty(2_000_000)
    plans = [yearly_plan(inputs.system, [4, 1, 1, 0, 0, 1, 0, 0, 0, 1])]
    job, rows = plans_job(inputs.system, inputs.costs, plans, inputs.study.simulation, scratch), 20_000
    ratio, bulk = paired(lambda: job.compute(0, rows), lambda: generator.standard_exponential(out=buffer), 15)
    detail = f"{rows / (ratio * bulk):,.0f} horizons a second; a draw is {1e9 * bulk / buffer.size:.1f} ns"
    return [Ratio("Spares: draws per ten-year horizon", ratio * buffer.size / rows, 2000, detail=detail)]


def _afresh(goal: Goal, plan: Genes, seed: int) -> int:
    """Simulate one plan by itself to a beta of 10 %, with our kernel and no cluster or store. Returns the horizons."""
    comparison = compare(goal.system, goal.costs, [yearly_plan(goal.system, plan)], seed)
    total, deficits = None, 0
    for first in itertools.count(0, 1000):
        energy = play(comparison.model, np.arange(first, first + 1000), comparison.levels[0]).tallies[:, [ENERGY]]
        total, deficits = total + moments(energy) if total else moments(energy), deficits + np.count_nonzero(energy)
        if deficits >= ENOUGH_DEFICITS and worst_beta(total.estimate) <= 0.1:
            break
    return total.rows


def optimiser(scratch: Path) -> list[Ratio]:
    """Against a sample of the distinct plans of one run, simulated as the product would and by the bare kernel."""
    inputs, goal = _study()
    archive = Archive(goal.yearly_costs(goal.bounds).objective)
    evolve(goal.bounds.space, Strategy(), archive, 1)
    plans, folders = list(archive.fitness), map(str, itertools.count())
    sample = list(enumerate(plans[:: math.ceil(len(plans) / _SAMPLED_PLANS)]))

    with open_cluster(1) as client:
        place = Workplace(scratch, client, lambda *_: None)

        def default() -> None:
            fresh, own = replace(inputs, goal=replace(goal)), place.within(next(folders))  # the table is built again
            assert evaluate_plans(fresh, optimise(fresh.goal, own), own).sampled.outcome.beta <= 0.03

        def as_the_product() -> None:
            for seed, plan in sample:
                keys, own = SparesSimulation(beta=0.1, min_horizons=1000, seed=seed), place.within(next(folders))
                simulate_plans(goal.system, goal.costs, [yearly_plan(goal.system, plan)], keys, own)

        def bare() -> None:
            for seed, plan in sample:
                _afresh(goal, plan, seed)

        ratios = []
        for name, afresh, repeats in (("ES afresh", as_the_product, 1), ("the same, bare kernel", bare, 3)):
            ratio, ours = paired(afresh, default, repeats)
            ratio *= len(plans) / len(sample)
            detail = f"{ours:.2f} s against {ratio * ours:.0f} s, scaled from {len(sample)} of {len(plans)} plans"
            ratios.append(Ratio(f"Spares: optimiser speed over {name}", ratio, 50, True, detail))
    return ratios


def workers(_: Path) -> list[Ratio]:
    """The populations of a whole search, evaluated again on one worker and on two."""
    goal, ratios = _study()[1], []
    for horizons, beta, repeats in ((16_000, 10, 21), (160_000, 3, 5)):
        objective, asked = racing(goal.course("benchmark", horizons), 5), []

        def noting(members: np.ndarray, best: list[Member], objective=objective, asked=asked) -> list[Fitness]:
            asked.append((members, best))
            return objective(members, best)

        evolve(goal.bounds.space, Strategy(generations=6), Archive(noting), 1)
        with open_cluster(1) as one, open_cluster(2) as two:
            slow, fast = (
                lambda spread=on_cluster(client, objective), asked=asked: [spread(*call) for call in asked]  # noqa: B008
                for client in (one, two)
            )
            ratio, time = paired(slow, fast, repeats)
        most = two_thread_gain(partial(objective, *asked[1]), repeats)
        detail = f"{horizons:,} horizons: {ratio * time:.2f} s and {time:.2f} s; two plain threads gain {most:.2f}"
        ratios.append(Ratio(f"Spares: two workers over one, search beta {beta} %", ratio, 1.7, True, detail))
    return ratios


def hits(_: Path) -> list[Ratio]:
    goal, bounds = _study()[1], Bounds(10, 5, 2, 10)
    eens = np.loadtxt(_REFERENCE, delimiter=",", skiprows=1, usecols=3).reshape(10, -1)
    table = YearlyCosts(goal.costs.unit_investment(goal.system), goal.costs.per_mwh * eens)
    optimum, alone, finished = table.cheapest(bounds, 1)[0].genes, 0, 0
    for seed in range(1, 21):
        archive = Archive(table.objective)
        alone += evolve(bounds.space, Strategy(), archive, seed)[-1].genes == optimum
        descend(archive, bounds.neighbours)
        finished += archive.best()[0].genes == optimum
    return [
        Ratio("Spares: ES and local search, optima in 20 seeds", finished, 18, True, f"{alone} without local search")
    ]


BENCHMARKS = (horizon, optimiser, workers, hits)
