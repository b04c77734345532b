"""Finding the cheapest plans: exactly on the table, or by evolution on common simulated histories."""

import pickle
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import lru_cache, partial

import numpy as np

from gridrisk.reliability_core.compiled import source_digest
from gridrisk.reliability_core.search import Archive, Fitness, Genes, Member, Objective, descend, evolve
from gridrisk.reliability_core.spares.race import Course, Histories, plan_risks, race, survey
from gridrisk.reliability_core.spares.simulation import ENOUGH_DEFICITS
from gridrisk.reliability_core.spares.system import plan_name
from gridrisk.tasks.blocks import Workplace
from gridrisk.tasks.fingerprints import fingerprint
from gridrisk.tasks.search import on_cluster, recorded
from gridrisk.tasks.spares.goal import Goal
from gridrisk.tasks.store import salt

_FEWEST_HORIZONS, _MOST_HORIZONS = 2_000, 512_000
_FINAL_FACTOR, _MOST_FINAL_HORIZONS = 10, 2_048_000
_FINALISTS = 4  # per place on the shortlist, from each run


@dataclass(frozen=True)
class SearchRun:
    leaders: list[Member]  # the best plan at the start and after each generation
    best: list[Member]
    evaluated: int
    horizons: int  # simulated in all


@dataclass(frozen=True)
class Found:
    """The shortlist, best first. `exact` is the table's own, where the table is valid."""

    shortlist: list[Member]
    exact: list[Member]
    runs: tuple[SearchRun, ...] = ()
    search_horizons: int = 0
    final_horizons: int = 0


@lru_cache(maxsize=2)
def _histories(course: bytes) -> Histories:
    """Each worker process draws a course's histories once, from their seed, rather than be sent them."""
    return survey(pickle.loads(course))


def _race(course: bytes, keep: int, plans: np.ndarray, best: list[Member]) -> list[Fitness]:
    return race(_histories(course), plans, best[keep - 1] if len(best) >= keep else None)


def racing(course: Course, keep: int) -> Objective:
    """An objective that workers can run."""
    payload = pickle.dumps(course, protocol=4)
    _histories(payload)  # local workers share this process's cache, and would each draw them at once
    return partial(_race, payload, keep)


def _starting_plans(goal: Goal) -> list[Genes]:
    """The table's best plans; under limits, also those for ever dearer interruptions, which grow ever safer."""
    plans = [member.genes for member in goal.yearly_costs(goal.bounds).cheapest(goal.bounds, goal.keys.shortlist)]
    if not goal.limits.given:
        return plans
    for power in range(1, 25):
        dearer = replace(goal.costs, interruption_cost=(goal.costs.per_mwh or 1.0) * 1.6**power, energy_price=0.0)
        plans.append(goal.yearly_costs(goal.bounds, dearer).cheapest(goal.bounds, 1)[0].genes)
    return list(dict.fromkeys([*plans, goal.bounds.fullest]))


def search_horizons(goal: Goal, plans: list[Genes]) -> int:
    """Enough horizons for `search_beta` at the first of `plans` that is within the limits."""
    horizons = _FEWEST_HORIZONS
    while horizons < _MOST_HORIZONS:
        histories = survey(goal.course("trial", horizons))
        for plan in plans:
            values, deficits = plan_risks(histories, plan)
            if goal.limits.violation(values) == 0:
                break
        if deficits >= ENOUGH_DEFICITS and values["eens"].std_error <= goal.keys.search_beta * values["eens"].value:
            break
        horizons *= 2
    return horizons


@contextmanager
def _archive(goal: Goal, name: str, horizons: int, place: Workplace) -> Iterator[Archive]:
    keep, years = goal.keys.shortlist, goal.system.years
    if goal.simulated:
        objective = on_cluster(place.client, racing(goal.course(name, horizons), keep))
    else:
        objective = goal.yearly_costs(goal.bounds).objective
    identity = fingerprint(goal=goal, name=name, horizons=horizons, search=source_digest(evolve.__module__))
    with recorded(objective, place.store / name, salt(identity, race), years) as remembering:

        def telling(plans: np.ndarray, best: list[Member]) -> list[Fitness]:
            leader = f", best {plan_name(best[0].genes)}" if best else ""
            place.status(f"search, {name.replace('_', ' ')}: {len(archive.fitness):,} plans evaluated{leader}")
            return remembering(plans, best)

        archive = Archive(telling, keep)
        yield archive


def optimise(goal: Goal, place: Workplace) -> Found:
    keys, bounds = goal.keys, goal.bounds
    exact = goal.yearly_costs(bounds).cheapest(bounds, keys.shortlist) if goal.table_is_enough else []
    if goal.method == "dp":
        return Found(exact, exact)

    place, start = place.within("search"), _starting_plans(goal)
    horizons = search_horizons(goal, start) if goal.simulated else 0
    # Where the table is to certify a search, it must not also have told it the answer.
    unaided = goal.table_is_enough and None not in (keys.max_first_year, keys.max_per_year)
    width = 1 if goal.simulated else None  # a plan has about years² neighbours, too many to simulate for all five
    runs, finalists = [], []
    for run in range(1, keys.runs + 1):
        with _archive(goal, f"run_{run}", horizons, place) as archive:
            leaders = evolve(bounds.space, keys.strategy, archive, goal.seed, run, [] if unaided else start)
            if keys.local_search:
                descend(archive, bounds.neighbours, width)
        replayed = sum(fitness.effort for fitness in archive.fitness.values())
        runs.append(SearchRun(leaders, archive.best(), len(archive.fitness), horizons + int(replayed)))
        finalists += [member.genes for member in archive.best(_FINALISTS * keys.shortlist)]

    # Good plans differ by less than the search's noise, and its winners were lucky: judge them again, on more.
    final = min(_FINAL_FACTOR * horizons, _MOST_FINAL_HORIZONS)
    with _archive(goal, "final", final, place) as archive:
        archive.evaluate(finalists[: keys.shortlist])  # first, to give the rest a rival to race against
        archive.evaluate(finalists)
        if keys.local_search:
            descend(archive, bounds.neighbours, width)
    return Found(archive.best(), exact, tuple(runs), horizons, final)
