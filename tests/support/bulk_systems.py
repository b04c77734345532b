"""Bulk systems made up for tests, and the slow, obvious way to solve them."""

import itertools

import numpy as np
from scipy.optimize import linprog

from gridrisk.reliability_core.composite.load import Load
from gridrisk.reliability_core.composite.system import Branches, Buses, Components, System, Units
from gridrisk.reliability_core.markov import stationary


def _ids(count):
    return np.array([str(k + 1) for k in range(count)], object)


def random_system(rng, buses=6, units=6, extra=4, *, links=False, ranked=False, series=0, derated=False, cost=None):
    """Weak enough to congest and split. Round numbers make ties, and some branches are twins or unlimited."""
    ends = [(rng.integers(bus), bus) for bus in range(1, buses) if rng.random() < 0.95]
    ends += [tuple(rng.choice(buses, 2, replace=False)) for _ in range(extra)]
    count = len(ends)
    link = links & (rng.random(count) < 0.25)
    normal = np.where((rng.random(count) < 0.1) & ~link, np.inf, 10.0 * rng.integers(2, 12, count))
    reactance = rng.choice([0.01, 0.1, 0.1, 0.2, rng.uniform(0.05, 0.5)], count)
    branches = Branches(_ids(count), np.array(ends), reactance, np.array([normal, normal * rng.choice([1, 1.2])]), link)
    peak = 10.0 * rng.integers(0, 8, buses)
    peak[-1] += 10
    size = np.maximum(10 * np.rint(rng.uniform(0.5, 1.5, units) * 0.16 * peak.sum() / units), 10.0)
    size[1] = size[0]

    rates, capacity = np.zeros((units + count, 3, 3)), np.column_stack([size, 0 * size, 0 * size])
    rates[:, 0, 1], rates[:, 1, 0] = rng.uniform(5, 40, units + count), rng.uniform(200, 600, units + count)
    rates[1] = rates[0]
    probability = np.array([[*stationary(own[:2, :2]), 0.0] for own in rates])
    if derated:  # mostly round a cycle, so that flows between two states do not balance
        rates[2], capacity[2, 1] = [[0, 60, 5], [20, 0, 300], [400, 0, 0]], size[2] / 2
        probability[2] = stationary(rates[2])
    follows = np.append(np.full(units - series, -1), np.arange(series))
    priority = rng.integers(0, 3, buses) * float(ranked)
    areas = np.arange(buses) % 2
    return System(
        Buses(_ids(buses), _ids(2), areas, peak, priority, cost),
        Units(_ids(units), rng.integers(buses, size=units), capacity, follows),
        branches,
        Components(probability, rates),
    )


def random_load(rng, system, steps=6, curves=1, **others):
    buses, series = system.buses, system.units.series.max() + 1
    peaks = np.array([np.where(np.arange(buses.ids.size) % curves == k, buses.peak_mw, 0.0) for k in range(curves)])
    return Load(rng.integers(4, 11, (steps, curves)) / 10, peaks, rng.random((steps, series)), **others)


def conditions(system, points, state, point):
    """Capacity and demand by bus, and the ratings of the branches, 0 if out."""
    units = system.units
    mw = units.capacity[np.arange(units.ids.size), state[: units.ids.size]] * points.shares(units.series)[point]
    ratings = np.where(state[units.ids.size :] > 0, 0.0, system.branches.ratings[int(state.any())])
    return np.bincount(units.bus, mw, system.buses.ids.size), points.demand([point])[0], ratings


def least_shedding(system, capacity, demand, ratings, cost=None, total=None):
    """A new linear program in angles: the least `cost` of shedding, at no more than a `total` if one is given."""
    buses, branches = demand.size, system.branches
    rows = np.zeros((buses + ratings.size, 3 * buses + ratings.size))
    rows[:buses, : 2 * buses] = np.tile(np.eye(buses), 2)
    for k, (start, end) in enumerate(branches.ends):
        rows[[start, end], 3 * buses + k] = -1, 1
        if ratings[k] and not branches.link[k]:
            susceptance = 100 / branches.reactance[k]
            rows[buses + k, [3 * buses + k, 2 * buses + start, 2 * buses + end]] = 1, -susceptance, susceptance
    bounds = [(0, mw) for mw in (*capacity, *demand)] + [(None, None)] * buses + [(-mw, mw) for mw in ratings]
    shedding = np.zeros((2, rows.shape[1]))
    shedding[:, buses : 2 * buses] = np.ones(buses), np.ones(buses) if cost is None else cost
    limit = (None, None) if total is None else (shedding[:1], [total])
    return linprog(
        shedding[1], *limit, rows, np.append(demand, np.zeros(ratings.size)), bounds, options={"presolve": False}
    ).fun


def every_state(system):
    probability = system.components.probability
    states = np.array(list(itertools.product(*map(np.flatnonzero, probability))), np.uint8)
    return states, probability[np.arange(len(probability)), states].prod(axis=1)


def by_definition(columns, network, chain):
    """Each scope's LOLP, EPNS and LOLF from every state and every move of the whole Markov chain."""
    system, evaluate = columns.system, network(chain.points)
    (states, chance), steps = every_state(system), chain.point.size
    shortfall = evaluate(states, np.repeat(np.arange(len(states)), steps), np.tile(chain.point, len(states)))
    shed = np.zeros((columns.scopes, len(states) * steps))
    shed[:, shortfall.failed] = columns.shed(shortfall)[0]
    shed = shed.reshape(-1, len(states), steps)
    fails, weight, place = (
        shed > 1e-6,
        np.outer(chance, chain.probability),
        {s.tobytes(): k for k, s in enumerate(states)},
    )
    by_load = (weight * chain.rate * (fails & ~fails[:, :, chain.target])).sum(axis=(1, 2))
    frequency = by_load.copy()
    for row, state in enumerate(states):
        for k, target in np.argwhere(system.components.rates[np.arange(state.size), state]):
            other = place[np.where(np.arange(state.size) == k, target, state).astype(np.uint8).tobytes()]
            rate = system.components.rates[k, state[k], target]
            frequency += rate * (weight[row] * (fails[:, row] & ~fails[:, other])).sum(axis=1)
    by_state = (shed[0] * chain.probability).sum(axis=1)
    avoidable = [chance @ by_state - np.average(by_state, weights=chance * (own == 0)) for own in states.T]
    lolp, epns = ((values * weight).sum(axis=(1, 2)) for values in (fails, shed))
    return {
        "lolp": lolp,
        "epns": epns,
        "lolf": frequency,
        "lolf_by_load": by_load[:1],
        "avoidable": np.array(avoidable),
    }
